//! The calls `fd_read` and `fd_write`, for any stream: a file, a pipe, a terminal or a socket.
//!
//! A [`Call`] holds the guest's context, `ctx`, with its descriptors and other grants, and the
//! guest's `memory`. [`Iovecs`] is a checked list of buffers in the guest's memory. `scatter` lends
//! those buffers to a read, and `gather` lends them to a write. The operations `read` and `write`
//! of the guest's context check the rights, charge the budgets and wait. Both calls return a count
//! of bytes.

use super::Call;
use crate::bind::guest_memory::Iovecs;
use crate::resource::{Fd, Riflags, Size};
use crate::system::CallResult;

impl Call<'_> {
    pub(crate) fn fd_read(&mut self, fd: Fd, iovs: Iovecs) -> CallResult<Size> {
        self.scatter(fd, &iovs, Riflags::empty(), |ctx, buffers, _| ctx.read(fd, buffers))
    }

    // ANCHOR: fd_write
    pub(crate) fn fd_write(&mut self, fd: Fd, iovs: Iovecs) -> CallResult<Size> {
        self.gather(fd, &iovs, |ctx, buffers, _| ctx.write(fd, buffers))
    }
    // ANCHOR_END: fd_write
}
