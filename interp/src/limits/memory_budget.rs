//! One limit for the memories, tables and heaps of any number of stores.

use alloc::format;
use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};

use crate::values::{ErrorKind, RawError};

/// How many bytes memories, tables and garbage-collected objects may take together. Clones share
/// one count, so several stores can draw on it. A store gives its bytes back when it is dropped.
///
/// Past it, `memory.grow` and `table.grow` give -1, an allocation traps with
/// [`Trap::OutOfMemory`](crate::Trap::OutOfMemory), and instantiation fails.
#[derive(Clone, Debug)]
pub struct MemoryBudget(Arc<Counts>);

#[derive(Debug, Default)]
struct Counts {
    limit: usize,
    used: AtomicUsize,
    peak: AtomicUsize,
    has_refused: AtomicBool,
}

impl MemoryBudget {
    /// A budget of `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self(Arc::new(Counts { limit, ..Counts::default() }))
    }

    /// The bytes in use now. A table's element counts as four.
    pub fn used(&self) -> usize {
        self.0.used.load(Relaxed)
    }

    /// The most bytes that were ever in use.
    pub fn peak(&self) -> usize {
        self.0.peak.load(Relaxed)
    }

    /// Whether something was ever refused because of this budget.
    pub fn has_refused(&self) -> bool {
        self.0.has_refused.load(Relaxed)
    }
}

/// What one store has drawn.
#[derive(Default)]
pub(crate) struct MemoryAccount {
    budget: Option<MemoryBudget>,
    charged: usize,
    /// In all its tables.
    pub(crate) table_elements: u64,
}

impl MemoryAccount {
    /// Moves what is held to another budget.
    pub(crate) fn transfer(&mut self, budget: &MemoryBudget) -> Result<(), RawError> {
        let mut account =
            Self { budget: Some(budget.clone()), charged: 0, table_elements: self.table_elements };
        account
            .charge(self.charged as u64, || Some(()))
            .ok_or_else(|| account.allocation_error("the store", self.charged as u64))?;
        *self = account;
        Ok(())
    }

    #[inline]
    pub(crate) fn fits(&self, bytes: u64) -> bool {
        self.budget.as_ref().is_none_or(|budget| bytes <= (budget.0.limit - budget.used()) as u64)
    }

    // ANCHOR: draw
    /// Draws `bytes` if there is room, and if `allocate` then succeeds.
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
        allocate().or_else(|| {
            self.release(bytes);
            None
        })
    }
    // ANCHOR_END: draw

    pub(crate) fn release(&mut self, bytes: usize) {
        self.charged -= bytes;
        if let Some(MemoryBudget(counts)) = &self.budget {
            counts.used.fetch_sub(bytes, Relaxed);
        }
    }

    /// Why `what` could not be allocated.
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
