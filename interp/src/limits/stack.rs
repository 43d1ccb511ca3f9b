//! The limit on a guest's call stack.
//!
//! Both engines keep the frames of guest calls in vectors, and not on the native stack. Without a
//! limit, a guest that recurses for ever would take all of the host's memory. With it, the guest
//! traps. `Config::max_call_depth` and `Config::max_stack_size` set the limit.

/// How much call stack a guest may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct StackLimit {
    /// The most calls that may be in progress.
    pub(crate) frames: usize,
    /// The most 8-byte slots that their locals and operands may take.
    pub(crate) slots: usize,
}

impl StackLimit {
    /// Returns what is left of this limit when `frames` frames and `slots` slots are in use. A
    /// host function that calls back into a guest gets only this remainder.
    #[inline]
    pub(crate) fn minus(self, frames: usize, slots: usize) -> Self {
        Self { frames: self.frames.saturating_sub(frames), slots: self.slots.saturating_sub(slots) }
    }
}
