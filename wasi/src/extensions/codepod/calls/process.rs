//! A shell's commands: those that it is given, and those that it starts.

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

const CANNOT_START: i32 = 127;
const ABORTED: i32 = 134;

#[derive(Default, Deserialize)]
#[serde(default)]
struct SpawnRequest {
    program: String,
    args: Vec<String>,
    env: Vec<(String, String)>,
    cwd: String,
    stdin: String,
}

impl Call<'_> {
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

    pub(crate) fn host_has_tool(&mut self, name: Buffer) -> CallResult<ReturnValue<Size>> {
        let (wasi, name) = (&self.ctx.wasi, self.copy_request(name)?);
        Ok(ReturnValue(
            wasi.find_command(&name, &wasi.env, &Cwd::from_env(&wasi.env)).is_some().into(),
        ))
    }

    pub(crate) fn host_check_cancel(&mut self) -> CallResult<ReturnValue<Size>> {
        self.ctx.is_cooperative = true;
        Ok(ReturnValue(match Stop::requested(&self.ctx.wasi.waiter) {
            None => 0,
            Some(Stop::Timeout) => 1,
            Some(Stop::Cancelled) => 2,
        }))
    }

    pub(crate) fn host_time_ms(&mut self) -> CallResult<ReturnValue<u64>> {
        Ok(ReturnValue(self.ctx.wasi.clock_time(Clock::Realtime)? / 1_000_000))
    }

    pub(crate) fn host_read_command(&mut self, out: Buffer) -> AnswerLength {
        self.answer(("host_read_command", Vec::new()), out, |call, _| {
            Ok(call.ctx.command.take().ok_or_else(|| Error::host(AwaitsCommand).suspend())?)
        })
    }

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
    /// Runs a command to its end. Returns its exit code, and what we have to add to its stderr.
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
        env.push(format!("PWD={}", if cwd.is_empty() { "/" } else { &cwd }).into());
        let args: Vec<Vec<u8>> = [program.clone()].into_iter().chain(args).map(Vec::from).collect();
        if [&args, &env].iter().any(|strings| {
            strings.iter().map(|string| string.len() + 1).sum::<usize>() > MAX_STRINGS_SIZE
        }) {
            return Ok((CANNOT_START, format!("{program}: {}\n", io::Error::from(E2BIG))));
        }
        let module = match self.load(&program, &env) {
            Ok(module) => module,
            Err(reason) => return Ok((CANNOT_START, format!("{program}: {reason}\n"))),
        };
        let mut wasi =
            self.wasi.child(args, env, self.wasi.fds.duplicate(|fd, _| fd == FIRST_PREOPEN));
        wasi.capture_stdio(Cursor::new(stdin), output, false);
        let kind = if self.services.python_commands.contains(&program) {
            Kind::Python
        } else {
            Kind::Tool
        };
        match guest::run(&self.services, wasi, &module, kind) {
            Ok(Exit(status)) => Ok(((status & 0xff).cast_signed(), String::new())),
            Err(error) => match (error.trap(), Stop::requested(&self.wasi.waiter)) {
                (Some(Trap::Interrupted), Some(stop)) if self.is_cooperative => {
                    Ok((stop.exit_code(), String::new()))
                }
                (Some(Trap::Interrupted | Trap::OutOfFuel), _) => Err(error.into()),
                _ if error.backtrace().is_some() => {
                    Ok((ABORTED, format!("{program}: trap: {error}\n")))
                }
                _ => Ok((CANNOT_START, format!("{program}: {error}\n"))),
            },
        }
    }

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
