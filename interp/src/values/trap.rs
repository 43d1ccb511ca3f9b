//! Traps: the run-time errors that stop a guest.
//!
//! An instruction that cannot go on returns a [`Trap`] as the `Err` of its result. The guest cannot
//! catch it: the engine stops, and the API hands the trap to the host inside an `Error`. The
//! messages of the traps that the spec defines use the wording that its test suite expects.

/// The reason why a guest was stopped. Spec: Execution > Runtime Structure, `syntax-trap`.
///
/// [`Error::trap`](crate::Error::trap) returns the trap of a failed call. The store stays usable.
///
/// ```
/// use interp::{Engine, Linker, Module, Store, Trap};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (func (export "div") (param i32 i32) (result i32)
///         (i32.div_s (local.get 0) (local.get 1))))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let div = instance.get_typed_func::<(i32, i32), i32>(&store, "div")?;
///
/// let error = div.call(&mut store, (1, 0)).unwrap_err();
/// assert_eq!(error.trap(), Some(Trap::IntegerDivideByZero));
/// assert_eq!(div.call(&mut store, (6, 3))?, 2);
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Trap {
    /// The guest ran `unreachable`.
    #[error("unreachable")]
    Unreachable,
    /// The divisor of an integer division or remainder was zero.
    #[error("integer divide by zero")]
    IntegerDivideByZero,
    /// A quotient, or a float that was converted to an integer, does not fit the integer type.
    #[error("integer overflow")]
    IntegerOverflow,
    /// The guest tried to convert a NaN to an integer.
    #[error("invalid conversion to integer")]
    InvalidConversionToInteger,
    /// An access reached past the end of a memory, or of a data segment (a module's constant
    /// bytes).
    #[error("out of bounds memory access")]
    MemoryOutOfBounds,
    /// An access reached past the end of a table, or of an element segment (a module's list of
    /// references).
    #[error("out of bounds table access")]
    TableOutOfBounds,
    /// The index of an indirect call was past the end of the table.
    #[error("undefined element")]
    UndefinedElement,
    /// An indirect call found null in the table.
    #[error("uninitialized element")]
    UninitializedElement,
    /// An indirect call found a function that does not have the expected type.
    #[error("indirect call type mismatch")]
    IndirectCallTypeMismatch,
    /// The operand of `ref.as_non_null` was null.
    #[error("null reference")]
    NullReference,
    /// The callee of `call_ref` was null.
    #[error("null function reference")]
    NullFunctionReference,
    /// The guest accessed a struct through a null reference.
    #[error("null structure reference")]
    NullStructReference,
    /// The guest accessed an array through a null reference.
    #[error("null array reference")]
    NullArrayReference,
    /// The operand of `i31.get_s` or `i31.get_u` was null.
    #[error("null i31 reference")]
    NullI31Reference,
    /// The operand of `throw_ref` was null.
    #[error("null exception reference")]
    NullExceptionReference,
    /// The operand of `ref.cast` does not have the target type.
    #[error("cast failure")]
    CastFailure,
    /// An access reached past the end of an array.
    #[error("out of bounds array access")]
    ArrayOutOfBounds,
    /// A new struct, array or exception could not be allocated.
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
    /// The address of an atomic access was not a multiple of the access's size.
    #[error("unaligned atomic")]
    UnalignedAtomic,
    /// The guest ran `memory.atomic.wait` on a memory that is not shared, where no other thread
    /// could wake it.
    #[error("expected shared memory")]
    WaitOnUnsharedMemory,
    /// The guest ran `memory.atomic.wait`, and the engine does not
    /// [allow blocking](crate::Config::allow_blocking).
    #[error("atomic wait is not allowed, because it could block the host")]
    BlockingNotAllowed,
    /// The guest's threads [take turns](crate::Config::take_turns), and all of them wait without a
    /// timeout. [`Error::waiting_threads`](crate::Error::waiting_threads) says where.
    #[error("deadlock: every thread waits for ever")]
    Deadlock,
    /// A component broke a rule of the canonical ABI, as by passing a bad pointer or an unknown
    /// handle. The error's message says which rule.
    #[cfg(feature = "components")]
    #[error("a rule of the canonical ABI is broken")]
    CanonicalAbi,
}

/// The cause of an error whose trap is [`Trap::CanonicalAbi`]. It says which rule is broken.
#[cfg(feature = "components")]
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct BrokenRule(pub(crate) alloc::string::String);

impl Trap {
    /// Returns whether the guest can continue after this trap. Running out of fuel and being
    /// interrupted come from the host's limits, not from an error in the guest.
    pub(crate) fn is_resumable(self) -> bool {
        matches!(self, Self::OutOfFuel | Self::Interrupted)
    }
}
