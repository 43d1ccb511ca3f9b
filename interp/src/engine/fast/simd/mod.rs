//! How the fast engine computes with WebAssembly's 128-bit vectors.
//!
//! A vector instruction works on all *lanes* of a vector at once, such as its four 32-bit integers.
//! SSE is the family of x86-64 instructions that does the same.
//!
//! The build script sets `native_simd` for x86-64 Linux with `std`, unless the feature `portable`
//! is on. The engine then uses SSE: `x86.rs` keeps a vector in an SSE register, and `sse.rs` has
//! the operations. In any other build, `portable.rs` uses the code of the reference engine. Both
//! provide the same three items:
//!
//! | Item | Used by | For |
//! | --- | --- | --- |
//! | `is_available` | the translator | asking whether the vector handlers can run here |
//! | `visit` | the encoder | getting from an operation to the type that computes it |
//! | `VectorRegister` | the handlers | passing a vector from one handler to the next |
//!
//! On an x86-64 processor without SSE 4.2, `is_available` is false. The translator then sends
//! vector operations down the slow path, to the code that both engines share.
//!
//! The glossary in `fast/mod.rs` defines the engine's other terms.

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
