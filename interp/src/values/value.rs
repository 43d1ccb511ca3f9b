//! Values.

use interp_parser::{RefType, ValType};

use super::{Ref, View};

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
