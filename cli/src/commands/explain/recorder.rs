//! A run, step by step. The types that can be serialised are those that `player.js` reads.

use std::collections::{BTreeMap, BTreeSet};

use interp::{FrameView, MachineView, Trap, ValueView};
use interp_parser::FuncIdx;
use interp_wasi::CallRecord;
use serde::Serialize;

use super::memory_window::{Mark, Row, Window};
use crate::module::outline::{decode_at, index_with_name};
use crate::text::hex;
use crate::tools::outlines::{Outlines, ProgramModule};

/// How many operands, locals and globals a step keeps of each.
const MAX_VALUES: usize = 48;
/// How many of the calls are shown that were in progress when the recording began.
const MAX_OUTER_FRAMES: usize = 32;
/// How many instructions are listed on each side of one that ran.
const AROUND: usize = 24;
/// How many bytes of an instruction are shown.
const MAX_BYTES: usize = 18;

#[derive(Serialize)]
pub(super) struct Recording {
    steps: Vec<Step>,
    /// The steps before this one only stand for the calls in progress.
    first: usize,
    /// By the step's `module` and `func`.
    funcs: BTreeMap<usize, BTreeMap<u32, Func>>,
    /// The names of the globals, by module.
    globals: BTreeMap<usize, Vec<String>>,
    windows: Vec<Vec<Row>>,
    ending: String,
}

#[derive(Serialize)]
struct Func {
    title: String,
    locals: Vec<String>,
    /// Each with its place in the body, its offset, its bytes, its depth and its text.
    lines: Vec<(usize, usize, String, usize, String)>,
}

/// An instruction, and the state after it. A call that has yet to return has the state before it.
#[derive(Default, Serialize)]
struct Step {
    /// 0 for the main module, and from 1 for the preloads.
    module: usize,
    func: u32,
    offset: usize,
    /// The step in which the frame below waits.
    caller: Option<usize>,
    phase: Phase,
    price: u32,
    burnt: u64,
    height: usize,
    stack: Vec<String>,
    locals: Vec<String>,
    globals: Vec<String>,
    window: usize,
    marks: Vec<Mark>,
    #[serde(skip_serializing_if = "Option::is_none")]
    wasi: Option<Wasi>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trap: Option<String>,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "lowercase")]
enum Phase {
    #[default]
    Started,
    Done,
    /// A call, once more, after the steps of its callee.
    Returned,
}

#[derive(Serialize)]
struct Wasi {
    summary: String,
    /// Each with its kind.
    details: Vec<(&'static str, String)>,
}

#[derive(Default)]
pub(super) struct Recorder {
    outlines: Outlines,
    /// The module and the function that it waits for.
    from: Option<(usize, FuncIdx)>,
    limit: usize,
    is_cut: bool,
    initial_fuel: u64,
    steps: Vec<Step>,
    first: usize,
    /// By depth, the last step of each call in progress.
    frames: BTreeMap<usize, usize>,
    globals: BTreeMap<usize, Vec<String>>,
    window: Window,
}

impl Recorder {
    pub(super) fn new(
        outlines: Outlines,
        from: Option<(usize, FuncIdx)>,
        limit: usize,
        initial_fuel: u64,
    ) -> Self {
        Self { outlines, from, limit, initial_fuel, ..Self::default() }
    }

    pub(super) fn len(&self) -> usize {
        self.steps.len() - self.first
    }

    pub(super) fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// Says whether there is room for the instruction.
    pub(super) fn before(&mut self, machine: &MachineView<'_>) -> bool {
        let frame = machine.frame();
        if self.steps.is_empty() {
            let (module, func) = self.outlines.func_of(&frame);
            if self.from.is_some_and(|from| from != (module.index, func)) {
                return true;
            }
            self.record_outer_frames(machine);
        }
        if self.check_step_limit() {
            self.enter_module(machine);
            self.window.before(machine);
            self.push(machine, frame, machine.depth());
        }
        !self.is_cut
    }

    pub(super) fn after(&mut self, machine: &MachineView<'_>) {
        let (frame, depth) = (machine.frame(), machine.depth());
        let Some(last) = self.steps.len().checked_sub(1) else { return };
        if self.frames.get(&depth) == Some(&last) {
            let marks = self.window.after(machine);
            let wasi = self.steps.pop().and_then(|step| step.wasi);
            let step = self.push(machine, frame, depth);
            (step.phase, step.marks, step.wasi) = (Phase::Done, marks, wasi);
        } else if self.check_step_limit() {
            self.enter_module(machine);
            self.push(machine, frame, depth).phase = Phase::Returned;
        }
    }

    pub(super) fn trapped(&mut self, trap: Trap) {
        self.steps.last_mut().into_iter().for_each(|step| step.trap = Some(trap.to_string()));
    }

    pub(super) fn call(&mut self, call: &CallRecord) {
        let Some(step) = self.steps.last_mut() else { return };
        let details = call.details.iter().map(|detail| (detail.kind, detail.text.clone()));
        step.wasi = Some(Wasi { summary: call.summary.clone(), details: details.collect() });
        self.window.read_by_host(call.details.iter().filter_map(|detail| detail.memory.clone()));
    }

    fn check_step_limit(&mut self) -> bool {
        self.is_cut |= self.len() == self.limit;
        !self.is_cut
    }

    fn record_outer_frames(&mut self, machine: &MachineView<'_>) {
        let outer: Vec<_> = machine.frames().enumerate().skip(1).take(MAX_OUTER_FRAMES).collect();
        for (number, frame) in outer.into_iter().rev() {
            self.push(machine, frame, machine.depth() - number);
        }
        self.first = self.steps.len();
    }

    /// Turns to the module that runs now, which has globals and a memory of its own.
    fn enter_module(&mut self, machine: &MachineView<'_>) {
        let module = self.outlines.func_of(&machine.frame()).0.index;
        if self.steps.last().is_some_and(|step| step.module != module) {
            self.window.clear();
        }
        self.globals.entry(module).or_insert_with(|| {
            let globals = machine.globals().take(MAX_VALUES).enumerate();
            globals.map(|(index, (name, _))| index_with_name(index, name)).collect()
        });
    }

    fn push(&mut self, machine: &MachineView<'_>, frame: FrameView<'_>, depth: usize) -> &mut Step {
        let show = |value: ValueView<'_>| format!("{} {value}", value.kind());
        let height = frame.operands().len();
        self.frames.insert(depth, self.steps.len());
        self.steps.push_mut(Step {
            module: self.outlines.func_of(&frame).0.index,
            func: frame.func_index(),
            offset: frame.module_offset(),
            caller: depth.checked_sub(1).and_then(|below| self.frames.get(&below)).copied(),
            price: frame.price(),
            burnt: self.initial_fuel - machine.fuel().unwrap_or(self.initial_fuel),
            height,
            stack: frame.operands().rev().take(MAX_VALUES).map(show).collect(),
            locals: frame.locals().take(MAX_VALUES).map(|(_, value)| show(value)).collect(),
            globals: machine.globals().take(MAX_VALUES).map(|(_, value)| show(value)).collect(),
            window: self.window.current(),
            ..Step::default()
        })
    }

    pub(super) fn into_recording(self, ending: String) -> Recording {
        let mut visited = BTreeMap::<_, (BTreeSet<_>, _)>::new();
        for step in &self.steps {
            visited
                .entry((step.module, step.func))
                .or_insert((BTreeSet::new(), step.locals.len()))
                .0
                .insert(step.offset);
        }
        let mut funcs = BTreeMap::<_, BTreeMap<_, _>>::new();
        for ((module, index), (offsets, locals)) in visited {
            let func = list(&self.outlines.modules()[module], FuncIdx(index), &offsets, locals);
            funcs.entry(module).or_default().insert(index, func);
        }
        let Self { steps, first, globals, window, .. } = self;
        Recording { funcs, steps, first, globals, windows: window.into_history(), ending }
    }
}

/// The parts of a function that lie around `offsets`.
fn list(module: &ProgramModule, func: FuncIdx, offsets: &BTreeSet<usize>, locals: usize) -> Func {
    let (outline, lines) = (&module.outline, module.lines(func));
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
