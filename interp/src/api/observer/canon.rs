//! Tells an observer what the canonical ABI does between the instructions of components.
//!
//! When a component calls another, the runtime copies the arguments and the result. No instruction
//! does that work, so the observer gets a [`CanonEvent`] for each part of it. For a call of
//! `greet: func(name: string) -> u32`:
//!
//! ```text
//! before(call $greet)
//!     Loaded a string
//!     Call greet("Ada")
//!     Realloc of 3 bytes,   and then the instructions of the callee's `realloc`
//!     Stored a string,      and then the instructions of the callee
//!     Return 3
//!     PostReturn,           and then its instructions, if the callee has one
//! after(call $greet)
//! ```

use core::fmt::Display;
use core::ops::Range;

/// A step of a call between two components, or between a component and the host.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum CanonEvent<'a> {
    /// A part of the arguments, or of the result, has been read from its sender's memory.
    Loaded(MemoryBlock<'a>),
    /// The arguments have been lifted out of the caller, and the callee is about to get them.
    #[non_exhaustive]
    Call {
        /// The name under which the caller knows the function.
        name: &'a str,
        /// The arguments in WAVE, with their parentheses.
        args: &'a dyn Display,
        /// Whether the callee is a host function.
        is_host: bool,
    },
    /// The `realloc` of the component that receives a value is about to be called.
    #[non_exhaustive]
    Realloc {
        /// The kind of value that needs the room, as in [`MemoryBlock::what`].
        what: &'static str,
        /// The block to resize, or 0 for a new one.
        old_pointer: u32,
        /// The size of that block in bytes.
        old_size: u32,
        /// The number of which the block's address must be a multiple.
        alignment: u32,
        /// The size that is wanted, in bytes.
        new_size: u32,
    },
    /// A value has been written to the block that `realloc` gave, or a result to the room that the
    /// caller has provided for it.
    Stored(MemoryBlock<'a>),
    /// The result has been lifted out of the callee, and the caller is about to get it.
    #[non_exhaustive]
    Return {
        /// The name that the `Call` had.
        name: &'a str,
        /// The result in WAVE, if the function has one.
        result: Option<&'a dyn Display>,
    },
    /// The caller has its result, and the callee's `post-return` is about to be called.
    #[non_exhaustive]
    PostReturn {
        /// The name that the `Call` had.
        name: &'a str,
    },
    /// A component has broken a rule of the canonical ABI, which ends the call with a trap. If core
    /// code has made that call, [`Observer::trapped`](crate::Observer::trapped) follows for it.
    #[non_exhaustive]
    Trap {
        /// Says which rule is broken.
        message: &'a dyn Display,
    },
}

/// The place of a value in a component's memory.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct MemoryBlock<'a> {
    /// The kind of value, such as `"a string in UTF-8"` or `"a list"`.
    pub what: &'static str,
    /// The addresses of the value's bytes.
    pub range: &'a Range<usize>,
    /// All of the memory.
    pub memory: &'a [u8],
    /// The memory's number, as [`InstanceView::memory_id`](crate::InstanceView::memory_id) has it.
    pub memory_id: u32,
}
