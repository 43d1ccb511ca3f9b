//! Decides where a `step`, `next` or `finish` ends.
//!
//! A *depth* counts the calls below the running one. `next` ends at the first instruction that is
//! no deeper than where it began, and `finish` at the first that is less deep.
//!
//! Between components that is not enough, because the canonical ABI calls several functions at the
//! same depth: `realloc` for the arguments, the callee, `realloc` for the result, and `post-return`.
//! Both motions pass over a `realloc` or a `post-return` that begins on their way. So they lead from
//! the arguments' `realloc` to the callee, and from the callee back to its caller.

use interp::MachineView;
use interp::component::CanonEvent;

use super::command_parser::Motion;

/// A `step`, `next` or `finish` that is in progress.
pub(super) struct ActiveMotion {
    pub(super) motion: Motion,
    /// The thread in which the motion started, if the guest has threads.
    pub(super) thread: Option<u32>,
    /// The depth in the call stack at which the motion started.
    depth: usize,
    /// How many times the motion is still to be made, as after `step 5`.
    count: u64,
    occupant: Occupant,
    /// Whether the motion began at the call of an import that has not reached the canonical ABI yet.
    /// Compilers lead most imports through a *shim*, a core function that only passes the call on.
    may_enter_shim: bool,
}

/// The function that runs at a motion's depth.
#[derive(PartialEq)]
enum Occupant {
    /// The function in which the motion started, or one that it has reached by a tail call.
    Original,
    /// A `realloc` or a `post-return`.
    Helper,
    /// The callee of a call between components.
    Callee,
}

impl ActiveMotion {
    /// The motion that stops the guest before the next instruction of any thread.
    pub(super) const ONE_STEP: Self = Self {
        motion: Motion::Step,
        thread: None,
        depth: 0,
        count: 1,
        occupant: Occupant::Original,
        may_enter_shim: false,
    };

    /// Starts a motion from the frame at `depth` of the stopped guest.
    pub(super) fn new(motion: Motion, machine: &MachineView<'_>, depth: usize, count: u64) -> Self {
        let (thread, may_enter_shim) = (machine.thread(), machine.called_import().is_some());
        Self { motion, thread, depth, count, occupant: Occupant::Original, may_enter_shim }
    }

    /// Called before each instruction. Returns whether to stop there. `is_retry` says that the
    /// thread had come to this instruction in an earlier turn.
    pub(super) fn has_arrived(&mut self, machine: &MachineView<'_>, is_retry: bool) -> bool {
        let depth = machine.depth();
        let is_there = match self.motion {
            Motion::Step => true,
            _ if machine.thread() != self.thread || is_retry => false,
            _ if depth != self.depth => depth < self.depth,
            Motion::Next => self.occupant != Occupant::Helper,
            Motion::Finish => self.occupant == Occupant::Callee,
        };
        if is_there {
            *self = Self::new(self.motion, machine, depth, self.count - 1);
        }
        self.count == 0
    }

    /// Takes note of an event of a call whose core functions run at `depth`. Returns whether the
    /// user should hear of it, which is not so if it lies within a call that the motion passes over.
    pub(super) fn passes(&mut self, event: CanonEvent<'_>, depth: usize) -> bool {
        if depth == self.depth {
            self.occupant = match event {
                CanonEvent::Realloc { .. } | CanonEvent::PostReturn { .. } => Occupant::Helper,
                _ => Occupant::Callee,
            };
        }
        self.may_enter_shim &= depth > self.depth + 1;
        match self.motion {
            Motion::Step => true,
            Motion::Next => depth <= self.depth + 1 + usize::from(self.may_enter_shim),
            Motion::Finish => depth <= self.depth,
        }
    }
}
