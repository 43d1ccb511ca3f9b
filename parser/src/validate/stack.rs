//! The stacks of operand types and of open blocks. Spec: Appendix > Validation Algorithm.

use alloc::vec::Vec;

use super::{expect_type, require};
use crate::error::ErrorKind::Invalid;
use crate::error::Result;
use crate::{BlockType, ValType};

/// `None` is an operand that dead code made up. It matches every type.
pub(super) type Operand = Option<ValType>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Construct {
    Block,
    Loop,
    /// The first arm of an `if`. The second is a `Block`.
    If,
}

#[derive(Clone, Copy)]
pub(super) struct Frame {
    pub(super) construct: Construct,
    pub(super) ty: BlockType,
    /// The operands below this height belong to outer blocks.
    height: usize,
    unreachable: bool,
}

#[derive(Default)]
pub(super) struct Stacks {
    pub(super) operands: Vec<Operand>,
    pub(super) frames: Vec<Frame>,
    /// Where the current instruction starts.
    pub(super) offset: usize,
}

impl Stacks {
    #[inline]
    pub(super) fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the last `end` stops validation")
    }

    #[inline]
    pub(super) fn push(&mut self, ty: ValType) {
        self.operands.push(Some(ty));
    }

    #[inline]
    pub(super) fn push_all(&mut self, types: &[ValType]) {
        types.iter().for_each(|&ty| self.push(ty));
    }

    #[inline]
    pub(super) fn pop_any(&mut self) -> Result<Operand> {
        if self.operands.len() > self.frame().height {
            return Ok(self.operands.pop().flatten());
        }
        let unreachable = self.frame().unreachable;
        require(unreachable, self.offset, "type mismatch: an operand is missing").map(|()| None)
    }

    #[inline]
    pub(super) fn pop(&mut self, expected: ValType) -> Result<()> {
        self.pop_any()?.map_or(Ok(()), |found| expect_type(self.offset, expected, found))
    }

    #[inline]
    pub(super) fn pop_all(&mut self, types: &[ValType]) -> Result<()> {
        types.iter().rev().try_for_each(|&ty| self.pop(ty))
    }

    /// Checks those of the top operands that are there, and leaves them.
    pub(super) fn peek_all(&mut self, types: &[ValType]) -> Result<()> {
        let height = self.frame().height;
        let mut pairs = self.operands[height..].iter().rev().zip(types.iter().rev());
        pairs.try_for_each(|(found, &ty)| expect_type(self.offset, ty, found.unwrap_or(ty)))
    }

    #[inline]
    pub(super) fn apply(&mut self, (params, results): (&[ValType], &[ValType])) -> Result<()> {
        self.pop_all(params)?;
        self.push_all(results);
        Ok(())
    }

    pub(super) fn enter(&mut self, construct: Construct, ty: BlockType, params: &[ValType]) {
        self.frames.push(Frame { construct, ty, height: self.operands.len(), unreachable: false });
        self.push_all(params);
    }

    pub(super) fn leave(&mut self, results: &[ValType]) -> Result<()> {
        self.pop_all(results)?;
        let extra = self.operands.len() - self.frame().height;
        if extra > 0 {
            return Invalid
                .at(self.offset, format_args!("type mismatch: the block leaves {extra} too many"));
        }
        self.frames.pop();
        Ok(())
    }

    /// Nothing falls through to what follows, so that may pop whatever it likes.
    pub(super) fn diverge(&mut self) {
        self.frame().unreachable = true;
        let height = self.frame().height;
        self.operands.truncate(height);
    }
}
