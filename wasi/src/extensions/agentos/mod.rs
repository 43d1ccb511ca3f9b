//! The ABI of agentOS: processes, pipes, signals, a user and sockets, enough for a real shell.
//!
//! A guest imports these functions in addition to WASI preview1. No process of the host is
//! involved: each guest process is an instance in a store of its own, and all of them take turns on
//! the thread that calls [`Machine::run`]. This runs a pipeline with agentOS's own programs:
//!
//! ```no_run
//! use interp::{Config, Module};
//! use interp_wasi::{Supervisor, WasiCtx, agentos::Machine};
//!
//! let supervisor = Supervisor::new(&Config::new());
//! let shell = Module::new(supervisor.engine(), std::fs::read("guests/bin/sh")?)?;
//! let ctx = WasiCtx::builder()
//!     .args(["sh", "-c", "seq 3 | sort -r"])
//!     .env("PATH", "/bin")
//!     .allow_clocks()
//!     .allow_random()
//!     .inherit_stdio()?
//!     .preopen_dir_read_only("guests/bin", "/bin")?
//!     .build()?;
//! let exit = Machine::new(&supervisor, ctx)?.run(&shell)?;
//! assert_eq!(exit.status(), 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The files of this folder:
//
// - `imports`: the table of imports. `legacy_imports` has the types that older guests use.
// - `calls/`: one method for each import.
// - `process`: the state of one process, and its instance.
// - `process_table`: which processes exist, their parents, and how each has ended.
// - `program_lookup`: finds the module for a path, through `PATH` and `#!` lines.
// - `scheduler`: gives the processes their turns, and waits when none can run.
// - `task`: runs one turn of one process, and delivers its signals.
// - `signal`: signal numbers, and what a process does about each.
// - `interrupt_key`: turns Ctrl-C into `SIGINT`.
// - `pipe`: pipes between processes.

mod calls;
mod imports;
mod interrupt_key;
mod legacy_imports;
mod pipe;
mod process;
mod process_table;
mod program_lookup;
mod scheduler;
mod signal;
mod task;

use std::io;
use std::os::fd::OwnedFd;

use interp::{Error, Module};

pub use self::imports::has_import;
use self::interrupt_key::InterruptKey;
use self::process::{Process, ProcessImage};
use crate::extensions::Supervisor;
use crate::system::network::Network;
use crate::system::{CallError, Exit, WasiCtx};

/// Runs a program, and all the processes that it starts, under one set of grants.
///
/// Here the first process starts `/bin/seven`, waits for it, and exits with the child's status:
///
/// ```
/// use interp::{Config, Module};
/// use interp_wasi::agentos::Machine;
/// use interp_wasi::{MemoryFs, Mode, Supervisor, WasiCtx};
///
/// let bin = MemoryFs::new(1 << 20);
/// bin.write("seven", wat::parse_str(r#"(module
///     (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
///     (func (export "_start") (call $exit (i32.const 7))))"#)?)?;
/// bin.set_permissions("seven", 0o755)?;
///
/// let supervisor = Supervisor::new(&Config::new());
/// let parent = Module::new(supervisor.engine(), r#"(module
///     (import "host_process" "proc_spawn"
///         (func $spawn (param i32 i32 i32 i32 i32 i32 i32 i32 i32 i32) (result i32)))
///     (import "host_process" "proc_waitpid" (func $wait (param i32 i32 i32 i32) (result i32)))
///     (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
///     (memory (export "memory") 1)
///     (data (i32.const 16) "/bin/seven")
///     (func (export "_start")
///         (drop (call $spawn
///             (i32.const 16) (i32.const 10)                ;; the arguments
///             (i32.const 0) (i32.const 0)                  ;; no variables
///             (i32.const -1) (i32.const -1) (i32.const -1) ;; no stdio
///             (i32.const 0) (i32.const 0)                  ;; the same working directory
///             (i32.const 0)))                              ;; the pid goes to address 0
///         ;; The child's status goes to address 4.
///         (drop (call $wait (i32.load (i32.const 0)) (i32.const 0) (i32.const 4) (i32.const 8)))
///         (call $exit (i32.load (i32.const 4)))))"#)?;
///
/// let ctx = WasiCtx::builder().mount(bin.root(), "/bin", Mode::ReadOnly)?.build()?;
/// assert_eq!(Machine::new(&supervisor, ctx)?.run(&parent)?.status(), 7);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Machine {
    supervisor: Supervisor,
    ctx: WasiCtx,
    interrupt_key: Option<InterruptKey>,
}

impl Machine {
    /// Creates a machine whose processes share the grants and the budgets of `ctx`.
    ///
    /// Processes see the files as one tree, which also has `/dev/null`. The first process gets the
    /// arguments, the environment and the stdio of `ctx`. It starts in the directory that the
    /// variable `PWD` names, or else in `/`.
    pub fn new(supervisor: &Supervisor, ctx: WasiCtx) -> io::Result<Self> {
        Ok(Self {
            supervisor: supervisor.clone(),
            ctx: ctx.into_single_root()?,
            interrupt_key: None,
        })
    }

    /// Lets processes connect to and bind the addresses that `network` allows, in place of those
    /// that the context grants. With no address granted, they cannot create a socket.
    pub fn network(&mut self, network: &Network) -> &mut Self {
        self.ctx.network = network.clone().into();
        self
    }

    /// Treats any bytes that arrive on `pipe` as a press of Ctrl-C, which sends `SIGINT` to every
    /// process. Fails if `pipe` is not a stream, such as a pipe.
    ///
    /// An interactive shell survives the key. That is, the first process is spared if other
    /// processes are running, and the terminal has been put in raw mode, as a shell does to edit a
    /// line.
    pub fn interrupt_key(&mut self, pipe: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        self.interrupt_key = Some(InterruptKey::new(pipe.into())?);
        Ok(self)
    }

    /// Runs `module` as the first process, and returns its exit status. If a signal ends that
    /// process, the status is 128 plus the signal's number. All other processes end with the first.
    ///
    /// Fails if the first process cannot start or traps, if the fuel runs out, on an interrupt, and
    /// on a deadlock, where every process waits for another. Any other process that traps only ends
    /// itself, as if by `SIGABRT`.
    pub fn run(self, module: &Module) -> Result<Exit, Error> {
        let Self { supervisor, ctx, interrupt_key } = self;
        let process = Process::first(&supervisor, ctx).map_err(CallError::into_error)?;
        let outcome = ProcessImage::new(process, module)
            .and_then(|first| scheduler::run(first, interrupt_key));
        outcome.map_err(|error| supervisor.acknowledge_interrupt(error))
    }
}
