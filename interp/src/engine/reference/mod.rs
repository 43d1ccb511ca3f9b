//! The reference engine: the spec's stack machine, one step per instruction.
//!
//! This engine is written to be read, and the tests use it to check the fast engine.
//! `engine/fiber.rs` calls [`Machine::run`], which pushes and pops a frame for each call of a guest
//! function.
//!
//! - This file holds the frames, and handles calls, returns and the unwinding for an exception.
//! - `code` decodes a function on its first call, and works out where its branches lead.
//! - `step` runs the instructions of one function, until that function calls, returns or throws.
//! - `hook` does the same as `step` while it shows each instruction to an observer.
//! - `legacy_exceptions` prepares and runs `try` blocks, the older form of `try_table`.
//!
//! # The stack and the frames
//!
//! A function has *locals*, which are its parameters and variables, and *operands*, the temporary
//! values that its instructions push and pop. The locals and operands of all calls in progress lie
//! on one [`ValueStack`]. A [`Frame`] says where the values of one call start (`base`), and which
//! instruction it runs next (`pc`).
//!
//! ```text
//! (func $outer (param $a i32) (result i32)     (func $square (param $x i32) (result i32)
//!   i32.const 100     ;; pc 0                    (local $unused i32)
//!   local.get $a      ;; pc 1                    local.get $x      ;; pc 0
//!   call $square      ;; pc 2                    local.get $x      ;; pc 1
//!   i32.add)          ;; pc 3                    i32.mul)          ;; pc 2
//! ```
//!
//! When the host has called `$outer` with 7, this is the state just before the `i32.mul`:
//!
//! ```text
//! index     0     1        2     3         4        5
//! stack   [ 7     100    | 7     0         7        7 ]
//!           $a    operand  $x    $unused   operand  operand
//! frames    $outer         $square
//!           base 0, pc 3   base 2, pc 2
//! ```
//!
//! A call copies nothing: the argument that `$outer` pushed became the first local of `$square`. A
//! return moves the results (there may be several) down to the frame's base, which here leaves
//! `[7 100 49]`.
//!
//! Why not recurse on the native stack for a call? The guest would decide how much of that stack we
//! use, and an overflow aborts the host. With a stack of our own, exhaustion is a trap, and a call
//! can be paused.
#![forbid(unsafe_code)]

mod code;
mod hook;
mod legacy_exceptions;
mod step;

use alloc::boxed::Box;
use alloc::vec::Vec;

use interp_parser::FuncIdx;

pub(crate) use self::code::{Code, Instr};
#[cfg(feature = "components")]
pub(crate) use self::hook::OuterCalls;
pub(crate) use self::hook::{Snapshot, StepHook};
use self::step::{Activation, Transfer};
use crate::engine::shared::{Executor, FiberState, FramePosition, Next};
use crate::limits::StackLimit;
use crate::limits::fuel::price_of_values;
use crate::module::ModuleInner;
use crate::store::{FuncBody, RawStore, Roots};
use crate::values::{FuncAddr, InstanceAddr, ObjectAddr, Trap, ValueStack};

/// One call in progress. Spec: `syntax-frame`.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) instance: InstanceAddr,
    pub(crate) func: FuncIdx,
    /// The index of the next instruction to run.
    pub(crate) pc: usize,
    /// Where the locals start on the value stack. The operands follow them.
    pub(crate) base: usize,
    /// Whether an observer has seen this frame make a call, and has yet to see it return.
    awaits_after_hook: bool,
    /// Whether the instruction at `pc` was counted as a turn point, and then could not run yet.
    is_past_turn_point: bool,
}

/// The reference engine's state for one *fiber*, which is one call from the host. The value stack
/// is not here but in the [`FiberState`], because the host passes arguments and results through it.
#[derive(Default)]
pub(crate) struct Machine {
    /// The calls in progress, outermost first.
    frames: Vec<Frame>,
    /// The fuel that must be paid before the innermost frame goes on. Fuel limits a guest's work
    /// (see `limits/fuel.rs`), and is paid ahead for each *run* of straight-line code. This holds
    /// the price of a run that the guest could not afford, or of the run to which a caught
    /// exception has led.
    unpaid_fuel: u32,
}

impl Machine {
    /// Runs guest code until the outermost function returns, an exception is thrown, or a host
    /// function must be called. The [`Next`] says which.
    ///
    /// It starts by calling `callee`, whose arguments are on the stack. Without a callee, it goes
    /// on where it stopped. The garbage collector must also keep the objects of `other_fibers`. A
    /// trap leaves the frames in place, for the backtrace and in case the call is resumed.
    pub(crate) fn run(
        &mut self,
        store: &mut RawStore,
        FiberState { values: stack, stack_limit, caller }: &mut FiberState,
        other_fibers: &dyn Roots,
        mut callee: Option<FuncAddr>,
        mut hook: Option<&mut dyn StepHook>,
    ) -> Result<Next, Trap> {
        loop {
            // Each round runs one function up to its next call, return or throw.
            match callee.map(|addr| (addr, store.funcs[addr].body)) {
                Some((_, FuncBody::Guest { instance, func })) => {
                    self.frames.try_reserve(1).or(Err(Trap::CallStackExhausted))?;
                    // `Activation::enter` sets `base` below, and checks the stack limit.
                    self.frames.push(Frame {
                        instance,
                        func,
                        pc: 0,
                        base: 0,
                        awaits_after_hook: false,
                        is_past_turn_point: false,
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
            // The code is borrowed from this clone, so that instructions can change the store.
            let module = store.instances[frame.instance].module.clone();
            let code = code_of(&module.0, frame.func);
            // The garbage collector sees `stack`, which holds every local and operand of ours. So
            // only the other fibers must be passed as *roots*, the references that it starts from.
            let exec = Executor { store, instance: frame.instance, stack, roots: other_fibers };
            // An activation is the running function, with all that its instructions can reach.
            let mut activation = Activation { exec, code, frame: *frame, unpaid_fuel: 0 };
            let outcome = if callee.is_some() {
                activation.enter(depth, *stack_limit)
            } else {
                activation.pay(self.unpaid_fuel)
            };
            let outcome = outcome.and_then(|()| match &mut hook {
                // Only the slower loop looks for the points at which a thread's turn can end.
                None if module.0.engine.0.take_turns => activation.run_observed(callers, &mut ()),
                None => activation.run(),
                Some(hook) => activation.run_observed(callers, *hook),
            });
            // The activation worked on a copy of the frame. Save it even after a trap.
            *frame = activation.frame;
            *caller = Some(frame.instance);
            self.unpaid_fuel = activation.unpaid_fuel;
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
                Transfer::Wait(memory) => return Ok(Next::Wait(memory)),
            };
            // ANCHOR_END: transfer
        }
    }

    /// Pops a frame. Its top `count` values move down to its base, and its other values are
    /// dropped.
    fn leave(&mut self, stack: &mut ValueStack, count: usize) {
        let frame = self.frames.pop().expect("a function is running");
        stack.keep_top(count, frame.base);
    }

    /// Unwinds to the clause that catches `exception`. If no clause does, returns `false` and
    /// leaves the frames as they are. Spec: `exec-throw_ref`.
    pub(crate) fn catch(
        &mut self,
        store: &mut RawStore,
        stack: &mut ValueStack,
        exception: ObjectAddr,
    ) -> Result<bool, Trap> {
        // The number of `try_table`s and clauses that were tried, which costs fuel.
        let mut searched = 0;
        let found = self.frames.iter().enumerate().rev().find_map(|(depth, frame)| {
            let code = code_of(&store.instances[frame.instance].module.0, frame.func);
            // The frame is in the instruction before `pc`, which is the throw or a call.
            let scope = (frame.instance, code.instrs[frame.pc - 1].scope);
            let (catch, label) = code.catch_table.find(store, scope, exception, &mut searched)?;
            let label = code.labels[label.index()];
            Some((depth, catch, label, code.instrs[label.continuation].run_cost))
        });
        store.fuel.charge(price_of_values(searched))?;
        let Some((depth, catch, label, run_cost)) = found else { return Ok(false) };
        // Catching is a branch to the clause's label, in the frame that has the clause.
        store.push_caught(catch, exception, stack);
        stack.keep_top(label.arity, self.frames[depth].base + label.height);
        self.frames.truncate(depth + 1);
        let frame = &mut self.frames[depth];
        frame.pc = label.continuation;
        frame.awaits_after_hook = false;
        self.unpaid_fuel = run_cost;
        Ok(true)
    }

    /// The functions in progress, outermost first.
    pub(crate) fn funcs(&self) -> impl DoubleEndedIterator<Item = (InstanceAddr, FuncIdx)> {
        self.frames.iter().map(|frame| (frame.instance, frame.func))
    }

    /// Returns the current instruction of each call in progress, innermost first.
    pub(crate) fn positions(&self, store: &RawStore) -> impl Iterator<Item = FramePosition> {
        self.frames.iter().rev().map(|&Frame { instance, func, pc, .. }| {
            let code = code_of(&store.instances[instance].module.0, func);
            // A `pc` of 0 means that the call was stopped before its first instruction.
            FramePosition { instance, func, offset: code.instrs[pc.saturating_sub(1)].offset }
        })
    }

    /// Returns the part of the fiber's stack limit that is not in use. A nested call gets that
    /// part.
    pub(crate) fn stack_left(&self, state: &FiberState) -> StackLimit {
        state.stack_limit.minus(self.frames.len(), state.values.0.len())
    }

    /// Returns the frames and the values that are in use, and how many of both there is room for.
    #[cfg(feature = "components")]
    pub(crate) fn usage(&self, FiberState { values, .. }: &FiberState) -> ((usize, usize), usize) {
        ((self.frames.len(), values.0.len()), self.frames.capacity() + values.0.capacity())
    }

    /// The calls in progress, outermost first.
    #[cfg(feature = "components")]
    pub(crate) fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// Prepares the machine for another call from the host, and keeps its allocation.
    pub(crate) fn reset(&mut self) {
        self.frames.clear();
        self.unpaid_fuel = 0;
    }
}

/// Returns the decoded code of a function that `module` defines, and decodes it on first use.
pub(crate) fn code_of(module: &ModuleInner, func: FuncIdx) -> &Code {
    let body = module.syntax.body_index(func).expect("a guest function has a body");
    module.code.reference[body].get_or_init(|| Box::new(Code::new(module, func)))
}
