//! Works out which grants a module or a component could use, for the last table of `inspect`.
//!
//! A *grant* gives a guest access to something of the host. A module can only call what it imports,
//! so its imports bound what it can do: one that imports `sock_accept` could use `--listen`. An
//! import does not prove that the module ever makes the call.
//!
//! The calls named here are those of WASI, the standard system calls for WebAssembly.

use interp::component::Component;
use interp::component::types::ComponentItem;
use interp::{ImportType, Module};
use serde::Serialize;

use crate::policy::{Abi, WASI_MODULES, is_for_threads, value_name};
use crate::text::printable;

/// A grant, with the imports that could use it.
#[derive(Serialize)]
pub(super) struct Grant {
    grant: &'static str,
    /// The option that gives the grant, or that limits it in the case of threads. It is `None` if
    /// the command gives the grant by default.
    option: Option<String>,
    imports: Vec<String>,
}

/// The title of the table of grants.
pub(super) const TITLE: &str = "Grants that the imports could use";

impl Grant {
    /// Returns the grant's cells in that table.
    pub(super) fn row(&self) -> Vec<String> {
        let option = self.option.clone().unwrap_or("by default".into());
        vec![self.grant.into(), option, printable(&self.imports.join(", "))]
    }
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
pub(super) fn of_module(module: &Module) -> Vec<Grant> {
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

/// Each grant, its option, and the parts of WASI 0.2 that have no use without it. A part is a
/// package, an interface, or an interface followed by those of its functions that count.
const COMPONENT_GRANTS: [(&str, Option<&str>, &[&str]); 10] = [
    ("arguments", None, &["cli/environment get-arguments"]),
    ("input", None, &["cli/stdin"]),
    ("output", None, &["cli/stdout", "cli/stderr"]),
    ("clocks", None, &["clocks"]),
    ("randomness", None, &["random"]),
    ("variables", Some("--env"), &["cli/environment get-environment"]),
    (
        "files to read",
        Some("--ro-dir"),
        &["filesystem/types open-at read-directory readlink-at stat-at"],
    ),
    (
        "files to change",
        Some("--dir"),
        &["filesystem/types open-at create-directory-at link-at remove-directory-at rename-at \
           set-times-at symlink-at unlink-file-at"],
    ),
    (
        "addresses to reach",
        Some("--allow-net"),
        &[
            "sockets/tcp start-connect",
            "sockets/udp send",
            "sockets/ip-name-lookup",
            "http/outgoing-handler",
        ],
    ),
    (
        "addresses to bind",
        Some("--allow-bind"),
        &["sockets/tcp start-bind", "sockets/udp start-bind"],
    ),
];

/// The packages of WASI 0.2.
const PACKAGES: [&str; 7] = ["cli", "clocks", "filesystem", "http", "io", "random", "sockets"];

/// Works like [`of_module`] for a component, whose imports are whole interfaces.
pub(super) fn of_component(component: &Component) -> Vec<Grant> {
    let entry = |grant, option: Option<&str>, needs: &dyn Fn(&str, &str) -> bool| {
        let imports = component.imports().filter(|&(import, item)| {
            functions(import, item).iter().any(|function| needs(import, function))
        });
        let imports = imports.map(|(import, _)| import.into()).collect();
        Grant { grant, option: option.map(Into::into), imports }
    };
    let of_wasi = COMPONENT_GRANTS.map(|(grant, option, parts)| {
        entry(grant, option, &|import, function| {
            parts.iter().any(|it| covers(it, import, function))
        })
    });
    let others = entry("an embedder", Some("--unknown-imports-trap"), &|import, function| {
        !PACKAGES.iter().any(|package| covers(package, import, function))
    });
    of_wasi.into_iter().chain([others]).filter(|grant| !grant.imports.is_empty()).collect()
}

/// Returns the names of the functions in an import. A method's name loses its resource, so that
/// `[method]descriptor.open-at` becomes `open-at`.
fn functions<'a>(name: &'a str, item: &'a ComponentItem) -> Vec<&'a str> {
    match item {
        ComponentItem::ComponentFunc(_) => vec![name.rsplit_once('.').map_or(name, |(_, it)| it)],
        ComponentItem::ComponentInstance(interface) => {
            interface.exports().flat_map(|(name, item)| functions(name, item)).collect()
        }
        _ => Vec::new(),
    }
}

/// Returns whether `function` of the interface `import` belongs to a `part` of WASI 0.2.
fn covers(part: &str, import: &str, function: &str) -> bool {
    let Some((path, _)) = import.strip_prefix("wasi:").and_then(|it| it.split_once("@0.2.")) else {
        return false;
    };
    match part.split_once(' ') {
        Some((interface, names)) => path == interface && names.split(' ').any(|it| it == function),
        None => path == part || path.split('/').next() == Some(part),
    }
}
