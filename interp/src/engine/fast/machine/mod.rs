//! The machine: it owns the call stack of one call from the host, and runs threaded code on it.
//!
//! The *handlers*, the functions of which threaded code is made, do nearly all the work. They hold
//! raw pointers into the store and the stacks, so they cannot do anything that would move those.
//! For such work they return with an [`Exit`]. [`Machine::run`] does the work, sets the pointers up
//! again, and restarts the handlers. Its caller is `engine/fiber.rs`, to which it returns when the
//! guest is done or needs the host.
//!
//! A guest call uses no native stack. The machine has two stacks on the heap. `slots` holds the
//! untyped 8-byte values of all calls, and `frames` says where each call's slots start. A callee's
//! slots overlap its caller's, so that arguments and results need no further copy. This is `f(x)`
//! while it computes `1 + g(x, 2)`:
//!
//! ```text
//! frames   [ HOST, { func: f, base: 0 }, { func: g, base: 2 } ]       depth = 2
//!
//! slots    0     1           2     3     4 ..
//! f        x     (for 1)     x     2
//! g                          a     b     g's locals and operands
//! ```
//!
//! `g` leaves its result in slot 2. The code that reads the stacks of a stopped machine, for
//! exceptions, backtraces and the garbage collector, is in [`stack_walk`].
//!
//! Capitalised names such as SLOT-IN-FRAME are invariants, which `handlers/mod.rs` states. The
//! glossary in `fast/mod.rs` defines the engine's other terms.

mod stack_walk;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::iter::repeat_n;
use core::ptr;

use interp_parser::{FuncIdx, Instruction, Operator, ValType};

use super::code::Code;
use super::handlers::context::{Callee, Context, Exit, Frame};
use super::handlers::{self, Accumulators};
use super::ir::{self, OperandTypes};
use super::{encode, translate};
use crate::engine::shared::{Executor, FiberState, Next};
use crate::limits::StackLimit;
use crate::store::{FuncBody, RawStore, Roots};
use crate::values::{FuncAddr, InstanceAddr, Trap, Value, ValueStack};

/// The fast engine's state for one call from the host.
#[derive(Default)]
pub(crate) struct Machine {
    /// The parameters, locals and operands of all calls in progress. It must never shrink:
    /// a call's room is checked only when the call starts.
    slots: Vec<u64>,
    /// [`Frame::HOST`], then one frame for each of the `depth` calls in progress, then spare room.
    frames: Vec<Frame>,
    depth: usize,
    /// The slot at which values pass between the machine and the code: the arguments of the latest
    /// call that exited to the machine, or the results of the latest return.
    base: usize,
    /// The function that the host called. Its type says which results to return in the end.
    entry: Option<FuncAddr>,
    /// An instruction to run again, by its address, with the accumulators (the registers for recent
    /// results) that it had. It is set when an instruction stops for lack of fuel, or fails on the
    /// slow path. The next run then starts here, and not at the top frame's `ip`.
    restart: Option<(usize, Accumulators)>,
}

impl Machine {
    /// Runs until the entry function returns, a host function is called, or an exception is thrown.
    ///
    /// With a `callee`, the machine starts by calling it, and `values` are the arguments. Without
    /// one, it continues where it stopped, and `values` are what the code waits for there: the
    /// results of a host function, or the values of a caught exception.
    ///
    /// On return, `values` holds the results or the host function's arguments, and `caller` the
    /// instance that ran last. `other_fibers` are the store's other calls from the host, whose
    /// references the garbage collector must see if it runs.
    pub(crate) fn run(
        &mut self,
        store: &mut RawStore,
        &mut FiberState { ref mut values, stack_limit, ref mut caller }: &mut FiberState,
        other_fibers: &dyn Roots,
        mut callee: Option<FuncAddr>,
    ) -> Result<Next, Trap> {
        // Only the first run of a call from the host sets the entry function.
        self.entry = self.entry.or(callee);
        match self.restart {
            // Any values here are the operands of the instruction that failed, kept so that the
            // collector saw them during the pause. The instruction reads them from the frame again.
            Some(_) => values.0.clear(),
            None => self.write_values(self.base, values)?,
        }
        loop {
            if let Some(addr) = callee {
                match store.funcs[addr].body {
                    FuncBody::Guest { instance, func } => {
                        self.enter(store, instance, func, stack_limit)?;
                    }
                    FuncBody::Host(_) => {
                        let params = store.func_type(addr).params();
                        self.read_values(self.base, params.iter().copied(), values);
                        return Ok(Next::HostCall(addr));
                    }
                }
            }
            let Some(&frame) = self.active().last() else {
                // No call is left, so the entry function has returned. Its frame started at slot 0.
                let results = store.func_type(self.entry.expect("the host made a call")).results();
                self.read_values(0, results.iter().copied(), values);
                return Ok(Next::Return);
            };
            let (exit, frame) = self.run_threaded(store, frame, stack_limit);
            *caller = Some(frame.instance);
            callee = match exit {
                Exit::Return => {
                    self.base = frame.base;
                    None
                }
                Exit::Call(callee, base) => {
                    self.base = frame.base + base as usize;
                    Some(resolve(store, frame, callee)?)
                }
                Exit::TailCall(callee) => {
                    let callee = resolve(store, frame, callee)?;
                    // The callee replaces the running call, and takes over its slots.
                    (self.base, self.depth) = (frame.base, self.depth - 1);
                    Some(callee)
                }
                Exit::SlowPath(index) => {
                    match self.slow_path(store, values, other_fibers, frame, index) {
                        Ok(Some(next)) => return Ok(next),
                        Ok(None) => None,
                        Err(trap) => {
                            // If fuel ran out, the call may be resumed, and must then try this
                            // instruction again. `frame.ip` lies just after the instruction, which
                            // reads no accumulator.
                            self.restart = Some((
                                frame.ip - handlers::SLOW_PATH_SIZE,
                                Accumulators::with_int(0),
                            ));
                            return Err(trap);
                        }
                    }
                }
                Exit::Refuel(cost) => store.fuel.refill(cost.into()).map(|()| None)?,
                Exit::Trap(trap) => return Err(trap),
            };
        }
    }

    /// Runs the handlers from where `frame` stands until they exit. Returns the reason, and the
    /// frame that was running then.
    ///
    /// This function establishes the invariants that `handlers/mod.rs` lists for the pointers.
    #[allow(unsafe_code)]
    #[inline(always)]
    fn run_threaded(
        &mut self,
        store: &mut RawStore,
        frame: Frame,
        stack_limit: StackLimit,
    ) -> (Exit, Frame) {
        let RawStore {
            instances,
            types,
            funcs,
            leaf_funcs,
            tables,
            globals,
            memories,
            heap,
            fuel,
            ..
        } = store;
        let inst = &instances[frame.instance];
        // An instance without a memory gets an empty one, which its code never uses.
        let memory = match inst.memories.first() {
            Some(&memory) => memories[memory].as_raw(),
            None => ptr::NonNull::from_mut(&mut [][..]),
        };
        // The code after a call expects the call's first result in the integer accumulator.
        let result = Accumulators::with_int(self.slots.get(self.base).copied().unwrap_or(0));
        let (mut ip, mut acc) = self.restart.take().unwrap_or((frame.ip, result));
        // A paused call may be resumed under a stack limit that is lower than what it uses already.
        // It keeps what it has, because `slots_end` and `last` restrict only new calls. A call that
        // would exceed the limit exits to the machine, which traps.
        let all_slots = self.slots.len();
        let usable_slots = self.slots.len().min(stack_limit.slots);
        let (slots, frames) = (self.slots.as_mut_ptr(), self.frames.as_mut_ptr());
        let (earlier_globals, own_globals) = globals.items.split_at_mut(inst.first_own_global);
        let mut ctx = Context {
            instance: frame.instance,
            inst,
            codes: &inst.module.0.code.fast,
            types,
            funcs,
            tables,
            memories,
            own_globals: own_globals.as_mut_ptr(),
            earlier_globals,
            heap,
            fuel_left: fuel.batch_left,
            turn_points_left: &mut fuel.turn.points_left,
            top: frames.wrapping_add(self.depth),
            last: frames
                .wrapping_add((self.frames.len() - 1).min(stack_limit.frames).max(self.depth)),
            slots,
            slots_end: slots.wrapping_add(usable_slots).addr(),
            next: None,
            restart: &mut self.restart,
            exit: (Exit::Return, ptr::null()),
            #[cfg(debug_assertions)]
            checker: handlers::checks::Checker::new(&self.slots, &self.frames),
        };
        let mut base = frame.base;
        loop {
            let start = ptr::with_exposed_provenance(ip);
            let fp = slots.wrapping_add(base);
            #[cfg(debug_assertions)]
            ctx.check_stacks(&self.slots, &self.frames);
            // SAFETY:
            // - END-COVERS-SIZE, CALLEE-IN-MODULE, SSE-PRESENT: the encoder wrote the code, for a
            //   validated function of this instance.
            // - CODE-WELL-FORMED: `ip` is a function's start or a label, follows a call or a
            //   slow-path instruction, or is an instruction that has started before.
            // - SLOT-IN-FRAME: room was made when the frame was entered, and `slots` never shrinks.
            // - MEMORY-CURRENT, GLOBAL-OWN, FRAMES-IN-RANGE, STACKS-PINNED: the lines above took
            //   the pointers, and a leaf function cannot reach the store or the stacks' vectors.
            unsafe { handlers::run(start, fp, memory, &mut ctx, acc) };
            #[cfg(debug_assertions)]
            ctx.check_stacks(&self.slots, &self.frames);
            fuel.batch_left = ctx.fuel_left;
            let (Exit::Call(callee, first_argument), return_to) = ctx.exit else { break };
            // A *leaf* is a host function that cannot fail and does not use the store, so it can be
            // called right here with the context kept. An interruptible store cannot use this
            // shortcut, because only the full path looks for an interrupt around a host call.
            let Some(leaf) = ctx.leaf(callee, leaf_funcs).filter(|_| fuel.interrupt.is_none())
            else {
                break;
            };
            #[cfg(debug_assertions)]
            ctx.check_frames();
            // SAFETY: FRAMES-IN-RANGE for `top`. By STACKS-PINNED, `slots` points to `all_slots`
            // slots, and no handler is running that could use them.
            let callee_slots = unsafe {
                base = (*ctx.top).base;
                &mut core::slice::from_raw_parts_mut(slots, all_slots)
                    [base + first_argument as usize..]
            };
            // The leaf overwrites its arguments with its results.
            leaf(callee_slots);
            ip = return_to.expose_provenance();
            acc = Accumulators::with_int(callee_slots.first().copied().unwrap_or(0));
        }
        let (exit, ip) = ctx.exit;
        self.depth = (ctx.top.addr() - frames.addr()) / size_of::<Frame>();
        // After a return, the frame that was running is popped already, and lies just above `top`.
        let frame = &mut self.frames[self.depth + usize::from(matches!(exit, Exit::Return))];
        frame.ip = ip.expose_provenance();
        (exit, *frame)
    }

    /// Runs an instruction that has no handler, through the executor that both engines share. That
    /// works on a stack of typed values, so the operands are copied there and the result is copied
    /// back. Returns the fiber's next step if the instruction throws or waits.
    #[inline(never)]
    fn slow_path(
        &mut self,
        store: &mut RawStore,
        stack: &mut ValueStack,
        other_fibers: &dyn Roots,
        frame: Frame,
        index: u32,
    ) -> Result<Option<Next>, Trap> {
        let ir::SlowOp { op, base, operands } = &frame.code(store).slow_ops[index as usize];
        let op = op.clone();
        let base = frame.base + *base as usize;
        let inst = || &store.instances[frame.instance];
        match *operands {
            OperandTypes::Listed(ref types) => self.read_values(base, types.iter().copied(), stack),
            OperandTypes::Payload(ty) => {
                let payload = inst().module.0.syntax.types.func(ty).params();
                self.read_values(base, payload.iter().copied(), stack);
            }
            OperandTypes::Fields(ty) => {
                let fields = store.types.layout(inst().types[ty.index()]).fields.iter();
                self.read_values(base, fields.map(|field| field.storage.unpacked()), stack);
            }
            OperandTypes::Repeated(ty, len) => {
                self.read_values(base, repeat_n(ty, len as usize), stack)
            }
        }
        // The instruction may allocate, and so start the garbage collector. Its *roots*, the
        // references that keep objects alive, include this machine's frames and the other fibers.
        let roots = &(&*self, other_fibers);
        let mut executor = Executor { store, instance: frame.instance, stack, roots };
        match op {
            Instruction::Core(Operator::Throw(tag)) => {
                return executor.new_exception(tag).map(Next::Throw).map(Some);
            }
            Instruction::Core(Operator::ThrowRef) => {
                return executor.pop_exception().map(Next::Throw).map(Some);
            }
            Instruction::Core(op) => executor.execute(&op)?,
            Instruction::Atomic(op, arg) => {
                if let Some(memory) = executor.atomic(op, arg)? {
                    // The next run writes the outcome of the wait here, as it does a host's result.
                    self.base = base;
                    return Ok(Some(Next::Wait(memory)));
                }
            }
            Instruction::AtomicFence => executor.atomic_fence(),
            _ => unreachable!("the translator keeps `{op}` off the slow path"),
        }
        self.write_values(base, stack)?;
        Ok(None)
    }

    /// Pushes a frame for `func`, whose arguments lie at `self.base`. Unlike the handlers'
    /// `Context::enter`, this can translate the function and grow the stacks.
    #[inline(always)]
    fn enter(
        &mut self,
        store: &RawStore,
        instance: InstanceAddr,
        func: FuncIdx,
        stack_limit: StackLimit,
    ) -> Result<(), Trap> {
        let code = &store.instances[instance].module.0.code.fast[func.index()];
        let code = code.get_or_try_init(|| compile(store, instance, func))?;
        if self.depth >= stack_limit.frames || self.base + code.frame_size > stack_limit.slots {
            return Err(Trap::CallStackExhausted);
        }
        reserve(&mut self.slots, self.base + code.frame_size, 0)?;
        // The two extra frames are the host's and the new one.
        reserve(&mut self.frames, self.depth + 2, Frame::HOST)?;
        let frame =
            Frame { instance, func, ip: code.words.as_ptr().expose_provenance(), base: self.base };
        self.depth += 1;
        self.frames[self.depth] = frame;
        Ok(())
    }

    /// Returns the frames of the calls in progress, outermost first.
    fn active(&self) -> &[Frame] {
        self.frames.get(1..=self.depth).unwrap_or_default()
    }

    /// Pushes values of the given types onto `values`, reading the slots from `at` on.
    #[inline(always)]
    fn read_values(
        &self,
        mut at: usize,
        types: impl Iterator<Item = ValType>,
        values: &mut ValueStack,
    ) {
        for ty in types {
            // The common types are written straight into the stack. A `Value` that is first put
            // together and then copied stalls the processor.
            match ty {
                ValType::I32 => values.push(self.slots[at] as u32),
                ValType::I64 => values.push(self.slots[at]),
                _ => values.0.push(Value::from_slots(ty, &self.slots[at..])),
            }
            at += ir::width(ty) as usize;
        }
    }

    /// Moves all of `values` into the slots from `at` on.
    #[inline(always)]
    fn write_values(&mut self, mut at: usize, values: &mut ValueStack) -> Result<(), Trap> {
        // This is room for the worst case, in which every value is a vector of two slots.
        reserve(&mut self.slots, at + 2 * values.0.len(), 0)?;
        for value in &values.0 {
            let [low, high] = value.to_slots();
            self.slots[at] = low;
            at += 1;
            if let Value::V128(_) = value {
                self.slots[at] = high;
                at += 1;
            }
        }
        values.0.clear();
        Ok(())
    }

    /// Returns the part of the stack limit that this machine has not used. A host function that
    /// calls back into a guest may use that much.
    pub(crate) fn stack_left(&self, state: &FiberState) -> StackLimit {
        state.stack_limit.minus(self.depth, self.base)
    }

    /// Returns the frames and the slots that are in use, and the size of both stacks in slots.
    #[cfg(feature = "components")]
    pub(crate) fn usage(&self) -> ((usize, usize), usize) {
        ((self.depth, self.base), self.slots.len() + size_of_val(&self.frames[..]) / 8)
    }

    /// Forgets the calls in progress, but keeps the stacks' memory for the next call.
    pub(crate) fn reset(&mut self) {
        (self.depth, self.base, self.entry, self.restart) = (0, 0, None, None);
    }
}

/// Grows `stack` to at least `len` items. If the host has no memory for that, the guest gets the
/// same trap as for reaching the stack limit.
#[inline(always)]
fn reserve<T: Copy>(stack: &mut Vec<T>, len: usize, filler: T) -> Result<(), Trap> {
    if len > stack.len() {
        let len = len.next_power_of_two();
        stack.try_reserve_exact(len - stack.len()).or(Err(Trap::CallStackExhausted))?;
        stack.resize(len, filler);
    }
    Ok(())
}

/// Makes the threaded code of a function, on its first call. Code that is too large to encode is
/// reported as an exhausted stack.
#[cold]
#[inline(never)]
fn compile(store: &RawStore, instance: InstanceAddr, func: FuncIdx) -> Result<Box<Code>, Trap> {
    encode::encode(translate_in(store, instance, func), None).ok_or(Trap::CallStackExhausted)
}

/// Translates a function to IR, the form that the encoder takes, using the store's layouts of
/// struct and array types. Every store lays a type out in the same way, so the result serves all
/// instances of the module.
fn translate_in(store: &RawStore, instance: InstanceAddr, func: FuncIdx) -> ir::Function {
    let inst = &store.instances[instance];
    translate::translate(&inst.module.0, func, &|ty, index| {
        store.types.layout(inst.types[ty.index()]).fields[index]
    })
}

/// Finds the store's address of a callee, and finishes the type check of an indirect call.
#[inline(always)]
fn resolve(store: &RawStore, caller: Frame, callee: Callee) -> Result<FuncAddr, Trap> {
    match callee {
        Callee::Index(func) => Ok(store.instances[caller.instance].funcs[func.index()]),
        Callee::Address(func) => Ok(func),
        Callee::IfSubtype(func, ty) => store.check_callee(func, ty),
    }
}
