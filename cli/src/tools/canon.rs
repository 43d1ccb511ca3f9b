//! Puts the steps of the *canonical ABI* into words, for `--trace-steps`, `debug` and `explain`.
//!
//! Components share no memory. So when one calls another, the runtime *lifts* the arguments out of
//! the caller's memory and *lowers* them into the callee's, and the result goes the other way. No
//! instruction does that work, and an observer gets a `CanonEvent` for each part of it:
//!
//! ```text
//! load a string from 0x10: 41 64 61
//! call greet("Ada")
//! realloc(0, 0, 1, 3) for a string in UTF-8
//! store a string in UTF-8 at 0x400: 41 64 61
//! return 3 from greet
//! ```

use std::fmt::Display;

use interp::MachineView;
use interp::component::{CanonEvent, MemoryBlock};
use interp_parser::Printable;

use crate::text::hex;

/// How many bytes of a block a line shows.
const MAX_BYTES: usize = 16;

/// Counts the calls of core functions that wait during an event, which the event does not tell.
#[derive(Default)]
pub(crate) struct WaitingCalls(pub(crate) usize);

impl WaitingCalls {
    /// If an event comes next, the instruction that is about to run is a call, and will wait.
    pub(crate) fn before(&mut self, machine: &MachineView<'_>) {
        self.0 = machine.depth() + 1;
    }

    /// If an event comes next, the instruction has ended its function, by a return or a tail call.
    pub(crate) fn after(&mut self, machine: &MachineView<'_>) {
        self.0 = machine.depth();
    }
}

/// Describes an event in one line of bounded length, which is safe to print at a terminal.
pub(crate) fn line(event: CanonEvent<'_>) -> String {
    match event {
        CanonEvent::Loaded(block) => format!("load {} from {}", block.what, place(block)),
        CanonEvent::Call { name, args, is_host, .. } => {
            format!("call {}{}", call(name, args), if is_host { " in the host" } else { "" })
        }
        CanonEvent::Realloc { what, old_pointer, old_size, alignment, new_size, .. } => {
            format!("realloc({old_pointer}, {old_size}, {alignment}, {new_size}) for {what}")
        }
        CanonEvent::Stored(block) => format!("store {} at {}", block.what, place(block)),
        CanonEvent::Return { name, result: Some(result), .. } => {
            format!("return {} from {}", Printable(result), Printable(name))
        }
        CanonEvent::Return { name, .. } => format!("return from {}", Printable(name)),
        CanonEvent::PostReturn { name, .. } => format!("post-return of {}", Printable(name)),
        CanonEvent::Trap { message, .. } => format!("trap: {}", Printable(message)),
        _ => "a step of the canonical ABI".into(),
    }
}

/// Tells a student what an event does, and why. `receiver` is "callee" while the arguments are on
/// their way, and "caller" for the result.
pub(crate) fn reason(event: CanonEvent<'_>, receiver: &str) -> String {
    match event {
        CanonEvent::Loaded(MemoryBlock { what, range, .. }) => format!(
            "Core code can pass only numbers, so it has passed the address of {what}. That address \
             means nothing outside this memory, so the runtime checks the {} there, and reads the \
             value out. This is called lifting.",
            bytes(range.len())
        ),
        CanonEvent::Call { is_host: true, .. } => "The arguments have been lifted into values that \
            belong to no memory. The callee is a function of the host, which takes them as they are."
            .into(),
        CanonEvent::Call { .. } => "The arguments are values that belong to no memory. Next the \
            runtime lowers them: it turns them into numbers for the callee's core function, and \
            copies any string or list into the callee's memory."
            .into(),
        CanonEvent::Realloc { what, old_pointer: 0, old_size: 0, alignment, new_size, .. } => {
            format!(
                "The runtime needs room for {what}, and only the {receiver} knows which parts of \
                 its memory are free. So the runtime calls the {receiver}'s realloc, and asks for \
                 a new block of {} with an alignment of {alignment}.",
                bytes(new_size as usize)
            )
        }
        CanonEvent::Realloc { old_pointer, old_size, new_size, .. } => format!(
            "The string's size in the {receiver}'s encoding was not known in advance. So the \
             runtime asks realloc to change the block at {old_pointer:#x} from {} to {new_size}.",
            bytes(old_size as usize)
        ),
        CanonEvent::Stored(MemoryBlock { what, range, .. }) => format!(
            "The runtime has written {what} into the {receiver}'s memory: {} at {:#x}, in room that \
             the {receiver} has chosen. The {receiver} has a copy of its own, and never sees the \
             original.",
            bytes(range.len()),
            range.start
        ),
        CanonEvent::Return { result: Some(_), .. } => "The callee is done, and its result is a \
            value that belongs to no memory. The host takes such a value as it is. For a component, \
            the runtime lowers it."
            .into(),
        CanonEvent::Return { .. } => "The callee is done, and has no result to pass back.".into(),
        CanonEvent::PostReturn { .. } => "The callee could not free its result before it returned, \
            because the runtime had yet to read it. The caller has its copy, so the runtime calls \
            the callee's post-return function, which can clean up."
            .into(),
        CanonEvent::Trap { .. } => "The runtime trusts no component, and checks each address, length \
            and handle that it is given. A check has failed, so the call ends here."
            .into(),
        _ => String::new(),
    }
}

fn bytes(count: usize) -> String {
    format!("{count} {}", if count == 1 { "byte" } else { "bytes" })
}

/// Writes a call as in `greet("Ada")`.
pub(crate) fn call(name: &str, args: &dyn Display) -> String {
    format!("{}{}", Printable(name), Printable(args))
}

/// Writes a block's address and its first bytes.
fn place(MemoryBlock { range, memory, .. }: MemoryBlock<'_>) -> String {
    let bytes = match &memory[range.clone()] {
        [] => "no bytes".into(),
        all if all.len() <= MAX_BYTES => hex(all),
        all => format!("{} ... ({} bytes)", hex(&all[..MAX_BYTES]), all.len()),
    };
    format!("{:#x}: {bytes}", range.start)
}
