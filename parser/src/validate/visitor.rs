//! The visitor.

use super::Stacks;
use crate::syntax::{Operator, ValType};

// ANCHOR: visitor
/// Receives a function's body while it is validated, so that no engine infers a type again.
pub trait Visitor {
    /// Called first, for each group of declared locals.
    fn locals(&mut self, _count: u32, _ty: ValType) {}
    /// Called after `op`, which starts at `offset`, has passed.
    fn operator(&mut self, _offset: usize, _op: &Operator, _typing: Typing<'_>) {}
}
// ANCHOR_END: visitor

impl Visitor for () {}

/// The operand stack after an instruction.
#[derive(Clone, Copy)]
pub struct Typing<'a>(pub(super) &'a Stacks);

impl<'a> Typing<'a> {
    /// How many operands there are.
    pub fn height(self) -> usize {
        self.0.operands.len()
    }

    /// The type of each operand, the lowest first.
    pub fn operands(self) -> &'a [Option<ValType>] {
        &self.0.operands
    }

    /// Whether the rest of the innermost block is dead code.
    pub fn is_unreachable(self) -> bool {
        self.0.frames.last().is_some_and(|frame| frame.unreachable)
    }

    /// The type of the top operand. Dead code may have one of no known type.
    pub fn top(self) -> Option<ValType> {
        *self.0.operands.last()?
    }
}
