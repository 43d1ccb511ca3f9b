//! WASI preview1 for the interp WebAssembly runtime.
