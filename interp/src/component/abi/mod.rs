//! The *canonical ABI*: the convention by which core code passes strings, lists, records and
//! handles, although it has only numbers and a memory.
//!
//! No two components share a memory, so a value is copied from one to the other. *Lifting* reads it
//! out of the sender's numbers and memory into a [`Value`]. *Lowering* writes that into the
//! receiver's, and calls the receiver's function `realloc` wherever it needs room:
//!
//! ```text
//! the caller                                                     the callee
//! arguments  (1024, 3)     lift                    lower         realloc(0, 0, 1, 3) gives 64
//! at 1024    41 64 61     ------>  Value "Ada"    ------>        at 64      41 64 61
//!                                                                arguments  (64, 3)
//! ```
//!
//! The files follow the spec's `CanonicalABI.md`, and the functions have the names that it gives
//! them. `call/` has the spec's last part, which uses these functions to make a call.
//!
//! | File | Sections of the spec | Holds |
//! | --- | --- | --- |
//! | `layout.rs` | Alignment, Element Size, Flattening | How much room a value takes |
//! | `value.rs` | | [`Value`]: a value on its way |
//! | `handles.rs` | Table State, Resource State | An instance's table of handles |
//! | `context.rs` | Lifting and Lowering Context | The memory, the options and the table of one side |
//! | `lift.rs` | Loading, Flat Lifting | From core values and memory to a `Value` |
//! | `lower.rs` | Storing, Flat Lowering | From a `Value` to core values and memory |
//! | `strings.rs` | Loading, Storing | The three encodings of strings |

pub(super) mod context;
pub(super) mod handles;
pub(super) mod layout;
pub(super) mod lift;
pub(super) mod lower;
mod strings;
pub(super) mod value;

use alloc::string::ToString;
use core::fmt::Display;

pub(super) use self::value::Value;
use crate::api::{Error, Result};
use crate::values::{BrokenRule, ErrorKind};

/// The most core values that carry a function's parameters. More than that go into memory.
pub(super) const MAX_FLAT_PARAMS: usize = 16;
/// The most core values that carry a function's result.
pub(super) const MAX_FLAT_RESULTS: usize = 1;
/// The most bytes in one string, or in the elements of one list.
const MAX_BYTE_LENGTH: u64 = (1 << 28) - 1;

/// Returns the trap for a broken rule. Its `message` starts with the wording of the spec's tests.
#[cold]
pub(super) fn trap(message: impl Display) -> Error {
    Error::new(ErrorKind::Trap, BrokenRule(message.to_string()))
}

/// Traps with `message` if `is_broken`.
#[inline]
pub(super) fn trap_if(is_broken: bool, message: impl Display) -> Result<()> {
    if is_broken { Err(trap(message)) } else { Ok(()) }
}

/// Traps if a string or a list has more bytes than the spec allows.
fn check_byte_length(what: &str, bytes: u64) -> Result<()> {
    trap_if(
        bytes > MAX_BYTE_LENGTH,
        format_args!(
            "value too large: {what} has {bytes} bytes, and {MAX_BYTE_LENGTH} are allowed"
        ),
    )
}
