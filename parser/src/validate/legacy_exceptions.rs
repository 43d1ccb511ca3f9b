//! The typing rules for legacy exceptions: `try`, `catch`, `catch_all`, `delegate` and `rethrow`.
//!
//! A `try` is checked like an `if` with any number of arms. Each clause closes the arm before it,
//! and opens a frame of its own with the same results. The frame's [`BlockKind`] says what may come
//! next, and whether `rethrow` may name it:
//!
//! ```text
//!                      stack afterwards   innermost frame
//! try (result i32)     [|]                Try        any clause, `delegate` or `end` may close it
//!   call $parse        [| i32]
//! catch $bad_char      [| i64]            Catch      starts with the tag's payload
//!   i32.wrap_i64       [| i32]
//! catch_all            [|]                CatchAll   only `end` may close it
//!   rethrow 0          [|] unreachable
//! end                  [i32]
//! ```
//!
//! `end` needs no rule of its own here: that of `control.rs` closes all three kinds of frame.

use super::Validator;
use super::stack::BlockKind;
use crate::error::ErrorKind::Malformed;
use crate::error::Result;
use crate::syntax::{LabelIdx, LegacyExceptionOp, TagIdx};

impl Validator<'_> {
    #[inline(never)]
    pub(super) fn legacy_exception(&mut self, op: LegacyExceptionOp) -> Result<()> {
        match op {
            LegacyExceptionOp::Try(ty) => self.block(BlockKind::Try, ty),
            LegacyExceptionOp::Catch(tag) => self.clause(Some(tag)),
            LegacyExceptionOp::CatchAll => self.clause(None),
            LegacyExceptionOp::Delegate(label) => self.delegate(label),
            LegacyExceptionOp::Rethrow(label) => self.rethrow(label),
        }
    }

    /// The rule for `catch`, or without a `tag` for `catch_all`.
    fn clause(&mut self, tag: Option<TagIdx>) -> Result<()> {
        let frame = *self.frame();
        match frame.kind {
            BlockKind::Try | BlockKind::Catch => {}
            BlockKind::CatchAll => return self.misplaced("no clause may follow `catch_all`"),
            _ => return self.misplaced("this catch clause has no `try`"),
        }
        let (kind, payload) = match tag {
            Some(tag) => (BlockKind::Catch, self.context.tag(tag)?),
            None => (BlockKind::CatchAll, &[][..]),
        };
        let (_, results) = self.context.module.block_type(&frame.ty);
        self.pop_frame(results)?;
        self.push_frame(kind, frame.ty, payload);
        Ok(())
    }

    /// The rule for `delegate`. Its label may name any block, and counts from outside the `try`.
    fn delegate(&mut self, label: LabelIdx) -> Result<()> {
        match self.frame().kind {
            BlockKind::Try => self.end()?,
            BlockKind::Catch | BlockKind::CatchAll => {
                return self.misplaced("`delegate` cannot end a `try` that has a clause");
            }
            _ => return self.misplaced("this `delegate` has no `try`"),
        }
        self.kind_of(label).map(drop)
    }

    /// The rule for `rethrow`. Its label must name a clause, as only a clause has an exception.
    fn rethrow(&mut self, label: LabelIdx) -> Result<()> {
        let is_clause = matches!(self.kind_of(label)?, BlockKind::Catch | BlockKind::CatchAll);
        self.context.require(is_clause, "invalid rethrow label: it must name a catch clause")?;
        self.mark_unreachable();
        Ok(())
    }

    fn kind_of(&self, label: LabelIdx) -> Result<BlockKind> {
        match self.stacks.frames.iter().nth_back(label.index()) {
            Some(frame) => Ok(frame.kind),
            None => self.context.unknown("label", label.0),
        }
    }

    /// Refuses a clause or a `delegate` that stands in the wrong place. The grammar of the binary
    /// format rules that out, so the module is malformed, as with a stray `else`.
    fn misplaced(&self, reason: &str) -> Result<()> {
        Malformed.at(self.context.offset, format_args!("END opcode expected: {reason}"))
    }
}
