//! WASI 0.2, called through a real guest on both engines.
//!
//! | File | Holds |
//! | --- | --- |
//! | `guest` | The harness: `guest.call("input-stream.read(1, 5)")` returns `ok("hello")`. |
//! | `forwarder` | Generates the component that makes those calls. |
//! | `wave` | Reads the arguments of a call from text. |
//! | The others | The tests of one package or one subject each. |

mod cli;
mod clocks;
mod files;
mod forwarder;
mod grants;
mod guest;
#[cfg(feature = "http")]
mod http;
mod interrupts;
mod linking;
mod poll;
mod random;
mod sockets;
mod streams;
mod trace;
mod wave;
