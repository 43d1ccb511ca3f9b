//! References.

use super::{FuncAddr, ObjectAddr, Trap};

// ANCHOR: reference
/// A reference: a small index into the store, never a pointer. Its low bits say what it is.
///
/// | Bits | Is |
/// | --- | --- |
/// | all zero | null |
/// | `..1` | an `i31`, in the bits above |
/// | `.10` | a function's address |
/// | `.00` | an object's address, plus one |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Ref(pub(super) u32);
// ANCHOR_END: reference

/// What a [`Ref`] refers to.
#[derive(Clone, Copy)]
pub(crate) enum Referent {
    Null,
    /// Extended with its sign.
    I31(i32),
    Func(FuncAddr),
    Object(ObjectAddr),
}

impl Ref {
    pub(crate) const NULL: Self = Self(0);

    pub(crate) fn i31(value: u32) -> Self {
        Self(value << 1 | 1)
    }

    pub(crate) fn func(addr: FuncAddr) -> Self {
        Self(addr.0 << 2 | 2)
    }

    #[inline]
    pub(crate) fn object(addr: ObjectAddr) -> Self {
        Self((addr.0 + 1) << 2)
    }

    #[inline(always)]
    pub(crate) fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    #[inline(always)]
    pub(crate) fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub(crate) fn referent(self) -> Referent {
        match self.0 & 3 {
            _ if self == Self::NULL => Referent::Null,
            0 => Referent::Object(ObjectAddr((self.0 >> 2) - 1)),
            2 => Referent::Func(FuncAddr(self.0 >> 2)),
            _ => Referent::I31(self.0.cast_signed() >> 1),
        }
    }

    /// For a reference whose type allows only an object or null.
    #[inline(always)]
    pub(crate) fn object_or(self, if_null: Trap) -> Result<ObjectAddr, Trap> {
        (self.0 >> 2).checked_sub(1).map(ObjectAddr).ok_or(if_null)
    }

    /// For a reference whose type allows only a function or null.
    #[inline(always)]
    pub(crate) fn func_or(self, if_null: Trap) -> Result<FuncAddr, Trap> {
        if self == Self::NULL { Err(if_null) } else { Ok(FuncAddr(self.0 >> 2)) }
    }
}
