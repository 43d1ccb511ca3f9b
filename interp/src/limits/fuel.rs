//! Fuel: a limit on how much work a guest may do, which is the same on every machine.
//!
//! Each instruction has a [`price`]. The engines pay from the store's [`Fuel`], and a guest that
//! cannot pay stops with [`Trap::OutOfFuel`].
//!
//! # Runs
//!
//! Paying at every instruction would be slow, so the engines pay in advance for a whole *run*. A
//! run is straight-line code up to and including the next instruction that may branch, or after
//! which a branch may arrive. A call does not end a run. Runs are defined on the WebAssembly code,
//! so both engines agree on them.
//!
//! ```text
//! (func (param $n i32) (result i32)     price   cost of the run
//!   loop                                  0       0
//!     local.get $n                        1     \
//!     i32.const 1                         1      |
//!     i32.sub                             1      | 5, in each round
//!     local.tee $n                        1      |
//!     br_if 0                             1     /
//!   end                                   0       0
//!   i32.const 7)                          1       1
//! ```
//!
//! `br_if 0` jumps back to just after `loop` until `$n` is zero. With `$n` = 10, this function
//! burns 51 units. An instruction whose work depends on a length, such as `memory.fill`, also pays
//! for that length when it executes.
//!
//! # Batches
//!
//! Another thread can interrupt the guest by setting a flag. Testing that flag in each run would be
//! a second check beside the one for fuel. Instead the fuel is handed out in *batches*. Running
//! code only counts down the current batch, and the flag is tested when the batch runs out:
//!
//! ```text
//!                                         batch_left   reserve
//! set(120_000)                                     0   120_000
//! charge(5) tests the flag and refills        49_995    70_000
//! charge(5)                                   49_990    70_000
//! ```
//!
//! A store that is interruptible but has no fuel limit uses batches too, from an endless reserve. A
//! store that is not interruptible gets all its fuel as one batch.
//!
//! # Sampling
//!
//! The profiler also uses batches. It sizes each batch to end where it wants its next sample. The
//! engine then stops as if it were interrupted, and the profiler records the call stack, starts a
//! new batch and resumes the engine. [`Sampling`] holds the state of that exchange.
//!
//! # Threads
//!
//! The threads of a guest have one limit between them. If they run at the same time, each store
//! fills its reserve from a common pool (`fuel_pool.rs`). If they take turns, one `Fuel` passes
//! from store to store, and no batch reaches beyond the end of the turn (`turn.rs`).

use interp_parser::{BlockType, Instruction, LegacyExceptionOp, Operator};

use crate::limits::InterruptHandle;
#[cfg(feature = "std")]
use crate::limits::fuel_pool::PoolShare;
use crate::limits::turn::{NO_POINT_LEFT, Turn};
use crate::values::Trap;

/// An instruction that fills or copies bytes, or that allocates a struct or an array, pays one
/// extra unit for this many bytes. `memory.grow` does not pay for the bytes that it adds.
const BYTES_PER_UNIT: u64 = 64;
/// Work on many items costs one extra unit for this many of them. The items are table elements, a
/// function's locals, the values in a new exception, and the steps of the search for its handler.
const VALUES_PER_UNIT: u64 = 8;

// ANCHOR: price
/// Returns the fixed price of an instruction: 1, or 0 for `nop` and those that only mark structure.
pub(crate) fn price(op: &Operator) -> u32 {
    use Operator::{Block, Else, End, Loop, Nop, TryTable};
    u32::from(!matches!(op, Nop | Block(_) | Loop(_) | TryTable(..) | Else | End))
}
// ANCHOR_END: price

/// Returns whether `op` may branch, or a branch may arrive right after it.
pub(crate) fn ends_run(op: &Operator) -> bool {
    use Operator::*;
    matches!(op, Loop(_) | End | If(_) | Else | Br(_) | BrIf(_) | BrTable { .. })
        || matches!(op, BrOnNull(_) | BrOnNonNull(_) | BrOnCast(_) | BrOnCastFail(_))
        || matches!(op, Return | ReturnCall(_) | Throw(_) | ThrowRef | Unreachable)
}

/// Returns the operator whose [`price`] and [`ends_run`] apply to `instruction`. It also opens and
/// closes blocks as `instruction` does, on which the fast engine relies to skip dead code.
pub(crate) fn priced_as(instruction: &Instruction) -> &Operator {
    use LegacyExceptionOp::*;
    match instruction {
        Instruction::Core(op) => op,
        Instruction::LegacyException(Try(_)) => &Operator::Block(BlockType::Empty),
        Instruction::LegacyException(Catch(_) | CatchAll) => &Operator::Else,
        Instruction::LegacyException(Delegate(_)) => &Operator::End,
        Instruction::LegacyException(Rethrow(_)) => &Operator::ThrowRef,
        // An atomic instruction costs one unit, and its run goes on.
        _ => &Operator::Drop,
    }
}

/// Returns the price of a function's parameters and locals, which it pays with its first run.
pub(crate) fn price_of_locals(count: usize) -> u32 {
    price_of_values(count as u64) as u32
}

pub(crate) fn price_of_values(count: u64) -> u64 {
    count / VALUES_PER_UNIT
}

pub(crate) fn price_of_bytes(count: u64) -> u64 {
    count / BYTES_PER_UNIT
}

/// The size of a batch in an interruptible store, and so the most fuel that is burnt between two
/// tests for an interrupt. Only a single charge that is larger gets a larger batch.
pub(crate) const MAX_BATCH: u64 = 50_000;

/// A store's supply of fuel. It is handed out in batches, so that running code counts down a single
/// number for both fuel and interrupts.
pub(crate) struct Fuel {
    /// The fuel that is left in the current batch. The fast engine counts down a copy while it
    /// runs, and writes it back when it stops.
    pub(crate) batch_left: u64,
    /// The fuel that is not in the batch, or `None` if the store has no fuel limit.
    reserve: Option<u64>,
    /// The sum of all batches so far, minus the unused fuel that went back to the reserve.
    /// [`consumed`](Self::consumed) is computed from it, so a charge updates only one count.
    issued: u64,
    /// The store's interrupt flag, or `None` if the store is not interruptible.
    pub(crate) interrupt: Option<InterruptHandle>,
    pub(crate) sampling: Sampling,
    pub(crate) turn: Turn,
    /// The pool from which the reserve is filled, if other threads run at the same time.
    #[cfg(feature = "std")]
    pub(super) pool: Option<PoolShare>,
}

/// The profiler's state, which decides what happens when a batch runs out.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sampling {
    /// No profile is being taken.
    Off,
    /// A profile is being taken, but no engine is running, so there is no stack to sample. A new
    /// batch covers only the charge at hand, so that the next engine to run asks for one at once.
    Idle,
    /// An engine is running. When it needs a new batch, it stops as if it were interrupted.
    Armed,
    /// The engine has stopped for a sample. The number is the cost that it was about to pay.
    Due(u64),
}

impl Fuel {
    /// Returns a supply that is empty if `consume_fuel` is set, and endless otherwise.
    pub(crate) fn new(consume_fuel: bool, interruptible: bool) -> Self {
        Self {
            batch_left: 0,
            reserve: consume_fuel.then_some(0),
            issued: 0,
            interrupt: interruptible.then(InterruptHandle::default),
            sampling: Sampling::Off,
            turn: Turn::ENDLESS,
            #[cfg(feature = "std")]
            pool: None,
        }
    }

    /// Returns all the fuel that is left, or `None` if the store has no fuel limit. It does not
    /// count what other threads have borrowed from the pool.
    pub(crate) fn left(&self) -> Option<u64> {
        #[cfg(feature = "std")]
        if let Some(pool) = &self.pool {
            return self.held().map(|held| held.saturating_add(pool.left()));
        }
        self.held()
    }

    /// Returns the fuel in the batch and the reserve, or `None` if the store has no fuel limit.
    pub(super) fn held(&self) -> Option<u64> {
        self.reserve.map(|reserve| reserve + self.batch_left)
    }

    /// Replaces all the fuel that is left with `fuel`.
    pub(crate) fn set(&mut self, fuel: u64) {
        #[cfg(feature = "std")]
        if let Some(pool) = self.give_back_to_pool() {
            return pool.set(fuel);
        }
        self.hold(fuel);
    }

    /// Replaces the batch and the reserve with `fuel`.
    pub(super) fn hold(&mut self, fuel: u64) {
        self.start_batch(0);
        self.reserve = Some(fuel);
    }

    /// Returns the total fuel that was ever burnt. The count wraps around on overflow.
    pub(crate) fn consumed(&self) -> u64 {
        self.issued.wrapping_sub(self.batch_left)
    }

    /// Puts the rest of the current batch back, and takes a new batch of `size` from the reserve.
    /// If less than `size` is left, in the reserve or in the turn, the batch gets all of that.
    pub(crate) fn start_batch(&mut self, size: u64) {
        let left = self.held();
        let consumed = self.consumed();
        self.batch_left = size.min(left.unwrap_or(u64::MAX)).min(self.turn.fuel_left(consumed));
        self.reserve = left.map(|left| left - self.batch_left);
        self.issued = consumed.wrapping_add(self.batch_left);
    }

    // ANCHOR: charge
    /// Pays all of `cost`, or fails and pays nothing.
    #[inline]
    pub(crate) fn charge(&mut self, cost: u64) -> Result<(), Trap> {
        if cost > self.batch_left {
            self.refill(cost)?;
        }
        self.batch_left -= cost;
        Ok(())
    }
    // ANCHOR_END: charge

    /// Starts a batch that covers `cost`, unless the guest must stop.
    #[cold]
    pub(crate) fn refill(&mut self, cost: u64) -> Result<(), Trap> {
        if self.take_interrupt() {
            return Err(Trap::Interrupted);
        }
        if self.held().is_some_and(|held| held < cost) {
            self.borrow_from_pool(cost)?;
        }
        self.turn.admit(self.consumed(), cost)?;
        match self.sampling {
            Sampling::Off if self.interrupt.is_some() => self.start_batch(cost.max(MAX_BATCH)),
            Sampling::Off => self.start_batch(u64::MAX),
            Sampling::Idle => self.start_batch(cost),
            Sampling::Armed | Sampling::Due(_) => {
                self.sampling = Sampling::Due(cost);
                return Err(Trap::Interrupted);
            }
        }
        Ok(())
    }

    /// Without `std` there is no pool, so a store that holds too little is out of fuel.
    #[cfg(not(feature = "std"))]
    fn borrow_from_pool(&mut self, _cost: u64) -> Result<(), Trap> {
        Err(Trap::OutOfFuel)
    }

    /// Counts one turn point, or ends the turn if it has none left.
    pub(crate) fn pass_turn_point(&mut self) -> Result<(), Trap> {
        let Some(points_left) = self.turn.points_left.checked_sub(1) else {
            return self.refill(NO_POINT_LEFT.into());
        };
        self.turn.points_left = points_left;
        Ok(())
    }

    /// Returns whether an interrupt is pending, and clears it.
    #[inline]
    pub(crate) fn take_interrupt(&self) -> bool {
        self.interrupt.as_ref().is_some_and(InterruptHandle::take)
    }

    /// Ends the batch if an interrupt is pending, so that the next charge notices the interrupt.
    /// Call this after work whose duration fuel does not measure, such as a host call or a garbage
    /// collection.
    #[inline]
    pub(crate) fn end_batch_if_interrupted(&mut self) {
        if self.interrupt.as_ref().is_some_and(InterruptHandle::is_pending) {
            self.start_batch(0);
        }
    }
}
