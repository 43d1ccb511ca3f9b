//! One supply of fuel for threads that run at the same time.
//!
//! A counter that all threads decrement would make them fight over one cache line at every branch.
//! So each thread *borrows* a batch from the pool, burns it alone, and gives back the rest whenever
//! its engine stops. A thread that waits or has ended therefore holds none.
//!
//! A thread that finds the pool too low is not yet out of fuel, because others may give some back.
//! It tries again until they have. So the limit is as exact as with a single thread: a guest whose
//! threads need N units in all finishes with N, and runs out with N - 1.

use alloc::sync::Arc;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::InterruptHandle;
use super::fuel::{Fuel, MAX_BATCH};
use crate::values::Trap;

/// A thread borrows at most this fraction of what is left, so that the others can run beside it
/// until the end.
const LOAN_DIVISOR: u64 = 16;

#[derive(Default)]
struct Pool {
    /// The fuel that no thread has borrowed.
    left: u64,
    /// The sum of all current loans. Some of it is burnt already.
    lent: u64,
}

/// One thread's access to a pool.
#[derive(Default)]
pub(crate) struct PoolShare {
    pool: Arc<Mutex<Pool>>,
    /// The size of this thread's loan when it was made, or 0 if it has none.
    loan: u64,
}

impl PoolShare {
    /// Returns the fuel that no thread has borrowed.
    pub(super) fn left(&self) -> u64 {
        self.lock().left
    }

    pub(super) fn set(&self, fuel: u64) {
        self.lock().left = fuel;
    }

    /// Ends this thread's loan, of which `unburnt` is left.
    fn give_back(&mut self, unburnt: u64) {
        let loan = core::mem::take(&mut self.loan);
        let mut pool = self.lock();
        pool.left = pool.left.saturating_add(unburnt);
        pool.lent = pool.lent.wrapping_sub(loan);
    }

    /// Borrows at least `cost`, and returns the amount. Any earlier loan must have ended.
    fn borrow(&mut self, cost: u64, interrupt: Option<&InterruptHandle>) -> Result<u64, Trap> {
        loop {
            let mut pool = self.lock();
            if cost <= pool.left {
                let loan = (pool.left / LOAN_DIVISOR).min(MAX_BATCH).max(cost);
                (pool.left, pool.lent) = (pool.left - loan, pool.lent.wrapping_add(loan));
                drop(pool);
                self.loan = loan;
                return Ok(loan);
            }
            if cost > pool.left.saturating_add(pool.lent) {
                return Err(Trap::OutOfFuel);
            }
            drop(pool);
            if interrupt.is_some_and(InterruptHandle::take) {
                return Err(Trap::Interrupted);
            }
            // Only a running thread has a loan, and it ends that loan within one batch.
            std::thread::yield_now();
        }
    }

    fn lock(&self) -> MutexGuard<'_, Pool> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Fuel {
    /// Moves all the fuel into a new pool, if there is a limit.
    pub(crate) fn move_to_pool(&mut self) {
        if let Some(fuel) = self.held() {
            self.hold(0);
            self.pool.insert(PoolShare::default()).set(fuel);
        }
    }

    /// Makes this fuel draw on the pool of `other`, if that has one.
    pub(crate) fn join_pool_of(&mut self, other: &Self) {
        self.pool =
            other.pool.as_ref().map(|share| PoolShare { pool: share.pool.clone(), loan: 0 });
    }

    /// Ends the store's loan, and returns its share in the pool. Does nothing if there is no pool.
    pub(crate) fn give_back_to_pool(&mut self) -> Option<&PoolShare> {
        let unburnt = self.held()?;
        self.pool.as_mut()?.give_back(unburnt);
        self.hold(0);
        self.pool.as_ref()
    }

    /// Replaces the store's loan with one that covers `cost`.
    pub(super) fn borrow_from_pool(&mut self, cost: u64) -> Result<(), Trap> {
        self.give_back_to_pool();
        let pool = self.pool.as_mut().ok_or(Trap::OutOfFuel)?;
        let loan = pool.borrow(cost, self.interrupt.as_ref())?;
        self.hold(loan);
        Ok(())
    }
}
