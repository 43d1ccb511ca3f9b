//! Runs one call of the reader's module, and records its first steps for the player.
//!
//! The recorder of `interp explain` stops the guest when its recording is full. A call that is
//! longer than that is therefore run a second time, unobserved, to find its results. Both runs do
//! the same, because all that a guest can learn from outside is fixed by the [`Call`].

use std::collections::BTreeMap;

use interp::{
    Error, Instance, Linker, MachineView, MemoryBudget, Module, Observer, Store, Trap, Val,
};
use serde::{Deserialize, Serialize};

use crate::problem::{Position, Problem};
use crate::text::printable;
use crate::views::outlines::Outlines;
use crate::views::recording::{Recorder, page};
use crate::views::value;
use crate::wasi::{Exit, Wasi};
use crate::{load, stand_ins, wasi};

/// How many steps are recorded. It is the default of `interp explain` too.
pub(crate) const MAX_STEPS: usize = 5000;
/// The most memory that a call may ask for. Here a memory grows by copying, so a guest that grows
/// to this size page by page takes about 1 GiB of the browser's.
const MAX_MEMORY: u64 = 256 << 20;

/// The export that a library runs before any other, by WASI's convention.
const INITIALIZE: &str = "_initialize";

/// What to run, and everything that the guest can learn from outside.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Call {
    pub(crate) source: String,
    /// The function to call. Without one, the module is only instantiated.
    pub(crate) export: Option<String>,
    /// The function's arguments, as the reader has typed them.
    pub(crate) params: Vec<String>,
    /// The program's arguments. The first is the name of the module's file.
    pub(crate) args: Vec<String>,
    pub(crate) stdin: String,
    pub(crate) fuel: u64,
    /// The most bytes that memories, tables and heap objects may take together.
    pub(crate) max_memory: u64,
    /// Whether an import that WASI lacks gets a stand-in. If not, it is a link error.
    pub(crate) stand_ins: bool,
    /// The time at which the guest's clock starts, in milliseconds since 1970.
    pub(crate) now: u64,
    /// The seed of the guest's random bytes.
    pub(crate) seed: u64,
}

/// How a call has ended, and what it did.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Outcome {
    pub(crate) problem: Option<Problem>,
    pub(crate) results: Vec<String>,
    /// The status that the guest gave to `proc_exit`, if it called that.
    pub(crate) exit: Option<u32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
    pub(crate) stand_in_calls: stand_ins::Log,
    /// A sentence for each limit that the guest has run into.
    pub(crate) notes: Vec<String>,
    pub(crate) fuel_used: u64,
    /// The page that plays the first steps, unless no instruction has run.
    pub(crate) player: Option<String>,
    /// The line of the text for each recorded instruction, by its offset in the binary.
    pub(crate) lines: BTreeMap<usize, u32>,
}

/// The data of the store: the state behind the guest's imports, and the recording.
pub(crate) struct Host {
    pub(crate) wasi: Wasi,
    pub(crate) stand_in_calls: stand_ins::Log,
    /// The recorder, in the run that is observed.
    pub(crate) recorder: Option<Recorder>,
    /// See [`Outcome::lines`].
    lines: BTreeMap<usize, u32>,
}

/// Why a call did not return.
enum Stop {
    Exit(u32),
    Problem(Problem),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error.downcast_ref() {
            Some(&Exit(status)) => Self::Exit(status),
            None => Self::Problem(Problem::of(&error)),
        }
    }
}

impl Outcome {
    /// Returns the outcome of a call that could not start.
    pub(crate) fn refused(problem: Problem) -> Self {
        Self { problem: Some(problem), ..Self::default() }
    }

    /// Returns the sentence with which the player ends a complete recording.
    fn ending(&self) -> String {
        match (&self.problem, self.exit) {
            (Some(problem), _) => {
                format!("The run ends: {}.", problem.message.lines().next().unwrap_or_default())
            }
            (None, Some(status)) => format!("The guest exits with status {status}."),
            (None, None) => "The guest returns.".into(),
        }
    }
}

pub(crate) fn run(call: &Call) -> Outcome {
    if call.max_memory > MAX_MEMORY {
        let message = format!("the playground has at most {} MiB of memory", MAX_MEMORY >> 20);
        return Outcome::refused(Problem::usage(message));
    }
    let module = match load(&call.source) {
        Ok(module) => module,
        Err(problem) => return Outcome::refused(problem),
    };
    let recorder = Recorder::new(Outlines::new(&module, []), None, MAX_STEPS, call.fuel);
    let (mut outcome, recorder) = run_once(&module, call, Some(recorder));
    let Some(recorder) = recorder.filter(|recorder| recorder.len() > 0) else { return outcome };
    let ending = if recorder.is_cut() {
        outcome = Outcome { lines: outcome.lines, ..run_once(&module, call, None).0 };
        format!("Only the first {MAX_STEPS} steps are recorded.")
    } else {
        outcome.ending()
    };
    let title = call.export.as_deref().map_or("The start function".into(), printable);
    Outcome { player: Some(page(&title, &recorder.into_recording(ending))), ..outcome }
}

/// Runs the call in a new store. If it is given a recorder, it fills that and hands it back.
fn run_once(
    module: &Module,
    call: &Call,
    recorder: Option<Recorder>,
) -> (Outcome, Option<Recorder>) {
    let wasi = Wasi::new(&call.args, call.stdin.as_bytes(), call.now, call.seed);
    let host = Host { wasi, stand_in_calls: Default::default(), recorder, lines: BTreeMap::new() };
    let mut store = Store::new(module.engine(), host);
    let memory = MemoryBudget::new(call.max_memory as usize);
    let mut outcome = Outcome::default();
    match execute(&mut store, module, call, &memory) {
        Ok(results) => outcome.results = results.iter().map(Val::to_string).collect(),
        Err(Stop::Exit(status)) => outcome.exit = Some(status),
        Err(Stop::Problem(problem)) => outcome.problem = Some(problem),
    }
    let fuel_used = call.fuel - store.get_fuel().unwrap_or(call.fuel);
    let Host { wasi, stand_in_calls, recorder, lines } = store.into_data();
    let mut notes = wasi.notes();
    if memory.has_refused() {
        notes.push(format!("The guest asked for more memory than {} bytes.", call.max_memory));
    }
    let [stdout, stderr] = wasi.output.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    (Outcome { stdout, stderr, stand_in_calls, notes, fuel_used, lines, ..outcome }, recorder)
}

/// Sets the store's limits, instantiates the module, and calls the export.
fn execute(
    store: &mut Store<Host>,
    module: &Module,
    call: &Call,
    memory: &MemoryBudget,
) -> Result<Vec<Val>, Stop> {
    store.set_fuel(call.fuel)?;
    store.set_memory_budget(memory)?;
    if store.data().recorder.is_some() {
        store.set_observer(Recording)?;
    }
    let instance = instantiate(store, module, call)?;
    let name = call.export.as_deref();
    // A program that is entered at `_start` initialises itself.
    if !matches!(name, Some("_start" | INITIALIZE))
        && let Some(initialize) = instance.get_func(&*store, INITIALIZE)
    {
        initialize.call(&mut *store, &[], &mut [])?;
    }
    name.map_or(Ok(Vec::new()), |name| invoke(store, instance, name, &call.params))
}

fn instantiate(store: &mut Store<Host>, module: &Module, call: &Call) -> Result<Instance, Stop> {
    let mut linker = Linker::new(module.engine());
    // A module may import one name twice.
    linker.allow_shadowing(true);
    wasi::define(&mut linker)?;
    if call.stand_ins {
        stand_ins::define(&mut linker, store, module)?;
    }
    linker.instantiate(store, module).map_err(|error| match error.downcast_ref() {
        Some(&Exit(status)) => Stop::Exit(status),
        None => Stop::Problem(Problem::of_instantiation(&error, module, &call.source)),
    })
}

/// Calls the export `name`, with each of `texts` read as `interp --invoke` reads an argument.
fn invoke(
    store: &mut Store<Host>,
    instance: Instance,
    name: &str,
    texts: &[String],
) -> Result<Vec<Val>, Stop> {
    let usage = |message| Stop::Problem(Problem::usage(message));
    let func = instance.get_func(&*store, name);
    let func = func.ok_or_else(|| usage(format!("unknown function `{}`", printable(name))))?;
    let ty = func.ty(&*store)?;
    if texts.len() != ty.params().len() {
        return Err(usage(format!("cannot call {ty} with {} arguments", texts.len())));
    }
    let params = texts.iter().zip(ty.params()).map(|(text, &ty)| {
        value::parse(store, text.trim(), ty)
            .ok_or_else(|| usage(format!("{text:?} is not a value of type {ty}")))
    });
    let params = params.collect::<Result<Vec<_>, _>>()?;
    // The zeros are placeholders. The call overwrites them, whatever the types of its results.
    let mut results = vec![Val::I32(0); ty.results().len()];
    func.call(store, &params, &mut results)?;
    Ok(results)
}

/// Passes each step to the recorder in the store's data.
struct Recording;

impl Observer<Host> for Recording {
    fn before(&mut self, host: &mut Host, machine: &MachineView<'_>) -> Result<(), Error> {
        if host.recorder.as_mut().is_some_and(|recorder| !recorder.before(machine)) {
            return Err(Error::msg("the recording is full"));
        }
        let frame = machine.frame();
        if let Some(position) = Position::of_frame(&frame.info()) {
            host.lines.insert(frame.module_offset(), position.line);
        }
        Ok(())
    }

    fn after(&mut self, host: &mut Host, machine: &MachineView<'_>) {
        if let Some(recorder) = &mut host.recorder {
            recorder.after(machine);
        }
    }

    fn trapped(&mut self, host: &mut Host, machine: &MachineView<'_>, trap: Trap) {
        if let Some(recorder) = &mut host.recorder {
            recorder.trapped(machine, trap);
        }
    }
}
