//! The operations that a guest can ask for, as methods of [`WasiCtx`](super::WasiCtx).
//!
//! An operation takes typed Rust values, and knows nothing about a guest's memory or about how an
//! ABI encodes its arguments. It checks the descriptor's rights, charges the budgets, waits if it
//! must, and acts on a resource. Preview1, WASI 0.2 and the extensions all call these methods, so a
//! grant or a budget holds for every kind of guest.
//!
//! The order of the checks inside an operation is part of its behaviour: it decides which errno a
//! guest gets when several things are wrong at once.
//!
//! | File | Operations |
//! | --- | --- |
//! | `descriptor` | Close, renumber and inspect a descriptor of any kind. |
//! | `stream` | Read and write in order. |
//! | `file` | Read and write at an offset, seek, resize, set times and sync. |
//! | `directory` | List a directory. |
//! | `open` | Open a path beneath a directory. |
//! | `path` | Inspect, create, link, rename and remove what a path names. |
//! | `socket` | Accept, receive and shut down. |
//! | `poll` | Wait for clocks and descriptors, sleep, and yield. |
//! | `time_and_random` | Read a clock, and get random bytes. |
//! | `report` | Tell the embedder about a finished call or a refusal. |

mod descriptor;
mod directory;
mod file;
mod open;
mod path;
mod poll;
mod report;
mod socket;
mod stream;
mod time_and_random;

pub(crate) use self::open::OpenRequest;
pub(crate) use self::poll::{Event, Subscription, Timer};
