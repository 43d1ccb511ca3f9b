//! What modules import and export. Spec: `syntax-externval`, `syntax-externtype`.

use core::fmt;

use interp_parser::{FuncType, GlobalType, MemoryType, TableType, ValType};

use super::{AsContext, Func, Global, Memory, Table};
use crate::error::Result;

macro_rules! externs {
    ($($kind:ident $ty:ident $into:ident $what:literal)*) => {
        /// Something that can be imported or exported.
        #[derive(Clone, Copy, Debug)]
        #[non_exhaustive]
        pub enum Extern { $(#[doc = concat!("A ", $what, ".")] $kind($kind),)* }

        /// The type of an [`Extern`].
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum ExternType { $(#[doc = concat!("A ", $what, ".")] $kind($ty),)* }

        impl Extern {
            /// The type, with the current size as the minimum.
            pub fn ty(&self, store: impl AsContext) -> Result<ExternType> {
                match self { $(Self::$kind(item) => item.ty(store).map(ExternType::$kind),)* }
            }

            $(#[doc = concat!("The ", $what, ", if this is one.")]
            pub fn $into(self) -> Option<$kind> {
                if let Self::$kind(item) = self { Some(item) } else { None }
            })*
        }

        $(impl From<$kind> for Extern {
            fn from(item: $kind) -> Self {
                Self::$kind(item)
            }
        })*
    };
}

externs! {
    Func FuncType into_func "function"
    Table TableType into_table "table"
    Memory MemoryType into_memory "memory"
    Global GlobalType into_global "global"
}

impl ExternType {
    /// Spec: `match-externtype`.
    pub(crate) fn matches(&self, expected: &Self) -> bool {
        match (self, expected) {
            (Self::Table(a), Self::Table(b)) => {
                a.element == b.element && a.limits.matches(b.limits)
            }
            (Self::Memory(a), Self::Memory(b)) => a.limits.matches(b.limits),
            _ => self == expected,
        }
    }
}

impl fmt::Display for ExternType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Func(ty) => ty.fmt(f),
            Self::Table(ty) => write!(f, "(table {} {})", ty.limits, ValType::Ref(ty.element)),
            Self::Memory(ty) => write!(f, "(memory {})", ty.limits),
            Self::Global(ty) if ty.mutable => write!(f, "(global (mut {}))", ty.content),
            Self::Global(ty) => write!(f, "(global {})", ty.content),
        }
    }
}

/// An import of a [`Module`](crate::Module).
#[derive(Clone, Debug)]
pub struct ImportType<'a> {
    pub(crate) module: &'a str,
    pub(crate) name: &'a str,
    pub(crate) ty: ExternType,
}

impl<'a> ImportType<'a> {
    /// The first part of its name.
    pub fn module(&self) -> &'a str {
        self.module
    }

    /// The second part of its name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// What the module expects.
    pub fn ty(&self) -> &ExternType {
        &self.ty
    }
}

/// An export of a [`Module`](crate::Module).
#[derive(Clone, Debug)]
pub struct ExportType<'a> {
    pub(crate) name: &'a str,
    pub(crate) ty: ExternType,
}

impl<'a> ExportType<'a> {
    /// Its name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// What it is.
    pub fn ty(&self) -> &ExternType {
        &self.ty
    }
}
