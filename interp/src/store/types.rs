//! The defined types of all instances, each once, and how their objects lie on the heap.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{FuncType, HeapType, StorageType, TypeIdx, Types, ValType};

use super::Layout;
use crate::values::{ErrorKind, RawError, Result, TypeAddr};

/// Equal types have equal addresses. Inside a type of the store, a `TypeIdx` is such an address.
#[derive(Default)]
pub(crate) struct TypeRegistry {
    pub(crate) space: Arc<Types>,
    layouts: Vec<Layout>,
    /// Of the function types that tags have. A million tags may have the same.
    payloads: BTreeMap<TypeIdx, Arc<Layout>>,
}

impl From<TypeAddr> for TypeIdx {
    #[inline(always)]
    fn from(addr: TypeAddr) -> Self {
        Self(addr.0)
    }
}

impl TypeRegistry {
    pub(crate) fn intern_func(&mut self, ty: &FuncType) -> Result<TypeAddr> {
        ty.params().iter().chain(ty.results()).try_for_each(|&ty| self.check(ty))?;
        Ok(TypeAddr(Arc::make_mut(&mut self.space).intern_func(ty).ok_or_else(too_many_types)?.0))
    }

    pub(crate) fn intern_all(&mut self, module: &Arc<Types>) -> Result<Box<[TypeAddr]>> {
        // Most stores hold one module, whose types then need no copy.
        if self.space.iter().len() == 0 && module.are_distinct() {
            self.space = module.clone();
        }
        let indices = match Arc::ptr_eq(&self.space, module) {
            true => (0..module.iter().len() as u32).map(TypeIdx).collect(),
            false => {
                Arc::make_mut(&mut self.space).intern_all(module).ok_or_else(too_many_types)?
            }
        };
        let new = (self.layouts.len() as u32..).map_while(|index| self.space.get(TypeIdx(index)));
        self.layouts.extend(new.map(|ty| Layout::of(&ty.composite)));
        Ok(indices.into_iter().map(|idx| TypeAddr(idx.0)).collect())
    }

    /// Checks a type that the embedder gave.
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

    /// The layout of a struct, or of one element of an array.
    #[inline]
    pub(crate) fn layout(&self, ty: TypeAddr) -> &Layout {
        &self.layouts[ty.0 as usize]
    }

    /// How an exception holds its payload, if its tag has this type.
    pub(crate) fn payload(&mut self, ty: TypeAddr) -> Arc<Layout> {
        let fields = self.space.func(ty.into()).params().iter().copied().map(StorageType::Val);
        self.payloads.entry(ty.into()).or_insert_with(|| Layout::new(fields).into()).clone()
    }

    pub(crate) fn is_subtype(&self, found: TypeAddr, expected: TypeAddr) -> bool {
        self.space.heap_matches(HeapType::Defined(found.into()), HeapType::Defined(expected.into()))
    }
}

fn too_many_types() -> RawError {
    RawError::new(ErrorKind::Limit, "the store has too many types")
}
