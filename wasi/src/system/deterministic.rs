//! The parts of a deterministic run, in which the same input always gives the same behaviour.
//!
//! WebAssembly itself is almost deterministic, but a guest can observe the host through WASI. With
//! [`WasiCtxBuilder::deterministic`](crate::WasiCtxBuilder::deterministic), each source of
//! variation is replaced by a type from this file:
//!
//! | Type | Replaces | Example |
//! | --- | --- | --- |
//! | [`VirtualClocks`] | The host's time | Each reading is 1 µs after the previous one. |
//! | [`SeededRandom`] | The host's randomness | The same seed gives the same bytes. |
//! | [`DeterministicStdio`] | The timing of input | `a\nb\n` is always read as `a\n`, then `b\n`. |
//! | [`DeterministicFiles`] | Inodes, times, order | The first file seen is inode 1. |

use std::collections::{HashMap, VecDeque};
use std::io::{self, IoSlice, IoSliceMut, Read};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use crate::resource::{
    Clock, Dirent, Filesize, Filestat, Filetype, NewTime, Readiness, Resource, Result, Stream,
    StreamBackend, Times, Timestamp, VirtualStream, lock,
};
use crate::system::clocks::Clocks;
use crate::system::random::Random;

/// The start of the year 2000. A run starts at this time, and files show it as their times.
const EPOCH: Timestamp = 946_684_800 * 1_000_000_000;
/// Each reading of a clock advances the time by 1 µs, so that a loop that waits for a time ends.
const TICK: Timestamp = 1_000;

/// Clocks that advance only when they are read or told to skip. All of them share one count of the
/// nanoseconds since the run began.
#[derive(Default)]
pub(crate) struct VirtualClocks(AtomicU64);

impl VirtualClocks {
    /// Advances the time, and returns the elapsed time from before the advance.
    fn advance(&self, by: Timestamp) -> Timestamp {
        self.0.update(Relaxed, Relaxed, |elapsed| elapsed.saturating_add(by))
    }
}

impl Clocks for VirtualClocks {
    fn now(&self, clock: Clock) -> io::Result<u64> {
        Ok(self.advance(TICK).saturating_add(if clock == Clock::Realtime { EPOCH } else { 0 }))
    }

    fn resolution(&self, _: Clock) -> io::Result<u64> {
        Ok(TICK)
    }

    fn skip(&self, nanoseconds: u64) -> bool {
        self.advance(nanoseconds);
        true
    }
}

/// The generator SplitMix64, with its state. It is not secure: the seed determines every byte.
pub(crate) struct SeededRandom(pub(crate) u64);

impl SeededRandom {
    pub(crate) fn next_u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }
}

impl Random for SeededRandom {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        for chunk in buffer.chunks_mut(8) {
            chunk.copy_from_slice(&self.next_u64().to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}

/// A wrapper that makes stdio behave the same on a file, a pipe and a terminal.
///
/// A plain read returns as many bytes as happen to have arrived. A read through this wrapper always
/// returns one line, or as much of the line as fits. The wrapper also hides from the guest that it
/// had to wait, and how many bytes have arrived.
pub(crate) struct DeterministicStdio {
    inner: Arc<dyn Stream>,
    /// Bytes that were read from `inner`, and that the guest has not received yet.
    read_ahead: Mutex<VecDeque<u8>>,
}

impl DeterministicStdio {
    /// The most bytes that one read returns.
    const MAX_READ: usize = 64 << 10;

    pub(crate) fn wrap(resource: Resource) -> Resource {
        let inner: Arc<dyn Stream> = match resource {
            Resource::File(file) => file,
            Resource::Stream(stream) => stream,
            Resource::Socket(socket) => socket,
            Resource::Directory(_) => return resource,
        };
        VirtualStream::resource(Self { inner, read_ahead: Mutex::default() })
    }
}

impl StreamBackend for DeterministicStdio {}

impl Stream for VirtualStream<DeterministicStdio> {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        let capacity = buffers
            .iter()
            .map(|buffer| buffer.len())
            .sum::<usize>()
            .min(DeterministicStdio::MAX_READ);
        let read_ahead = &mut *lock(&self.backend.read_ahead);
        // The number of bytes at the front of `read_ahead` that are known to hold no newline.
        let mut searched = 0;
        // Read ahead until we have a newline, enough to fill the buffers, or the end of the input.
        // On `EAGAIN` the bytes stay in `read_ahead`, and the caller waits and tries again.
        let len = loop {
            let buffered = read_ahead.len().min(capacity);
            match read_ahead.range(searched..buffered).position(|&byte| byte == b'\n') {
                Some(index) => break searched + index + 1,
                None if buffered == capacity => break capacity,
                None => searched = buffered,
            }
            let mut more = [0; 4096];
            match self.backend.inner.read(&mut [IoSliceMut::new(&mut more)])? {
                0 => break buffered,
                count => read_ahead.extend(&more[..count]),
            }
        };
        let line: Vec<u8> = read_ahead.drain(..len).collect();
        Ok(line.as_slice().read_vectored(buffers)?)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        self.backend.inner.write(buffers)
    }

    fn available(&self) -> Filesize {
        0
    }

    fn readiness(&self) -> Readiness<'_> {
        self.backend.inner.readiness()
    }

    fn hides_waiting(&self) -> bool {
        true
    }
}

/// The inode numbers and times that the guest sees in place of the real ones. They depend only on
/// what the guest has done.
///
/// The fields are named as in POSIX's `struct stat`. The device `dev` and the inode number `ino`
/// identify a file, and `nlink` counts its names, so it is 0 for a removed file. `atim`, `mtim` and
/// `ctim` are the times of the last access, modification and change of attributes.
#[derive(Default)]
pub(crate) struct DeterministicFiles {
    /// The record of each file that the guest has seen, by its real device and inode number.
    records: HashMap<(u64, u64), FileRecord>,
    /// The number of inode numbers that have been handed out.
    count: u64,
}

/// The attributes that the guest sees for one file.
struct FileRecord {
    /// Files are numbered from 1, in the order in which the guest first sees them.
    ino: u64,
    atim: Timestamp,
    mtim: Timestamp,
}

impl DeterministicFiles {
    /// Returns the record for the file with this real device and inode, and creates it if needed.
    fn record(&mut self, dev: u64, ino: u64) -> &mut FileRecord {
        self.records.entry((dev, ino)).or_insert_with(|| {
            self.count += 1;
            FileRecord { ino: self.count, atim: EPOCH, mtim: EPOCH }
        })
    }

    /// Replaces those of a file's `real` attributes that depend on the host.
    pub(crate) fn stat(&mut self, real: Filestat) -> Filestat {
        // A removed file that is still open gets no record. Once it is closed, the host may reuse
        // its inode number for a new file, which must not inherit the record.
        let &FileRecord { ino, atim, mtim } = match real.nlink {
            0 => &FileRecord { ino: 0, atim: EPOCH, mtim: EPOCH },
            _ => &*self.record(real.dev, real.ino),
        };
        // A directory's size and count of links differ between the host's file systems.
        let (nlink, size) =
            if real.filetype == Filetype::Directory { (1, 0) } else { (real.nlink, real.size) };
        Filestat { dev: 1, ino, nlink, size, atim, mtim, ctim: EPOCH, ..real }
    }

    /// Sorts the entries of a directory by name, and replaces their inode numbers.
    pub(crate) fn normalize_listing(&mut self, entries: &mut [Dirent]) {
        entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        for entry in entries {
            // `..` gets a fixed number, because the directory above a mount depends on the host.
            entry.ino =
                if *entry.name == *b".." { 1 } else { self.record(entry.dev, entry.ino).ino };
        }
    }

    /// Records the times that the guest has set on a file. "Now" is always [`EPOCH`].
    pub(crate) fn set_times(&mut self, real: &Filestat, Times { accessed, modified }: Times) {
        if real.nlink == 0 {
            return;
        }
        let FileRecord { atim, mtim, .. } = self.record(real.dev, real.ino);
        for (time, new) in [(atim, accessed), (mtim, modified)] {
            match new {
                NewTime::Unchanged => {}
                NewTime::Now => *time = EPOCH,
                NewTime::At(new) => *time = new,
            }
        }
    }

    /// Notes that a directory entry was removed, given the `real` attributes from before. If it was
    /// the file's last name, the record is dropped, because the host may reuse the inode number.
    pub(crate) fn note_removal(&mut self, real: &Filestat) {
        if real.nlink <= 1 || real.filetype == Filetype::Directory {
            self.records.remove(&(real.dev, real.ino));
        }
    }
}
