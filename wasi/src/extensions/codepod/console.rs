//! Runs the lines of stdin as commands of the default shell, as `interp --abi codepod-shell` does.
//!
//! codepod is a sandbox whose shell is itself a WebAssembly guest, which stays alive between
//! commands. [`Shells`] keeps any number of such guests by name, and starts the *default* one
//! whenever it is needed and missing.
//!
//! A codepod shell does not read commands or print results itself: the host hands it one command,
//! and gets the output back as strings. So this file does the reading and the printing. It uses the
//! stdio of the [`WasiCtx`] that the embedder has built, and so keeps to the embedder's grants and
//! to its limit on output.

use std::io::IoSliceMut;

use interp::{Error, Trap};

use super::{MAX_DATA_SIZE, Shells, Stop};
use crate::resource::Errno::{E2BIG, EPIPE};
use crate::resource::{Fd, Rights};
use crate::system::{CallError, CallResult, Exit, WasiCtx};

/// The status of a command whose shell has failed. It is that of a process killed by `SIGABRT`.
const ABORTED: u32 = 134;

impl Shells {
    /// Runs each line of the context's stdin as a command of the default shell, and writes the
    /// command's output to the context's stdout and stderr. At the end of the input, returns the
    /// status of the last command.
    ///
    /// If the shell fails, as by a trap, this reports the error on stderr, and the next line starts
    /// a new shell. A command that times out only sets the status.
    ///
    /// Fails on an interrupt, when the fuel runs out, if stdin is not granted, if a line is longer
    /// than 8 MiB, and if reading or writing fails.
    pub fn interact(&mut self) -> Result<Exit, Error> {
        let outcome = self.read_and_run().map_err(CallError::into_error);
        // An interrupt that ended this run is cleared, so that it does not end the next one too.
        outcome.map_err(|error| self.services.supervisor.acknowledge_interrupt(error))
    }

    fn read_and_run(&mut self) -> CallResult<Exit> {
        let mut buffered = Vec::new();
        let mut status = 0;
        while let Some(line) = read_line(&mut self.ctx, &mut buffered)? {
            let line = String::from_utf8_lossy(&line);
            // Remove a byte order mark, and the line ending.
            let command = line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
            if command.trim().is_empty() {
                continue;
            }
            // Unlike `run`, `execute` honours an interrupt that came before the command started.
            let (stdout, stderr) = match self.execute(Self::DEFAULT, command) {
                Ok(output) if output.stop == Some(Stop::Cancelled) => {
                    return Err(Error::from(Trap::Interrupted).into());
                }
                Ok(output) => {
                    status = output.exit_code.cast_unsigned();
                    (output.stdout, output.stderr)
                }
                Err(error) if matches!(error.trap(), Some(Trap::OutOfFuel | Trap::Interrupted)) => {
                    return Err(error.into());
                }
                Err(error) => {
                    status = ABORTED;
                    (String::new(), format!("the shell has failed, and starts afresh: {error}\n"))
                }
            };
            if !print(&mut self.ctx, Fd(1), &stdout)? || !print(&mut self.ctx, Fd(2), &stderr)? {
                break;
            }
        }
        Ok(Exit(status))
    }
}

/// Returns the next line of stdin, or `None` at the end of the input. `buffered` carries the bytes
/// that were read past the end of one line over to the next call.
fn read_line(ctx: &mut WasiCtx, buffered: &mut Vec<u8>) -> CallResult<Option<Vec<u8>>> {
    if ctx.fds.get(Fd(0)).and_then(|stdin| stdin.stream(Rights::FD_READ)).is_err() {
        return Err(
            Error::msg("a shell reads its commands from stdin, which is not granted").into()
        );
    }
    let mut chunk = [0; 4096];
    // The number of bytes at the start of `buffered` that are known to hold no newline.
    let mut searched = 0;
    loop {
        ctx.waiter.check_interrupt()?;
        if let Some(end) = buffered[searched..].iter().position(|&byte| byte == b'\n') {
            return Ok(Some(buffered.drain(..=searched + end).collect()));
        } else if buffered.len() > MAX_DATA_SIZE {
            return Err(E2BIG.into());
        }
        searched = buffered.len();
        match ctx.read(Fd(0), &mut [IoSliceMut::new(&mut chunk)])? {
            // The input has ended. Its last line may lack a newline.
            0 => return Ok(Some(std::mem::take(buffered)).filter(|line| !line.is_empty())),
            count => buffered.extend(&chunk[..count]),
        }
    }
}

/// Writes `text` to stdout or stderr, and returns `false` if nobody reads that stream any more. The
/// text is dropped if the stream is not granted, or as far as it exceeds a budget.
fn print(ctx: &mut WasiCtx, fd: Fd, text: &str) -> CallResult<bool> {
    match ctx.write_all(fd, text.as_bytes()) {
        Err(error @ CallError::Budget(_)) => {
            // A refusal must name a call, so we name the import by which a shell hands over its
            // output. There is no descriptor and no path to report.
            ctx.report_if_refused("host_write_result", None, [], &error)
        }
        Err(CallError::Errno(EPIPE)) => return Ok(false),
        Err(CallError::Errno(_)) if ctx.ungranted_stdio.contains(&fd) => {}
        outcome => outcome?,
    }
    Ok(true)
}
