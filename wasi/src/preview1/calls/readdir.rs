//! The call that lists a directory, and the layout of its entries in the guest's buffer. The
//! entries come from `list_directory` in `system/operations/directory.rs`.
//!
//! Each entry is a header of 24 bytes, followed by the name. A listing may take several calls, so
//! each header holds a *cookie*, which the guest passes in order to continue after that entry. Our
//! cookie is the index of the next entry.
//!
//! For example, a guest lists `.`, `..` and `notes` with a buffer of 64 bytes:
//!
//! ```text
//! cookie 0:  [next=1] "."   [next=2] ".."   13 bytes of the third header   -> used=64
//! cookie 2:  [next=3] "notes"                                              -> used=29
//! ```
//!
//! The first call fills the buffer, so the guest continues with the cookie of the last complete
//! entry. The second call does not fill the buffer, which means that the listing has ended.

use super::Call;
use crate::bind::params::Buffer;
use crate::bind::results::Record;
use crate::resource::{Dircookie, Dirent, Fd, Size};
use crate::system::CallResult;

impl Call<'_> {
    /// Fills `buf` with the entries from `cookie` on, and returns the number of bytes used.
    ///
    /// An entry that does not fit is cut short, and not left out. Otherwise the buffer would not be
    /// full, and the guest would take that for the end of the directory.
    pub(crate) fn fd_readdir(
        &mut self,
        fd: Fd,
        buf: Buffer,
        cookie: Dircookie,
    ) -> CallResult<Size> {
        let entries = self.ctx.list_directory(fd, cookie)?;
        // Each `append` copies as much as fits, and advances `unfilled` past the copy.
        let mut unfilled = buf.0;
        let mut used = 0;
        for (index, entry) in entries.iter().enumerate() {
            let next_cookie = cookie + index as Dircookie + 1;
            used += self.memory.append(&mut unfilled, &header(entry, next_cookie));
            used += self.memory.append(&mut unfilled, &entry.name);
            if unfilled.len() == 0 {
                break;
            }
        }
        Ok(used as Size)
    }
}

/// Encodes the header of an entry: the next cookie, the inode, the name's length and the type.
/// `put` writes a number at an offset, in little-endian order.
fn header(entry: &Dirent, next: Dircookie) -> [u8; 24] {
    let mut bytes = [0; 24];
    next.put(&mut bytes, 0);
    entry.ino.put(&mut bytes, 8);
    (entry.name.len() as Size).put(&mut bytes, 16);
    (entry.filetype as u8).put(&mut bytes, 20);
    bytes
}
