//! [`SharedMemory`], a memory that the stores of several threads can import.
//!
//! The other handles name an item in one store. This one owns its memory, together with its clones
//! and with each store that has imported it. Within such a store, the memory also has an ordinary
//! [`Memory`] handle, and [`Memory::shared`] and [`SharedMemory::add_to`] convert between the two.

use alloc::sync::Arc;
use core::fmt;
use core::ops::Range;
use core::time::Duration;
use std::time::Instant;

use interp_parser::{AtomicOp, MemoryType, Proposal};

use crate::api::context::{raw, raw_mut};
use crate::api::threads::wait::{WaitResult, block};
use crate::api::{AsContext, AsContextMut, Error, Memory, Result};
use crate::limits::MemoryAccount;
use crate::module::Engine;
use crate::store::{MemInst, SharedMemInst, checked_range, racy};
use crate::values::{ErrorKind, MemAddr, Trap};

/// A linear memory that guests on several threads can use at once. Clones refer to the same memory.
///
/// Another thread may write the bytes at any moment, so they cannot be borrowed as a slice.
/// [`read`](Self::read) and [`write`](Self::write) copy them instead. Check the copy, and not the
/// memory, before you act on what a guest has put there.
///
/// ```
/// use interp::{Engine, Linker, MemoryType, Module, SharedMemory, Store};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (import "env" "memory" (memory 1 1 shared))
///     (func (export "count") (drop (i32.atomic.rmw.add (i32.const 0) (i32.const 1)))))"#)?;
/// let memory = SharedMemory::new(&engine, MemoryType::new(1, Some(1)).shared())?;
/// let mut linker = Linker::new(&engine);
/// linker.shared_memory("env", "memory", &memory)?;
///
/// // Each thread has a store and an instance of its own.
/// let count = || {
///     let mut store = Store::new(&engine, ());
///     let instance = linker.instantiate(&mut store, &module)?;
///     instance.get_typed_func::<(), ()>(&store, "count")?.call(&mut store, ())
/// };
/// std::thread::scope(|scope| {
///     let threads = [scope.spawn(count), scope.spawn(count)];
///     threads.into_iter().try_for_each(|thread| thread.join().unwrap())
/// })?;
/// assert_eq!(memory.atomic_load32(0)?, 2);
/// # Ok::<(), interp::Error>(())
/// ```
///
/// The memory counts against the [budget](crate::MemoryBudget) of the first store that has a budget
/// and imports or defines it. It gives its bytes back when its last owner is dropped.
#[derive(Clone)]
pub struct SharedMemory(Arc<SharedMemInst>);

impl SharedMemory {
    /// Makes a memory of the type's minimum size, filled with zeros. It reserves address space for
    /// the maximum size, so that it never has to move.
    ///
    /// Fails unless the type is [shared](MemoryType::shared) and has a maximum, if `engine` has the
    /// threads proposal switched off, or if the host cannot allocate the memory.
    pub fn new(engine: &Engine, ty: MemoryType) -> Result<Self> {
        if !engine.0.allows(Proposal::Threads) {
            let message = "a shared memory needs the threads proposal, which is off";
            return Err(Error::new(ErrorKind::Disabled, message));
        }
        if !ty.is_shared() {
            return Err(Error::usage("the memory's type is not shared; see `MemoryType::shared`"));
        }
        Ok(Self(Arc::new(SharedMemInst::new(ty, MemoryAccount::default())?)))
    }

    /// Returns the memory's handle in `store`, and adds the memory to that store if it is not there
    /// yet. Fails if the memory would count against the store's budget, and does not fit it.
    ///
    /// [`Linker::shared_memory`](crate::Linker::shared_memory) does this for an import.
    pub fn add_to(&self, mut store: impl AsContextMut) -> Result<Memory> {
        let store = raw_mut(&mut store);
        let is_this = |memory: &MemInst| memory.shared().is_some_and(|it| Arc::ptr_eq(it, &self.0));
        let addr = match store.memories.items.iter().position(is_this) {
            Some(index) => MemAddr(index as u32),
            None => {
                self.0.charge_to(&store.account, None)?;
                store.memories.alloc(self.inst())?
            }
        };
        Ok(Memory(store.id.handle(addr)))
    }

    /// Returns the memory's type, with the current size as its minimum.
    pub fn ty(&self) -> MemoryType {
        self.inst().ty()
    }

    /// Returns the size in pages. Another thread may raise it at any moment, but it never falls.
    pub fn size(&self) -> u64 {
        self.inst().pages()
    }

    /// Returns the size in bytes.
    pub fn data_size(&self) -> usize {
        self.0.bytes().len()
    }

    /// Adds `delta` pages of zeros, and returns the old size in pages. Fails if the new size
    /// exceeds the type's maximum, the memory's budget, or what the host can allocate.
    pub fn grow(&self, delta: u64) -> Result<u64> {
        self.0.grow(delta).ok_or_else(Memory::cannot_grow)
    }

    /// Copies the bytes at `address` into `buffer`. If another thread writes them meanwhile, the
    /// copy may mix old and new bytes.
    ///
    /// Fails with [`Trap::MemoryOutOfBounds`](crate::Trap::MemoryOutOfBounds), and copies nothing,
    /// unless all the bytes lie within the memory.
    pub fn read(&self, address: usize, buffer: &mut [u8]) -> Result<()> {
        let range = self.range(address, buffer.len())?;
        racy::read(&self.0.bytes()[range], buffer);
        Ok(())
    }

    /// Copies `bytes` to `address`. Fails as [`SharedMemory::read`] does.
    pub fn write(&self, address: usize, bytes: &[u8]) -> Result<()> {
        let range = self.range(address, bytes.len())?;
        racy::write(&self.0.bytes()[range], bytes);
        Ok(())
    }

    /// Reads an integer as `i32.atomic.load` does. Whatever a thread wrote before it stored that
    /// integer atomically is visible afterwards.
    ///
    /// Fails with a trap if `address` is out of bounds, or is not a multiple of 4.
    pub fn atomic_load32(&self, address: u64) -> Result<u32> {
        self.atomic32(AtomicOp::I32AtomicLoad, address, 0)
    }

    /// Writes an integer as `i32.atomic.store` does. Fails as [`Self::atomic_load32`] does.
    pub fn atomic_store32(&self, address: u64, value: u32) -> Result<()> {
        self.atomic32(AtomicOp::I32AtomicStore, address, value).map(drop)
    }

    /// Wakes up to `count` of the threads that wait at `address`, as `memory.atomic.notify` does,
    /// and returns their number. Fails as [`Self::atomic_load32`] does.
    pub fn atomic_notify(&self, address: u64, count: u32) -> Result<u32> {
        Ok(self.0.notify(self.inst().atomic_range(address, 4)?.start, count))
    }

    /// Blocks the calling thread as `memory.atomic.wait32` does: if `address` holds `expected`,
    /// until a notification or until `timeout` has passed. Fails as [`Self::atomic_load32`] does.
    pub fn atomic_wait32(
        &self,
        address: u64,
        expected: u32,
        timeout: Option<Duration>,
    ) -> Result<WaitResult> {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        Ok(match self.0.enqueue(self.inst().atomic_range(address, 4)?, expected.into()) {
            Some(ticket) => block(&ticket, deadline, None)?,
            None => WaitResult::Mismatch,
        })
    }

    fn atomic32(&self, op: AtomicOp, address: u64, operand: u32) -> Result<u32> {
        let mut memory = self.inst();
        Ok(memory.atomic(op, memory.atomic_range(address, 4)?, operand.into(), 0) as u32)
    }

    fn range(&self, address: usize, len: usize) -> Result<Range<usize>> {
        let range = checked_range(address as u64, len as u64, self.data_size());
        Ok(range.ok_or(Trap::MemoryOutOfBounds)?)
    }

    /// Returns the memory in the form in which a store holds it.
    fn inst(&self) -> MemInst {
        self.0.clone().into()
    }
}

impl Memory {
    /// Returns the memory as a [`SharedMemory`], or `None` if its type is not shared. Fails if the
    /// memory belongs to another store.
    pub fn shared(&self, store: impl AsContext) -> Result<Option<SharedMemory>> {
        let store = raw(&store);
        Ok(store.memories[store.id.resolve(self.0)?].shared().cloned().map(SharedMemory))
    }
}

/// Two handles are equal if they refer to the same memory.
impl PartialEq for SharedMemory {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for SharedMemory {}

impl fmt::Debug for SharedMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SharedMemory").field(&self.ty()).finish()
    }
}
