//! Loads modules from the guests' files, and keeps them for their next use.
//!
//! A shell starts the same few programs again and again, and each load decodes and validates a
//! whole module. So the [`Supervisor`](super::supervisor::Supervisor) keeps the modules that were
//! used most recently. The key is not the path but a [`FileVersion`], so a program that has been
//! rewritten is loaded again.

use std::collections::VecDeque;
use std::sync::Mutex;

use interp::{Engine, Error, Module};

use super::single_root::read_whole;
use crate::resource::{Clock, File, Result, Timestamp, lock};
use crate::system::clocks::{Clocks, HostClocks};

/// The size of the largest file that is loaded as a program.
const MAX_PROGRAM_SIZE: u64 = 256 << 20;
/// The most bytes that the files of all cached modules may add up to.
const MAX_CACHED_BYTES: u64 = 256 << 20;
/// The least that a module counts towards [`MAX_CACHED_BYTES`], because a small module takes more
/// memory than its file does.
const MIN_COUNTED_BYTES: u64 = 64 << 10;
/// The host's file times advance in ticks, which we take to be at most 20 ms. A file that changed
/// within the last tick could change again and keep the same times, so it is not cached.
const FILE_TIME_TICK: Timestamp = 20_000_000;

/// The cached modules, with the least recently used first.
#[derive(Default)]
pub(super) struct ModuleCache(Mutex<VecDeque<(FileVersion, Module)>>);

/// Tells a file apart from every other file, and from its own earlier contents.
#[derive(PartialEq)]
struct FileVersion {
    /// The device number and the inode number.
    file: (u64, u64),
    size: u64,
    /// When the contents were last modified, and when the attributes last changed.
    times: [Timestamp; 2],
}

impl ModuleCache {
    /// Returns the binary module in `file`. The outer error means that the file cannot be read, and
    /// the inner error that it is not a valid module.
    pub(super) fn load(&self, engine: &Engine, file: &dyn File) -> Result<Result<Module, Error>> {
        let stat = file.stat()?;
        let version = FileVersion {
            file: (stat.dev, stat.ino),
            size: stat.size,
            times: [stat.mtim, stat.ctim],
        };
        let mut modules = lock(&self.0);
        let cached = modules.iter().position(|(cached, _)| *cached == version);
        // A cached module is taken out here, and goes back in as the most recently used.
        let module = match cached.and_then(|index| modules.remove(index)) {
            Some((_, module)) => module,
            None => {
                // See `FILE_TIME_TICK`. File times come from the host, so this reads the host's
                // clock and not the guest's.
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
        let counted_bytes =
            |(version, _): &(FileVersion, Module)| version.size.max(MIN_COUNTED_BYTES);
        while modules.iter().map(counted_bytes).sum::<u64>() > MAX_CACHED_BYTES {
            modules.pop_front();
        }
        Ok(Ok(module))
    }
}
