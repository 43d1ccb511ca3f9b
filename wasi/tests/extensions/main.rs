//! Tests of the ABIs agentOS, axeberg and codepod, each run on both engines, with shared
//! memories and without.
//!
//! The guests are small and are made here. `script` builds one from a list of calls and their
//! expected results, and `world` sets up what it is granted.

mod script;

mod agentos_files;
mod agentos_net;
mod agentos_processes;
mod axeberg;
mod codepod_fetch;
mod codepod_python;
mod codepod_shell;
mod pointers;
mod world;
