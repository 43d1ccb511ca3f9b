//! The validator's two stacks. Spec: Appendix > Validation Algorithm, `algo-valid`.
//!
//! The [`Validator`] runs a function once with types in place of values. The rules for
//! instructions, in `func.rs` and `control.rs`, are written with the methods of this file.
//!
//! - The *operand stack* holds the type of each value that would be on the stack at run time.
//! - The *control stack* holds a [`Frame`] for each open block. The frame records the height of the
//!   operand stack at the start of the block. The block cannot pop below that height, and at its
//!   `end` exactly its results must lie above it.
//!
//! In this example, `|` marks the height of the inner block:
//!
//! ```text
//! i64.const 1           [i64]
//! block (result i32)    [i64 |]            push_frame
//!   i32.const 2         [i64 | i32]
//!   i32.const 3         [i64 | i32 i32]
//!   i32.add             [i64 | i32]        apply: pop two, push one
//! end                   [i64 i32]          pop_frame, and the result is pushed again
//! ```
//!
//! The validator keeps that height in its field `floor`, so that a pop need not look at the frame.
//! The floor is higher while the block holds a *tuple*, a long list of operands that were pushed
//! together. Tuples only save time (see `stack/tuples.rs`), and a first reading can ignore them.
//!
//! # Unreachable code
//!
//! Control never reaches the instructions after a `br`, `return` or `unreachable`, but they must
//! still be valid. The spec lets them assume any operands that they need. So we drop the block's
//! operands and mark its frame as unreachable. A pop at the floor then succeeds, and yields an
//! operand of unknown type that matches every type. Operands that are pushed afterwards are checked
//! as usual:
//!
//! ```text
//! unreachable           [|]
//! i32.add               [| i32]            valid: both operands are unknown
//! f32.neg                                  invalid: expected f32, found i32
//! ```
//!
//! # Initialized locals
//!
//! A local whose type is a non-null reference has no default value, so it must be set before it is
//! read. [`Stacks`] records which of these locals have been set. A `local.set` counts only until
//! the end of its block.

mod tuples;

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::Validator;
use crate::error::Result;
use crate::syntax::{BlockType, HeapType, LocalIdx, RefType, ValType};
use tuples::Tuples;
pub(super) use tuples::{Fact, MAX_SHORT_LIST, TypeList};

/// The type of an operand. `None` is the unknown type, which arises only in unreachable code and
/// matches every type.
pub(super) type Operand = Option<ValType>;

/// The kinds of block that validation has to tell apart.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum BlockKind {
    /// A `block`, a `try_table`, the `else` arm of an `if`, or a whole body or expression.
    Block,
    /// A `loop`. A branch to it goes to its start, not to its end.
    Loop,
    /// The first arm of an `if`, which is the only block that an `else` may close.
    If,
    /// The body of a legacy `try`. This kind and the next two are for `legacy_exceptions.rs`.
    Try,
    /// A `catch` clause of a `try`.
    Catch,
    /// The `catch_all` clause of a `try`, which no other clause may follow.
    CatchAll,
}

// ANCHOR: frame
#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) kind: BlockKind,
    /// The block's parameters and results.
    pub(super) ty: BlockType,
    /// The operands below this height belong to outer blocks.
    height: usize,
    /// The validator's `floor` before the block began.
    outer_floor: usize,
    /// How many locals had been initialized when the block began.
    initialized_before: usize,
    /// Whether the rest of the block is unreachable.
    pub(super) unreachable: bool,
}
// ANCHOR_END: frame

/// The state of validation within one expression. The caller of the validator owns it, and reuses
/// it for many expressions to save allocations.
#[derive(Default)]
pub(crate) struct Stacks {
    pub(super) operands: Vec<Operand>,
    pub(super) frames: Vec<Frame>,
    /// The locals without a default value that have been set, oldest first. The end of a block
    /// removes those that were added inside the block.
    initialized_in_order: Vec<LocalIdx>,
    /// The same locals as in `initialized_in_order`, as a set for look-up.
    initialized: BTreeSet<LocalIdx>,
    tuples: Tuples,
}

impl Validator<'_> {
    /// Returns the frame of the innermost open block.
    #[inline(always)]
    pub(super) fn frame(&mut self) -> &mut Frame {
        self.stacks.frames.last_mut().expect("the last `end` stops validation")
    }

    #[inline(always)]
    pub(super) fn push(&mut self, ty: impl Into<ValType>) {
        self.stacks.operands.push(Some(ty.into()));
    }

    /// Pushes `types` in order, so that the last ends up on top.
    ///
    /// A list of more than [`MAX_SHORT_LIST`] types must be borrowed from the module, here and in
    /// [`Validator::pop_all`], because `stack/tuples.rs` recognises it by its address.
    #[inline(always)]
    pub(super) fn push_all(&mut self, types: &[ValType]) {
        if types.len() > MAX_SHORT_LIST {
            return self.push_tuple(types);
        }
        types.iter().for_each(|&ty| self.push(ty));
    }

    /// Pops an operand of any type.
    #[inline(always)]
    pub(super) fn pop_any(&mut self) -> Result<Operand> {
        if self.stacks.operands.len() > self.floor || self.shorten_tuple() {
            return Ok(self.stacks.operands.pop().flatten());
        }
        let unreachable = self.frame().unreachable;
        self.context.require(unreachable, "type mismatch: expected an operand, found nothing")?;
        Ok(None)
    }

    // ANCHOR: pop
    /// Pops an operand, which must match `expected`.
    #[inline(always)]
    pub(super) fn pop(&mut self, expected: impl Into<ValType>) -> Result<()> {
        let expected = expected.into();
        let operands = &mut self.stacks.operands;
        if operands.len() > self.floor && operands.pop_if(|top| *top == Some(expected)).is_some() {
            return Ok(());
        }
        self.pop_slow(expected)
    }
    // ANCHOR_END: pop

    /// The slow path of [`Validator::pop`]. The top operand is missing, is unknown, is part of a
    /// tuple, or differs from `expected`, in which case it may still be a subtype.
    #[cold]
    fn pop_slow(&mut self, expected: ValType) -> Result<()> {
        match self.pop_any() {
            Ok(Some(found)) => self.context.expect(found, expected),
            Ok(None) => Ok(()),
            // `pop_any` fails only if there is no operand. This message names the type as well.
            Err(_) => {
                self.context.fail(format_args!("type mismatch: expected {expected}, found nothing"))
            }
        }
    }

    /// Pops a reference of any type. An unknown operand becomes `(ref bot)`, which matches every
    /// reference type.
    pub(super) fn pop_ref(&mut self) -> Result<RefType> {
        match self.pop_any()? {
            None => Ok(RefType::new(false, HeapType::Bot)),
            Some(ValType::Ref(ty)) => Ok(ty),
            Some(ty) => {
                self.context.fail(format_args!("type mismatch: expected a reference, found {ty}"))
            }
        }
    }

    /// Pops operands that must match `types`. The last of `types` is for the top of the stack.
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

    /// Drops the operands above `height`, and recomputes the floor.
    #[inline(always)]
    pub(super) fn truncate(&mut self, height: usize) {
        let Stacks { operands, frames, tuples, .. } = self.stacks;
        operands.truncate(height);
        let block_height = frames.last().map_or(0, |frame| frame.height);
        let tuple_top = tuples.truncate(height);
        self.floor = block_height.max(tuple_top);
    }

    // ANCHOR: apply
    /// Pops an instruction's operands, and pushes its results.
    #[inline(always)]
    pub(super) fn apply(&mut self, (params, results): (&[ValType], &[ValType])) -> Result<()> {
        self.pop_all(params)?;
        self.push_all(results);
        Ok(())
    }
    // ANCHOR_END: apply

    /// Opens a block, and pushes its parameters as the block's first operands.
    #[inline(always)]
    pub(super) fn push_frame(&mut self, kind: BlockKind, ty: BlockType, params: &[ValType]) {
        let height = self.stacks.operands.len();
        let initialized_before = self.stacks.initialized_in_order.len();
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

    /// Closes the innermost block, whose operands must be exactly `results`.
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
        // A branch may have skipped a `local.set` in the block, so those locals count as unset.
        while initialized_in_order.len() > initialized_before {
            if let Some(local) = initialized_in_order.pop() {
                initialized.remove(&local);
            }
        }
        frames.pop();
        self.floor = outer_floor;
        Ok(())
    }

    /// Control never reaches the rest of this block, which may therefore pop any operands.
    pub(super) fn mark_unreachable(&mut self) {
        let height = self.frame().height;
        self.truncate(height);
        self.frame().unreachable = true;
    }

    pub(super) fn mark_initialized(&mut self, local: LocalIdx) {
        if self.stacks.initialized.insert(local) {
            self.stacks.initialized_in_order.push(local);
        }
    }

    pub(super) fn is_initialized(&self, local: LocalIdx) -> bool {
        self.stacks.initialized.contains(&local)
    }
}
