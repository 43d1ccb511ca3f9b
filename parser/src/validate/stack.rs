//! The stacks of operand types and of open blocks. Spec: Appendix > Validation Algorithm.

mod tuples;

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::Validator;
use crate::error::Result;
use crate::syntax::{BlockType, HeapType, LocalIdx, RefType, ValType};
use tuples::Tuples;
pub(super) use tuples::{Fact, MAX_SHORT_LIST, TypeList};

/// `None` is an operand that dead code made up. It matches every type.
pub(super) type Operand = Option<ValType>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum BlockKind {
    Block,
    Loop,
    /// The first arm of an `if`. The second is a `Block`.
    If,
}

// ANCHOR: frame
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) kind: BlockKind,
    pub(super) ty: BlockType,
    /// The operands below this height belong to outer blocks.
    height: usize,
    /// The validator's `floor` outside the block.
    outer_floor: usize,
    /// How many locals had been set when the block began.
    initialized_before: usize,
    pub(super) unreachable: bool,
}
// ANCHOR_END: frame

/// Kept from one expression to the next, for the sake of the allocations.
#[derive(Default)]
pub(crate) struct Stacks {
    pub(super) operands: Vec<Operand>,
    pub(super) frames: Vec<Frame>,
    /// The locals without a default that have been set, in order and for lookup.
    initialized_in_order: Vec<LocalIdx>,
    initialized: BTreeSet<LocalIdx>,
    tuples: Tuples,
}

impl Validator<'_> {
    #[inline(always)]
    pub(super) fn frame(&mut self) -> &mut Frame {
        self.stacks.frames.last_mut().expect("the last `end` stops validation")
    }

    #[inline(always)]
    pub(super) fn push(&mut self, ty: impl Into<ValType>) {
        self.stacks.operands.push(Some(ty.into()));
    }

    #[inline(always)]
    pub(super) fn push_all(&mut self, types: &[ValType]) {
        if types.len() > MAX_SHORT_LIST {
            return self.push_tuple(types);
        }
        types.iter().for_each(|&ty| self.push(ty));
    }

    // ANCHOR: pop_any
    #[inline(always)]
    pub(super) fn pop_any(&mut self) -> Result<Operand> {
        if self.stacks.operands.len() > self.floor || self.shorten_tuple() {
            return Ok(self.stacks.operands.pop().flatten());
        }
        let unreachable = self.frame().unreachable;
        self.context
            .require(unreachable, "type mismatch: expected an operand, found nothing")
            .map(|()| None)
    }
    // ANCHOR_END: pop_any

    // ANCHOR: pop
    #[inline(always)]
    pub(super) fn pop(&mut self, expected: impl Into<ValType>) -> Result<()> {
        let (expected, operands) = (expected.into(), &mut self.stacks.operands);
        if operands.len() > self.floor && operands.pop_if(|top| *top == Some(expected)).is_some() {
            return Ok(());
        }
        self.pop_slow(expected)
    }
    // ANCHOR_END: pop

    /// An operand that is missing, made up, of another type, or part of a tuple.
    #[cold]
    fn pop_slow(&mut self, expected: ValType) -> Result<()> {
        match self.pop_any() {
            Ok(Some(found)) => self.context.expect(found, expected),
            Ok(None) => Ok(()),
            Err(_) => {
                self.context.fail(format_args!("type mismatch: expected {expected}, found nothing"))
            }
        }
    }

    pub(super) fn pop_ref(&mut self) -> Result<RefType> {
        match self.pop_any()? {
            None => Ok(RefType::new(false, HeapType::Bot)),
            Some(ValType::Ref(ty)) => Ok(ty),
            Some(ty) => {
                self.context.fail(format_args!("type mismatch: expected a reference, found {ty}"))
            }
        }
    }

    #[inline(always)]
    pub(super) fn pop_all(&mut self, types: &[ValType]) -> Result<()> {
        if types.len() > MAX_SHORT_LIST {
            return self.pop_list(TypeList::Values(types));
        }
        for &ty in types.iter().rev() {
            self.pop(ty)?;
        }
        Ok(())
    }

    /// Drops the operands above `height`, and sets the floor for those that remain.
    #[inline(always)]
    pub(super) fn truncate(&mut self, height: usize) {
        let Stacks { operands, frames, tuples, .. } = self.stacks;
        operands.truncate(height);
        self.floor = frames.last().map_or(0, |frame| frame.height).max(tuples.truncate(height));
    }

    // ANCHOR: apply
    #[inline(always)]
    pub(super) fn apply(&mut self, (params, results): (&[ValType], &[ValType])) -> Result<()> {
        self.pop_all(params)?;
        self.push_all(results);
        Ok(())
    }
    // ANCHOR_END: apply

    #[inline(always)]
    pub(super) fn push_frame(&mut self, kind: BlockKind, ty: BlockType, params: &[ValType]) {
        let (height, initialized_before) =
            (self.stacks.operands.len(), self.stacks.initialized_in_order.len());
        let outer_floor = core::mem::replace(&mut self.floor, height);
        self.stacks.frames.push(Frame {
            kind,
            ty,
            height,
            outer_floor,
            initialized_before,
            unreachable: false,
        });
        self.push_all(params);
    }

    // ANCHOR: leave
    #[inline(always)]
    pub(super) fn pop_frame(&mut self, results: &[ValType]) -> Result<()> {
        self.pop_all(results)?;
        let Frame { height, outer_floor, initialized_before, .. } = *self.frame();
        let Stacks { operands, frames, initialized_in_order, initialized, .. } = self.stacks;
        if let extra @ 1.. = operands.len() - height {
            let (expected, found) = (results.len(), results.len() + extra);
            return self.context.fail(format_args!(
                "type mismatch: the block must leave {expected} of its operands, and leaves {found}"
            ));
        }
        // A branch may have skipped whatever the block has set.
        while initialized_in_order.len() > initialized_before {
            initialized_in_order.pop().map(|local| initialized.remove(&local));
        }
        frames.pop();
        self.floor = outer_floor;
        Ok(())
    }
    // ANCHOR_END: leave

    // ANCHOR: diverge
    /// Nothing falls through to what follows, so that may pop whatever it likes.
    pub(super) fn mark_unreachable(&mut self) {
        let height = self.frame().height;
        self.truncate(height);
        self.frame().unreachable = true;
    }
    // ANCHOR_END: diverge

    pub(super) fn mark_initialized(&mut self, local: LocalIdx) {
        if self.stacks.initialized.insert(local) {
            self.stacks.initialized_in_order.push(local);
        }
    }

    pub(super) fn is_initialized(&self, local: LocalIdx) -> bool {
        self.stacks.initialized.contains(&local)
    }
}
