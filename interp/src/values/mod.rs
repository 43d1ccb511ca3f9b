//! Values as the engines and the store hold them.

mod addr;
mod error;
mod trap;
mod view;

use alloc::vec::Vec;

use interp_parser::{RefType, ValType};

pub(crate) use addr::*;
pub use error::ErrorKind;
pub(crate) use error::{RawError, Result};
pub use trap::Trap;
pub(crate) use view::{LittleEndian, View};

// ANCHOR: value
/// Spec: Execution > Runtime Structure, `syntax-val`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Value {
    I32(u32),
    I64(u64),
    F32(f32),
    F64(f64),
    V128(V128),
    Ref(Ref),
}
// ANCHOR_END: value

impl Value {
    /// Spec: `default-val`.
    pub(crate) fn default_of(ty: ValType) -> Self {
        Self::from_slots(ty, &[0; 2])
    }

    /// The untyped form of a value: one 8-byte slot, or two for a vector.
    #[inline(always)]
    pub(crate) fn to_slots(self) -> [u64; 2] {
        match self {
            Self::I32(bits) | Self::Ref(Ref(bits)) => [bits.into(), 0],
            Self::I64(bits) => [bits, 0],
            Self::F32(float) => [float.to_bits().into(), 0],
            Self::F64(float) => [float.to_bits(), 0],
            Self::V128(vector) => View::view(vector),
        }
    }

    /// Reads as many slots as `ty` takes.
    #[inline(always)]
    pub(crate) fn from_slots(ty: ValType, slots: &[u64]) -> Self {
        let bits = slots[0];
        match ty {
            ValType::I32 => Self::I32(bits as u32),
            ValType::I64 => Self::I64(bits),
            ValType::F32 => Self::F32(f32::from_bits(bits as u32)),
            ValType::F64 => Self::F64(f64::from_bits(bits)),
            ValType::V128 => Self::V128([bits, slots[1]].operand()),
            ValType::Ref(_) => Self::Ref(Ref(bits as u32)),
        }
    }
}

/// A vector's bytes, in the order that they have in memory.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct V128(pub(crate) [u8; 16]);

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
pub(crate) struct Ref(u32);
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

/// The Rust type of one kind of [`Value`].
pub(crate) trait Operand: Copy + 'static {
    /// For references, any one reference type.
    const TYPE: ValType;
    fn from_value(value: Value) -> Self;
    fn into_value(self) -> Value;
}

macro_rules! operands {
    ($($kind:ident($ty:ty) $val_type:expr;)*) => {$(
        impl Operand for $ty {
            const TYPE: ValType = $val_type;

            #[inline(always)]
            fn from_value(value: Value) -> Self {
                match value {
                    Value::$kind(operand) => operand,
                    _ => unreachable!("validation checked the operand's type"),
                }
            }

            #[inline(always)]
            fn into_value(self) -> Value {
                Value::$kind(self)
            }
        }
    )*};
}

operands! {
    I32(u32) ValType::I32;
    I64(u64) ValType::I64;
    F32(f32) ValType::F32;
    F64(f64) ValType::F64;
    V128(V128) ValType::V128;
    Ref(Ref) ValType::Ref(RefType::FUNCREF);
}

/// A stack of values. Validation rules out that it is popped when empty.
#[derive(Default)]
pub(crate) struct ValueStack(pub(crate) Vec<Value>);

impl ValueStack {
    // ANCHOR: pop
    #[inline(always)]
    pub(crate) fn push(&mut self, operand: impl Operand) {
        self.0.push(operand.into_value());
    }

    #[inline(always)]
    pub(crate) fn pop<T: Operand>(&mut self) -> T {
        T::from_value(self.pop_value())
    }

    #[inline(always)]
    pub(crate) fn pop_value(&mut self) -> Value {
        self.0.pop().expect("validation checked the stack's height")
    }
    // ANCHOR_END: pop

    /// Pops an address, an index or a length of either width.
    #[inline(always)]
    pub(crate) fn pop_size(&mut self) -> u64 {
        match self.pop_value() {
            Value::I32(size) => size.into(),
            wide => u64::from_value(wide),
        }
    }

    pub(crate) fn top<T: Operand>(&self) -> T {
        T::from_value(*self.0.last().expect("validation checked the stack's height"))
    }

    #[inline]
    pub(crate) fn discard(&mut self, count: usize) {
        self.0.truncate(self.0.len() - count);
    }

    // ANCHOR: keep
    /// Moves the top `count` values down to `height`, and drops what lay between.
    #[inline]
    pub(crate) fn keep(&mut self, count: usize, height: usize) {
        if count > 0 {
            let top = self.0.len() - count;
            self.0.copy_within(top.., height);
        }
        self.0.truncate(height + count);
    }
    // ANCHOR_END: keep
}
