//! Named shells, with deadlines and limits on their output.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use interp::{Error, Module, Trap};
use serde::Deserialize;

use super::shell_instance::Shell;
use super::{MAX_DATA_SIZE, Services};
use crate::extensions::shared::single_root::FIRST_PREOPEN;
use crate::resource::Fd;
use crate::system::WasiCtx;
use crate::system::wait::Waiter;

/// Shells that keep their variables, functions and working directory from one command to the next. They
/// share the files, and nothing else.
///
/// To cancel the command that is running, use the supervisor's
/// [interrupt handle](crate::Supervisor::interrupt_handle).
pub struct Shells {
    pub(super) services: Arc<Services>,
    pub(super) ctx: WasiCtx,
    module: Module,
    shells: BTreeMap<String, Shell>,
    /// How many names have been made up.
    generated_names: u64,
    timeout: Option<Duration>,
    output_limit: usize,
}

/// What came of a command.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// 124 after a timeout, and 125 after a cancellation.
    pub exit_code: i32,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
    /// Whether `stdout` was cut to the limit.
    pub stdout_truncated: bool,
    /// Whether `stderr` was.
    pub stderr_truncated: bool,
    /// Why it was stopped, if it was.
    pub stop: Option<Stop>,
}

/// Why a command did not run to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// Its deadline has passed.
    Timeout,
    /// It was interrupted.
    Cancelled,
}

impl Stop {
    pub(super) fn requested(waiter: &Waiter) -> Option<Self> {
        waiter
            .is_interrupted()
            .then_some(Self::Cancelled)
            .or_else(|| waiter.is_past_deadline().then_some(Self::Timeout))
    }

    pub(super) fn exit_code(self) -> i32 {
        match self {
            Self::Timeout => 124,
            Self::Cancelled => 125,
        }
    }
}

/// As a shell writes it.
#[derive(Default, Deserialize)]
struct CommandResult {
    exit_code: i32,
    stdout: String,
    stderr: String,
}

impl Shells {
    /// The name of the shell that is there from the start. When it is lost, a new one takes its place.
    pub const DEFAULT: &str = "default";

    pub(super) fn new(
        services: Arc<Services>,
        mut ctx: WasiCtx,
        module: &Module,
    ) -> Result<Self, Error> {
        ctx.waiter.set_interrupt(&services.supervisor.interrupt_handle());
        let (module, shells) = (module.clone(), BTreeMap::new());
        let mut all = Self {
            services,
            ctx,
            module,
            shells,
            generated_names: 0,
            timeout: None,
            output_limit: MAX_DATA_SIZE,
        };
        all.start(Self::DEFAULT).map(|()| all)
    }

    /// How long each command may take, with all that it starts. By default there is no limit.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.timeout = timeout;
    }

    /// Cuts stdout and stderr to this many bytes each. The default is 8 MiB, which is also the most that
    /// a shell's whole result may take.
    pub fn set_output_limit(&mut self, bytes: usize) {
        self.output_limit = bytes;
    }

    /// Starts a shell, under a new name if it is given none, and returns the name. Fails if the name is
    /// taken.
    pub fn create(&mut self, id: Option<&str>) -> Result<String, Error> {
        let id = match id {
            Some(id) if id == Self::DEFAULT || self.shells.contains_key(id) => {
                return Err(Error::msg(format_args!("there is a shell {id:?} already")));
            }
            Some(id) => id.into(),
            None => loop {
                self.generated_names += 1;
                let id = format!("shell-{}", self.generated_names);
                if !self.shells.contains_key(&id) {
                    break id;
                }
            },
        };
        self.services.supervisor.interrupt_handle().take();
        self.start(&id).map(|()| id)
    }

    /// Runs a command. A cancellation from before the call does not count.
    ///
    /// Fails if there is no such shell, or if it traps, runs out of fuel or gives no proper result. It
    /// is then lost, and so is one that had to be stopped because it did not stop by itself.
    pub fn run(&mut self, id: &str, command: &str) -> Result<Output, Error> {
        self.services.supervisor.interrupt_handle().take();
        self.execute(id, command)
    }

    /// Runs a shell's trap for `EXIT`, if it has one, and frees the shell whatever came of that.
    pub fn destroy(&mut self, id: &str) -> Result<Output, Error> {
        // In codepod's shell `exit` does not run the trap, so we ask what it is.
        let output = self.run(id, "trap").and_then(|listing| match exit_trap(&listing.stdout) {
            Some(action) => self.execute(id, &action),
            None => Ok(Output::default()),
        });
        self.shells.remove(id);
        output
    }

    fn deadline(&self) -> Option<Instant> {
        Instant::now().checked_add(self.timeout?)
    }

    /// A shell has no stdin: that is where its commands may come from.
    fn start(&mut self, id: &str) -> Result<(), Error> {
        let fds = self.ctx.fds.duplicate(|Fd(fd), _| (1..=FIRST_PREOPEN.0).contains(&fd));
        let mut wasi = self.ctx.child(self.ctx.args.clone(), self.ctx.env.clone(), fds);
        wasi.waiter.deadline = self.deadline();
        self.shells.insert(id.into(), Shell::start(&self.services, wasi, &self.module)?);
        Ok(())
    }

    pub(super) fn execute(&mut self, id: &str, command: &str) -> Result<Output, Error> {
        if id == Self::DEFAULT && !self.shells.contains_key(id) {
            self.start(id)?;
        }
        let (id, mut shell) = self
            .shells
            .remove_entry(id)
            .ok_or_else(|| Error::msg(format_args!("there is no shell {id:?}")))?;
        shell.wasi().waiter.deadline = self.deadline();
        let outcome = shell.run(command, MAX_DATA_SIZE as u32);
        let stop = Stop::requested(&shell.wasi().waiter);
        let CommandResult { exit_code, mut stdout, mut stderr } = match outcome {
            Err(error) if stop.is_some() && error.trap() == Some(Trap::Interrupted) => {
                CommandResult::default()
            }
            json => {
                let malformed =
                    |error| Error::msg(format_args!("the shell's result is malformed: {error}"));
                serde_json::from_slice(&json?)
                    .map_err(malformed)
                    .inspect(|_| _ = self.shells.insert(id, shell))?
            }
        };
        let [stdout_truncated, stderr_truncated] = [&mut stdout, &mut stderr].map(|text| {
            let is_too_long = text.len() > self.output_limit;
            text.truncate(text.floor_char_boundary(self.output_limit));
            is_too_long
        });
        let exit_code = stop.map_or(exit_code, Stop::exit_code);
        Ok(Output { exit_code, stdout, stderr, stdout_truncated, stderr_truncated, stop })
    }
}

/// The action in the line `trap -- 'ACTION' EXIT`.
fn exit_trap(listing: &str) -> Option<String> {
    let (_, action) = listing.split_once("' EXIT\n")?.0.rsplit_once("trap -- '")?;
    Some(action.replace(r"'\''", "'"))
}

impl fmt::Debug for Shells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.shells.keys()).finish()
    }
}
