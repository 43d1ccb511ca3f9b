//! The traits that let one method accept every way of holding a store.
//!
//! Outside a call, the embedder has a [`Store`]. Inside a host function, it has a [`Caller`]. The
//! methods of handles take `impl AsContext` or `impl AsContextMut`, so both of these work:
//!
//! ```text
//! memory.grow(&mut store, 1)
//! memory.grow(&mut caller, 1)
//! ```
//!
//! The traits return opaque wrappers, which only this crate can open. [`raw`] and [`raw_mut`] open
//! one down to the [`RawStore`], the part of a store that holds the WebAssembly state.

use crate::api::{Caller, Store};
use crate::limits::InterruptHandle;
use crate::store::RawStore;

/// A shared borrow of a store, as [`AsContext`] returns it.
pub struct StoreContext<'a, T>(pub(crate) &'a Store<T>);

/// A mutable borrow of a store, as [`AsContextMut`] returns it.
///
/// It is not a plain `&mut Store`, because with that a host function could swap the store for
/// another while a guest is running in it.
pub struct StoreContextMut<'a, T>(pub(crate) &'a mut Store<T>);

impl<T> StoreContextMut<'_, T> {
    /// The embedder's data.
    pub fn data(&self) -> &T {
        &self.0.data
    }

    /// The embedder's data, for changing it.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.0.data
    }

    /// Returns the store's interrupt handle, as [`Caller::interrupt_handle`] does.
    pub fn interrupt_handle(&self) -> Option<&InterruptHandle> {
        self.0.raw.fuel.interrupt.as_ref()
    }
}

/// Gives read access to a store. It is implemented by [`Store`], [`Caller`] and
/// [`StoreContextMut`], and by references to them.
pub trait AsContext {
    /// The type of the embedder's data in the store.
    type Data;
    /// Borrows the store.
    fn as_context(&self) -> StoreContext<'_, Self::Data>;
}

/// Gives write access to a store. It is implemented by [`Store`], [`Caller`] and
/// [`StoreContextMut`], and by mutable references to them.
pub trait AsContextMut: AsContext {
    /// Borrows the store mutably.
    fn as_context_mut(&mut self) -> StoreContextMut<'_, Self::Data>;
}

impl<T> AsContext for Store<T> {
    type Data = T;
    fn as_context(&self) -> StoreContext<'_, T> {
        StoreContext(self)
    }
}

impl<T> AsContextMut for Store<T> {
    fn as_context_mut(&mut self) -> StoreContextMut<'_, T> {
        StoreContextMut(self)
    }
}

impl<T> AsContext for Caller<'_, T> {
    type Data = T;
    fn as_context(&self) -> StoreContext<'_, T> {
        StoreContext(self.store)
    }
}

impl<T> AsContextMut for Caller<'_, T> {
    fn as_context_mut(&mut self) -> StoreContextMut<'_, T> {
        StoreContextMut(self.store)
    }
}

impl<T> AsContext for StoreContextMut<'_, T> {
    type Data = T;
    fn as_context(&self) -> StoreContext<'_, T> {
        StoreContext(self.0)
    }
}

impl<T> AsContextMut for StoreContextMut<'_, T> {
    fn as_context_mut(&mut self) -> StoreContextMut<'_, T> {
        StoreContextMut(self.0)
    }
}

impl<C: AsContext> AsContext for &C {
    type Data = C::Data;
    fn as_context(&self) -> StoreContext<'_, C::Data> {
        C::as_context(self)
    }
}

impl<C: AsContext> AsContext for &mut C {
    type Data = C::Data;
    fn as_context(&self) -> StoreContext<'_, C::Data> {
        C::as_context(self)
    }
}

impl<C: AsContextMut> AsContextMut for &mut C {
    fn as_context_mut(&mut self) -> StoreContextMut<'_, C::Data> {
        C::as_context_mut(self)
    }
}

/// Borrows the WebAssembly state of a store.
pub(super) fn raw<'a, C: AsContext<Data: 'a>>(store: &'a C) -> &'a RawStore {
    &store.as_context().0.raw
}

/// Borrows the WebAssembly state of a store mutably.
pub(super) fn raw_mut<'a, C: AsContextMut<Data: 'a>>(store: &'a mut C) -> &'a mut RawStore {
    &mut store.as_context_mut().0.raw
}
