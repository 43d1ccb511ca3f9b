//! Integer operations that are more than one Rust operator.

use crate::values::Trap;

/// Division and remainder trap on a zero divisor. Spec: `op-idiv`, `op-irem`.
#[inline(always)]
pub(super) fn divisor<T: Default + PartialEq>(rhs: T) -> Result<T, Trap> {
    if rhs == T::default() { Err(Trap::IntegerDivideByZero) } else { Ok(rhs) }
}
