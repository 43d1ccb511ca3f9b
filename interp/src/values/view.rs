//! The ways to read an operand's bits: signed or unsigned, whole or as lanes, or as bytes in
//! memory.
//!
//! WebAssembly has one 32-bit integer type and one vector type. Each instruction decides how to
//! interpret the bits. A [`View`] is the Rust type for one interpretation, and converting to it
//! changes no bits (except for `bool`):
//!
//! ```text
//! operand                 view        result
//! i32  0xffff_ffff        u32         4294967295
//!                         i32         -1
//!                         bool        true
//! v128 01 00 02 00 ...    [u8; 16]    [1, 0, 2, 0, ...]
//!                         [u16; 8]    [1, 2, ...]
//! ```
//!
//! The elements of a vector's view are its *lanes*. The tables in `numerics` name a view for each
//! parameter, so `i32.lt_s` is simply `a < b` on two `i32`s. An [`Operand`] is the Rust type in
//! which the engines hold the value, such as `u32` for `i32`.
//!
//! [`LittleEndian`] converts numbers to and from bytes, for linear memory, heap objects and lanes.

use core::array;

use crate::values::{Operand, V128};

/// A Rust type as which an operation can read an operand or produce a result.
pub(crate) trait View: Copy {
    /// The type in which the engines hold the value.
    type Of: Operand;
    /// Reads an operand as this type.
    fn view(operand: Self::Of) -> Self;
    /// Turns a result back into an operand.
    fn operand(self) -> Self::Of;
}

/// Implements [`View`] for each row. A row reads `view: operand = to the view, back to the
/// operand;`.
macro_rules! views {
    ($($view:ty: $of:ty = |$operand:ident| $to:expr, |$this:ident| $from:expr;)*) => {$(
        impl View for $view {
            type Of = $of;

            #[inline(always)]
            fn view($operand: $of) -> Self {
                $to
            }

            #[inline(always)]
            fn operand(self) -> $of {
                let $this = self;
                $from
            }
        }
    )*};
}

views! {
    bool: u32 = |x| x != 0, |x| u32::from(x);
    u32: u32 = |x| x, |x| x;
    i32: u32 = |x| x.cast_signed(), |x| x.cast_unsigned();
    u64: u64 = |x| x, |x| x;
    i64: u64 = |x| x.cast_signed(), |x| x.cast_unsigned();
    f32: f32 = |x| x, |x| x;
    f64: f64 = |x| x, |x| x;
    V128: V128 = |x| x, |x| x;
}

/// A vector can be viewed as any array of lanes that is 16 bytes long. Lane 0 comes first.
impl<Lane: LittleEndian, const N: usize> View for [Lane; N] {
    type Of = V128;

    #[inline(always)]
    fn view(vector: V128) -> Self {
        const { assert!(Self::SIZE == 16) };
        Self::read(&vector.0)
    }

    #[inline(always)]
    fn operand(self) -> V128 {
        let mut vector = V128([0; 16]);
        self.write(&mut vector.0);
        vector
    }
}

/// A type that is stored as bytes with the least significant byte first, whatever the host's byte
/// order is. Spec: Execution > Numerics, `aux-bytes`.
pub(crate) trait LittleEndian: Copy {
    const SIZE: usize;
    /// Reads a value from the first `SIZE` bytes. Panics if there are fewer.
    fn read(bytes: &[u8]) -> Self;
    /// Writes the value to the first `SIZE` bytes. Panics if there are fewer.
    fn write(self, bytes: &mut [u8]);
}

macro_rules! little_endian {
    ($($ty:ty)*) => {$(
        impl LittleEndian for $ty {
            const SIZE: usize = size_of::<$ty>();

            #[inline(always)]
            fn read(bytes: &[u8]) -> Self {
                Self::from_le_bytes(*bytes.first_chunk().expect("the caller checked the bounds"))
            }

            #[inline(always)]
            fn write(self, bytes: &mut [u8]) {
                *bytes.first_chunk_mut().expect("the caller checked the bounds") =
                    self.to_le_bytes();
            }
        }
    )*};
}

little_endian!(u8 i8 u16 i16 u32 i32 u64 i64 f32 f64);

/// A vector is copied in one piece. If it went through the code for arrays below, the compiler
/// would not always merge the sixteen one-byte copies into one.
impl LittleEndian for V128 {
    const SIZE: usize = 16;

    #[inline(always)]
    fn read(bytes: &[u8]) -> Self {
        Self(*bytes.first_chunk().expect("the caller checked the bounds"))
    }

    #[inline(always)]
    fn write(self, bytes: &mut [u8]) {
        bytes[..Self::SIZE].copy_from_slice(&self.0);
    }
}

impl<Lane: LittleEndian, const N: usize> LittleEndian for [Lane; N] {
    const SIZE: usize = N * Lane::SIZE;

    #[inline(always)]
    fn read(bytes: &[u8]) -> Self {
        array::from_fn(|i| Lane::read(&bytes[i * Lane::SIZE..]))
    }

    #[inline(always)]
    fn write(self, bytes: &mut [u8]) {
        for (i, lane) in self.into_iter().enumerate() {
            lane.write(&mut bytes[i * Lane::SIZE..]);
        }
    }
}
