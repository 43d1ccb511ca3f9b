//! Counts what a guest has used of its budgets, and enforces the limits. A [`Budget`] is an amount
//! that the embedder can limit: output, the growth of files, descriptors, processes or threads.
//!
//! An operation passes its work to one of the `charge_*` methods of [`Usage`], as a closure. The
//! method checks the budget, runs the closure, and counts what the closure did. The budget for
//! descriptors is enforced by the descriptor table, and is only recorded here.
//!
//! The write budget counts the *growth* of files, and not the bytes written. Here are four writes
//! in a row, to a file of 10 bytes, with a budget of 100:
//!
//! | Write | Growth | Budget left | Result |
//! | --- | --- | --- | --- |
//! | 10 bytes at offset 0 | 0 | 100 | 10 bytes written |
//! | 5 bytes at offset 50 | 45 | 55 | 5 bytes written |
//! | 80 bytes at offset 55 | 55 | 0 | 55 bytes written |
//! | 1 byte at offset 110 | 0 | 0 | `EDQUOT` |
//!
//! The second write leaves a *hole*: 40 bytes of zeros between the old end of the file and the new
//! data. Holes count, or else a guest could make a huge file by writing a single byte.

use std::io::SeekFrom;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::resource::Errno;
use crate::resource::{Budget, Fdflags, File, Filesize, Filetype};
use crate::system::{CallError, CallResult};

const DEFAULT_MAX_PROCESSES: u64 = 256;
const DEFAULT_MAX_THREADS: u64 = 64;

/// The amounts that a guest has used of its [`Budget`]s.
///
/// [`WasiCtx::usage`](crate::WasiCtx::usage) returns it in an `Arc`, so any thread can read it,
/// both while the guest runs and afterwards.
///
/// ```
/// use interp_wasi::{Budget, WasiCtx};
/// # fn run(ctx: WasiCtx) -> Result<(), interp::Error> {
/// #     let engine = interp::Engine::default();
/// #     let module = interp::Module::new(&engine, r#"(module
/// #         (import "wasi_snapshot_preview1" "fd_write"
/// #             (func $write (param i32 i32 i32 i32) (result i32)))
/// #         (memory (export "memory") 1) (data (i32.const 0) "\08\00\00\00\06\00\00\00Hello\n")
/// #         (func (export "_start")
/// #             i32.const 1 i32.const 0 i32.const 1 i32.const 16 call $write drop))"#)?;
/// #     let mut linker = interp::Linker::new(&engine);
/// #     interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;
/// #     let mut store = interp::Store::new(&engine, ctx);
/// #     let instance = linker.instantiate(&mut store, &module)?;
/// #     instance.get_typed_func::<(), ()>(&store, "_start")?.call(&mut store, ())
/// # }
///
/// let ctx = WasiCtx::builder().stdout_writer(std::io::sink()).limit(Budget::Output, 4).build()?;
/// let usage = ctx.usage().clone();
/// run(ctx)?; // The guest tries to write "Hello\n" to stdout.
///
/// assert_eq!(usage.of(Budget::Output), 4);
/// assert_eq!(usage.of(Budget::Fds), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Default)]
pub struct Usage {
    pub(crate) output: Meter,
    pub(crate) write: Meter,
    pub(crate) processes: Meter,
    pub(crate) threads: Meter,
    /// The most descriptors that were open at once.
    pub(crate) peak_fds: AtomicU64,
    pub(crate) has_sought_directory: AtomicBool,
}

impl Usage {
    /// Returns how much of `budget` was used. For descriptors, processes and threads, this is the
    /// most that existed at once.
    ///
    /// [`Budget::Write`] is counted only if it has a limit, because measuring the growth of files
    /// costs extra system calls.
    pub fn of(&self, budget: Budget) -> u64 {
        match budget {
            Budget::Output => &self.output.used,
            Budget::Write => &self.write.used,
            Budget::Fds => &self.peak_fds,
            Budget::Processes => &self.processes.used,
            Budget::Threads => &self.threads.used,
        }
        .load(Relaxed)
    }

    /// Whether the guest has looked for a directory: `fd_prestat_get` or a `path_*` call has failed
    /// with `EBADF`, or a component has called `get-directories`.
    ///
    /// This can explain why a guest that was granted no directory has failed. No refusal is
    /// reported in that case, because a C library that finds no granted directory fails an `open`
    /// without making any call.
    ///
    /// The `interp` command uses this method for a hint. It is not part of the supported API.
    #[doc(hidden)]
    pub fn has_sought_directory(&self) -> bool {
        self.has_sought_directory.load(Relaxed)
    }

    /// Charges a write of `len` bytes to stdout or stderr. `write` is told how many of the bytes
    /// the budget allows, and returns how many it has written.
    ///
    /// If the stream is a `file`, the bytes go to `offset`, or else to the file's own offset. A
    /// hole before them counts both as output and as growth, so that either budget bounds the
    /// file's size.
    pub(crate) fn charge_output(
        &self,
        file: Option<&dyn File>,
        offset: Option<Filesize>,
        len: usize,
        write: impl FnOnce(usize) -> CallResult<usize>,
    ) -> CallResult<usize> {
        // Finding a hole costs system calls, so we look only if a limit depends on it.
        let has_limit = self.output.limit.is_some() || self.write.limit.is_some();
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

    // ANCHOR: charge_write
    /// Charges a write of `len` bytes to `file`, at `offset` or else at the file's own offset.
    /// `write` is told how many of the bytes the budget allows, and returns how many it has
    /// written.
    pub(crate) fn charge_write(
        &self,
        file: &dyn File,
        offset: Option<Filesize>,
        len: usize,
        write: impl FnOnce(usize) -> CallResult<usize>,
    ) -> CallResult<usize> {
        let Some(left) = self.growth_left_for(file) else { return write(len) };
        let Position { start, size } = Position::of(file, offset)?;
        let max_size = size.saturating_add(left);
        let allowed = allowed_len(len, max_size.saturating_sub(start), Budget::Write)?;
        let count = write(allowed)?;
        if count > 0 {
            self.write.used.fetch_add((start + count as u64).saturating_sub(size), Relaxed);
        }
        Ok(count)
    }
    // ANCHOR_END: charge_write

    /// Charges for `resize`, which makes `file` at least `end` bytes long.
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

    /// Charges for `change`, which adds `growth` bytes to a file system. Unless the budget covers
    /// all of those bytes, `change` does not run.
    pub(crate) fn charge_growth<T, E: Into<CallError>>(
        &self,
        growth: u64,
        change: impl FnOnce() -> Result<T, E>,
    ) -> CallResult<T> {
        let Some(left) = self.write.left() else { return change().map_err(E::into) };
        if growth > left {
            return Err(Budget::Write.into());
        }
        let changed = change().map_err(E::into)?;
        self.write.used.fetch_add(growth, Relaxed);
        Ok(changed)
    }

    /// Checks that `count` processes may exist at once, and records the peak.
    pub(crate) fn charge_processes(&self, count: u64) -> CallResult {
        self.processes.charge_peak(count, DEFAULT_MAX_PROCESSES, Budget::Processes)
    }

    /// Checks that `count` threads may exist at once, and records the peak.
    pub(crate) fn charge_threads(&self, count: u64) -> CallResult {
        self.threads.charge_peak(count, DEFAULT_MAX_THREADS, Budget::Threads)
    }

    /// Counts the thread that the embedder has started, which exists whatever the limit is.
    pub(crate) fn note_main_thread(&self) {
        self.threads.used.fetch_max(1, Relaxed);
    }

    /// Returns by how many bytes `file` may still grow, or `None` if no limit applies to it.
    fn growth_left_for(&self, file: &dyn File) -> Option<u64> {
        self.write.left().filter(|_| is_regular(file))
    }
}

/// Whether `file` is a regular file. A device can have an offset too, but never grows.
fn is_regular(file: &dyn File) -> bool {
    file.filetype() == Filetype::RegularFile
}

/// The offset at which a write will start, and the size of the file before that write.
struct Position {
    start: Filesize,
    size: Filesize,
}

impl Position {
    fn of(file: &dyn File, offset: Option<Filesize>) -> Result<Self, Errno> {
        let size = file.stat()?.size;
        let start = match offset {
            // With `APPEND`, a write goes to the end of the file, whatever the offset is.
            _ if file.flags().contains(Fdflags::APPEND) => size,
            Some(offset) => offset,
            None => file.seek(SeekFrom::Current(0))?,
        };
        Ok(Self { start, size })
    }

    /// Returns the number of zeros that the write puts between the file's end and its own bytes.
    fn hole(&self) -> Filesize {
        self.start.saturating_sub(self.size)
    }
}

/// Returns how many of `len` bytes may be written when the budget has `left`. A write that fits
/// only in part is cut short, and the next write fails.
fn allowed_len(len: usize, left: u64, budget: Budget) -> CallResult<usize> {
    if left == 0 && len > 0 { Err(budget.into()) } else { Ok(left.min(len as u64) as usize) }
}

/// The limit of one budget, and the amount used so far.
#[derive(Debug, Default)]
pub(crate) struct Meter {
    pub(crate) limit: Option<u64>,
    used: AtomicU64,
}

impl Meter {
    /// Checks that `count` of something may exist at once, and records the highest count.
    fn charge_peak(&self, count: u64, default_limit: u64, budget: Budget) -> CallResult {
        if count > self.limit.unwrap_or(default_limit) {
            return Err(budget.into());
        }
        self.used.fetch_max(count, Relaxed);
        Ok(())
    }

    /// Returns the amount that is still available, or `None` if there is no limit.
    fn left(&self) -> Option<u64> {
        self.limit.map(|limit| limit.saturating_sub(self.used.load(Relaxed)))
    }
}
