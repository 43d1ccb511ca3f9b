//! All the state that guests can change. Spec: Execution > Runtime Structure, `syntax-store`.

mod addr;
mod linear;
mod memory;
mod table;

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::any::Any;
use core::ops::Range;

use interp_parser::{FuncIdx, FuncType, GlobalType};

pub(crate) use addr::*;
use linear::LinearMemory;
pub(crate) use memory::MemInst;
pub(crate) use table::TableInst;

use crate::config::Engine;
use crate::error::Result;
use crate::fuel::Fuel;
use crate::module::Module;
use crate::thread::Threads;
use crate::value::{Ref, Value};

/// A [`Store`](crate::Store) without the embedder's data, so that the engines need not be generic.
/// Nothing is ever removed from it, so an address stays valid.
pub(crate) struct RawStore {
    pub(crate) id: StoreId,
    pub(crate) engine: Engine,
    /// Every type of every instance, each once: equal types have equal addresses.
    types: Space<TypeAddr, FuncType>,
    type_addrs: BTreeMap<FuncType, TypeAddr>,
    pub(crate) funcs: Space<FuncAddr, FuncInst>,
    pub(crate) tables: Space<TableAddr, TableInst>,
    pub(crate) memories: Space<MemAddr, MemInst>,
    pub(crate) globals: Space<GlobalAddr, GlobalInst>,
    pub(crate) objects: Space<ObjectAddr, Box<dyn Any + Send + Sync>>,
    pub(crate) instances: Space<InstanceAddr, ModuleInst>,
    pub(crate) fuel: Fuel,
    pub(crate) threads: Threads,
}

impl RawStore {
    pub(crate) fn new(engine: &Engine) -> Self {
        Self {
            id: StoreId::unique(),
            engine: engine.clone(),
            types: Space::default(),
            type_addrs: BTreeMap::new(),
            funcs: Space::default(),
            tables: Space::default(),
            memories: Space::default(),
            globals: Space::default(),
            objects: Space::default(),
            instances: Space::default(),
            fuel: Fuel(engine.0.consume_fuel.then_some(0)),
            threads: Threads::default(),
        }
    }

    pub(crate) fn intern(&mut self, ty: &FuncType) -> Result<TypeAddr> {
        if let Some(&addr) = self.type_addrs.get(ty) {
            return Ok(addr);
        }
        let addr = self.types.alloc(ty.clone())?;
        self.type_addrs.insert(ty.clone(), addr);
        Ok(addr)
    }

    pub(crate) fn func_type(&self, func: FuncAddr) -> &FuncType {
        &self.types[self.funcs[func].ty]
    }
}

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

/// Maps a module's indices to the store's addresses. Spec: `syntax-moduleinst`.
pub(crate) struct ModuleInst {
    pub(crate) module: Module,
    pub(crate) types: Box<[TypeAddr]>,
    pub(crate) funcs: Vec<FuncAddr>,
    pub(crate) tables: Vec<TableAddr>,
    pub(crate) memories: Vec<MemAddr>,
    pub(crate) globals: Vec<GlobalAddr>,
    /// No other instance can name a segment, so they live here. A dropped one is empty.
    pub(crate) elems: Vec<Box<[Ref]>>,
    pub(crate) datas: Vec<Range<usize>>,
}

/// The `len` places from `start`, if a sequence of `size` has them all.
#[inline(always)]
pub(crate) fn span(start: u64, len: u64, size: usize) -> Option<Range<usize>> {
    let end = start.checked_add(len).filter(|&end| end <= size as u64)?;
    Some(start as usize..end as usize)
}
