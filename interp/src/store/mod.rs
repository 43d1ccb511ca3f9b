//! The store: all the state that guests can change. Spec: Execution > Runtime Structure,
//! `syntax-store`.
//!
//! A module is only code and declarations. Instantiating it allocates its functions, memories,
//! tables and globals in a store, where other instances can share them. The store keeps one list
//! for each kind of item, and an item's position in its list is its *address*.
//!
//! This layer holds data and runs no guest code. It may use `values`, `numerics`, `limits` and
//! `module`. The engines work on a [`RawStore`], and the API wraps one in the public `Store`.
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | [`RawStore`] |
//! | `arena.rs` | [`Arena`]: a list that is indexed by addresses |
//! | `handle.rs` | [`Handle`]: an address that the embedder holds, with the identity of its store |
//! | `instances.rs` | Functions, globals, tags and module instances |
//! | `memory.rs`, `table.rs` | Memories and tables, with their limits |
//! | `shared_memory/` | A memory that the stores of several threads hold, and its waiters |
//! | `bounds.rs` | The bounds check for memories, tables, arrays and segments |
//! | `types.rs` | [`TypeRegistry`]: the types of all instances, each stored once |
//! | `layout.rs` | [`Layout`]: where the fields of an object lie in its bytes |
//! | `cast.rs` | Type checks at run time, for casts and indirect calls |
//! | `heap/` | Structs, arrays and exceptions, and their garbage collector |
//! | `linear/` | The allocations behind memories, tables and large objects (`unsafe`) |
//! | `growth.rs` | Helpers that move a buffer to a larger allocation cheaply |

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
#[cfg_attr(not(feature = "std"), path = "shared_memory/without_std.rs")]
mod shared_memory;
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
pub(crate) use linear::racy;
pub(crate) use memory::MemInst;
pub(crate) use shared_memory::SharedMemInst;
#[cfg(feature = "std")]
pub(crate) use shared_memory::Ticket;
pub(crate) use table::TableInst;
pub(crate) use types::TypeRegistry;

use crate::limits::MemoryAccount;
use crate::limits::fuel::Fuel;
use crate::module::{Engine, Module};
use crate::values::{
    FuncAddr, GlobalAddr, InstanceAddr, MemAddr, Result, TableAddr, TagAddr, TypeAddr,
};

/// The part of a [`Store`](crate::Store) that does not depend on the type of the embedder's data,
/// so that the engines need not be generic.
///
/// Only heap objects are ever removed. Every other address stays valid as long as the store lives.
///
/// A *defined type* is a function, struct or array type that a module declares. Where a type in the
/// store refers to one, as `(ref $node)` does, the number is an address in `types`, not an index in
/// some module.
pub(crate) struct RawStore {
    pub(crate) id: StoreId,
    /// The store's settings. This is not the interpreter that runs its code.
    pub(crate) engine: Engine,
    pub(crate) types: TypeRegistry,
    pub(crate) funcs: Arena<FuncAddr, FuncInst>,
    /// The [`LeafFunc`], a shortcut for simple calls, of each host function that has one. It is
    /// indexed by the number in [`FuncBody::Host`].
    pub(crate) leaf_funcs: Vec<Option<LeafFunc>>,
    pub(crate) tables: Arena<TableAddr, TableInst>,
    pub(crate) memories: Arena<MemAddr, MemInst>,
    pub(crate) globals: Arena<GlobalAddr, GlobalInst>,
    pub(crate) tags: Arena<TagAddr, TagInst>,
    pub(crate) heap: Heap,
    pub(crate) instances: Arena<InstanceAddr, ModuleInst>,
    pub(crate) fuel: Fuel,
    /// The bytes that the memories, the tables and the heap take from the memory budget.
    pub(crate) account: MemoryAccount,
    /// The id of the thread that this store is, if its guest has been granted threads.
    pub(crate) thread: Option<u32>,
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
            thread: None,
        }
    }

    pub(crate) fn func_type(&self, func: FuncAddr) -> &FuncType {
        self.types.func(self.funcs[func].ty)
    }

    /// Adds a tag, which identifies a kind of exception. Such exceptions carry one value for each
    /// parameter of the function type `ty`. `origin` says where a module defines the tag, and is
    /// `None` for a tag of the host.
    pub(crate) fn alloc_tag(
        &mut self,
        ty: TypeAddr,
        origin: Option<(Module, TagIdx)>,
    ) -> Result<TagAddr> {
        let layout = self.types.exception_layout(ty);
        self.tags.alloc(TagInst { ty, layout, origin })
    }
}
