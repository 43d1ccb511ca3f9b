//! How the fast engine computes with vectors: with the processor's instructions where we know them,
//! and else with the portable code that the reference engine uses.

#[cfg(not(native_simd))]
mod portable;
#[cfg(native_simd)]
mod sse;
#[cfg(native_simd)]
mod x86;

#[cfg(not(native_simd))]
pub(super) use portable::{VectorRegister, is_available, visit};
#[cfg(native_simd)]
pub(super) use {
    sse::visit,
    x86::{VectorRegister, is_available},
};
