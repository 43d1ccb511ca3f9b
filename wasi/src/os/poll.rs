//! Asking which descriptors are ready.

use std::ffi::c_short;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};

use super::platform;
use crate::resource::{Direction, Errno, Result, Timestamp};

/// A pipe that is ready for writing takes this many bytes without blocking.
pub(crate) const PIPE_BUF: usize = libc::PIPE_BUF;

/// Descriptors to poll together, and what the last poll found.
#[derive(Default)]
pub(crate) struct PollSet {
    /// Sorted, and each descriptor once: the host refuses more entries than it allows descriptors.
    entries: Vec<libc::pollfd>,
}

impl PollSet {
    pub(crate) fn clear(&mut self) {
        self.entries.clear();
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(crate) fn watch(&mut self, fd: BorrowedFd<'_>, direction: Direction) {
        self.add(entry(fd, direction));
    }

    /// Watches what `other` does, too.
    pub(crate) fn merge(&mut self, other: &Self) {
        other.entries.iter().for_each(|&entry| self.add(entry));
    }

    fn add(&mut self, entry: libc::pollfd) {
        match self.position(entry.fd) {
            Ok(index) => self.entries[index].events |= entry.events,
            Err(index) => self.entries.insert(index, entry),
        }
    }

    /// Returns when a descriptor is ready, the timeout has passed, or a signal arrives. Says whether
    /// that was early.
    pub(crate) fn poll(&mut self, timeout: Option<Timestamp>) -> Result<bool> {
        poll(&mut self.entries, timeout)
    }

    pub(crate) fn is_ready(&self, fd: BorrowedFd<'_>, direction: Direction) -> bool {
        self.reported_events(fd) & event(direction) != 0
    }

    /// A pipe whose reader has gone reports an error, and one whose writer has gone a hang-up.
    pub(crate) fn hung_up(&self, fd: BorrowedFd<'_>) -> bool {
        self.reported_events(fd) & (libc::POLLHUP | libc::POLLERR | libc::POLLNVAL) != 0
    }

    /// Only a descriptor that was watched for reading can report this.
    pub(crate) fn half_closed(&self, fd: BorrowedFd<'_>) -> bool {
        self.reported_events(fd) & platform::POLLRDHUP != 0
    }

    fn reported_events(&self, fd: BorrowedFd<'_>) -> c_short {
        self.position(fd.as_raw_fd()).map_or(0, |index| self.entries[index].revents)
    }

    fn position(&self, fd: RawFd) -> Result<usize, usize> {
        self.entries.binary_search_by_key(&fd, |entry| entry.fd)
    }
}

/// Whether a transfer would return at once, be it with an error.
pub(crate) fn is_ready(fd: BorrowedFd<'_>, direction: Direction) -> Result<bool> {
    let mut entries = [entry(fd, direction)];
    poll(&mut entries, Some(0))?;
    Ok(entries[0].revents != 0)
}

fn poll(entries: &mut [libc::pollfd], timeout: Option<Timestamp>) -> Result<bool> {
    match platform::poll(entries, timeout) {
        // Calling again would start the timeout over, so that is left to the caller.
        Err(Errno::EINTR) => Ok(true),
        Ok(ready) => Ok(ready > 0),
        Err(errno) => Err(errno),
    }
}

fn entry(fd: BorrowedFd<'_>, direction: Direction) -> libc::pollfd {
    libc::pollfd { fd: fd.as_raw_fd(), events: event(direction), revents: 0 }
}

fn event(direction: Direction) -> c_short {
    match direction {
        Direction::Read => libc::POLLIN | platform::POLLRDHUP,
        Direction::Write => libc::POLLOUT,
    }
}
