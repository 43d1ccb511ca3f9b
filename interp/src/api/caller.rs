//! The view that a host function has of its store.

use crate::api::{Extern, Instance, Store};
use crate::limits::InterruptHandle;
use crate::values::InstanceAddr;

/// A host function's access to the store, and to the instance that called it.
pub struct Caller<'a, T> {
    pub(crate) store: &'a mut Store<T>,
    pub(crate) instance: Option<InstanceAddr>,
}

impl<T> Caller<'_, T> {
    /// The embedder's data.
    pub fn data(&self) -> &T {
        &self.store.data
    }

    /// The embedder's data.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.store.data
    }

    /// For a host function that waits: the handle that can interrupt it, if the engine allows that.
    pub fn interrupt_handle(&self) -> Option<&InterruptHandle> {
        self.store.raw.fuel.interrupt.as_ref()
    }

    /// The same as [`Store::heap_size`].
    pub fn heap_size(&self) -> usize {
        self.store.heap_size()
    }

    /// Collects garbage now, as [`Store::gc`] does.
    pub fn gc(&mut self) {
        self.store.gc();
    }

    /// An export of the calling instance. There is none if the host called this function itself.
    pub fn get_export(&self, name: &str) -> Option<Extern> {
        Instance(self.store.raw.id.handle(self.instance?)).get_export(self, name)
    }
}
