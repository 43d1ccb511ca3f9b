//! WebAssembly values, with and without their types.
//!
//! A value is an integer, a float, a 128-bit vector, or a [`Ref`]: a 32-bit reference to a function
//! or an object. Integers have no sign of their own, so they are held as unsigned.
//!
//! A [`Value`] carries its type. The reference engine computes with this form. The fast engine and
//! the store's globals know each type in advance, so they keep only the bits, in 8-byte *slots*:
//!
//! ```text
//! Value::I32(7)       <->  [7]
//! Value::F32(1.0)     <->  [0x3f80_0000]
//! Value::V128(bytes)  <->  [bytes 0..8, bytes 8..16]
//! ```
//!
//! [`Operand`] connects each variant to the Rust type inside it, so that generic code can ask for
//! "a `u32`" and get the contents of a `Value::I32`.

use interp_parser::{RefType, ValType};

use super::{Ref, View};

// ANCHOR: value
/// A value with its type. Spec: Execution > Runtime Structure, `syntax-val`.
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
    /// Returns zero or null, the value that a local of type `ty` starts with. Spec: `default-val`.
    pub(crate) fn default_of(ty: ValType) -> Self {
        Self::from_slots(ty, &[0; 2])
    }

    /// Returns the value's bits without its type. Only a vector uses the second slot.
    #[inline(always)]
    pub(crate) fn to_slots(self) -> [u64; 2] {
        match self {
            Self::I32(bits) | Self::Ref(Ref(bits)) => [bits.into(), 0],
            Self::I64(bits) => [bits, 0],
            Self::F32(float) => [float.to_bits().into(), 0],
            Self::F64(float) => [float.to_bits(), 0],
            // `View` reinterprets the 16 bytes as a `[u64; 2]`, and `operand` converts back.
            Self::V128(vector) => View::view(vector),
        }
    }

    /// Reads a value of type `ty` from the start of `slots`: two slots for a vector, and one
    /// otherwise.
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

/// A 128-bit SIMD vector. Its bytes are in the order that they have in memory.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct V128(pub(crate) [u8; 16]);

/// The Rust type inside one variant of [`Value`]: `u32`, `u64`, `f32`, `f64`, [`V128`] or [`Ref`].
pub(crate) trait Operand: Copy + 'static {
    /// The WebAssembly type. [`Ref`] serves all reference types, and `funcref` stands in for them.
    const TYPE: ValType;
    /// Unwraps `value`. Panics if it is another variant, which validation rules out.
    fn from_value(value: Value) -> Self;
    fn into_value(self) -> Value;
}

/// Implements [`Operand`] for each row, which gives a variant, its Rust type and its WebAssembly
/// type.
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
