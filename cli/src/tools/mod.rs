//! The [`Tool`] trait, for code that watches a guest while it runs, and the tools that are options.
//!
//! There are four tools. `--trace-steps` and `--profile` are here. The debugger and the recorder of
//! `explain` are subcommands, so they are in `commands`. All but the profiler install an
//! [`interp::Observer`], which is called before and after each instruction. Only the *reference
//! engine*, the plainer and slower of the runtime's two interpreters, supports an observer.
//!
//! The *guest* is the WebAssembly program, and a `Store` holds all of its state.
//!
//! - `trace_steps.rs` prints each instruction as it runs. It is the simplest tool to start from.
//! - `profile/` reports which functions execute the most instructions.
//! - `canon.rs` describes the steps of a call between components, for the tools with an observer.

pub(crate) mod canon;
mod profile;
mod trace_steps;

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use interp::{Config, Store};
use interp_wasi::{WasiCtx, WasiCtxBuilder};

pub(crate) use self::profile::Profile;
pub(crate) use self::trace_steps::TraceSteps;
use crate::files::outputs::{self, FileRole};
use crate::guest::program::Program;
use crate::policy::Policy;
use crate::process::Failure;

/// The hooks through which a tool takes part in a run. `commands/run` calls `configure` once, then
/// `configure_wasi` and `attach` before the guest starts, and `finish` after it has stopped.
pub(crate) trait Tool {
    /// Returns the file that the tool reads, so that no output overwrites it.
    fn input(&self) -> Option<FileRole> {
        None
    }

    /// Returns the file that the tool writes when the guest has stopped.
    fn output(&self) -> Option<FileRole> {
        None
    }

    /// Turns on what the tool needs of the runtime, such as the reference engine, or the counting
    /// of *fuel* (about one unit for each instruction).
    fn configure(&self, config: &mut Config);

    /// Returns whether the tool talks to the user at a terminal, and so handles Ctrl-C itself.
    fn is_interactive(&self) -> bool {
        false
    }

    /// Lets the tool register a callback for the guest's system calls, those of WASI.
    fn configure_wasi(&mut self, _builder: &mut WasiCtxBuilder) {}

    /// Installs the tool in a new `store`, before any module is instantiated in it.
    fn attach(
        &mut self,
        store: &mut Store<WasiCtx>,
        program: &Program,
        policy: &Policy,
    ) -> Result<(), Failure>;

    /// Returns whether the tool has stopped the guest in order to start it afresh. If so, the run
    /// makes a new store, and calls `configure_wasi` and `attach` again on every tool.
    fn wants_restart(&self) -> bool {
        false
    }

    /// Lets the tool write its results. It gets the `outcome` of the run, and may return another.
    fn finish(
        &mut self,
        _store: &mut Store<WasiCtx>,
        outcome: Result<(), Failure>,
    ) -> Result<(), Failure> {
        outcome
    }
}

/// State that a tool shares with its observer. The store owns the observer, but the tool still
/// needs the state after the run.
#[derive(Default)]
pub(crate) struct Shared<T>(pub(crate) Arc<Mutex<T>>);

impl<T> Shared<T> {
    /// Returns another handle to the same state.
    pub(crate) fn share(&self) -> Self {
        Self(self.0.clone())
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Creates a tool's output file. Tools call it before the guest starts, so that no run is wasted on
/// a path that cannot be written.
pub(crate) fn create_output(path: &Path) -> Result<File, Failure> {
    outputs::create(path).map_err(|error| Failure::of_file(path, error))
}
