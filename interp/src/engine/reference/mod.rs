//! The reference engine: the spec's stack machine, one step per instruction.
//!
//! Why not recurse on the native stack for a call? The guest would decide how much of it we use,
//! and an overflow aborts the host. With a stack of our own, exhaustion is a trap.
#![forbid(unsafe_code)]

mod code;
mod hook;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::ControlFlow::{self, Break, Continue};

use interp_parser::{Callee, FuncIdx, LabelIdx, Operator};

pub(crate) use code::{Code, Instr};
pub(crate) use hook::{Snapshot, StepHook};

use crate::engine::shared::{Executor, FiberState, FramePosition, Next};
use crate::limits::StackLimit;
use crate::limits::fuel::{price_of_locals, price_of_values};
use crate::module::ModuleInner;
use crate::store::{FuncBody, RawStore, Roots};
use crate::values::{FuncAddr, InstanceAddr, ObjectAddr, Operand, Ref, Trap, ValueStack};

// ANCHOR: frame
/// Spec: `syntax-frame`. The locals lie on the value stack, below the operands.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) instance: InstanceAddr,
    pub(crate) func: FuncIdx,
    /// The next instruction.
    pub(crate) pc: usize,
    /// Where the locals start.
    pub(crate) base: usize,
    /// An observer has seen it call, and has yet to see that call return.
    is_calling: bool,
}
// ANCHOR_END: frame

#[derive(Default)]
pub(crate) struct Machine {
    frames: Vec<Frame>,
    /// The price of the run that the fiber stands before, if it could not be paid.
    unpaid: u32,
}

/// Why a function stops running.
enum Transfer {
    Call(FuncAddr),
    TailCall(FuncAddr),
    Return,
    Throw(ObjectAddr),
}

impl Machine {
    /// Calls `callee`, or without one goes on where the fiber stopped.
    pub(crate) fn run(
        &mut self,
        store: &mut RawStore,
        FiberState { values: stack, stack_limit, caller }: &mut FiberState,
        other_fibers: &dyn Roots,
        mut callee: Option<FuncAddr>,
        mut hook: Option<&mut dyn StepHook>,
    ) -> Result<Next, Trap> {
        loop {
            match callee.map(|addr| (addr, store.funcs[addr].body)) {
                Some((_, FuncBody::Guest { instance, func })) => {
                    self.frames.try_reserve(1).or(Err(Trap::CallStackExhausted))?;
                    self.frames.push(Frame { instance, func, pc: 0, base: 0, is_calling: false })
                }
                Some((addr, FuncBody::Host(_))) => {
                    return Ok(Next::HostCall(addr));
                }
                None => {}
            }
            let depth = self.frames.len();
            let Some((frame, callers)) = self.frames.split_last_mut() else {
                return Ok(Next::Return);
            };
            let module = store.instances[frame.instance].module.clone();
            let code = code_of(&module.0, frame.func);
            // Every local and operand is on `stack`, so our own frames hold no roots.
            let exec = Executor { store, instance: frame.instance, stack, roots: other_fibers };
            let mut activation = Activation { exec, code, frame: *frame, unpaid: 0 };
            let outcome = if callee.is_some() {
                activation.enter(depth, *stack_limit)
            } else {
                activation.pay(self.unpaid)
            };
            let outcome = outcome.and_then(|()| match &mut hook {
                None => activation.run(),
                Some(hook) => activation.run_watched(callers, *hook),
            });
            (*frame, *caller, self.unpaid) =
                (activation.frame, Some(frame.instance), activation.unpaid);
            // ANCHOR: transfer
            callee = match outcome? {
                Transfer::Call(callee) => Some(callee),
                Transfer::TailCall(callee) => {
                    self.leave(stack, store.func_type(callee).params().len());
                    Some(callee)
                }
                Transfer::Return => {
                    self.leave(stack, code.results);
                    None
                }
                Transfer::Throw(exception) => return Ok(Next::Throw(exception)),
            };
            // ANCHOR_END: transfer
        }
    }

    /// Pops a frame, of whose values only the top `count` stay.
    fn leave(&mut self, stack: &mut ValueStack, count: usize) {
        stack.keep(count, self.frames.pop().expect("a function is running").base);
    }

    // ANCHOR: catch
    /// Unwinds to the handler of an exception, if there is one. Spec: `exec-throw_ref`.
    pub(crate) fn catch(
        &mut self,
        store: &mut RawStore,
        stack: &mut ValueStack,
        exception: ObjectAddr,
    ) -> Result<bool, Trap> {
        let mut searched = 0;
        let found = self.frames.iter().enumerate().rev().find_map(|(depth, frame)| {
            let code = code_of(&store.instances[frame.instance].module.0, frame.func);
            let place = (frame.instance, code.instrs[frame.pc - 1].scope);
            let (catch, label) = code.catch_table.find(store, place, exception, &mut searched)?;
            let label = code.labels[label.index()];
            Some((depth, catch, label, code.instrs[label.continuation].run_cost))
        });
        store.fuel.charge(price_of_values(searched))?;
        let Some((depth, catch, label, run_cost)) = found else { return Ok(false) };
        store.push_caught(catch, exception, stack);
        stack.keep(label.arity, self.frames[depth].base + label.height);
        self.frames.truncate(depth + 1);
        let frame = &mut self.frames[depth];
        (frame.pc, frame.is_calling, self.unpaid) = (label.continuation, false, run_cost);
        Ok(true)
    }
    // ANCHOR_END: catch

    /// The functions in progress, outermost first.
    pub(crate) fn funcs(&self) -> impl DoubleEndedIterator<Item = (InstanceAddr, FuncIdx)> {
        self.frames.iter().map(|frame| (frame.instance, frame.func))
    }

    /// Where each call in progress stands, innermost first.
    pub(crate) fn positions(&self, store: &RawStore) -> impl Iterator<Item = FramePosition> {
        self.frames.iter().rev().map(|&Frame { instance, func, pc, .. }| {
            let code = code_of(&store.instances[instance].module.0, func);
            FramePosition { instance, func, offset: code.instrs[pc.saturating_sub(1)].offset }
        })
    }

    /// How much of its limit the fiber has not used.
    pub(crate) fn stack_left(&self, state: &FiberState) -> StackLimit {
        state.stack_limit.minus(self.frames.len(), state.values.0.len())
    }

    pub(crate) fn reset(&mut self) {
        self.frames.clear();
        self.unpaid = 0;
    }
}

pub(crate) fn code_of(module: &ModuleInner, func: FuncIdx) -> &Code {
    let body = module.syntax.body_index(func).expect("a guest function has a body");
    module.code.reference[body].get_or_init(|| Box::new(Code::new(module, func)))
}

/// The running function, with all that its instructions can reach.
struct Activation<'a> {
    exec: Executor<'a>,
    code: &'a Code,
    frame: Frame,
    unpaid: u32,
}

impl Activation<'_> {
    // ANCHOR: enter
    /// Spec: `exec-invoke`.
    fn enter(&mut self, depth: usize, stack_limit: StackLimit) -> Result<(), Trap> {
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
        code.groups.iter().for_each(|&(end, zero)| stack.resize(base + end, zero));
        self.pay(price_of_locals(code.locals) + code.instrs[0].run_cost)
    }
    // ANCHOR_END: enter

    /// Pays for the run that starts here, or else leaves that to whoever resumes the fiber.
    #[inline(always)]
    fn pay(&mut self, cost: u32) -> Result<(), Trap> {
        self.exec.store.fuel.charge(cost.into()).inspect_err(|_| self.unpaid = cost)
    }

    /// Stays before an instruction that could not pay for its length.
    #[inline(always)]
    fn restartable<R>(&mut self, outcome: Result<R, Trap>) -> Result<R, Trap> {
        outcome.inspect_err(|trap| self.frame.pc -= usize::from(trap.is_resumable()))
    }

    #[inline(always)]
    fn run(&mut self) -> Result<Transfer, Trap> {
        loop {
            if let Break(transfer) = self.step()? {
                return Ok(transfer);
            }
        }
    }

    /// The same, showing each instruction to an observer.
    #[inline(never)]
    fn run_watched(
        &mut self,
        callers: &[Frame],
        hook: &mut dyn StepHook,
    ) -> Result<Transfer, Trap> {
        if core::mem::take(&mut self.frame.is_calling) {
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
                (_, Err(_)) if self.unpaid == 0 => {}
                (Operator::Call(_), _) => self.frame.is_calling = true,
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

    // ANCHOR: step
    #[inline(always)]
    fn step(&mut self) -> Result<ControlFlow<Transfer>, Trap> {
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
                return Ok(Break(Transfer::Throw(self.restartable(exception)?)));
            }
            Operator::ThrowRef => return Ok(Break(Transfer::Throw(self.exec.pop_exception()?))),
            // ANCHOR: locals
            Operator::LocalGet(local) => stack.0.push(stack.0[base + local.index()]),
            Operator::LocalSet(local) => stack.0[base + local.index()] = stack.pop_value(),
            Operator::LocalTee(local) => stack.0[base + local.index()] = stack.0[stack.0.len() - 1],
            // ANCHOR_END: locals
            ref op => {
                let outcome = self.exec.execute(op);
                self.restartable(outcome)?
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
