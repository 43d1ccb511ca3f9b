//! Works out which grants a module could use, for the last table of `inspect`'s summary.
//!
//! A *grant* gives a guest access to something of the host. A module can only call what it imports,
//! so its imports bound what it can do: one that imports `sock_accept` could use `--listen`. An
//! import does not prove that the module ever makes the call.
//!
//! The calls named here are those of WASI, the standard system calls for WebAssembly.

use interp::{ImportType, Module};
use serde::Serialize;

use crate::policy::{Abi, WASI_MODULES, is_for_threads, value_name};

/// A grant, with the imports that could use it.
#[derive(Serialize)]
pub(super) struct Grant {
    pub(super) grant: &'static str,
    /// The option that gives the grant, or that limits it in the case of threads. It is `None` if
    /// the command gives the grant by default.
    pub(super) option: Option<String>,
    pub(super) imports: Vec<String>,
}

/// Each grant, its option, and the WASI calls that have no use without it.
const GRANTS: [(&str, Option<&str>, &[&str]); 9] = [
    ("arguments", None, &["args_get", "args_sizes_get"]),
    ("input", None, &["fd_read"]),
    ("output", None, &["fd_write"]),
    ("clocks", None, &["clock_res_get", "clock_time_get", "poll_oneoff"]),
    ("randomness", None, &["random_get"]),
    ("variables", Some("--env"), &["environ_get", "environ_sizes_get"]),
    (
        "files to read",
        Some("--ro-dir"),
        &["fd_pread", "fd_readdir", "path_filestat_get", "path_open", "path_readlink"],
    ),
    (
        "files to change",
        Some("--dir"),
        &[
            "fd_allocate",
            "fd_filestat_set_size",
            "fd_filestat_set_times",
            "fd_pwrite",
            "path_create_directory",
            "path_filestat_set_times",
            "path_link",
            "path_open",
            "path_remove_directory",
            "path_rename",
            "path_symlink",
            "path_unlink_file",
        ],
    ),
    ("connections", Some("--listen"), &["sock_accept", "sock_recv", "sock_send", "sock_shutdown"]),
];

/// Returns the grants that some import of `module` could use. The imports that the command does
/// not supply by itself form one last entry.
pub(super) fn grants(module: &Module) -> Vec<Grant> {
    let (wasi, others): (Vec<_>, Vec<_>) = module.imports().partition(|import| {
        WASI_MODULES.contains(&import.module())
            && interp_wasi::signatures().iter().any(|call| call.name() == import.name())
    });
    let of_wasi = GRANTS.map(|(grant, option, calls)| {
        let imported =
            calls.iter().filter(|&&call| wasi.iter().any(|import| import.name() == call));
        Grant {
            grant,
            option: option.map(Into::into),
            imports: imported.map(|&call| call.into()).collect(),
        }
    });
    let entry = |grant, option, imports: Vec<ImportType<'_>>| Grant {
        grant,
        option: Some(option),
        imports: imports.iter().map(|it| format!("{}.{}", it.module(), it.name())).collect(),
    };
    let (for_threads, others) = others.into_iter().partition(is_for_threads);
    let threads = entry("threads", "--max-threads".into(), for_threads);
    // The other imports are the calls of a system that `--abi` knows, or else they are meant to be
    // supplied by an *embedder*, a program that runs the module through the library.
    let (grant, option) = match Abi::of(module) {
        Some(abi) => ("another system", format!("--abi {}", value_name(abi))),
        None => ("an embedder", "--unknown-imports-trap".into()),
    };
    let all = of_wasi.into_iter().chain([threads, entry(grant, option, others)]);
    all.filter(|grant| !grant.imports.is_empty()).collect()
}
