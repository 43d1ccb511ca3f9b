//! A granted file of the host that lies in no directory: a pipe, or a file that has been removed.
//!
//! A shell hands such files to a command as `/dev/stdin` or `/dev/fd/63`. When the embedder
//! *grants* a single file to a guest, that file is normally opened by its name in its parent
//! directory ([`crate::fs::mount::FileSource`]). These files have no parent, so we hold a
//! descriptor, and reopen that each time the guest opens the file.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;

use super::{Origin, into_resource};
use crate::os;
use crate::resource::{Access, Filestat, OpenOptions, Resource, Result, Times};

/// A descriptor that keeps the granted file open.
///
/// Why not keep the path, and open that for the guest? The embedder may close the descriptor that
/// the path names, and the next file to get that number would be granted in its place.
pub(crate) struct UnnamedFile(OwnedFd);

impl UnnamedFile {
    /// Opens the embedder's `path`, for a grant that allows `access`.
    pub(crate) fn hold(path: &Path, access: Access) -> io::Result<Self> {
        // We hold the file for writing only if the guest cannot read it. If we held the writing end
        // of a pipe that the guest reads, the guest would never reach the end of the stream.
        let access = if access == Access::Write { Access::Write } else { Access::Read };
        os::open_host_file(path, access).map(Self)
    }

    /// Opens the file for the guest, as a new descriptor.
    pub(crate) fn open(&self, options: OpenOptions) -> Result<Resource> {
        into_resource(os::reopen(self.0.as_fd(), options)?, Origin::Opened, options.fdflags)
    }

    pub(crate) fn stat(&self) -> Result<Filestat> {
        os::stat(self.0.as_fd())
    }

    pub(crate) fn set_times(&self, times: Times) -> Result {
        os::set_times(self.0.as_fd(), times)
    }
}
