//! The ABIs of other systems. Each is a table of imports over the same descriptors, files and budgets
//! as preview1, and none reaches the host's processes, users or files.

#[cfg(feature = "agentos")]
pub mod agentos;
#[cfg(feature = "axeberg")]
pub mod axeberg;
#[cfg(feature = "codepod")]
pub mod codepod;
mod shared;

pub use shared::network::Network;
pub use shared::supervisor::Supervisor;
