//! The types that pass between a fiber and the engine that runs it.
//!
//! A *fiber* is one call from the host into a guest, with a call stack of its own. An engine runs
//! the fiber until the guest returns or needs the host, and answers with a [`Next`]. Arguments and
//! results travel through the [`FiberState`].

use interp_parser::FuncIdx;

use crate::limits::StackLimit;
use crate::values::{FuncAddr, InstanceAddr, MemAddr, ObjectAddr, ValueStack};

/// The part of a fiber that is the same on both engines.
#[derive(Default)]
pub(crate) struct FiberState {
    /// Carries arguments and results between the host and the engine. The reference engine also
    /// keeps its locals and operands here.
    pub(crate) values: ValueStack,
    /// How much call stack the fiber may use.
    pub(crate) stack_limit: StackLimit,
    /// After [`Next::HostCall`], the instance whose code makes the call. It is `None` if the host
    /// called a host function directly, with no guest in between.
    pub(crate) caller: Option<InstanceAddr>,
}

// ANCHOR: next
/// The next step of a fiber. The loop in `api/call` takes the first two to start an engine, and an
/// engine returns one of the others.
///
/// It fits a register. A larger type would be written in parts and copied whole, which stalls the
/// processor on each call of the host.
#[derive(Clone, Copy, Default)]
pub(crate) enum Next {
    /// Let the engine call this function. The arguments are on the fiber's value stack.
    Call(FuncAddr),
    /// Let the engine go on where it stopped.
    Continue,
    /// Call this host function, which replaces its arguments on the value stack with its results.
    HostCall(FuncAddr),
    /// Find the clause that catches this exception. No frame has been unwound yet, so that an
    /// uncaught exception has a backtrace.
    Throw(ObjectAddr),
    /// Wait for another thread, at an address of this shared memory. The address, the expected
    /// value and the timeout are on the value stack, and the outcome replaces them.
    #[cfg_attr(not(feature = "std"), expect(dead_code, reason = "no memory is shared"))]
    Wait(MemAddr),
    /// The call is done, and its results are on the value stack.
    #[default]
    Return,
}
// ANCHOR_END: next

/// The instruction at which one call in progress stands. A backtrace is made from these.
pub(crate) struct FramePosition {
    pub(crate) instance: InstanceAddr,
    /// The function's index in the module of `instance`.
    pub(crate) func: FuncIdx,
    /// Where the instruction starts in the binary module.
    pub(crate) offset: usize,
}
