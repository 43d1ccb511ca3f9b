//! Chains of fibers, which carry a call that passes through several components.
//!
//! When one component calls another, the callee gets a fiber of its own, and that fiber takes the
//! caller's fiber along in its [`Callers`]. So the whole chain is one entry of `Fibers::active`. It
//! is paused and resumed as one, shares one stack limit, and takes no native stack:
//!
//! ```text
//! host calls `main`                    active: [main]
//!   `main` calls `greet`, in a
//!   second component                   active: [greet, with the callers [main]]
//!   `greet` returns                    active: [main]
//! ```

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem;

use super::{Fiber, Fibers, MAX_NESTING};
use crate::engine::reference::{Frame, OuterCalls, Snapshot, StepHook};
use crate::engine::shared::FramePosition;
use crate::limits::StackLimit;
use crate::module::{Config, EngineKind};
use crate::store::{Marker, RawStore, Roots};
use crate::values::{Trap, ValueStack};

/// The fibers that wait for a fiber, and belong to the same call from the host.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "a fiber is large, and changes lists on each call")]
pub(super) struct Callers {
    /// Outermost first. Their own `Callers` are empty.
    fibers: Vec<Box<Fiber>>,
    /// The part of the stack limit that they use.
    used: StackLimit,
    /// The slots that their stacks have allocated, in use or not.
    allocated: usize,
}

impl Callers {
    /// Returns the fibers, outermost first.
    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = &Fiber> {
        self.fibers.iter().map(|fiber| &**fiber)
    }

    /// Calls `run` with a hook that adds these callers to each snapshot for `hook`.
    pub(super) fn shown_to<R>(
        &self,
        hook: Option<&mut dyn StepHook>,
        run: impl FnOnce(Option<&mut dyn StepHook>) -> R,
    ) -> R {
        match hook {
            Some(hook) => run(Some(&mut HookWithCallers { hook, callers: self })),
            None => run(None),
        }
    }
}

impl Roots for Callers {
    fn trace(&self, store: &RawStore, marker: &mut Marker) {
        self.iter().for_each(|fiber| fiber.trace(store, marker));
    }
}

impl OuterCalls for Callers {
    fn depth(&self) -> usize {
        // Each fiber is charged one frame more than it has.
        self.used.frames - self.fibers.len()
    }

    fn nth_fiber(&self, outwards: usize) -> Option<(&[Frame], &ValueStack)> {
        let fiber = self.fibers.iter().nth_back(outwards)?;
        Some((fiber.reference.frames(), &fiber.state.values))
    }
}

struct HookWithCallers<'a> {
    hook: &'a mut dyn StepHook,
    callers: &'a Callers,
}

impl StepHook for HookWithCallers<'_> {
    fn before(&mut self, snapshot: Snapshot<'_>) -> bool {
        self.hook.before(Snapshot { outer: Some(self.callers), ..snapshot })
    }

    fn after(&mut self, snapshot: Snapshot<'_>, trap: Option<Trap>) {
        self.hook.after(Snapshot { outer: Some(self.callers), ..snapshot }, trap);
    }
}

impl Fiber {
    /// Returns the part of the stack limit that this fiber uses, and the slots that it has
    /// allocated. It counts one frame for itself, because a tail call may have left it none.
    fn usage(&self, kind: EngineKind) -> (StackLimit, usize) {
        let ((frames, slots), allocated) = match kind {
            EngineKind::Fast => self.fast.usage(),
            EngineKind::Reference => self.reference.usage(&self.state),
        };
        (StackLimit { frames: frames + 1, slots }, allocated)
    }
}

impl Fibers {
    /// Starts a fiber that the innermost one waits for. It takes that fiber's place in `active`.
    pub(crate) fn push_callee(&mut self, config: &Config) -> Result<(), Trap> {
        let caller = self.active.last_mut().expect("a call is in progress");
        let (used, allocated) = caller.usage(config.kind);
        // A stack never shrinks, so each fiber of a long chain could grow to the limit before it
        // makes its call. A chain may hold only as much as the deepest nesting of host calls does.
        let allocated = caller.callers.allocated + allocated;
        let is_too_large = allocated / MAX_NESTING > config.stack_limit.slots;
        if used.frames > caller.state.stack_limit.frames || is_too_large {
            return Err(Trap::CallStackExhausted);
        }
        let mut callee = self.idle.pop().unwrap_or_default();
        callee.state.stack_limit = caller.state.stack_limit.minus(used.frames, used.slots);
        // The caller gets the callee's empty list, whose allocation is then kept.
        mem::swap(&mut callee.callers, &mut caller.callers);
        let waiting = mem::replace(caller, callee);
        let callers = &mut caller.callers;
        callers.used.frames += used.frames;
        callers.used.slots += used.slots;
        callers.allocated = allocated;
        callers.fibers.push(waiting);
        Ok(())
    }

    /// Ends the fiber that [`Fibers::push_callee`] has started last, so that its caller is the
    /// innermost again. Returns `false` if the innermost fiber has no caller.
    pub(crate) fn pop_callee(&mut self, config: &Config) -> bool {
        let callee = self.innermost_mut();
        let Some(mut caller) = callee.callers.fibers.pop() else { return false };
        let (used, allocated) = caller.usage(config.kind);
        mem::swap(&mut callee.callers, &mut caller.callers);
        caller.callers.used = caller.callers.used.minus(used.frames, used.slots);
        caller.callers.allocated -= allocated;
        self.end();
        // The stacks of idle fibers count against no limit, so only a few are kept.
        self.idle.truncate(MAX_NESTING);
        self.active.push(caller);
        true
    }

    /// Takes what its callers use off the stack limit of a fiber that has just been resumed.
    pub(crate) fn charge_for_callers(&mut self) {
        let Fiber { state, callers, .. } = self.innermost_mut();
        state.stack_limit = state.stack_limit.minus(callers.used.frames, callers.used.slots);
    }

    /// Works like [`Fibers::snapshot`], but includes the innermost fiber's callers.
    pub(crate) fn chain_snapshot<'a>(&'a self, store: &'a RawStore) -> Option<Snapshot<'a>> {
        Some(Snapshot { outer: Some(&self.innermost().callers), ..self.snapshot(store)? })
    }

    /// Returns the number of frames in the innermost fiber's callers, and the current instruction of
    /// each, innermost first.
    pub(crate) fn caller_positions(
        &self,
        store: &RawStore,
    ) -> (usize, impl Iterator<Item = FramePosition>) {
        let callers = &self.innermost().callers;
        let fibers = callers.iter().rev();
        let positions =
            fibers.flat_map(|it| it.fast.positions(store).chain(it.reference.positions(store)));
        (callers.depth(), positions)
    }
}
