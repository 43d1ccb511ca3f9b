//! The 13 imports. A negative result is an error.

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

/// Whether axeberg has the import `name` in `module`.
pub fn has_import(module: &str, name: &str) -> bool {
    SIGNATURES.iter().any(|call| call.is(module, name))
}

fn status(outcome: Result) -> i32 {
    outcome.map_or_else(error_code, |()| 0)
}

fn number(outcome: Result<ReturnValue<Size>>) -> i32 {
    outcome.map_or_else(error_code, |ReturnValue(number)| number.cast_signed())
}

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
        // Here, a right is lacking only where a descriptor is used against its access mode.
        EBADF | ENOTCAPABLE => -10,
        ENOTEMPTY => -11,
        _ => -1,
    }
}
