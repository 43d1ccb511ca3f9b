//! Handles: addresses that remember which store they belong to.

use core::sync::atomic::{AtomicUsize, Ordering};

use crate::values::{ErrorKind, RawError, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StoreId(usize);

impl StoreId {
    pub(crate) fn unique() -> Self {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let id = NEXT.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |id| id.checked_add(1));
        Self(id.expect("fewer stores are made than a usize can count"))
    }

    pub(crate) fn handle<A>(self, addr: A) -> Handle<A> {
        Handle { store: self, addr }
    }

    #[inline]
    pub(crate) fn resolve<A>(self, handle: Handle<A>) -> Result<A> {
        if handle.store == self {
            Ok(handle.addr)
        } else {
            Err(RawError::new(ErrorKind::Usage, "the handle belongs to another store"))
        }
    }
}

/// An address in the embedder's hands, which remembers its store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Handle<A> {
    store: StoreId,
    addr: A,
}
