//! The atomic instructions of the threads proposal.

use interp_parser::{AtomicOp, MemArg};

use super::Executor;
use crate::values::Trap;

impl Executor<'_> {
    pub(crate) fn atomic(&mut self, _op: AtomicOp, _arg: MemArg) -> Result<(), Trap> {
        Err(Trap::Unreachable)
    }

    pub(crate) fn atomic_fence(&mut self) {}
}
