//! An optimisation that checks long lists of operand types without comparing them at every use.
//!
//! The [`Validator`] keeps a stack with the type of each operand, and `stack.rs` normally pushes
//! and pops those types one by one. But a `call` of two bytes can pop a thousand operands and push
//! a thousand more, so a small module could make validation very slow. Lists of more than
//! [`MAX_SHORT_LIST`] types come here instead.
//!
//! A *tuple* is a run of operands that were pushed together, with a note of which list in the
//! module's type section they came from. Once a part of one list has matched a part of another, the
//! validator caches that result as a [`Fact`], and does not compare those parts again:
//!
//! ```text
//! call $give    pushes the 1,000 results of $give as a tuple
//! call $take    compares them with the 1,000 parameters of $take, and caches the fact
//! call $give    pushes the same tuple again
//! call $take    finds the fact, and drops the tuple without a comparison
//! ```
//!
//! The members of a tuple are still copied to the operand stack, where an engine can see them
//! through its `Visitor`, but one bulk copy is far cheaper than a thousand comparisons.
//!
//! # Popping a single member
//!
//! The *height* of an operand is its index in the stack. An ordinary pop takes its fast path only
//! above the validator's `floor`, which is normally the height at which the innermost block began.
//! Pushing a tuple raises the floor to the tuple's top. The fast path therefore needs no test for
//! tuples: a pop at the floor takes the slow path, which shortens the tuple by one.
//!
//! ```text
//!                 operands   tuple     floor
//! call $give      1000       0..1000   1000
//! i32.const 1     1001       0..1000   1000
//! drop            1000       0..1000   1000    the fast path
//! drop             999       0..999     999    the slow path
//! ```

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::ops::Range;

use super::Validator;
use crate::error::Result;
use crate::syntax::{FieldType, TypeIdx, ValType};

/// A list of up to this many types is pushed and compared one type at a time, which is as quick as
/// looking up a fact.
pub(in crate::validate) const MAX_SHORT_LIST: usize = 16;

/// The most facts that are cached, to bound the memory. A full cache is emptied, and its facts are
/// checked again when they are next needed.
const MAX_FACTS: usize = 1 << 16;

/// The types that an instruction expects of its operands. The last is for the top of the stack.
#[derive(Clone, Copy)]
pub(in crate::validate) enum TypeList<'a> {
    /// The parameters or results of a function type.
    Values(&'a [ValType]),
    /// The fields of a struct, for `struct.new`.
    Fields(&'a [FieldType]),
    /// One type, repeated this many times, for `array.new_fixed`.
    Repeated(ValType, usize),
}

/// Identifies a list of more than [`MAX_SHORT_LIST`] types without reading the list.
///
/// Unless it repeats one type, such a list is stored among the module's defined types. Those
/// neither move nor change while code is validated, so the address of the list identifies it. A
/// prefix of a list has the same address, which is why [`Fact::Matches`] records a length.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::validate) enum ListId {
    Address(usize),
    Repeated(ValType),
}

impl TypeList<'_> {
    pub(in crate::validate) fn id(self) -> ListId {
        match self {
            Self::Values(types) => ListId::Address(types.as_ptr().addr()),
            Self::Fields(fields) => ListId::Address(fields.as_ptr().addr()),
            Self::Repeated(ty, _) => ListId::Repeated(ty),
        }
    }

    fn len(self) -> usize {
        match self {
            Self::Values(types) => types.len(),
            Self::Fields(fields) => fields.len(),
            Self::Repeated(_, len) => len,
        }
    }

    fn get(self, index: usize) -> ValType {
        match self {
            Self::Values(types) => types[index],
            Self::Fields(fields) => fields[index].storage.unpacked(),
            Self::Repeated(ty, _) => ty,
        }
    }
}

/// A cached result of a check on the module's types that takes many steps.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::validate) enum Fact {
    /// A run of `len` types in one list matches a run in another list. Each run is given as its
    /// list and the index at which it starts.
    Matches { found: (ListId, usize), expected: (ListId, usize), len: usize },
    /// Every field of this struct type has a default value, as `struct.new_default` requires.
    Defaultable(TypeIdx),
}

/// A run of operands that were pushed together, and that are still on the stack.
struct Tuple {
    /// The positions of the operands in the operand stack.
    heights: Range<usize>,
    /// The list that the operands came from. Pops shorten a tuple from the top, so the operands
    /// always have the first types of this list.
    list: ListId,
}

#[derive(Default)]
pub(super) struct Tuples {
    /// The tuples on the operand stack, from the bottom to the top. No tuple is empty.
    stack: Vec<Tuple>,
    facts: BTreeSet<Fact>,
}

impl Tuples {
    /// Shortens or removes tuples, so that none reaches above `height`. Returns the top of the
    /// highest remaining tuple, or zero if none remains.
    #[inline(always)]
    pub(super) fn truncate(&mut self, height: usize) -> usize {
        while let Some(Tuple { heights, .. }) = self.stack.last_mut() {
            if heights.start < height {
                heights.end = heights.end.min(height);
                return heights.end;
            }
            self.stack.pop();
        }
        0
    }
}

impl Validator<'_> {
    /// Pushes a long list of types as a tuple, and raises the floor to its top.
    #[cold]
    pub(super) fn push_tuple(&mut self, types: &[ValType]) {
        let start = self.stacks.operands.len();
        self.stacks.operands.extend(types.iter().copied().map(Some));
        self.floor = self.stacks.operands.len();
        let list = TypeList::Values(types).id();
        self.stacks.tuples.stack.push(Tuple { heights: start..self.floor, list });
    }

    /// Prepares a pop at the floor. If the top operand belongs to a tuple of the innermost block,
    /// takes it out of that tuple, lowers the floor and returns true. Returns false if the block
    /// has no operands left.
    #[cold]
    pub(super) fn shorten_tuple(&mut self) -> bool {
        let block_height = self.frame().height;
        let is_in_tuple = self.floor > block_height;
        if is_in_tuple {
            let tuple_top = self.stacks.tuples.truncate(self.floor - 1);
            self.floor = block_height.max(tuple_top);
        }
        is_in_tuple
    }

    /// Pops operands that must match `expected`.
    pub(in crate::validate) fn pop_list(&mut self, expected: TypeList<'_>) -> Result<()> {
        self.peek_list(expected)?;
        let present = self.top_heights(expected.len());
        self.truncate(present.start);
        // If the block had too few operands, one more pop stands for all the missing ones. It
        // succeeds in unreachable code, and otherwise reports the first missing type.
        match expected.len() - present.len() {
            0 => Ok(()),
            missing => self.pop(expected.get(missing - 1)),
        }
    }

    /// Checks the top operands against `expected`, from the top down, without popping them. If the
    /// innermost block has too few operands, only those that it has are checked.
    pub(in crate::validate) fn peek_list(&mut self, expected: TypeList<'_>) -> Result<()> {
        let present = self.top_heights(expected.len());
        // Maps the height of an operand to the index of its type in `expected`.
        let index_of = |height: usize| expected.len() - (present.end - height);
        let compare = |this: &Self, heights: Range<usize>| {
            heights.rev().try_for_each(|height| {
                // An operand of unknown type (`None`) matches every type.
                let ty = expected.get(index_of(height));
                this.context.expect(this.stacks.operands[height].unwrap_or(ty), ty)
            })
        };
        // Walk down the tuples that overlap the operands. The loose operands above each tuple are
        // compared one by one, and the tuple's members only if the fact is not cached.
        let mut unchecked = present.clone();
        for tuple in (0..self.stacks.tuples.stack.len()).rev() {
            let Tuple { ref heights, list } = self.stacks.tuples.stack[tuple];
            let members = heights.start.max(unchecked.start)..heights.end;
            if members.is_empty() {
                break;
            }
            let fact = Fact::Matches {
                found: (list, members.start - heights.start),
                expected: (expected.id(), index_of(members.start)),
                len: members.len(),
            };
            compare(self, members.end..unchecked.end)?;
            unchecked.end = members.start;
            self.check_once(fact, members.len(), |this| compare(this, members))?;
        }
        compare(self, unchecked)
    }

    /// Returns the heights of the top `count` operands, or of fewer if the innermost block does not
    /// have that many.
    fn top_heights(&mut self, count: usize) -> Range<usize> {
        let top = self.stacks.operands.len();
        top.saturating_sub(count).max(self.frame().height)..top
    }

    /// Checks that each type of `found` matches the type at the same position in `expected`. The
    /// lists must have the same length. The operand stack is not involved.
    pub(in crate::validate) fn expect_all(
        &mut self,
        found: &[ValType],
        expected: &[ValType],
    ) -> Result<()> {
        let start = |types| (TypeList::Values(types).id(), 0);
        let fact =
            Fact::Matches { found: start(found), expected: start(expected), len: found.len() };
        self.check_once(fact, found.len(), |this| {
            found.iter().zip(expected).try_for_each(|(&a, &b)| this.context.expect(a, b))
        })
    }

    /// Runs `check`, which reads `len` types to establish `fact`, unless that fact is cached. Short
    /// checks always run, and are not cached.
    pub(in crate::validate) fn check_once(
        &mut self,
        fact: Fact,
        len: usize,
        check: impl FnOnce(&Self) -> Result<()>,
    ) -> Result<()> {
        if len <= MAX_SHORT_LIST {
            return check(self);
        }
        if !self.stacks.tuples.facts.contains(&fact) {
            check(self)?;
            let facts = &mut self.stacks.tuples.facts;
            if facts.len() == MAX_FACTS {
                facts.clear();
            }
            facts.insert(fact);
        }
        Ok(())
    }
}
