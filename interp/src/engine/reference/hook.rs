//! The hook through which the reference engine shows each instruction to an observer.
//!
//! An *observer* is a tracer, a debugger or the like. The public `Observer` trait is generic over
//! the data of the program that embeds us, and the engine must not be. So `api/observer` wraps an
//! observer and that data in a [`StepHook`], and wraps each [`Snapshot`] in a read-only view.
//!
//! With a hook, the engine runs a function through [`Activation::run_observed`] in place of its
//! plain loop. An [`Activation`] is the running function, and its `step` runs one instruction. The
//! hook sees a call end only when the callee has returned:
//!
//! ```text
//! before(call $f)   before(nop)  after(nop)  before(end)  after(end)   after(call $f)
//!                   '------------------- in $f --------------------'
//! ```
//!
//! Threads that take turns use the same loop, even without an observer, because it also counts
//! their *turn points* (see `limits/turn.rs`). A turn ends before the hook sees the instruction.

use core::ops::ControlFlow::Break;

use interp_parser::Instruction::Core;
use interp_parser::{Instruction, Operator};

use super::Frame;
use super::step::{Activation, Transfer};
use crate::limits::turn;
use crate::store::RawStore;
use crate::values::{Trap, ValueStack};

/// Receives the engine's state before and after each instruction.
pub(crate) trait StepHook {
    /// Called before an instruction. Returns whether the guest may go on.
    fn before(&mut self, snapshot: Snapshot<'_>) -> bool;
    /// Called after an instruction, with the trap that the instruction ended in, if any.
    fn after(&mut self, snapshot: Snapshot<'_>, trap: Option<Trap>);
}

/// The hook of a thread that takes turns, and that nobody observes.
impl StepHook for () {
    fn before(&mut self, _: Snapshot<'_>) -> bool {
        true
    }

    fn after(&mut self, _: Snapshot<'_>, _: Option<Trap>) {}
}

/// The state of the engine between two instructions.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a> {
    pub(crate) store: &'a RawStore,
    /// The locals and operands of all the frames.
    pub(crate) stack: &'a ValueStack,
    /// The frames that wait for a call to return, outermost first.
    pub(crate) callers: &'a [Frame],
    /// The running frame. As in the callers, its `pc` is one past the instruction that is shown.
    pub(crate) running: Frame,
    /// The instruction that the running frame goes on with, and for which `stack` is ready.
    pub(crate) next_pc: usize,
    #[cfg(feature = "components")]
    pub(crate) outer: Option<&'a dyn OuterCalls>,
}

/// The calls that wait for a snapshot's outermost frame, in other components. Each component's
/// calls are on a fiber of their own.
#[cfg(feature = "components")]
pub(crate) trait OuterCalls: Sync {
    /// The number of frames on all those fibers.
    fn depth(&self) -> usize;
    /// Returns the frames and the values of one fiber. The nearest has the number 0.
    fn nth_fiber(&self, outwards: usize) -> Option<(&[Frame], &ValueStack)>;
}

#[cfg(any(feature = "std", feature = "components"))]
impl super::Machine {
    /// Describes a machine that has paused, at the call or the wait that it is in, or else at its
    /// next instruction. Returns `None` if it has no frame.
    pub(crate) fn snapshot<'a>(
        &'a self,
        store: &'a RawStore,
        stack: &'a ValueStack,
    ) -> Option<Snapshot<'a>> {
        let (&frame, callers) = self.frames.split_last()?;
        let running = Frame { pc: frame.pc + usize::from(!frame.awaits_after_hook), ..frame };
        Some(Snapshot {
            store,
            stack,
            callers,
            running,
            next_pc: frame.pc,
            #[cfg(feature = "components")]
            outer: None,
        })
    }
}

impl Activation<'_> {
    /// Steps until the function calls, returns, throws or traps, and shows each instruction to
    /// `hook`. `callers` are the frames below the running one.
    #[inline(never)]
    pub(super) fn run_observed(
        &mut self,
        callers: &[Frame],
        hook: &mut dyn StepHook,
    ) -> Result<Transfer, Trap> {
        // If this frame was waiting in a call, that call has now returned.
        if core::mem::take(&mut self.frame.awaits_after_hook) {
            hook.after(self.snapshot(callers, self.frame.pc - 1), None);
        }
        while let pc = self.frame.pc
            && let Some(instr) = self.code.instrs.get(pc)
        {
            self.pass_turn_point(&instr.op)?;
            if !hook.before(self.snapshot(callers, pc)) {
                // The hook keeps the observer's error, which the API reports in place of this trap.
                return Err(Trap::Interrupted);
            }
            let flow = self.step();
            // An instruction that could not pay for its length has moved `pc` back.
            self.frame.is_past_turn_point &= self.frame.pc == pc;
            match (&instr.op, &flow) {
                (_, &Err(trap)) if !trap.is_resumable() => {
                    hook.after(self.snapshot(callers, pc), Some(trap))
                }
                // The trap is resumable: fuel ran out, or an interrupt came. Without unpaid fuel,
                // this is an instruction such as `memory.fill` that could not pay for its length.
                // It has not run, so the hook hears nothing. With unpaid fuel, the instruction is
                // done and only the code after it is unpaid, so the last arm reports it.
                (_, Err(_)) if self.unpaid_fuel == 0 => {}
                // The hook hears of the end of a call or a wait when this frame goes on; see above.
                (Core(Operator::Call(_)), _) | (_, Ok(Break(Transfer::Wait(_)))) => {
                    self.frame.awaits_after_hook = true
                }
                (op, _) => {
                    // `step` skips a whole row of `block`s, but the observer must see each of them.
                    if let Core(Operator::Block(_)) = op {
                        self.frame.pc = pc + 1;
                    }
                    hook.after(self.snapshot(callers, pc), None);
                }
            }
            if let Break(transfer) = flow? {
                return Ok(transfer);
            }
        }
        Ok(Transfer::Return)
    }

    /// Counts `instruction` if it is a turn point, or ends the thread's turn before it.
    fn pass_turn_point(&mut self, instruction: &Instruction) -> Result<(), Trap> {
        if !self.exec.store.engine.0.take_turns || self.frame.is_past_turn_point {
            return Ok(());
        }
        let is_turn_point = match instruction {
            Core(op) => turn::is_turn_point(&self.exec.inst().module.0.syntax, op),
            other => matches!(other, Instruction::Atomic(..)),
        };
        if is_turn_point {
            self.exec.store.fuel.pass_turn_point()?;
            self.frame.is_past_turn_point = true;
        }
        Ok(())
    }

    /// Describes the current state, with the running frame at the instruction with index `pc`.
    fn snapshot<'v>(&'v self, callers: &'v [Frame], pc: usize) -> Snapshot<'v> {
        let running = Frame { pc: pc + 1, ..self.frame };
        Snapshot {
            store: self.exec.store,
            stack: self.exec.stack,
            callers,
            running,
            next_pc: self.frame.pc,
            #[cfg(feature = "components")]
            outer: None,
        }
    }
}
