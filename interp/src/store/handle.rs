//! Handles: addresses that remember which store they belong to.
//!
//! An address is only a position in one of a store's lists. If the embedder passed a function from
//! one store to another, the bare address would name some unrelated function. So the API's types,
//! such as `Func` and `Memory`, wrap a [`Handle`], and each use compares its [`StoreId`] with the
//! store's.

use core::sync::atomic::{AtomicUsize, Ordering};

use crate::values::{ErrorKind, RawError, Result};

/// The identity of a store. No two stores in a process ever have the same one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StoreId(usize);

impl StoreId {
    pub(crate) fn unique() -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let id = NEXT.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |id| id.checked_add(1));
        Self(id.expect("fewer stores are made than a usize can count"))
    }

    /// Wraps an address in this store for the embedder.
    pub(crate) fn handle<A>(self, addr: A) -> Handle<A> {
        Handle { store: self, addr }
    }

    /// Returns the address in `handle`, or an error if the handle belongs to another store.
    #[inline]
    pub(crate) fn resolve<A>(self, handle: Handle<A>) -> Result<A> {
        if handle.store == self {
            Ok(handle.addr)
        } else {
            Err(RawError::new(ErrorKind::Usage, "the handle belongs to another store"))
        }
    }
}

/// An address of type `A`, together with the store in which it is valid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Handle<A> {
    store: StoreId,
    addr: A,
}
