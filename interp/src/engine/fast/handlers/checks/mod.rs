//! Checks of the invariants that the handlers' `unsafe` code relies on. Only debug builds have
//! them.
//!
//! A handler is the function that runs one instruction of threaded code. For speed it reads its
//! operands, the slots of its frame and the guest's memory through raw pointers. The invariants
//! that make this sound are stated in `handlers/mod.rs`. Each check here runs before the access
//! that it guards, takes constant time, and panics with the invariant's name:
//!
//! | Before | Check | Invariant |
//! | --- | --- | --- |
//! | calling a handler | `check_dispatch` | CODE-WELL-FORMED, SLOT-IN-FRAME, SSE-PRESENT |
//! | starting a step | `check_step` | CODE-WELL-FORMED |
//! | reading an operand | `check_fetch` | CODE-WELL-FORMED |
//! | ending an instruction | `check_all_read` | CODE-WELL-FORMED |
//! | using a slot | `check_slots` | SLOT-IN-FRAME |
//! | using memory 0 | `check_memory`, `check_access_end` | MEMORY-CURRENT, END-COVERS-SIZE |
//! | using a global | `check_own_global` | GLOBAL-OWN |
//! | looking up a callee | `check_callee` | CALLEE-IN-MODULE |
//! | using the top frame | `check_frames` | FRAMES-IN-RANGE |
//! | starting the handlers, and using their exit | `check_stacks` | STACKS-PINNED |
//!
//! The glossary in `fast/mod.rs` defines terms such as step, slot and role.
//!
//! # How a handler is tied to the encoder
//!
//! The encoder leaves a [`Tag`] for each word that it writes, with the word's role. A handler names
//! the role that it expects in each fetch. If the handler of `s2 = i32.sub s0, s1` read its two
//! operands in the wrong order, the first fetch would fail like this:
//!
//! ```text
//! CODE-WELL-FORMED: the handler reads SECOND as the slot of I32 (size 1), but the encoder
//! wrote FIRST as the slot of I32 (size 1) at word 2 of function 0
//! ```
//!
//! An instruction must also read all its operands, stay within its own words, and be run by the
//! step that the encoder chose for it. The last rule covers superinstructions, whose handlers run
//! several steps in a row.
//!
//! # What the checks cannot catch
//!
//! - A mistake in code that never runs. `encode/tests.rs` therefore runs every operation with its
//!   operands in each place.
//! - A wrong value under the right role, such as another slot of the same frame, a jump to the
//!   wrong instruction, or two values that the encoder passes under each other's roles. The result
//!   is then wrong, but memory stays safe. The tests that compare the engines find such mistakes.
//! - A stale accumulator. An operand that comes from an accumulator has no word, and so no tag.
//! - A handler's address that is overwritten after encoding. The tag says only that one is there.

#[cfg(test)]
mod tests;

use alloc::format;
use alloc::string::String;
use core::any::TypeId;
use core::ops::Range;

use interp_parser::FuncIdx;

use super::Vm;
use super::context::{Context, Frame};
use crate::engine::fast::code::Word;
use crate::engine::fast::code::role::Name;
use crate::engine::fast::code::tags::{Meaning, StepTag, Tag, Tags};
use crate::engine::fast::ir::Slot;
use crate::engine::fast::simd;
use crate::store::GlobalInst;

const WORD: usize = size_of::<Word>();

/// The facts against which the handlers' pointers are checked. It is a field of [`Context`].
///
/// The checks run for every instruction, and in a build without optimisation. So the frequent ones
/// use casts and plain indexing, where a method of the standard library would be a real call.
#[derive(Default)]
pub(in crate::engine::fast) struct Checker<'a> {
    /// The addresses that the machine's two stacks occupy: its values, and its records of calls.
    slots: Range<usize>,
    frames: Range<usize>,
    /// Whether the processor can run the vector handlers.
    has_simd: bool,
    running: Running<'a>,
    /// The running instruction, in the numbering of [`Tag::instruction`].
    instruction: u32,
    /// The position after the last operand that was read, or `None` if the running instruction
    /// need not read any further.
    read_to: Option<usize>,
}

/// The running call, as of the latest dispatch. Before the first, it has no code and no slots.
#[derive(Default)]
struct Running<'a> {
    /// The addresses of the call's [`Frame`] and of its first slot.
    top: usize,
    fp: usize,
    func: u32,
    frame_size: usize,
    /// The address of the code's first word, and the code's tags.
    start: usize,
    words: &'a [Tag],
    steps: &'a [StepTag],
}

fn addresses<T>(items: &[T]) -> Range<usize> {
    let Range { start, end } = items.as_ptr_range();
    start.addr()..end.addr()
}

impl Checker<'_> {
    pub(in crate::engine::fast) fn new(slots: &[u64], frames: &[Frame]) -> Self {
        let (slots, frames) = (addresses(slots), addresses(frames));
        Self { slots, frames, has_simd: simd::is_available(), ..Self::default() }
    }

    /// Returns the position of the word at `ip`, which must lie in the running function.
    #[inline(always)]
    fn position(&self, ip: *const Word) -> usize {
        let ip = ip as usize;
        let Running { start, words, func, .. } = &self.running;
        assert!(
            ip >= *start && (ip - *start) / WORD < words.len() && ip & (WORD - 1) == 0,
            "CODE-WELL-FORMED: `ip` points to no word of function {func}"
        );
        (ip - *start) / WORD
    }

    /// Describes where `ip` points, for the message of a failed check.
    fn describe(&self, ip: *const Word) -> String {
        format!("word {} of function {}", self.position(ip), self.running.func)
    }

    /// Checks that an instruction starts at `ip`, and returns its number.
    #[inline(always)]
    fn instruction_at(&self, ip: *const Word) -> u32 {
        let tag = &self.running.words[self.position(ip)];
        assert!(
            tag.size > 0 && matches!(tag.meaning.name, Name::HANDLER),
            "CODE-WELL-FORMED: an instruction should start at {}, but the encoder wrote {tag}",
            self.describe(ip)
        );
        tag.instruction
    }

    /// Ends the running instruction, and checks that it has read all its operands.
    pub(super) fn check_all_read(&mut self) {
        if let Some(next) = self.read_to
            && next < self.running.words.len()
        {
            let tag = &self.running.words[next];
            assert!(
                tag.instruction != self.instruction,
                "CODE-WELL-FORMED: the handler left {tag} unread"
            );
        }
        self.read_to = None;
    }

    /// Checks that the encoder wrote the instruction at `ip` for `step`, which is about to run it.
    pub(super) fn check_step(&mut self, ip: *const Word, step: &TypeId) {
        self.check_all_read();
        self.instruction = self.instruction_at(ip);
        assert!(
            self.running.steps[self.instruction as usize].id == *step,
            "CODE-WELL-FORMED: the handler runs another step than the encoder chose at {}",
            self.describe(ip)
        );
    }

    /// Checks that the `size` words at `ip` are an operand of the running instruction, and have
    /// the meaning that the handler expects.
    pub(super) fn check_fetch(&mut self, ip: *const Word, meaning: Meaning, size: usize) {
        let position = self.position(ip);
        let tag = &self.running.words[position];
        assert!(
            tag.instruction == self.instruction,
            "CODE-WELL-FORMED: the handler reads {meaning} outside its instruction, at {}",
            self.describe(ip)
        );
        assert!(
            tag.starts(meaning, size),
            "CODE-WELL-FORMED: the handler reads {meaning} (size {size}), \
             but the encoder wrote {tag} at {}",
            self.describe(ip)
        );
        self.read_to = match meaning.name {
            // A jump table reads only one of its entries.
            Name::TABLE_ENTRY => None,
            _ => Some(position + size),
        };
    }
}

impl Context<'_> {
    /// Checks that the handler at `ip` may be called. A call or a return always ends with a
    /// dispatch, so this is also where the checker learns that another function is running.
    pub(super) fn check_dispatch(&mut self, ip: *const Word, fp: *mut u64) {
        self.checker.check_all_read();
        let running = &self.checker.running;
        // SAFETY: `top` is read only if it is the pointer that `check_top_frame` accepted last.
        let is_same_call = self.top as usize == running.top
            && running.top != 0
            && unsafe { (*self.top).func.0 } == running.func;
        if !is_same_call || fp as usize != running.fp {
            self.check_top_frame(fp);
        }
        let checker = &self.checker;
        let step = &checker.running.steps[checker.instruction_at(ip) as usize];
        assert!(
            checker.has_simd || !step.needs_simd,
            "SSE-PRESENT: the processor cannot run the vector handler at {}",
            checker.describe(ip)
        );
    }

    /// Checks that the machine's stacks are where they were when this context was made.
    pub(in crate::engine::fast) fn check_stacks(&self, slots: &[u64], frames: &[Frame]) {
        assert!(
            addresses(slots) == self.checker.slots && addresses(frames) == self.checker.frames,
            "STACKS-PINNED: a stack was moved or resized while the handlers had pointers into it"
        );
    }

    /// Checks that `top` and `last` point to frames, in the right order and above the host's.
    pub(in crate::engine::fast) fn check_frames(&self) {
        let Range { start, end } = self.checker.frames;
        let size = size_of::<Frame>();
        let (top, last) = (self.top as usize, self.last as usize);
        assert!(
            start < top && top <= last && last < end,
            "FRAMES-IN-RANGE: `top` is {top:#x} and `last` is {last:#x}, \
             but the frames lie at {start:#x}..{end:#x}"
        );
        assert!(
            (top - start).is_multiple_of(size) && (last - start).is_multiple_of(size),
            "FRAMES-IN-RANGE: `top` or `last` points into the middle of a frame"
        );
        // SAFETY: STACKS-PINNED, and the array is not empty because `top` lies in it.
        let first = unsafe { *self.top.with_addr(start) };
        assert!(
            first.instance == Frame::HOST.instance,
            "FRAMES-IN-RANGE: the first frame is not the host's"
        );
    }

    pub(super) fn check_callee(&self, func: FuncIdx) {
        assert!(
            func.index() < self.codes.len(),
            "CALLEE-IN-MODULE: function {} is called, but the module has only {}",
            func.0,
            self.codes.len()
        );
    }

    /// Checks that `global` points to one of the globals that the running instance defines.
    pub(super) fn check_own_global(&self, global: *const GlobalInst) {
        // The store's globals are one array, of which `earlier_globals` is the start.
        let offset = global.addr().wrapping_sub(self.earlier_globals.as_ptr().addr());
        let addr = offset / size_of::<GlobalInst>();
        let count = self.inst.module.0.syntax.global_inits.len();
        let own = &self.inst.globals[self.inst.globals.len() - count..];
        // The instance lists its imported globals first, and then its own in the store's order.
        let listed = own.get(addr.wrapping_sub(self.inst.first_own_global));
        assert!(
            offset.is_multiple_of(size_of::<GlobalInst>())
                && listed.is_some_and(|listed| listed.0 as usize == addr),
            "GLOBAL-OWN: the handler uses none of the {count} globals that the instance defines"
        );
    }

    /// Checks that the top frame starts at `fp` and lies within the slots, and notes its function
    /// as the running one.
    fn check_top_frame(&mut self, fp: *mut u64) {
        self.check_frames();
        // SAFETY: FRAMES-IN-RANGE, which the line above has checked.
        let Frame { func, base, .. } = unsafe { *self.top };
        let code = self.codes[func.index()].get().expect("a running function has code");
        let fp = fp as usize;
        let func = func.0;
        let frame_size = code.frame_size;
        assert!(
            fp == self.checker.slots.start + base * size_of::<u64>(),
            "SLOT-IN-FRAME: `fp` does not point to the frame of function {func}"
        );
        assert!(
            fp + frame_size * size_of::<u64>() <= self.checker.slots.end,
            "SLOT-IN-FRAME: the frame of function {func} ends beyond the stack"
        );
        let top = self.top as usize;
        let start = code.words.as_ptr() as usize;
        let Tags { words, steps } = &code.tags;
        self.checker.running = Running { top, fp, func, frame_size, start, words, steps };
    }
}

impl Vm<'_, '_> {
    /// Checks that `count` slots from `first` on lie in the running function's frame.
    pub(super) fn check_slots(&self, first: Slot, count: usize) {
        let Running { fp, func, frame_size, .. } = self.ctx.checker.running;
        assert!(self.fp as usize == fp, "SLOT-IN-FRAME: `fp` has changed since the dispatch");
        let end = first as u64 + count as u64;
        assert!(
            end <= frame_size as u64,
            "SLOT-IN-FRAME: slots {first}..{end} are used, but function {func} has {frame_size}"
        );
    }

    /// Checks that `memory` and `len` describe the running instance's first memory as it is now.
    pub(super) fn check_memory(&mut self) {
        self.check_first_memory(false);
    }

    /// Checks the same for a shared memory, which may have grown since `len` was read.
    pub(super) fn check_shared_memory(&mut self) {
        self.check_first_memory(true);
    }

    fn check_first_memory(&mut self, is_shared: bool) {
        let Some(&addr) = self.ctx.inst.memories.first() else {
            panic!("MEMORY-CURRENT: memory 0 is used, but the instance has no memory");
        };
        let memory = &mut self.ctx.memories[addr];
        assert!(
            memory.shared().is_some() == is_shared,
            "MEMORY-CURRENT: the step and memory 0 differ in whether that is shared"
        );
        let actual = memory.as_raw();
        let has_grown = is_shared && self.len < actual.len() as u64;
        assert!(
            self.memory == actual.cast() && (self.len == actual.len() as u64 || has_grown),
            "MEMORY-CURRENT: the handlers have {} bytes at {:p}, but memory 0 has {} at {:p}",
            self.len,
            self.memory,
            actual.len(),
            actual.cast::<u8>()
        );
    }
}

/// Checks that an access of `size` bytes which ends at the address `end` starts at or above 0.
pub(super) fn check_access_end(end: u64, size: usize) {
    assert!(end >= size as u64, "END-COVERS-SIZE: an access of {size} bytes ends at address {end}");
}
