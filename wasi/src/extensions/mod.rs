//! The ABIs of other sandboxes, each behind the Cargo feature of its name.
//!
//! Each is a table of imports that translates to the same operations of [`crate::system`] as
//! preview1 does, so the same grants and budgets hold. None of them reaches the host's processes or
//! users, or files that were not granted.
//!
//! | Folder | Holds |
//! | --- | --- |
//! | `agentos` | Processes, pipes, signals and sockets, enough for a real shell. |
//! | `axeberg` | Commands with 13 imports and a `main`, without WASI. |
//! | `codepod` | Long-lived shells, and a Python that can fetch URLs. |
//! | `shared` | The parts that more than one of them use. |

#[cfg(feature = "agentos")]
pub mod agentos;
#[cfg(feature = "axeberg")]
pub mod axeberg;
#[cfg(feature = "codepod")]
pub mod codepod;
mod shared;

pub use shared::network::Network;
pub use shared::supervisor::Supervisor;
