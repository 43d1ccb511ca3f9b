//! An instance's table of handles. CanonicalABI: Table State, and Resource State.
//!
//! Core code never sees an object of another component, only a *handle*: an index into this table,
//! much as a file descriptor is an index into a process's table of open files. Core code can make
//! an index up, but every use checks the entry, so it can reach only what it was given.
//!
//! ```text
//! index   0          1                  2        3
//! entry   never used own file, rep 7    free     borrow socket, rep 0
//! ```

use alloc::vec::Vec;

use super::{trap, trap_if};
use crate::api::Result;
use crate::component::types::ResourceType;
use crate::limits::MemoryAccount;
use crate::values::Trap;

/// The most entries in a table, and the most loans of them at a time. The spec allows 2^28 - 1, which would take 15 GB.
const MAX_LENGTH: usize = 1 << 24;

/// Identifies one call of a component's function. No id is used twice in a store.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::component) struct TaskId(pub(in crate::component) u64);

// ANCHOR: entry
/// An entry of the table.
pub(in crate::component) struct ResourceHandle {
    pub(in crate::component) ty: ResourceType,
    /// The *representation*: the number by which the type's implementation knows the object.
    pub(in crate::component) rep: u32,
    /// For a `borrow`, the call that must drop it before it returns. An `own` has none.
    pub(in crate::component) borrow_scope: Option<TaskId>,
    /// How many calls in progress have borrowed the object through this handle.
    pub(in crate::component) num_lends: u32,
}
// ANCHOR_END: entry

#[derive(Default)]
pub(in crate::component) struct HandleTable {
    /// The entry with the index `i` is at the position `i - 1`, because the index 0 is never used.
    entries: Vec<Option<ResourceHandle>>,
    /// The indices of the empty entries. The one that was freed last is used first.
    free: Vec<u32>,
    /// The sum of `num_lends`, and the highest that it has been.
    lends: usize,
    most_lends: usize,
}

impl HandleTable {
    /// Adds a handle, and returns its index. The table's growth is charged to `account`.
    pub(in crate::component) fn add(
        &mut self,
        handle: ResourceHandle,
        account: &mut MemoryAccount,
    ) -> Result<u32> {
        if let Some(index) = self.free.pop() {
            self.entries[index as usize - 1] = Some(handle);
            return Ok(index);
        }
        let len = self.entries.len();
        trap_if(len == MAX_LENGTH, format_args!("too many handles: the limit is {MAX_LENGTH}"))?;
        if len == self.entries.capacity() {
            let more = len.max(4);
            let bytes = more * (size_of::<Option<ResourceHandle>>() + size_of::<u32>());
            let grow = || self.entries.try_reserve_exact(more).ok();
            account.charge(bytes as u64, grow).ok_or(Trap::OutOfMemory)?;
        }
        self.entries.push(Some(handle));
        Ok(len as u32 + 1)
    }

    /// Adds one to the `num_lends` of a handle, and returns its representation.
    ///
    /// The calls in progress keep two indices for each loan, and a guest can nest calls that each
    /// borrow a long list. So the room for those is charged to `account`, as the table's own is.
    pub(in crate::component) fn lend(
        &mut self,
        index: u32,
        ty: ResourceType,
        account: &mut MemoryAccount,
    ) -> Result<u32> {
        if self.lends == self.most_lends {
            trap_if(
                self.lends == MAX_LENGTH,
                format_args!("too many borrows: the limit is {MAX_LENGTH}"),
            )?;
            account.charge(2 * size_of::<u32>() as u64, || Some(())).ok_or(Trap::OutOfMemory)?;
            self.most_lends += 1;
        }
        let handle = self.get(index, ty)?;
        handle.num_lends += 1;
        let rep = handle.rep;
        self.lends += 1;
        Ok(rep)
    }

    pub(in crate::component) fn end_lend(&mut self, index: u32) {
        self.find(index).expect("a lent handle cannot be removed").num_lends -= 1;
        self.lends -= 1;
    }

    /// Returns the entry at `index`, if there is one.
    pub(in crate::component) fn find(&mut self, index: u32) -> Option<&mut ResourceHandle> {
        self.entries.get_mut(index.checked_sub(1)? as usize)?.as_mut()
    }

    // ANCHOR: get
    /// Returns the entry at `index`, which must be a handle of the type `ty`.
    pub(in crate::component) fn get(
        &mut self,
        index: u32,
        ty: ResourceType,
    ) -> Result<&mut ResourceHandle> {
        match self.find(index) {
            Some(handle) if handle.ty == ty => Ok(handle),
            Some(_) => Err(trap(format_args!("handle index {index} used with the wrong type"))),
            None => Err(trap(format_args!("unknown handle index {index}"))),
        }
    }

    /// Takes the entry at `index` out of the table. No call may be borrowing it.
    pub(in crate::component) fn remove(
        &mut self,
        index: u32,
        ty: ResourceType,
    ) -> Result<ResourceHandle> {
        let is_lent = self.get(index, ty)?.num_lends != 0;
        trap_if(is_lent, "cannot remove owned resource while borrowed")?;
        self.free.push(index);
        Ok(self.entries[index as usize - 1].take().expect("`get` has found the entry"))
    }
    // ANCHOR_END: get
}
