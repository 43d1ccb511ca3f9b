//! The proposals that can be switched off.

use core::fmt;

macro_rules! proposals {
    ($(#[$doc:meta] $proposal:ident $name:literal)*) => {
        /// An extension of WebAssembly that can be switched off.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Proposal { $(#[$doc] $proposal,)* }

        impl Proposal {
            /// Every proposal that is implemented.
            pub const ALL: &[Self] = &[$(Self::$proposal),*];

            /// The name of the proposal's repository, such as `"tail-call"`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$proposal => $name,)* }
            }
        }
    };
}

proposals! {
    /// The `v128` type and its instructions.
    Simd "simd"
    /// Vector instructions whose results the spec lets depend on the machine. Builds on `Simd`.
    RelaxedSimd "relaxed-simd"
    /// Calls that replace the caller's frame.
    TailCall "tail-call"
    /// References that name a function type or exclude null.
    FunctionReferences "function-references"
    /// Structs, arrays, `i31`, recursive types, subtyping and casts. Builds on `FunctionReferences`.
    Gc "gc"
    /// Tags, `throw`, `try_table` and `exnref`.
    ExceptionHandling "exception-handling"
    /// Integer sums, differences and products in constant expressions.
    ExtendedConst "extended-const"
    /// More than one memory in a module.
    MultiMemory "multi-memory"
    /// Memories and tables with 64-bit addresses.
    Memory64 "memory64"
    /// 128-bit sums and products. Not part of WebAssembly 3.0.
    WideArithmetic "wide-arithmetic"
    /// Memories whose pages are one byte long. Not part of WebAssembly 3.0.
    CustomPageSizes "custom-page-sizes"
}

impl Proposal {
    /// The proposal that this one builds on, or else itself.
    #[inline]
    fn base(self) -> Self {
        match self {
            Self::RelaxedSimd => Self::Simd,
            Self::Gc => Self::FunctionReferences,
            _ => self,
        }
    }

    /// Its bit in a set of proposals.
    #[inline]
    pub(crate) fn bit(self) -> u32 {
        1 << self as u32
    }

    /// The set of proposals that must be on for a module to use this one.
    #[inline]
    pub(crate) fn required_bits(self) -> u32 {
        self.bit() | self.base().bit()
    }
}

impl fmt::Display for Proposal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The proposals that a module may use. The default is all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features {
    disabled: u32,
}

impl Features {
    /// Switches a proposal on or off.
    pub fn set(&mut self, proposal: Proposal, enable: bool) {
        let bit = proposal.bit();
        self.disabled = if enable { self.disabled & !bit } else { self.disabled | bit };
    }

    #[inline]
    fn is_enabled(self, proposal: Proposal) -> bool {
        self.disabled & proposal.bit() == 0
    }

    #[inline]
    pub(crate) fn first_missing(self, proposal: Proposal) -> Option<Proposal> {
        [proposal, proposal.base()].into_iter().find(|&needed| !self.is_enabled(needed))
    }
}
