//! The price of each instruction, and when it is paid.
//!
//! Fuel is paid ahead for a *run*: straight-line code up to and including the next instruction that
//! may branch or after which a branch may arrive. A run goes on through calls. Runs are defined on
//! the WebAssembly code, so both engines agree on them.

use interp_parser::Operator;

use crate::limits::InterruptHandle;
use crate::values::Trap;

/// Bulk instructions pay one more unit for this many bytes, elements or locals.
const BYTES_PER_UNIT: u64 = 64;
const VALUES_PER_UNIT: u64 = 8;

// ANCHOR: price
/// What an instruction costs whatever its operands are. Mere structure is free.
pub(crate) fn price(op: &Operator) -> u32 {
    use Operator::{Block, Else, End, Loop, Nop, TryTable};
    u32::from(!matches!(op, Nop | Block(_) | Loop(_) | TryTable(..) | Else | End))
}
// ANCHOR_END: price

// ANCHOR: ends_run
pub(crate) fn ends_run(op: &Operator) -> bool {
    use Operator::*;
    matches!(op, Loop(_) | End | If(_) | Else | Br(_) | BrIf(_) | BrTable { .. })
        || matches!(op, BrOnNull(_) | BrOnNonNull(_) | BrOnCast(_) | BrOnCastFail(_))
        || matches!(op, Return | ReturnCall(_) | Throw(_) | ThrowRef | Unreachable)
}
// ANCHOR_END: ends_run

/// What a function pays for its parameters and locals, together with its first run.
pub(crate) fn price_of_locals(count: usize) -> u32 {
    price_of_values(count as u64) as u32
}

pub(crate) fn price_of_values(count: u64) -> u64 {
    count / VALUES_PER_UNIT
}

pub(crate) fn price_of_bytes(count: u64) -> u64 {
    count / BYTES_PER_UNIT
}

/// How much may be burnt between two looks for an interrupt.
pub(crate) const MAX_BATCH: u64 = 50_000;

/// What a store has left. It is handed out in rations, so that running code has one number to count
/// down for both fuel and interrupts.
pub(crate) struct Fuel {
    pub(crate) batch_left: u64,
    /// The rest, or `None` if there is no end to it.
    reserve: Option<u64>,
    /// All the rations so far, less what was taken back.
    issued: u64,
    pub(crate) interrupt: Option<InterruptHandle>,
    pub(crate) sampling: Sampling,
}

/// How a profiler takes part in handing out rations.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sampling {
    Off,
    /// No engine is running, so there is no stack to sample. A ration covers no more than it must.
    Idle,
    /// An engine that needs a ration stops as if it were interrupted.
    Armed,
    /// It has stopped, before this cost.
    Due(u64),
}

impl Fuel {
    pub(crate) fn new(consume_fuel: bool, interruptible: bool) -> Self {
        Self {
            batch_left: 0,
            reserve: consume_fuel.then_some(0),
            issued: 0,
            interrupt: interruptible.then(InterruptHandle::default),
            sampling: Sampling::Off,
        }
    }

    pub(crate) fn left(&self) -> Option<u64> {
        self.reserve.map(|reserve| reserve + self.batch_left)
    }

    pub(crate) fn set(&mut self, fuel: u64) {
        self.start_batch(0);
        self.reserve = Some(fuel);
    }

    /// All that was ever paid. It wraps.
    pub(crate) fn consumed(&self) -> u64 {
        self.issued.wrapping_sub(self.batch_left)
    }

    /// Replaces the ration with one of `size`, or with all that is left.
    pub(crate) fn start_batch(&mut self, size: u64) {
        let (left, consumed) = (self.left(), self.consumed());
        self.batch_left = size.min(left.unwrap_or(u64::MAX));
        self.reserve = left.map(|left| left - self.batch_left);
        self.issued = consumed.wrapping_add(self.batch_left);
    }

    // ANCHOR: charge
    /// Pays all of `cost`, or nothing.
    #[inline]
    pub(crate) fn charge(&mut self, cost: u64) -> Result<(), Trap> {
        if cost > self.batch_left {
            self.refill(cost)?;
        }
        self.batch_left -= cost;
        Ok(())
    }

    /// Hands out a ration that covers `cost`.
    #[cold]
    pub(crate) fn refill(&mut self, cost: u64) -> Result<(), Trap> {
        if self.take_interrupt() {
            return Err(Trap::Interrupted);
        }
        if self.left().is_some_and(|left| left < cost) {
            return Err(Trap::OutOfFuel);
        }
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
    // ANCHOR_END: charge

    #[inline]
    pub(crate) fn take_interrupt(&self) -> bool {
        self.interrupt.as_ref().is_some_and(InterruptHandle::take)
    }

    /// After work that fuel does not measure: lets the next charge find an interrupt that has come.
    #[inline]
    pub(crate) fn end_batch_if_interrupted(&mut self) {
        if self.interrupt.as_ref().is_some_and(InterruptHandle::is_pending) {
            self.start_batch(0);
        }
    }
}
