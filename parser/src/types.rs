//! Spec: Structure > Types.

use alloc::boxed::Box;
use core::fmt;

/// The type of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ValType {
    /// A 32-bit integer.
    I32,
    /// A 64-bit integer.
    I64,
    /// A 32-bit float.
    F32,
    /// A 64-bit float.
    F64,
    /// A 128-bit vector.
    V128,
    /// A reference.
    Ref(RefType),
}

/// The type of a reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RefType(HeapType);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum HeapType {
    Func,
    Extern,
}

impl RefType {
    /// A function, or null.
    pub const FUNCREF: Self = Self(HeapType::Func);
    /// A value of the host, or null.
    pub const EXTERNREF: Self = Self(HeapType::Extern);
}

impl fmt::Display for ValType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::I32 => "i32",
            Self::I64 => "i64",
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::V128 => "v128",
            Self::Ref(RefType(HeapType::Func)) => "funcref",
            Self::Ref(RefType(HeapType::Extern)) => "externref",
        })
    }
}

/// The type of a function.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FuncType {
    pub(crate) params: Box<[ValType]>,
    pub(crate) results: Box<[ValType]>,
}

impl FuncType {
    /// The type of a function that takes `params` and returns `results`.
    pub fn new(
        params: impl IntoIterator<Item = ValType>,
        results: impl IntoIterator<Item = ValType>,
    ) -> Self {
        Self { params: params.into_iter().collect(), results: results.into_iter().collect() }
    }

    /// What it takes.
    #[inline]
    pub fn params(&self) -> &[ValType] {
        &self.params
    }

    /// What it returns.
    #[inline]
    pub fn results(&self) -> &[ValType] {
        &self.results
    }
}

impl fmt::Display for FuncType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(func")?;
        for (keyword, types) in [("param", &self.params), ("result", &self.results)] {
            if !types.is_empty() {
                write!(f, " ({keyword}")?;
                types.iter().try_for_each(|ty| write!(f, " {ty}"))?;
                f.write_str(")")?;
            }
        }
        f.write_str(")")
    }
}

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

/// The type of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TableType {
    /// What it holds.
    pub element: RefType,
    /// Its size.
    pub limits: Limits,
}

impl TableType {
    /// A table of `min` elements that may grow to `max`.
    pub fn new(element: RefType, min: u32, max: Option<u32>) -> Self {
        Self { element, limits: Limits::new(min, max) }
    }
}

/// The type of a memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryType {
    /// Its size.
    pub limits: Limits,
}

impl MemoryType {
    /// The size of a page in bytes.
    pub const PAGE_SIZE: u64 = 1 << 16;
    /// As many pages as 32-bit addresses reach.
    pub const MAX_PAGES: u64 = 1 << 16;

    /// A memory of `min` pages that may grow to `max`.
    pub fn new(min: u32, max: Option<u32>) -> Self {
        Self { limits: Limits::new(min, max) }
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
