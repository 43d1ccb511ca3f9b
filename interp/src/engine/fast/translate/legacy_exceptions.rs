//! Translates legacy exceptions: `try`, `catch`, `catch_all`, `delegate` and `rethrow`.
//!
//! `engine/shared/exception.rs` explains how a `try` becomes an entry of the function's catch
//! table, and why a clause keeps its exception as a *hidden operand*. Entering a `try` emits
//! nothing. The code of a clause, its *arm*, is translated like the `else` arm of an `if`, except
//! that only the catch table leads to its label. The hidden operand takes the first stack slot of
//! the block, and `rethrow` is a `throw_ref` of that slot. In a function without locals:
//!
//! ```text
//! try (result i32)
//!   call $f              call $f, frame at s0
//! catch $e               jump L1
//!                    L2:                        the exception is in s0, and its payload in s1
//!   i32.const 1
//!   i32.add              s1 = i32.add s1, 1
//! end                    s0 = s1                the result replaces the hidden operand
//!                        jump L1
//!                    L1:
//! ```

use interp_parser::{LabelIdx, LegacyExceptionOp, Operator, RefType, TagIdx};

use super::Translator;
use crate::engine::fast::ir::{CatchTarget, Src};

impl Translator<'_> {
    /// Translates an instruction that is reachable, or a clause or `delegate` that stops dead code.
    pub(super) fn legacy_exception(&mut self, op: LegacyExceptionOp) {
        let scope = self.scope();
        match op {
            LegacyExceptionOp::Try(ty) => {
                self.open_block(ty, false, None);
                self.innermost_mut().scope = self.out.catch_table.add_try(scope);
            }
            LegacyExceptionOp::Catch(tag) => self.start_arm(Some(tag)),
            LegacyExceptionOp::CatchAll => self.start_arm(None),
            LegacyExceptionOp::Delegate(label) => {
                // The `try` closes first, because the label counts from outside it.
                self.end();
                let to = self.block(label).scope;
                self.out.catch_table.delegate(scope, to);
            }
            LegacyExceptionOp::Rethrow(label) => {
                let hidden_operand = Src::Slot(self.block(label).base);
                self.push(RefType::EXNREF.into(), Some(hidden_operand));
                self.throw(&Operator::ThrowRef, 1);
            }
        }
    }

    /// Returns whether the innermost block is an arm of a `try`.
    pub(super) fn is_in_catch_arm(&self) -> bool {
        self.block(LabelIdx(0)).try_body.is_some()
    }

    /// Translates `catch`, or without a `tag` `catch_all`.
    fn start_arm(&mut self, tag: Option<TagIdx>) {
        self.end_arm();
        let block = self.block(LabelIdx(0));
        let body = block.try_body.unwrap_or(block.scope);
        let label = self.label();
        let target = CatchTarget { target: label, base: block.base };
        self.innermost_mut().scope = self.out.catch_table.add_clause(body, tag, target);
        self.innermost_mut().try_body = Some(body);
        // The body may have thrown before it wrote any local.
        self.local_init.written = block.at_start;

        self.continue_at(block, Some(label), &[RefType::EXNREF.into()]);
        self.hidden += 1;
        if let Some(tag) = tag {
            self.push_all(self.module.types.func(self.module.tags[tag.index()]).params());
        }
    }

    /// Translates the `end` of a `try` that has clauses.
    pub(super) fn end_last_arm(&mut self) {
        self.end_arm();
        self.end();
    }

    /// Ends the body or an arm of the innermost block with a branch to its end. The branch moves
    /// the results down over the hidden operand, if there is one.
    fn end_arm(&mut self) {
        if self.dead_depth.is_none() {
            self.branch_to(LabelIdx(0));
        }
        self.hidden -= usize::from(self.is_in_catch_arm());
    }
}
