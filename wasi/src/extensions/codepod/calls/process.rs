//! The imports through which a codepod shell gets its commands, starts tools and reads the time.
//!
//! A *tool* is a WASI program among the guest's files, such as `wc`. It runs to its end inside the
//! shell's call of `host_spawn`, with its whole input given up front and its output captured. So
//! the stages of a pipeline run one after another, and this ABI needs no scheduler:
//!
//! ```text
//! request   {"program":"wc","args":["-l"],"env":[["HOME","/"]],"cwd":"/tmp","stdin":"a\n"}
//! answer    {"exit_code":0,"stderr":"","stdout":"1\n"}
//! ```
//!
//! `self.ctx` is the calling shell. A call with an `out` buffer goes through
//! [`answer`](Call::answer). That returns the length of the answer to the guest, and stores the
//! answer in `out` if it fits.

use std::io::{self, Cursor};

use interp::{Error, Module, Trap};
use serde::Deserialize;
use serde_json::json;

use super::{AnswerLength, Call};
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::extensions::codepod::guest::{self, Guest, Kind};
use crate::extensions::codepod::shell_instance::AwaitsCommand;
use crate::extensions::codepod::{MAX_DATA_SIZE, Stop};
use crate::extensions::shared::single_root::{Cwd, FIRST_PREOPEN};
use crate::resource::Errno::{E2BIG, EINVAL};
use crate::resource::{Clock, OpenOptions, Size};
use crate::system::builder::MAX_STRINGS_SIZE;
use crate::system::stdio::Capture;
use crate::system::{CallResult, Exit};

/// The exit code of a tool that cannot be found, loaded or instantiated.
const CANNOT_START: i32 = 127;
/// The exit code of a tool that has trapped. It is that of a process killed by `SIGABRT`.
const ABORTED: i32 = 134;

/// The JSON request of `host_spawn`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct SpawnRequest {
    program: String,
    /// The arguments after argument 0, which is `program`.
    args: Vec<String>,
    env: Vec<(String, String)>,
    cwd: String,
    stdin: String,
}

impl Call<'_> {
    /// Runs a tool to its end, and answers with its exit code, stdout and stderr as JSON. A tool
    /// that cannot start gets an answer too, with an exit code and a message.
    pub(crate) fn host_spawn(&mut self, request: Buffer, out: Buffer) -> AnswerLength {
        self.answer(("host_spawn", self.copy_request(request)?), out, |call, request| {
            let output = [Capture::new(MAX_DATA_SIZE), Capture::new(MAX_DATA_SIZE)];
            let (exit_code, message) =
                call.ctx.spawn(serde_json::from_slice(request).or(Err(EINVAL))?, &output)?;
            let [stdout, stderr] =
                output.map(|capture| String::from_utf8_lossy(&capture.take()).into_owned());
            Ok(json!({ "exit_code": exit_code, "stdout": stdout, "stderr": stderr + &message })
                .to_string())
        })
    }

    /// Returns 1 if there is a tool with this name, and otherwise 0.
    pub(crate) fn host_has_tool(&mut self, name: Buffer) -> CallResult<ReturnValue<Size>> {
        let name = self.copy_request(name)?;
        let wasi = &self.ctx.wasi;
        Ok(ReturnValue(
            wasi.find_command(&name, &wasi.env, &Cwd::from_env(&wasi.env)).is_some().into(),
        ))
    }

    /// Tells the shell whether to stop its command: 0 to go on, 1 after a timeout, and 2 after a
    /// cancellation.
    pub(crate) fn host_check_cancel(&mut self) -> CallResult<ReturnValue<Size>> {
        // A shell that asks is given the chance to stop by itself, and so to keep its state.
        self.ctx.is_cooperative = true;
        Ok(ReturnValue(match Stop::requested(&self.ctx.wasi.waiter) {
            None => 0,
            Some(Stop::Timeout) => 1,
            Some(Stop::Cancelled) => 2,
        }))
    }

    /// Returns the number of milliseconds since the start of 1970.
    pub(crate) fn host_time_ms(&mut self) -> CallResult<ReturnValue<u64>> {
        Ok(ReturnValue(self.ctx.wasi.clock_time(Clock::Realtime)? / 1_000_000))
    }

    /// Answers with the text of the next command. If there is none, this suspends the shell, and
    /// the call is made again when the embedder has a command to run.
    pub(crate) fn host_read_command(&mut self, out: Buffer) -> AnswerLength {
        self.answer(("host_read_command", Vec::new()), out, |call, _| {
            Ok(call.ctx.command.take().ok_or_else(|| Error::host(AwaitsCommand).suspend())?)
        })
    }

    /// Takes the result of the current command, as JSON, and keeps it for the embedder.
    pub(crate) fn host_write_result(&mut self, json: Buffer) -> CallResult {
        if json.0.len() > MAX_DATA_SIZE {
            return Err(Error::msg(format_args!(
                "the command's result takes more than {MAX_DATA_SIZE} bytes"
            ))
            .into());
        }
        self.ctx.result = Some(self.memory.get(json.0).into());
        Ok(())
    }
}

impl Guest {
    /// Runs a tool to its end, and captures its stdout and stderr in `output`. Returns its exit
    /// code, and a message of the host to append to its stderr.
    ///
    /// Fails only if the shell must stop too: when the fuel has run out, and on a timeout or a
    /// cancellation that the shell does not poll for.
    fn spawn(
        &mut self,
        SpawnRequest { program, args, env, cwd, stdin }: SpawnRequest,
        output: &[Capture; 2],
    ) -> CallResult<(i32, String)> {
        let mut env: Vec<Vec<u8>> = env
            .iter()
            .filter(|(key, _)| key != "PWD")
            .map(|(key, value)| format!("{key}={value}").into())
            .collect();
        // A tool takes its working directory from the variable `PWD`.
        env.push(format!("PWD={}", if cwd.is_empty() { "/" } else { &cwd }).into());
        let args: Vec<Vec<u8>> = [program.clone()].into_iter().chain(args).map(Vec::from).collect();
        let is_too_large = |strings: &[Vec<u8>]| {
            strings.iter().map(|string| string.len() + 1).sum::<usize>() > MAX_STRINGS_SIZE
        };
        if is_too_large(&args) || is_too_large(&env) {
            return Ok((CANNOT_START, format!("{program}: {}\n", io::Error::from(E2BIG))));
        }
        let module = match self.load(&program, &env) {
            Ok(module) => module,
            Err(reason) => return Ok((CANNOT_START, format!("{program}: {reason}\n"))),
        };
        // The tool inherits only descriptor 3, the root directory.
        let mut wasi =
            self.wasi.child(args, env, self.wasi.fds.duplicate(|fd, _| fd == FIRST_PREOPEN));
        // This output goes back to the shell, so it is not charged to the output budget.
        wasi.capture_stdio(Cursor::new(stdin), output, false);
        // The kind decides which imports the tool gets. Python's reach the network.
        let kind = if self.services.python_commands.contains(&program) {
            Kind::Python
        } else {
            Kind::Tool
        };
        match guest::run(&self.services, wasi, &module, kind) {
            // As on Unix, the shell sees only the low 8 bits of an exit status.
            Ok(Exit(status)) => Ok(((status & 0xff).cast_signed(), String::new())),
            Err(error) => match (error.trap(), Stop::requested(&self.wasi.waiter)) {
                (Some(Trap::Interrupted), Some(stop)) if self.is_cooperative => {
                    Ok((stop.exit_code(), String::new()))
                }
                (Some(Trap::Interrupted | Trap::OutOfFuel), _) => Err(error.into()),
                // Only an error from running code has a backtrace, so the tool did start.
                _ if error.backtrace().is_some() => {
                    Ok((ABORTED, format!("{program}: trap: {error}\n")))
                }
                _ => Ok((CANNOT_START, format!("{program}: {error}\n"))),
            },
        }
    }

    /// Finds and loads a tool's module. The error is the message for the tool's stderr.
    fn load(&self, program: &str, env: &[Vec<u8>]) -> Result<Module, String> {
        let io = |errno| io::Error::from(errno).to_string();
        let path = self
            .wasi
            .find_command(program.as_bytes(), env, &Cwd::from_env(env))
            .ok_or("command not found")?;
        let file = self.wasi.open_file_from_root(&path, OpenOptions::READ).map_err(io)?;
        self.services.supervisor.load(&*file).map_err(io)?.map_err(|error| error.to_string())
    }
}
