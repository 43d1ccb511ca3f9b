//! The typing rule for the atomic instructions that access a memory, from the threads proposal.
//!
//! One rule serves them all, because each has its type in a row of `syntax/atomic.rs`. It differs
//! from the rule for a plain load or store only in the alignment, which must be exactly the size of
//! the access:
//!
//! ```text
//! i32.load align=2           valid, and only a hint
//! i32.atomic.load align=2    invalid
//! i32.atomic.load align=4    valid, and the default
//! ```
//!
//! The memory need not be shared.

use super::Validator;
use crate::error::Result;
use crate::syntax::{AtomicOp, MemArg};

impl Validator<'_> {
    #[inline(never)]
    pub(super) fn atomic(&mut self, op: AtomicOp, arg: MemArg) -> Result<()> {
        let is_natural = u32::from(arg.align) == op.bytes().ilog2();
        self.context.require(is_natural, "atomic alignment must be natural")?;
        let (params, results) = op.signature();
        // The first operand is the address, whose type depends on the memory.
        self.pop_all(&params[1..])?;
        self.memory_access(arg, op.bytes())?;
        self.push_all(results);
        Ok(())
    }
}
