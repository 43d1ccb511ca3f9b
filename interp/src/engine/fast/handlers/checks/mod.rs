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
//! | using a slot | `check_slots` | SLOT-IN-FRAME |
//! | using memory 0 | `check_memory`, `check_access_end` | MEMORY-CURRENT, END-COVERS-SIZE |
//! | using a global | `check_own_global` | GLOBAL-OWN |
//! | looking up a callee | `check_callee` | CALLEE-IN-MODULE |
//! | using the top frame | `check_frames` | FRAMES-IN-RANGE |
//! | using either stack | `check_stacks` | STACKS-PINNED |
//!
//! # How a handler is tied to the encoder
//!
//! The encoder leaves a [`Tag`] for each word that it writes, with the word's role. A handler names
//! the role that it expects in each fetch. If the handler of `s2 = i32.sub s0, s1` read its two
//! operands in the wrong order, the first fetch would fail like this:
//!
//! ```text
//! CODE-WELL-FORMED: the handler reads SECOND as the slot of an I32 (size 1), but the encoder
//! wrote FIRST as the slot of an I32 (size 1) at word 2 of function 0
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

use core::any::TypeId;
use core::fmt;
use core::ops::Range;

use interp_parser::FuncIdx;

use super::Vm;
use super::context::{Context, Frame};
use crate::engine::fast::code::role::Name;
use crate::engine::fast::code::tags::{Meaning, Tag};
use crate::engine::fast::code::{Code, Word};
use crate::engine::fast::ir::Slot;
use crate::engine::fast::simd;
use crate::store::GlobalInst;

/// The facts against which the handlers' pointers are checked. It is a field of [`Context`].
pub(in crate::engine::fast) struct Checker<'a> {
    /// The addresses that the machine's two stacks occupy.
    slots: Range<usize>,
    frames: Range<usize>,
    has_simd: bool,
    /// The function of the top frame. It is `None` until the first dispatch.
    running: Option<Running<'a>>,
    /// The running instruction, in the numbering of [`Tag::instruction`].
    instruction: u32,
    /// The next operand of the running instruction, if one is left to read.
    unread: Option<Tag>,
}

#[derive(Clone, Copy)]
struct Running<'a> {
    func: FuncIdx,
    code: &'a Code,
    /// The address of the code's first word, and the tags of all its words.
    start: usize,
    tags: &'a [Tag],
    /// The address of the frame's first slot.
    fp: usize,
}

/// A word of the running function. It prints as its position, for the message of a failed check.
struct TaggedWord {
    func: FuncIdx,
    position: usize,
    tag: Tag,
}

impl fmt::Display for TaggedWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "word {} of function {}", self.position, self.func.0)
    }
}

fn addresses<T>(items: &[T]) -> Range<usize> {
    let Range { start, end } = items.as_ptr_range();
    start.addr()..end.addr()
}

impl<'a> Checker<'a> {
    pub(in crate::engine::fast) fn new(slots: &[u64], frames: &[Frame]) -> Self {
        Self {
            slots: addresses(slots),
            frames: addresses(frames),
            has_simd: simd::is_available(),
            running: None,
            instruction: 0,
            unread: None,
        }
    }

    fn running(&self) -> &Running<'a> {
        let Some(running) = &self.running else { unreachable!("a dispatch comes first") };
        running
    }

    /// Finds the word at `ip`, which must lie in the running function.
    fn word_at(&self, ip: *const Word) -> TaggedWord {
        let &Running { func, start, tags, .. } = self.running();
        let offset = ip.addr().wrapping_sub(start);
        let position = offset / size_of::<Word>();
        assert!(
            position < tags.len() && position * size_of::<Word>() == offset,
            "CODE-WELL-FORMED: `ip` points to no word of function {}",
            func.0
        );
        TaggedWord { func, position, tag: tags[position] }
    }

    /// Checks that the last instruction is finished and that the next one starts at `ip`.
    fn instruction_at(&self, ip: *const Word) -> TaggedWord {
        self.check_all_read();
        let word = self.word_at(ip);
        assert!(
            matches!(word.tag, Tag { size: 1.., meaning: Meaning { name: Name::HANDLER, .. }, .. }),
            "CODE-WELL-FORMED: an instruction should start at {word}, but the encoder wrote {}",
            word.tag
        );
        word
    }

    /// Checks that the running instruction has read all its operands.
    pub(super) fn check_all_read(&self) {
        if let Some(tag) = self.unread {
            panic!("CODE-WELL-FORMED: the handler left {tag} unread");
        }
    }

    /// Checks that the encoder wrote the instruction at `ip` for `step`, which is about to run it.
    pub(super) fn check_step(&mut self, ip: *const Word, step: &TypeId) {
        let word = self.instruction_at(ip);
        self.instruction = word.tag.instruction;
        assert!(
            self.running().code.tags.steps[self.instruction as usize].id == *step,
            "CODE-WELL-FORMED: the handler runs another step than the encoder chose at {word}"
        );
    }

    /// Checks that the `size` words at `ip` are an operand of the running instruction, and have
    /// the meaning that the handler expects.
    pub(super) fn check_fetch(&mut self, ip: *const Word, meaning: Meaning, size: usize) {
        let word = self.word_at(ip);
        assert!(
            word.tag.instruction == self.instruction,
            "CODE-WELL-FORMED: the handler reads {meaning} outside its instruction, at {word}"
        );
        assert!(
            word.tag.starts(meaning, size),
            "CODE-WELL-FORMED: the handler reads {meaning} (size {size}), \
             but the encoder wrote {} at {word}",
            word.tag
        );
        // A jump table reads only one of its entries.
        let may_stop = matches!(meaning.name, Name::TABLE_ENTRY);
        self.unread = match self.running().tags.get(word.position + size) {
            Some(&next) if next.instruction == self.instruction && !may_stop => Some(next),
            _ => None,
        };
    }
}

impl Context<'_> {
    /// Checks that the handler at `ip` may be called. A call or a return always ends with a
    /// dispatch, so this is also where the checker learns that another function is running.
    pub(super) fn check_dispatch(&mut self, ip: *const Word, fp: *mut u64) {
        self.check_top_frame(fp);
        let checker = &self.checker;
        let word = checker.instruction_at(ip);
        let step = checker.running().code.tags.steps[word.tag.instruction as usize];
        assert!(
            checker.has_simd || !step.needs_simd,
            "SSE-PRESENT: the processor cannot run the vector handler at {word}"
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
        let (Range { start, end }, size) = (self.checker.frames.clone(), size_of::<Frame>());
        let (top, last) = (self.top.addr(), self.last.addr());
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
        let running = match self.checker.running {
            Some(running) if running.func.0 == func.0 => Running { fp: fp.addr(), ..running },
            _ => {
                let code = self.codes[func.index()].get().expect("a running function has code");
                let (start, tags) = (code.words.as_ptr().addr(), &*code.tags.words);
                Running { func, code, start, tags, fp: fp.addr() }
            }
        };
        assert!(
            running.fp == self.checker.slots.start + base * size_of::<u64>(),
            "SLOT-IN-FRAME: `fp` does not point to the frame of function {}",
            func.0
        );
        assert!(
            running.fp + running.code.frame_size * size_of::<u64>() <= self.checker.slots.end,
            "SLOT-IN-FRAME: the frame of function {} ends beyond the stack",
            func.0
        );
        self.checker.running = Some(running);
    }
}

impl Vm<'_, '_> {
    /// Checks that `count` slots from `first` on lie in the running function's frame.
    pub(super) fn check_slots(&self, first: Slot, count: usize) {
        let Running { func, code, fp, .. } = self.ctx.checker.running();
        assert!(self.fp.addr() == *fp, "SLOT-IN-FRAME: `fp` has changed since the dispatch");
        assert!(
            u64::from(first) + count as u64 <= code.frame_size as u64,
            "SLOT-IN-FRAME: {count} from slot {first} on are used, but function {} has only {}",
            func.0,
            code.frame_size
        );
    }

    /// Checks that `memory` and `len` describe the running instance's first memory as it is now.
    pub(super) fn check_memory(&mut self) {
        let Some(&addr) = self.ctx.inst.memories.first() else {
            panic!("MEMORY-CURRENT: memory 0 is used, but the instance has no memory");
        };
        let actual = self.ctx.memories[addr].linear.as_raw();
        assert!(
            self.memory == actual.cast() && self.len == actual.len() as u64,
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
