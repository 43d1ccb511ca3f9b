//! The interface `wasi:io/poll`, and the loop in which every function of WASI 0.2 waits.
//!
//! A pollable has no state of its own. It names another object, and asks that object each time
//! whether it is ready. A wait goes in the rounds that [`Watch`] describes.
//!
//! A wait has no work to do for other objects. Stdio, files and sockets pass each write straight to
//! the host, and the bodies of HTTP are moved by the thread of an event loop.

use interp::component::{Resource, ResourceTable};

use crate::preview2::table::{Borrow, Call, Own};
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

/// An object with an event that a guest can wait for.
pub(in crate::preview2) trait Subscribe: Send + 'static {
    /// Does the work that needs no waiting, and returns whether the event has happened. If it has
    /// not, `watch` must be told what can change that.
    ///
    /// An object that has failed is ready, and keeps the error for the guest's next operation. An
    /// error from this method is a trap.
    fn is_ready(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool>;
}

/// Asks whether the object at an index is ready. The function knows the object's type, which the
/// table has erased.
type Probe = fn(&mut ResourceTable, u32, &mut WasiCtx, &mut Watch) -> CallResult<bool>;

/// The object behind a `pollable`.
#[derive(Clone, Copy)]
pub(crate) struct Pollable {
    /// The index of the object that is asked.
    target: u32,
    is_ready: Probe,
    /// The target's destructor, if the target exists only for this pollable.
    delete_target: Option<fn(&mut Call<'_>, u32) -> CallResult>,
}

impl Pollable {
    fn of<T: Subscribe>(target: &Resource<T>) -> Self {
        let is_ready: Probe = |table, index, ctx, watch| {
            table.get_mut(&Resource::<T>::new_borrow(index))?.is_ready(ctx, watch)
        };
        Self { target: target.rep(), is_ready, delete_target: None }
    }

    fn is_ready(self, call: &mut Call<'_>) -> CallResult<bool> {
        (self.is_ready)(call.table, self.target, call.ctx, call.watch)
    }
}

/// The method `subscribe` of any resource type. The pollable is a child of the object.
pub(in crate::preview2) fn subscribe<T: Subscribe>(
    call: &mut Call<'_>,
    this: Borrow<T>,
) -> CallResult<Own<Pollable>> {
    call.push_child(Pollable::of(&this), &this)
}

impl Call<'_> {
    /// Returns a pollable for an `event` to which the guest has no other handle, such as a timer.
    pub(in crate::preview2) fn push_pollable<T: Subscribe>(
        &mut self,
        event: T,
    ) -> CallResult<Own<Pollable>> {
        let event = self.push(event)?;
        let delete = |call: &mut Call<'_>, index| call.discard(Own(Resource::<T>::new_own(index)));
        self.push(Pollable { delete_target: Some(delete), ..Pollable::of(&event) })
    }

    /// Blocks until `object` is ready. An interrupt suspends the call.
    pub(in crate::preview2) fn block_on<T: Subscribe>(
        &mut self,
        object: &Resource<T>,
    ) -> CallResult {
        self.rounds(true, &mut |call| Pollable::of(object).is_ready(call)).map(drop)
    }

    /// Returns whether `object` is ready, without blocking.
    pub(in crate::preview2) fn is_ready<T: Subscribe>(
        &mut self,
        object: &Resource<T>,
    ) -> CallResult<bool> {
        self.rounds(false, &mut |call| Pollable::of(object).is_ready(call))
    }

    /// Calls `is_over` in each round, until it says yes or we would have to block and may not.
    /// Returns its last answer.
    pub(in crate::preview2) fn rounds(
        &mut self,
        may_block: bool,
        is_over: &mut dyn FnMut(&mut Self) -> CallResult<bool>,
    ) -> CallResult<bool> {
        self.watch.reset();
        let mut has_polled = false;
        loop {
            let is_over = is_over(self)?;
            let must_block = may_block && !is_over;
            // Even a wait that is over polls the host once, so that a timer that is always ready
            // cannot hide a descriptor that is ready too.
            if !must_block && (has_polled || !self.watch.has_descriptors()) {
                return Ok(is_over);
            }
            self.ctx.waiter.wait_for(self.watch, must_block, self.ctx.clocks.as_deref())?;
            has_polled = true;
        }
    }
}

pub(super) fn ready(call: &mut Call<'_>, this: Borrow<Pollable>) -> CallResult<bool> {
    let pollable = *call.table.get(&this)?;
    call.rounds(false, &mut |call| pollable.is_ready(call))
}

pub(super) fn block(call: &mut Call<'_>, this: Borrow<Pollable>) -> CallResult {
    poll(call, vec![this]).map(drop)
}

/// Blocks until a pollable is ready, and returns the positions of all that are.
pub(super) fn poll(call: &mut Call<'_>, pollables: Vec<Borrow<Pollable>>) -> CallResult<Vec<u32>> {
    if pollables.is_empty() {
        return Err(call.trap("needs at least one pollable").into());
    }
    let mut ready = Vec::new();
    call.rounds(true, &mut |call| {
        ready.clear();
        for (position, pollable) in (0..).zip(&pollables) {
            if call.table.get(pollable).copied()?.is_ready(call)? {
                ready.push(position);
            }
        }
        Ok(!ready.is_empty())
    })?;
    Ok(ready)
}

pub(super) fn drop_pollable(call: &mut Call<'_>, this: Own<Pollable>) -> CallResult {
    let Pollable { target, delete_target, .. } = call.delete(this)?;
    delete_target.map_or(Ok(()), |delete| delete(call, target))
}
