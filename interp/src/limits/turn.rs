//! Turns: how long a thread runs before a scheduler may choose another.
//!
//! With [`Config::take_turns`](crate::Config::take_turns), the threads of a guest share one OS
//! thread, so that a race comes out the same way on every run. That needs each turn to end at a
//! place that depends only on the guest's code, and not on the time or on the engine. A [`Turn`]
//! has two allowances, and ends when either runs out:
//!
//! - **Fuel** ends the turn of a thread that computes or spins.
//! - **Turn points** are the instructions through which threads affect each other. A turn can end
//!   just before any of them.
//!
//! Fuel alone would not do. It is paid ahead for a whole run of straight-line code, so it could
//! never end a turn between the load and the store of this increment, and would hide the race:
//!
//! ```text
//! i32.const 0       pay 6 for the run       a turn can end here,
//! i32.const 0
//! i32.load          turn point              or here,
//! i32.const 1
//! i32.add
//! i32.store         turn point              or here, and then an update may be lost
//! ```
//!
//! A store's [`Fuel`](super::fuel::Fuel) holds the turn. An engine whose turn is over stops as if
//! it were interrupted, and `api/threads` tells the two apart.

use interp_parser::{Callee, MemIdx, Module, Operator};

#[cfg(feature = "std")]
use super::fuel::Fuel;
use crate::values::Trap;

/// The cost for which an engine asks for fuel when it has no turn point left. No real charge asks
/// for nothing, so the fuel's `refill` can serve both ways of ending a turn.
pub(crate) const NO_POINT_LEFT: u32 = 0;

// ANCHOR: turn_point
/// Returns whether a turn can end just before `op`, because that uses a shared memory, or calls an
/// import, which may use one. Every atomic instruction is a turn point too.
pub(crate) fn is_turn_point(module: &Module, op: &Operator) -> bool {
    use Operator::*;
    let is_shared = |memory: MemIdx| module.memories[memory.index()].is_shared();
    match *op {
        Load(_, arg) | Store(_, arg) | LoadLane { arg, .. } | StoreLane { arg, .. } => {
            is_shared(arg.memory)
        }
        MemorySize(memory) | MemoryGrow(memory) | MemoryFill(memory) => is_shared(memory),
        MemoryInit { memory, .. } => is_shared(memory),
        MemoryCopy { dst, src } => is_shared(dst) || is_shared(src),
        Call(Callee::Direct(func)) | ReturnCall(Callee::Direct(func)) => {
            module.body_index(func).is_none()
        }
        _ => false,
    }
}
// ANCHOR_END: turn_point

/// What is left of the running thread's turn. Fuel is counted as the total that the store has
/// consumed.
pub(crate) struct Turn {
    /// The turn points that may still be passed.
    pub(crate) points_left: u64,
    started_at: u64,
    /// How much fuel the turn may consume, or `None` if it never ends.
    fuel: Option<u64>,
    /// Whether the engine has stopped because this turn is over.
    pub(crate) is_over: bool,
}

impl Turn {
    /// The turn of a store that has no scheduler.
    pub(crate) const ENDLESS: Self =
        Self { points_left: u64::MAX, started_at: 0, fuel: None, is_over: false };

    /// Returns how much more fuel the turn may consume.
    pub(super) fn fuel_left(&self, consumed: u64) -> u64 {
        let used = consumed.wrapping_sub(self.started_at);
        self.fuel.map_or(u64::MAX, |fuel| fuel.saturating_sub(used))
    }

    /// Ends the turn unless it covers a charge of `cost`.
    pub(super) fn admit(&mut self, consumed: u64, cost: u64) -> Result<(), Trap> {
        if consumed == self.started_at {
            self.fuel = self.fuel.map(|fuel| fuel.max(cost));
        }
        self.is_over = cost == NO_POINT_LEFT.into() || cost > self.fuel_left(consumed);
        if self.is_over { Err(Trap::Interrupted) } else { Ok(()) }
    }
}

#[cfg(feature = "std")]
impl Fuel {
    /// Starts a turn. It covers at least one turn point and one charge, so that the thread makes
    /// progress.
    pub(crate) fn begin_turn(&mut self, fuel: u64, points: u64) {
        self.start_batch(0);
        let (points_left, started_at) = (points.max(1), self.consumed());
        self.turn = Turn { points_left, started_at, fuel: Some(fuel), is_over: false };
    }
}
