//! References: values that name a function or an object, and whose bits the guest cannot see.
//!
//! Every kind of reference is packed into the same 32 bits. The low bits are a tag that tells the
//! kind, and the other bits are the payload:
//!
//! ```text
//!                  payload      tag
//! null             0 ... 0 0 0  0 0
//! the i31 5        0 ... 0 1 0 1  1    5 << 1 | 1
//! function 5       0 ... 1 0 1  1 0    5 << 2 | 2
//! object 5         0 ... 1 1 0  0 0    (5 + 1) << 2
//! ```
//!
//! An `i31` is a 31-bit integer that is stored in the reference itself, so it needs no allocation.
//! An *object* is a struct, an array, an exception or a host value on the store's garbage-collected
//! heap. Functions and objects are named by their addresses, which are indices into the store's
//! lists.
//!
//! Adding one to an object's address leaves zero free for null. Zeroed memory therefore holds null
//! references, and a new table or object needs no other initialisation.

use super::{FuncAddr, ObjectAddr, Trap};

// ANCHOR: reference
/// A reference: a small index into the store, never a pointer. Its low bits tell its kind.
///
/// | Low bits | Meaning |
/// | --- | --- |
/// | all zero | null |
/// | `..1` | an `i31`, in the bits above |
/// | `.10` | a function's address |
/// | `.00` | an object's address, plus one |
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Ref(pub(super) u32);
// ANCHOR_END: reference

/// A [`Ref`], unpacked so that it can be matched on.
#[derive(Clone, Copy)]
pub(crate) enum Referent {
    Null,
    /// The 31-bit integer, sign-extended to 32 bits.
    I31(i32),
    Func(FuncAddr),
    Object(ObjectAddr),
}

impl Ref {
    pub(crate) const NULL: Self = Self(0);

    /// Packs the low 31 bits of `value`. The top bit is lost.
    pub(crate) fn i31(value: u32) -> Self {
        Self(value << 1 | 1)
    }

    /// The address fits beside the tag, because a store holds at most 2^30 functions.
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

    /// Returns the object's address, or the trap `if_null`. The tag is not checked, so the
    /// reference's type must allow only an object or null.
    #[inline(always)]
    pub(crate) fn object_or(self, if_null: Trap) -> Result<ObjectAddr, Trap> {
        (self.0 >> 2).checked_sub(1).map(ObjectAddr).ok_or(if_null)
    }

    /// Returns the function's address, or the trap `if_null`. The tag is not checked, so the
    /// reference's type must allow only a function or null.
    #[inline(always)]
    pub(crate) fn func_or(self, if_null: Trap) -> Result<FuncAddr, Trap> {
        if self == Self::NULL { Err(if_null) } else { Ok(FuncAddr(self.0 >> 2)) }
    }
}
