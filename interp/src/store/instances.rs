//! Instances of functions, globals, tags and modules.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{DataIdx, FuncIdx, GlobalType, RefType, TagIdx};

use super::Layout;
use crate::module::{Module, ModuleInner};
use crate::values::{
    FuncAddr, GlobalAddr, InstanceAddr, MemAddr, Ref, TableAddr, TagAddr, TypeAddr, Value,
};

// ANCHOR: func_inst
/// Spec: `syntax-funcinst`.
#[derive(Clone, Copy)]
pub(crate) struct FuncInst {
    pub(crate) ty: TypeAddr,
    pub(crate) body: FuncBody,
}

#[derive(Clone, Copy)]
pub(crate) enum FuncBody {
    Guest {
        instance: InstanceAddr,
        func: FuncIdx,
    },
    /// An index into the store's host function table.
    Host(u32),
}
// ANCHOR_END: func_inst

/// A second form of a host function that neither reaches the store nor fails, and so can be called with
/// the fast engine left as it stands. It replaces the scalars in the first slots with its results.
pub(crate) type LeafFunc = Arc<dyn Fn(&mut [u64]) + Send + Sync>;

/// Spec: `syntax-globalinst`.
pub(crate) struct GlobalInst {
    pub(crate) ty: GlobalType,
    /// The value in the form of [`Value::to_slots`], which the fast engine uses in place.
    pub(crate) slots: [u64; 2],
}

impl GlobalInst {
    pub(crate) fn new(ty: GlobalType, value: Value) -> Self {
        Self { ty, slots: value.to_slots() }
    }

    #[inline]
    pub(crate) fn get(&self) -> Value {
        Value::from_slots(self.ty.content, &self.slots)
    }

    #[inline]
    pub(crate) fn set(&mut self, value: Value) {
        self.slots = value.to_slots();
    }
}

/// Spec: `syntax-taginst`.
pub(crate) struct TagInst {
    pub(crate) ty: TypeAddr,
    /// How an exception holds its payload.
    pub(crate) layout: Arc<Layout>,
    /// Where it was defined, unless by the host.
    pub(crate) origin: Option<(Module, TagIdx)>,
}

// ANCHOR: module_inst
/// Maps a module's indices to the store's addresses. Spec: `syntax-moduleinst`.
pub(crate) struct ModuleInst {
    pub(crate) module: Module,
    pub(crate) types: Box<[TypeAddr]>,
    pub(crate) funcs: Vec<FuncAddr>,
    pub(crate) tables: Vec<TableAddr>,
    pub(crate) memories: Vec<MemAddr>,
    pub(crate) globals: Vec<GlobalAddr>,
    /// Where in the store the globals start that it defines.
    pub(crate) first_own_global: usize,
    pub(crate) tags: Vec<TagAddr>,
    /// No other instance can name a segment, so they live here. A dropped one is empty.
    pub(crate) elems: Vec<Box<[Ref]>>,
    pub(crate) dropped_datas: Vec<bool>,
}
// ANCHOR_END: module_inst

impl ModuleInst {
    /// A type of the module as a type of the store.
    #[inline]
    pub(crate) fn ref_type(&self, ty: RefType) -> RefType {
        ty.reindex(|idx| self.types[idx.index()].into())
    }

    pub(crate) fn data(&self, idx: DataIdx) -> &[u8] {
        let ModuleInner { bytes, syntax, .. } = &*self.module.0;
        if self.dropped_datas[idx.index()] {
            &[]
        } else {
            &bytes[syntax.datas[idx.index()].bytes()]
        }
    }
}
