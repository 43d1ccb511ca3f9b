//! What the macros refuse, and bindings together with `interp-wasi`, which the runtime's own tests
//! cannot use.

mod errors;
mod with_wasi;
