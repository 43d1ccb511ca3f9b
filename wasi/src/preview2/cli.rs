//! The package `wasi:cli`: arguments, variables, stdio, terminals and exit.
//!
//! The streams of stdio use the descriptors 0 to 2. A guest always gets a stream, because these
//! functions cannot fail. If the descriptor was not granted, the stream's first operation fails.

use super::io::{InOrder, InputStream, OutputStream, SharedFd};
use super::table::{Call, Own, interfaces};
use crate::resource::{Fd, Filetype, Rights};
use crate::system::{CallResult, Exit};

interfaces! {
    "wasi:cli/environment" {
        "get-environment" get_environment() -> Vec<(String, String)>;
        "get-arguments" get_arguments() -> Vec<String>;
        "initial-cwd" initial_cwd() -> Option<String>;
    }

    "wasi:cli/exit" {
        "exit" exit(status: Result<(), ()>);
        "exit-with-code" exit_with_code(status_code: u8);
    }

    "wasi:cli/stdin" { "get-stdin" get_stdin() -> Own<InputStream>; }
    "wasi:cli/stdout" { "get-stdout" get_stdout() -> Own<OutputStream>; }
    "wasi:cli/stderr" { "get-stderr" get_stderr() -> Own<OutputStream>; }

    "wasi:cli/terminal-input" { resource "terminal-input" TerminalInput; }
    "wasi:cli/terminal-output" { resource "terminal-output" TerminalOutput; }
    "wasi:cli/terminal-stdin" {
        "get-terminal-stdin" get_terminal_stdin() -> Option<Own<TerminalInput>>;
    }
    "wasi:cli/terminal-stdout" {
        "get-terminal-stdout" get_terminal_stdout() -> Option<Own<TerminalOutput>>;
    }
    "wasi:cli/terminal-stderr" {
        "get-terminal-stderr" get_terminal_stderr() -> Option<Own<TerminalOutput>>;
    }
}

const STDIN: Fd = Fd(0);
const STDOUT: Fd = Fd(1);
const STDERR: Fd = Fd(2);

/// A string of a component is Unicode, so each byte sequence that is not UTF-8 becomes U+FFFD. The
/// alternative is a trap, and one odd variable would then stop a guest that never looks at it.
pub(super) fn to_unicode(text: &[u8]) -> String {
    String::from_utf8_lossy(text).into_owned()
}

fn get_environment(call: &mut Call<'_>) -> CallResult<Vec<(String, String)>> {
    let split = |entry: &Vec<u8>| {
        let mut parts = entry.splitn(2, |&byte| byte == b'=').map(to_unicode);
        (parts.next().unwrap_or_default(), parts.next().unwrap_or_default())
    };
    Ok(call.ctx.env.iter().map(split).collect())
}

fn get_arguments(call: &mut Call<'_>) -> CallResult<Vec<String>> {
    Ok(call.ctx.args.iter().map(|arg| to_unicode(arg)).collect())
}

/// We name no directory, so a guest's library resolves a relative path as it does under preview1.
fn initial_cwd(_: &mut Call<'_>) -> CallResult<Option<String>> {
    Ok(None)
}

fn exit(call: &mut Call<'_>, status: Result<(), ()>) -> CallResult {
    exit_with_code(call, status.is_err().into())
}

fn exit_with_code(_: &mut Call<'_>, status_code: u8) -> CallResult {
    Err(Exit(status_code.into()).into())
}

fn get_stdin(call: &mut Call<'_>) -> CallResult<Own<InputStream>> {
    call.push(InputStream::new(InOrder(SharedFd::granted(STDIN))))
}

// ANCHOR: get_stdout
fn get_stdout(call: &mut Call<'_>) -> CallResult<Own<OutputStream>> {
    call.push(OutputStream::new(InOrder(SharedFd::granted(STDOUT))))
}
// ANCHOR_END: get_stdout

fn get_stderr(call: &mut Call<'_>) -> CallResult<Own<OutputStream>> {
    call.push(OutputStream::new(InOrder(SharedFd::granted(STDERR))))
}

// These two resource types have no methods. A guest learns only whether it can get a handle.
struct TerminalInput;
struct TerminalOutput;

fn get_terminal_stdin(call: &mut Call<'_>) -> CallResult<Option<Own<TerminalInput>>> {
    is_terminal(call, STDIN).then(|| call.push(TerminalInput)).transpose()
}

fn get_terminal_stdout(call: &mut Call<'_>) -> CallResult<Option<Own<TerminalOutput>>> {
    is_terminal(call, STDOUT).then(|| call.push(TerminalOutput)).transpose()
}

fn get_terminal_stderr(call: &mut Call<'_>) -> CallResult<Option<Own<TerminalOutput>>> {
    is_terminal(call, STDERR).then(|| call.push(TerminalOutput)).transpose()
}

/// A terminal is a character device without an offset. A guest of preview1 makes the same test.
fn is_terminal(call: &Call<'_>, fd: Fd) -> bool {
    call.ctx.descriptor_stat(fd).is_ok_and(|stat| {
        stat.filetype == Filetype::CharacterDevice && !stat.base.contains(Rights::FD_TELL)
    })
}
