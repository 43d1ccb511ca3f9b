//! Vectors in SSE registers.
#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;

use crate::values::{V128, View};

/// Whether the vector handlers can run here.
pub(in crate::engine::fast) fn is_available() -> bool {
    std::is_x86_feature_detected!("sse4.2")
}

/// A vector between two handlers.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(in crate::engine::fast) struct VectorRegister(__m128i);

impl VectorRegister {
    // SAFETY: any 16 bytes are a vector, in each of these forms.
    pub(in crate::engine::fast) const ZERO: Self = unsafe { transmute([0_u8; 16]) };

    #[inline(always)]
    pub(in crate::engine::fast) fn from_slots(slots: &[u64; 2]) -> Self {
        // SAFETY: the reference is to 16 bytes, and no alignment is needed.
        Self(unsafe { _mm_loadu_si128(slots.as_ptr().cast()) })
    }

    #[inline(always)]
    pub(in crate::engine::fast) fn to_slots(self, slots: &mut [u64; 2]) {
        // SAFETY: as for `from_slots`.
        unsafe { _mm_storeu_si128(slots.as_mut_ptr().cast(), self.0) }
    }
}

impl From<V128> for VectorRegister {
    #[inline(always)]
    fn from(vector: V128) -> Self {
        Self(View::view(vector))
    }
}

impl From<VectorRegister> for V128 {
    #[inline(always)]
    fn from(register: VectorRegister) -> Self {
        register.0.operand()
    }
}

macro_rules! views {
    ($($ty:ty)*) => {$(
        impl View for $ty {
            type Of = V128;

            #[inline(always)]
            fn view(vector: V128) -> Self {
                // SAFETY: as for `ZERO`.
                unsafe { transmute(vector) }
            }

            #[inline(always)]
            fn operand(self) -> V128 {
                // SAFETY: as for `ZERO`.
                unsafe { transmute(self) }
            }
        }
    )*};
}

views!(__m128i __m128 __m128d);
