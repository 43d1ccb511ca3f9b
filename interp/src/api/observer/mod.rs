//! Watching the reference engine, one instruction at a time.

mod views;

pub use self::views::{FrameView, MachineView, ValueView};
use crate::api::{Error, Result};
use crate::engine::reference::{Snapshot, StepHook};
use crate::values::Trap;

// ANCHOR: observer
/// Sees each instruction that the reference engine runs in a store whose data is a `T`.
pub trait Observer<T>: Send + Sync {
    /// Called before an instruction. An error stops the guest, as that of a host function does.
    /// If the call pauses here, this is called again when it is resumed.
    fn before(&mut self, _data: &mut T, _machine: &MachineView<'_>) -> Result<()> {
        Ok(())
    }

    /// Called after an instruction that did not trap. For a call, that is when it has returned.
    fn after(&mut self, _data: &mut T, _machine: &MachineView<'_>) {}

    /// Called instead after one that did. It may have popped some of its operands.
    fn trapped(&mut self, _data: &mut T, _machine: &MachineView<'_>, _trap: Trap) {}
}
// ANCHOR_END: observer

/// An [`Observer`] together with the embedder's data, for the time that the engine runs.
pub(super) struct ObserverHook<'a, T> {
    pub(super) observer: &'a mut dyn Observer<T>,
    pub(super) data: &'a mut T,
    /// The error with which the observer stopped the guest, if it did.
    pub(super) error: Option<Error>,
}

impl<T> StepHook for ObserverHook<'_, T> {
    fn before(&mut self, snapshot: Snapshot<'_>) -> bool {
        self.error = self.observer.before(self.data, &MachineView(snapshot)).err();
        self.error.is_none()
    }

    fn after(&mut self, snapshot: Snapshot<'_>, trap: Option<Trap>) {
        match trap {
            None => self.observer.after(self.data, &MachineView(snapshot)),
            Some(trap) => self.observer.trapped(self.data, &MachineView(snapshot), trap),
        }
    }
}
