//! The host's system calls, as safe functions. This is the only layer that uses `libc` or `unsafe`.
//!
//! The *host* is the operating system that runs the interpreter, and the *guest* is the WebAssembly
//! program. The functions here take and return WASI's types from [`crate::resource`], so no layer
//! above needs the host's numbers for errors and flags. Their main caller is [`crate::fs::host`].
//!
//! This file has the wrappers around a call into `libc`. They turn its return value into a
//! `Result`, repeat it after a signal, and note it for the detailed trace of the guest's call,
//! which `--trace-details` prints.
//!
//! | File | Holds |
//! | --- | --- |
//! | `open` | Opening a file or a directory. |
//! | `read_write` | Reading and writing. |
//! | `file` | The flags and the size of an open file. |
//! | `stat` | Reading and setting the attributes of files. |
//! | `directory` | Creating, linking, renaming and removing the entries of a directory. |
//! | `socket` | Sending, receiving and shutting down. |
//! | `socket_option` | The options of a socket, such as the sizes of its buffers. |
//! | `poll` | Waiting until descriptors are ready. |
//! | `wake_pipe` | A pipe through which another thread can end such a wait. |
//! | `clock` | Reading the clocks. |
//! | `limit` | Raising the limit on open descriptors. |
//! | `terminal` | A terminal's raw mode. |
//! | `errno` | Converting between the host's errors and WASI's. |
//! | `invariants` | The checks of the invariants below. |
//! | `platform/` | The calls that differ between Linux and other Unix systems. |
//!
//! # Invariants
//!
//! Each `unsafe` block cites the invariants that it rests on. Most checks are in [`invariants`].
//!
//! - BORROWED: each descriptor and pointer in the call comes from a borrow that outlives the call.
//!   A string ends in a NUL, a length is that of its buffer, and memory that the kernel writes to
//!   is borrowed mutably. The kernel keeps no pointer after the call. The compiler checks the
//!   borrows, since the functions take `BorrowedFd`s, C strings and slices. That each pointer is
//!   passed in the right place cannot be checked: it rests on the call's manual page.
//! - IOVEC: `IoSlice` and `IoSliceMut` are laid out as C's `iovec` is, which `std` guarantees. The
//!   compiler checks the size and alignment. A debug build compares each address and length.
//! - PLAIN-DATA: the C struct holds only integers and raw pointers. So all zeros is a value of it,
//!   and so are any bytes that the kernel writes there. The compiler checks this.
//! - FRESH-FD: a descriptor that the kernel has just returned is open, and has no other owner. A
//!   debug build checks that it is open. Ownership cannot be checked: it follows from the kernel
//!   never returning a number that is in use, and from [`new_fd`] wrapping the number at once.
//! - NAME-FITS: C's `dirent` has space for a name of 255 bytes and its NUL, so `readdir_r` does not
//!   write past it. The compiler checks this in `platform/posix.rs`.
//!
//! Two more promises of the kernel keep results right, though memory safety does not depend on
//! them. A debug build checks both.
//!
//! - COUNT-IN-BUFFER: the count of bytes that a call returns is at most the size of its buffers.
//! - RECORD-IN-BUFFER: each record from `getdents64` lies within the bytes returned, and holds the
//!   fixed fields and a name that ends in a NUL. The check is in `platform/linux.rs`.
#![allow(unsafe_code)]

mod clock;
mod directory;
mod errno;
mod file;
mod invariants;
#[cfg(feature = "http")]
mod limit;
mod open;
mod platform;
mod poll;
mod read_write;
mod socket;
mod socket_option;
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
use self::invariants::{Iovec, as_iovecs, checked_count, checked_fd};
#[cfg(feature = "http")]
pub(crate) use self::limit::*;
pub(crate) use self::open::*;
pub(crate) use self::platform::{
    accept, advise, allocate, read_directory, read_without_waiting, write_without_waiting,
};
pub(crate) use self::poll::*;
pub(crate) use self::read_write::*;
pub(crate) use self::socket::*;
pub(crate) use self::socket_option::*;
pub(crate) use self::stat::*;
#[cfg(feature = "agentos")]
pub(crate) use self::terminal::*;
pub(crate) use self::wake_pipe::*;
use crate::observe::call_details;
use crate::resource::{Errno, Filesize, Result};

/// Interprets the return value of a system call: a count, or -1 with the reason in `errno`.
fn count_or_errno(returned: impl TryInto<usize>) -> Result<usize> {
    returned.try_into().map_err(|_| io::Error::last_os_error().into())
}

/// Makes a system call, and repeats it if a signal interrupts it. The signal was meant for the host
/// process and not for the guest, so `EINTR` ("interrupted") would tell the guest nothing.
fn retry_on_eintr<R: TryInto<usize>>(mut call: impl FnMut() -> R) -> Result<usize> {
    loop {
        match count_or_errno(call()) {
            Err(Errno::EINTR) => {}
            result => return result,
        }
    }
}

/// Makes a system call with [`retry_on_eintr`], and notes its `name` and result in the
/// [details](crate::observe::call_details) of the guest's call.
fn syscall<R: TryInto<usize>>(name: impl Display, call: impl FnMut() -> R) -> Result<usize> {
    let result = retry_on_eintr(call);
    call_details::host_call(name, result);
    result
}

/// Makes a system call that reads into or writes from `buffers`, and returns the count of bytes.
/// `call` gets the buffers as C takes them: the address of an array of `iovec`s, and its length.
fn transfer(
    name: &str,
    buffers: &[impl Iovec],
    mut call: impl FnMut(*const libc::iovec, c_int) -> isize,
) -> Result<usize> {
    let iovecs = as_iovecs(buffers);
    let count = syscall(name, || call(iovecs.as_ptr(), iovecs.len() as c_int))?;
    Ok(checked_count(count, buffers))
}

/// Like [`syscall`], for a call that returns a new descriptor. Takes ownership of the descriptor.
///
/// # Safety
///
/// `call` must return either a negative number or a descriptor that meets FRESH-FD.
unsafe fn new_fd<R: TryInto<usize>>(
    name: impl Display,
    call: impl FnMut() -> R,
) -> Result<OwnedFd> {
    let result = retry_on_eintr(call);
    call_details::host_call(name, result.map(|_| "a descriptor"));
    let fd = checked_fd(result?);
    // SAFETY: FRESH-FD, by the caller's promise.
    Ok(unsafe { OwnedFd::from_raw_fd(fd) })
}

/// Converts one of WASI's unsigned offsets or sizes to the host's signed type. A value that does
/// not fit gives `EINVAL`. It must not wrap around, because some calls give -1 a special meaning.
fn host_offset(size: Filesize) -> Result<libc::off_t> {
    size.try_into().or(Err(Errno::EINVAL))
}
