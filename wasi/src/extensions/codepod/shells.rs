//! The public set of named shells, with a timeout for each command and a limit on its output.
//!
//! In the codepod ABI, a shell is a guest that stays alive and runs one command at a time. Each
//! name has a [`Shell`], one running instance that takes a command and returns its result as JSON.
//! This file sets the deadline, parses the result, and decides whether the shell can be used again.
//! A shell that has trapped or been stopped by force may be in any state, so it is dropped. The
//! documentation calls such a shell *lost*.
//!
//! "Trap" has two meanings here. A [`Trap`] is a fault that ends the guest's call. The shell's
//! command `trap` registers another command, to be run on an event such as the shell's exit.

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

/// A set of named shells, each of which keeps its variables, functions and working directory from
/// one command to the next. The shells share the pod's files and budgets, but none of that state.
///
/// [`Pod::into_shells`](super::Pod::into_shells) creates the set. To cancel the command that is
/// running, use the supervisor's [interrupt handle](crate::Supervisor::interrupt_handle).
///
/// This tiny shell ignores the text of its commands, and counts them in the exit code:
///
/// ```
/// use interp::{Config, Module};
/// use interp_wasi::codepod::{Pod, Shells};
/// use interp_wasi::{Supervisor, WasiCtx};
///
/// let supervisor = Supervisor::new(&Config::new());
/// let module = Module::new(supervisor.engine(), r#"(module
///     (import "codepod" "host_read_command" (func $read (param i32 i32) (result i32)))
///     (import "codepod" "host_write_result" (func $write (param i32 i32)))
///     (memory (export "memory") 1)
///     (data (i32.const 0) "{\"exit_code\":0,\"stdout\":\"\",\"stderr\":\"\"}")
///     (func (export "_start")
///         (loop $serve
///             (drop (call $read (i32.const 64) (i32.const 100)))
///             ;; Add 1 to the digit of the exit code, which is at address 13.
///             (i32.store8 (i32.const 13) (i32.add (i32.load8_u (i32.const 13)) (i32.const 1)))
///             (call $write (i32.const 0) (i32.const 39))
///             (br $serve))))"#)?;
///
/// let mut shells = Pod::new(&supervisor, WasiCtx::default())?.into_shells(&module)?;
/// assert_eq!(shells.run(Shells::DEFAULT, "first")?.exit_code, 1);
/// assert_eq!(shells.run(Shells::DEFAULT, "second")?.exit_code, 2);
///
/// // Another shell has a count of its own.
/// let other = shells.create(None)?;
/// assert_eq!(shells.run(&other, "first")?.exit_code, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Shells {
    pub(super) services: Arc<Services>,
    /// The pod's context, from which each shell's context is derived.
    pub(super) ctx: WasiCtx,
    module: Module,
    shells: BTreeMap<String, Shell>,
    /// The number in the last name of the form `shell-N` that [`Self::create`] has generated.
    generated_names: u64,
    timeout: Option<Duration>,
    output_limit: usize,
}

/// The result of a command.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// The command's exit code. It is 124 after a timeout, and 125 after a cancellation.
    pub exit_code: i32,
    /// The command's standard output.
    pub stdout: String,
    /// The command's standard error.
    pub stderr: String,
    /// Whether `stdout` was cut to the [output limit](Shells::set_output_limit).
    pub stdout_truncated: bool,
    /// Whether `stderr` was cut to the output limit.
    pub stderr_truncated: bool,
    /// Why the command was stopped, or `None` if it ran to its end.
    pub stop: Option<Stop>,
}

/// Why a command did not run to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The command took longer than the [timeout](Shells::set_timeout).
    Timeout,
    /// The supervisor's [interrupt handle](crate::Supervisor::interrupt_handle) was used.
    Cancelled,
}

impl Stop {
    /// Returns why a guest should stop now, if it should. `waiter` is the guest's, and holds its
    /// interrupt and its deadline. A cancellation takes precedence over a timeout.
    pub(super) fn requested(waiter: &Waiter) -> Option<Self> {
        if waiter.is_interrupted() {
            Some(Self::Cancelled)
        } else if waiter.is_past_deadline() {
            Some(Self::Timeout)
        } else {
            None
        }
    }

    pub(super) fn exit_code(self) -> i32 {
        match self {
            Self::Timeout => 124,
            Self::Cancelled => 125,
        }
    }
}

/// The fields that we use of the JSON in which a shell reports a command's result.
#[derive(Default, Deserialize)]
struct CommandResult {
    exit_code: i32,
    stdout: String,
    stderr: String,
}

impl Shells {
    /// The name of the shell that exists from the start. If this shell is lost or destroyed, the
    /// next command for it starts a new one.
    pub const DEFAULT: &str = "default";

    pub(super) fn new(
        services: Arc<Services>,
        mut ctx: WasiCtx,
        module: &Module,
    ) -> Result<Self, Error> {
        ctx.waiter.set_interrupt(&services.supervisor.interrupt_handle());
        let mut all = Self {
            services,
            ctx,
            module: module.clone(),
            shells: BTreeMap::new(),
            generated_names: 0,
            timeout: None,
            output_limit: MAX_DATA_SIZE,
        };
        all.start(Self::DEFAULT).map(|()| all)
    }

    /// Sets how long each command may take, including the tools that it starts. By default there is
    /// no limit.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.timeout = timeout;
    }

    /// Cuts each command's stdout and stderr to this many bytes each. The default is 8 MiB, which
    /// is also the most that a command's whole result may take as JSON.
    pub fn set_output_limit(&mut self, bytes: usize) {
        self.output_limit = bytes;
    }

    /// Starts another shell under the name `id`, or under a generated name, and returns the name.
    /// Fails if the name is taken, or if the shell cannot start.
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
        // Clear any cancellation from before this call.
        self.services.supervisor.interrupt_handle().take();
        self.start(&id).map(|()| id)
    }

    /// Runs a command in the shell named `id`. A cancellation from before this call is ignored.
    ///
    /// Fails if there is no such shell, or if the shell traps, runs out of fuel or gives no valid
    /// result. The shell is then lost, with all its state.
    ///
    /// A timeout or a cancellation is not an error, and is reported in [`Output::stop`]. It loses
    /// the shell too, unless the shell notices it and ends the command by itself.
    pub fn run(&mut self, id: &str, command: &str) -> Result<Output, Error> {
        self.services.supervisor.interrupt_handle().take();
        self.execute(id, command)
    }

    /// Runs the command that the shell has registered with `trap ... EXIT`, if there is one, and
    /// returns its output. The shell is freed even if that fails.
    pub fn destroy(&mut self, id: &str) -> Result<Output, Error> {
        // In codepod's shell, `exit` does not run that command. So we have the shell list its
        // traps, and run the command ourselves.
        let output = self.run(id, "trap").and_then(|listing| match exit_trap(&listing.stdout) {
            Some(action) => self.execute(id, &action),
            None => Ok(Output::default()),
        });
        self.shells.remove(id);
        output
    }

    /// Returns the time at which a command that starts now runs out of time.
    fn deadline(&self) -> Option<Instant> {
        Instant::now().checked_add(self.timeout?)
    }

    /// Starts a shell under the name `id`.
    fn start(&mut self, id: &str) -> Result<(), Error> {
        // A shell inherits descriptors 1 to 3: stdout, stderr and the root directory. It gets no
        // stdin, because `console.rs` may be reading commands from there.
        let fds = self.ctx.fds.duplicate(|Fd(fd), _| (1..=FIRST_PREOPEN.0).contains(&fd));
        let mut wasi = self.ctx.child(self.ctx.args.clone(), self.ctx.env.clone(), fds);
        wasi.waiter.deadline = self.deadline();
        self.shells.insert(id.into(), Shell::start(&self.services, wasi, &self.module)?);
        Ok(())
    }

    /// Like [`Self::run`], but a cancellation that is already pending stops the command.
    pub(super) fn execute(&mut self, id: &str, command: &str) -> Result<Output, Error> {
        if id == Self::DEFAULT && !self.shells.contains_key(id) {
            self.start(id)?;
        }
        // The shell is taken out of the map, and is put back only if it gives a valid result.
        let (id, mut shell) = self
            .shells
            .remove_entry(id)
            .ok_or_else(|| Error::msg(format_args!("there is no shell {id:?}")))?;
        shell.wasi().waiter.deadline = self.deadline();
        let outcome = shell.run(command, MAX_DATA_SIZE as u32);
        let stop = Stop::requested(&shell.wasi().waiter);
        let CommandResult { exit_code, mut stdout, mut stderr } = match outcome {
            // The shell was stopped by force, so it is lost and there is no output.
            Err(error) if stop.is_some() && error.trap() == Some(Trap::Interrupted) => {
                CommandResult::default()
            }
            json => {
                let malformed =
                    |error| Error::msg(format_args!("the shell's result is malformed: {error}"));
                let result = serde_json::from_slice(&json?).map_err(malformed)?;
                self.shells.insert(id, shell);
                result
            }
        };
        let stdout_truncated = truncate(&mut stdout, self.output_limit);
        let stderr_truncated = truncate(&mut stderr, self.output_limit);
        let exit_code = stop.map_or(exit_code, Stop::exit_code);
        Ok(Output { exit_code, stdout, stderr, stdout_truncated, stderr_truncated, stop })
    }
}

/// Cuts `text` to at most `limit` bytes, between two characters. Returns whether it was longer.
fn truncate(text: &mut String, limit: usize) -> bool {
    let is_too_long = text.len() > limit;
    text.truncate(text.floor_char_boundary(limit));
    is_too_long
}

/// Finds the line `trap -- 'ACTION' EXIT` in the output of `trap`, and returns the action without
/// its quoting.
fn exit_trap(listing: &str) -> Option<String> {
    let (before_exit, _) = listing.split_once("' EXIT\n")?;
    let (_, action) = before_exit.rsplit_once("trap -- '")?;
    Some(action.replace(r"'\''", "'"))
}

impl fmt::Debug for Shells {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.shells.keys()).finish()
    }
}
