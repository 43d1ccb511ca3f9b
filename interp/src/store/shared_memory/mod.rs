//! Shared memories: those that the stores of several threads hold at once.
//!
//! Each thread has a store of its own, and a shared memory is all that they have in common. Every
//! such store has a [`MemInst`](super::MemInst) that points to the same [`SharedMemInst`]:
//!
//! ```text
//! store of thread 0: memories[0] --+                      +-- the bytes, which never move
//!                                  +--> SharedMemInst ----+-- the threads that wait on an address
//! store of thread 1: memories[0] --+                      +-- its account with a memory budget
//! ```
//!
//! The memory may outlive any of the stores, so it pays for its bytes from an account of its own.
//! `wait_queue.rs` implements `memory.atomic.wait` and `notify`. Without the `std` feature there are
//! no locks and no threads, and `without_std.rs` takes the place of this file.

mod wait_queue;

use core::sync::atomic::AtomicU8;
use std::sync::{Mutex, MutexGuard, PoisonError};

use interp_parser::MemoryType;

pub(crate) use self::wait_queue::Ticket;
use self::wait_queue::WaitQueues;
use super::linear::SharedBytes;
use super::memory::{allocate_initial, size_in_bytes};
use crate::limits::MemoryAccount;
use crate::values::{ErrorKind, RawError, Result};

pub(crate) struct SharedMemInst {
    /// The type that the memory was created with. Its minimum is the initial size.
    pub(super) declared: MemoryType,
    bytes: SharedBytes,
    /// Growth holds this lock from start to end, so that two threads get different pages.
    account: Mutex<MemoryAccount>,
    waiters: Mutex<WaitQueues>,
}

impl SharedMemInst {
    /// Allocates a zeroed memory with the minimum size of `ty`, and charges it to `account`.
    pub(crate) fn new(ty: MemoryType, mut account: MemoryAccount) -> Result<Self> {
        if !cfg!(target_has_atomic = "64") {
            let message = "a shared memory needs a processor with 64-bit atomics";
            return Err(RawError::new(ErrorKind::Unsupported, message));
        }
        if ty.limits.max.is_none() {
            return Err(RawError::new(ErrorKind::Usage, "a shared memory must have a maximum"));
        }
        let bytes = allocate_initial(ty, &mut account, SharedBytes::new)?;
        Ok(Self { declared: ty, bytes, account: Mutex::new(account), waiters: Mutex::default() })
    }

    /// Returns the bytes that exist at this moment. Another thread may add more at any time.
    #[inline(always)]
    pub(crate) fn bytes(&self) -> &[AtomicU8] {
        self.bytes.get()
    }

    /// Adds `delta` zeroed pages, and returns the old size in pages. Returns `None` if the maximum,
    /// the budget or the host does not allow that.
    pub(crate) fn grow(&self, delta: u64) -> Option<u64> {
        let mut account = lock(&self.account);
        let old_len = self.bytes().len();
        let old_pages = old_len as u64 / self.declared.page_size();
        let len = size_in_bytes(self.declared, old_pages.checked_add(delta)?)?;
        account.charge((len - old_len) as u64, || self.bytes.grow(len))?;
        Some(old_pages)
    }

    /// Charges the memory to the budget of `store`, unless some budget pays for it already. A guest
    /// could otherwise escape its store's budget by growing a memory that the embedder has made.
    /// `replaced` is the account that the store had before, whose budget does not count.
    pub(crate) fn charge_to(
        &self,
        store: &MemoryAccount,
        replaced: Option<&MemoryAccount>,
    ) -> Result<()> {
        let mut account = lock(&self.account);
        match store.budget() {
            Some(budget) if is_unpaid(&account, replaced) => {
                account.transfer(budget, 0, "the shared memory")
            }
            _ => Ok(()),
        }
    }

    /// Returns the bytes that [`Self::charge_to`] would charge to a budget that replaces the one of
    /// the account `replaced`.
    pub(crate) fn unpaid_bytes(&self, replaced: &MemoryAccount) -> usize {
        if is_unpaid(&lock(&self.account), Some(replaced)) { self.bytes().len() } else { 0 }
    }
}

/// Whether a memory's `account` has no budget, or only the one that is being replaced.
fn is_unpaid(account: &MemoryAccount, replaced: Option<&MemoryAccount>) -> bool {
    account.budget().is_none() || replaced.is_some_and(|replaced| replaced.has_same_budget(account))
}

/// Takes a lock. No code of the embedder runs under these locks, and their data is consistent
/// between any two statements, so a panic elsewhere cannot have harmed it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
