//! Keeps track of a guest's threads, so that a tool can say where each one stands.
//!
//! Under a tool the threads take turns, and the tool's observer can look only at the one that runs.
//! But the runtime sends a `ThreadEvent` whenever a thread begins, pauses or ends. [`Threads`] takes
//! a [`Position`] from each pause, which stays true until that thread runs again.

use std::collections::BTreeMap;

use interp::threads::{Pause, ThreadEvent, Wait};
use interp::{FrameInfo, MachineView};
use interp_parser::FuncIdx;

use super::outlines::Outlines;
use crate::text::stack;

/// The most calls that a [`Position`] keeps, and so the most that a backtrace shows.
const MAX_FRAMES: usize = 100;

/// The threads that have paused or have been spawned, and have not ended, by their ids.
#[derive(Default)]
pub(crate) struct Threads(BTreeMap<u32, Thread>);

/// A thread, as it was when it last paused.
pub(crate) struct Thread {
    state: State,
    /// `None` if the thread has no call in progress, as before its first turn.
    pub(crate) position: Option<Position>,
}

enum State {
    New,
    TurnOver,
    /// The thread is in a `memory.atomic.wait`.
    Waiting(Wait),
    /// The thread is in a WASI call that sleeps, or that waits for input.
    InCall,
}

/// Where a thread stands: at its next instruction, or at the one that it waits in.
pub(crate) struct Position {
    /// The calls in progress, innermost first, each with the index of its module in [`Outlines`].
    pub(crate) frames: Vec<(usize, FrameInfo)>,
    /// The number of further calls, for which `frames` has no room.
    pub(crate) omitted: usize,
    /// The operands of the innermost call, as in `[0 1]`.
    pub(crate) operands: String,
}

impl Threads {
    pub(crate) fn note(&mut self, outlines: &Outlines, id: u32, event: ThreadEvent<'_>) {
        let (state, machine) = match event {
            ThreadEvent::Spawned => (State::New, None),
            ThreadEvent::Paused(Pause::TurnOver, machine) => (State::TurnOver, machine),
            ThreadEvent::Paused(Pause::Wait(wait), machine) => {
                (State::Waiting(wait.clone()), machine)
            }
            ThreadEvent::Paused(Pause::Host(_), machine) => (State::InCall, machine),
            ThreadEvent::Ended => return drop(self.0.remove(&id)),
        };
        let position = machine.map(|machine| Position::of(outlines, &machine));
        self.0.insert(id, Thread { state, position });
    }

    pub(crate) fn get(&self, id: u32) -> Option<&Thread> {
        self.0.get(&id)
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = u32> {
        self.0.keys().copied()
    }

    /// Says what the thread `id`, which is not running, is doing. The words complete a sentence
    /// such as "thread 1 waits".
    pub(crate) fn status(&self, id: u32) -> &'static str {
        match self.get(id).map(|thread| &thread.state) {
            Some(State::New) => "has not started",
            Some(State::TurnOver) => "is ready",
            Some(State::Waiting(wait)) if wait.is_notified() => "has been notified",
            Some(State::Waiting(wait)) if wait.timeout.is_some() => "waits with a timeout",
            Some(State::Waiting(_)) => "waits",
            Some(State::InCall) => "waits for WASI",
            None => "has ended",
        }
    }
}

impl Position {
    /// Returns the position of the thread that `machine` shows.
    pub(crate) fn of(outlines: &Outlines, machine: &MachineView<'_>) -> Self {
        let frames = machine.frames().take(MAX_FRAMES);
        Self {
            frames: frames.map(|frame| (outlines.module_index_of(&frame), frame.info())).collect(),
            omitted: (machine.depth() + 1).saturating_sub(MAX_FRAMES),
            operands: stack(machine.frame().operands()),
        }
    }

    /// Returns the text of the instruction, as in `i32.store offset=4`.
    pub(crate) fn instruction(&self, outlines: &Outlines) -> String {
        let (module, frame) = &self.frames[0];
        let module = &outlines.modules()[*module];
        let func = FuncIdx(frame.func_index());
        module.outline.instruction_at(module.binary(), func, frame.module_offset())
    }
}
