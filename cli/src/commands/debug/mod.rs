//! `interp debug`: an observer that stops, and asks what to do.

mod breakpoints;
mod command_parser;
mod prompt;
mod viewer;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use clap::Args;
use interp::{Config, EngineKind, Error, MachineView, Observer, Store, Trap};
use interp_wasi::WasiCtx;
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use self::breakpoints::Breakpoints;
use self::command_parser::{Command, Motion};
use self::prompt::Prompt;
use self::viewer::Viewer;
use super::run::{self, Run};
use crate::files::outputs::Role;
use crate::guest::program::Program;
use crate::policy::Policy;
use crate::process::signals;
use crate::process::{Failure, say};
use crate::text::Palette;
use crate::tools::outlines::Outlines;
use crate::tools::{Shared, Tool};

#[derive(Args)]
#[group(skip)]
pub(super) struct Options {
    #[command(flatten)]
    tool: Debug,
    #[command(flatten)]
    run: Box<Run>,
}

pub(super) fn run(options: Options) -> Result<(), Failure> {
    run::run(&options.run, Some(Box::new(options.tool)))
}

#[derive(Args)]
#[group(skip)]
struct Debug {
    /// Take the commands from a file, and quit at its end
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    // The debugger outlives the store when the guest is restarted.
    #[arg(skip)]
    debugger: Option<Shared<Debugger>>,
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
    fn input(&self) -> Option<Role> {
        Some(match &self.script {
            Some(path) => Role::new("the debugger's script", path),
            None => {
                Role::new("the debugger's commands; --script FILE takes those from a file", "-")
            }
        })
    }

    fn configure(&self, config: &mut Config) {
        config.engine(EngineKind::Reference);
    }

    fn is_interactive(&self) -> bool {
        Prompt::is_at_terminal(self.script.as_deref())
    }

    fn attach(
        &mut self,
        store: &mut Store<WasiCtx>,
        program: &Program,
        _: &Policy,
    ) -> Result<(), Failure> {
        let debugger = match &self.debugger {
            Some(debugger) => {
                debugger.lock().stage = Stage::Started;
                debugger.share()
            }
            None => Shared(Arc::new(Mutex::new(Debugger::new(program, self.script.as_deref())?))),
        };
        Ok(store.set_observer(self.debugger.insert(debugger).share())?)
    }

    fn wants_restart(&self) -> bool {
        self.debugger.as_ref().is_some_and(|debugger| debugger.lock().stage == Stage::Restarting)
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
    outlines: Outlines,
    stage: Stage,
    palette: Palette,
    prompt: Prompt,
    breakpoints: Breakpoints,
    /// Nothing while it runs up to a breakpoint.
    going: Option<Going>,
    interrupt: Arc<AtomicBool>,
}

/// Decides what `run` does.
#[derive(PartialEq)]
enum Stage {
    /// The guest waits before its first instruction, so `run` need only let it go.
    Fresh,
    Started,
    /// `run` has ended the guest, to start it again in a new store.
    Restarting,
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

impl Observer<WasiCtx> for Shared<Debugger> {
    fn before(&mut self, ctx: &mut WasiCtx, machine: &MachineView<'_>) -> Result<(), Error> {
        let mut debugger = self.lock();
        if let Some(number) = debugger.breakpoints.hit(&debugger.outlines, machine) {
            say(format_args!("Breakpoint {number}."));
        } else if debugger.interrupt.load(Relaxed) {
            say("Interrupted.");
        } else if !debugger.going.as_mut().is_some_and(|going| going.has_arrived(machine.depth())) {
            return Ok(());
        }
        debugger.converse(ctx, machine).map_err(Error::host)
    }

    fn trapped(&mut self, ctx: &mut WasiCtx, machine: &MachineView<'_>, trap: Trap) {
        let mut debugger = self.lock();
        say(debugger.palette.fault(format_args!("Trap: {trap}. The guest cannot go on.")));
        debugger.stage = Stage::Started;
        // Whichever way the talk ends, so does this run of the guest, and with the trap.
        if let Err(Quit::WrongScript(message)) = debugger.converse(ctx, machine) {
            say(message);
        }
    }
}

impl Debugger {
    fn new(program: &Program, script: Option<&Path>) -> Result<Self, Failure> {
        // Asked before the line editor starts, which has a handler of its own.
        let may_interrupt = !signals::is_ignored(SIGINT);
        let (prompt, interrupt) = (Prompt::new(script)?, Arc::default());
        if prompt.is_interactive() {
            if may_interrupt {
                // A second Ctrl-C ends a guest that waits in a call, where the first is not seen.
                flag::register_conditional_default(SIGINT, Arc::clone(&interrupt))?;
                flag::register(SIGINT, Arc::clone(&interrupt))?;
            }
            say("Type `help` for the commands.");
        }
        Ok(Self {
            outlines: Outlines::new(program),
            stage: Stage::Fresh,
            palette: Palette::of(&io::stderr()),
            breakpoints: Breakpoints::default(),
            going: Some(Going { motion: Motion::Step, depth: 0, count: 1 }),
            prompt,
            interrupt,
        })
    }

    /// Takes commands until one lets the guest go on.
    fn converse(&mut self, ctx: &WasiCtx, machine: &MachineView<'_>) -> Result<(), Quit> {
        let Self { outlines, stage, palette, prompt, breakpoints, going, interrupt } = self;
        let mut viewer = Viewer::new(outlines, *palette, machine);
        say(viewer.place());
        *going = loop {
            let Some(line) = prompt.read() else { return Err(Quit::Asked) };
            let answer = match line.parse() {
                Ok(Command::Run) if *stage == Stage::Fresh => {
                    // Unlike `continue`, it stops at a breakpoint on the very first instruction.
                    let Some(number) = breakpoints.hit(outlines, machine) else { break None };
                    *stage = Stage::Started;
                    Ok(format!("Breakpoint {number}.\n{}", viewer.place()))
                }
                Ok(Command::Run) => {
                    say("The guest starts again.");
                    (*stage, *going) = (Stage::Restarting, None);
                    interrupt.store(false, Relaxed);
                    return Err(Quit::Asked);
                }
                Ok(Command::Continue) => break None,
                Ok(Command::Go(motion, count)) => {
                    break Some(Going { motion, depth: machine.depth() - viewer.selected, count });
                }
                Ok(Command::Quit) => return Err(Quit::Asked),
                Ok(Command::Help) => Ok(command_parser::help()),
                Ok(Command::Break(Some(place))) => breakpoints.add(outlines, &place),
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
        *stage = Stage::Started;
        interrupt.store(false, Relaxed);
        Ok(())
    }
}
