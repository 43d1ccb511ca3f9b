//! Chooses the parts of the guest's memory that the page of `explain` shows.
//!
//! A guest's memory is one large array of bytes, far too large to record at each step. So the
//! recorder keeps a *window*: the few rows of 16 bytes that were read or written most recently.
//! Only memory 0 is shown, although a module can have several. Instances may differ in which memory
//! that is, so the window follows the running code, and keeps its rows for each memory.
//!
//! The recorder calls [`Window::before`] and [`Window::after`] around each instruction. The
//! accessed ranges, called *marks*, are found in four ways:
//!
//! - For a load, a store or a *bulk* instruction (one that fills or copies a whole range), they are
//!   computed from its operands before it runs.
//! - A WASI call, which is a system call of the guest, reports the ranges that it has read.
//! - The writes of a *host function*, an import that is written in Rust, are found by comparing the
//!   memory with a copy from before the call. While a thread is blocked in such a call, the writes
//!   of the other threads are made in the copy too, so that they are not taken for the call's.
//! - In a component, only the canonical ABI reaches memory from outside, and it reports each
//!   [`Block`] that it reads or writes.

use std::collections::{BTreeSet, VecDeque};
use std::ops::Range;

use interp::{MachineView, Val};
use interp_parser::{AtomicKind, Instruction, MemArg, MemIdx, Operator};
use serde::Serialize;

use crate::text::hex;
use crate::views::outline::decode_at;

/// The number of bytes in a row.
const ROW: u64 = 16;
/// The number of rows in the window.
const MAX_ROWS: usize = 10;
/// The most rows that one long access gets, so that it does not push all others out of the window.
const MAX_ROWS_OF_RANGE: usize = 4;
/// A memory with more bytes than this is not copied, so the writes of host functions are not
/// marked.
const MAX_COPY: usize = 256 << 20;
/// The most ranges that are marked as written by one host function.
const MAX_CHANGES: usize = 32;

/// The address of a row, and its bytes in hexadecimal.
pub(super) type Row = (u64, String);

/// A range of addresses that an instruction has read or written.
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

/// A part of a memory that has been read or written between two instructions.
pub(crate) struct Block<'a> {
    pub(crate) memory_id: u32,
    /// All of that memory.
    pub(crate) memory: &'a [u8],
    pub(crate) range: Range<u64>,
    pub(crate) is_written: bool,
}

/// Identifies a memory by its id and, unless it is shared, by the thread whose store holds it.
type MemoryKey = (u32, Option<u32>);

#[derive(Default)]
pub(super) struct Window {
    /// The memory that the window shows, if the running code has one.
    memory: Option<MemoryKey>,
    /// The `addresses` of the other memories that the window has shown.
    set_aside: Vec<(Option<MemoryKey>, VecDeque<u64>)>,
    /// The addresses of the rows in the window, with the most recently accessed row last.
    addresses: VecDeque<u64>,
    /// Each state that the window has had, apart from the empty state that it starts in.
    history: Vec<Vec<Row>>,
    /// The accesses of the running instruction.
    marks: Vec<Mark>,
    /// Whether the running instruction is a call of an import.
    calls_import: bool,
    /// The threads that have paused in a call of an import.
    blocked: BTreeSet<u32>,
    /// While such a call runs or is paused, the memory as it would be without that call's writes.
    copy: Option<Vec<u8>>,
}

impl Window {
    /// Returns the index of the present state in the result of [`Self::into_history`]. That puts
    /// the empty state in front, so the last index is the length of `history`.
    pub(super) fn current(&self) -> usize {
        self.history.len()
    }

    pub(super) fn into_history(self) -> Vec<Vec<Row>> {
        [Vec::new()].into_iter().chain(self.history).collect()
    }

    /// Returns the id of the memory that the window shows.
    pub(super) fn memory_id(&self) -> Option<u32> {
        self.memory.map(|(id, _)| id)
    }

    /// Moves the window to memory 0 of the running instance.
    pub(super) fn follow(&mut self, machine: &MachineView<'_>) {
        let thread = machine.thread().filter(|_| !is_shared(machine));
        if self.switch_to(machine.frame().instance().memory_id(0).map(|id| (id, thread))) {
            self.record_rows(&|range| read(machine, range));
        }
    }

    /// Moves the window to `block`, and returns the mark for it.
    pub(super) fn show_block(&mut self, block: Block<'_>) -> Vec<Mark> {
        self.switch_to(Some((block.memory_id, None)));
        let marks = vec![Mark::new(block.range, block.is_written)];
        self.add_rows(&marks);
        let from = |row: Range<u64>| block.memory.iter().skip(row.start as usize);
        self.record_rows(&|row| from(row).take(ROW as usize).copied().collect());
        marks
    }

    /// Exchanges the rows for those that `memory` last had. Returns false if it is shown already.
    fn switch_to(&mut self, memory: Option<MemoryKey>) -> bool {
        let previous = std::mem::replace(&mut self.memory, memory);
        if previous != memory {
            self.set_aside.push((previous, std::mem::take(&mut self.addresses)));
            if let Some(index) = self.set_aside.iter().position(|&(key, _)| key == memory) {
                (_, self.addresses) = self.set_aside.swap_remove(index);
            }
            self.copy = None;
        }
        previous != memory
    }

    /// Notes which memory the next instruction will access, while its operands are still on the
    /// stack. `may_call_host` says whether an import may be a host function that writes to memory.
    pub(super) fn before(&mut self, machine: &MachineView<'_>, may_call_host: bool) {
        self.calls_import = may_call_host && machine.called_import().is_some();
        if self.calls_import {
            self.copy = copy_of_memory(machine);
        }
        self.marks = accesses(machine).unwrap_or_default();
    }

    /// Forgets the accesses of an instruction that has not run after all.
    pub(super) fn cancel(&mut self) {
        self.marks.clear();
    }

    /// Notes that `thread` has paused in a call of an import.
    pub(super) fn block(&mut self, thread: u32) {
        self.blocked.insert(thread);
        self.calls_import = false;
    }

    /// Takes the place of [`Self::after`] for an instruction that is not recorded.
    pub(super) fn skip(&mut self, machine: &MachineView<'_>) {
        self.unblock(machine);
    }

    /// Takes the place of [`Self::after`] if other steps have run since the instruction began. Of
    /// such instructions, only a blocked call of an import has accesses that are left to mark.
    pub(super) fn after_return(&mut self, machine: &MachineView<'_>) -> Vec<Mark> {
        if self.unblock(machine) {
            self.calls_import = true;
            return self.after(machine);
        }
        Vec::new()
    }

    /// Notes that the running thread is not blocked, and returns whether it was.
    fn unblock(&mut self, machine: &MachineView<'_>) -> bool {
        machine.thread().is_some_and(|thread| self.blocked.remove(&thread))
    }

    /// Marks the ranges that the running WASI call has read.
    pub(super) fn read_by_host(&mut self, ranges: impl Iterator<Item = Range<u64>>) {
        self.marks.extend(ranges.map(|range| Mark::new(range, false)));
    }

    /// Moves the window to the rows that the instruction has accessed, and returns its marks.
    pub(super) fn after(&mut self, machine: &MachineView<'_>) -> Vec<Mark> {
        let mut marks = std::mem::take(&mut self.marks);
        if std::mem::take(&mut self.calls_import)
            && let Some(copy) = self.copy.take()
        {
            marks.extend(changes(&copy, machine).into_iter().map(|range| Mark::new(range, true)));
        }
        marks.retain(|mark| mark.start < mark.end);
        self.update_copy(machine, &marks);
        if !marks.is_empty() {
            self.add_rows(&marks);
            self.record_rows(&|range| read(machine, range));
        }
        marks
    }

    /// Brings the rows of `marks` into the window, in place of those that were accessed longest ago.
    fn add_rows(&mut self, marks: &[Mark]) {
        for mark in marks.iter().filter(|mark| mark.start < mark.end) {
            let first_row = mark.start / ROW * ROW;
            for address in (first_row..mark.end).step_by(ROW as usize).take(MAX_ROWS_OF_RANGE) {
                self.addresses.retain(|&held| held != address);
                self.addresses.push_back(address);
            }
        }
        self.addresses.drain(..self.addresses.len().saturating_sub(MAX_ROWS));
    }

    /// Adds the window's state to its history, if it is new. `read` copies a range of the memory.
    fn record_rows(&mut self, read: &dyn Fn(Range<u64>) -> Vec<u8>) {
        let mut rows: Vec<Row> =
            self.addresses.iter().map(|&at| (at, hex(&read(at..at + ROW)))).collect();
        rows.sort();
        if self.history.last().map_or(!rows.is_empty(), |last| *last != rows) {
            self.history.push(rows);
        }
    }

    /// Repeats an instruction's writes in the copy if a blocked call will need that, and otherwise
    /// drops the copy.
    fn update_copy(&mut self, machine: &MachineView<'_>, marks: &[Mark]) {
        match &mut self.copy {
            _ if self.blocked.is_empty() => self.copy = None,
            None => self.copy = copy_of_memory(machine),
            Some(copy) => {
                for &Mark { start, end, .. } in marks.iter().filter(|mark| mark.written) {
                    // The memory may have grown since it was copied.
                    let end = copy.len().min(end as usize);
                    if let Some(bytes) = copy.get_mut(start as usize..end) {
                        machine.read_memory(0, start as usize, bytes);
                    }
                }
            }
        }
    }
}

/// Returns whether the running module's memory 0 is shared, which is why it cannot be borrowed.
pub(super) fn is_shared(machine: &MachineView<'_>) -> bool {
    machine.memory_size(0).is_some() && machine.memory(0).is_none()
}

/// Copies the part of `range` that lies within memory 0. A shared memory cannot be borrowed.
fn read(machine: &MachineView<'_>, range: Range<u64>) -> Vec<u8> {
    let end = range.end.min(machine.memory_size(0).unwrap_or(0) as u64);
    let mut bytes = vec![0; end.saturating_sub(range.start) as usize];
    machine.read_memory(0, range.start as usize, &mut bytes);
    bytes
}

fn copy_of_memory(machine: &MachineView<'_>) -> Option<Vec<u8>> {
    let size = machine.memory_size(0).filter(|&size| size <= MAX_COPY)?;
    Some(read(machine, 0..size as u64))
}

/// Returns the ranges of memory 0 that the next instruction will read or write, unless it traps.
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
    // A load or a store adds a constant offset, which is a part of the instruction, to its address.
    let access = |arg: MemArg, from_top, len: u8, written| {
        mark(arg.memory, operand(from_top)?.checked_add(arg.offset)?, len.into(), written)
    };
    // The address is the top operand of a load. For a store it lies below the value. It also lies
    // below the vector for an instruction that loads or stores one *lane* (element) of a vector.
    // The bulk instructions take a destination, a source or value, and a length, which is on top.
    let (instruction, _) = decode_at(frame.module().binary(), frame.module_offset());
    let op = match instruction {
        Instruction::Core(op) => op,
        // The address is the first operand of every atomic instruction.
        Instruction::Atomic(op, arg) => {
            let (params, _) = op.signature();
            let mut mark = access(arg, params.len() - 1, op.bytes(), false)?;
            mark.written = match op.kind() {
                AtomicKind::Load | AtomicKind::Wait | AtomicKind::Notify => false,
                // It writes only if the memory holds the low bytes of the expected value.
                AtomicKind::Cmpxchg => {
                    operand(1)?.to_le_bytes().starts_with(&read(machine, mark.start..mark.end))
                }
                _ => true,
            };
            return Some(vec![mark]);
        }
        _ => return None,
    };
    let marks = match op {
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

/// Returns the first [`MAX_CHANGES`] ranges in which memory 0 differs from its copy `before`.
/// Chunks of 4 KiB are compared first, to skip the unchanged ones quickly.
fn changes(before: &[u8], machine: &MachineView<'_>) -> Vec<Range<u64>> {
    const PAGE: usize = 4096;
    let pages = (0..).step_by(PAGE).zip(before.chunks(PAGE));
    let pages = pages.map(|(start, old)| (start, old, read(machine, start..start + PAGE as u64)));
    let changed = pages.filter(|(_, old, new)| old != new).flat_map(|(start, old, new)| {
        (start..).zip(old.iter().zip(new)).filter(|(_, (old, new))| *old != new).map(|(at, _)| at)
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
