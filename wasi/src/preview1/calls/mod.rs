//! One method of [`Call`] for each row of preview1's table.
//!
//! A method gets arguments that [`crate::bind`] has already checked, except that it must check the
//! range behind a bare `Pointer` itself. It translates the arguments, calls an operation of
//! [`crate::system::operations`] on `self.ctx`, and copies any data to or from `self.memory`. The
//! operation checks rights, charges budgets and waits.
//!
//! | File | Calls |
//! | --- | --- |
//! | `args` | `args_*` and `environ_*` |
//! | `clock` | `clock_*` and `random_get` |
//! | `fd` | The `fd_*` calls for any kind of descriptor, such as `fd_close` |
//! | `stream` | `fd_read` and `fd_write` |
//! | `file` | The `fd_*` calls that need a file, such as `fd_seek` |
//! | `readdir` | `fd_readdir` |
//! | `path` | `path_*` |
//! | `poll` | `poll_oneoff` |
//! | `process` | `proc_*` and `sched_yield` |
//! | `sock` | `sock_*` |

mod args;
mod clock;
mod fd;
mod file;
mod path;
mod poll;
mod process;
mod readdir;
mod sock;
mod stream;

pub(super) use self::poll::SubscriptionLayout;
use crate::bind::Call;
