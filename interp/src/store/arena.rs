//! Addresses. An index belongs to a module, and an address to a store. Spec: `syntax-addr`.

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::{Index, IndexMut};
use core::sync::atomic::{AtomicUsize, Ordering};

use crate::api::{Error, ErrorKind, Result};

pub(crate) trait Addr: Copy {
    fn new(index: u32) -> Self;
    fn index(self) -> usize;
}

macro_rules! addresses {
    ($($name:ident)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[repr(transparent)]
        pub(crate) struct $name(pub(crate) u32);

        impl Addr for $name {
            fn new(index: u32) -> Self {
                Self(index)
            }

            #[inline(always)]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

addresses!(TypeAddr FuncAddr TableAddr MemAddr GlobalAddr TagAddr ObjectAddr InstanceAddr);

/// A store's items of one kind.
pub(crate) struct Arena<A, T> {
    pub(crate) items: Vec<T>,
    addr: PhantomData<A>,
}

impl<A: Addr, T> Arena<A, T> {
    /// An address must fit into a reference, beside the two bits of its tag.
    const CAPACITY: usize = 1 << 30;

    pub(crate) fn alloc(&mut self, item: T) -> Result<A> {
        let index = self.items.len();
        if index == Self::CAPACITY {
            return Err(Error::new(ErrorKind::Limit, "the store is full"));
        }
        self.items.push(item);
        Ok(A::new(index as u32))
    }

    /// Two items at once, unless they are the same.
    pub(crate) fn pair_mut(&mut self, a: A, b: A) -> Option<[&mut T; 2]> {
        self.items.get_disjoint_mut([a.index(), b.index()]).ok()
    }
}

impl<A, T> Default for Arena<A, T> {
    fn default() -> Self {
        Self { items: Vec::new(), addr: PhantomData }
    }
}

impl<A: Addr, T> Index<A> for Arena<A, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, addr: A) -> &T {
        &self.items[addr.index()]
    }
}

impl<A: Addr, T> IndexMut<A> for Arena<A, T> {
    #[inline(always)]
    fn index_mut(&mut self, addr: A) -> &mut T {
        &mut self.items[addr.index()]
    }
}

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
            Err(Error::usage("the handle belongs to another store"))
        }
    }
}

/// An address in the embedder's hands, which remembers its store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Handle<A> {
    store: StoreId,
    addr: A,
}
