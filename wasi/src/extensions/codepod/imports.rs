//! The tables of codepod's 20 imports, one table for shells and one for Python, and its error
//! codes.
//!
//! `import_table!` turns each row into a host function that calls the method of the same name under
//! `calls/`, and defines `link`, which adds those functions to a linker, and `SIGNATURES`, which
//! lists them. Each table has its own module, so that those names do not clash. A parameter
//! `name[len]` is two `i32`s, an address and a length. The function after `=>` turns the method's
//! outcome into the value that the guest gets, which is negative for an error.
//!
//! A call with an `out` buffer returns the length of its answer, and stores the answer only if it
//! fits. `calls/mod.rs` describes how a guest then asks again.

use crate::bind::results::ReturnValue;
use crate::resource::Errno::{self, *};
use crate::resource::{Result, Size};

pub(super) use self::python::link as link_python;
pub use self::python::python_has_import;
pub(super) use self::shell::link as link_shell;
pub use self::shell::shell_has_import;

mod shell {
    use super::{ignored, milliseconds, number, status};
    use crate::bind::params::Buffer;
    use crate::extensions::codepod::guest::Guest;
    use crate::resource::AnyPath;

    crate::bind::import_table! {
        Guest;

        "codepod" {
            host_spawn(request[request_len]: Buffer, out[out_len]: Buffer) => number;
            host_has_tool(name[name_len]: Buffer) => number;
            host_check_cancel() => number;
            host_time_ms() => milliseconds;

            host_stat(path[path_len]: AnyPath, out[out_len]: Buffer) => number;
            host_read_file(path[path_len]: AnyPath, out[out_len]: Buffer) => number;
            host_write_file(path[path_len]: AnyPath, data[data_len]: Buffer, mode: u32) => status;
            host_readdir(path[path_len]: AnyPath, out[out_len]: Buffer) => number;
            host_mkdir(path[path_len]: AnyPath) => status;
            host_remove(path[path_len]: AnyPath, recursive: u32) => status;
            host_chmod(path[path_len]: AnyPath, mode: u32) => status;
            host_glob(pattern[pattern_len]: AnyPath, out[out_len]: Buffer) => number;
            host_rename(from[from_len]: AnyPath, to[to_len]: AnyPath) => status;
            host_symlink(target[target_len]: AnyPath, link[link_len]: AnyPath) => status;
            host_readlink(path[path_len]: AnyPath, out[out_len]: Buffer) => number;

            host_read_command(out[out_len]: Buffer) => number;
            host_write_result(json[json_len]: Buffer) => ignored;
        }
    }

    /// Returns whether `name` in `module` is one of the imports that a shell gets besides preview1.
    pub fn shell_has_import(module: &str, name: &str) -> bool {
        SIGNATURES.iter().any(|call| call.is(module, name))
    }
}

mod python {
    use super::number;
    use crate::bind::params::Buffer;
    use crate::extensions::codepod::guest::Guest;

    crate::bind::import_table! {
        Guest;

        "codepod" {
            host_network_fetch(request[request_len]: Buffer, out[out_len]: Buffer) => number;
            host_extension_invoke(request[request_len]: Buffer, out[out_len]: Buffer) => number;
            host_is_extension(name[name_len]: Buffer) => number;
        }
    }

    /// Returns whether `name` in `module` is one of the imports that Python gets besides preview1.
    pub fn python_has_import(module: &str, name: &str) -> bool {
        SIGNATURES.iter().any(|call| call.is(module, name))
    }
}

/// Gives the guest 0, or an error code.
fn status(outcome: Result) -> i32 {
    outcome.map_or_else(error_code, |()| 0)
}

/// Gives the guest the call's number, or an error code.
fn number(outcome: Result<ReturnValue<Size>>) -> i32 {
    outcome.map_or_else(error_code, |ReturnValue(number)| number.cast_signed())
}

/// Gives the guest the time. The call has no error codes, so a guest that was granted no clock gets
/// 0, the start of 1970.
fn milliseconds(outcome: Result<ReturnValue<u64>>) -> u64 {
    outcome.map_or(0, |ReturnValue(time)| time)
}

/// Gives the guest nothing, for `host_write_result`. If that call fails with an errno, the command
/// later fails with the error that the shell gave no result.
fn ignored(_: Result) {}

/// Translates an errno of WASI to codepod's error code: -1 for "not found", -2 for "permission
/// denied", and -3 for an I/O error or anything else.
fn error_code(errno: Errno) -> i32 {
    match errno {
        ENOENT | ENOTDIR => -1,
        EACCES | EPERM | EROFS | EBUSY | ENOTCAPABLE => -2,
        _ => -3,
    }
}
