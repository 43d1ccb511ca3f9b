//! A WebAssembly binary decoder and validator.
