//! The ways to read an operand's bits: signed or not, whole or as lanes, as bytes in memory.

use core::array;

use crate::values::{Operand, V128};

/// A Rust type through which an operation sees an operand. WebAssembly has one `i32`; it is the
/// instruction that takes it as signed, unsigned or a truth value.
pub(crate) trait View: Copy {
    type Of: Operand;
    fn view(operand: Self::Of) -> Self;
    fn operand(self) -> Self::Of;
}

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

/// A value as it lies in memory. Spec: Execution > Numerics, `aux-bytes`.
pub(crate) trait LittleEndian: Copy {
    const SIZE: usize;
    /// Reads the first `SIZE` bytes.
    fn read(bytes: &[u8]) -> Self;
    /// Writes the first `SIZE` bytes.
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
                *bytes.first_chunk_mut().expect("the caller checked the bounds") = self.to_le_bytes();
            }
        }
    )*};
}

little_endian!(u8 i8 u16 i16 u32 i32 u64 i64 f32 f64);

/// Whole, because the compiler does not always put sixteen single bytes together again.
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
