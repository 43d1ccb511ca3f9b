//! `interp debug`: an observer that stops, and asks what to do.

mod breakpoints;
mod command;
mod prompt;
mod show;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use clap::Args;
use interp::{Config, EngineKind, Error, MachineView, Module, Observer, Store, Trap};
use interp_wasi::WasiCtx;

use self::breakpoints::Breakpoints;
use self::command::{Command, Motion};
use self::prompt::Prompt;
use self::show::Viewer;
use super::Tool;
use crate::outline::Outline;
use crate::policy::Policy;
use crate::report::{Failure, say};
use crate::style::Palette;

#[derive(Args)]
#[group(skip)]
pub(crate) struct Debug {
    /// Take the commands from a file, and quit at its end
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
}

/// The error with which the debugger stops the guest.
#[derive(Debug, thiserror::Error)]
enum Quit {
    #[error("the debugger has quit")]
    Asked,
    #[error("{0}")]
    WrongScript(String),
}

impl Tool for Debug {
    fn configure(&self, config: &mut Config) {
        config.engine(EngineKind::Reference);
    }

    fn is_interactive(&self) -> bool {
        true
    }

    fn attach(
        &mut self,
        store: &mut Store<WasiCtx>,
        module: &Module,
        _: &Policy,
    ) -> Result<(), Failure> {
        let (prompt, interrupt) = (Prompt::new(self.script.as_deref())?, Arc::default());
        if prompt.is_interactive() {
            // A second Ctrl-C ends a guest that waits in a call, where the first is not seen.
            use signal_hook::{consts::SIGINT, flag};
            flag::register_conditional_default(SIGINT, Arc::clone(&interrupt))?;
            flag::register(SIGINT, Arc::clone(&interrupt))?;
            say("Type `help` for the commands.");
        }
        Ok(store.set_observer(Debugger {
            outline: Outline::of(module),
            palette: Palette::of(&io::stderr()),
            breakpoints: Breakpoints::default(),
            going: Some(Going { motion: Motion::Step, depth: 0, count: 1 }),
            prompt,
            interrupt,
        })?)
    }

    fn finish(
        &mut self,
        _: &mut Store<WasiCtx>,
        outcome: Result<(), Failure>,
    ) -> Result<(), Failure> {
        match &outcome {
            Ok(()) => say("The guest has returned."),
            Err(Failure::Exit(status)) => {
                say(format_args!("The guest has exited with status {status}."))
            }
            Err(Failure::Trap(error)) => match error.downcast_ref() {
                Some(Quit::Asked) => return Ok(()),
                Some(Quit::WrongScript(message)) => return Err(Failure::Usage(message.clone())),
                None => {}
            },
            Err(_) => {}
        }
        outcome
    }
}

struct Debugger {
    outline: Outline,
    palette: Palette,
    prompt: Prompt,
    breakpoints: Breakpoints,
    /// Nothing while it runs up to a breakpoint.
    going: Option<Going>,
    interrupt: Arc<AtomicBool>,
}

/// A motion that is under way.
struct Going {
    motion: Motion,
    /// Of the frame in which it started.
    depth: usize,
    /// How often it is still to be made.
    count: u64,
}

impl Going {
    fn has_arrived(&mut self, depth: usize) -> bool {
        let is_there = match self.motion {
            Motion::Step => true,
            Motion::Next => depth <= self.depth,
            Motion::Finish => depth < self.depth,
        };
        if is_there {
            (self.depth, self.count) = (depth, self.count - 1);
        }
        self.count == 0
    }
}

impl Observer<WasiCtx> for Debugger {
    fn before(&mut self, ctx: &mut WasiCtx, machine: &MachineView<'_>) -> Result<(), Error> {
        if let Some(number) = self.breakpoints.hit(machine) {
            say(format_args!("Breakpoint {number}."));
        } else if self.interrupt.load(Relaxed) {
            say("Interrupted.");
        } else if !self.going.as_mut().is_some_and(|going| going.has_arrived(machine.depth())) {
            return Ok(());
        }
        self.converse(ctx, machine).map_err(Error::host)
    }

    fn trapped(&mut self, ctx: &mut WasiCtx, machine: &MachineView<'_>, trap: Trap) {
        say(self.palette.fault(format_args!("Trap: {trap}. The guest cannot go on.")));
        // Whichever way the talk ends, so does the run, and with the trap.
        if let Err(Quit::WrongScript(message)) = self.converse(ctx, machine) {
            say(message);
        }
    }
}

impl Debugger {
    /// Takes commands until one lets the guest go on.
    fn converse(&mut self, ctx: &WasiCtx, machine: &MachineView<'_>) -> Result<(), Quit> {
        let Self { outline, palette, prompt, breakpoints, going, interrupt } = self;
        let mut viewer = Viewer { outline, palette: *palette, machine, selected: 0 };
        say(viewer.place());
        *going = loop {
            let Some(line) = prompt.read() else { return Err(Quit::Asked) };
            let answer = match line.parse() {
                Ok(Command::Continue) => break None,
                Ok(Command::Go(motion, count)) => {
                    break Some(Going { motion, depth: machine.depth() - viewer.selected, count });
                }
                Ok(Command::Quit) => return Err(Quit::Asked),
                Ok(Command::Help) => Ok(command::help()),
                Ok(Command::Break(Some(place))) => breakpoints.add(outline, machine, &place),
                Ok(Command::Break(None)) => Ok(breakpoints.list()),
                Ok(Command::Delete(number)) => breakpoints.delete(number),
                Ok(Command::Show(view)) => viewer.show(view, ctx),
                Err(message) => Err(message),
            };
            match answer {
                Ok(text) => say(text.trim_end()),
                Err(message) => match prompt.script_line() {
                    Some(line) => return Err(Quit::WrongScript(format!("{line}: {message}"))),
                    None => say(message),
                },
            }
        };
        interrupt.store(false, Relaxed);
        Ok(())
    }
}
