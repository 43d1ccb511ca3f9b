//! Threaded code: for each instruction, a handler's address and then its operands.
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

/// The unit of code. It may be padding, or a part of a pointer.
pub(super) type Word = MaybeUninit<u32>;

/// How many words an operand takes.
pub(super) const fn words_of<T>() -> usize {
    size_of::<T>().div_ceil(size_of::<Word>())
}

/// A translated function. A position in it is the index of a word.
#[derive(Default)]
pub(crate) struct Code {
    pub(super) words: Vec<Word>,
    pub(super) frame_size: usize,
    pub(super) slow_ops: Vec<SlowOp>,
    /// The module offset of each instruction. Most functions never stand in a backtrace, so for one
    /// that does, this is found by translating it again.
    pub(super) offsets: OnceBox<PositionMap<u32>>,
    pub(super) states: PositionMap<FrameState>,
    pub(super) catch_table: CatchTable<CatchTarget>,
    pub(super) refs: StackMaps,
    #[cfg(debug_assertions)]
    pub(super) tags: tags::Tags,
}

impl Code {
    /// Appends an operand, and returns its position.
    #[inline]
    pub(super) fn put<T: Copy>(&mut self, role: Role<T>, operand: T) -> usize {
        let at = self.words.len();
        self.words.extend(core::iter::repeat_n(Word::uninit(), words_of::<T>()));
        #[cfg(debug_assertions)]
        self.tags.push(role.meaning, words_of::<T>());
        self.patch(at, role, operand);
        at
    }

    #[cfg_attr(
        not(debug_assertions),
        expect(unused_variables, reason = "only the check uses `role`")
    )]
    pub(super) fn patch<T: Copy>(&mut self, at: usize, role: Role<T>, operand: T) {
        #[cfg(debug_assertions)]
        self.tags.check_patch(at, role.meaning, words_of::<T>());
        let words = &mut self.words[at..at + words_of::<T>()];
        // SAFETY: the words have room for a `T`, and may hold any bytes.
        unsafe { words.as_mut_ptr().cast::<T>().write_unaligned(operand) }
    }
}

/// A fact about each instruction, stored only where it changes.
#[derive(Default)]
pub(super) struct PositionMap<T>(Vec<(u32, T)>);

impl<T: Copy + Default + PartialEq> PositionMap<T> {
    /// `fact` holds from the instruction that starts at `position`.
    pub(super) fn set(&mut self, position: usize, fact: T) {
        if self.0.last().map_or_else(T::default, |&(_, last)| last) != fact {
            self.0.push((position as u32, fact));
        }
    }

    /// The fact about the instruction that has been read up to `position`.
    pub(super) fn before(&self, position: usize) -> T {
        let earlier = self.0.partition_point(|&(start, _)| (start as usize) < position);
        self.0[..earlier].last().map_or_else(T::default, |&(_, fact)| fact)
    }
}
