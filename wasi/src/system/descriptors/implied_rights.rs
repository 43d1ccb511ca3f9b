//! The rights that `path_open` adds to those that a guest asks for.
//!
//! Most runtimes ignore rights, so the standard libraries that were tested on them ask for too few.
//! Taken literally, their requests would keep ordinary programs from running. Why not ignore rights
//! too? The official suite tests them, and a guest can use them to confine a part of itself. So we
//! add only what a known library leaves out, by the four rules below.
//!
//! These are wishes, not grants. `Descriptor::child_descriptor` keeps only those that the parent directory may
//! pass on, and none that the guest has dropped with `fd_fdstat_set_rights`.

use crate::resource::Rights;

/// What to add to the `base` rights of a new descriptor, which passes `inheriting` on.
pub(crate) fn base(base: Rights, inheriting: Rights) -> Rights {
    let mut implied = Rights::empty();
    // `fdatasync` does a part of what `fsync` does. Linux allows both on a file that is open for
    // reading, but wasi-libc and Go ask only for the right to `fsync` such a file.
    implied.set(Rights::FD_DATASYNC, base.contains(Rights::FD_SYNC));
    // Zig opens a file for writing with the right to set its size, but not with the right to read it.
    implied.set(Rights::FD_FILESTAT_GET, base.contains(Rights::FD_FILESTAT_SET_SIZE));
    // Opening with `TRUNC` needs this right of the directory. Go counts it among the rights to write, and
    // so never asks for it there. A directory that can open a file and then resize it gains no power.
    implied.set(
        Rights::PATH_FILESTAT_SET_SIZE,
        base.contains(Rights::PATH_OPEN)
            && inheriting.contains(Rights::FD_WRITE | Rights::FD_FILESTAT_SET_SIZE),
    );
    implied
}

/// What to add to the `inheriting` rights of a new directory, which has the rights `base` itself.
///
/// Zig names only the rights of directories there, and forgets the files. We take a request that
/// mentions neither reading nor writing to be such an oversight. A request for either is literal, so
/// a guest can still open a directory whose files can only be read.
pub(crate) fn inheriting(base: Rights, inheriting: Rights) -> Rights {
    if inheriting.intersects(Rights::FD_READ | Rights::FD_WRITE) {
        Rights::empty()
    } else {
        base | Rights::FILE
    }
}
