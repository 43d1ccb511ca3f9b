//! The proposals that the parser implements, and the set of those that a module may use.
//!
//! WebAssembly grows by *proposals*, each of which adds types or instructions. A module does not
//! declare which proposals it uses. The decoder and the validator therefore consult [`Features`]
//! whenever they meet a construct that belongs to a proposal.
//!
//! Inside this crate, a set of proposals is a `u32` with one bit for each [`Proposal`].

use core::fmt;

/// Defines [`Proposal`], with its list and its names, from rows of a variant and a name.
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
    /// Reference types that name a particular function type, or that exclude null.
    FunctionReferences "function-references"
    /// Structs, arrays, `i31`, recursive types, subtyping, casts. Builds on `FunctionReferences`.
    Gc "gc"
    /// Tags, `throw`, `try_table` and `exnref`.
    ExceptionHandling "exception-handling"
    /// Integer `add`, `sub` and `mul` in constant expressions.
    ExtendedConst "extended-const"
    /// More than one memory in a module.
    MultiMemory "multi-memory"
    /// Memories and tables with 64-bit addresses.
    Memory64 "memory64"
    /// 128-bit addition, subtraction and multiplication. Not part of WebAssembly 3.0.
    WideArithmetic "wide-arithmetic"
    /// Memories whose pages are one byte long. Not part of WebAssembly 3.0.
    CustomPageSizes "custom-page-sizes"
    /// Shared memories and atomic instructions. Not part of WebAssembly 3.0.
    Threads "threads"
    /// `try`, `catch`, `catch_all`, `delegate` and `rethrow`. Builds on `ExceptionHandling`.
    LegacyExceptions "legacy-exceptions"
}

impl Proposal {
    /// Returns the proposal that this proposal builds on, or `self` if it builds on no other.
    #[inline]
    fn base(self) -> Self {
        match self {
            Self::RelaxedSimd => Self::Simd,
            Self::Gc => Self::FunctionReferences,
            Self::LegacyExceptions => Self::ExceptionHandling,
            _ => self,
        }
    }

    /// Returns the bit that stands for this proposal in a set of proposals.
    #[inline]
    pub(crate) fn bit(self) -> u32 {
        1 << self as u32
    }

    /// Returns the set that must be enabled before a module can use this proposal: the proposal
    /// itself, and the proposal that it builds on.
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

/// The proposals that a module may use. The default enables all of them.
///
/// ```
/// use interp_parser::{Features, Module, Proposal};
///
/// let bytes = wat::parse_str("(module (func (local v128)))")?;
/// let mut features = Features::default();
/// assert!(Module::new(&bytes, features).is_ok());
///
/// features.set(Proposal::Simd, false);
/// let error = Module::new(&bytes, features).unwrap_err();
/// assert_eq!(error.proposal(), Some(Proposal::Simd));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Features {
    disabled: u32,
}

impl Features {
    /// Switches a proposal on or off. While a proposal is off, modules cannot use the proposals
    /// that build on it either.
    pub fn set(&mut self, proposal: Proposal, enable: bool) {
        let bit = proposal.bit();
        self.disabled = if enable { self.disabled & !bit } else { self.disabled | bit };
    }

    #[inline]
    fn is_enabled(self, proposal: Proposal) -> bool {
        self.disabled & proposal.bit() == 0
    }

    /// Returns the disabled proposal that keeps a module from using `proposal`, if there is one.
    /// That is either `proposal` itself or the proposal that it builds on.
    #[inline]
    pub(crate) fn first_missing(self, proposal: Proposal) -> Option<Proposal> {
        [proposal, proposal.base()].into_iter().find(|&needed| !self.is_enabled(needed))
    }
}
