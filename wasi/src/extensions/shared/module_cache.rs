//! The modules that have been loaded from files.

use std::collections::VecDeque;
use std::sync::Mutex;

use interp::{Engine, Error, Module};

use super::single_root::read_whole;
use crate::resource::{Clock, File, Result, Timestamp, lock};
use crate::system::clocks::{Clocks, HostClocks};

/// The largest file that is taken for a program.
const MAX_PROGRAM_SIZE: u64 = 256 << 20;
/// How many bytes of modules are kept for their next use.
const MAX_CACHED_BYTES: u64 = 256 << 20;
/// A host's file times move in ticks, so a file this young can change again without a trace.
const FILE_TIME_TICK: Timestamp = 20_000_000;

/// The one used longest ago comes first.
#[derive(Default)]
pub(super) struct ModuleCache(Mutex<VecDeque<(FileVersion, Module)>>);

/// Tells a file from any other, and from what it held before.
#[derive(PartialEq)]
struct FileVersion {
    file: (u64, u64),
    size: u64,
    times: [Timestamp; 2],
}

impl ModuleCache {
    pub(super) fn load(&self, engine: &Engine, file: &dyn File) -> Result<Result<Module, Error>> {
        let stat = file.stat()?;
        let version = FileVersion {
            file: (stat.dev, stat.ino),
            size: stat.size,
            times: [stat.mtim, stat.ctim],
        };
        let mut modules = lock(&self.0);
        let cached = modules.iter().position(|(cached, _)| *cached == version);
        let module = match cached.and_then(|index| modules.remove(index)) {
            Some((_, module)) => module,
            None => {
                let is_cacheable = HostClocks
                    .now(Clock::Realtime)
                    .is_ok_and(|now| now.abs_diff(stat.ctim) > FILE_TIME_TICK);
                match Module::from_binary(engine, &read_whole(file, MAX_PROGRAM_SIZE)?) {
                    Ok(module) if is_cacheable => module,
                    outcome => return Ok(outcome),
                }
            }
        };
        modules.push_back((version, module.clone()));
        // A small module takes more memory than its bytes.
        while modules.iter().map(|(version, _)| version.size.max(64 << 10)).sum::<u64>()
            > MAX_CACHED_BYTES
        {
            modules.pop_front();
        }
        Ok(Ok(module))
    }
}
