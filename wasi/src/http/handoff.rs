//! Passes one value from one thread to another, which waits for it with a `Waker`. A response goes
//! this way: from the event loop to a guest that has sent a request, or from a guest to the server.

use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use crate::resource::lock;

struct Slot<T> {
    value: Option<T>,
    is_closed: bool,
    waker: Option<Waker>,
}

pub(super) struct Sender<T>(Arc<Mutex<Slot<T>>>);
pub(super) struct Receiver<T>(Arc<Mutex<Slot<T>>>);

pub(super) fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let slot = Arc::new(Mutex::new(Slot { value: None, is_closed: false, waker: None }));
    (Sender(slot.clone()), Receiver(slot))
}

impl<T> Sender<T> {
    /// If the receiver has gone, the value is dropped.
    pub(super) fn send(self, value: T) {
        lock(&self.0).value = Some(value);
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        let mut slot = lock(&self.0);
        slot.is_closed = true;
        slot.waker.take().into_iter().for_each(Waker::wake);
    }
}

impl<T> Receiver<T> {
    /// Is ready when the sender has sent its value, or has been dropped without.
    pub(super) fn poll_ready(&self, waker: &Waker) -> Poll<()> {
        let mut slot = lock(&self.0);
        if slot.is_closed {
            return Poll::Ready(());
        }
        slot.waker = Some(waker.clone());
        Poll::Pending
    }

    pub(super) fn take(&self) -> Option<T> {
        lock(&self.0).value.take()
    }
}
