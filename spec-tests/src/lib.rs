//! Runs WebAssembly spec test scripts on the interp runtime.
