//! Listing a directory.
//!
//! A cookie is an index into a listing that is taken when the guest starts over, at cookie 0. Why not
//! list afresh on each call? A guest that removes files as it goes would shift the rest, and skip
//! some. Why not pass on the host's own cookies? They need 64 bits, and C's `telldir` keeps 32.

use super::Call;
use crate::bind::params::Buffer;
use crate::bind::results::Record;
use crate::resource::Errno::ENOENT;
use crate::resource::{Dircookie, Dirent, Fd, Rights, Size, copy_some, lock};
use crate::system::Outcome;

impl Call<'_> {
    /// The last entry is cut short where the buffer ends, because a buffer that is not full tells
    /// the guest that the directory has ended.
    pub(crate) fn fd_readdir(&mut self, fd: Fd, buf: Buffer, cookie: Dircookie) -> Outcome<Size> {
        let descriptor = self.ctx.fds.get_mut(fd)?;
        let directory = descriptor.directory(Rights::FD_READDIR)?;
        if cookie == 0 || descriptor.listing.is_none() {
            let mut entries = match directory.list() {
                // The directory has been removed. POSIX says that it has no entries, not even `.` and
                // `..`, and on Linux `readdir` turns the kernel's error into that.
                Err(ENOENT) => Vec::new(),
                entries => entries?,
            };
            match &self.ctx.stable {
                Some(stable) => lock(stable).list(&mut entries),
                // Some file systems of the host list `.` and `..` in any place. A guest may skip the
                // two by starting at cookie 2, so they go first.
                None => entries.sort_by_key(|entry| (*entry.name != *b".", *entry.name != *b"..")),
            }
            descriptor.listing = Some(entries);
        }
        let listing = descriptor.listing.as_deref().unwrap_or_default();
        let first = cookie.try_into().unwrap_or(usize::MAX);

        let (mut room, mut used) = (self.memory.get_mut(buf.0), 0);
        for (index, entry) in listing.iter().enumerate().skip(first) {
            used += copy_some(&mut room, &header(entry, index as Dircookie + 1));
            used += copy_some(&mut room, &entry.name);
            if room.is_empty() {
                break;
            }
        }
        Ok(used as Size)
    }
}

/// The record that comes before each name.
fn header(entry: &Dirent, next: Dircookie) -> [u8; 24] {
    let mut bytes = [0; 24];
    next.put(&mut bytes, 0);
    entry.ino.put(&mut bytes, 8);
    (entry.name.len() as Size).put(&mut bytes, 16);
    (entry.filetype as u8).put(&mut bytes, 20);
    bytes
}
