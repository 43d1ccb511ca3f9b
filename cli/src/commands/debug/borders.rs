//! Remembers where the call stack passes from one component into another, for `backtrace`.
//!
//! At such a *border*, the caller has not called the core function above it. The canonical ABI has,
//! as the callee of a call, or as the `realloc` or the `post-return` that this call needs:
//!
//! ```text
//!    0: Greeter:realloc (func 0) at offset 0x52
//!       as the realloc for greet("Ada")
//!    1: Main:run (func 1) at offset 0x6b
//!       as the callee of run()
//! ```

use interp::MachineView;
use interp::component::CanonEvent;

use crate::tools::canon::{self, WaitingCalls};

const CALLEE: &str = "the callee of";

#[derive(Default)]
pub(super) struct Borders {
    waiting: WaitingCalls,
    /// The calls between components that are in progress, outermost first.
    calls: Vec<Call>,
}

struct Call {
    /// The depth of the frame above the border. Tail calls can give several calls the same.
    depth: usize,
    /// The function's name and its arguments.
    text: String,
    /// What the frame above the border does for this call.
    role: &'static str,
    has_returned: bool,
}

impl Borders {
    pub(super) fn before(&mut self, machine: &MachineView<'_>) {
        self.waiting.before(machine);
    }

    pub(super) fn after(&mut self, machine: &MachineView<'_>) {
        self.waiting.after(machine);
        // Any call that this frame has made is over.
        self.calls.truncate(self.calls.partition_point(|call| call.depth <= machine.depth()));
    }

    /// Takes note of an event, and returns the depth of the core functions that its call runs.
    pub(super) fn note(&mut self, event: CanonEvent<'_>) -> usize {
        let depth = self.waiting.0;
        // No event ends a call. One that has returned is over when another begins or returns.
        if let CanonEvent::Call { .. } | CanonEvent::Return { .. } = event {
            self.calls.pop_if(|call| call.has_returned);
        }
        match (event, self.calls.last_mut()) {
            (CanonEvent::Call { name, args, .. }, _) => {
                let text = canon::call(name, args);
                self.calls.push(Call { depth, text, role: CALLEE, has_returned: false });
            }
            (CanonEvent::Realloc { .. }, Some(call)) => call.role = "the realloc for",
            (CanonEvent::Stored(_), Some(call)) => call.role = CALLEE,
            (CanonEvent::Return { .. }, Some(call)) => call.has_returned = true,
            (CanonEvent::PostReturn { .. }, Some(call)) => call.role = "the post-return of",
            _ => {}
        }
        depth
    }

    /// Says why the frame at `depth` was called, if it lies just above a border.
    pub(super) fn describe(&self, depth: usize) -> Option<String> {
        let call = self.calls.iter().rfind(|call| call.depth == depth)?;
        Some(format!("as {} {}", call.role, call.text))
    }
}
