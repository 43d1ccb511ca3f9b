//! The price of each instruction, and when it is paid.
//!
//! Fuel is paid ahead for a *run*: straight-line code up to and including the next instruction that
//! may branch or after which a branch may arrive. A run goes on through calls. Runs are defined on
//! the WebAssembly code, so both engines agree on them.

use interp_parser::Operator;

use crate::trap::Trap;

/// Bulk instructions pay one more unit for this many bytes, elements or locals.
const BYTES_PER_UNIT: u64 = 64;
const VALUES_PER_UNIT: u64 = 8;

/// What an instruction costs whatever its operands are. Mere structure is free.
pub(crate) fn price(op: &Operator) -> u32 {
    use Operator::{Block, Else, End, Loop, Nop, TryTable};
    u32::from(!matches!(op, Nop | Block(_) | Loop(_) | TryTable(..) | Else | End))
}

pub(crate) fn ends_run(op: &Operator) -> bool {
    use Operator::*;
    matches!(op, Loop(_) | End | If(_) | Else | Br(_) | BrIf(_) | BrTable { .. })
        || matches!(op, BrOnNull(_) | BrOnNonNull(_) | BrOnCast(_) | BrOnCastFail(_))
        || matches!(op, Return | ReturnCall(_) | Throw(_) | ThrowRef | Unreachable)
}

/// What a function pays for its parameters and locals, together with its first run.
pub(crate) fn price_of_locals(count: usize) -> u32 {
    price_of_values(count as u64) as u32
}

pub(crate) fn price_of_values(count: u64) -> u64 {
    count / VALUES_PER_UNIT
}

pub(crate) fn price_of_bytes(count: u64) -> u64 {
    count / BYTES_PER_UNIT
}

/// What a store has left, or `None` if its engine does not count.
pub(crate) struct Fuel(pub(crate) Option<u64>);

impl Fuel {
    /// Pays all of `cost`, or nothing.
    #[inline]
    pub(crate) fn charge(&mut self, cost: u64) -> Result<(), Trap> {
        if let Some(left) = &mut self.0 {
            *left = left.checked_sub(cost).ok_or(Trap::OutOfFuel)?;
        }
        Ok(())
    }
}
