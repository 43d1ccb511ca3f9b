//! The types of tables, memories and globals. Spec: Structure > Types, `syntax-externtype`.
//!
//! A *table* is a growable array of references, a *memory* is a growable array of bytes whose size
//! is counted in pages, and a *global* is a single variable. The spec calls their types *external*
//! because a module can import and export such items. The types display as they are written in the
//! text format.

use core::fmt;

use super::{RefType, ValType};

/// The size of a table in elements, or of a memory in pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The initial size.
    pub min: u64,
    /// The size beyond which the table or memory cannot grow, if there is one.
    pub max: Option<u64>,
}

impl Limits {
    fn new(min: u32, max: Option<u32>) -> Self {
        Self { min: min.into(), max: max.map(u64::from) }
    }

    /// Returns whether every size that these limits allow is also allowed by `expected`. An
    /// imported table or memory must match the import's limits in this way. Spec: `match-limits`.
    pub fn matches(self, expected: Self) -> bool {
        self.min >= expected.min
            && expected.max.is_none_or(|bound| self.max.is_some_and(|max| max <= bound))
    }
}

impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.min)?;
        self.max.map_or(Ok(()), |max| write!(f, " {max}"))
    }
}

/// The type of the addresses into a memory, or of the indices into a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AddressType {
    /// 32 bits.
    I32,
    /// 64 bits.
    I64,
}

impl AddressType {
    /// Returns the largest value of this type, read as unsigned.
    pub(crate) fn max_address(self) -> u64 {
        match self {
            Self::I32 => u32::MAX.into(),
            Self::I64 => u64::MAX,
        }
    }

    /// Returns the text that precedes the limits in the text format, where `i32` is implied.
    fn prefix(self) -> &'static str {
        if self == Self::I64 { "i64 " } else { "" }
    }
}

impl From<AddressType> for ValType {
    #[inline]
    fn from(ty: AddressType) -> Self {
        match ty {
            AddressType::I32 => Self::I32,
            AddressType::I64 => Self::I64,
        }
    }
}

/// The type of a table.
///
/// ```
/// use interp_parser::{RefType, TableType};
///
/// let ty = TableType::new(RefType::FUNCREF, 1, Some(10));
/// assert_eq!(ty.to_string(), "(table 1 10 funcref)");
/// assert!(ty.limits.matches(TableType::new(RefType::FUNCREF, 0, None).limits));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableType {
    /// The type of the elements.
    pub element: RefType,
    /// The initial and the maximum number of elements.
    pub limits: Limits,
    /// The type of the indices into the table.
    pub address: AddressType,
}

impl TableType {
    /// Returns the type of a table with 32-bit indices that starts with `min` elements and may grow
    /// to `max`.
    pub fn new(element: RefType, min: u32, max: Option<u32>) -> Self {
        Self { element, limits: Limits::new(min, max), address: AddressType::I32 }
    }

    /// Like [`TableType::new`], for a table with 64-bit indices.
    pub fn new64(element: RefType, min: u64, max: Option<u64>) -> Self {
        Self { element, limits: Limits { min, max }, address: AddressType::I64 }
    }
}

impl fmt::Display for TableType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "(table {}{} {})", self.address.prefix(), self.limits, self.element)
    }
}

/// The type of a memory.
///
/// ```
/// use interp_parser::MemoryType;
///
/// let ty = MemoryType::new(1, Some(16));
/// assert_eq!(ty.to_string(), "(memory 1 16)");
/// assert_eq!(ty.page_size() * ty.addressable_pages(), 1 << 32);
/// assert_eq!(ty.with_byte_pages().page_size(), 1);
/// assert_eq!(ty.shared().to_string(), "(memory 1 16 shared)");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryType {
    /// The initial and the maximum number of pages.
    pub limits: Limits,
    /// The type of the addresses into the memory.
    pub address: AddressType,
    /// The size of a page in bytes, as an exponent of two.
    pub(crate) page_size_log2: u8,
    is_shared: bool,
}

impl MemoryType {
    pub(crate) const DEFAULT_PAGE_SIZE_LOG2: u8 = 16;

    /// Returns the type of a memory with 32-bit addresses that starts with `min` pages of 64 KiB
    /// and may grow to `max`.
    pub fn new(min: u32, max: Option<u32>) -> Self {
        Self::with_limits(AddressType::I32, Limits::new(min, max))
    }

    /// Like [`MemoryType::new`], for a memory with 64-bit addresses.
    pub fn new64(min: u64, max: Option<u64>) -> Self {
        Self::with_limits(AddressType::I64, Limits { min, max })
    }

    pub(crate) fn with_limits(address: AddressType, limits: Limits) -> Self {
        Self { limits, address, page_size_log2: Self::DEFAULT_PAGE_SIZE_LOG2, is_shared: false }
    }

    /// Returns this type with pages of one byte, the only valid page size besides 64 KiB.
    #[must_use]
    pub fn with_byte_pages(self) -> Self {
        Self { page_size_log2: 0, ..self }
    }

    /// Returns this type for a memory that threads can share. Such a type is valid only if it has a
    /// maximum.
    #[must_use]
    pub fn shared(self) -> Self {
        Self { is_shared: true, ..self }
    }

    /// Returns whether threads can share the memory.
    #[inline]
    pub fn is_shared(self) -> bool {
        self.is_shared
    }

    /// Returns the size of a page in bytes.
    #[inline]
    pub fn page_size(self) -> u64 {
        1 << self.page_size_log2
    }

    /// Returns the most pages that any memory with this address type and page size can have. Every
    /// byte must have an address, and the page count that `memory.size` returns must fit into the
    /// address type too.
    pub fn addressable_pages(self) -> u64 {
        let max_address = self.address.max_address();
        (max_address >> self.page_size_log2).saturating_add(1).min(max_address)
    }
}

impl fmt::Display for MemoryType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pages = if self.page_size() == 1 { " (pagesize 1)" } else { "" };
        let shared = if self.is_shared { " shared" } else { "" };
        write!(f, "(memory {}{}{shared}{pages})", self.address.prefix(), self.limits)
    }
}

/// The type of a global.
///
/// ```
/// use interp_parser::{GlobalType, ValType};
///
/// assert_eq!(GlobalType::new(ValType::I64, true).to_string(), "(global (mut i64))");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GlobalType {
    /// The type of the global's value.
    pub content: ValType,
    /// Whether `global.set` may change the value.
    pub mutable: bool,
}

impl GlobalType {
    /// Returns the type of a global whose value has the type `content`.
    pub fn new(content: ValType, mutable: bool) -> Self {
        Self { content, mutable }
    }
}

impl fmt::Display for GlobalType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.mutable {
            true => write!(f, "(global (mut {}))", self.content),
            false => write!(f, "(global {})", self.content),
        }
    }
}
