//! `interp debug`: runs a module or a component under a debugger with commands like gdb's.
//!
//! The debugger needs no thread of its own. The *reference engine*, the plainer of the runtime's
//! two interpreters, calls an `Observer` before each instruction, and [`Debugger`] is that
//! observer. To stop the *guest*, the program being debugged, it simply does not return: it reads
//! and answers commands until one of them lets the guest go on. To quit or to restart, it returns
//! an error, which unwinds the guest. [`DebugTool`] plugs the debugger into an ordinary `run`,
//! through the hooks of the trait [`Tool`].
//!
//! A guest's threads take turns on one OS thread, and share the observer. So stopping one stops them
//! all, and the debugger has no say in which runs next.
//!
//! - `prompt.rs` reads lines from the terminal or from a script.
//! - `command_parser.rs` parses a line into a `DebugCommand`.
//! - `breakpoints.rs` keeps the breakpoints, and tells when one is reached.
//! - `motion.rs` tells when a `step`, `next` or `finish` has arrived.
//! - `borders.rs` remembers the calls between components that are in progress.
//! - `viewer.rs` answers the commands that only look at the guest, such as `locals`.
//! - `threads.rs` knows where the other threads stand, and answers `threads`.

mod borders;
mod breakpoints;
mod command_parser;
mod motion;
mod prompt;
mod threads;
mod viewer;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use clap::Args;
use interp::component::CanonEvent;
use interp::threads::ThreadEvent;
use interp::{Config, EngineKind, Error, MachineView, Observer, Store, Trap};
use interp_wasi::WasiCtx;
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use self::borders::Borders;
use self::breakpoints::Breakpoints;
use self::command_parser::{DebugCommand, Motion};
use self::motion::ActiveMotion;
use self::prompt::Prompt;
use self::threads::ThreadList;
use self::viewer::Viewer;
use super::run::{self, RunOptions};
use crate::files::outputs::FileRole;
use crate::guest::program::Program;
use crate::policy::Policy;
use crate::process::signals;
use crate::process::{Failure, eprint_line};
use crate::text::Palette;
use crate::tools::{Shared, Tool, canon};
use crate::views::outlines::Outlines;

#[derive(Args)]
#[group(skip)]
pub(super) struct Options {
    #[command(flatten)]
    tool: DebugTool,
    #[command(flatten)]
    run: Box<RunOptions>,
}

pub(super) fn run(options: Options) -> Result<(), Failure> {
    run::run(&options.run, Some(Box::new(options.tool)))
}

// The debugger's own options, and its `Tool`.
#[derive(Args)]
#[group(skip)]
struct DebugTool {
    /// Take the commands from a file, and quit at its end
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    // The debugger is kept here so that it outlives the store, which a restart replaces.
    #[arg(skip)]
    debugger: Option<Shared<Debugger>>,
}

/// The error with which the debugger stops the guest.
#[derive(Debug, thiserror::Error)]
enum Quit {
    /// The user has quit or restarted the guest, or the commands have run out.
    #[error("the debugger has quit")]
    Asked,
    /// A command of a script has failed with this message.
    #[error("{0}")]
    WrongScript(String),
}

impl Tool for DebugTool {
    fn input(&self) -> Option<FileRole> {
        Some(match &self.script {
            Some(path) => FileRole::new("the debugger's script", path),
            // The commands come from stdin. This name ends the message "stdin cannot hold both the
            // module and ...", which is why it carries advice.
            None => {
                FileRole::new("the debugger's commands; --script FILE takes those from a file", "-")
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
                // This is a restart, which keeps the breakpoints.
                debugger.lock().stage = Stage::Started;
                debugger.lock().threads = ThreadList::default();
                debugger.lock().borders = Borders::default();
                debugger.share()
            }
            None => Shared(Arc::new(Mutex::new(Debugger::new(program, self.script.as_deref())?))),
        };
        self.debugger = Some(debugger.share());
        Ok(store.set_observer(debugger)?)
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
            Ok(()) => eprint_line("The guest has returned."),
            Err(Failure::Exit(status)) => {
                eprint_line(format_args!("The guest has exited with status {status}."))
            }
            // The observer's error comes back as a `Trap`, as every error of the host does.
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

/// The state of a debugging session.
struct Debugger {
    /// The names and instructions of the guest's functions.
    outlines: Outlines,
    stage: Stage,
    palette: Palette,
    prompt: Prompt,
    breakpoints: Breakpoints,
    threads: ThreadList,
    borders: Borders,
    /// The `step`, `next` or `finish` in progress. With `None`, the guest runs up to a breakpoint.
    active_motion: Option<ActiveMotion>,
    /// Set by Ctrl-C, to stop the guest at its next instruction.
    interrupt: Arc<AtomicBool>,
}

/// How far the guest has come, which decides what the debugger's command `run` does.
#[derive(PartialEq)]
enum Stage {
    /// The guest waits before its first instruction, so `run` need only let it go.
    Fresh,
    /// The guest has begun to run, so `run` must restart it.
    Started,
    /// `run` has ended the guest, to start it again in a new store.
    Restarting,
}

impl Observer<WasiCtx> for Shared<Debugger> {
    fn before(&mut self, ctx: &mut WasiCtx, machine: &MachineView<'_>) -> Result<(), Error> {
        let mut debugger = self.lock();
        debugger.borders.before(machine);
        let is_retry = debugger.threads.begin_instruction(machine.thread());
        if !is_retry && let Some(number) = debugger.breakpoints.hit(&debugger.outlines, machine) {
            eprint_line(format_args!("Breakpoint {number}."));
        } else if debugger.interrupt.load(Relaxed) {
            eprint_line("Interrupted.");
        } else if !debugger
            .active_motion
            .as_mut()
            .is_some_and(|active_motion| active_motion.has_arrived(machine, is_retry))
        {
            return Ok(());
        }
        debugger.read_commands(ctx, machine).map_err(Error::host)
    }

    fn after(&mut self, _: &mut WasiCtx, machine: &MachineView<'_>) {
        let mut debugger = self.lock();
        debugger.borders.after(machine);
        debugger.threads.finish_instruction();
    }

    fn canon_event(&mut self, _: &mut WasiCtx, event: CanonEvent<'_>) {
        let Debugger { borders, active_motion, palette, .. } = &mut *self.lock();
        let depth = borders.note(event);
        let is_passed = active_motion.as_mut().is_some_and(|motion| motion.passes(event, depth));
        if is_passed || matches!(event, CanonEvent::Trap { .. }) {
            eprint_line(format_args!("{} {}", palette.faint("canon:"), canon::line(event)));
        }
    }

    fn thread_event(&mut self, thread: u32, event: ThreadEvent<'_>) {
        let Debugger { outlines, threads, active_motion, .. } = &mut *self.lock();
        threads.note(outlines, thread, event);
        // A `next` or a `finish` whose thread has ended would never arrive.
        if let (ThreadEvent::Ended, Some(active)) = (event, active_motion)
            && active.thread == Some(thread)
            && !matches!(active.motion, Motion::Step)
        {
            *active = ActiveMotion::ONE_STEP;
        }
    }

    /// Called when an instruction fails, as a division by zero does, and at a deadlock.
    fn trapped(&mut self, ctx: &mut WasiCtx, machine: &MachineView<'_>, trap: Trap) {
        let mut debugger = self.lock();
        eprint_line(debugger.palette.error(format_args!("Trap: {trap}. The guest cannot go on.")));
        debugger.stage = Stage::Started;
        debugger.threads.is_deadlocked = trap == Trap::Deadlock;
        // The user can still look at the guest. Whichever command ends that, the guest then ends
        // with its trap.
        if let Err(Quit::WrongScript(message)) = debugger.read_commands(ctx, machine) {
            eprint_line(message);
        }
    }
}

impl Debugger {
    fn new(program: &Program, script: Option<&Path>) -> Result<Self, Failure> {
        // We must ask before the line editor starts, because it installs a handler of its own.
        let may_interrupt = !signals::is_ignored(SIGINT);
        let prompt = Prompt::new(script)?;
        let interrupt = Arc::default();
        if prompt.is_interactive() {
            if may_interrupt {
                // A guest that is blocked in a host call runs no instruction, so we cannot stop it
                // at the first Ctrl-C. A second Ctrl-C then ends the process.
                flag::register_conditional_default(SIGINT, Arc::clone(&interrupt))?;
                flag::register(SIGINT, Arc::clone(&interrupt))?;
            }
            eprint_line("Type `help` for the commands.");
        }
        Ok(Self {
            outlines: program.outlines(),
            stage: Stage::Fresh,
            palette: Palette::of(&io::stderr()),
            breakpoints: Breakpoints::default(),
            threads: ThreadList::default(),
            borders: Borders::default(),
            // One step stops the guest before its first instruction.
            active_motion: Some(ActiveMotion::ONE_STEP),
            prompt,
            interrupt,
        })
    }

    /// Shows where the guest has stopped, and then answers commands until one lets the guest go on.
    fn read_commands(&mut self, ctx: &WasiCtx, machine: &MachineView<'_>) -> Result<(), Quit> {
        let Self {
            outlines,
            stage,
            palette,
            prompt,
            breakpoints,
            threads,
            borders,
            active_motion,
            interrupt,
        } = self;
        let mut viewer = Viewer::new(outlines, borders, *palette, machine);
        let switch = threads.note_stop(machine.thread());
        if threads.is_deadlocked {
            // No one thread is to blame, so all are shown.
            eprint_line(threads.show(outlines, machine, None).unwrap_or_default().trim_end());
        } else {
            switch.into_iter().for_each(eprint_line);
            eprint_line(viewer.describe_frame());
        }
        *active_motion = loop {
            let Some(line) = prompt.read() else { return Err(Quit::Asked) };
            let answer = match line.parse() {
                Ok(DebugCommand::Run) if *stage == Stage::Fresh => {
                    // Unlike `continue`, `run` stops at a breakpoint on the very first instruction.
                    let Some(number) = breakpoints.hit(outlines, machine) else { break None };
                    *stage = Stage::Started;
                    Ok(format!("Breakpoint {number}.\n{}", viewer.describe_frame()))
                }
                Ok(DebugCommand::Run) => {
                    eprint_line("The guest starts again.");
                    *stage = Stage::Restarting;
                    *active_motion = None;
                    interrupt.store(false, Relaxed);
                    return Err(Quit::Asked);
                }
                Ok(DebugCommand::Continue) => break None,
                Ok(DebugCommand::Go(motion, count)) => {
                    // The motion starts from the frame that the user has selected, which lies
                    // `selected` calls outside the running one.
                    let depth = machine.depth() - viewer.selected;
                    break Some(ActiveMotion::new(motion, machine, depth, count));
                }
                Ok(DebugCommand::Quit) => return Err(Quit::Asked),
                Ok(DebugCommand::Help) => Ok(command_parser::help()),
                Ok(DebugCommand::Break(Some(place))) => breakpoints.add(outlines, &place),
                Ok(DebugCommand::Break(None)) => Ok(breakpoints.list()),
                Ok(DebugCommand::Delete(number)) => breakpoints.delete(number),
                Ok(DebugCommand::Show(view)) => viewer.show(view, ctx),
                Ok(DebugCommand::Threads(id)) => threads.show(outlines, machine, id),
                Err(message) => Err(message),
            };
            match answer {
                Ok(text) => eprint_line(text.trim_end()),
                // A mistake ends a script, while a user at a terminal can try again.
                Err(message) => match prompt.script_line() {
                    Some(line) => return Err(Quit::WrongScript(format!("{line}: {message}"))),
                    None => eprint_line(message),
                },
            }
        };
        *stage = Stage::Started;
        interrupt.store(false, Relaxed);
        Ok(())
    }
}
