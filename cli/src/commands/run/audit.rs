//! The record of a run, as JSON lines: its grants, each refusal, and its end.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use interp_wasi::Refusal;
use serde_json::{Value, json};

use crate::files::outputs;
use crate::policy::{MountKind, Policy, value_name};

/// A guest must not be able to fill the disk with refusals, so further ones are only counted.
const MAX_REFUSAL_BYTES: usize = 16 << 20;

/// Without a file it records nothing.
#[derive(Default)]
pub(super) struct Audit(Mutex<State>);

#[derive(Default)]
struct State {
    file: Option<File>,
    error: Option<io::Error>,
    written: usize,
    refusals: u64,
    unrecorded: u64,
}

impl State {
    /// One write a line, so that a run that is killed leaves whole lines.
    fn write(&mut self, record: &Value) {
        if let Some(file) = &mut self.file {
            let line = format!("{record}\n");
            self.written += line.len();
            self.error = self.error.take().or(file.write_all(line.as_bytes()).err());
        }
    }
}

impl Audit {
    pub(super) fn create(path: &Path, policy: &Policy) -> io::Result<Self> {
        let mut state = State { file: Some(outputs::create(path)?), ..State::default() };
        state.write(&grants(policy));
        state.written = 0;
        state.error.take().map_or(Ok(Self(Mutex::new(state))), Err)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn refusal(&self, refusal: &Refusal) {
        let mut state = self.state();
        state.refusals += 1;
        if state.file.is_none() || state.written >= MAX_REFUSAL_BYTES {
            state.unrecorded += 1;
            return;
        }
        let path = |index: usize| refusal.paths.get(index).map(text);
        state.write(&json!({
            "event": "refusal", "call": refusal.call, "errno": refusal.errno,
            "fd": refusal.fd, "preopen": refusal.preopen.as_ref().map(text), "path": path(0), "second_path": path(1),
            "budget": refusal.budget.map(|budget| budget.to_string()),
        }));
    }

    /// Only the first end is recorded. Fails if any line could not be written.
    pub(super) fn end(
        &self,
        audit_name: &str,
        status: u8,
        message: Option<&str>,
        used: &Value,
    ) -> io::Result<()> {
        let mut state = self.state();
        let (refusals, unrecorded) = (state.refusals, state.unrecorded);
        state.write(&json!({
            "event": "end", "how": audit_name, "status": status, "message": message, "used": used,
            "refusals": refusals, "unrecorded_refusals": unrecorded,
        }));
        state.file = None;
        state.error.take().map_or(Ok(()), Err)
    }
}

/// Variables often hold secrets, so only their names are recorded.
fn grants(policy: &Policy) -> Value {
    let mounts = policy.mounts.iter().map(|mount| {
        let host = (mount.kind != MountKind::TmpDir).then(|| text(&mount.host));
        json!({ "kind": mount.kind.option().0, "host": host, "guest": text(&mount.guest) })
    });
    let preloads =
        policy.preloads.iter().map(|it| json!({ "name": it.name, "module": text(&it.path) }));
    let budgets = &policy.budgets;
    json!({
        "event": "grants",
        "module": text(&policy.module),
        "preload": Value::from_iter(preloads),
        "argv0": text(&policy.argv[0]),
        "args": Value::from_iter(policy.argv[1..].iter().map(text)),
        "invoke": policy.invoke, "params": Value::from_iter(policy.params.iter().map(text)),
        "env": Value::from_iter(policy.env.iter().map(|(key, _)| text(key))),
        "allow": Value::from_iter(policy.allow.iter().copied().map(value_name)),
        "mounts": Value::from_iter(mounts),
        "listen": policy.listen,
        "abi": policy.abi.map(value_name), "allow-net": policy.allow_net, "allow-bind": policy.allow_bind,
        "deterministic": policy.deterministic,
        "budgets": {
            "fuel": budgets.fuel, "timeout": budgets.timeout.map(|time| time.as_secs_f64()),
            "max-memory": budgets.max_memory, "max-output": budgets.max_output, "max-write": budgets.max_write,
            "max-fds": budgets.max_fds, "max-processes": budgets.max_processes, "tmp-size": budgets.tmp_size,
            "max-call-depth": budgets.max_call_depth, "max-stack": budgets.max_stack,
        },
    })
}

/// JSON holds only Unicode, so any other byte is written as `\xNN`.
fn text(name: &impl AsRef<OsStr>) -> String {
    let chunks = name.as_ref().as_encoded_bytes().utf8_chunks();
    chunks.map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
}
