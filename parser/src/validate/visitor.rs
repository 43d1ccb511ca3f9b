//! [`Visitor`], through which the validator hands a function's instructions to an engine or a tool.
//!
//! The validator tracks the type of every value on the operand stack. An engine needs the same
//! knowledge to translate a function, and should not work it out a second time. So the engine
//! passes a visitor to `Module::visit_body`, and the validator calls it after each instruction with
//! a [`Typing`], a read-only view of the stack.

use super::Stacks;
use crate::error::{Error, ErrorKind};
use crate::syntax::{Instruction, Operator, ValType};

/// Receives the locals and the instructions of a function from [`Module::visit_body`].
///
/// ```
/// use interp_parser::{Features, FuncIdx, Module, Operator, Typing, Visitor};
///
/// /// Lists each instruction with the number of operands on the stack after it.
/// struct Heights(Vec<(&'static str, usize)>);
///
/// impl Visitor for Heights {
///     fn operator(&mut self, _offset: usize, op: &Operator, typing: Typing<'_>) {
///         self.0.push((op.name(), typing.height()));
///     }
/// }
///
/// let bytes = wat::parse_str("(func (result i32) i32.const 2 i32.const 3 i32.add)")?;
/// let module = Module::new(&bytes, Features::default())?;
/// let mut heights = Heights(Vec::new());
/// module.visit_body(&bytes, FuncIdx(0), &mut heights)?;
/// assert_eq!(heights.0, [("i32.const", 1), ("i32.const", 2), ("i32.add", 1), ("end", 1)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// [`Module::visit_body`]: crate::syntax::Module::visit_body
// ANCHOR: visitor
pub trait Visitor {
    /// Called before any instruction, for each group of declared locals.
    fn locals(&mut self, _count: u32, _ty: ValType) {}
    /// Called after the instruction `op`, which starts at `offset`, has been validated.
    fn operator(&mut self, _offset: usize, _op: &Operator, _typing: Typing<'_>) {}
    // ANCHOR_END: visitor

    /// Called in place of [`Visitor::operator`] for an instruction that is no [`Operator`], such as
    /// an atomic one. It never receives an [`Instruction::Core`].
    ///
    /// An engine that skipped such an instruction would run wrong code. So unless a visitor
    /// overrides this method, the visit stops here with an [`ErrorKind::Unsupported`].
    fn instruction(
        &mut self,
        offset: usize,
        instruction: &Instruction,
        _typing: Typing<'_>,
    ) -> Result<(), Error> {
        let name = instruction.name();
        ErrorKind::Unsupported.at(
            offset,
            format_args!("`{name}` needs a visitor that implements `Visitor::instruction`"),
        )
    }
}

/// The visitor that ignores everything, for validation alone.
impl Visitor for () {
    #[inline]
    fn instruction(&mut self, _: usize, _: &Instruction, _: Typing<'_>) -> Result<(), Error> {
        Ok(())
    }
}

/// The types on the operand stack just after an instruction, as a [`Visitor`] sees them.
#[derive(Clone, Copy)]
pub struct Typing<'a>(pub(super) &'a Stacks);

impl<'a> Typing<'a> {
    /// Returns the number of operands on the stack, including those of enclosing blocks.
    pub fn height(self) -> usize {
        self.0.operands.len()
    }

    /// Returns the type of each operand, from the bottom of the stack to the top. `None` is an
    /// operand of unknown type, which occurs only in unreachable code.
    pub fn operands(self) -> &'a [Option<ValType>] {
        &self.0.operands
    }

    /// Returns whether the rest of the innermost block is unreachable, because the block has had an
    /// instruction such as `br` or `return`. A block that is opened inside unreachable code starts
    /// out with `false` again.
    pub fn is_unreachable(self) -> bool {
        self.0.frames.last().is_some_and(|frame| frame.unreachable)
    }

    /// Returns the type of the top operand, or `None` if the stack is empty or the type is unknown.
    pub fn top(self) -> Option<ValType> {
        *self.0.operands.last()?
    }
}
