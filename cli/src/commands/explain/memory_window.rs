//! The rows of memory 0 that a run has touched last.

use std::collections::VecDeque;
use std::ops::Range;

use interp::{MachineView, Val};
use interp_parser::{MemArg, MemIdx, Operator};
use serde::Serialize;

use crate::module::outline::decode_at;
use crate::text::hex;

const ROW: u64 = 16;
const MAX_ROWS: usize = 10;
/// Of one long range, so that it leaves room for others.
const MAX_ROWS_OF_RANGE: usize = 4;
/// What the host writes is found by comparing with a copy. A larger memory is not copied.
const MAX_COPY: usize = 256 << 20;
const MAX_CHANGES: usize = 32;

/// An address, and the bytes from there.
pub(super) type Row = (u64, String);

#[derive(Serialize)]
pub(super) struct Mark {
    start: u64,
    end: u64,
    written: bool,
}

impl Mark {
    fn new(Range { start, end }: Range<u64>, written: bool) -> Self {
        Self { start, end, written }
    }
}

#[derive(Default)]
pub(super) struct Window {
    /// The last to be touched comes last.
    addresses: VecDeque<u64>,
    /// Each state that the window has had, after the empty one.
    history: Vec<Vec<Row>>,
    /// What the running instruction touches.
    marks: Vec<Mark>,
    /// The memory before the running call of the host.
    copy: Option<Vec<u8>>,
}

impl Window {
    /// The place of its present state in [`Self::into_history`].
    pub(super) fn current(&self) -> usize {
        self.history.len()
    }

    pub(super) fn into_history(self) -> Vec<Vec<Row>> {
        [Vec::new()].into_iter().chain(self.history).collect()
    }

    /// Forgets the rows, which need not exist in the memory of another module.
    pub(super) fn clear(&mut self) {
        if !self.addresses.is_empty() {
            self.addresses.clear();
            self.history.push(Vec::new());
        }
    }

    pub(super) fn before(&mut self, machine: &MachineView<'_>) {
        let memory = machine.memory(0).filter(|memory| memory.len() <= MAX_COPY);
        self.copy = machine.called_import().and(memory).map(Into::into);
        self.marks = accesses(machine).unwrap_or_default();
    }

    pub(super) fn read_by_host(&mut self, ranges: impl Iterator<Item = Range<u64>>) {
        self.marks.extend(ranges.map(|range| Mark::new(range, false)));
    }

    /// Moves to what the instruction has touched, and returns that.
    pub(super) fn after(&mut self, machine: &MachineView<'_>) -> Vec<Mark> {
        let (memory, mut marks) =
            (machine.memory(0).unwrap_or_default(), std::mem::take(&mut self.marks));
        if let Some(copy) = self.copy.take() {
            marks.extend(changes(&copy, memory).into_iter().map(|range| Mark::new(range, true)));
        }
        marks.retain(|mark| mark.start < mark.end);
        for mark in &marks {
            for address in
                (mark.start / ROW * ROW..mark.end).step_by(ROW as usize).take(MAX_ROWS_OF_RANGE)
            {
                self.addresses.retain(|&held| held != address);
                self.addresses.push_back(address);
            }
        }
        self.addresses.drain(..self.addresses.len().saturating_sub(MAX_ROWS));
        if !marks.is_empty() {
            let row =
                |&at: &u64| (at, hex(&memory[at as usize..memory.len().min((at + ROW) as usize)]));
            let mut rows: Vec<Row> = self.addresses.iter().map(row).collect();
            rows.sort();
            self.history.push(rows);
        }
        marks
    }
}

/// What the next instruction reads and writes, unless it traps.
fn accesses(machine: &MachineView<'_>) -> Option<Vec<Mark>> {
    let frame = machine.frame();
    let operand = |from_top| match frame.operands().nth_back(from_top)?.number()? {
        Val::I32(address) => Some(address.cast_unsigned().into()),
        Val::I64(address) => Some(address.cast_unsigned()),
        _ => None::<u64>,
    };
    let mark = |memory: MemIdx, start: u64, len, written| {
        Some(Mark::new(start..start.checked_add(len)?, written)).filter(|_| memory.0 == 0)
    };
    let access = |arg: MemArg, from_top, len: u8, written| {
        mark(arg.memory, operand(from_top)?.checked_add(arg.offset)?, len.into(), written)
    };
    let marks = match decode_at(frame.module().binary(), frame.module_offset()).0 {
        Operator::Load(op, arg) => [access(arg, 0, op.bytes(), false), None],
        Operator::LoadLane { bytes, arg, .. } => [access(arg, 1, bytes, false), None],
        Operator::Store(op, arg) => [access(arg, 1, op.bytes(), true), None],
        Operator::StoreLane { bytes, arg, .. } => [access(arg, 1, bytes, true), None],
        Operator::MemoryFill(memory) | Operator::MemoryInit { memory, .. } => {
            [mark(memory, operand(2)?, operand(0)?, true), None]
        }
        Operator::MemoryCopy { dst, src } => {
            [mark(src, operand(1)?, operand(0)?, false), mark(dst, operand(2)?, operand(0)?, true)]
        }
        _ => return None,
    };
    Some(marks.into_iter().flatten().collect())
}

/// The first runs of bytes that differ.
fn changes(before: &[u8], after: &[u8]) -> Vec<Range<u64>> {
    const PAGE: usize = 4096;
    let pages = (0..).step_by(PAGE).zip(before.chunks(PAGE).zip(after.chunks(PAGE)));
    let changed = pages.filter(|(_, (old, new))| old != new).flat_map(|(start, (old, new))| {
        (start..).zip(old.iter().zip(new)).filter(|(_, (old, new))| old != new).map(|(at, _)| at)
    });
    let mut runs: Vec<Range<u64>> = Vec::new();
    for at in changed {
        match (runs.len(), runs.last_mut()) {
            (_, Some(run)) if run.end == at => run.end += 1,
            (MAX_CHANGES, _) => break,
            _ => runs.push(at..at + 1),
        }
    }
    runs
}
