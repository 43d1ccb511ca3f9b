//! The host's system calls, as safe functions. This is the only layer that uses `libc` or `unsafe`.
//!
//! The functions take and return the types of [`crate::resource`], so no layer above needs the
//! host's numbers for errors and flags. Their main caller is [`crate::fs::host`]. This file has the
//! wrappers that turn a return value into a `Result` and note the call for the trace.
//!
//! | File | Holds |
//! | --- | --- |
//! | `open` | Opening a file or a directory. |
//! | `read_write` | Reading and writing. |
//! | `file` | The flags and the size of an open file. |
//! | `stat` | Reading and setting the attributes of files. |
//! | `directory` | Creating, linking, renaming and removing the entries of a directory. |
//! | `socket` | Sending, receiving and shutting down. |
//! | `poll` | Waiting until descriptors are ready. |
//! | `wake_pipe` | A pipe through which another thread can end such a wait. |
//! | `clock` | Reading the clocks. |
//! | `terminal` | A terminal's raw mode. |
//! | `platform/` | The calls that differ between Linux and other Unix systems. |
//!
//! Each `unsafe` block cites the invariants that it rests on:
//!
//! - BORROWED: each descriptor and pointer in the call comes from a borrow that outlives the call.
//!   A string ends in a NUL, a length is that of its buffer, and whatever the kernel writes to is
//!   borrowed mutably. The kernel keeps none of them.
//! - IOVEC: `std` guarantees that `IoSlice` and `IoSliceMut` are laid out as `iovec` is.
//! - PLAIN-DATA: the C struct holds only integers and raw pointers, so all zeros is a value of it.
//! - FRESH-FD: a descriptor that the kernel has just returned is open, and has no other owner.
#![allow(unsafe_code)]

mod clock;
mod directory;
mod errno;
mod file;
mod open;
mod platform;
mod poll;
mod read_write;
mod socket;
mod stat;
#[cfg(feature = "agentos")]
mod terminal;
mod wake_pipe;

use std::ffi::c_int;
use std::fmt::Display;
use std::io;
use std::os::fd::{FromRawFd, OwnedFd};

pub(crate) use self::clock::*;
pub(crate) use self::directory::*;
pub(crate) use self::file::*;
pub(crate) use self::open::*;
pub(crate) use self::platform::{
    accept, advise, allocate, read_directory, read_without_waiting, write_without_waiting,
};
pub(crate) use self::poll::*;
pub(crate) use self::read_write::*;
pub(crate) use self::socket::*;
pub(crate) use self::stat::*;
#[cfg(feature = "agentos")]
pub(crate) use self::terminal::*;
pub(crate) use self::wake_pipe::*;
use crate::observe::call_details;
use crate::resource::{Errno, Filesize, Result};

/// Interprets what a system call returns: a count, or -1 with the reason in `errno`.
fn count_or_errno(returned: impl TryInto<usize>) -> Result<usize> {
    returned.try_into().map_err(|_| io::Error::last_os_error().into())
}

/// Makes a system call, and makes it again if a signal interrupts it. The signal was the host's
/// business, and a guest has no handlers that an `EINTR` could be about.
fn retry_on_eintr<R: TryInto<usize>>(mut call: impl FnMut() -> R) -> Result<usize> {
    loop {
        match count_or_errno(call()) {
            Err(Errno::EINTR) => {}
            result => return result,
        }
    }
}

/// The same, under a name for the [record](crate::observe::call_details) of the guest's call.
fn syscall<R: TryInto<usize>>(name: impl Display, call: impl FnMut() -> R) -> Result<usize> {
    let result = retry_on_eintr(call);
    call_details::host_call(name, result);
    result
}

/// Makes a system call that returns a new descriptor.
///
/// # Safety
///
/// What `call` returns is negative, or meets FRESH-FD.
unsafe fn new_fd<R: TryInto<usize>>(
    name: impl Display,
    call: impl FnMut() -> R,
) -> Result<OwnedFd> {
    let result = retry_on_eintr(call);
    call_details::host_call(name, result.map(|_| "a descriptor"));
    // SAFETY: FRESH-FD, by the caller's promise.
    result.map(|fd| unsafe { OwnedFd::from_raw_fd(fd as c_int) })
}

/// The host's offsets are signed, and some of its calls give a meaning to -1.
fn host_offset(size: Filesize) -> Result<libc::off_t> {
    size.try_into().or(Err(Errno::EINVAL))
}
