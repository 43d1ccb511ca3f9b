//! Runs WebAssembly and WASI programs from the shell.

fn main() {}
