//! The registry of all function, struct and array types that a store's instances define.
//!
//! Each module numbers its own types, but two modules that define the same type must be able to
//! pass its values to each other. So instantiation *interns* a module's types: it looks each one up
//! in the registry, and adds it only if it is new. Equal types then have equal addresses, and the
//! usual case of a run-time type check compares two integers.
//!
//! ```text
//! module A                       registry                     module B
//! type 0 (func)           --->   0 (func)
//! type 1 (struct i32)     --->   1 (struct i32)       <---    type 0 (struct i32)
//!                                2 (array i8)         <---    type 1 (array i8)
//! ```
//!
//! The parser's [`Types`] does the interning and knows the subtyping rules. The registry adds the
//! [`Layout`] of each type, which says where the fields of its objects lie on the heap.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{FuncType, HeapType, StorageType, TypeIdx, Types, ValType};

use super::Layout;
use crate::values::{ErrorKind, RawError, Result, TypeAddr};

/// The defined types of a store, each stored once.
#[derive(Clone, Default)]
pub(crate) struct TypeRegistry {
    /// The list of types, which the parser calls an index *space*. Every `TypeIdx` in here is
    /// really a [`TypeAddr`], an address in this store.
    pub(crate) space: Arc<Types>,
    /// The layout of each type, by address. [`intern_all`](Self::intern_all) extends the list, so
    /// it may lack function types that the host added since then.
    layouts: Vec<Layout>,
    /// The layout of an exception, by the function type of its *tag*, which declares a kind of
    /// exception. Tags share these layouts, because a module may define a million tags of one type.
    exception_layouts: BTreeMap<TypeIdx, Arc<Layout>>,
}

impl From<TypeAddr> for TypeIdx {
    #[inline(always)]
    fn from(addr: TypeAddr) -> Self {
        Self(addr.0)
    }
}

impl TypeRegistry {
    /// Returns the address of a function type that the embedder gave, and adds the type if it is
    /// new.
    pub(crate) fn intern_func(&mut self, ty: &FuncType) -> Result<TypeAddr> {
        ty.params().iter().chain(ty.results()).try_for_each(|&ty| self.check(ty))?;
        let idx = Arc::make_mut(&mut self.space).intern_func(ty).ok_or_else(too_many_types)?;
        Ok(TypeAddr(idx.0))
    }

    /// Adds the new types of a module, and returns the address for each of the module's type
    /// indices.
    pub(crate) fn intern_all(&mut self, module: &Arc<Types>) -> Result<Box<[TypeAddr]>> {
        // Most stores hold one module. An empty registry can share that module's types without a
        // copy, if they have no duplicates. `Arc::make_mut` copies them when more are added.
        if self.space.iter().len() == 0 && module.are_distinct() {
            self.space = module.clone();
        }
        let indices = match Arc::ptr_eq(&self.space, module) {
            true => (0..module.iter().len() as u32).map(TypeIdx).collect(),
            false => {
                Arc::make_mut(&mut self.space).intern_all(module).ok_or_else(too_many_types)?
            }
        };
        // Compute the layout of each type that has none yet.
        while let Some(ty) = self.space.get(TypeIdx(self.layouts.len() as u32)) {
            self.layouts.push(Layout::of(&ty.composite));
        }
        Ok(indices.into_iter().map(|idx| TypeAddr(idx.0)).collect())
    }

    /// Checks that a type from the embedder refers to no defined type that this store lacks.
    pub(crate) fn check(&self, ty: ValType) -> Result<()> {
        match ty.type_index() {
            Some(idx) if self.space.get(idx).is_none() => {
                Err(RawError::new(ErrorKind::Usage, format!("the store has no type {}", idx.0)))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    pub(crate) fn func(&self, ty: TypeAddr) -> &FuncType {
        self.space.func(ty.into())
    }

    /// Returns the layout of a struct, or of one element of an array.
    #[inline]
    pub(crate) fn layout(&self, ty: TypeAddr) -> &Layout {
        &self.layouts[ty.0 as usize]
    }

    /// Returns the layout of an exception whose tag has the function type `ty`. The parameters of
    /// that type are the exception's fields.
    pub(crate) fn exception_layout(&mut self, ty: TypeAddr) -> Arc<Layout> {
        let fields = self.space.func(ty.into()).params().iter().copied().map(StorageType::Val);
        self.exception_layouts
            .entry(ty.into())
            .or_insert_with(|| Layout::new(fields).into())
            .clone()
    }

    /// Returns whether `found` is `expected` or one of its subtypes.
    pub(crate) fn is_subtype(&self, found: TypeAddr, expected: TypeAddr) -> bool {
        self.space.heap_matches(HeapType::Defined(found.into()), HeapType::Defined(expected.into()))
    }
}

fn too_many_types() -> RawError {
    RawError::new(ErrorKind::Limit, "the store has too many types")
}
