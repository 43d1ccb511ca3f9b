//! The parts that more than one of the ABIs use.
//!
//! | File | Holds |
//! | --- | --- |
//! | `supervisor` | Runs several guests on one engine, with shared fuel, memory and interrupt. |
//! | `module_cache` | Loads modules from guest files, and keeps them for their next use. |
//! | `single_root` | Shows all granted files as one tree under `/`, with a working directory. |
//! | `stdio` | Captures a guest's stdio, and writes to a descriptor on the guest's behalf. |

mod module_cache;
pub(super) mod single_root;
mod stdio;
pub(super) mod supervisor;
