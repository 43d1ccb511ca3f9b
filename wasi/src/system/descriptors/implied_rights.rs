//! The rights that `path_open` adds to those that a guest asks for.
//!
//! A guest that opens something asks for two sets of [`Rights`]: the *base* rights for the new
//! descriptor itself, and the *inheriting* rights for descriptors opened through it.
//!
//! Most runtimes ignore rights, so the standard libraries that were tested on them ask for too few.
//! Taken literally, their requests would keep ordinary programs from running. Why not ignore rights
//! too? The official suite tests them, and a guest can use them to confine a part of itself. So we
//! add only what a known library leaves out, by four rules:
//!
//! | The guest asks for | We add |
//! | --- | --- |
//! | `FD_SYNC` | `FD_DATASYNC` |
//! | `FD_FILESTAT_SET_SIZE` | `FD_FILESTAT_GET` |
//! | `PATH_OPEN`, with files that can be written and resized | `PATH_FILESTAT_SET_SIZE` |
//! | Inheriting rights without `FD_READ` or `FD_WRITE` | The base rights and those of files |
//!
//! The additions are only requests. `child_descriptor` in `inheritance.rs` keeps those that the
//! parent directory may pass on, and none that the guest has dropped with `fd_fdstat_set_rights`.
//! For example, a guest that asks for `FD_READ | FD_SYNC` also gets `FD_DATASYNC`, unless it has
//! dropped that right from the directory.

use crate::resource::Rights;

/// Returns the rights to add to the `base` rights of a new descriptor, whose inheriting rights are
/// `inheriting`.
pub(crate) fn base(base: Rights, inheriting: Rights) -> Rights {
    let mut implied = Rights::empty();
    // `fdatasync` does a part of what `fsync` does. Linux allows both on a file that is open for
    // reading, but WASI's C library and Go ask only for the right to `fsync` such a file.
    implied.set(Rights::FD_DATASYNC, base.contains(Rights::FD_SYNC));
    // Zig opens a file for writing with the right to set the file's size, but without the right to
    // get the size.
    implied.set(Rights::FD_FILESTAT_GET, base.contains(Rights::FD_FILESTAT_SET_SIZE));
    // Opening with `TRUNC` needs this right on the directory. Go counts it among the rights to
    // write, and so never asks for it on a directory. Adding it gives no new power to a directory
    // through which the guest can already open a file and then resize it.
    implied.set(
        Rights::PATH_FILESTAT_SET_SIZE,
        base.contains(Rights::PATH_OPEN)
            && inheriting.contains(Rights::FD_WRITE | Rights::FD_FILESTAT_SET_SIZE),
    );
    implied
}

/// Returns the rights to add to the `inheriting` rights of a new directory, for which the guest
/// asks for the rights `base`.
///
/// Zig lists only the rights of directories as inheriting rights, and forgets those of files. We
/// treat a request that mentions neither reading nor writing as such an oversight. A request that
/// mentions either is taken literally, so a guest can still open a directory whose files can only
/// be read.
pub(crate) fn inheriting(base: Rights, inheriting: Rights) -> Rights {
    if inheriting.intersects(Rights::FD_READ | Rights::FD_WRITE) {
        Rights::empty()
    } else {
        base | Rights::FILE
    }
}
