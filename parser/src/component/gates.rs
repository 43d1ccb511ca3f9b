//! The features of the spec that are not implemented. Explainer: Gated Features.
//!
//! The spec marks everything that came after WASI 0.2 with a *gate*. Of the gated features, `map`
//! and the attributes `implements` and `external-id` are implemented. A component that uses another
//! is refused by the feature's name, because "malformed" would suggest a broken file.

use crate::error::ErrorKind::Unsupported;
use crate::error::Result;

/// A gated feature.
#[derive(Clone, Copy)]
pub(super) enum Gate {
    Async,
    CanonicalNames,
    ErrorContext,
    FixedLengthLists,
    Memory64,
    Threading,
    Values,
}

impl Gate {
    /// Returns the gate of the canonical built-in with this opcode. Binary: Canonical Definitions.
    pub(super) fn of_built_in(opcode: u8) -> Option<Self> {
        match opcode {
            0x05 | 0x06 | 0x09..=0x1b | 0x1f..=0x25 => Some(Self::Async),
            0x1c..=0x1e => Some(Self::ErrorContext),
            0x26..=0x2d | 0x40..=0x42 => Some(Self::Threading),
            _ => None,
        }
    }

    /// Refuses the item at `offset` because it needs this feature.
    pub(super) fn refuse<T>(self, offset: usize) -> Result<T> {
        let feature = match self {
            Self::Async => "async (WASI 0.3)",
            Self::CanonicalNames => "canonical interface names",
            Self::ErrorContext => "error-context",
            Self::FixedLengthLists => "fixed-length lists",
            Self::Memory64 => "64-bit memories and resources",
            Self::Threading => "threading built-ins",
            Self::Values => "values and start functions",
        };
        Unsupported.at(offset, format_args!("components with {feature} are not supported"))
    }
}
