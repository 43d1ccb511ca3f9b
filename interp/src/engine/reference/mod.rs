//! The reference engine: the spec's stack machine, one step per instruction.
//!
//! Why not recurse on the native stack for a call? The guest would decide how much of it we use,
//! and an overflow aborts the host. With a stack of our own, exhaustion is a trap.
#![forbid(unsafe_code)]

mod code;
mod hook;
mod step;

use alloc::boxed::Box;
use alloc::vec::Vec;

use interp_parser::FuncIdx;

pub(crate) use self::code::{Code, Instr};
pub(crate) use self::hook::{Snapshot, StepHook};
use self::step::{Activation, Transfer};
use crate::engine::shared::{Executor, FiberState, FramePosition, Next};
use crate::limits::StackLimit;
use crate::limits::fuel::price_of_values;
use crate::module::ModuleInner;
use crate::store::{FuncBody, RawStore, Roots};
use crate::values::{FuncAddr, InstanceAddr, ObjectAddr, Trap, ValueStack};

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
    awaits_after_hook: bool,
}
// ANCHOR_END: frame

#[derive(Default)]
pub(crate) struct Machine {
    frames: Vec<Frame>,
    /// The price of the run that the fiber stands before, if it could not be paid.
    unpaid_fuel: u32,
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
                    self.frames.push(Frame {
                        instance,
                        func,
                        pc: 0,
                        base: 0,
                        awaits_after_hook: false,
                    })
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
            let mut activation = Activation { exec, code, frame: *frame, unpaid_fuel: 0 };
            let outcome = if callee.is_some() {
                activation.enter(depth, *stack_limit)
            } else {
                activation.pay(self.unpaid_fuel)
            };
            let outcome = outcome.and_then(|()| match &mut hook {
                None => activation.run(),
                Some(hook) => activation.run_observed(callers, *hook),
            });
            (*frame, *caller, self.unpaid_fuel) =
                (activation.frame, Some(frame.instance), activation.unpaid_fuel);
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
            let scope = (frame.instance, code.instrs[frame.pc - 1].scope);
            let (catch, label) = code.catch_table.find(store, scope, exception, &mut searched)?;
            let label = code.labels[label.index()];
            Some((depth, catch, label, code.instrs[label.continuation].run_cost))
        });
        store.fuel.charge(price_of_values(searched))?;
        let Some((depth, catch, label, run_cost)) = found else { return Ok(false) };
        store.push_caught(catch, exception, stack);
        stack.keep(label.arity, self.frames[depth].base + label.height);
        self.frames.truncate(depth + 1);
        let frame = &mut self.frames[depth];
        (frame.pc, frame.awaits_after_hook, self.unpaid_fuel) =
            (label.continuation, false, run_cost);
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
        self.unpaid_fuel = 0;
    }
}

pub(crate) fn code_of(module: &ModuleInner, func: FuncIdx) -> &Code {
    let body = module.syntax.body_index(func).expect("a guest function has a body");
    module.code.reference[body].get_or_init(|| Box::new(Code::new(module, func)))
}
