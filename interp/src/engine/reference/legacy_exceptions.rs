//! Prepares and runs legacy exceptions on the reference engine: `try`, `catch`, `catch_all`,
//! `delegate` and `rethrow`.
//!
//! `engine/shared/exception.rs` explains how a `try` becomes an entry of the function's catch
//! table, and why a clause keeps its exception as a *hidden operand*. The rest is done with labels.
//! Each clause gets a label at the start of its *arm*, the clause's code, and catching is a branch
//! to that label. Reaching the end of the body or of an arm is a branch to the label of the `try`,
//! which skips the later arms and drops the hidden operand:
//!
//! ```text
//! pc                       stack afterwards    label  continuation  arity  height
//!  0  i32.const 100        [100]
//!  1  try (result i32)     [100]                 1     7 (the try)    1      1
//!  2    call $f            [100 5]
//!  3  catch $e             branches to label 1   2     4 (the arm)    2      1
//!                          [100 exn 7]         if $f throws $e with the payload 7
//!  4    i32.const 1        [100 exn 7 1]
//!  5    i32.add            [100 exn 8]
//!  6  end                  branches to label 1
//!  7  i32.add              [108]
//! ```
//!
//! The hidden operand lies at the height of the `try`'s label, where `rethrow` finds it.

use alloc::vec::Vec;
use core::ops::ControlFlow::{self, Break, Continue};
use core::ops::Range;

use interp_parser::LegacyExceptionOp::{self, Catch, CatchAll, Delegate, Rethrow, Try};
use interp_parser::{Instruction, LabelIdx, TagIdx, Typing};

use super::code::{Builder, Code, Instr, Label};
use super::step::{Activation, Transfer};
use crate::values::Trap;

/// The code of a `catch` or `catch_all` clause.
pub(super) struct CatchArm {
    /// The instructions before which the arm's hidden operand is on the stack. The last of them is
    /// the one that ends the arm.
    pcs: Range<usize>,
    /// How many operands lie below the hidden one, not counting those that are hidden too.
    operands_below: usize,
}

impl Code {
    /// Returns, for each hidden operand of a frame whose next instruction is `pc`, how many
    /// ordinary operands lie below it. The result is sorted.
    pub(crate) fn hidden_operands(&self, pc: usize) -> Vec<usize> {
        let started = self.catch_arms.iter().take_while(|arm| arm.pcs.start <= pc);
        started.filter(|arm| pc < arm.pcs.end).map(|arm| arm.operands_below).collect()
    }
}

impl Builder<'_> {
    /// Appends the instruction `op`. `typing` is the validator's stack after it.
    pub(super) fn legacy_exception(
        &mut self,
        offset: usize,
        op: LegacyExceptionOp,
        typing: Typing<'_>,
    ) {
        let scope = self.block(LabelIdx(0)).scope;
        match op {
            Try(ty) => {
                let body = self.code.catch_table.add_try(scope);
                self.open_block(&ty, false, None, body, typing);
                self.push(Instruction::LegacyException(op), offset, body, typing);
            }
            Catch(tag) => self.start_arm(offset, Some(tag), typing),
            CatchAll => self.start_arm(offset, None, typing),
            Delegate(depth) => {
                // The depth counts from outside the `try`, which is still open here.
                let to = self.block(LabelIdx(depth.0 + 1)).scope;
                self.code.catch_table.delegate(scope, to);
                self.end_try(offset, typing);
            }
            Rethrow(depth) => {
                let op = Rethrow(self.block(depth).label);
                self.push(Instruction::LegacyException(op), offset, scope, typing);
            }
        }
    }

    /// Appends a `catch`, or without a `tag` a `catch_all`, and starts its arm.
    fn start_arm(&mut self, offset: usize, tag: Option<TagIdx>, typing: Typing<'_>) {
        let body = self.block(LabelIdx(0));
        let body = body.catching.map_or(body.scope, |(scope, _)| scope);
        let Label { height, .. } = *self.end_arm(offset, tag.map_or(CatchAll, Catch), typing);
        let Self { code, open, hidden, .. } = self;
        let operands_below = height - code.locals - *hidden;
        *hidden += 1;
        code.max_height = code.max_height.max(*hidden + typing.height());

        // The clause's label takes the hidden operand and the payload.
        let start = code.instrs.len();
        let arity = 1 + typing.height() - operands_below;
        let label = LabelIdx(code.labels.len() as u32);
        code.labels.push(Label { continuation: start, arity, height });

        let block = open.last_mut().expect("validation pairs each clause with a `try`");
        block.scope = code.catch_table.add_clause(body, tag, label);
        block.catching = Some((body, code.catch_arms.len()));
        code.catch_arms.push(CatchArm { pcs: start..start, operands_below });
    }

    /// Closes a `try` at its `delegate`, or at the `end` of its last arm. Both are stored as a
    /// `delegate 0`, because a plain `end` would leave the hidden operand on the stack.
    pub(super) fn end_try(&mut self, offset: usize, typing: Typing<'_>) {
        let after = self.code.instrs.len() + 1;
        self.end_arm(offset, Delegate(LabelIdx(0)), typing).continuation = after;
        self.open.pop();
    }

    /// Appends `op`, which ends the body or an arm of the innermost block. Returns the label of
    /// that `try`, to which `op` branches.
    fn end_arm(&mut self, offset: usize, op: LegacyExceptionOp, typing: Typing<'_>) -> &mut Label {
        let pc = self.code.instrs.len();
        let block = self.block(LabelIdx(0));
        let (label, scope) = (block.label.index(), block.scope);
        if let Some((_, arm)) = block.catching {
            self.code.catch_arms[arm].pcs.end = pc + 1;
            self.hidden -= 1;
        }
        self.push(Instruction::LegacyException(op), offset, scope, typing);
        self.code.instrs[pc].skip_to = label;
        &mut self.code.labels[label]
    }
}

impl Activation<'_> {
    /// Runs `instr`, which holds `op`.
    pub(super) fn legacy_exception(
        &mut self,
        op: LegacyExceptionOp,
        instr: &Instr,
    ) -> Result<ControlFlow<Transfer>, Trap> {
        match op {
            Try(_) => {}
            Catch(_) | CatchAll | Delegate(_) => self.branch(LabelIdx(instr.skip_to as u32))?,
            Rethrow(label) => {
                let stack = &mut self.exec.stack.0;
                stack.push(stack[self.frame.base + self.code.labels[label.index()].height]);
                return Ok(Break(Transfer::Throw(self.exec.pop_exception()?)));
            }
        }
        Ok(Continue(()))
    }
}
