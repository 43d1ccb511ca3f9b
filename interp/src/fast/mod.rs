//! The fast engine: the stack machine with its stack resolved at translation time.
//!
//! On a function's first call, `translate` turns it into the instructions of `ir`, and `encode` turns
//! those into threaded code for `handlers`. That code calls and returns within one instance by
//! itself. For all else it exits to [`Machine::run`].

mod encode;
mod handlers;
mod ir;
mod translate;

use alloc::vec::Vec;
use core::ptr;

use interp_parser::{FuncIdx, ValType};
use once_cell::race::OnceBox;

pub(crate) use encode::Code;

use crate::execute::execute;
use crate::fuel::Fuel;
use crate::module::ModuleInner;
use crate::store::*;
use crate::thread::{Event, Room};
use crate::trap::{Backtrace, FrameInfo, Trap};
use crate::value::{Stack, Value};

#[derive(Clone, Copy)]
struct Frame {
    instance: InstanceAddr,
    func: FuncIdx,
    /// The exposed address at which the function goes on. The store keeps its code alive.
    ip: usize,
    /// Its first slot, as an index: the slots move when they grow.
    base: usize,
}

#[derive(Clone, Copy)]
enum Exit {
    Return,
    /// An import, a function that is not translated yet, or one for which there is no room yet.
    Call(u32),
    CallAddr(FuncAddr),
    Delegate(u32),
    Trap(Trap),
}

impl From<Trap> for Exit {
    #[inline(always)]
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

/// What handlers need beyond their registers.
struct Context<'a> {
    instance: InstanceAddr,
    inst: &'a ModuleInst,
    codes: &'a [OnceBox<Code>],
    funcs: &'a Space<FuncAddr, FuncInst>,
    tables: &'a Space<TableAddr, TableInst>,
    globals: &'a mut Space<GlobalAddr, GlobalInst>,
    fuel: &'a mut Fuel,
    /// The first `depth` are in progress.
    frames: &'a mut [Frame],
    depth: usize,
    slots: *mut [u64],
    next: Option<(*const u32, *mut u64, u64)>,
    exit: (Exit, *const u32),
}

impl Context<'_> {
    /// Pushes a frame if all is ready for it, and returns the callee's first instruction.
    #[inline(always)]
    fn enter(&mut self, func: FuncIdx, return_to: *const u32, fp: *mut u64) -> Option<*const u32> {
        let code = self.codes.get(func.index())?.get()?;
        let base = (fp.addr() - self.slots.addr()) / size_of::<u64>();
        let [caller, callee] = self.frames.get_mut(self.depth - 1..)?.first_chunk_mut()?;
        if base + code.frame_size > self.slots.len() {
            return None;
        }
        caller.ip = return_to.expose_provenance();
        (callee.instance, callee.func, callee.base) = (self.instance, func, base);
        self.depth += 1;
        Some(code.words.as_ptr())
    }

    /// Pops a frame, and returns where the caller goes on if it is of the same instance.
    #[inline(always)]
    fn leave(&mut self) -> Option<(*const u32, *mut u64)> {
        self.depth -= 1;
        let caller = self
            .frames
            .get(self.depth.wrapping_sub(1))
            .filter(|caller| caller.instance == self.instance)?;
        Some((
            ptr::with_exposed_provenance(caller.ip),
            self.slots.cast::<u64>().wrapping_add(caller.base),
        ))
    }
}

#[derive(Default)]
pub(crate) struct Machine {
    slots: Vec<u64>,
    frames: Vec<Frame>,
    depth: usize,
    /// Where the latest call to exit has its arguments, or the latest return its results.
    base: usize,
    /// The function that the host called.
    entry: Option<FuncAddr>,
}

impl Machine {
    /// Calls `callee`, or without one goes on after a host call.
    pub(crate) fn run(
        &mut self,
        store: &mut RawStore,
        values: &mut Stack,
        room: Room,
        mut callee: Option<FuncAddr>,
    ) -> Result<Event, Trap> {
        self.entry = self.entry.or(callee);
        self.write(self.base, values);
        loop {
            if let Some(addr) = callee.take() {
                match store.funcs[addr].body {
                    FuncBody::Guest { instance, func } => {
                        self.enter(&store.instances[instance].module.0, instance, func, room)?
                    }
                    FuncBody::Host(index) => {
                        self.read(self.base, store.func_type(addr).params(), values);
                        return Ok(Event::HostCall {
                            index,
                            caller: self.active().last().map(|frame| frame.instance),
                        });
                    }
                }
            }
            let Some(&frame) = self.active().last() else {
                self.read(
                    0,
                    store.func_type(self.entry.expect("the host made a call")).results(),
                    values,
                );
                return Ok(Event::Returned);
            };
            let (exit, ip) = self.run_threaded(store, frame, room);
            if let Exit::Return = exit {
                self.base = self.frames[self.depth].base;
                continue;
            }
            self.frames[self.depth - 1].ip = ip.expose_provenance();
            let frame = self.frames[self.depth - 1];
            let inst = &store.instances[frame.instance];
            let code = code_of(&inst.module.0, frame.func)?;
            let addr = match exit {
                Exit::Call(func) => inst.funcs[func as usize],
                Exit::CallAddr(addr) => addr,
                Exit::Delegate(index) => {
                    let ir::Delegated { op, base, operands } = &code.delegated[index as usize];
                    let (op, base) = (op.clone(), frame.base + *base as usize);
                    self.read(base, operands, values);
                    execute(store, frame.instance, values, &op)?;
                    self.write(base, values);
                    continue;
                }
                Exit::Trap(trap) => return Err(trap),
                Exit::Return => unreachable!("handled above"),
            };
            self.base = frame.base + code.words[position(code, frame) - 1] as usize;
            callee = Some(addr);
        }
    }

    #[allow(unsafe_code)]
    fn run_threaded(
        &mut self,
        store: &mut RawStore,
        frame: Frame,
        room: Room,
    ) -> (Exit, *const u32) {
        let RawStore { instances, funcs, tables, globals, memories, fuel, .. } = store;
        let inst = &instances[frame.instance];
        let memory = inst
            .memories
            .first()
            .map(|&memory| memories[memory].linear.bytes_mut())
            .unwrap_or_default();
        // Code expects the first result of a call in the accumulator.
        let acc = self.slots.get(self.base).copied().unwrap_or(0);
        let (frames, slots) =
            (self.frames.len().min(room.frames), self.slots.len().min(room.slots));
        let slots = ptr::from_mut(&mut self.slots[..slots]);
        let mut ctx = Context {
            instance: frame.instance,
            inst,
            codes: &inst.module.0.fast,
            funcs,
            tables,
            globals,
            fuel,
            frames: &mut self.frames[..frames],
            depth: self.depth,
            slots,
            next: None,
            exit: (Exit::Return, ptr::null()),
        };
        let fp = slots.cast::<u64>().wrapping_add(frame.base);
        // SAFETY: CODE-WELL-FORMED, as `ip` is a function's start or follows a call or a delegated
        // instruction; SLOT-IN-FRAME, as the frame was entered and slots never shrink;
        // MEMORY-CURRENT, by the lines above.
        unsafe { handlers::run(ptr::with_exposed_provenance(frame.ip), fp, memory, &mut ctx, acc) };
        self.depth = ctx.depth;
        ctx.exit
    }

    /// Like `Context::enter`, but translates the function and makes room first.
    fn enter(
        &mut self,
        module: &ModuleInner,
        instance: InstanceAddr,
        func: FuncIdx,
        room: Room,
    ) -> Result<(), Trap> {
        let code = code_of(module, func)?;
        if self.depth >= room.frames || self.base + code.frame_size > room.slots {
            return Err(Trap::CallStackExhausted);
        }
        self.reserve(self.base + code.frame_size);
        let frame =
            Frame { instance, func, ip: code.words.as_ptr().expose_provenance(), base: self.base };
        self.frames.resize(self.frames.len().max((self.depth + 1).next_power_of_two()), frame);
        self.frames[self.depth] = frame;
        self.depth += 1;
        Ok(())
    }

    fn reserve(&mut self, slots: usize) {
        self.slots.resize(self.slots.len().max(slots.next_power_of_two()), 0);
    }

    fn active(&self) -> &[Frame] {
        &self.frames[..self.depth]
    }

    fn read(&self, mut at: usize, types: &[ValType], values: &mut Stack) {
        for &ty in types {
            values.0.push(Value::from_slots(ty, &self.slots[at..]));
            at += ir::width(ty) as usize;
        }
    }

    fn write(&mut self, mut at: usize, values: &mut Stack) {
        self.reserve(at + 2 * values.0.len());
        for value in values.0.drain(..) {
            let width = if let Value::V128(_) = value { 2 } else { 1 };
            self.slots[at..at + width].copy_from_slice(&value.to_slots()[..width]);
            at += width;
        }
    }

    pub(crate) fn used(&self) -> Room {
        Room { frames: self.depth, slots: self.base }
    }

    pub(crate) fn backtrace(&self, store: &RawStore) -> Backtrace {
        let frames = self.active().iter().rev().map(|&frame| {
            let module = store.instances[frame.instance].module.clone();
            let code = code_of(&module.0, frame.func).expect("a function in progress has code");
            let after =
                code.sites.partition_point(|&(start, _)| (start as usize) < position(code, frame));
            let offset = code.sites[after - 1].1 as usize;
            FrameInfo { module, func: frame.func, offset }
        });
        Backtrace(frames.collect())
    }

    pub(crate) fn reset(&mut self) {
        (self.depth, self.base, self.entry) = (0, 0, None);
    }
}

fn code_of(module: &ModuleInner, func: FuncIdx) -> Result<&Code, Trap> {
    let translate =
        || encode::encode(translate::translate(module, func)).ok_or(Trap::CallStackExhausted);
    module.fast[func.index()].get_or_try_init(translate)
}

/// The index of the word at which a frame goes on.
fn position(code: &Code, frame: Frame) -> usize {
    (frame.ip - code.words.as_ptr().addr()) / size_of::<u32>()
}
