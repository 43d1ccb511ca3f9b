//! The tools that watch a run. All but the profiler are an [`interp::Observer`].

pub(crate) mod outlines;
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

/// The part of a tool in a run, in the order of the run.
pub(crate) trait Tool {
    /// The file that it reads.
    fn input(&self) -> Option<FileRole> {
        None
    }

    /// The file that it writes when the guest has stopped.
    fn output(&self) -> Option<FileRole> {
        None
    }

    fn configure(&self, config: &mut Config);

    /// Whether it talks to the user at a terminal, and so has its own use for Ctrl-C.
    fn is_interactive(&self) -> bool {
        false
    }

    fn configure_wasi(&mut self, _builder: &mut WasiCtxBuilder) {}

    fn attach(
        &mut self,
        store: &mut Store<WasiCtx>,
        program: &Program,
        policy: &Policy,
    ) -> Result<(), Failure>;

    /// Whether it has stopped the guest to start it afresh. If so, all tools listen and attach again.
    fn wants_restart(&self) -> bool {
        false
    }

    /// Gets how the run ended, and may replace that.
    fn finish(
        &mut self,
        _store: &mut Store<WasiCtx>,
        outcome: Result<(), Failure>,
    ) -> Result<(), Failure> {
        outcome
    }
}

/// State that a tool shares with its observer, which the store owns.
#[derive(Default)]
pub(crate) struct Shared<T>(pub(crate) Arc<Mutex<T>>);

impl<T> Shared<T> {
    pub(crate) fn share(&self) -> Self {
        Self(self.0.clone())
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A tool creates its output before the run, so that no run is wasted on a path that cannot be written.
pub(crate) fn create_output(path: &Path) -> Result<File, Failure> {
    outputs::create(path).map_err(|error| Failure::of_file(path, error))
}
