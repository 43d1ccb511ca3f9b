//! Tells a user who has typed an option of Wasmtime what to write instead.
//!
//! Wasmtime is another WebAssembly runtime, and many instructions for running a module assume it.
//! When clap refuses a command line, `commands/mod.rs` asks here for [`hints`]. For example,
//! `-W fuel=10,gc` gives one hint to write `--fuel 10`, and one that `gc` is on already. (`gc` is a
//! *proposal*, a named addition to WebAssembly.)
//!
//! Each hint is a sentence that starts with "Wasmtime's OPTION", as in "Wasmtime's -D is not
//! needed". Most strings in this file are only the part after that start.

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use interp::Proposal;

use crate::text::printable;

const NOT_NEEDED: &str = "is not needed";
const UNSUPPORTED: &str = "has no counterpart in interp";
const HAS_THREADS: &str = "is not needed: a guest that imports `thread-spawn` gets threads, and `--max-threads N` limits them";

/// Returns hints if `error` is about one of Wasmtime's options. `words` are the command's
/// arguments.
///
/// If there are hints, clap's own tips are removed from `error`, since they would suggest passing
/// the option to the guest.
pub(crate) fn hints(error: &mut clap::Error, words: &[OsString]) -> Vec<String> {
    let option = match (error.kind(), error.get(ContextKind::InvalidArg)) {
        (ErrorKind::UnknownArgument, Some(ContextValue::String(option))) => option,
        _ => return Vec::new(),
    };
    let hints = translate(option, &value_of(option, words));
    if !hints.is_empty() {
        error.remove(ContextKind::Suggested);
        error.remove(ContextKind::SuggestedArg);
    }
    hints
}

/// Finds the value of `option`, in any of the forms `-W fuel=10`, `-Wfuel=10` and `--wasm=fuel=10`.
fn value_of(option: &str, words: &[OsString]) -> String {
    let mut words = words.iter().map(|word| printable(&word.to_string_lossy()));
    match words.find_map(|word| word.strip_prefix(option).map(String::from)) {
        Some(rest) if !rest.is_empty() => rest.trim_start_matches('=').into(),
        _ => words.next().unwrap_or_default(),
    }
}

/// Returns the hints for one option. `-W` and `-S` take a list of settings, and get a hint for
/// each.
fn translate(option: &str, value: &str) -> Vec<String> {
    let whole = |advice: &str| vec![format!("Wasmtime's {option} {advice}")];
    let group = |advise: fn(&str, &str) -> String| {
        let hint = |setting: &str| {
            let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
            format!("Wasmtime's {} {}", [option, setting].join(" ").trim_end(), advise(key, value))
        };
        value.split(',').map(hint).collect()
    };
    match option {
        "-W" | "--wasm" => group(wasm),
        "-S" | "--wasi" => group(wasi),
        "-O" | "--optimize" | "-C" | "--codegen" | "--disable-cache" | "--allow-precompiled" => {
            whole("is not needed: interp compiles no machine code")
        }
        "-D" | "--debug" => whole("is not needed: `interp debug` runs a module with breakpoints"),
        "--wasm-features" => whole("is not needed: every supported proposal is on"),
        "--wasi-modules" if value == "experimental-wasi-threads" => whole(HAS_THREADS),
        // `--mapdir` has the guest's path first, and our `--dir` the host's.
        "--mapdir" => whole(&match value.split_once("::").or_else(|| value.split_once(':')) {
            Some((guest, host)) => written_as("--dir", &format!("{host}::{guest}")),
            None => written_as("--dir", "HOST::GUEST"),
        }),
        "--tcplisten" => whole(&written_as("--listen", value)),
        "--wasm-timeout" => whole(&written_as("--timeout", value)),
        "--trap-unknown-imports" => whole(&written_as("--unknown-imports-trap", "")),
        _ => Vec::new(),
    }
}

/// Returns the ending of a hint that names our equivalent option.
fn written_as(option: &str, value: &str) -> String {
    format!("is `{}` here", [option, value].join(" ").trim_end())
}

fn is_off(value: &str) -> bool {
    ["n", "no", "false"].contains(&value)
}

/// Returns the ending of the hint for `-W key=value`, Wasmtime's settings for WebAssembly itself.
fn wasm(key: &str, value: &str) -> String {
    let proposal = match key {
        "exceptions" => "exception-handling",
        "shared-memory" => "threads",
        _ => key,
    };
    let can_disable = Proposal::ALL.iter().any(|known| known.name() == proposal);
    match key {
        "fuel" => written_as("--fuel", value),
        "timeout" => written_as("--timeout", value),
        "max-memory-size" => written_as("--max-memory", value),
        "max-wasm-stack" => written_as("--max-stack", value),
        _ if can_disable && is_off(value) => written_as("--disable", proposal),
        _ if is_off(value) => NOT_NEEDED.into(),
        "unknown-imports-trap" => written_as("--unknown-imports-trap", ""),
        "nan-canonicalization" => "is a part of `--deterministic` here".into(),
        "component-model" => "is not needed: interp tells a component by its first bytes".into(),
        _ if can_disable || key == "all-proposals" => {
            "is not needed: every supported proposal is on".into()
        }
        _ => UNSUPPORTED.into(),
    }
}

/// Returns the ending of the hint for `-S key=value`, Wasmtime's settings for WASI, the system
/// calls that a guest can import.
fn wasi(key: &str, value: &str) -> String {
    match key {
        "tcplisten" => written_as("--listen", value),
        "threads" if is_off(value) => written_as("--max-threads", "1"),
        "threads" => HAS_THREADS.into(),
        "inherit-stdin" | "inherit-stdout" | "inherit-stderr" if is_off(value) => {
            written_as("--deny", key.trim_start_matches("inherit-"))
        }
        _ if is_off(value) => NOT_NEEDED.into(),
        "" | "cli" | "common" | "preview0" | "preview2" | "cli-exit-with-code"
        | "inherit-stdin" | "inherit-stdout" | "inherit-stderr" => {
            "is not needed: a module always gets WASI preview1, a component 0.2, and both stdio"
                .into()
        }
        "inherit-env" => "is `--env NAME` here, once for each variable".into(),
        "http" => "is not needed: `wasi:http` always links, and `--allow-net HOST:PORT` grants \
                   each server to send requests to"
            .into(),
        "inherit-network" | "tcp" | "udp" => {
            "is `--allow-net HOST:PORT` and `--allow-bind ADDR:PORT` here, once for each address, \
             where PORT may be `*`; a module gets a listening socket from `--listen ADDR:PORT`"
                .into()
        }
        "allow-ip-name-lookup" => {
            "is not needed: a component can look up the hosts that `--allow-net` names".into()
        }
        "p3" => format!("{UNSUPPORTED}, which has WASI 0.2 but not 0.3"),
        _ => UNSUPPORTED.into(),
    }
}
