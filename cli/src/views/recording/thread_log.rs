//! Records where a guest's other threads stand, for the panel of threads in the page of `explain`.
//!
//! A list of all threads in each step would make a recording many times larger. A thread that does
//! not run stays as it is, so the log has only the [`Change`]s, and the player adds them up.

use std::collections::BTreeMap;

use interp::threads::ThreadEvent;
use interp_parser::FuncIdx;
use serde::Serialize;

use crate::views::outlines::Outlines;
use crate::views::threads::Threads;

/// What a thread is doing from some step on, whenever it is not the one that runs.
#[derive(Serialize)]
pub(super) struct Change {
    /// The number of playable steps before the first one to which this applies.
    since: usize,
    thread: u32,
    /// Words such as "waits" or "has ended".
    status: &'static str,
    place: Option<Place>,
}

/// The next instruction of a thread, or the one that it waits in.
#[derive(Serialize)]
struct Place {
    module: usize,
    offset: usize,
    /// The title of the instruction's function.
    func: String,
    instruction: String,
    operands: String,
}

#[derive(Default)]
pub(super) struct ThreadLog {
    threads: Threads,
    /// The status that the log last gave each thread that has not ended.
    logged: BTreeMap<u32, &'static str>,
    changes: Vec<Change>,
}

impl ThreadLog {
    /// Takes note of an `event` of the thread `id`. `since` is the number of the next step, or
    /// `None` if recording has not begun.
    pub(super) fn note(
        &mut self,
        outlines: &Outlines,
        id: u32,
        event: ThreadEvent<'_>,
        since: Option<usize>,
    ) {
        self.threads.note(outlines, id, event);
        if let Some(since) = since {
            self.log(outlines, id, since);
        }
    }

    /// Logs each thread whose status has changed without an event. Call this when recording begins,
    /// and after a `memory.atomic.notify`.
    pub(super) fn catch_up(&mut self, outlines: &Outlines, since: usize) {
        let has_changed = |&id: &u32| self.logged.get(&id) != Some(&self.threads.status(id));
        for id in self.threads.ids().filter(has_changed).collect::<Vec<_>>() {
            self.log(outlines, id, since);
        }
    }

    fn log(&mut self, outlines: &Outlines, id: u32, since: usize) {
        let (thread, status) = (self.threads.get(id), self.threads.status(id));
        let place = thread.and_then(|thread| thread.position.as_ref()).map(|position| {
            let (module, frame) = &position.frames[0];
            Place {
                module: *module,
                offset: frame.module_offset(),
                func: outlines.modules()[*module].title(FuncIdx(frame.func_index())),
                instruction: position.instruction(outlines),
                operands: position.operands.clone(),
            }
        });
        match thread {
            Some(_) => self.logged.insert(id, status),
            None => self.logged.remove(&id),
        };
        self.changes.push(Change { since, thread: id, status, place });
    }

    pub(super) fn into_changes(self) -> Vec<Change> {
        self.changes
    }
}
