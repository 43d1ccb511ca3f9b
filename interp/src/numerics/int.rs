//! A helper for the integer rows of the table in `scalar.rs`.

use crate::values::Trap;

/// Returns `rhs`, or traps if it is zero. Every division and remainder passes its divisor through
/// here. Spec: Execution > Numerics, `op-idiv` and `op-irem`.
#[inline(always)]
pub(super) fn divisor<T: Default + PartialEq>(rhs: T) -> Result<T, Trap> {
    if rhs == T::default() { Err(Trap::IntegerDivideByZero) } else { Ok(rhs) }
}
