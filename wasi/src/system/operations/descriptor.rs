//! Operations on a descriptor itself, whatever kind of resource it refers to.
//!
//! An [`Fd`] is an index into the guest's table of descriptors, `self.fds`. Looking one up fails
//! with `EBADF` if it is not open, and asking for its resource fails with `ENOTCAPABLE` if the
//! descriptor lacks the given [`Rights`].

use crate::resource::Errno::EBADF;
use crate::resource::{Fd, Fdflags, Fdstat, Filestat, HostClockTimes, Rights};
use crate::system::{CallResult, WasiCtx};

impl WasiCtx {
    pub(crate) fn close(&mut self, fd: Fd) -> CallResult {
        self.fds.remove(fd)?;
        Ok(())
    }

    /// Gives the descriptor `fd` the number `to`, and closes the descriptor that had that number.
    ///
    /// Unlike `dup2`, this moves the descriptor, and only onto a number that is open.
    pub(crate) fn renumber(&mut self, fd: Fd, to: Fd) -> CallResult {
        self.fds.get(to)?;
        // This rules out `ROOT_FD`, the huge number at which some ABIs keep the root directory.
        self.fds.check_number(to)?;
        // Inserting a descriptor gives it a new serial. Another thread that is blocked in a read or
        // a write would take that for a replacement, and end its call (see `bind/transfer.rs`).
        if fd != to {
            let descriptor = self.fds.remove(fd)?;
            self.fds.insert(to, descriptor);
        }
        Ok(())
    }

    /// Returns the type, the flags and the rights of a descriptor. This needs no right.
    pub(crate) fn descriptor_stat(&self, fd: Fd) -> CallResult<Fdstat> {
        Ok(self.fds.get(fd)?.stat())
    }

    pub(crate) fn set_flags(&self, fd: Fd, flags: Fdflags) -> CallResult {
        Ok(self.fds.get(fd)?.resource(Rights::FD_FDSTAT_SET_FLAGS)?.set_flags(flags)?)
    }

    /// Replaces the rights of a descriptor: `base` for the descriptor itself, and `inheriting` for
    /// those opened through it. Fails if that would add a right.
    pub(crate) fn restrict_rights(
        &mut self,
        fd: Fd,
        base: Rights,
        inheriting: Rights,
    ) -> CallResult {
        Ok(self.fds.get_mut(fd)?.restrict(base, inheriting)?)
    }

    /// Returns the attributes of the resource behind a descriptor, as the guest may see them.
    pub(crate) fn file_stat(&self, fd: Fd) -> CallResult<Filestat> {
        let descriptor = self.fds.get(fd)?;
        let mut stat = descriptor.resource(Rights::FD_FILESTAT_GET)?.stat()?;
        // If stdout is redirected to a file, every write sets that file's times to the present. A
        // guest that was granted neither a clock nor a file must not learn the time that way, so we
        // mark the times for `visible_stat` to hide from a guest without clocks.
        if descriptor.is_output {
            stat.host_clock_times = HostClockTimes::all();
        }
        Ok(self.visible_stat(stat))
    }

    /// Whether two descriptors refer to the same file or directory.
    pub(crate) fn is_same_file(&self, a: Fd, b: Fd) -> CallResult<bool> {
        // These are the real attributes. In a deterministic run, all removed files look alike.
        let identity = |fd| {
            let stat = self.fds.get(fd)?.resource(Rights::FD_FILESTAT_GET)?.stat();
            stat.map(|stat| (stat.dev, stat.ino))
        };
        Ok(identity(a)? == identity(b)?)
    }

    /// Returns the name of a *preopen*, a directory that the embedder opened for the guest. Fails
    /// with `EBADF` for any other descriptor.
    ///
    /// A guest finds its preopens by asking from 3 upward until it gets `EBADF`. On any other
    /// errno, the C library wasi-libc gives up and exits.
    pub(crate) fn preopen_name(&self, fd: Fd) -> CallResult<&[u8]> {
        Ok(self.fds.get(fd)?.preopen.as_deref().ok_or(EBADF)?)
    }
}
