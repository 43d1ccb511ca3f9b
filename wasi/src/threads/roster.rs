//! [`Roster`]: which of a guest's spawned threads exist. It hands out their ids, and enforces the
//! limit on their number.

use std::collections::BTreeSet;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::resource::lock;
use crate::system::CallResult;
use crate::system::usage::Usage;
use crate::system::wait::Waiter;

/// The highest id. The proposal keeps 0 and the top three bits for the guest's own use.
const MAX_ID: u32 = (1 << 29) - 1;

/// How long a spawn at the limit waits for a thread to end.
///
/// A guest's `join` returns as soon as the thread has announced its end, which is a moment before
/// that thread leaves the roster. Without this wait, a spawn just after a join would fail at random.
const GRACE: Duration = Duration::from_millis(100);

pub(super) struct Roster {
    state: Mutex<State>,
    has_shrunk: Condvar,
    usage: Arc<Usage>,
    /// Whether a thread can end while another is in a spawn. If they take turns, the spawn has to
    /// be suspended for that.
    is_parallel: bool,
}

#[derive(Default)]
struct State {
    /// The ids of the spawned threads. The main thread is not among them.
    ids: BTreeSet<u32>,
    last_id: u32,
    /// Whether a spawn has waited in vain since a thread last ended. Further spawns then fail at
    /// once, so that a guest which keeps trying is not slowed down.
    has_waited: bool,
}

/// A thread's entry in the roster. Dropping it takes the thread off, even after a panic.
pub(super) struct Member {
    pub(super) id: u32,
    roster: Arc<Roster>,
}

impl Roster {
    pub(super) fn new(usage: Arc<Usage>, is_parallel: bool) -> Self {
        usage.note_main_thread();
        Self { state: Mutex::default(), has_shrunk: Condvar::new(), usage, is_parallel }
    }

    /// Adds a thread. Fails if the budget of threads is used up. `waiter` is that of the spawner.
    pub(super) fn enroll(self: &Arc<Self>, waiter: &mut Waiter) -> CallResult<Member> {
        // The main thread and the new one count too.
        let charge = |state: &State| self.usage.charge_threads(state.ids.len() as u64 + 2);
        let mut state = lock(&self.state);
        if !state.has_waited && !state.ids.is_empty() && charge(&state).is_err() {
            if self.is_parallel {
                let waited =
                    self.has_shrunk.wait_timeout_while(state, GRACE, |it| charge(it).is_err());
                (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
            } else {
                waiter.put_off(GRACE.as_nanos() as u64)?;
            }
            state.has_waited = charge(&state).is_err();
        }
        charge(&state)?;
        // Ids count up, and only after the highest is an old one used again.
        loop {
            let id = state.last_id % MAX_ID + 1;
            state.last_id = id;
            if state.ids.insert(id) {
                return Ok(Member { id, roster: self.clone() });
            }
        }
    }

    /// Blocks until every spawned thread has left.
    pub(super) fn wait_until_empty(&self) {
        drop(self.has_shrunk.wait_while(lock(&self.state), |state| !state.ids.is_empty()));
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        let mut state = lock(&self.roster.state);
        state.ids.remove(&self.id);
        state.has_waited = false;
        self.roster.has_shrunk.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_wrap_around_and_skip_those_in_use() {
        let roster = Arc::new(Roster::new(Arc::default(), false));
        let enroll = || roster.enroll(&mut Waiter::default()).ok().unwrap();
        let [first, second] = [enroll(), enroll()];
        assert_eq!([first.id, second.id], [1, 2]);
        drop(second);
        lock(&roster.state).last_id = MAX_ID - 1;
        assert_eq!([enroll(), enroll(), enroll()].map(|member| member.id), [MAX_ID, 2, 3]);
    }
}
