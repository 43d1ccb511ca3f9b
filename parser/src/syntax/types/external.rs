//! The types of tables, memories and globals.

use core::fmt;

use super::{RefType, ValType};

/// The size of a table in elements, or of a memory in pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The size at first.
    pub min: u64,
    /// The size that it cannot outgrow.
    pub max: Option<u64>,
}

impl Limits {
    fn new(min: u32, max: Option<u32>) -> Self {
        Self { min: min.into(), max: max.map(u64::from) }
    }

    /// Whether every size that these limits allow is one that `expected` allows. Spec: `match-limits`.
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
    pub(crate) fn max_address(self) -> u64 {
        match self {
            Self::I32 => u32::MAX.into(),
            Self::I64 => u64::MAX,
        }
    }

    /// As it stands before limits in the text format.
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableType {
    /// What it holds.
    pub element: RefType,
    /// Its size.
    pub limits: Limits,
    /// The type of its indices.
    pub address: AddressType,
}

impl TableType {
    /// A table of `min` elements that may grow to `max`.
    pub fn new(element: RefType, min: u32, max: Option<u32>) -> Self {
        Self { element, limits: Limits::new(min, max), address: AddressType::I32 }
    }

    /// The same with 64-bit indices.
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryType {
    /// Its size.
    pub limits: Limits,
    /// The type of its addresses.
    pub address: AddressType,
    pub(crate) page_size_log2: u8,
}

impl MemoryType {
    pub(crate) const DEFAULT_PAGE_SIZE_LOG2: u8 = 16;

    /// A memory of `min` pages of 64 KiB that may grow to `max`.
    pub fn new(min: u32, max: Option<u32>) -> Self {
        Self::with_limits(AddressType::I32, Limits::new(min, max))
    }

    /// The same with 64-bit addresses.
    pub fn new64(min: u64, max: Option<u64>) -> Self {
        Self::with_limits(AddressType::I64, Limits { min, max })
    }

    pub(crate) fn with_limits(address: AddressType, limits: Limits) -> Self {
        Self { limits, address, page_size_log2: Self::DEFAULT_PAGE_SIZE_LOG2 }
    }

    /// The same with pages of one byte, the only other size there is.
    #[must_use]
    pub fn with_byte_pages(self) -> Self {
        Self { page_size_log2: 0, ..self }
    }

    /// The size of a page in bytes.
    #[inline]
    pub fn page_size(self) -> u64 {
        1 << self.page_size_log2
    }

    /// As many pages as its addresses reach, and as `memory.size` can report.
    pub fn addressable_pages(self) -> u64 {
        let max_address = self.address.max_address();
        (max_address >> self.page_size_log2).saturating_add(1).min(max_address)
    }
}

impl fmt::Display for MemoryType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pages = if self.page_size() == 1 { " (pagesize 1)" } else { "" };
        write!(f, "(memory {}{}{pages})", self.address.prefix(), self.limits)
    }
}

/// The type of a global.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GlobalType {
    /// What it holds.
    pub content: ValType,
    /// Whether it can be set.
    pub mutable: bool,
}

impl GlobalType {
    /// A global that holds a `content`.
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
