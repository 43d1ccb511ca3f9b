//! [`Instruction`], which is an [`Operator`] or one of the instructions that lie outside that enum.
//!
//! `Operator` is exhaustive, so it cannot grow without breaking the programs that match on it. The
//! instructions of further proposals are therefore variants of `Instruction`, which can grow:
//!
//! ```text
//! 6a            i32.add            Core(Numeric(I32Add))
//! fe 10 02 00   i32.atomic.load    Atomic(I32AtomicLoad, MemArg { align: 2, offset: 0, .. })
//! 19            catch_all          LegacyException(CatchAll)
//! ```

use super::atomic::AtomicOp;
use super::index::{LabelIdx, TagIdx};
use super::operator::{BlockType, MemArg, Operator};

/// Any instruction that this crate decodes, with its immediates.
///
/// ```
/// use interp_parser::{AtomicOp, Instruction, Operator};
///
/// assert_eq!(Instruction::decode(&[0x01])?, (Instruction::Core(Operator::Nop), 1));
///
/// let (load, _) = Instruction::decode(&[0xfe, 0x10, 0x02, 0x08])?;
/// assert!(matches!(load, Instruction::Atomic(AtomicOp::I32AtomicLoad, _)));
/// assert_eq!(load.to_string(), "i32.atomic.load offset=8");
/// # Ok::<(), interp_parser::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Instruction {
    /// An instruction of WebAssembly 3.0, or of the wide arithmetic proposal.
    Core(Operator),
    /// An atomic access to a memory, from the threads proposal.
    Atomic(AtomicOp, MemArg),
    /// `atomic.fence`, which orders the accesses before it and after it, and needs no memory.
    AtomicFence,
    /// An instruction of the design for exceptions that came before `try_table`.
    LegacyException(LegacyExceptionOp),
}

/// An instruction of legacy exception handling, in which the handlers are arms of the block.
///
/// A `try` has one of two forms:
///
/// ```text
/// try  ..  catch $a  ..  catch $b  ..  catch_all  ..  end     each clause may be left out
/// try  ..  delegate $label
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LegacyExceptionOp {
    /// `try` opens a block, whose clauses catch the exceptions that are thrown in its body.
    Try(BlockType),
    /// `catch` starts the clause for one tag. The clause begins with the exception's payload on the
    /// stack, and must leave the results of the `try`.
    Catch(TagIdx),
    /// `catch_all` starts the last clause, which catches any exception and gets no payload.
    CatchAll,
    /// `delegate` ends a `try` that has no clauses. An exception from its body is thrown again just
    /// inside the block with this label. Label 0 is the block around the `try`.
    Delegate(LabelIdx),
    /// `rethrow` throws the exception again that an enclosing clause has caught. The label names
    /// the `try` of that clause.
    Rethrow(LabelIdx),
}

impl Instruction {
    /// Returns whether the next instruction lies in a new block, or in a new arm of an `if` or a
    /// `try`.
    pub fn opens_block(&self) -> bool {
        use LegacyExceptionOp::{Catch, CatchAll, Try};
        match self {
            Self::Core(op) => op.opens_block(),
            other => matches!(other, Self::LegacyException(Try(_) | Catch(_) | CatchAll)),
        }
    }

    /// Returns whether this instruction ends a block, or an arm of an `if` or a `try`.
    pub fn closes_block(&self) -> bool {
        use LegacyExceptionOp::{Catch, CatchAll, Delegate};
        match self {
            Self::Core(op) => op.closes_block(),
            other => matches!(other, Self::LegacyException(Catch(_) | CatchAll | Delegate(_))),
        }
    }
}
