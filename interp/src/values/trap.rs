//! Traps: the ways in which an instruction can stop a guest.

/// Why a guest was stopped. Spec: Execution > Runtime Structure, `syntax-trap`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Trap {
    /// The guest ran `unreachable`.
    #[error("unreachable")]
    Unreachable,
    /// A division or a remainder by zero.
    #[error("integer divide by zero")]
    IntegerDivideByZero,
    /// A quotient or a truncated float does not fit its type.
    #[error("integer overflow")]
    IntegerOverflow,
    /// A NaN was truncated.
    #[error("invalid conversion to integer")]
    InvalidConversionToInteger,
    /// An access past the end of a memory or a data segment.
    #[error("out of bounds memory access")]
    MemoryOutOfBounds,
    /// An access past the end of a table or an element segment.
    #[error("out of bounds table access")]
    TableOutOfBounds,
    /// An indirect call past the end of its table.
    #[error("undefined element")]
    UndefinedElement,
    /// An indirect call of a null element.
    #[error("uninitialized element")]
    UninitializedElement,
    /// An indirect call of a function that has another type.
    #[error("indirect call type mismatch")]
    IndirectCallTypeMismatch,
    /// `ref.as_non_null` of null.
    #[error("null reference")]
    NullReference,
    /// `call_ref` of null.
    #[error("null function reference")]
    NullFunctionReference,
    /// An access to a struct that is null.
    #[error("null structure reference")]
    NullStructReference,
    /// An access to an array that is null.
    #[error("null array reference")]
    NullArrayReference,
    /// `i31.get` of null.
    #[error("null i31 reference")]
    NullI31Reference,
    /// `throw_ref` of null.
    #[error("null exception reference")]
    NullExceptionReference,
    /// `ref.cast` of a reference that has another type.
    #[error("cast failure")]
    CastFailure,
    /// An access past the end of an array.
    #[error("out of bounds array access")]
    ArrayOutOfBounds,
    /// There is no room for a new struct, array or exception.
    #[error("out of memory")]
    OutOfMemory,
    /// Calls are nested too deeply.
    #[error("call stack exhausted")]
    CallStackExhausted,
    /// The store has too little fuel to go on.
    #[error("out of fuel")]
    OutOfFuel,
    /// Another thread used the store's [`InterruptHandle`](crate::InterruptHandle).
    #[error("interrupted")]
    Interrupted,
}

impl Trap {
    /// Whether it says nothing against the guest, which could go on.
    pub(crate) fn is_resumable(self) -> bool {
        matches!(self, Self::OutOfFuel | Self::Interrupted)
    }
}
