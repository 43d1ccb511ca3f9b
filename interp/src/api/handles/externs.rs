//! The items that modules import and export, and their types. Spec: `syntax-externval`,
//! `syntax-externtype`.
//!
//! Such an item is a function, a table, a memory, a global, or a *tag* (a kind of exception, whose
//! values are described as the parameters of a function type). [`Extern`] is a handle to any of
//! them in a store. [`ImportType`] and [`ExportType`] describe a module's imports and exports
//! before it is instantiated.
//!
//! A type can refer to a *defined type*, such as a struct type, by index. A module numbers its own
//! defined types, and a store numbers those of all its modules together. So the same struct type
//! may be type 0 in a module and type 5 in a store, and [`ImportType::ty_in`] converts.

use alloc::vec::Vec;
use core::fmt;

use interp_parser::{FuncType, GlobalType, MemoryType, TableType, TypeIdx, ValType};

use crate::api::context::raw_mut;
use crate::api::{AsContext, AsContextMut, Func, Global, Memory, Result, Table, Tag};
use crate::module::Module;

/// Defines [`Extern`], [`ExternType`] and their conversions. Each row gives a kind's handle, its
/// type, the name of its `into_` method, and its name in the documentation.
macro_rules! externs {
    ($($kind:ident $ty:ident $into:ident $what:literal)*) => {
        /// A handle to anything that a module can import or export.
        ///
        /// ```
        /// use interp::{Engine, Extern, ExternType, Linker, Module, Store};
        ///
        /// let engine = Engine::default();
        /// let module = Module::new(&engine, r#"(module (memory (export "heap") 1))"#)?;
        /// let mut store = Store::new(&engine, ());
        /// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
        ///
        /// let item: Extern = instance.get_export(&store, "heap").unwrap();
        /// assert!(matches!(item.ty(&store)?, ExternType::Memory(_)));
        /// assert!(item.into_func().is_none());
        /// assert_eq!(item.into_memory().unwrap().size(&store)?, 1);
        /// # Ok::<(), interp::Error>(())
        /// ```
        #[derive(Clone, Copy, Debug)]
        #[non_exhaustive]
        pub enum Extern { $(#[doc = concat!("A ", $what, ".")] $kind($kind),)* }

        /// The type of an [`Extern`].
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum ExternType { $(#[doc = concat!("A ", $what, ".")] $kind($ty),)* }

        impl Extern {
            /// Returns the item's type. For a table or a memory, the minimum is its current size.
            /// Fails if the item belongs to another store.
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

/// The name and the type of one import, as [`Module::imports`] lists them.
#[derive(Clone, Debug)]
pub struct ImportType<'a> {
    pub(crate) module: &'a str,
    pub(crate) name: &'a str,
    pub(crate) ty: ExternType,
    /// The module that has this import. The indices in `ty` refer to its types.
    pub(crate) owner: &'a Module,
}

impl<'a> ImportType<'a> {
    /// The first of the import's two names: the module that it is imported from.
    pub fn module(&self) -> &'a str {
        self.module
    }

    /// The second of the import's two names: the item within that module.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The type that the module expects. A defined type in it has the module's index.
    pub fn ty(&self) -> &ExternType {
        &self.ty
    }

    /// Returns the type that the module expects, with the store's indices for defined types.
    /// [`Func::new`] and the other constructors need a type in this form.
    ///
    /// This registers the module's types in `store`, and fails if the store has too many types.
    pub fn ty_in(&self, mut store: impl AsContextMut) -> Result<ExternType> {
        let addrs = raw_mut(&mut store).types.intern_all(&self.owner.0.syntax.types)?;
        let addr = |idx: TypeIdx| addrs[idx.index()].into();
        let reindex_all =
            |types: &[ValType]| types.iter().map(|ty| ty.reindex(addr)).collect::<Vec<_>>();
        let mut ty = self.ty.clone();
        match &mut ty {
            ExternType::Func(ty) | ExternType::Tag(ty) => {
                *ty = FuncType::new(reindex_all(ty.params()), reindex_all(ty.results()))
            }
            ExternType::Table(ty) => ty.element = ty.element.reindex(addr),
            ExternType::Memory(_) => {}
            ExternType::Global(ty) => ty.content = ty.content.reindex(addr),
        }
        Ok(ty)
    }
}

/// The name and the type of one export, as [`Module::exports`] lists them.
#[derive(Clone, Debug)]
pub struct ExportType<'a> {
    pub(crate) name: &'a str,
    pub(crate) ty: ExternType,
}

impl<'a> ExportType<'a> {
    /// The export's name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The export's type. A defined type in it has the module's index.
    pub fn ty(&self) -> &ExternType {
        &self.ty
    }
}
