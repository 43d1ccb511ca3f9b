//! The ways to borrow a store.

use crate::api::{Caller, Store};
use crate::store::RawStore;

/// A borrowed store.
pub struct StoreContext<'a, T>(pub(crate) &'a Store<T>);

/// A mutably borrowed store. Unlike `&mut Store`, it cannot swap the store under a running guest.
pub struct StoreContextMut<'a, T>(pub(crate) &'a mut Store<T>);

/// A [`Store`], a [`Caller`], or a reference to either.
pub trait AsContext {
    /// The embedder's data.
    type Data;
    /// Borrows the store.
    fn as_context(&self) -> StoreContext<'_, Self::Data>;
}

/// An [`AsContext`] through which the store can be changed.
pub trait AsContextMut: AsContext {
    /// Borrows the store.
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

pub(super) fn raw<'a, C: AsContext<Data: 'a>>(store: &'a C) -> &'a RawStore {
    &store.as_context().0.raw
}

pub(super) fn raw_mut<'a, C: AsContextMut<Data: 'a>>(store: &'a mut C) -> &'a mut RawStore {
    &mut store.as_context_mut().0.raw
}
