//! The limit on a guest's call stack.
//!
//! Both engines keep the frames of guest calls on the heap. Without a limit, a guest that recurses
//! for ever would take all of the host's memory. With it, the guest traps.

/// How much call stack a guest may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct StackLimit {
    /// The most calls that may be in progress.
    pub(crate) frames: usize,
    /// The most 8-byte slots that their locals and operands may take.
    pub(crate) slots: usize,
}

impl StackLimit {
    /// Returns what is left of this limit when `frames` frames and `slots` slots are in use.
    #[inline]
    pub(crate) fn minus(self, frames: usize, slots: usize) -> Self {
        Self { frames: self.frames.saturating_sub(frames), slots: self.slots.saturating_sub(slots) }
    }
}
