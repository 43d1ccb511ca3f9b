//! Recognises the encodings of proposals that this crate does not implement.
//!
//! To the decoder, such an encoding is just a byte that it does not know. But "malformed" would
//! send the user looking for a broken file or a broken compiler. So wherever the decoder is about
//! to refuse a byte, it first asks this file whether a proposal has given that byte a meaning:
//!
//! ```text
//! e0   the stack-switching proposal is not supported    `cont.new`
//! ef   illegal opcode
//! ```
//!
//! A proposal has the name of its repository. No valid module reaches these look-ups, so they cost
//! it nothing.

use core::fmt::Display;

use crate::error::ErrorKind::{Malformed, Unsupported};
use crate::error::Result;

pub(super) const ACQUIRE_RELEASE: &str = "acquire-release-atomics";
const COMPACT_IMPORTS: &str = "compact-import-section";
const CUSTOM_DESCRIPTORS: &str = "custom-descriptors";
const HALF_PRECISION: &str = "half-precision";
const MEMORY_CONTROL: &str = "memory-control";
pub(super) const SHARED_EVERYTHING: &str = "shared-everything-threads";
const STACK_SWITCHING: &str = "stack-switching";

/// Refuses the item at `offset` because it belongs to `proposal`.
#[cold]
pub(super) fn refuse<T>(offset: usize, proposal: &str) -> Result<T> {
    Unsupported.at(offset, format_args!("the {proposal} proposal is not supported"))
}

/// Refuses the item at `offset` by the name of its `proposal` if it has one, and else as malformed.
fn refuse_unknown<T>(offset: usize, proposal: Option<&str>, malformed: impl Display) -> Result<T> {
    match proposal {
        Some(proposal) => refuse(offset, proposal),
        None => Malformed.at(offset, malformed),
    }
}

/// Refuses an unknown opcode, which is written as in the table of instructions.
#[cold]
pub(super) fn opcode<T>(offset: usize, opcode: u32) -> Result<T> {
    let proposal = match opcode {
        // From `cont.new` to `switch`.
        0xe0..=0xe6 => Some(STACK_SWITCHING),
        // From `struct.new_desc` to `br_on_cast_desc_eq_fail`.
        0xfb_020..=0xfb_026 => Some(CUSTOM_DESCRIPTORS),
        // `memory.discard`.
        0xfc_012 => Some(MEMORY_CONTROL),
        // The load and the store of an `f16`, and the instructions on `f16x8`.
        0xfc_030 | 0xfc_031 | 0xfd_120..=0xfd_122 | 0xfd_130..=0xfd_14f => Some(HALF_PRECISION),
        // `pause`, and from `global.atomic.get` to `ref.i31_shared`.
        0xfe_004 | 0xfe_04f..=0xfe_072 => Some(SHARED_EVERYTHING),
        _ => None,
    };
    refuse_unknown(offset, proposal, "illegal opcode")
}

/// Refuses an unknown first byte of a type. `expected` is "value" or "heap".
#[cold]
pub(super) fn type_code<T>(offset: usize, code: u8, expected: &str) -> Result<T> {
    let proposal = match code {
        // `cont` and `nocont`.
        0x68 | 0x75 => Some(STACK_SWITCHING),
        // The prefix `shared`.
        0x65 => Some(SHARED_EVERYTHING),
        // The prefix `exact`, which has no short form as a value type.
        0x62 if expected == "heap" => Some(CUSTOM_DESCRIPTORS),
        _ => None,
    };
    refuse_unknown(offset, proposal, format_args!("malformed {expected} type"))
}

/// Refuses an unknown first byte of a type's definition.
#[cold]
pub(super) fn definition<T>(offset: usize, code: u8) -> Result<T> {
    let proposal = match code {
        // `cont`.
        0x5d => Some(STACK_SWITCHING),
        // The prefix `shared`.
        0x65 => Some(SHARED_EVERYTHING),
        // The clauses `describes` and `descriptor`.
        0x4c | 0x4d => Some(CUSTOM_DESCRIPTORS),
        _ => None,
    };
    refuse_unknown(offset, proposal, "malformed definition type")
}

/// Refuses the flags of a global that are neither "constant" nor "mutable". The next bit means
/// `shared`.
#[cold]
pub(super) fn global_flags<T>(offset: usize, flags: u8) -> Result<T> {
    // The tests of the extended-const proposal require the flags of a shared constant to be
    // malformed, so in that case only the message can name the proposal.
    if flags == 2 {
        let reason = format_args!("the {SHARED_EVERYTHING} proposal is not supported");
        return Malformed.at(offset, format_args!("malformed mutability: {reason}"));
    }
    refuse_unknown(offset, (flags == 3).then_some(SHARED_EVERYTHING), "malformed mutability")
}

/// Refuses the unknown kind of an import whose item is called `name`.
#[cold]
pub(crate) fn import_kind<T>(offset: usize, name: &str, kind: u8) -> Result<T> {
    let proposal = match kind {
        // A function of an exact type.
        0x20 => Some(CUSTOM_DESCRIPTORS),
        // A list of imports from one module, which stands in place of a single item.
        0x7e | 0x7f if name.is_empty() => Some(COMPACT_IMPORTS),
        _ => None,
    };
    refuse_unknown(offset, proposal, "malformed import kind")
}
