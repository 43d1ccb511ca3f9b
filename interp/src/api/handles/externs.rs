//! What modules import and export. Spec: `syntax-externval`, `syntax-externtype`.

use alloc::vec::Vec;
use core::fmt;

use interp_parser::{FuncType, GlobalType, MemoryType, TableType, TypeIdx, ValType};

use crate::api::context::raw_mut;
use crate::api::{AsContext, AsContextMut, Func, Global, Memory, Result, Table, Tag};
use crate::module::Module;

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
    Tag FuncType into_tag "tag"
}

impl fmt::Display for ExternType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Func(ty) => ty.fmt(f),
            Self::Table(ty) => ty.fmt(f),
            Self::Memory(ty) => ty.fmt(f),
            Self::Global(ty) => ty.fmt(f),
            Self::Tag(ty) => write!(f, "(tag {ty})"),
        }
    }
}

/// An import of a [`Module`](crate::Module).
#[derive(Clone, Debug)]
pub struct ImportType<'a> {
    pub(crate) module: &'a str,
    pub(crate) name: &'a str,
    pub(crate) ty: ExternType,
    pub(crate) owner: &'a Module,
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

    /// What the module expects. A defined type in it has the index that the module gives it.
    pub fn ty(&self) -> &ExternType {
        &self.ty
    }

    /// The same with the indices that `store` gives to defined types, as [`Func::new`] and the other
    /// constructors need them.
    pub fn ty_in(&self, mut store: impl AsContextMut) -> Result<ExternType> {
        let addrs = raw_mut(&mut store).types.intern_all(&self.owner.0.syntax.types)?;
        let addr = |idx: TypeIdx| addrs[idx.index()].into();
        let all = |types: &[ValType]| types.iter().map(|ty| ty.reindex(addr)).collect::<Vec<_>>();
        let mut ty = self.ty.clone();
        match &mut ty {
            ExternType::Func(ty) | ExternType::Tag(ty) => {
                *ty = FuncType::new(all(ty.params()), all(ty.results()))
            }
            ExternType::Table(ty) => ty.element = ty.element.reindex(addr),
            ExternType::Memory(_) => {}
            ExternType::Global(ty) => ty.content = ty.content.reindex(addr),
        }
        Ok(ty)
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

    /// What it is. A defined type in it has the index that the module gives it.
    pub fn ty(&self) -> &ExternType {
        &self.ty
    }
}
