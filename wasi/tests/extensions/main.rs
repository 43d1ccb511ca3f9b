//! The other ABIs, with guests of our own on both engines. `script` is how those are written.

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
