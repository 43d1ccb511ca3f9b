//! The ABI of agentOS: processes, pipes, signals, a user and sockets, enough for a real shell.
//!
//! Every process is an instance in a store of its own, and all take turns on the caller's thread.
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
// - `process_table`: which processes exist, their parents, and how they have ended.
// - `program_lookup`: finds the module for a path, through `PATH` and `#!` lines.
// - `scheduler`: gives each process its turn, and delivers signals.
// - `signal`: signal numbers, and what a process does about each.
// - `interrupt_key`: turns Ctrl-C into `SIGINT`.
// - `pipe`: pipes between processes.
// - `socket`: sockets that a guest makes, with the checks of their addresses.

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
mod socket;
mod task;

use std::io;
use std::os::fd::OwnedFd;

use interp::{Error, Module};

pub use self::imports::has_import;
use self::interrupt_key::InterruptKey;
use self::process::{Process, ProcessImage};
use crate::extensions::{Network, Supervisor};
use crate::system::{CallError, Exit, WasiCtx};

/// What a tree of processes is granted.
#[derive(Debug)]
pub struct Machine {
    supervisor: Supervisor,
    ctx: WasiCtx,
    network: Network,
    interrupt_key: Option<InterruptKey>,
}

impl Machine {
    /// Processes see the files of `ctx` as one tree that also has `/dev/null`. The first starts in the
    /// directory that the variable `PWD` names.
    pub fn new(supervisor: &Supervisor, ctx: WasiCtx) -> io::Result<Self> {
        let (supervisor, network) = (supervisor.clone(), Network::default());
        Ok(Self { supervisor, ctx: ctx.into_single_root()?, network, interrupt_key: None })
    }

    /// Lets processes make sockets for these addresses.
    pub fn network(&mut self, network: &Network) -> &mut Self {
        self.network = network.clone();
        self
    }

    /// Takes whatever arrives on this pipe for Ctrl-C, which sends `SIGINT` to every process. The first is
    /// spared if it has edited a line at the terminal, and others are running.
    pub fn interrupt_key(&mut self, pipe: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        self.interrupt_key = Some(InterruptKey::new(pipe.into())?);
        Ok(self)
    }

    /// Runs `module` as the first process. When it ends, so do all others. If a signal ends it, the
    /// status is 128 plus the signal's number.
    ///
    /// Fails if the first process cannot start or traps, if the fuel runs out, on an interrupt, and if
    /// every process waits for another. Any other process that traps ends as by `SIGABRT`.
    pub fn run(self, module: &Module) -> Result<Exit, Error> {
        let Self { supervisor, ctx, network, interrupt_key } = self;
        let process = Process::first(&supervisor, ctx, network).map_err(CallError::into_error)?;
        let outcome = ProcessImage::new(process, module)
            .and_then(|first| scheduler::run(first, interrupt_key));
        outcome.map_err(|error| supervisor.acknowledge_interrupt(error))
    }
}
