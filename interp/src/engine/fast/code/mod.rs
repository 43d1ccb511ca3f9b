//! The format of threaded code, which the encoder writes and the handlers read.
//!
//! The code of a function is an array of 32-bit words. Each instruction is the address of its
//! *handler*, the function that runs it, followed by its operands. There is no opcode to decode.
//! This is `s2 = i32.add s0, 5` and then `return acc` on a 64-bit host, where `s0` and `s2` are
//! slots of the frame and `acc` is the register with the latest result:
//!
//! ```text
//! position   0         1          2     3     4     5        6
//!          +--------------------+-----+-----+-----+---------------+
//!          | Binary<I32Add,     |  0  |  5  |  2  | Return<InAcc> |
//!          |   InSlot, InCode>  |     |     |     |               |
//!          +--------------------+-----+-----+-----+---------------+
//!            handler              slot  const slot  handler
//! ```
//!
//! Operands are packed without alignment, so a 64-bit constant or an address may start at any word.
//! Each operand has a *role*, such as "the first operand" or "the distance of a jump". [`role`]
//! lists the roles, and in debug builds `tags.rs` records the role of each word.
//!
//! [`Code`] also has side tables for what is rarely needed: backtraces, exceptions and garbage
//! collection.
//!
//! The glossary in `fast/mod.rs` defines the engine's other terms.
#![allow(unsafe_code)]

pub(super) mod role;
#[cfg(debug_assertions)]
pub(super) mod tags;

use alloc::vec::Vec;
use core::mem::MaybeUninit;

use once_cell::race::OnceBox;

use self::role::Role;
use super::ir::stack_map::StackMaps;
use super::ir::{CatchTarget, FrameState, SlowOp};
use crate::engine::shared::CatchTable;

/// The unit of threaded code. It is a `MaybeUninit` because a word may hold an operand's padding
/// bytes, or a part of a pointer, and a `u32` may hold neither.
pub(super) type Word = MaybeUninit<u32>;

/// Returns how many words an operand of type `T` takes.
pub(super) const fn words_of<T>() -> usize {
    size_of::<T>().div_ceil(size_of::<Word>())
}

/// The threaded code of one function, with its side tables. A *position* in the code is an index
/// into `words`.
#[derive(Default)]
pub(crate) struct Code {
    /// Frames hold addresses into this vector, so it must not change once the encoder is done.
    pub(super) words: Vec<Word>,
    /// The number of 8-byte slots that a call of the function needs.
    pub(super) frame_size: usize,
    /// The instructions that have no handler. The code refers to them by index.
    pub(super) slow_ops: Vec<SlowOp>,
    /// For backtraces, the offset in the module that each instruction came from. Most functions
    /// never appear in a backtrace, so this is computed on demand, by translating the function
    /// again.
    pub(super) offsets: OnceBox<PositionMap<u32>>,
    /// For each instruction at which the frame can stop: the enclosing `try_table` (WebAssembly's
    /// block that catches exceptions), and a *stack map*, the set of slots that hold references.
    pub(super) states: PositionMap<FrameState>,
    /// The catch clauses of each `try_table`, with the position at which each continues.
    pub(super) catch_table: CatchTable<CatchTarget>,
    /// The storage that the stack maps in `states` point into.
    pub(super) stack_maps: StackMaps,
    #[cfg(debug_assertions)]
    pub(super) tags: tags::Tags,
}

impl Code {
    /// Appends an operand or a handler, and returns its position.
    #[inline]
    pub(super) fn put<T: Copy>(&mut self, role: Role<T>, operand: T) -> usize {
        let at = self.words.len();
        self.words.extend(core::iter::repeat_n(Word::uninit(), words_of::<T>()));
        #[cfg(debug_assertions)]
        self.tags.push(role.meaning, words_of::<T>());
        self.patch(at, role, operand);
        at
    }

    /// Overwrites what `put` wrote at the position `at`. The encoder learns an instruction's
    /// handler and a jump's distance only after it has reserved their words.
    #[cfg_attr(
        not(debug_assertions),
        expect(unused_variables, reason = "only the check uses `role`")
    )]
    pub(super) fn patch<T: Copy>(&mut self, at: usize, role: Role<T>, operand: T) {
        #[cfg(debug_assertions)]
        self.tags.check_patch(at, role.meaning, words_of::<T>());
        let words = &mut self.words[at..at + words_of::<T>()];
        // SAFETY: the slice above has room for a `T`, and a `Word` may hold any bytes.
        unsafe { words.as_mut_ptr().cast::<T>().write_unaligned(operand) }
    }
}

/// Maps each instruction of a function to a fact about it. Neighbours often share a fact, so only
/// the positions where it changes are stored, in ascending order.
#[derive(Default)]
pub(super) struct PositionMap<T>(Vec<(u32, T)>);

impl<T: Copy + Default + PartialEq> PositionMap<T> {
    /// Records that `fact` holds from the instruction that starts at `position`. Calls must come in
    /// the order of the code. Until the first call, the fact is `T::default()`.
    pub(super) fn set(&mut self, position: usize, fact: T) {
        if self.0.last().map_or_else(T::default, |&(_, last)| last) != fact {
            self.0.push((position as u32, fact));
        }
    }

    /// Returns the fact about the last instruction that starts before `position`. A stopped frame
    /// has read at least a part of its current instruction, so its position lies after that
    /// instruction's start.
    pub(super) fn before(&self, position: usize) -> T {
        let earlier = self.0.partition_point(|&(start, _)| (start as usize) < position);
        self.0[..earlier].last().map_or_else(T::default, |&(_, fact)| fact)
    }
}
