//! Records a run for `explain`, as a list of [`Step`]s. A step is one instruction together with the
//! state that the page shows for it: *operands* (the values on the function's stack), local and
//! global variables, *fuel* (the count of work done), and some memory. The runtime shows that state
//! through a `MachineView`, and through a `FrameView` for each call in progress.
//!
//! The store's `Observer` calls [`Recorder::before`] and [`Recorder::after`] around each
//! instruction. `before` pushes a step with the state before the instruction. Usually `after` comes
//! next, and replaces that step by the state after it. A call is different, because the callee's
//! steps come in between:
//!
//! | Step | Instruction | Phase | `caller` |
//! | --- | --- | --- | --- |
//! | 0 | `i32.const 2` | `Done` | |
//! | 1 | `call $f` | `Started` | |
//! | 2, 3 | The instructions of `$f` | `Done` | 1 |
//! | 4 | `call $f` | `Returned` | |
//!
//! A guest's threads take turns, so their steps form one list, in the order in which they ran. Each
//! thread has a call stack of its own. An instruction in which a thread waits gets two steps, as a
//! call does: one that is `Waiting`, and after the other threads' steps one that is `Returned`.
//!
//! A call between components also has steps that are no instruction, such as the copying of a
//! string. Each is an [`Event`], and its `caller` is the call that waits for it, if there is one.
//!
//! The types that derive `Serialize` become the JSON that `player.js` reads, so the type
//! definitions at the top of that file must match them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use interp::threads::{Pause, ThreadEvent};
use interp::{FrameView, MachineView, Trap, ValueView};
use interp_parser::FuncIdx;
use serde::Serialize;

use super::memory_window::{Block, Mark, Row, Window, is_shared};
use super::thread_log::{Change, ThreadLog};
use crate::text::{hex, printable};
use crate::views::outline::{decode_at, index_with_name};
use crate::views::outlines::{Outlines, ProgramModule};

/// A step keeps at most this many operands, this many locals and this many globals.
const MAX_VALUES: usize = 48;
/// With `--from`, some calls are already in progress when recording begins. This many are shown.
const MAX_OUTER_FRAMES: usize = 32;
/// How many instructions are listed on each side of one that ran.
const AROUND: usize = 24;
/// How many bytes of an instruction are shown.
const MAX_BYTES: usize = 18;

/// Everything that the page knows about a run.
#[derive(Serialize)]
pub(crate) struct Recording {
    steps: Vec<Step>,
    /// The index of the first step that can be played. The steps before it only stand for the calls
    /// that were in progress when recording began.
    first: usize,
    /// The functions that ran, indexed by a step's `module` and then by its `func`.
    funcs: BTreeMap<usize, BTreeMap<u32, Func>>,
    /// The names of the globals, by module.
    globals: BTreeMap<usize, Vec<String>>,
    /// Each state of the visible part of memory, indexed by a step's `window`.
    windows: Vec<Vec<Row>>,
    /// What the threads do while they are not running, in the order of the steps.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    threads: Vec<Change>,
    /// The instances of a component's modules, indexed by a step's `instance`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    instances: Vec<Instance>,
    /// A sentence on how the run ended.
    ending: String,
}

/// An instance of one of a component's modules.
#[derive(Serialize)]
struct Instance {
    /// The name of its module, if the component has several.
    module: Option<String>,
    /// The id of its memory 0.
    memory: Option<u32>,
}

/// A step of the canonical ABI, which passes values between components.
#[derive(Serialize)]
pub(crate) struct Event {
    /// What happens, in one line.
    pub(crate) text: String,
    /// Why it happens, in a few sentences.
    pub(crate) reason: String,
}

/// The code of a function, as the page lists it.
#[derive(Serialize)]
struct Func {
    title: String,
    /// The labels of the locals, such as `2 <total>`.
    locals: Vec<String>,
    /// For each listed instruction: its index in the function, its offset in the module, its bytes
    /// in hexadecimal, the depth of its block, and its text.
    lines: Vec<(usize, usize, String, usize, String)>,
}

/// One instruction, and the state before or after it, as `phase` says. A step with an `event` has no
/// instruction, and so leaves the fields about a function and its values empty.
#[derive(Default, Serialize)]
struct Step {
    /// The thread that takes the step, if the guest has threads.
    #[serde(skip_serializing_if = "Option::is_none")]
    thread: Option<u32>,
    /// The module's position in [`Outlines`].
    module: usize,
    instance: u32,
    func: u32,
    /// The position of the instruction in its binary module.
    offset: usize,
    /// The index of the step that called this function.
    caller: Option<usize>,
    phase: Phase,
    /// The instruction's cost in fuel, which is the runtime's measure of work.
    price: u32,
    /// The fuel that the run has used so far.
    burnt: u64,
    /// The number of operands on the function's stack. `stack` may hold fewer.
    height: usize,
    /// The top operands, with the topmost first.
    stack: Vec<String>,
    locals: Vec<String>,
    globals: Vec<String>,
    /// An index into the recording's `windows`.
    window: usize,
    /// The id of the memory in that window.
    memory: Option<u32>,
    /// Whether the memory in that window is shared between threads.
    #[serde(rename = "isShared", skip_serializing_if = "std::ops::Not::not")]
    is_shared: bool,
    /// The ranges of memory that the instruction read or wrote.
    marks: Vec<Mark>,
    #[serde(skip_serializing_if = "Option::is_none")]
    wasi: Option<Wasi>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trap: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    event: Option<Event>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "lowercase")]
enum Phase {
    /// The state is that before the instruction. It is a call in progress, or it never completed.
    #[default]
    Started,
    /// The state is that after the instruction.
    Done,
    /// The thread waits in the instruction, and lets the others run.
    Waiting,
    /// The instruction is a call or a wait, shown once more after the steps that ran meanwhile.
    Returned,
}

/// The system call that an instruction made. WASI is the standard set of such calls.
#[derive(Serialize)]
struct Wasi {
    summary: String,
    /// Further lines about the call, each with a word for its kind.
    details: Vec<(&'static str, String)>,
}

#[derive(Default)]
pub(crate) struct Recorder {
    /// The names and instructions of the functions of each module.
    outlines: Outlines,
    /// The module and the function whose first call starts the recording, if `--from` names one.
    from: Option<(usize, FuncIdx)>,
    /// The most steps to record.
    limit: usize,
    /// Whether the run has gone on past `limit`.
    is_cut: bool,
    initial_fuel: u64,
    steps: Vec<Step>,
    /// See [`Recording::first`].
    first: usize,
    /// For each thread and each depth of its call stack, the index of the latest step there.
    frames: BTreeMap<(Option<u32>, usize), usize>,
    /// Whether a thread has paused since the latest step, which is then not the running instruction.
    has_paused: bool,
    /// A WASI call that has ended after a pause, until its thread's next step is there to hold it.
    late_call: Option<Wasi>,
    thread_log: ThreadLog,
    globals: BTreeMap<usize, Vec<String>>,
    instances: Vec<Instance>,
    window: Window,
}

impl Recorder {
    pub(crate) fn new(
        outlines: Outlines,
        from: Option<(usize, FuncIdx)>,
        limit: usize,
        initial_fuel: u64,
    ) -> Self {
        Self { outlines, from, limit, initial_fuel, ..Self::default() }
    }

    /// Returns the number of steps that can be played.
    pub(crate) fn len(&self) -> usize {
        self.steps.len() - self.first
    }

    pub(crate) fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// Returns false while the recorder waits for the function of `--from`.
    pub(crate) fn has_begun(&self) -> bool {
        self.from.is_none() || !self.steps.is_empty()
    }

    /// Records the instruction that is about to run. Returns false if the recording is full, and
    /// the guest should stop.
    pub(crate) fn before(&mut self, machine: &MachineView<'_>) -> bool {
        let frame = machine.frame();
        if self.steps.is_empty() {
            let (module, func) = self.outlines.func_of(&frame);
            // Until the function of `--from` is called, the guest runs unrecorded.
            if self.from.is_some_and(|from| from != (module.index, func)) {
                return true;
            }
            self.thread_log.catch_up(&self.outlines, 0);
        }
        if self.check_step_limit() {
            self.enter(machine);
            self.window.before(machine, !self.outlines.is_component);
            self.push(machine, frame, machine.depth());
        }
        !self.is_cut
    }

    /// Records the state after an instruction.
    pub(crate) fn after(&mut self, machine: &MachineView<'_>) {
        let (frame, depth) = (machine.frame(), machine.depth());
        if self.steps.is_empty() {
            return self.window.skip(machine);
        }
        // If no step has been recorded since `before`, its step is replaced. Otherwise a callee or
        // another thread has run.
        if self.is_latest_step(machine) {
            let marks = self.window.after(machine);
            let wasi = self.steps.pop().and_then(|step| step.wasi);
            let step = self.push(machine, frame, depth);
            step.phase = Phase::Done;
            step.marks = marks;
            step.wasi = wasi;
            if frame.instruction_name() == "memory.atomic.notify" {
                self.thread_log.catch_up(&self.outlines, self.len() - 1);
            }
        } else if self.check_step_limit() {
            self.enter(machine);
            let wasi = self.late_call.take();
            let marks = self.window.after_return(machine);
            let step = self.push(machine, frame, depth);
            step.phase = Phase::Returned;
            step.marks = marks;
            step.wasi = wasi;
        }
    }

    /// Records a step of the canonical ABI, for which `waiting` calls of core functions wait.
    pub(crate) fn event(&mut self, event: Event, waiting: usize, accessed: Option<Block<'_>>) {
        if !self.check_step_limit() {
            return;
        }
        let marks = accessed.map(|block| self.window.show_block(block)).unwrap_or_default();
        self.steps.push(Step {
            caller: self.caller_of(None, waiting),
            burnt: self.steps.last().map_or(0, |step| step.burnt),
            window: self.window.current(),
            memory: self.window.memory_id(),
            marks,
            event: Some(event),
            ..Step::default()
        });
    }

    /// Notes that a thread has begun, paused or ended.
    pub(crate) fn thread_event(&mut self, thread: u32, event: ThreadEvent<'_>) {
        match event {
            ThreadEvent::Spawned => {}
            ThreadEvent::Paused(pause, machine) => {
                if let Pause::Host(_) = pause {
                    self.window.block(thread);
                }
                if let Some(machine) = machine.filter(|machine| self.is_latest_step(machine)) {
                    self.pause_in_latest_step(pause, &machine);
                }
                self.has_paused = true;
            }
            ThreadEvent::Ended => {
                self.late_call = None;
                self.has_paused = true;
            }
        }
        // A spawn is a part of the latest step, while the other events come after that step.
        let is_spawn = matches!(event, ThreadEvent::Spawned);
        let since = self.len().checked_sub(1).map(|latest| latest + usize::from(!is_spawn));
        self.thread_log.note(&self.outlines, thread, event, since);
    }

    /// Amends the latest step if its thread has paused in the middle of it.
    fn pause_in_latest_step(&mut self, pause: &Pause, machine: &MachineView<'_>) {
        let is_unfinished = |step: &mut Step| matches!(step.phase, Phase::Started);
        let Some(mut step) = self.steps.pop_if(is_unfinished) else { return };
        match pause {
            // The turn was too short to pay for an instruction such as `memory.fill`. That has not
            // run, and gets its step in a later turn.
            Pause::TurnOver => return self.window.cancel(),
            Pause::Wait(_) => step.marks = self.window.after(machine),
            Pause::Host(_) => {}
        }
        self.steps.push(Step { phase: Phase::Waiting, window: self.window.current(), ..step });
    }

    /// Notes that the running instruction has failed, as a division by zero does.
    pub(crate) fn trapped(&mut self, machine: &MachineView<'_>, trap: Trap) {
        // A deadlock ends a wait of the main thread, which began before the latest step. So did the
        // call that a trap of the canonical ABI ends.
        if !self.is_latest_step(machine) && !self.steps.is_empty() {
            if !self.check_step_limit() {
                return;
            }
            self.enter(machine);
            self.push(machine, machine.frame(), machine.depth()).phase = Phase::Waiting;
        }
        if let Some(step) = self.steps.last_mut() {
            step.trap = Some(trap.to_string());
        }
    }

    /// Adds a WASI call to the step that is making it. Each of the `details` is a word for its kind
    /// and a line of text. `read` has the ranges of memory that the call has read.
    pub(crate) fn call(
        &mut self,
        summary: String,
        details: Vec<(&'static str, String)>,
        read: impl Iterator<Item = Range<u64>>,
    ) {
        let Some(step) = self.steps.last_mut().filter(|_| !self.is_cut) else { return };
        let holder = if self.has_paused { &mut self.late_call } else { &mut step.wasi };
        *holder = Some(Wasi { summary, details });
        self.window.read_by_host(read);
    }

    /// Returns whether the latest step belongs to the running call, with no pause since.
    fn is_latest_step(&self, machine: &MachineView<'_>) -> bool {
        let of_call = self.frames.get(&(machine.thread(), machine.depth()));
        !self.has_paused && of_call.is_some_and(|index| index + 1 == self.steps.len())
    }

    /// Returns the index of the step that has made the call at `depth` in `thread`.
    fn caller_of(&self, thread: Option<u32>, depth: usize) -> Option<usize> {
        self.frames.get(&(thread, depth.checked_sub(1)?)).copied()
    }

    /// Returns whether another step may be recorded. If not, it marks the recording as cut.
    fn check_step_limit(&mut self) -> bool {
        self.is_cut |= self.len() == self.limit;
        !self.is_cut
    }

    /// Adds a step for each caller that is already waiting when a thread is first recorded, so that
    /// the page can show the call stack. These steps cannot be played, so they go in front.
    fn record_outer_frames(&mut self, machine: &MachineView<'_>) {
        // `frames` starts with the running call, and goes outwards.
        let outer: Vec<_> = machine.frames().enumerate().skip(1).take(MAX_OUTER_FRAMES).collect();
        let added = outer.len();
        for (number, frame) in outer.into_iter().rev() {
            self.push(machine, frame, machine.depth() - number);
        }
        self.steps.rotate_right(added);
        let count = self.steps.len();
        let callers = self.steps.iter_mut().filter_map(|step| step.caller.as_mut());
        callers.chain(self.frames.values_mut()).for_each(|index| *index = (*index + added) % count);
        self.first += added;
    }

    /// Prepares for a step of the running thread and instance.
    fn enter(&mut self, machine: &MachineView<'_>) {
        let thread = machine.thread();
        self.window.follow(machine);
        let is_known = self.frames.range((thread, 0)..=(thread, usize::MAX)).next().is_some();
        if !is_known && machine.depth() > 0 {
            self.record_outer_frames(machine);
        }
        if self.outlines.is_component {
            for instance in machine.instances().skip(self.instances.len()) {
                let module = self.outlines.of(instance.module()).name.as_deref().map(printable);
                self.instances.push(Instance { module, memory: instance.memory_id(0) });
            }
        }
    }

    /// Appends a step with the present state of `frame`, which lies at `depth` in the call stack.
    fn push(&mut self, machine: &MachineView<'_>, frame: FrameView<'_>, depth: usize) -> &mut Step {
        let show = |value: ValueView<'_>| format!("{} {value}", value.kind());
        let height = frame.operands().len();
        let thread = machine.thread();
        let caller = self.caller_of(thread, depth);
        let (module, instance) = (self.outlines.module_index_of(&frame), frame.instance());
        self.globals.entry(module).or_insert_with(|| {
            let globals = instance.globals().take(MAX_VALUES).enumerate();
            globals.map(|(index, (name, _))| index_with_name(index, name)).collect()
        });
        self.frames.insert((thread, depth), self.steps.len());
        self.has_paused = false;
        self.steps.push_mut(Step {
            thread,
            module,
            instance: instance.id(),
            func: frame.func_index(),
            offset: frame.module_offset(),
            caller,
            price: frame.price(),
            burnt: self.initial_fuel - machine.fuel().unwrap_or(self.initial_fuel),
            height,
            stack: frame.operands().rev().take(MAX_VALUES).map(show).collect(),
            locals: frame.locals().take(MAX_VALUES).map(|(_, value)| show(value)).collect(),
            globals: instance.globals().take(MAX_VALUES).map(|(_, value)| show(value)).collect(),
            window: self.window.current(),
            memory: self.window.memory_id(),
            is_shared: thread.is_some() && is_shared(machine),
            ..Step::default()
        })
    }

    /// Completes the recording with the code of each function that ran.
    pub(crate) fn into_recording(self, ending: String) -> Recording {
        // For each module and function: the offsets that ran, and how many locals a step keeps.
        let mut visited = BTreeMap::<_, (BTreeSet<_>, _)>::new();
        for step in self.steps.iter().filter(|step| step.event.is_none()) {
            let (offsets, _local_count) = visited
                .entry((step.module, step.func))
                .or_insert((BTreeSet::new(), step.locals.len()));
            offsets.insert(step.offset);
        }
        let mut funcs = BTreeMap::<_, BTreeMap<_, _>>::new();
        for ((module, index), (offsets, locals)) in visited {
            let func = list(&self.outlines.modules()[module], FuncIdx(index), &offsets, locals);
            funcs.entry(module).or_default().insert(index, func);
        }
        let Self { steps, first, globals, instances, window, thread_log, .. } = self;
        let (windows, threads) = (window.into_history(), thread_log.into_changes());
        Recording { funcs, steps, first, globals, windows, threads, instances, ending }
    }
}

/// Lists the instructions of `func` that are near one of the `offsets` at which it ran. `locals` is
/// how many of its locals need a label.
fn list(module: &ProgramModule, func: FuncIdx, offsets: &BTreeSet<usize>, locals: usize) -> Func {
    let outline = &module.outline;
    let lines = module.lines(func);
    let is_near = |&index: &usize| {
        let (first, last) = (index.saturating_sub(AROUND), (index + AROUND).min(lines.len() - 1));
        offsets.range(lines[first].offset..=lines[last].offset).next().is_some()
    };
    let shown = (0..lines.len()).filter(is_near).map(|index| {
        let line = &lines[index];
        let (_, encoding) = decode_at(module.binary(), line.offset);
        let more = if encoding.len() > MAX_BYTES { " ..." } else { "" };
        let encoding = hex(&encoding[..encoding.len().min(MAX_BYTES)]) + more;
        (index, line.offset, encoding, line.depth, outline.instruction(func, &line.op))
    });
    Func {
        title: module.title(func),
        locals: (0..locals as u32).map(|index| outline.local(func, index)).collect(),
        lines: shown.collect(),
    }
}
