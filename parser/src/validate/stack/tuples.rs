//! Checks long lists of types without comparing them anew at each use.
//!
//! A `call` of two bytes can pop a thousand operands and push a thousand more. So the validator notes
//! which operands were pushed together, as a *tuple*, and which of the module's lists they came from.
//! Once a part of one list has matched a part of another, it remembers that as a [`Fact`]:
//!
//! ```text
//! call $give    pushes the 1,000 results of $give as a tuple
//! call $take    compares them with the 1,000 parameters of $take, and records the fact
//! call $give
//! call $take    finds the fact, and drops the tuple
//! ```
//!
//! The members of a tuple are still copied to the operand stack, where a visitor can see them, but one
//! block copy is far cheaper than a thousand comparisons. The validator's `floor` lies no lower than
//! the top of the highest tuple. An ordinary pop therefore needs no test for tuples: it takes its slow
//! path at the floor, and that path shortens the tuple.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::ops::Range;

use super::Validator;
use crate::error::Result;
use crate::syntax::{FieldType, TypeIdx, ValType};

/// Up to this many types are pushed and compared one by one, which is as quick as finding a fact.
pub(in crate::validate) const MAX_SHORT_LIST: usize = 16;

/// Bounds the memory for facts. When there are more, all are forgotten and proved again as needed.
const MAX_FACTS: usize = 1 << 16;

/// The types that an instruction expects of its operands, the lowest first.
#[derive(Clone, Copy)]
pub(in crate::validate) enum TypeList<'a> {
    Values(&'a [ValType]),
    Fields(&'a [FieldType]),
    Repeated(ValType, usize),
}

/// Identifies a list of more than [`FEW`] types without reading it. Such a list lies in the module's
/// type section, which does not change while code is validated, so its address will do.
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

/// Something about the module's types that takes many steps to check.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::validate) enum Fact {
    /// `len` types of one list match those of another. Each list comes with the index of the first.
    Matches { found: (ListId, usize), expected: (ListId, usize), len: usize },
    /// Every field of this struct type has a default value.
    Defaultable(TypeIdx),
}

/// Operands that have the first types of a list, because they were pushed together.
struct Tuple {
    heights: Range<usize>,
    list: ListId,
}

#[derive(Default)]
pub(super) struct Tuples {
    /// The tuples on the operand stack, the lowest first. None is empty.
    stack: Vec<Tuple>,
    facts: BTreeSet<Fact>,
}

impl Tuples {
    /// Forgets the members above `height`. Returns the top of the highest tuple that remains, or zero.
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
    #[cold]
    pub(super) fn push_tuple(&mut self, types: &[ValType]) {
        let start = self.stacks.operands.len();
        self.stacks.operands.extend(types.iter().copied().map(Some));
        self.floor = self.stacks.operands.len();
        let list = TypeList::Values(types).id();
        self.stacks.tuples.stack.push(Tuple { heights: start..self.floor, list });
    }

    /// Lowers the floor by taking the top operand out of its tuple. Returns false if the floor is
    /// that of the block instead.
    #[cold]
    pub(super) fn shorten_tuple(&mut self) -> bool {
        let block = self.frame().height;
        let is_in_tuple = self.floor > block;
        if is_in_tuple {
            self.floor = block.max(self.stacks.tuples.truncate(self.floor - 1));
        }
        is_in_tuple
    }

    pub(in crate::validate) fn pop_list(&mut self, expected: TypeList<'_>) -> Result<()> {
        self.peek_list(expected)?;
        let present = self.top_heights(expected.len());
        self.truncate(present.start);
        // One pop past the block's own operands stands for all: it fails unless the code is dead.
        match expected.len() - present.len() {
            0 => Ok(()),
            missing => self.pop(expected.get(missing - 1)),
        }
    }

    /// Checks those of the top operands that are there, from the top down, and leaves them.
    pub(in crate::validate) fn peek_list(&mut self, expected: TypeList<'_>) -> Result<()> {
        let present = self.top_heights(expected.len());
        let index_of = |height: usize| expected.len() - (present.end - height);
        let compare = |this: &Self, heights: Range<usize>| {
            heights.rev().try_for_each(|height| {
                let ty = expected.get(index_of(height));
                this.context.expect(this.stacks.operands[height].unwrap_or(ty), ty)
            })
        };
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

    /// The heights of the top `count` operands, as far as the innermost block has them.
    fn top_heights(&mut self, count: usize) -> Range<usize> {
        let top = self.stacks.operands.len();
        top.saturating_sub(count).max(self.frame().height)..top
    }

    /// Checks that each type of `found` matches the one at its place in a list of the same length.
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

    /// Runs `check`, which reads `len` types to establish `fact`, unless the fact is known.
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
