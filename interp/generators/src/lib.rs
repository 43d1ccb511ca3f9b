//! Generates random modules and records what they do, for the differential test and the fuzzers.

pub mod outcome;
pub mod program;
pub mod smith;
