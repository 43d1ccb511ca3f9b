//! Pipes between guest processes. A pipe is a queue of bytes in memory, not a pipe of the host.
//!
//! The import `fd_pipe` calls [`Pipes::open`]. Each end is a [`Stream`], so preview1's `fd_read`
//! and `fd_write` work on it. [`VirtualStream`] wraps an end, and adds what all streams without a
//! host descriptor have in common.
//!
//! All processes take turns on one thread, so a pipe never blocks. A read from an empty pipe or a
//! write to a full one fails with `EAGAIN`, and the caller then suspends the process until its next
//! turn.
//!
//! # Why a pipe can grow
//!
//! A full pipe must hold its writer back, or `yes | head` would never end. But agentOS's shell
//! reads the output of `$(...)` only after the writer has ended, so a pipe of a fixed size would
//! deadlock. The scheduler therefore doubles a full pipe when no process can run otherwise, or when
//! nobody has read the pipe for a while. For a command in `$(...)` that writes 200 KiB:
//!
//! ```text
//! the command writes 64 KiB    the pipe is full, and both processes wait   grow to 128 KiB
//! it writes 64 KiB more        the pipe is full again                      grow to 256 KiB
//! it writes 72 KiB and exits   the shell reads all 200 KiB
//! ```
//!
//! All pipes share one quota for growth. If that is used up and every process waits for another, a
//! write to a full pipe fails with `ENOSPC`.

use std::collections::VecDeque;
use std::io::{IoSlice, IoSliceMut};
use std::mem;
use std::sync::{Arc, Mutex, Weak};

use crate::resource::Errno::{EAGAIN, ENFILE, ENOSPC, EPIPE};
use crate::resource::{
    Access, Direction, Filesize, PollState, Readiness, Result, Rights, Stream, StreamBackend,
    VirtualStream, copy_some, first_bytes, lock,
};
use crate::system::descriptors::Descriptor;

/// The number of bytes that a pipe holds before it has grown.
const CAPACITY: usize = 64 << 10;
/// A write of at most this many bytes is atomic, as in POSIX: it goes in whole or not at all, and
/// so is never interleaved with another process's write.
const PIPE_BUF: usize = 4096;
/// The most pipes that a run can have at once.
const MAX_PIPES: usize = 1024;
/// The most bytes by which all open pipes together may have grown.
const MAX_GROWTH: usize = 64 << 20;

/// The state that the two ends of a pipe share.
#[derive(Default)]
struct Pipe {
    bytes: VecDeque<u8>,
    /// The number of bytes that have been added to [`CAPACITY`].
    growth: usize,
    /// Whether one end has been closed. The reader then gets the remaining bytes and the end of the
    /// input, and the writer gets `EPIPE`.
    is_broken: bool,
    /// Whether a writer is waiting for space: its last write or poll has found too little.
    is_full: bool,
    /// Whether the pipe has been read since the last call of [`Pipes::grow_full_pipes`].
    was_read: bool,
    /// Whether the pipe can neither grow nor be drained, so that a write must fail and not wait.
    is_stuck: bool,
}

impl Pipe {
    fn free_space(&self) -> usize {
        CAPACITY + self.growth - self.bytes.len()
    }
}

/// All pipes of a run. The references are weak, so a pipe is freed with its last descriptor.
#[derive(Default)]
pub(super) struct Pipes(Vec<Weak<Mutex<Pipe>>>);

impl Pipes {
    /// Creates a pipe, and returns the descriptors of its read end and its write end, in that
    /// order.
    pub(super) fn open(&mut self) -> Result<[Descriptor; 2]> {
        self.0.retain(|pipe| pipe.strong_count() > 0);
        if self.0.len() == MAX_PIPES {
            return Err(ENFILE);
        }
        let pipe = Arc::default();
        self.0.push(Arc::downgrade(&pipe));
        let end = |direction, access: Access| {
            let resource = VirtualStream::resource(PipeEnd { pipe: pipe.clone(), direction });
            Descriptor::new(resource, access.rights(), Rights::empty())
        };
        Ok([end(Direction::Read, Access::Read), end(Direction::Write, Access::Write)])
    }

    /// Doubles the capacity of full pipes, as far as the quota allows. Returns whether a waiting
    /// writer can go on, either to write or to fail with `ENOSPC`.
    pub(super) fn grow_full_pipes(&self, urgency: Urgency) -> bool {
        let pipes = || self.0.iter().filter_map(Weak::upgrade);
        let grown: usize = pipes().map(|pipe| lock(&pipe).growth).sum();
        let mut quota_left = MAX_GROWTH - grown;
        let mut can_proceed = false;
        for pipe in pipes() {
            let mut pipe = lock(&pipe);
            // Taking a flag also clears it. A writer that still finds too little space sets
            // `is_full` again.
            let is_in_use = mem::take(&mut pipe.was_read) && urgency == Urgency::OthersRun;
            if !is_in_use && mem::take(&mut pipe.is_full) {
                let growth = quota_left.min(CAPACITY + pipe.growth);
                pipe.growth += growth;
                // `grown` is the total from before this call. If another pipe has just taken the
                // last of the quota, its writer can go on, so this pipe is not stuck yet.
                pipe.is_stuck = urgency == Urgency::Deadlock && grown == MAX_GROWTH;
                can_proceed |= growth > 0 || pipe.is_stuck;
                quota_left -= growth;
            }
        }
        can_proceed
    }
}

/// The state of the processes, which decides how urgently full pipes must grow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Urgency {
    /// Some process may still run. Only the pipes that nobody has been reading grow.
    OthersRun,
    /// Every process waits, but at least one waits for the host or for a time. All full pipes grow.
    AllWait,
    /// Every process waits for another. All full pipes grow, and if the quota is used up, their
    /// writers get an error.
    Deadlock,
}

/// One end of a pipe. All descriptors for that end share this value through an `Arc`, so it is
/// dropped when the last of them is closed.
struct PipeEnd {
    pipe: Arc<Mutex<Pipe>>,
    direction: Direction,
}

impl StreamBackend for PipeEnd {}

impl Drop for PipeEnd {
    fn drop(&mut self) {
        lock(&self.pipe).is_broken = true;
    }
}

impl Stream for VirtualStream<PipeEnd> {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        let mut pipe = lock(&self.backend.pipe);
        if pipe.bytes.is_empty() && !pipe.is_broken {
            return Err(EAGAIN);
        }
        pipe.is_full = false;
        pipe.is_stuck = false;
        pipe.was_read = true;
        // The queue is a ring buffer, so its bytes lie in two slices.
        let (front, back) = pipe.bytes.as_slices();
        let mut parts = [front, back];
        let mut count = 0;
        for buffer in buffers {
            let mut unfilled = &mut **buffer;
            for part in &mut parts {
                let copied = copy_some(&mut unfilled, part);
                *part = &part[copied..];
                count += copied;
            }
        }
        pipe.bytes.drain(..count);
        Ok(count)
    }

    // ANCHOR: write
    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        let mut pipe = lock(&self.backend.pipe);
        let len: usize = buffers.iter().map(|buffer| buffer.len()).sum();
        // A small write needs space for all its bytes. A large write takes what there is.
        let needed = if len <= PIPE_BUF { len } else { 1 };
        pipe.is_full = !pipe.is_broken && pipe.free_space() < needed;
        match *pipe {
            Pipe { is_broken: true, .. } => Err(EPIPE),
            Pipe { is_full: true, is_stuck: true, .. } => Err(ENOSPC),
            Pipe { is_full: true, .. } => Err(EAGAIN),
            _ => {
                let count = len.min(pipe.free_space());
                first_bytes(buffers, count).iter().for_each(|buffer| pipe.bytes.extend(&**buffer));
                Ok(count)
            }
        }
    }
    // ANCHOR_END: write

    fn available(&self) -> Filesize {
        lock(&self.backend.pipe).bytes.len() as Filesize
    }

    fn readiness(&self) -> Readiness<'_> {
        let mut pipe = lock(&self.backend.pipe);
        let is_ready = match self.backend.direction {
            _ if pipe.is_broken => return Readiness::Known(PollState::HungUp),
            Direction::Read => !pipe.bytes.is_empty(),
            Direction::Write => {
                // A poll does not say how much will be written, so there must be space for any
                // atomic write. A stuck pipe is ready, so that the write is made and fails.
                pipe.is_full = pipe.free_space() < PIPE_BUF;
                !pipe.is_full || pipe.is_stuck
            }
        };
        Readiness::Known(if is_ready { PollState::Ready } else { PollState::Pending })
    }
}
