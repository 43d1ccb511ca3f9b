//! [`Memory`], the handle to a linear memory.
//!
//! The memory itself is a [`MemInst`] in the store. Each method turns the [`Handle`] into an
//! address with `resolve`, which fails for a handle of another store, and then works on that
//! `MemInst`. Memories count against the store's memory budget, through its `account`. [`raw`] and
//! [`raw_mut`] borrow the part of the store that holds them.

use interp_parser::MemoryType;

use crate::api::context::{raw, raw_mut};
use crate::api::{AsContext, AsContextMut, Error, Result, Store};
use crate::store::{Handle, MemInst};
use crate::values::{ErrorKind, MemAddr};

/// A handle to a linear memory: the array of bytes that a guest loads from and stores to.
///
/// Its size is counted in pages, which have 64 KiB unless its type says otherwise. Each method
/// fails if the memory belongs to another store.
///
/// ```
/// use interp::{Engine, Memory, MemoryType, Store};
///
/// let mut store = Store::new(&Engine::default(), ());
/// let memory = Memory::new(&mut store, MemoryType::new(1, Some(2)))?;
/// memory.data_mut(&mut store)?[..2].copy_from_slice(b"hi");
///
/// assert_eq!(memory.grow(&mut store, 1)?, 1);
/// assert_eq!(memory.data(&store)?.len(), 2 * 65536);
/// assert_eq!(&memory.data(&store)?[..3], b"hi\0");
/// assert!(memory.grow(&mut store, 1).is_err());
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory(pub(crate) Handle<MemAddr>);

impl Memory {
    /// Makes a memory of the type's minimum size, filled with zeros. Fails if that size exceeds the
    /// type's maximum, the store's memory budget, or what the host can allocate.
    pub fn new(mut store: impl AsContextMut, ty: MemoryType) -> Result<Self> {
        let store = raw_mut(&mut store);
        let memory = MemInst::new(ty, &mut store.account)?;
        Ok(Self(store.id.handle(store.memories.alloc(memory)?)))
    }

    /// Returns the memory's type, with the current size as its minimum.
    pub fn ty(&self, store: impl AsContext) -> Result<MemoryType> {
        Ok(self.inst(&store)?.ty())
    }

    /// Returns the size in pages.
    pub fn size(&self, store: impl AsContext) -> Result<u64> {
        Ok(self.inst(&store)?.pages())
    }

    /// Adds `delta` pages of zeros, and returns the old size in pages. Fails if the new size
    /// exceeds the type's maximum, the store's memory budget, or what the host can allocate.
    pub fn grow(&self, mut store: impl AsContextMut, delta: u64) -> Result<u64> {
        let store = raw_mut(&mut store);
        let old = store.memories[store.id.resolve(self.0)?].grow(delta, &mut store.account);
        old.ok_or_else(Self::cannot_grow)
    }

    pub(super) fn cannot_grow() -> Error {
        Error::new(ErrorKind::Limit, "the memory cannot grow that much")
    }

    /// Borrows the memory's bytes. Fails for a shared memory, whose bytes another thread may change
    /// at any moment. `Memory::shared` gives the handle that can copy those.
    pub fn data<'a, C: AsContext<Data: 'a>>(&self, store: &'a C) -> Result<&'a [u8]> {
        self.inst(store)?.unshared_bytes().ok_or_else(cannot_borrow)
    }

    /// Borrows the memory's bytes mutably. Fails for a shared memory.
    pub fn data_mut<'a, C: AsContextMut<Data: 'a>>(
        &self,
        store: &'a mut C,
    ) -> Result<&'a mut [u8]> {
        let (bytes, _) = self.data_and_store_mut(store)?;
        Ok(bytes)
    }

    /// Borrows the memory's bytes and the embedder's data together. Two separate calls could not do
    /// that, because each would borrow the whole store. Fails for a shared memory.
    pub fn data_and_store_mut<'a, C: AsContextMut>(
        &self,
        store: &'a mut C,
    ) -> Result<(&'a mut [u8], &'a mut C::Data)> {
        let Store { raw, data, .. } = store.as_context_mut().0;
        let bytes = raw.memories[raw.id.resolve(self.0)?].unshared_bytes_mut();
        Ok((bytes.ok_or_else(cannot_borrow)?, data))
    }

    fn inst<'a, C: AsContext<Data: 'a>>(&self, store: &'a C) -> Result<&'a MemInst> {
        let store = raw(store);
        Ok(&store.memories[store.id.resolve(self.0)?])
    }
}

#[cold]
fn cannot_borrow() -> Error {
    Error::usage("the bytes of a shared memory cannot be borrowed; see `Memory::shared`")
}
