//! The table of the 13 functions that axeberg's commands import, and the ABI's error codes.
//!
//! `import_table!` turns each row into a host function that calls the method of the same name in
//! `calls.rs`, and defines `link`, which adds those functions to a linker, and `SIGNATURES`, which
//! lists them. A parameter `name[len]` is two `i32`s, an address and a length. The function after
//! `=>` turns the method's outcome into the `i32` that the guest gets, which is negative for an
//! error.

use super::calls::Command;
use crate::bind::guest_memory::Pointer;
use crate::bind::import_table;
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::resource::Errno::{self, *};
use crate::resource::{AnyPath, Fd, Result, Size};

import_table! {
    Command;

    "env" {
        open(path[path_len]: AnyPath, flags: u32) => number;
        close(fd: Fd) => status;
        read(fd: Fd, buf[buf_len]: Buffer) => number;
        write(fd: Fd, buf[buf_len]: Buffer) => number;
        stat(path[path_len]: AnyPath, out: Pointer) => status;
        mkdir(path[path_len]: AnyPath) => status;
        readdir(path[path_len]: AnyPath, buf[buf_len]: Buffer) => number;
        rmdir(path[path_len]: AnyPath) => status;
        unlink(path[path_len]: AnyPath) => status;
        rename(from[from_len]: AnyPath, to[to_len]: AnyPath) => status;
        #[noreturn] exit(code: i32);
        getenv(name[name_len]: Buffer, buf[buf_len]: Buffer) => number;
        getcwd(buf[buf_len]: Buffer) => number;
    }
}

/// Returns whether axeberg's ABI has the import `name` in `module`.
///
/// ```
/// use interp_wasi::axeberg::has_import;
///
/// assert!(has_import("env", "getcwd"));
/// assert!(!has_import("wasi_snapshot_preview1", "fd_write"));
/// ```
pub fn has_import(module: &str, name: &str) -> bool {
    SIGNATURES.iter().any(|call| call.is(module, name))
}

/// Gives the guest 0, or an error code.
fn status(outcome: Result) -> i32 {
    outcome.map_or_else(error_code, |()| 0)
}

/// Gives the guest the call's number, or an error code.
fn number(outcome: Result<ReturnValue<Size>>) -> i32 {
    outcome.map_or_else(error_code, |ReturnValue(number)| number.cast_signed())
}

/// Translates an errno of WASI to axeberg's error code.
fn error_code(errno: Errno) -> i32 {
    match errno {
        ENOENT => -2,
        EACCES | EPERM | EROFS | EBUSY => -3,
        EEXIST => -4,
        ENOTDIR => -5,
        EISDIR => -6,
        EINVAL | EFAULT | EILSEQ | ENAMETOOLONG => -7,
        ENOSPC | EDQUOT | EFBIG => -8,
        EIO | EPIPE => -9,
        // Under this ABI, `ENOTCAPABLE` only means that a descriptor was used against its access
        // mode, as by a write to a file that was opened for reading.
        EBADF | ENOTCAPABLE => -10,
        ENOTEMPTY => -11,
        _ => -1,
    }
}
