//! Preview1's vocabulary, under the names and numbers of its `typenames.witx`.
//!
//! Every layer down to `sys` speaks in these types, so only `sys` knows the host's numbers.

mod errno;
mod flags;
mod path;
mod rights;
mod traits;
mod types;

pub(crate) use errno::{Errno, Result, with_posix_errnos};
pub(crate) use flags::*;
pub(crate) use path::*;
pub(crate) use rights::Rights;
pub use traits::Access;
pub(crate) use traits::*;
pub use types::Clock;
pub(crate) use types::*;
