//! Pipes between processes.
//!
//! A full pipe holds its writer back, or `yes | head` would never end. But the shell reads the output
//! of `$(...)` only once the writer has ended, so a pipe of a fixed size would deadlock. Hence a full
//! pipe grows, but only when no process can run otherwise, or when nobody has read it for a while.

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

const CAPACITY: usize = 64 << 10;
/// A write of this much is not mixed with another's.
const PIPE_BUF: usize = 4096;
const MAX_PIPES: usize = 1024;
/// By how much all pipes together may have grown.
const MAX_GROWTH: usize = 64 << 20;

#[derive(Default)]
struct Pipe {
    bytes: VecDeque<u8>,
    growth: usize,
    /// All descriptors of one end are closed.
    is_broken: bool,
    /// The last write found no room.
    is_full: bool,
    /// It has been read since the scheduler last looked.
    was_read: bool,
    /// No room will ever come.
    is_stuck: bool,
}

impl Pipe {
    fn free_space(&self) -> usize {
        CAPACITY + self.growth - self.bytes.len()
    }
}

#[derive(Default)]
pub(super) struct Pipes(Vec<Weak<Mutex<Pipe>>>);

impl Pipes {
    /// The end to read, and the end to write.
    pub(super) fn open(&mut self) -> Result<[Descriptor; 2]> {
        self.0.retain(|pipe| pipe.strong_count() > 0);
        if self.0.len() == MAX_PIPES {
            return Err(ENFILE);
        }
        let pipe = Arc::default();
        self.0.push(Arc::downgrade(&pipe));
        Ok([(Direction::Read, Access::Read), (Direction::Write, Access::Write)].map(
            |(direction, access)| {
                Descriptor::new(
                    VirtualStream::resource(PipeEnd { pipe: pipe.clone(), direction }),
                    access.rights(),
                    Rights::empty(),
                )
            },
        ))
    }

    /// Doubles the pipes that are full, as far as the quota goes. Says whether any writer can now go on.
    pub(super) fn grow_full_pipes(&self, urgency: Urgency) -> bool {
        let pipes = || self.0.iter().filter_map(Weak::upgrade);
        let grown: usize = pipes().map(|pipe| lock(&pipe).growth).sum();
        let (mut left, mut can_proceed) = (MAX_GROWTH - grown, false);
        for pipe in pipes() {
            let mut pipe = lock(&pipe);
            let is_in_use = mem::take(&mut pipe.was_read) && urgency == Urgency::OthersRun;
            if !is_in_use && mem::take(&mut pipe.is_full) {
                let growth = left.min(CAPACITY + pipe.growth);
                pipe.growth += growth;
                pipe.is_stuck = urgency == Urgency::Deadlock && grown == MAX_GROWTH;
                can_proceed |= growth > 0 || pipe.is_stuck;
                left -= growth;
            }
        }
        can_proceed
    }
}

/// How badly a full pipe needs to grow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Urgency {
    /// Only one that nobody reads does.
    OthersRun,
    AllWait,
    /// All wait for each other, so past the quota a writer gets an error.
    Deadlock,
}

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
        (pipe.is_full, pipe.is_stuck, pipe.was_read) = (false, false, true);
        let (front, back) = pipe.bytes.as_slices();
        let (mut parts, mut count) = ([front, back], 0);
        for buffer in buffers {
            let mut unfilled = &mut **buffer;
            for part in &mut parts {
                let copied = copy_some(&mut unfilled, part);
                (*part, count) = (&part[copied..], count + copied);
            }
        }
        pipe.bytes.drain(..count);
        Ok(count)
    }

    // ANCHOR: write
    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        let mut pipe = lock(&self.backend.pipe);
        let len: usize = buffers.iter().map(|buffer| buffer.len()).sum();
        pipe.is_full = !pipe.is_broken && pipe.free_space() < if len <= PIPE_BUF { len } else { 1 };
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
                pipe.is_full = pipe.free_space() < PIPE_BUF;
                !pipe.is_full || pipe.is_stuck
            }
        };
        Readiness::Known(if is_ready { PollState::Met } else { PollState::Pending })
    }
}
