//! Runs the instructions of one function.

use core::ops::ControlFlow::{self, Break, Continue};

use interp_parser::{Callee, LabelIdx, Operator};

use super::{Code, Frame};
use crate::engine::shared::Executor;
use crate::limits::StackLimit;
use crate::limits::fuel::price_of_locals;
use crate::values::{FuncAddr, ObjectAddr, Operand, Ref, Trap};

/// Why a function stops running.
pub(super) enum Transfer {
    Call(FuncAddr),
    TailCall(FuncAddr),
    Return,
    Throw(ObjectAddr),
}

/// The running function, with all that its instructions can reach.
pub(super) struct Activation<'a> {
    pub(super) exec: Executor<'a>,
    pub(super) code: &'a Code,
    pub(super) frame: Frame,
    pub(super) unpaid_fuel: u32,
}

impl Activation<'_> {
    // ANCHOR: enter
    /// Spec: `exec-invoke`.
    #[inline]
    pub(super) fn enter(&mut self, depth: usize, stack_limit: StackLimit) -> Result<(), Trap> {
        let (code, stack) = (self.code, &mut self.exec.stack.0);
        let base = stack.len() - code.params;
        let end = base + code.locals + code.max_height;
        if depth > stack_limit.frames
            || end > stack_limit.slots
            || stack.try_reserve(end - stack.len()).is_err()
        {
            return Err(Trap::CallStackExhausted);
        }
        self.frame.base = base;
        code.local_groups.iter().for_each(|&(end, zero)| stack.resize(base + end, zero));
        self.pay(price_of_locals(code.locals) + code.instrs[0].run_cost)
    }
    // ANCHOR_END: enter

    /// Pays for the run that starts here, or else leaves that to whoever resumes the fiber.
    #[inline(always)]
    pub(super) fn pay(&mut self, cost: u32) -> Result<(), Trap> {
        self.exec.store.fuel.charge(cost.into()).inspect_err(|_| self.unpaid_fuel = cost)
    }

    /// Stays before an instruction that could not pay for its length.
    #[inline(always)]
    fn rewind_if_resumable<R>(&mut self, outcome: Result<R, Trap>) -> Result<R, Trap> {
        outcome.inspect_err(|trap| self.frame.pc -= usize::from(trap.is_resumable()))
    }

    #[inline(always)]
    pub(super) fn run(&mut self) -> Result<Transfer, Trap> {
        loop {
            if let Break(transfer) = self.step()? {
                return Ok(transfer);
            }
        }
    }

    // ANCHOR: step
    #[inline(always)]
    pub(super) fn step(&mut self) -> Result<ControlFlow<Transfer>, Trap> {
        let (Frame { pc, base, .. }, stack) = (self.frame, &mut *self.exec.stack);
        let Some(instr) = self.code.instrs.get(pc) else { return Ok(Break(Transfer::Return)) };
        self.frame.pc += 1;
        match instr.op {
            Operator::Unreachable => return Err(Trap::Unreachable),
            Operator::Nop | Operator::TryTable(..) => {}
            Operator::Loop(_) | Operator::End => self.start_run(pc + 1)?,
            // Entering a block does nothing, and a `switch` enters hundreds in a row.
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
            // ANCHOR: locals
            Operator::LocalGet(local) => stack.0.push(stack.0[base + local.index()]),
            Operator::LocalSet(local) => stack.0[base + local.index()] = stack.pop_value(),
            Operator::LocalTee(local) => stack.0[base + local.index()] = stack.0[stack.0.len() - 1],
            // ANCHOR_END: locals
            ref op => {
                let outcome = self.exec.execute(op);
                self.rewind_if_resumable(outcome)?
            }
        }
        Ok(Continue(()))
    }

    #[inline(always)]
    fn callee(&mut self, callee: Callee) -> Result<FuncAddr, Trap> {
        let Executor { store, instance, stack, .. } = &mut self.exec;
        let inst = &store.instances[*instance];
        match callee {
            Callee::Direct(func) => Ok(inst.funcs[func.index()]),
            Callee::Indirect(ty, table) => {
                let (table, ty) =
                    (&store.tables[inst.tables[table.index()]], inst.types[ty.index()]);
                store.check_callee(table.func(stack.pop_size())?, ty)
            }
            Callee::Ref(_) => stack.pop::<Ref>().func_or(Trap::NullFunctionReference),
        }
    }

    /// Pops the top reference if it is null, and says whether it was.
    #[inline]
    fn pop_null(&mut self) -> bool {
        self.exec.stack.0.pop_if(|top| Ref::from_value(*top) == Ref::NULL).is_some()
    }

    // ANCHOR: branch
    /// Spec: `exec-br`.
    #[inline(always)]
    fn branch(&mut self, label: LabelIdx) -> Result<(), Trap> {
        let label = self.code.labels[label.index()];
        self.exec.stack.keep(label.arity, self.frame.base + label.height);
        self.start_run(label.continuation)
    }
    // ANCHOR_END: branch

    #[inline(always)]
    fn branch_if(&mut self, taken: bool, label: LabelIdx) -> Result<(), Trap> {
        if taken { self.branch(label) } else { self.start_run(self.frame.pc) }
    }

    #[inline(always)]
    fn start_run(&mut self, pc: usize) -> Result<(), Trap> {
        self.frame.pc = pc;
        self.pay(self.code.instrs.get(pc).map_or(0, |instr| instr.run_cost))
    }
}
