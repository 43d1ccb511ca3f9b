//! The vocabulary of the whole crate: error numbers, rights, flags, and the traits behind a
//! descriptor.
//!
//! A *resource* is something that a guest has open: a file, a directory, a stream or a socket. This
//! bottom layer says what a resource can do, and [`crate::fs`] implements that. The names and
//! numbers are those of `typenames.witx`, the file in which WASI preview1 specifies its types.
//! Every layer speaks in these types, so only [`crate::os`] knows the host's numbers.
//!
//! | File | Holds |
//! | --- | --- |
//! | `errno` | The error numbers, and the `Result` that carries one. |
//! | `rights` | The rights that a descriptor can have. |
//! | `flags` | The other sets of flags, such as those for opening a file. |
//! | `types` | Numbers, enumerations and records, such as `Fd`, `Filetype` and `Filestat`. |
//! | `path` | Paths and single names whose text has been checked. |
//! | `budget` | The kinds of limit that an embedder can set. |
//! | `traits` | `Resource`, and the traits `Stream`, `File`, `Directory` and `Socket`. |
//! | `virtual_stream` | The common part of the streams that are not the host's. |
//! | `buffers` | Helpers for the lists of buffers in a read or a write. |
//! | `lock` | Locking a mutex that may be poisoned. |

mod budget;
mod buffers;
mod errno;
mod flags;
mod lock;
mod path;
mod rights;
mod traits;
mod types;
mod virtual_stream;

pub use budget::Budget;
pub(crate) use buffers::{Buffers, copy_some, first_bytes};
pub(crate) use errno::{Errno, Result, with_posix_errnos};
pub(crate) use flags::*;
pub(crate) use lock::lock;
pub(crate) use path::*;
pub(crate) use rights::Rights;
pub use traits::Access;
pub(crate) use traits::*;
pub use types::Clock;
pub(crate) use types::*;
pub(crate) use virtual_stream::{StreamBackend, VirtualStream};
