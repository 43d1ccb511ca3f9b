//! One limit on the bytes in the memories, tables and heaps of any number of stores.
//!
//! The embedder makes a [`MemoryBudget`] and gives it to stores. Each store has a
//! [`MemoryAccount`], through which it allocates memories, tables and garbage-collected objects.
//! The account asks the budget first and the allocator second. It also remembers the store's share,
//! and gives that back when the store is dropped.

use alloc::format;
use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};

use crate::values::{ErrorKind, RawError};

/// A limit on the bytes that memories, tables and garbage-collected objects may take together.
///
/// Clones share one count, so several stores can use the same budget. A store gives its bytes back
/// when it is dropped.
///
/// When a request does not fit, `memory.grow` and `table.grow` return -1, the allocation of an
/// object traps with [`Trap::OutOfMemory`](crate::Trap::OutOfMemory), and instantiation fails.
///
/// ```
/// use interp::{Engine, Linker, MemoryBudget, Module, Store};
///
/// const PAGE: usize = 65_536;
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module (memory 1)
///     (func (export "grow") (result i32) (memory.grow (i32.const 1))))"#)?;
/// let budget = MemoryBudget::new(2 * PAGE);
/// let mut store = Store::new(&engine, ());
/// store.set_memory_budget(&budget)?;
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let grow = instance.get_typed_func::<(), i32>(&store, "grow")?;
///
/// assert_eq!(grow.call(&mut store, ())?, 1); // The old size in pages.
/// assert_eq!(grow.call(&mut store, ())?, -1); // A third page does not fit.
/// assert!(budget.has_refused());
/// drop(store);
/// assert_eq!((budget.used(), budget.peak()), (0, 2 * PAGE));
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MemoryBudget(Arc<Counts>);

/// The state that the clones of a budget share. `used` never exceeds `limit`.
#[derive(Debug, Default)]
struct Counts {
    limit: usize,
    used: AtomicUsize,
    peak: AtomicUsize,
    has_refused: AtomicBool,
}

impl MemoryBudget {
    /// Creates a budget of `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self(Arc::new(Counts { limit, ..Counts::default() }))
    }

    /// The bytes that are in use. Each element of a table counts as four bytes.
    pub fn used(&self) -> usize {
        self.0.used.load(Relaxed)
    }

    /// The most bytes that were ever in use at once.
    pub fn peak(&self) -> usize {
        self.0.peak.load(Relaxed)
    }

    /// Whether this budget has ever refused a request.
    pub fn has_refused(&self) -> bool {
        self.0.has_refused.load(Relaxed)
    }
}

/// The record of what one store has allocated.
#[derive(Default)]
pub(crate) struct MemoryAccount {
    /// The budget that the store is charged to. Without one, only the allocator can refuse.
    budget: Option<MemoryBudget>,
    /// The store's bytes. They are counted even without a budget, because one can be set later.
    charged: usize,
    /// The number of elements in all of the store's tables. `store/table.rs` keeps this count, and
    /// has a limit for it.
    pub(crate) table_elements: u64,
}

impl MemoryAccount {
    /// Returns an empty account with the same budget, for a shared memory or another thread's store.
    pub(crate) fn sibling(&self) -> Self {
        Self { budget: self.budget.clone(), charged: 0, table_elements: 0 }
    }

    /// Moves the account's bytes to another budget. If they do not fit with `room` bytes to spare,
    /// the account stays as it is, and the error calls them `what`.
    pub(crate) fn transfer(
        &mut self,
        budget: &MemoryBudget,
        room: usize,
        what: &str,
    ) -> Result<(), RawError> {
        let mut account =
            Self { budget: Some(budget.clone()), charged: 0, table_elements: self.table_elements };
        // The bytes exist already, so the closure has nothing to allocate.
        let bytes = self.charged as u64 + room as u64;
        account.charge(bytes, || Some(())).ok_or_else(|| account.allocation_error(what, bytes))?;
        account.release(room);
        // Dropping the old account releases the bytes from the old budget.
        *self = account;
        Ok(())
    }

    #[cfg(feature = "std")]
    pub(crate) fn budget(&self) -> Option<&MemoryBudget> {
        self.budget.as_ref()
    }

    #[cfg(feature = "std")]
    pub(crate) fn has_same_budget(&self, other: &Self) -> bool {
        self.budget().zip(other.budget()).is_some_and(|(a, b)| Arc::ptr_eq(&a.0, &b.0))
    }

    /// Returns the limit of the budget, if there is one.
    #[cfg(feature = "components")]
    pub(crate) fn limit(&self) -> Option<usize> {
        self.budget.as_ref().map(|budget| budget.0.limit)
    }

    /// Returns whether the budget could cover `bytes` more. This charges nothing.
    #[inline]
    pub(crate) fn fits(&self, bytes: u64) -> bool {
        self.budget.as_ref().is_none_or(|budget| bytes <= (budget.0.limit - budget.used()) as u64)
    }

    // ANCHOR: draw
    /// Charges `bytes`, then calls `allocate`. If either fails, nothing stays charged.
    #[inline]
    pub(crate) fn charge<T>(
        &mut self,
        bytes: u64,
        allocate: impl FnOnce() -> Option<T>,
    ) -> Option<T> {
        let bytes = usize::try_from(bytes).ok()?;
        if let Some(MemoryBudget(counts)) = &self.budget {
            let add = |used: usize| used.checked_add(bytes).filter(|&used| used <= counts.limit);
            let Ok(used) = counts.used.fetch_update(Relaxed, Relaxed, add) else {
                counts.has_refused.store(true, Relaxed);
                return None;
            };
            if used + bytes > counts.peak.load(Relaxed) {
                counts.peak.fetch_max(used + bytes, Relaxed);
            }
        }
        self.charged = self.charged.checked_add(bytes)?;
        let allocated = allocate();
        if allocated.is_none() {
            self.release(bytes);
        }
        allocated
    }
    // ANCHOR_END: draw

    /// Gives back `bytes` that were charged earlier.
    pub(crate) fn release(&mut self, bytes: usize) {
        self.charged -= bytes;
        if let Some(MemoryBudget(counts)) = &self.budget {
            counts.used.fetch_sub(bytes, Relaxed);
        }
    }

    /// Returns the error for a failed [`charge`](Self::charge), which says whether the budget or
    /// the allocator refused. `what` names the item, as in "a memory of 3 pages".
    pub(crate) fn allocation_error(&self, what: &str, bytes: u64) -> RawError {
        let message = match &self.budget {
            Some(MemoryBudget(counts)) if !self.fits(bytes) => {
                format!("{what} does not fit the memory budget of {} bytes", counts.limit)
            }
            _ => format!("cannot allocate {what}"),
        };
        RawError::new(ErrorKind::Limit, message)
    }
}

impl Drop for MemoryAccount {
    fn drop(&mut self) {
        self.release(self.charged);
    }
}
