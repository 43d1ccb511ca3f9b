//! The command as a process of the host: what it prints, and how it ends.
//!
//! - `failure.rs` has [`Failure`], the error type of the whole crate, with its exit statuses.
//! - `print.rs` writes lines to stdout and stderr.
//! - `signals.rs` says which signals the command may handle.
//! - `stderr_queue.rs` keeps a server from waiting for stderr.
//! - `watchdog.rs` ends a run from another thread, at its deadline or on a signal.

mod failure;
mod print;
pub(crate) mod signals;
pub(crate) mod stderr_queue;
pub(crate) mod watchdog;

pub(crate) use self::failure::{Failure, combine_with_save};
pub(crate) use self::print::{eprint_line, print_line};
