//! The hook through which the reference engine shows each instruction to an observer.
//!
//! The public `Observer` is generic over the embedder's data, and the engine must not be. So the
//! API wraps an observer and its data in a [`StepHook`], and wraps each [`Snapshot`] in a view.

use core::ops::ControlFlow::Break;

use interp_parser::Operator;

use super::Frame;
use super::step::{Activation, Transfer};
use crate::store::RawStore;
use crate::values::{Trap, ValueStack};

/// Is called before and after each instruction.
pub(crate) trait StepHook {
    /// Returns whether the guest may go on.
    fn before(&mut self, snapshot: Snapshot<'_>) -> bool;
    /// `trap` is the trap that the instruction ended in, if any.
    fn after(&mut self, snapshot: Snapshot<'_>, trap: Option<Trap>);
}

/// The state of the engine between two instructions.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a> {
    pub(crate) store: &'a RawStore,
    /// The locals and operands of all the frames.
    pub(crate) stack: &'a ValueStack,
    /// The frames that wait for a call to return, outermost first.
    pub(crate) callers: &'a [Frame],
    /// The running frame. As in the callers, its `pc` is one past its current instruction.
    pub(crate) running: Frame,
}

impl Activation<'_> {
    /// The same, showing each instruction to an observer.
    #[inline(never)]
    pub(super) fn run_observed(
        &mut self,
        callers: &[Frame],
        hook: &mut dyn StepHook,
    ) -> Result<Transfer, Trap> {
        if core::mem::take(&mut self.frame.awaits_after_hook) {
            hook.after(self.snapshot(callers, self.frame.pc - 1), None);
        }
        while let pc = self.frame.pc
            && let Some(instr) = self.code.instrs.get(pc)
        {
            if !hook.before(self.snapshot(callers, pc)) {
                return Err(Trap::Interrupted);
            }
            let flow = self.step();
            match (&instr.op, &flow) {
                (_, &Err(trap)) if !trap.is_resumable() => {
                    hook.after(self.snapshot(callers, pc), Some(trap))
                }
                // It could not pay for its length, and has not run.
                (_, Err(_)) if self.unpaid_fuel == 0 => {}
                (Operator::Call(_), _) => self.frame.awaits_after_hook = true,
                (op, _) => {
                    if let Operator::Block(_) = op {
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

    fn snapshot<'v>(&'v self, callers: &'v [Frame], pc: usize) -> Snapshot<'v> {
        let running = Frame { pc: pc + 1, ..self.frame };
        Snapshot { store: self.exec.store, stack: self.exec.stack, callers, running }
    }
}
