//! `--trace-steps`: a line on stderr for each instruction, with the operands after it.

use std::fmt::Display;
use std::io::{self, Write};

use interp::{Config, EngineKind, Error, MachineView, Observer, Store, Trap};
use interp_wasi::WasiCtx;

use super::Tool;
use super::outlines::Outlines;
use crate::guest::program::Program;
use crate::policy::Policy;
use crate::process::Failure;
use crate::text::{Palette, indent, stack};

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
        let (outlines, palette) = (Outlines::new(program), Palette::of(&io::stderr()));
        Ok(store.set_observer(Tracer { outlines, palette, error: None })?)
    }
}

struct Tracer {
    outlines: Outlines,
    palette: Palette,
    error: Option<io::Error>,
}

impl Tracer {
    /// One write a line, so that the guest's own output stands in the right place.
    fn write(&mut self, line: String) {
        self.error = io::stderr().write_all((line + "\n").as_bytes()).err();
    }

    fn step(&mut self, machine: &MachineView<'_>, result: impl Display) {
        let frame = machine.frame();
        let ((module, func), offset) = (self.outlines.func_of(&frame), frame.module_offset());
        let text = module.outline.instruction_at(module.binary(), func, offset);
        let text = [indent(machine.depth()), &text].concat();
        self.write(format!("{}  {text:32} {result}", self.palette.faint(format!("{offset:#06x}"))));
    }
}

impl<T> Observer<T> for Tracer {
    fn before(&mut self, _: &mut T, machine: &MachineView<'_>) -> Result<(), Error> {
        let frame = machine.frame();
        if frame.is_at_start() {
            let (module, func) = self.outlines.func_of(&frame);
            let title = self.palette.heading(module.title(func));
            let locals = stack(frame.locals().map(|(_, value)| value).collect::<Vec<_>>().iter());
            self.write(format!("{:8}{}{title}, locals {locals}", "", indent(machine.depth())));
        }
        if frame.instruction_name().starts_with("call") {
            self.step(machine, "...");
        }
        // As after `| head`: nobody would see the rest.
        self.error.take().map_or(Ok(()), |error| Err(Error::host(error)))
    }

    fn after(&mut self, _: &mut T, machine: &MachineView<'_>) {
        self.step(machine, self.palette.value(stack(machine.frame().operands())));
    }

    fn trapped(&mut self, _: &mut T, machine: &MachineView<'_>, trap: Trap) {
        self.step(machine, self.palette.error(format!("trap: {trap}")));
    }
}
