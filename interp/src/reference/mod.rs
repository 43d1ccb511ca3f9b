//! The reference engine: the spec's stack machine, one step per instruction.
//!
//! Why not recurse on the native stack for a call? The guest would decide how much of it we use,
//! and an overflow aborts the host. With a stack of our own, exhaustion is a trap.
#![forbid(unsafe_code)]

mod code;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::ControlFlow::{self, Break, Continue};

use interp_parser::{FuncIdx, LabelIdx, Operator};

pub(crate) use code::Code;

use crate::execute::execute;
use crate::fuel::price_of_locals;
use crate::module::ModuleInner;
use crate::store::{FuncAddr, FuncBody, InstanceAddr, RawStore};
use crate::thread::{Event, Room};
use crate::trap::{Backtrace, FrameInfo, Trap};
use crate::value::Stack;

/// Spec: `syntax-frame`. The locals lie on the value stack, below the operands.
#[derive(Clone, Copy)]
struct Frame {
    instance: InstanceAddr,
    func: FuncIdx,
    /// The next instruction.
    pc: usize,
    /// Where the locals start.
    base: usize,
}

#[derive(Default)]
pub(crate) struct Machine {
    frames: Vec<Frame>,
}

/// Why a function stops running.
enum Transfer {
    Call(FuncAddr),
    Return,
}

impl Machine {
    /// Calls `callee`, or without one goes on after a host call.
    pub(crate) fn run(
        &mut self,
        store: &mut RawStore,
        stack: &mut Stack,
        room: Room,
        mut callee: Option<FuncAddr>,
    ) -> Result<Event, Trap> {
        loop {
            if let Some(addr) = callee {
                match store.funcs[addr].body {
                    FuncBody::Guest { instance, func } => {
                        self.frames.push(Frame { instance, func, pc: 0, base: 0 })
                    }
                    FuncBody::Host(index) => {
                        return Ok(Event::HostCall {
                            index,
                            caller: self.frames.last().map(|frame| frame.instance),
                        });
                    }
                }
            }
            let depth = self.frames.len();
            let Some(frame) = self.frames.last_mut() else { return Ok(Event::Returned) };
            let module = store.instances[frame.instance].module.clone();
            let code = code_of(&module.0, frame.func);
            let mut activation = Activation { store, stack, code, frame: *frame };
            let outcome = if callee.is_some() { activation.enter(depth, room) } else { Ok(()) };
            let outcome = outcome.and_then(|()| activation.run());
            *frame = activation.frame;
            callee = match outcome? {
                Transfer::Call(callee) => Some(callee),
                Transfer::Return => {
                    stack.keep(code.results, frame.base);
                    self.frames.pop();
                    None
                }
            };
        }
    }

    pub(crate) fn used(&self, stack: &Stack) -> Room {
        Room { frames: self.frames.len(), slots: stack.0.len() }
    }

    pub(crate) fn backtrace(&self, store: &RawStore) -> Backtrace {
        let frames = self.frames.iter().rev().map(|&Frame { instance, func, pc, .. }| {
            let module = store.instances[instance].module.clone();
            let offset = code_of(&module.0, func).instrs[pc.saturating_sub(1)].offset;
            FrameInfo { module, func, offset }
        });
        Backtrace(frames.collect())
    }

    pub(crate) fn reset(&mut self) {
        self.frames.clear();
    }
}

fn code_of(module: &ModuleInner, func: FuncIdx) -> &Code {
    let body = module.syntax.body_index(func).expect("a guest function has a body");
    module.reference[body].get_or_init(|| Box::new(Code::new(module, func)))
}

/// The running function, with all that its instructions can reach.
struct Activation<'a> {
    store: &'a mut RawStore,
    stack: &'a mut Stack,
    code: &'a Code,
    frame: Frame,
}

impl Activation<'_> {
    /// Spec: `exec-invoke`.
    fn enter(&mut self, depth: usize, room: Room) -> Result<(), Trap> {
        let (code, height) = (self.code, self.stack.0.len());
        if depth > room.frames || height + code.locals.len() + code.max_height > room.slots {
            return Err(Trap::CallStackExhausted);
        }
        let cost = price_of_locals(code.params + code.locals.len()) + code.instrs[0].run_cost;
        self.store.fuel.charge(cost.into())?;
        self.frame.base = height - code.params;
        self.stack.0.extend_from_slice(&code.locals);
        Ok(())
    }

    #[inline(always)]
    fn run(&mut self) -> Result<Transfer, Trap> {
        loop {
            if let Break(transfer) = self.step()? {
                return Ok(transfer);
            }
        }
    }

    #[inline(always)]
    fn step(&mut self) -> Result<ControlFlow<Transfer>, Trap> {
        let Frame { instance, pc, base, .. } = self.frame;
        let Some(instr) = self.code.instrs.get(pc) else { return Ok(Break(Transfer::Return)) };
        self.frame.pc += 1;
        match instr.op {
            Operator::Unreachable => return Err(Trap::Unreachable),
            Operator::Nop => {}
            Operator::Loop(_) | Operator::End => self.start_run(pc + 1)?,
            // Entering a block does nothing, and a `switch` enters hundreds in a row.
            Operator::Block(_) => self.frame.pc = instr.skip_to,
            Operator::If(_) => match self.stack.pop::<u32>() {
                0 => self.start_run(instr.skip_to)?,
                _ => self.start_run(pc + 1)?,
            },
            Operator::Else => self.start_run(instr.skip_to)?,
            Operator::Br(label) => self.branch(label)?,
            Operator::BrIf(label) => match self.stack.pop::<u32>() {
                0 => self.start_run(pc + 1)?,
                _ => self.branch(label)?,
            },
            Operator::BrTable { ref labels, default } => {
                let index = self.stack.pop::<u32>() as usize;
                self.branch(labels.get(index).copied().unwrap_or(default))?;
            }
            Operator::Return => return Ok(Break(Transfer::Return)),
            Operator::Call(func) => {
                return Ok(Break(Transfer::Call(
                    self.store.instances[instance].funcs[func.index()],
                )));
            }
            Operator::CallIndirect { ty, table } => {
                let inst = &self.store.instances[instance];
                let table = &self.store.tables[inst.tables[table.index()]];
                let callee =
                    table.callee(&self.store.funcs, self.stack.pop(), inst.types[ty.index()])?;
                return Ok(Break(Transfer::Call(callee)));
            }
            Operator::LocalGet(local) => self.stack.0.push(self.stack.0[base + local.index()]),
            Operator::LocalSet(local) => {
                self.stack.0[base + local.index()] = self.stack.pop_value()
            }
            Operator::LocalTee(local) => {
                self.stack.0[base + local.index()] = self.stack.0[self.stack.0.len() - 1]
            }
            ref op => execute(self.store, instance, self.stack, op)?,
        }
        Ok(Continue(()))
    }

    /// Spec: `exec-br`.
    #[inline(always)]
    fn branch(&mut self, label: LabelIdx) -> Result<(), Trap> {
        let label = self.code.labels[label.index()];
        self.stack.keep(label.arity, self.frame.base + label.height);
        self.start_run(label.continuation)
    }

    #[inline(always)]
    fn start_run(&mut self, pc: usize) -> Result<(), Trap> {
        self.store
            .fuel
            .charge(self.code.instrs.get(pc).map_or(0, |instr| instr.run_cost.into()))?;
        self.frame.pc = pc;
        Ok(())
    }
}
