//! All the state that guests can change. Spec: Execution > Runtime Structure, `syntax-store`.

mod arena;
mod cast;
mod growth;
mod handle;
mod heap;
mod linear;
mod memory;
mod table;
mod types;

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;

use interp_parser::{DataIdx, FuncIdx, FuncType, GlobalType, RefType, TagIdx};

pub(crate) use arena::Arena;
pub(crate) use cast::has_type;
pub(crate) use handle::{Handle, StoreId};
pub(crate) use heap::{Heap, Marker, ObjectKind, Roots};
use linear::LinearMemory;
pub(crate) use memory::MemInst;
pub(crate) use table::TableInst;
pub(crate) use types::{Field, Layout, TypeRegistry};

use crate::limits::MemoryAccount;
use crate::limits::fuel::Fuel;
use crate::module::{Engine, Module, ModuleInner};
use crate::values::{
    FuncAddr, GlobalAddr, InstanceAddr, MemAddr, Ref, Result, TableAddr, TagAddr, TypeAddr, Value,
};

/// A [`Store`](crate::Store) without the embedder's data, so that the engines need not be generic.
/// Only objects are ever removed from it. Its types name defined types by their addresses.
pub(crate) struct RawStore {
    pub(crate) id: StoreId,
    pub(crate) engine: Engine,
    pub(crate) types: TypeRegistry,
    pub(crate) funcs: Arena<FuncAddr, FuncInst>,
    /// By the index of [`FuncBody::Host`].
    pub(crate) leaf_funcs: Vec<Option<LeafFunc>>,
    pub(crate) tables: Arena<TableAddr, TableInst>,
    pub(crate) memories: Arena<MemAddr, MemInst>,
    pub(crate) globals: Arena<GlobalAddr, GlobalInst>,
    pub(crate) tags: Arena<TagAddr, TagInst>,
    pub(crate) heap: Heap,
    pub(crate) instances: Arena<InstanceAddr, ModuleInst>,
    pub(crate) fuel: Fuel,
    pub(crate) account: MemoryAccount,
}

impl RawStore {
    pub(crate) fn new(engine: &Engine) -> Self {
        Self {
            id: StoreId::unique(),
            engine: engine.clone(),
            types: TypeRegistry::default(),
            funcs: Arena::default(),
            leaf_funcs: Vec::new(),
            tables: Arena::default(),
            memories: Arena::default(),
            globals: Arena::default(),
            tags: Arena::default(),
            heap: Heap::new(),
            instances: Arena::default(),
            fuel: Fuel::new(engine.0.consume_fuel, engine.0.interruptible),
            account: MemoryAccount::default(),
        }
    }

    pub(crate) fn func_type(&self, func: FuncAddr) -> &FuncType {
        self.types.func(self.funcs[func].ty)
    }

    pub(crate) fn alloc_tag(
        &mut self,
        ty: TypeAddr,
        origin: Option<(Module, TagIdx)>,
    ) -> Result<TagAddr> {
        let layout = self.types.payload(ty);
        self.tags.alloc(TagInst { ty, layout, origin })
    }
}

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

// ANCHOR: span
/// The `len` places from `start`, if a sequence of `size` has them all.
#[inline(always)]
pub(crate) fn checked_range(start: u64, len: u64, size: usize) -> Option<Range<usize>> {
    let end = start.checked_add(len).filter(|&end| end <= size as u64)?;
    Some(start as usize..end as usize)
}
// ANCHOR_END: span
