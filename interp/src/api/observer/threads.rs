//! Tells an observer what happens to threads that take turns, between their instructions.
//!
//! All threads share one observer, which sees their instructions in the order in which they run.
//! From those alone it could not tell why a thread has stopped, or where that thread will go on. So
//! it also gets a [`ThreadEvent`] whenever a thread begins, pauses or ends:
//!
//! ```text
//! thread 0   before(call $spawn)  Spawned(1)  after(call $spawn)  before(wait)  Paused
//! thread 1   before(notify)  after(notify)  before(end)  after(end)  Ended
//! thread 0   after(wait)
//! ```

use super::MachineView;
use crate::api::Store;
use crate::api::threads::Pause;
use crate::values::Trap;

/// Something that has happened to a thread.
#[derive(Clone, Copy)]
pub enum ThreadEvent<'a> {
    /// The thread exists, and has yet to run.
    Spawned,
    /// The thread lets the others run. The view shows the instruction that the thread waits in, or
    /// else its next one. There is no view if its outermost function has made a tail call to the
    /// host, which leaves no frame.
    Paused(&'a Pause, Option<MachineView<'a>>),
    /// The thread has returned from its entry function.
    Ended,
}

impl<T> Store<T> {
    /// Tells the observer that `thread` has been spawned or has ended.
    pub(in crate::api) fn show_thread_event(&mut self, thread: u32, event: ThreadEvent<'_>) {
        if let Some(observer) = self.observer.as_mut().filter(|_| self.raw.engine.0.take_turns) {
            observer.thread_event(thread, event);
        }
    }

    /// Tells the observer that this store's thread pauses.
    pub(in crate::api) fn show_pause(&mut self, pause: &Pause) {
        let observer = self.observer.as_mut().filter(|_| self.raw.engine.0.take_turns);
        if let (Some(observer), Some(thread)) = (observer, self.raw.thread) {
            let machine = self.fibers.snapshot(&self.raw).map(MachineView);
            observer.thread_event(thread, ThreadEvent::Paused(pause, machine));
        }
    }

    /// Shows a deadlock to the observer, as a trap of the instruction that this thread waits in.
    pub(in crate::api) fn show_deadlock(&mut self) {
        if let Some(observer) = &mut self.observer
            && let Some(snapshot) = self.fibers.snapshot(&self.raw)
        {
            observer.trapped(&mut self.data, &MachineView(snapshot), Trap::Deadlock);
        }
    }
}
