//! `--trace-steps`: prints a line on stderr for each instruction, with the operand stack after it.
//!
//! ```text
//!         add (func 0), locals [2 3]
//! 0x0023  local.get 0                      [2]
//! 0x0025  local.get 1                      [2 3]
//! 0x0027  i32.add                          [5]
//! ```
//!
//! A heading starts each call. Below it, each line has an instruction's offset in the module, its
//! text, and the stack from which instructions pop their inputs and onto which they push results.
//!
//! If the guest has threads, each line starts with the one that runs. An instruction in which a
//! thread waits gets two lines, as a call does, with the other threads' lines between them.
//!
//! In a component, each step of the canonical ABI gets a line with `canon` in place of an offset.
//!
//! [`TraceSteps`] is the `Tool` that a run is given. It installs a [`Tracer`] as the store's
//! `Observer`, which is called around each instruction with a view of the guest's state. Only the
//! *reference engine*, the plainer of the runtime's two interpreters, calls an observer.

use std::fmt::Display;
use std::io::{self, Write};

use interp::component::CanonEvent;
use interp::threads::{Pause, ThreadEvent};
use interp::{Config, EngineKind, Error, MachineView, Observer, Store, Trap};
use interp_wasi::WasiCtx;

use super::Tool;
use super::canon::{self, WaitingCalls};
use crate::guest::program::Program;
use crate::policy::Policy;
use crate::process::Failure;
use crate::text::{Palette, indent, stack};
use crate::views::outlines::{Outlines, instance_note};

pub(crate) struct TraceSteps;

impl Tool for TraceSteps {
    fn configure(&self, config: &mut Config) {
        config.engine(EngineKind::Reference);
    }

    fn attach(
        &mut self,
        store: &mut Store<WasiCtx>,
        program: &Program,
        _: &Policy,
    ) -> Result<(), Failure> {
        let outlines = program.outlines();
        let palette = Palette::of(&io::stderr());
        let waiting = WaitingCalls::default();
        Ok(store.set_observer(Tracer { outlines, palette, waiting, error: None })?)
    }
}

struct Tracer {
    /// The names of the functions and instructions of each module.
    outlines: Outlines,
    palette: Palette,
    waiting: WaitingCalls,
    /// The error of the last write. Only `before` can stop the guest, so the error waits here.
    error: Option<io::Error>,
}

impl Tracer {
    /// Writes a whole line at once, so that the guest's own output cannot land in the middle of it.
    fn write(&mut self, thread: Option<u32>, line: String) {
        let line = match thread {
            Some(thread) => format!("thread {thread:<2} {line}\n"),
            None => line + "\n",
        };
        self.error = io::stderr().write_all(line.as_bytes()).err();
    }

    /// Prints the current instruction with its `result`, indented by the depth of the call stack.
    fn step(&mut self, machine: &MachineView<'_>, result: impl Display) {
        let frame = machine.frame();
        let (module, func) = self.outlines.func_of(&frame);
        let offset = frame.module_offset();
        let text = module.outline.instruction_at(module.binary(), func, offset);
        let text = [indent(machine.depth()), &text].concat();
        let offset = self.palette.faint(format!("{offset:#06x}"));
        self.write(machine.thread(), format!("{offset}  {text:32} {result}"));
    }
}

impl<T> Observer<T> for Tracer {
    fn before(&mut self, _: &mut T, machine: &MachineView<'_>) -> Result<(), Error> {
        self.waiting.before(machine);
        let frame = machine.frame();
        if frame.is_at_start() {
            let (module, func) = self.outlines.func_of(&frame);
            let title = self.palette.heading(module.title(func) + &instance_note(machine, &frame));
            let locals = stack(frame.locals().map(|(_, value)| value).collect::<Vec<_>>().iter());
            let heading = format!("{:8}{}{title}, locals {locals}", "", indent(machine.depth()));
            self.write(machine.thread(), heading);
        }
        // For a call, `after` runs only when the callee has returned. So the call gets a first line
        // here.
        if frame.instruction_name().starts_with("call") {
            self.step(machine, "...");
        }
        // Stop the guest if stderr is closed, as it is after `| head`. Nobody would see the rest.
        self.error.take().map_or(Ok(()), |error| Err(Error::host(error)))
    }

    fn after(&mut self, _: &mut T, machine: &MachineView<'_>) {
        self.waiting.after(machine);
        self.step(machine, self.palette.value(stack(machine.frame().operands())));
    }

    fn canon_event(&mut self, _: &mut T, event: CanonEvent<'_>) {
        let (label, line) = (self.palette.faint("canon"), canon::line(event));
        self.write(None, format!("{label}   {}{line}", indent(self.waiting.0)));
    }

    /// Takes the place of `after` when an instruction fails, as a division by zero does.
    fn trapped(&mut self, _: &mut T, machine: &MachineView<'_>, trap: Trap) {
        self.step(machine, self.palette.error(format!("trap: {trap}")));
    }

    fn thread_event(&mut self, thread: u32, event: ThreadEvent<'_>) {
        match event {
            ThreadEvent::Paused(Pause::Wait(_), Some(machine)) => self.step(&machine, "..."),
            ThreadEvent::Ended => self.write(Some(thread), "ends".into()),
            ThreadEvent::Spawned | ThreadEvent::Paused(..) => {}
        }
    }
}
