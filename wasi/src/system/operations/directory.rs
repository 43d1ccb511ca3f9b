//! Listing a directory.
//!
//! A guest reads a listing in pieces, and says where to continue with a number called a *cookie*.
//! Our cookie is an index into a snapshot of the entries. The snapshot is kept in the descriptor,
//! and is taken again whenever the guest starts over at cookie 0.
//!
//! Why not list the directory afresh on each call? Take a guest that reads `a` and `b` from the
//! entries `a b c d`, removes both, and continues at index 2. A fresh listing would be `c d`, and
//! the guest would miss both of those.
//!
//! Why not pass on the host's own cookies? They need 64 bits, and C's `telldir` keeps only 32.

use crate::resource::Errno::ENOENT;
use crate::resource::{Dircookie, Dirent, Fd, Rights, lock};
use crate::system::{CallResult, WasiCtx};

impl WasiCtx {
    /// Returns the entries of the directory `fd`, from the index `cookie` to the end.
    pub(crate) fn list_directory(&mut self, fd: Fd, cookie: Dircookie) -> CallResult<&[Dirent]> {
        let descriptor = self.fds.get(fd)?;
        if cookie == 0 || descriptor.listing.is_none() {
            self.fds.get_mut(fd)?.listing = Some(self.snapshot_directory(fd)?);
        } else {
            descriptor.directory(Rights::FD_READDIR)?;
        }
        let listing = self.fds.get(fd)?.listing.as_deref().unwrap_or_default();
        let first = cookie.try_into().unwrap_or(usize::MAX);
        Ok(listing.get(first..).unwrap_or_default())
    }

    /// Returns the entries that the directory `fd` has at present.
    pub(crate) fn snapshot_directory(&self, fd: Fd) -> CallResult<Vec<Dirent>> {
        let mut entries = match self.fds.get(fd)?.directory(Rights::FD_READDIR)?.list() {
            // The directory has been removed. POSIX says that it has no entries, not even `.` and
            // `..`, and on Linux `readdir` turns the kernel's error into that.
            Err(ENOENT) => Vec::new(),
            entries => entries?,
        };
        match &self.deterministic_files {
            // A run that must be repeatable sorts by name, and replaces the inode numbers.
            Some(deterministic_files) => lock(deterministic_files).normalize_listing(&mut entries),
            // Some file systems of the host list `.` and `..` in any place. A guest may skip the two
            // by starting at cookie 2, so they go first. (`false` sorts before `true`, and the other
            // entries keep their order.)
            None => entries.sort_by_key(|entry| (*entry.name != *b".", *entry.name != *b"..")),
        }
        Ok(entries)
    }
}
