//! A WebAssembly interpreter to embed and to learn from.
