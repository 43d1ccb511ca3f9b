//! The tools that watch a run. All but the profiler are an [`interp::Observer`].

mod debug;
mod explain;
mod profile;
mod steps;

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use interp::{Config, Module, Store};
use interp_wasi::{WasiCtx, WasiCtxBuilder};

pub(crate) use self::debug::Debug;
pub(crate) use self::explain::Explain;
pub(crate) use self::profile::Profile;
pub(crate) use self::steps::TraceSteps;
use crate::policy::Policy;
use crate::report::Failure;

/// The part of a tool in a run, in the order of the run.
pub(crate) trait Tool {
    fn configure(&self, config: &mut Config);

    /// Whether it has its own use for Ctrl-C.
    fn is_interactive(&self) -> bool {
        false
    }

    fn listen(&mut self, _builder: &mut WasiCtxBuilder) {}

    fn attach(
        &mut self,
        store: &mut Store<WasiCtx>,
        module: &Module,
        policy: &Policy,
    ) -> Result<(), Failure>;

    /// Gets how the run ended, and may replace that.
    fn finish(
        &mut self,
        _store: &mut Store<WasiCtx>,
        outcome: Result<(), Failure>,
    ) -> Result<(), Failure> {
        outcome
    }
}

/// Made before the run, so that none is wasted on a path that cannot be written.
fn create(path: &Path, policy: &Policy) -> Result<File, Failure> {
    let identity = |path| fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
    if identity(path).is_some_and(|file| Some(file) == identity(&policy.module)) {
        return Err(Failure::Usage(format!(
            "{} is the module, and would be overwritten",
            path.display()
        )));
    }
    File::create(path).map_err(|error| Failure::of_file(path, error))
}

/// A result that could not be saved fails a run, after that has had its say.
fn saved(
    path: &Path,
    written: std::io::Result<()>,
    outcome: Result<(), Failure>,
) -> Result<(), Failure> {
    match written {
        Ok(()) => outcome,
        Err(error) => {
            outcome.err().inspect(Failure::report);
            Err(Failure::of_file(path, error))
        }
    }
}

/// Text for HTML or SVG, outside of a script.
fn escape_markup(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
