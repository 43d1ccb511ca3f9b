//! Memories.

use interp_parser::MemoryType;

use crate::api::context::{raw, raw_mut};
use crate::api::{AsContext, AsContextMut, Error, Result, Store};
use crate::store::{Handle, MemInst};
use crate::values::{ErrorKind, MemAddr};

/// A linear memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory(pub(crate) Handle<MemAddr>);

impl Memory {
    /// A memory full of zeros.
    pub fn new(mut store: impl AsContextMut, ty: MemoryType) -> Result<Self> {
        let store = raw_mut(&mut store);
        Ok(Self(store.id.handle(store.memories.alloc(MemInst::new(ty, &mut store.account)?)?)))
    }

    /// The memory's type, whose minimum is the current size.
    pub fn ty(&self, store: impl AsContext) -> Result<MemoryType> {
        Ok(self.inst(&store)?.ty())
    }

    /// The size in pages.
    pub fn size(&self, store: impl AsContext) -> Result<u64> {
        Ok(self.inst(&store)?.pages())
    }

    /// Adds `delta` pages, and returns the old size.
    pub fn grow(&self, mut store: impl AsContextMut, delta: u64) -> Result<u64> {
        let store = raw_mut(&mut store);
        let old = store.memories[store.id.resolve(self.0)?].grow(delta, &mut store.account);
        old.ok_or_else(|| Error::new(ErrorKind::Limit, "the memory cannot grow that much"))
    }

    /// All the bytes.
    pub fn data<'a, C: AsContext<Data: 'a>>(&self, store: &'a C) -> Result<&'a [u8]> {
        Ok(self.inst(store)?.linear.bytes())
    }

    /// All the bytes.
    pub fn data_mut<'a, C: AsContextMut<Data: 'a>>(
        &self,
        store: &'a mut C,
    ) -> Result<&'a mut [u8]> {
        Ok(self.data_and_store_mut(store)?.0)
    }

    /// All the bytes, and the embedder's data at the same time.
    pub fn data_and_store_mut<'a, C: AsContextMut>(
        &self,
        store: &'a mut C,
    ) -> Result<(&'a mut [u8], &'a mut C::Data)> {
        let Store { raw, data, .. } = store.as_context_mut().0;
        Ok((raw.memories[raw.id.resolve(self.0)?].linear.bytes_mut(), data))
    }

    fn inst<'a, C: AsContext<Data: 'a>>(&self, store: &'a C) -> Result<&'a MemInst> {
        let store = raw(store);
        Ok(&store.memories[store.id.resolve(self.0)?])
    }
}
