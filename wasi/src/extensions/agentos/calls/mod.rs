//! One method for each import of agentOS, and the parameter types that only these imports have.
//!
//! The methods get arguments that [`crate::bind`] has already checked. `self.ctx` is the calling
//! [`Process`], and `self.memory` is its memory. `bind` also stores a method's results at the
//! addresses that the guest gave, and returns the errno to the guest.
//!
//! | File | Holds |
//! | --- | --- |
//! | `spawn` | Starting a program, in a new process or in place of the caller's. |
//! | `file_actions` | Setting up a child's descriptors and directory before its program starts. |
//! | `process` | Waiting for processes, and signalling them. |
//! | `fd` | Making pipes and duplicating descriptors. |
//! | `fs` | The modes, owners and sizes of files. |
//! | `net` | Sockets. |
//! | `tty` | The terminal. |
//! | `user` | The virtual user and its group. |

mod fd;
mod file_actions;
mod fs;
mod net;
mod process;
mod spawn;
mod tty;
mod user;

use super::process::Process;
use crate::bind::guest_memory::GuestMemory;
use crate::bind::params::{Args, Buffer, Param};
use crate::bind::trace::Show;
use crate::observe::quote::quote;
use crate::resource::Errno::{EINVAL, ENAMETOOLONG};
use crate::resource::{Result, Timestamp};

/// One call of an import by a process. It is the `self` of every method that serves an import.
type Call<'a> = crate::bind::Call<'a, Process>;

/// Whether a symbolic link at the end of a path is followed.
#[derive(Clone, Copy)]
pub(super) struct Follow(bool);

// `Param` decodes a parameter from the guest's arguments, and `Show` prints it in a trace.
impl Param for Follow {
    type Wasm = u32;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        Ok(Self(u32::from_args(args, memory)? != 0))
    }
}

impl Show for Follow {
    fn show(&self) -> String {
        if self.0 { "FOLLOW" } else { "NOFOLLOW" }.into()
    }
}

/// A network address as text: `host:port`, or just a host or a port. The guest passes it as a
/// pointer and a length. Traces and refusals recognise such a parameter by the spelling `Address`
/// (see `Parameter::is_path_or_address`), which must follow if the type is renamed.
pub(super) struct Address(String);

impl Param for Address {
    type Wasm = u32;
    // An address takes two arguments, the pointer and the length.
    const WIDTH: usize = 2;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        match &*memory.text(Buffer::from_args(args, memory)?.0) {
            text if text.len() > 1024 => Err(ENAMETOOLONG),
            text => Ok(Self(str::from_utf8(text).or(Err(EINVAL))?.into())),
        }
    }
}

impl Show for Address {
    fn show(&self) -> String {
        quote(self.0.as_bytes())
    }
}

/// Converts a guest's timeout to nanoseconds. A negative value means that there is no timeout.
fn timeout(milliseconds: i32) -> Option<Timestamp> {
    Timestamp::try_from(milliseconds).ok().map(|milliseconds| milliseconds * 1_000_000)
}

/// Reads `bytes` as an array of little-endian `u32`s.
fn words(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word))
}
