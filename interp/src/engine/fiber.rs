//! Fibers: the calls from the host into a guest that are in progress, each with its own call stack.
//!
//! A fiber is not an OS thread. It is the state of an engine (frames, locals and operands) kept on
//! the heap. [`Fibers::run`] lets the engine work on a fiber until the guest returns or needs the
//! host, and then returns to the loop in `api/call` with a [`Next`] that says which. So the engine
//! is off the native stack while a host function runs, and a fiber that cannot go on can be paused
//! and resumed later. (The exception is a *leaf*, a host function that cannot fail and has no
//! access to the store. The fast engine may call one directly.)
//!
//! A host function may call back into a guest. That call gets a new fiber, so it cannot disturb the
//! frames of the outer call:
//!
//! ```text
//! host calls `main`                        active: [main]
//!   `main` calls the import `sort`         active: [main]            (waits for the host)
//!     `sort` calls the export `compare`    active: [main, compare]
//!     `compare` returns                    active: [main]
//! ```
//!
//! A fiber's locals and operands may refer to garbage-collected objects. The [`Roots`]
//! implementations in this file report those references, so that the collector keeps the objects.

#[cfg_attr(not(feature = "components"), path = "fiber/no_chain.rs")]
mod chain;

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::FuncIdx;

use self::chain::Callers;
use super::reference::StepHook;
use super::shared::{FiberState, FramePosition, Next};
use super::{fast, reference};
use crate::module::{Config, EngineKind};
use crate::store::{Marker, RawStore, Roots};
use crate::values::{FuncAddr, InstanceAddr, ObjectAddr, Ref, Trap, ValueStack};

/// The most fibers that may be active in a store. Each nested fiber was started by a host function
/// that is still running, and so takes native stack.
const MAX_NESTING: usize = 64;

/// One call from the host. Each engine keeps its frames in a *machine* of its own type. A store
/// uses only one engine, so the other machine stays empty.
#[derive(Default)]
struct Fiber {
    /// The values that pass between the host and the engine, and the fiber's stack limit.
    state: FiberState,
    /// While the fiber is paused, the step that it will try again when it is resumed.
    retry: Next,
    reference: reference::Machine,
    fast: fast::Machine,
    /// The fibers that wait for this one. Only a call between components has any.
    callers: Callers,
}

impl Roots for Fiber {
    fn trace(&self, store: &RawStore, marker: &mut Marker) {
        // The reference machine is left out, because it keeps all its values in `state.values`.
        (&self.state.values, &self.fast).trace(store, marker);
        self.callers.trace(store, marker);
        // A fiber that ran out of fuel while it searched for a catch clause still needs its
        // exception.
        if let Next::Throw(exception) = self.retry {
            marker.mark(Ref::object(exception));
        }
    }
}

/// The claim that the embedder (the program that uses this crate) has on a paused fiber. The `Arc`
/// holds no data: its address identifies the fiber, and its count shows whether the embedder has
/// dropped the token, which abandons the fiber.
pub(crate) type PauseToken = Arc<()>;

/// A fiber that was put aside, with the token that identifies it.
struct PausedFiber {
    token: PauseToken,
    fiber: Box<Fiber>,
}

impl PausedFiber {
    /// Whether the embedder still holds its clone of the token.
    fn can_be_resumed(&self) -> bool {
        Arc::strong_count(&self.token) > 1
    }
}

/// All the fibers of one store.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "a fiber is large, and changes lists on each call")]
pub(crate) struct Fibers {
    /// The calls in progress, outermost first. Only the last one, the *innermost*, can run.
    active: Vec<Box<Fiber>>,
    /// The calls that wait to be resumed, in no particular order.
    paused: Vec<PausedFiber>,
    /// Finished fibers. A new call reuses one, so that it need not allocate its stacks.
    idle: Vec<Box<Fiber>>,
}

impl Fibers {
    /// Starts a fiber for a new call from the host. It becomes the innermost.
    #[inline(always)]
    pub(crate) fn begin(&mut self, config: &Config) -> Result<(), Trap> {
        let fiber = self.idle.pop().unwrap_or_default();
        self.activate(fiber, config)
    }

    /// Makes `fiber` the innermost. Traps if too many fibers are active already.
    #[inline(always)]
    fn activate(&mut self, mut fiber: Box<Fiber>, config: &Config) -> Result<(), Trap> {
        if self.active.len() == MAX_NESTING {
            return Err(Trap::CallStackExhausted);
        }
        // The active fibers share one limit, so this one gets what the others have left.
        fiber.state.stack_limit = match (self.active.last(), config.kind) {
            (None, _) => config.stack_limit,
            (Some(outer), EngineKind::Fast) => outer.fast.stack_left(&outer.state),
            (Some(outer), EngineKind::Reference) => outer.reference.stack_left(&outer.state),
        };
        self.active.push(fiber);
        Ok(())
    }

    /// Ends the innermost fiber, and keeps its allocations for a later call.
    #[inline]
    pub(crate) fn end(&mut self) {
        let mut fiber = self.active.pop().expect("a call is in progress");
        fiber.state.values.0.clear();
        fiber.retry = Next::Return;
        fiber.reference.reset();
        fiber.fast.reset();
        self.idle.push(fiber);
    }

    /// Runs the innermost fiber until the guest returns, throws or calls the host.
    ///
    /// The fiber starts by calling `callee`. Without a callee, it goes on where it stopped. If fuel
    /// runs out or an interrupt comes, this returns the trap and leaves the fiber ready to go on.
    /// Only the reference engine calls `hook`, which it does around each instruction.
    #[inline(always)]
    pub(crate) fn run(
        &mut self,
        store: &mut RawStore,
        callee: Option<FuncAddr>,
        hook: Option<&mut dyn StepHook>,
    ) -> Result<Next, Trap> {
        let (fiber, outer) = self.active.split_last_mut().expect("a call is in progress");
        let Fiber { state, reference, fast, callers, .. } = &mut **fiber;
        let others = &WaitingFibers { active: outer, paused: &self.paused };
        #[cfg(feature = "components")]
        let others = &(others, &*callers);
        // The engine sets the caller once guest code has run. If `callee` is itself a host
        // function, there is none.
        state.caller = None;
        match store.engine.0.kind {
            EngineKind::Fast => fast.run(store, state, others, callee),
            EngineKind::Reference => {
                callers.shown_to(hook, |hook| reference.run(store, state, others, callee, hook))
            }
        }
    }

    /// Unwinds the innermost fiber to the clause that catches `exception`. Returns `false`, with
    /// the frames as they were, if no clause does.
    pub(crate) fn catch(
        &mut self,
        store: &mut RawStore,
        exception: ObjectAddr,
    ) -> Result<bool, Trap> {
        let Fiber { state, reference, fast, .. } = self.innermost_mut();
        match store.engine.0.kind {
            EngineKind::Fast => fast.catch(store, &mut state.values, exception),
            EngineKind::Reference => reference.catch(store, &mut state.values, exception),
        }
    }

    /// Records the step at which the innermost fiber failed, in case it is paused and resumed.
    pub(crate) fn set_retry(&mut self, step: Next) {
        self.innermost_mut().retry = step;
    }

    /// Puts the innermost fiber aside. Returns its token and the step that it will try again.
    pub(crate) fn pause(&mut self) -> (PauseToken, Next) {
        self.free_abandoned();
        let fiber = self.active.pop().expect("a call is in progress");
        let token = PauseToken::default();
        let retry = fiber.retry;
        self.paused.push(PausedFiber { token: token.clone(), fiber });
        (token, retry)
    }

    /// Makes a paused fiber the innermost again, and returns the step to try again. Returns `None`
    /// if the token belongs to another store. If too many fibers are active, the result is a trap,
    /// and the fiber is dropped.
    pub(crate) fn resume(
        &mut self,
        token: &PauseToken,
        config: &Config,
    ) -> Option<Result<Next, Trap>> {
        let index = self.paused.iter().position(|paused| Arc::ptr_eq(&paused.token, token))?;
        let mut fiber = self.paused.swap_remove(index).fiber;
        let retry = core::mem::take(&mut fiber.retry);
        Some(self.activate(fiber, config).map(|()| retry))
    }

    /// Frees the paused fibers whose tokens the embedder has dropped.
    pub(crate) fn free_abandoned(&mut self) {
        self.paused.retain(PausedFiber::can_be_resumed);
    }

    /// How many fibers are active.
    #[inline]
    pub(crate) fn nesting(&self) -> usize {
        self.active.len()
    }

    /// The values of the innermost fiber, through which arguments and results pass.
    #[inline]
    pub(crate) fn values(&mut self) -> &mut ValueStack {
        &mut self.innermost_mut().state.values
    }

    /// Returns the instance that made the host call for which the innermost fiber waits. It is
    /// `None` if the embedder called the host function directly.
    #[inline]
    pub(crate) fn caller(&self) -> Option<InstanceAddr> {
        self.innermost().state.caller
    }

    /// The guest functions in progress on all active fibers, outermost first.
    pub(crate) fn funcs(&self) -> impl DoubleEndedIterator<Item = (InstanceAddr, FuncIdx)> {
        let fibers = self.active.iter().map(|fiber| &**fiber);
        #[cfg(feature = "components")]
        let fibers = fibers.flat_map(|fiber| fiber.callers.iter().chain([fiber]));
        fibers.flat_map(|fiber| fiber.fast.funcs().chain(fiber.reference.funcs()))
    }

    /// Returns the current instruction of each frame on the innermost fiber, innermost first.
    ///
    /// The iterator's `size_hint` must be exact, because a backtrace takes its depth from that.
    pub(crate) fn positions(&self, store: &RawStore) -> impl Iterator<Item = FramePosition> {
        let Fiber { reference, fast, .. } = self.innermost();
        fast.positions(store).chain(reference.positions(store))
    }

    /// Describes the innermost fiber to an observer while the engine is not running. Returns `None`
    /// if the reference engine has no frame on it.
    #[cfg(any(feature = "std", feature = "components"))]
    pub(crate) fn snapshot<'a>(&'a self, store: &'a RawStore) -> Option<reference::Snapshot<'a>> {
        let Fiber { state, reference, .. } = self.innermost();
        reference.snapshot(store, &state.values)
    }

    #[inline]
    fn innermost(&self) -> &Fiber {
        self.active.last().expect("a call is in progress")
    }

    #[inline]
    fn innermost_mut(&mut self) -> &mut Fiber {
        self.active.last_mut().expect("a call is in progress")
    }
}

/// While the host runs, every fiber waits.
impl Roots for Fibers {
    fn trace(&self, store: &RawStore, marker: &mut Marker) {
        WaitingFibers { active: &self.active, paused: &self.paused }.trace(store, marker);
    }
}

/// The fibers that are not running. The garbage collector must keep the objects that they hold.
struct WaitingFibers<'a> {
    active: &'a [Box<Fiber>],
    paused: &'a [PausedFiber],
}

impl Roots for WaitingFibers<'_> {
    fn trace(&self, store: &RawStore, marker: &mut Marker) {
        // An abandoned fiber will never run again, so it keeps nothing alive.
        let paused = self.paused.iter().filter(|paused| paused.can_be_resumed());
        for fiber in self.active.iter().chain(paused.map(|paused| &paused.fiber)) {
            fiber.trace(store, marker);
        }
    }
}
