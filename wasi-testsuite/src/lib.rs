//! Runs test cases in the format of the official WASI suite.
