//! Our own cases, and the runner itself. They share one test binary, and so one build of `interp`.

mod binary;
mod cases;
mod runner;
