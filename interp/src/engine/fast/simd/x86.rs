//! Vectors in the SSE registers of x86-64.
//!
//! Elsewhere in the crate a vector is a [`V128`], an array of 16 bytes, which the calling
//! convention does not pass in a vector register. [`VectorRegister`] wraps an `__m128i` instead, so
//! that the latest vector result stays in `xmm2` from one handler to the next. This file also lets
//! the operations in `sse.rs` see a `V128` as any of SSE's three vector types. An
//! `i32x4.add` of the latest result and a vector in the frame goes through these forms:
//!
//! ```text
//! xmm2        VectorRegister -> V128 -> __m128i --+
//!                                                 +-- _mm_add_epi32 -> V128 -> VectorRegister
//! two slots   VectorRegister -> V128 -> __m128i --+
//! ```
//!
//! Each arrow only changes the type of the same 16 bytes.
//!
//! Nothing here needs more than SSE2, which every x86-64 processor has. The glossary in
//! `fast/mod.rs` defines terms such as handler and slot.
//!
//! ANY-BITS: `V128`, `[u8; 16]` and SSE's vector types all have 16 bytes, and every bit pattern is
//! valid for each of them. The compiler checks the sizes in each `transmute`.
#![allow(unsafe_code)]

use core::arch::x86_64::{__m128, __m128d, __m128i, _mm_loadu_si128, _mm_storeu_si128};
use core::mem::transmute;

use crate::values::{V128, View};

/// Whether the vector handlers can run on this processor. They are compiled for SSE 4.2.
pub(in crate::engine::fast) fn is_available() -> bool {
    std::is_x86_feature_detected!("sse4.2")
}

/// The form in which a handler passes the latest vector result to the next handler.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(in crate::engine::fast) struct VectorRegister(__m128i);

impl VectorRegister {
    // SAFETY: ANY-BITS.
    pub(in crate::engine::fast) const ZERO: Self = unsafe { transmute([0_u8; 16]) };

    /// Reads a vector from the two 8-byte slots that it takes in a frame.
    #[inline(always)]
    pub(in crate::engine::fast) fn from_slots(slots: &[u64; 2]) -> Self {
        // SAFETY: the reference covers 16 bytes, and this load needs no alignment.
        Self(unsafe { _mm_loadu_si128(slots.as_ptr().cast()) })
    }

    #[inline(always)]
    pub(in crate::engine::fast) fn to_slots(self, slots: &mut [u64; 2]) {
        // SAFETY: the reference covers 16 bytes, and this store needs no alignment.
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

/// Implements [`View`] for SSE's types, so that an operation can name them as its parameters.
/// `view` converts a `V128` to such a type, and `operand` converts it back.
macro_rules! views {
    ($($ty:ty)*) => {$(
        impl View for $ty {
            type Of = V128;

            #[inline(always)]
            fn view(vector: V128) -> Self {
                // SAFETY: ANY-BITS.
                unsafe { transmute(vector) }
            }

            #[inline(always)]
            fn operand(self) -> V128 {
                // SAFETY: ANY-BITS.
                unsafe { transmute(self) }
            }
        }
    )*};
}

views!(__m128i __m128 __m128d);
