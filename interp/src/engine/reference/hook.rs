//! The hook through which the reference engine shows each instruction to an observer.
//!
//! The public `Observer` is generic over the embedder's data, and the engine must not be. So the
//! API wraps an observer and its data in a [`StepHook`], and wraps each [`Snapshot`] in a view.

use super::Frame;
use crate::store::RawStore;
use crate::values::{Trap, ValueStack};

/// Is called before and after each instruction.
pub(crate) trait StepHook {
    /// Returns whether the guest may go on.
    fn before(&mut self, snapshot: Snapshot<'_>) -> bool;
    /// `trap` is the trap that the instruction ended in, if any.
    fn after(&mut self, snapshot: Snapshot<'_>, trap: Option<Trap>);
}

/// The state of the engine between two instructions.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a> {
    pub(crate) store: &'a RawStore,
    /// The locals and operands of all the frames.
    pub(crate) stack: &'a ValueStack,
    /// The frames that wait for a call to return, outermost first.
    pub(crate) callers: &'a [Frame],
    /// The running frame. As in the callers, its `pc` is one past its current instruction.
    pub(crate) running: Frame,
}
