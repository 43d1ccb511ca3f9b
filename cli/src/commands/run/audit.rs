//! `--audit`: logs what a guest was allowed to do, what it was refused, and how it ended.
//!
//! The *guest* is the WebAssembly program. A *grant* lets it reach something, such as a directory,
//! and a *budget* limits how much it may use. Each line of the file is a JSON object, whose `event`
//! is one of three:
//!
//! 1. `grants`, once at the start: the module, with all its grants and budgets.
//! 2. `refusal`, for each system call that failed for lack of a grant or of budget.
//! 3. `end`, once: the exit status, and how much the guest used.
//!
//! `interp serve` adds a fourth, `request`, for how each request ended and how much it used.
//!
//! The main thread writes the end, but so may the *watchdog*, the thread that ends a run on a
//! timeout or a signal. So the state is behind a mutex.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use interp::MemoryBudget;
use interp_wasi::{Budget, Refusal, Usage};
use serde_json::{Value, json};

use crate::files::outputs;
use crate::policy::{MountKind, Policy, value_name};

/// After this many bytes of refusals from one run or request, its further refusals are only
/// counted. Otherwise a guest could fill the disk with them.
const MAX_REFUSAL_BYTES: usize = 16 << 20;

/// The log of one run. The default value has no file and writes nothing, for a run without
/// `--audit`.
#[derive(Default)]
pub(crate) struct Audit(Mutex<State>);

#[derive(Default)]
struct State {
    file: Option<File>,
    /// The first error in writing, which is reported at the end of the run.
    error: Option<io::Error>,
    /// By the number of each request that is running, or under `None` for a plain run.
    tallies: BTreeMap<Option<u64>, Tally>,
    refusals: u64,
    /// How many of the `refusals` were counted but not written.
    unrecorded: u64,
}

/// The refusals of one run or request.
#[derive(Default)]
struct Tally {
    bytes_written: usize,
    unrecorded: u64,
}

impl State {
    /// Writes each line with one call, so that a run that is killed leaves only whole lines.
    /// Returns the length of the line.
    fn write(&mut self, record: &Value) -> usize {
        let Some(file) = &mut self.file else { return 0 };
        let line = format!("{record}\n");
        if let Err(error) = file.write_all(line.as_bytes()) {
            self.error.get_or_insert(error);
        }
        line.len()
    }
}

impl Audit {
    /// Creates the file, and writes the line of grants.
    pub(crate) fn create(path: &Path, policy: &Policy) -> io::Result<Self> {
        let mut state = State { file: Some(outputs::create(path)?), ..State::default() };
        state.write(&grants(policy));
        match state.error.take() {
            Some(error) => Err(error),
            None => Ok(Self(Mutex::new(state))),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Records a refused call. `errno` is the error that the guest got, `fd` the descriptor that it
    /// passed, and `preopen` the name of that descriptor if it is a granted directory. Under
    /// `interp serve`, `request` is the number of the request.
    pub(crate) fn refusal(&self, refusal: &Refusal, request: Option<u64>) {
        let path = |index: usize| refusal.paths.get(index).map(text);
        self.count_refusal(request, || {
            json!({
                "event": "refusal",
                "call": refusal.call,
                "errno": refusal.errno,
                "fd": refusal.fd,
                "preopen": refusal.preopen.as_ref().map(text),
                "path": path(0),
                "second_path": path(1),
                "budget": refusal.budget.map(|budget| budget.to_string()),
            })
        });
    }

    /// Counts a refusal, and writes its `record` unless that run or request has written too many.
    fn count_refusal(&self, request: Option<u64>, record: impl FnOnce() -> Value) {
        let mut state = self.state();
        state.refusals += 1;
        let has_file = state.file.is_some();
        let tally = state.tallies.entry(request).or_default();
        if !has_file || tally.bytes_written >= MAX_REFUSAL_BYTES {
            tally.unrecorded += 1;
            state.unrecorded += 1;
            return;
        }
        let mut record = record();
        if let Some(request) = request {
            record["request"] = request.into();
        }
        let len = state.write(&record);
        state.tallies.entry(request).or_default().bytes_written += len;
    }

    /// Writes the line of a request that `interp serve` has answered.
    pub(crate) fn request(&self, number: u64, record: impl FnOnce() -> Value) {
        let mut state = self.state();
        let tally = state.tallies.remove(&Some(number)).unwrap_or_default();
        if state.file.is_some() {
            let mut record = record();
            record["unrecorded_refusals"] = tally.unrecorded.into();
            state.write(&record);
        }
    }

    /// Writes the last line and closes the file, so a second call writes nothing. Fails if any line
    /// of the log could not be written.
    pub(crate) fn end(
        &self,
        audit_name: &str,
        status: u8,
        message: Option<&str>,
        used: &Value,
    ) -> io::Result<()> {
        let mut state = self.state();
        let (refusals, unrecorded) = (state.refusals, state.unrecorded);
        state.write(&json!({
            "event": "end",
            "how": audit_name,
            "status": status,
            "message": message,
            "used": used,
            "refusals": refusals,
            "unrecorded_refusals": unrecorded,
        }));
        state.file = None;
        state.error.take().map_or(Ok(()), Err)
    }
}

/// Returns how much a guest has used since `start`. `fuel` is what it has burnt, if that was
/// counted.
pub(crate) fn used(
    policy: &Policy,
    start: Instant,
    fuel: Option<u64>,
    memory: &MemoryBudget,
    usage: Option<&Usage>,
) -> Value {
    let of = |budget| usage.map(|usage| usage.of(budget));
    json!({
        "seconds": start.elapsed().as_secs_f64(),
        "fuel": fuel,
        "memory": memory.peak(),
        "memory_refused": memory.has_refused(),
        "output": of(Budget::Output),
        // WASI measures the growth of files only if it has a limit.
        "write": policy.budgets.max_write.and(of(Budget::Write)),
        "fds": of(Budget::Fds),
        "processes": of(Budget::Processes).filter(|&count| count > 0),
        "threads": of(Budget::Threads).filter(|&count| count > 0),
    })
}

/// Returns the first line of the log. Environment variables often hold secrets, so only their names
/// are recorded.
///
/// The keys are written in alphabetical order. `files/outputs.rs` knows an earlier audit by its
/// first key, `abi`, so a key that sorts before it must be added there too.
fn grants(policy: &Policy) -> Value {
    let mounts = policy.mounts.iter().map(|mount| {
        let host = (mount.kind != MountKind::TmpDir).then(|| text(&mount.host));
        json!({ "kind": mount.kind.option().name, "host": host, "guest": text(&mount.guest) })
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
        "invoke": policy.invoke,
        "params": Value::from_iter(policy.params.iter().map(text)),
        "env": Value::from_iter(policy.env.iter().map(|(key, _)| text(key))),
        "allow": Value::from_iter(policy.allow.iter().copied().map(value_name)),
        "mounts": Value::from_iter(mounts),
        "listen": policy.listen,
        "abi": policy.abi.map(value_name),
        "allow-net": policy.allow_net,
        "allow-bind": policy.allow_bind,
        "deterministic": policy.deterministic,
        "budgets": {
            "fuel": budgets.fuel,
            "timeout": budgets.timeout.map(|time| time.as_secs_f64()),
            "max-memory": budgets.max_memory,
            "max-output": budgets.max_output,
            "max-write": budgets.max_write,
            "max-fds": budgets.max_fds,
            "max-processes": budgets.max_processes,
            "max-threads": budgets.max_threads,
            "tmp-size": budgets.tmp_size,
            "max-call-depth": budgets.max_call_depth,
            "max-stack": budgets.max_stack,
        },
    })
}

/// Converts a path or an argument for JSON, which holds only Unicode. A byte that is not valid
/// UTF-8 is written as `\xNN`.
fn text(name: &impl AsRef<OsStr>) -> String {
    let chunks = name.as_ref().as_encoded_bytes().utf8_chunks();
    chunks.map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_request_cannot_silence_another() {
        let log = tempfile::NamedTempFile::new().unwrap();
        let full = Tally { bytes_written: MAX_REFUSAL_BYTES - 1, unrecorded: 0 };
        let (file, tallies) = (log.reopen().ok(), [(Some(1), full)].into());
        let audit = Audit(Mutex::new(State { file, tallies, ..State::default() }));
        for request in [1, 1, 2] {
            audit.count_refusal(Some(request), || json!({}));
        }
        for request in [1, 2] {
            audit.request(request, || json!({}));
        }
        let expected = [
            r#"{"request":1}"#,
            r#"{"request":2}"#,
            r#"{"unrecorded_refusals":1}"#,
            r#"{"unrecorded_refusals":0}"#,
        ];
        assert_eq!(Vec::from_iter(std::fs::read_to_string(&log).unwrap().lines()), expected);
    }
}
