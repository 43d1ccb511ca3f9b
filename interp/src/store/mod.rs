//! All the state that guests can change. Spec: Execution > Runtime Structure, `syntax-store`.

mod arena;
mod bounds;
mod cast;
mod growth;
mod handle;
mod heap;
mod instances;
mod layout;
mod linear;
mod memory;
mod table;
mod types;

use alloc::vec::Vec;

use interp_parser::{FuncType, TagIdx};

pub(crate) use arena::Arena;
pub(crate) use bounds::checked_range;
pub(crate) use cast::has_type;
pub(crate) use handle::{Handle, StoreId};
pub(crate) use heap::{Heap, Marker, ObjectKind, Roots};
pub(crate) use instances::{FuncBody, FuncInst, GlobalInst, LeafFunc, ModuleInst, TagInst};
pub(crate) use layout::{Field, Layout};
use linear::LinearMemory;
pub(crate) use memory::MemInst;
pub(crate) use table::TableInst;
pub(crate) use types::TypeRegistry;

use crate::limits::MemoryAccount;
use crate::limits::fuel::Fuel;
use crate::module::{Engine, Module};
use crate::values::{
    FuncAddr, GlobalAddr, InstanceAddr, MemAddr, Result, TableAddr, TagAddr, TypeAddr,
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
