//! A list of a store's items of one kind, indexed by their addresses.
//!
//! An [`Arena`] is a `Vec` that only grows, and that takes one type of address as its index. For
//! example, `store.funcs[addr]` compiles only if `addr` is a `FuncAddr`.

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::{Index, IndexMut};

use crate::values::{Addr, ErrorKind, RawError, Result};

/// A list of items of type `T`, whose positions are addresses of type `A`.
pub(crate) struct Arena<A, T> {
    pub(crate) items: Vec<T>,
    addr: PhantomData<A>,
}

impl<A: Addr, T> Arena<A, T> {
    /// The most items in an arena. An address must fit into a 32-bit reference, which uses two bits
    /// to tell its kind.
    const CAPACITY: usize = 1 << 30;

    /// Appends `item`, and returns its address.
    pub(crate) fn alloc(&mut self, item: T) -> Result<A> {
        let index = self.items.len();
        if index == Self::CAPACITY {
            return Err(RawError::new(ErrorKind::Limit, "the store is full"));
        }
        self.items.push(item);
        Ok(A::new(index as u32))
    }

    /// Borrows two items at once, as a copy between two memories needs. Returns `None` if `a` and
    /// `b` are the same address.
    pub(crate) fn pair_mut(&mut self, a: A, b: A) -> Option<[&mut T; 2]> {
        self.items.get_disjoint_mut([a.index(), b.index()]).ok()
    }

    pub(crate) fn len(&self) -> usize {
        self.items.len()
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
