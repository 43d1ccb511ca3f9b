//! [`Dice`]: the choices that a seed makes for threads that take turns.
//!
//! Short turns find races, because they often end between two accesses that belong together. Long
//! turns are fast, and find the races in which one thread gets far ahead. So the length of a turn is
//! chosen in two steps: first an order of magnitude, and then a length within it. A turn of 1 or 2
//! turn points is then as likely as one of thousands.
//!
//! The largest magnitude starts low after each spawn, and rises as the turns go by. A tiny program
//! is over within its first turns, and would otherwise seldom be interleaved at all.

use interp::threads::Turn;

use crate::system::deterministic::SeededRandom;

/// The longest turn has 2 to the power of this many turn points.
const MAX_MAGNITUDE: u32 = 14;

/// A turn may burn this much more fuel than it has turn points, so that either can end it.
const FUEL_PER_POINT: u64 = 32;

pub(super) struct Dice {
    random: SeededRandom,
    /// The number of turns since the last spawn.
    turns: u64,
}

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        // The guest's own random numbers come from `seed` itself, and must not predict its turns.
        Self { random: SeededRandom(!seed), turns: 0 }
    }

    /// Returns a number below `bound`.
    pub(super) fn below(&mut self, bound: u64) -> u64 {
        self.random.next_u64() % bound
    }

    pub(super) fn note_spawn(&mut self) {
        self.turns = 0;
    }

    // ANCHOR: turn_length
    /// Chooses the length of the next turn.
    pub(super) fn turn(&mut self) -> Turn {
        self.turns += 1;
        let max_magnitude = (self.turns.ilog2() + 3).min(MAX_MAGNITUDE);
        let max_points = 1 << self.below(u64::from(max_magnitude) + 1);
        Turn {
            points: 1 + self.below(max_points),
            fuel: 1 + self.below(max_points * FUEL_PER_POINT),
        }
    }
    // ANCHOR_END: turn_length
}
