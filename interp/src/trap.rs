//! Traps, and where they happened.

use alloc::vec::Vec;
use core::fmt;

use interp_parser::{ExternIdx, FuncIdx};

use crate::module::Module;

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
    pub(crate) fn is_pause(self) -> bool {
        matches!(self, Self::OutOfFuel | Self::Interrupted)
    }
}

/// The guest's calls that were in progress when it stopped, innermost first.
#[derive(Clone, Debug, Default)]
pub struct Backtrace(pub(crate) Vec<FrameInfo>);

impl Backtrace {
    /// The frames, innermost first.
    pub fn frames(&self) -> &[FrameInfo] {
        &self.0
    }
}

impl fmt::Display for Backtrace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Of a runaway recursion, only the two ends tell anything.
        const END: usize = 20;
        let elided = END..self.0.len().saturating_sub(END);
        for (depth, frame) in self.0.iter().enumerate() {
            if !elided.contains(&depth) {
                writeln!(f, "{depth:>4}: {frame}")?;
            } else if depth == elided.start {
                writeln!(f, "      ... {} more", elided.len())?;
            }
        }
        Ok(())
    }
}

/// One call in a [`Backtrace`].
#[derive(Clone, Debug)]
pub struct FrameInfo {
    pub(crate) module: Module,
    pub(crate) func: FuncIdx,
    pub(crate) offset: usize,
}

impl FrameInfo {
    /// The function's index in its module.
    pub fn func_index(&self) -> u32 {
        self.func.0
    }

    /// The function's name in the name section, or else the name of its export.
    pub fn func_name(&self) -> Option<&str> {
        self.module.name_of(ExternIdx::Func(self.func))
    }

    /// Where the running instruction starts, counted from the start of the binary module.
    pub fn module_offset(&self) -> usize {
        self.offset
    }

    /// Where that instruction came from, if the module has DWARF that says so.
    #[cfg(feature = "symbols")]
    pub fn source_location(&self) -> Option<crate::SourceLocation> {
        let (lines, bytes) = (&self.module.0.lines, self.module.binary());
        lines.get_or_init(|| crate::symbols::Lines::new(bytes).into()).find(bytes, self.offset)
    }
}

/// With the feature `symbols`, the name is demangled, and the source's file and line follow.
impl fmt::Display for FrameInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (func, offset) = (self.func.0, self.offset);
        match self.func_name() {
            Some(name) => {
                #[cfg(feature = "symbols")]
                let name = &crate::demangle(name);
                write!(f, "{} (func {func}) at offset {offset:#x}", Plain(name))?;
            }
            None => write!(f, "func {func} at offset {offset:#x}")?,
        }
        #[cfg(feature = "symbols")]
        if let Some(location) = self.source_location() {
            write!(f, ", {location}")?;
        }
        Ok(())
    }
}

/// Text that a guest chose, which must not be able to steer a terminal.
pub(crate) struct Plain<'a>(pub(crate) &'a str);

impl fmt::Display for Plain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '\'' | '"' => write!(f, "{c}"),
            _ => write!(f, "{}", c.escape_debug()),
        })
    }
}
