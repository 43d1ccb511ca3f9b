//! Runs the instructions of one function on the reference engine.
//!
//! `Machine::run` in `mod.rs` makes an [`Activation`] for the innermost frame, and lets it step
//! until the function calls, returns or throws. [`Activation::step`] handles the instructions that
//! need the frame: control flow, calls and locals. It passes all others to the [`Executor`] in
//! `engine/shared`, which the fast engine uses too.
//!
//! The frame's locals lie on the value stack from index `base` on, with the operands above them.
//! Its [`Code`] holds the decoded instructions, and a *label* for each block. A branch names a
//! label, which says where the branch arrives (its *continuation*), how many values it carries
//! along (its *arity*), and how many of the frame's values stay below those (its *height*). For a
//! label of arity 1 and height 2:
//!
//! ```text
//! before the branch   [ $x  100  1  2  3 ]    $x is a local, and 100 was pushed before the block
//! after the branch    [ $x  100  3 ]          and `pc` is the label's continuation
//! ```
//!
//! # Fuel
//!
//! Fuel limits a guest's work, and is paid ahead for each *run* of straight-line code. A new run
//! starts after each branch, taken or not, and after each `loop`, `if`, `else` and `end`. So those
//! instructions go on through [`Activation::start_run`], which pays. They must agree with
//! `ends_run` in `limits/fuel.rs`, by which the prices of the runs were worked out.
//!
//! A *trap* is an error that stops the guest. Running out of fuel and being interrupted are
//! *resumable* traps: they leave the frame in a state from which it can go on.
//!
//! - If a run cannot be paid for, `pc` is at its start, and `unpaid_fuel` holds its price.
//! - An instruction such as `memory.fill` also pays for its length, before it acts. If it cannot
//!   pay, its operands are put back and `pc` is rewound, so that it runs again.

use core::ops::ControlFlow::{self, Break, Continue};

use interp_parser::{Callee, Instruction, LabelIdx, Operator};

use super::{Code, Frame, Instr};
use crate::engine::shared::Executor;
use crate::limits::StackLimit;
use crate::limits::fuel::price_of_locals;
use crate::values::{FuncAddr, MemAddr, ObjectAddr, Operand, Ref, Trap};

/// The reason why a function stops running. `Machine::run` pushes or pops frames accordingly.
pub(super) enum Transfer {
    Call(FuncAddr),
    /// A `return_call`, whose callee replaces the running frame.
    TailCall(FuncAddr),
    Return,
    Throw(ObjectAddr),
    /// A `memory.atomic.wait` on this memory, whose result the function needs in order to go on.
    Wait(MemAddr),
}

/// The running function, with everything that its instructions can reach.
pub(super) struct Activation<'a> {
    /// Holds the store and the value stack.
    pub(super) exec: Executor<'a>,
    pub(super) code: &'a Code,
    /// A copy of the innermost frame. `Machine::run` writes it back when the function stops.
    pub(super) frame: Frame,
    /// The price of the run at `pc` if paying for that run has failed, and otherwise 0.
    pub(super) unpaid_fuel: u32,
}

impl Activation<'_> {
    // ANCHOR: enter
    /// Starts a call whose arguments are on the stack. `depth` is the number of frames, this one
    /// included. Spec: `exec-invoke`.
    #[inline]
    pub(super) fn enter(&mut self, depth: usize, stack_limit: StackLimit) -> Result<(), Trap> {
        let code = self.code;
        let stack = &mut self.exec.stack.0;
        let base = stack.len() - code.params;
        let end = base + code.locals + code.max_height;
        if depth > stack_limit.frames
            || end > stack_limit.slots
            || stack.try_reserve(end - stack.len()).is_err()
        {
            return Err(Trap::CallStackExhausted);
        }
        self.frame.base = base;
        // The locals after the parameters start as zero or null.
        for &(group_end, zero) in &code.local_groups {
            stack.resize(base + group_end, zero);
        }
        self.pay(price_of_locals(code.locals) + code.instrs[0].run_cost)
    }
    // ANCHOR_END: enter

    /// Pays for the run that starts at `pc`. If that fails, records the price, so that it is paid
    /// when the call is resumed.
    #[inline(always)]
    pub(super) fn pay(&mut self, cost: u32) -> Result<(), Trap> {
        self.exec.store.fuel.charge(cost.into()).inspect_err(|_| self.unpaid_fuel = cost)
    }

    /// Moves `pc` back to the current instruction if that could not pay for its length, so that it
    /// runs again when the call is resumed. Returns `outcome` unchanged.
    #[inline(always)]
    fn rewind_if_resumable<R>(&mut self, outcome: Result<R, Trap>) -> Result<R, Trap> {
        outcome.inspect_err(|trap| self.frame.pc -= usize::from(trap.is_resumable()))
    }

    /// Steps until the function calls, returns, throws or traps.
    #[inline(always)]
    pub(super) fn run(&mut self) -> Result<Transfer, Trap> {
        loop {
            if let Break(transfer) = self.step()? {
                return Ok(transfer);
            }
        }
    }

    // ANCHOR: step
    /// Runs the instruction at `pc`. Stepping past the body's last `end` returns from the function.
    #[inline(always)]
    pub(super) fn step(&mut self) -> Result<ControlFlow<Transfer>, Trap> {
        let Frame { pc, base, .. } = self.frame;
        let stack = &mut *self.exec.stack;
        let Some(instr) = self.code.instrs.get(pc) else { return Ok(Break(Transfer::Return)) };
        self.frame.pc += 1;
        let Instruction::Core(op) = &instr.op else { return self.step_beyond_core(instr) };
        match *op {
            Operator::Unreachable => return Err(Trap::Unreachable),
            Operator::Nop | Operator::TryTable(..) => {}
            Operator::Loop(_) | Operator::End => self.start_run(pc + 1)?,
            // Entering a block does nothing, and a C `switch` enters hundreds in a row.
            Operator::Block(_) => self.frame.pc = instr.skip_to,
            Operator::If(_) => match stack.pop::<u32>() {
                0 => self.start_run(instr.skip_to)?,
                _ => self.start_run(pc + 1)?,
            },
            Operator::Else => self.start_run(instr.skip_to)?,
            Operator::Br(label) => self.branch(label)?,
            Operator::BrIf(label) => {
                let condition = stack.pop::<u32>();
                self.branch_if(condition != 0, label)?;
            }
            Operator::BrTable { ref labels, default } => {
                let index = stack.pop::<u32>() as usize;
                self.branch(labels.get(index).copied().unwrap_or(default))?;
            }
            // ANCHOR_END: step
            // These four branch on the reference that is on top of the stack: by whether it is
            // null, or by whether it has the type `cast.to`.
            Operator::BrOnNull(label) => {
                let is_null = self.pop_null();
                self.branch_if(is_null, label)?;
            }
            Operator::BrOnNonNull(label) => {
                let is_null = self.pop_null();
                self.branch_if(!is_null, label)?;
            }
            Operator::BrOnCast(cast) => {
                self.branch_if(self.exec.top_has_type(cast.to), cast.label)?
            }
            Operator::BrOnCastFail(cast) => {
                self.branch_if(!self.exec.top_has_type(cast.to), cast.label)?
            }
            Operator::Return => return Ok(Break(Transfer::Return)),
            Operator::Call(callee) => return Ok(Break(Transfer::Call(self.callee(callee)?))),
            Operator::ReturnCall(callee) => {
                return Ok(Break(Transfer::TailCall(self.callee(callee)?)));
            }
            Operator::Throw(tag) => {
                let exception = self.exec.new_exception(tag);
                return Ok(Break(Transfer::Throw(self.rewind_if_resumable(exception)?)));
            }
            Operator::ThrowRef => return Ok(Break(Transfer::Throw(self.exec.pop_exception()?))),
            Operator::LocalGet(local) => stack.0.push(stack.0[base + local.index()]),
            Operator::LocalSet(local) => stack.0[base + local.index()] = stack.pop_value(),
            // `local.tee` sets a local, and leaves the value on the stack.
            Operator::LocalTee(local) => stack.0[base + local.index()] = stack.0[stack.0.len() - 1],
            _ => {
                let outcome = self.exec.execute(op);
                self.rewind_if_resumable(outcome)?
            }
        }
        Ok(Continue(()))
    }

    /// Runs an atomic instruction, or one of legacy exception handling. `pc` is past it already.
    #[inline(never)]
    fn step_beyond_core(&mut self, instr: &Instr) -> Result<ControlFlow<Transfer>, Trap> {
        match instr.op {
            Instruction::Atomic(op, arg) => {
                if let Some(memory) = self.exec.atomic(op, arg)? {
                    return Ok(Break(Transfer::Wait(memory)));
                }
            }
            Instruction::AtomicFence => self.exec.atomic_fence(),
            Instruction::LegacyException(op) => return self.legacy_exception(op, instr),
            _ => unreachable!("`step` runs `{}` itself", instr.op),
        }
        Ok(Continue(()))
    }

    /// Finds the function that a call names. `call_indirect` pops an index into a table of
    /// functions, and checks the type of the function there. `call_ref` pops a reference to a
    /// function, whose type validation has checked.
    #[inline(always)]
    fn callee(&mut self, callee: Callee) -> Result<FuncAddr, Trap> {
        let Executor { store, instance, stack, .. } = &mut self.exec;
        let inst = &store.instances[*instance];
        match callee {
            Callee::Direct(func) => Ok(inst.funcs[func.index()]),
            Callee::Indirect(ty, table) => {
                let table = &store.tables[inst.tables[table.index()]];
                let expected_type = inst.types[ty.index()];
                store.check_callee(table.func(stack.pop_size())?, expected_type)
            }
            Callee::Ref(_) => stack.pop::<Ref>().func_or(Trap::NullFunctionReference),
        }
    }

    /// Pops the top reference if it is null, and returns whether it was. Both `br_on_null` and
    /// `br_on_non_null` drop a null and keep any other reference.
    #[inline]
    fn pop_null(&mut self) -> bool {
        self.exec.stack.0.pop_if(|top| Ref::from_value(*top) == Ref::NULL).is_some()
    }

    // ANCHOR: branch
    /// Keeps the values that the label takes, and goes to its continuation. Spec: `exec-br`.
    #[inline(always)]
    pub(super) fn branch(&mut self, label: LabelIdx) -> Result<(), Trap> {
        let label = self.code.labels[label.index()];
        self.exec.stack.keep_top(label.arity, self.frame.base + label.height);
        self.start_run(label.continuation)
    }
    // ANCHOR_END: branch

    /// Branches if `taken`. Otherwise the next instruction starts a new run, which must be paid
    /// for.
    #[inline(always)]
    fn branch_if(&mut self, taken: bool, label: LabelIdx) -> Result<(), Trap> {
        if taken { self.branch(label) } else { self.start_run(self.frame.pc) }
    }

    // ANCHOR: start_run
    /// Goes to `pc`, and pays for the run of straight-line code that starts there.
    #[inline(always)]
    fn start_run(&mut self, pc: usize) -> Result<(), Trap> {
        self.frame.pc = pc;
        self.pay(self.code.instrs.get(pc).map_or(0, |instr| instr.run_cost))
    }
    // ANCHOR_END: start_run
}
