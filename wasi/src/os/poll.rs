//! Waits until descriptors of the host are ready to be read or written.
//!
//! [`crate::system::wait`] fills a [`PollSet`] with the descriptors that a guest waits for, polls
//! it, and then asks it about each descriptor. A descriptor is *ready* in a [`Direction`] if a read
//! or a write would not block.

use std::ffi::c_short;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};

use super::platform;
use crate::resource::{Direction, Errno, Result, Timestamp};

/// A pipe that is ready for writing accepts this many bytes without blocking.
pub(crate) const PIPE_BUF: usize = libc::PIPE_BUF;

/// Descriptors to poll together, and the events that the last poll reported for each.
///
/// The set holds only their numbers, and does not keep them open. That is safe: the host reports a
/// closed descriptor with the event `POLLNVAL`.
#[derive(Default)]
pub(crate) struct PollSet {
    /// Sorted by descriptor, with one entry for each. Duplicates are merged because the host
    /// refuses more entries than the process may have descriptors.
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

    /// Adds everything that `other` watches to this set.
    pub(crate) fn merge(&mut self, other: &Self) {
        for &entry in &other.entries {
            self.add(entry);
        }
    }

    fn add(&mut self, entry: libc::pollfd) {
        match self.position(entry.fd) {
            Ok(index) => self.entries[index].events |= entry.events,
            Err(index) => self.entries.insert(index, entry),
        }
    }

    /// Blocks until a descriptor is ready, a signal arrives, or `timeout` nanoseconds have passed.
    /// Returns `false` only in the last case. With `None`, there is no timeout.
    pub(crate) fn poll(&mut self, timeout: Option<Timestamp>) -> Result<bool> {
        poll(&mut self.entries, timeout)
    }

    /// Whether the last poll found `fd` ready.
    pub(crate) fn is_ready(&self, fd: BorrowedFd<'_>, direction: Direction) -> bool {
        self.reported_events(fd) & event(direction) != 0
    }

    /// Whether the last poll found that the other end of `fd` has gone. A pipe reports that as an
    /// error if its reader has gone, and as a hang-up if its writer has.
    pub(crate) fn hung_up(&self, fd: BorrowedFd<'_>) -> bool {
        self.reported_events(fd) & (libc::POLLHUP | libc::POLLERR | libc::POLLNVAL) != 0
    }

    /// Whether the last poll found that the peer of the socket `fd` has stopped sending. The host
    /// reports this only for a descriptor that was watched for reading.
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

/// Whether a read or a write of `fd` would return at once, possibly with an error. Does not wait.
pub(crate) fn is_ready(fd: BorrowedFd<'_>, direction: Direction) -> Result<bool> {
    let mut entries = [entry(fd, direction)];
    poll(&mut entries, Some(0))?;
    Ok(entries[0].revents != 0)
}

fn poll(entries: &mut [libc::pollfd], timeout: Option<Timestamp>) -> Result<bool> {
    match platform::poll(entries, timeout) {
        // A signal ended the wait. Polling again here would restart the whole timeout, so we report
        // an early return and let the caller work out how much time is left.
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
