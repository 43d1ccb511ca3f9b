//! The 20 imports, by the kind of guest that may have them.
//!
//! A call with an `out` buffer returns the length of its answer, and stores the answer only if it fits.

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

    /// Whether a shell gets, beside preview1, the import `name` in `module`.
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

    /// Whether Python gets, beside preview1, the import `name` in `module`.
    pub fn python_has_import(module: &str, name: &str) -> bool {
        SIGNATURES.iter().any(|call| call.is(module, name))
    }
}

fn status(outcome: Result) -> i32 {
    outcome.map_or_else(error_code, |()| 0)
}

fn number(outcome: Result<ReturnValue<Size>>) -> i32 {
    outcome.map_or_else(error_code, |ReturnValue(number)| number.cast_signed())
}

/// A guest that was granted no clock stays in 1970.
fn milliseconds(outcome: Result<ReturnValue<u64>>) -> u64 {
    outcome.map_or(0, |ReturnValue(time)| time)
}

/// The call has no result. If it fails, the run finds that the shell has given none.
fn ignored(_: Result) {}

fn error_code(errno: Errno) -> i32 {
    match errno {
        ENOENT | ENOTDIR => -1,
        EACCES | EPERM | EROFS | EBUSY | ENOTCAPABLE => -2,
        _ => -3,
    }
}
