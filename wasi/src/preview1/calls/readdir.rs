//! The call that lists a directory, and the layout of its entries in the guest's buffer.
//!
//! Each entry is a header of 24 bytes followed by the name. The header holds the *cookie* that the
//! guest passes to go on after that entry, which is the index of the next one.

use super::Call;
use crate::bind::params::Buffer;
use crate::bind::results::Record;
use crate::resource::{Dircookie, Dirent, Fd, Size, copy_some};
use crate::system::CallResult;

impl Call<'_> {
    /// The last entry is cut short where the buffer ends, because a buffer that is not full tells
    /// the guest that the directory has ended.
    pub(crate) fn fd_readdir(
        &mut self,
        fd: Fd,
        buf: Buffer,
        cookie: Dircookie,
    ) -> CallResult<Size> {
        let entries = self.ctx.list_directory(fd, cookie)?;
        let (mut unfilled, mut used) = (self.memory.get_mut(buf.0), 0);
        for (index, entry) in entries.iter().enumerate() {
            used += copy_some(&mut unfilled, &header(entry, cookie + index as Dircookie + 1));
            used += copy_some(&mut unfilled, &entry.name);
            if unfilled.is_empty() {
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
