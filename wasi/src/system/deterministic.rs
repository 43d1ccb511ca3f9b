//! What makes a run repeat: clocks, randomness, stdio and file attributes that do not depend on the
//! host, or on timing.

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

/// The start of the year 2000: when a run starts, and when each file was last changed.
const EPOCH: Timestamp = 946_684_800 * 1_000_000_000;
/// How far time moves each time that a guest looks, so that a loop which waits for it ends.
const TICK: Timestamp = 1_000;

#[derive(Default)]
pub(crate) struct VirtualClocks(AtomicU64);

impl VirtualClocks {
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

/// SplitMix64. Anyone who knows the seed knows the bytes.
pub(crate) struct SeededRandom(pub(crate) u64);

impl Random for SeededRandom {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<()> {
        for chunk in buffer.chunks_mut(8) {
            self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
            let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
            chunk.copy_from_slice(&(mixed ^ mixed >> 31).to_le_bytes()[..chunk.len()]);
        }
        Ok(())
    }
}

/// Stdio that behaves the same on a file, a pipe and a terminal, however the bytes trickle in: a read
/// returns one line, or as much of it as fits.
pub(crate) struct DeterministicStdio {
    inner: Arc<dyn Stream>,
    read_ahead: Mutex<VecDeque<u8>>,
}

impl DeterministicStdio {
    /// The most that one read returns.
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
        let (read_ahead, mut searched) = (&mut *lock(&self.backend.read_ahead), 0);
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

/// File attributes that depend only on what the guest has done.
#[derive(Default)]
pub(crate) struct DeterministicFiles {
    /// By the device and the inode that they really have.
    records: HashMap<(u64, u64), FileRecord>,
    count: u64,
}

struct FileRecord {
    /// Files are numbered as the guest first sees them.
    ino: u64,
    atim: Timestamp,
    mtim: Timestamp,
}

impl DeterministicFiles {
    fn record(&mut self, dev: u64, ino: u64) -> &mut FileRecord {
        self.records.entry((dev, ino)).or_insert_with(|| {
            self.count += 1;
            FileRecord { ino: self.count, atim: EPOCH, mtim: EPOCH }
        })
    }

    pub(crate) fn stat(&mut self, real: Filestat) -> Filestat {
        // The host may give the number of a file without a name to the next new one.
        let &FileRecord { ino, atim, mtim } = match real.nlink {
            0 => &FileRecord { ino: 0, atim: EPOCH, mtim: EPOCH },
            _ => &*self.record(real.dev, real.ino),
        };
        let (nlink, size) =
            if real.filetype == Filetype::Directory { (1, 0) } else { (real.nlink, real.size) };
        Filestat { dev: 1, ino, nlink, size, atim, mtim, ctim: EPOCH, ..real }
    }

    pub(crate) fn normalize_listing(&mut self, entries: &mut [Dirent]) {
        entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        for entry in entries {
            // Which directory lies above a mount is the host's business.
            entry.ino =
                if *entry.name == *b".." { 1 } else { self.record(entry.dev, entry.ino).ino };
        }
    }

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

    /// Notes that an entry which had these attributes was removed.
    pub(crate) fn note_removal(&mut self, real: &Filestat) {
        if real.nlink <= 1 || real.filetype == Filetype::Directory {
            self.records.remove(&(real.dev, real.ino));
        }
    }
}
