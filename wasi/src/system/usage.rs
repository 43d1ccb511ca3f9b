//! How much a guest may write, and what it has written.

use std::io::SeekFrom;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::resource::Errno;
use crate::resource::{Budget, Fdflags, File, Filesize, Filetype};
use crate::system::{CallError, CallResult};

const DEFAULT_MAX_PROCESSES: u64 = 256;

/// What a guest has used. It can be read from any thread, while the guest runs and after.
#[derive(Debug, Default)]
pub struct Usage {
    pub(crate) output: Meter,
    pub(crate) write: Meter,
    pub(crate) processes: Meter,
    pub(crate) peak_fds: AtomicU64,
    pub(crate) has_sought_directory: AtomicBool,
}

impl Usage {
    /// How much of a budget was used; for descriptors and processes, the most at once. The growth of
    /// files costs system calls to measure, so it is counted only when it has a limit.
    pub fn of(&self, budget: Budget) -> u64 {
        match budget {
            Budget::Output => &self.output.used,
            Budget::Write => &self.write.used,
            Budget::Fds => &self.peak_fds,
            Budget::Processes => &self.processes.used,
        }
        .load(Relaxed)
    }

    /// Whether `fd_prestat_get` or a `path_*` call has failed with `EBADF`, which shows that the guest
    /// has looked for a directory.
    ///
    /// This can explain the failure of a guest that was granted no directory. No refusal does, because
    /// a C library that finds no preopen fails an `open` without making the call.
    ///
    /// It serves a hint of the command, and is not part of the supported API.
    #[doc(hidden)]
    pub fn has_sought_directory(&self) -> bool {
        self.has_sought_directory.load(Relaxed)
    }

    /// Lets `write` put up to `len` bytes on stdout or stderr, and counts those that it did put.
    ///
    /// If that stream is a `file`, the bytes go to `offset` or else to the file's own offset. A hole
    /// before them counts as output and as growth, so that either budget bounds the size of the file.
    pub(crate) fn charge_output(
        &self,
        file: Option<&dyn File>,
        offset: Option<Filesize>,
        len: usize,
        write: impl FnOnce(usize) -> CallResult<usize>,
    ) -> CallResult<usize> {
        let has_limit = self.output.limit.or(self.write.limit).is_some();
        let hole = match file.filter(|file| has_limit && len > 0 && is_regular(*file)) {
            Some(file) => Position::of(file, offset)?.hole(),
            None => 0,
        };
        let left = self.output.left().unwrap_or(u64::MAX).saturating_sub(hole);
        let len = allowed_len(len, left, Budget::Output)?;
        let count = self.charge_growth(hole, || write(len))?;
        self.output.used.fetch_add(hole + count as u64, Relaxed);
        Ok(count)
    }

    /// Lets `write` put up to `len` bytes in a file, at `offset` or else at the file's own offset, and
    /// counts by how much the file grows.
    pub(crate) fn charge_write(
        &self,
        file: &dyn File,
        offset: Option<Filesize>,
        len: usize,
        write: impl FnOnce(usize) -> CallResult<usize>,
    ) -> CallResult<usize> {
        let Some(left) = self.growth_left_for(file) else { return write(len) };
        let Position { start, size } = Position::of(file, offset)?;
        let count = write(allowed_len(
            len,
            size.saturating_add(left).saturating_sub(start),
            Budget::Write,
        )?)?;
        if count > 0 {
            self.write.used.fetch_add((start + count as u64).saturating_sub(size), Relaxed);
        }
        Ok(count)
    }

    /// Lets `resize` make a file at least `end` bytes long, and counts the growth.
    pub(crate) fn charge_resize(
        &self,
        file: &dyn File,
        end: Filesize,
        resize: impl FnOnce() -> Result<(), Errno>,
    ) -> CallResult {
        let growth = match self.growth_left_for(file) {
            Some(_) => end.saturating_sub(file.stat()?.size),
            None => 0,
        };
        self.charge_growth(growth, resize)
    }

    /// Lets `change` add `growth` bytes to a file system, if the budget has room for all of them.
    pub(crate) fn charge_growth<T, E: Into<CallError>>(
        &self,
        growth: u64,
        change: impl FnOnce() -> Result<T, E>,
    ) -> CallResult<T> {
        let Some(left) = self.write.left() else { return change().map_err(E::into) };
        if growth > left {
            return Err(Budget::Write.into());
        }
        change().map_err(E::into).inspect(|_| _ = self.write.used.fetch_add(growth, Relaxed))
    }

    /// Allows `count` processes at once.
    pub(crate) fn charge_processes(&self, count: u64) -> CallResult {
        if count > self.processes.limit.unwrap_or(DEFAULT_MAX_PROCESSES) {
            return Err(Budget::Processes.into());
        }
        self.processes.used.fetch_max(count, Relaxed);
        Ok(())
    }

    fn growth_left_for(&self, file: &dyn File) -> Option<u64> {
        self.write.left().filter(|_| is_regular(file))
    }
}

/// A device has an offset too, but does not grow.
fn is_regular(file: &dyn File) -> bool {
    file.filetype() == Filetype::RegularFile
}

/// Where a write starts, in a file of what size.
struct Position {
    start: Filesize,
    size: Filesize,
}

impl Position {
    fn of(file: &dyn File, offset: Option<Filesize>) -> Result<Self, Errno> {
        let size = file.stat()?.size;
        let start = match offset {
            _ if file.flags().contains(Fdflags::APPEND) => size,
            Some(offset) => offset,
            None => file.seek(SeekFrom::Current(0))?,
        };
        Ok(Self { start, size })
    }

    /// How many zeros the write puts between the end of the file and its own bytes.
    fn hole(&self) -> Filesize {
        self.start.saturating_sub(self.size)
    }
}

// ANCHOR: allow
/// As much of `len` as is `left`. A write that fits in part is short, and the next one fails.
fn allowed_len(len: usize, left: u64, budget: Budget) -> CallResult<usize> {
    if left == 0 && len > 0 { Err(budget.into()) } else { Ok(left.min(len as u64) as usize) }
}
// ANCHOR_END: allow

#[derive(Debug, Default)]
pub(crate) struct Meter {
    pub(crate) limit: Option<u64>,
    used: AtomicU64,
}

impl Meter {
    fn left(&self) -> Option<u64> {
        self.limit.map(|limit| limit.saturating_sub(self.used.load(Relaxed)))
    }
}
