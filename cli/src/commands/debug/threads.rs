//! The debugger's account of a guest's threads: the command `threads`, and the line that announces
//! a stop in another thread than the last.
//!
//! ```text
//! (debug) threads
//!    thread 0 waits: _start (func 3) at offset 0x9c
//!       memory.atomic.wait32, with [4 0 -1]
//! => thread 1 runs: count (func 1) at offset 0x71
//!       i32.store, with [0 1]
//!    thread 2 has not started
//! ```

use std::collections::BTreeSet;

use interp::MachineView;
use interp::threads::{Pause, ThreadEvent};

use super::viewer::backtrace;
use crate::views::outlines::Outlines;
use crate::views::threads::{Position, Threads};

#[derive(Default)]
pub(super) struct ThreadList {
    threads: Threads,
    /// The thread in which the guest has stopped last.
    last_stopped: Option<u32>,
    /// Whether the debugger has seen the running thread begin an instruction, but not finish it.
    is_in_instruction: bool,
    /// The threads that will begin their instruction a second time. An instruction such as
    /// `memory.fill` does so if its thread's turn was too short to pay for it.
    retrying: BTreeSet<u32>,
    /// Whether every thread waits for ever, so that none runs.
    pub(super) is_deadlocked: bool,
}

impl ThreadList {
    /// Notes that `thread` begins an instruction. Returns whether it has begun that one before.
    pub(super) fn begin_instruction(&mut self, thread: Option<u32>) -> bool {
        self.is_in_instruction = true;
        thread.is_some_and(|thread| self.retrying.remove(&thread))
    }

    pub(super) fn finish_instruction(&mut self) {
        self.is_in_instruction = false;
    }

    pub(super) fn note(&mut self, outlines: &Outlines, id: u32, event: ThreadEvent<'_>) {
        if let ThreadEvent::Paused(pause, machine) = event {
            // A call is unfinished too when the turn ends at the start of its callee.
            let is_at_start = machine.is_none_or(|machine| machine.frame().is_at_start());
            if self.is_in_instruction && matches!(pause, Pause::TurnOver) && !is_at_start {
                self.retrying.insert(id);
            }
            self.finish_instruction();
        }
        self.threads.note(outlines, id, event);
    }

    /// Notes that the guest has stopped in `thread`. If its last stop was in another thread, returns
    /// a line that says so, and what has become of that other thread.
    pub(super) fn note_stop(&mut self, thread: Option<u32>) -> Option<String> {
        let thread = thread?;
        let last = self.last_stopped.replace(thread).filter(|&last| last != thread)?;
        Some(format!("Switching to thread {thread}; thread {last} {}.", self.threads.status(last)))
    }

    /// Answers `threads`: with a list of all threads, or with the calls of the `chosen` one.
    /// `machine` shows the thread that has stopped.
    pub(super) fn show(
        &self,
        outlines: &Outlines,
        machine: &MachineView<'_>,
        chosen: Option<u64>,
    ) -> Result<String, String> {
        let Some(stopped) = machine.thread() else { return Ok("The guest has no threads.".into()) };
        let here = Position::of(outlines, machine);
        let describe = |id| {
            let position = match id == stopped {
                true => Some(&here),
                false => self.threads.get(id).and_then(|thread| thread.position.as_ref()),
            };
            let runs = id == stopped && !self.is_deadlocked;
            let status = if runs { "runs" } else { self.threads.status(id) };
            let head = format!("{:2} thread {id} {status}", if id == stopped { "=>" } else { "" });
            let Some(position) = position else { return head + "\n" };
            let (module, frame) = &position.frames[0];
            format!(
                "{head}: {}\n      {}, with {}\n{}",
                outlines.modules()[*module].qualify(frame),
                position.instruction(outlines),
                position.operands,
                if chosen.is_some() {
                    backtrace(outlines, position, |_| String::new())
                } else {
                    String::new()
                }
            )
        };
        let mut ids = BTreeSet::from_iter(self.threads.ids().chain([stopped])).into_iter();
        match chosen {
            None => Ok(ids.map(describe).collect()),
            Some(chosen) => {
                let id = ids.find(|&id| u64::from(id) == chosen);
                id.map(describe).ok_or(format!("there is no thread {chosen}"))
            }
        }
    }
}
