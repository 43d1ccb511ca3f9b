//! Resolves the operand stack at translation time.
//!
//! Each stack position has a slot, its home. `local.get` and constants emit nothing: they fold into
//! the instruction that uses them. `local.set` folds into the one that made the value.

mod control;

use alloc::boxed::Box;
use alloc::vec::Vec;

use interp_parser::NumericOp::{
    I32Add, I32Eqz, I32Ne, I32WrapI64, I64Add, I64Eq, I64Eqz, I64ExtendI32U,
};
use interp_parser::{
    BlockType, FuncIdx, FuncType, LabelIdx, LocalIdx, MemArg, Module, NumericOp, Operator, Typing,
    ValType, Visitor,
};

use super::ir::*;
use crate::fuel;
use crate::module::ModuleInner;

/// Only so many of the top operands may be away from home. That keeps every search short.
const WINDOW: usize = 16;

pub(super) struct Translator<'a> {
    module: &'a Module,
    /// Each with the offset of the instruction that it came from.
    pub(super) insts: Vec<(Inst, usize)>,
    pub(super) labels: usize,
    pub(super) frame_size: Slot,
    locals: Vec<(Slot, ValType)>,
    params_end: Slot,
    locals_end: Slot,
    stack: Vec<Operand>,
    blocks: Vec<Block>,
    /// In dead code: how many blocks it has opened.
    dead: Option<usize>,
    metered: bool,
    /// The `Inst::Fuel` of the current run.
    meter: Option<usize>,
    offset: usize,
}

#[derive(Clone, Copy)]
struct Operand {
    ty: ValType,
    home: Slot,
    /// A vector is always at home.
    at: Src,
}

#[derive(Clone, Copy)]
struct Block {
    ty: BlockType,
    is_loop: bool,
    label: Label,
    /// Where an `if` goes when its condition is false.
    otherwise: Option<Label>,
    height: usize,
    /// The home of the first value that a branch carries.
    base: Slot,
}

pub(super) fn translate(module: &ModuleInner, func: FuncIdx) -> Translator<'_> {
    let mut translator = Translator {
        module: &module.syntax,
        insts: Vec::new(),
        labels: 1,
        frame_size: 0,
        locals: Vec::new(),
        params_end: 0,
        locals_end: 0,
        stack: Vec::new(),
        blocks: Vec::new(),
        dead: None,
        metered: module.engine.0.consume_fuel,
        meter: None,
        offset: 0,
    };
    module.syntax.func_type(func).params().iter().for_each(|&ty| translator.locals(1, ty));
    translator.params_end = translator.locals_end;
    let ty = BlockType::Func(module.syntax.funcs[func.index()]);
    translator.blocks.push(Block {
        ty,
        is_loop: false,
        label: 0,
        otherwise: None,
        height: 0,
        base: 0,
    });
    module
        .syntax
        .visit_body(&module.bytes, func, &mut translator)
        .expect("the module was validated");
    translator
}

impl Visitor for Translator<'_> {
    fn locals(&mut self, count: u32, ty: ValType) {
        for _ in 0..count {
            self.locals.push((self.locals_end, ty));
            self.locals_end += width(ty);
        }
    }

    fn operator(&mut self, offset: usize, op: &Operator, typing: Typing<'_>) {
        let is_first = core::mem::replace(&mut self.offset, offset) == 0;
        if is_first {
            self.prologue();
        }
        match (&mut self.dead, op) {
            (None, _) | (Some(0), Operator::Else | Operator::End) => {
                self.charge(fuel::price(op));
                self.live(op, typing);
                self.meter = self.meter.filter(|_| !fuel::ends_run(op));
            }
            (Some(depth), Operator::Block(_) | Operator::Loop(_) | Operator::If(_)) => *depth += 1,
            (Some(depth), Operator::End) => *depth -= 1,
            _ => {}
        }
    }
}

impl Translator<'_> {
    fn prologue(&mut self) {
        self.frame_size = self.locals_end.max(1);
        self.blocks[0].base = self.locals_end;
        self.charge(fuel::price_of_locals(self.locals.len()));
        if self.locals_end > self.params_end {
            self.emit(Inst::Zero {
                from: self.params_end,
                count: self.locals_end - self.params_end,
            });
        }
    }

    fn live(&mut self, op: &Operator, typing: Typing<'_>) {
        let module = self.module;
        let result = || typing.top().expect("live code has known types");
        let is_scalar =
            |operand: Option<&Operand>| operand.is_some_and(|operand| operand.ty != ValType::V128);
        match *op {
            Operator::Nop => {}
            Operator::Unreachable => self.diverge(Inst::Unreachable),
            Operator::Block(ty) => self.enter(ty, false, None),
            Operator::Loop(ty) => self.enter(ty, true, None),
            Operator::If(ty) => {
                let condition = self.condition();
                self.enter(ty, false, Some(condition));
            }
            Operator::Else => self.second_arm(),
            Operator::End => self.end(),
            Operator::Br(label) => self.branch(self.block(label)),
            Operator::BrIf(label) => self.branch_if(self.block(label)),
            Operator::BrTable { ref labels, default } => self.branch_table(labels, default),
            Operator::Return => self.leave(),
            Operator::Call(func) => {
                self.call(module.func_type(func), |base| Inst::Call { func, base })
            }
            Operator::CallIndirect { ty, table } => {
                let index = self.pop();
                self.call(&module.types[ty.index()], |base| Inst::CallIndirect {
                    index,
                    table,
                    ty,
                    base,
                });
            }
            Operator::Drop => drop(self.pop()),
            Operator::Select | Operator::TypedSelect(_) if result() != ValType::V128 => {
                let (condition, second, first) = (self.pop(), self.pop(), self.pop());
                self.produce(result(), Expr::Select { condition, first, second });
            }
            Operator::LocalGet(local) => self.get_local(local),
            Operator::LocalSet(local) => self.set_local(local),
            Operator::LocalTee(local) => {
                self.set_local(local);
                self.get_local(local);
            }
            Operator::GlobalGet(global) if result() != ValType::V128 => {
                self.produce(result(), Expr::Global(global))
            }
            Operator::GlobalSet(global) if is_scalar(self.stack.last()) => {
                let value = self.pop();
                self.emit(Inst::SetGlobal(global, value));
            }
            Operator::Load(op, arg) if result() != ValType::V128 => {
                let address = self.address(arg);
                self.produce(result(), Expr::Load(op, address));
            }
            Operator::Store(op, arg) if is_scalar(self.stack.last()) => {
                let (value, address) = (self.pop(), self.address(arg));
                self.emit(Inst::Store(op, address, value));
            }
            Operator::I32Const(x) => {
                self.push(ValType::I32, Some(Src::Imm(x.cast_unsigned().into())))
            }
            Operator::I64Const(x) => self.push(ValType::I64, Some(Src::Imm(x.cast_unsigned()))),
            Operator::F32Const(bits) => self.push(ValType::F32, Some(Src::Imm(bits.into()))),
            Operator::F64Const(bits) => self.push(ValType::F64, Some(Src::Imm(bits))),
            Operator::Numeric(op) => self.numeric(op, result()),
            Operator::GlobalSet(_)
            | Operator::Store(..)
            | Operator::StoreLane { .. }
            | Operator::TableSet(_)
            | Operator::TableFill(_)
            | Operator::TableCopy { .. }
            | Operator::TableInit { .. }
            | Operator::ElemDrop(_)
            | Operator::MemoryFill(_)
            | Operator::MemoryCopy { .. }
            | Operator::MemoryInit { .. }
            | Operator::DataDrop(_) => self.delegate(op, typing.height()),
            _ => {
                self.delegate(op, typing.height() - 1);
                self.push(result(), None);
            }
        }
    }

    fn emit(&mut self, inst: Inst) {
        self.insts.push((inst, self.offset));
    }

    fn charge(&mut self, price: u32) {
        match self.meter.map(|at| &mut self.insts[at].0) {
            Some(Inst::Fuel(cost)) => *cost += price,
            _ if self.metered && price > 0 => {
                self.meter = Some(self.insts.len());
                self.emit(Inst::Fuel(price));
            }
            _ => {}
        }
    }

    fn next_home(&self) -> Slot {
        self.stack.last().map_or(self.locals_end, |top| top.home + width(top.ty))
    }

    /// Pushes an operand that is `at` some place, or else at home.
    fn push(&mut self, ty: ValType, at: Option<Src>) {
        let home = self.next_home();
        self.frame_size = self.frame_size.max(home + width(ty));
        self.stack.push(Operand { ty, home, at: at.unwrap_or(Src::Slot(home)) });
        if let Some(index) = self.stack.len().checked_sub(WINDOW + 1) {
            self.bring_home(index);
        }
    }

    fn pop(&mut self) -> Src {
        self.stack.pop().expect("validation checked the stack's height").at
    }

    fn produce(&mut self, ty: ValType, expr: Expr) {
        self.push(ty, None);
        self.emit(Inst::Assign(self.next_home() - 1, expr));
    }

    fn copy(&mut self, to: Slot, from: Src, ty: ValType) {
        if from != Src::Slot(to) {
            self.emit(Inst::Assign(to, Expr::Copy(from)));
            if let (ValType::V128, Src::Slot(from)) = (ty, from) {
                self.emit(Inst::Assign(to + 1, Expr::Copy(Src::Slot(from + 1))));
            }
        }
    }

    fn bring_home(&mut self, index: usize) {
        let Operand { ty, home, at } = self.stack[index];
        self.copy(home, at, ty);
        self.stack[index].at = Src::Slot(home);
    }

    fn settle(&mut self, from: usize) {
        (from.max(self.stack.len().saturating_sub(WINDOW))..self.stack.len())
            .for_each(|index| self.bring_home(index));
    }

    /// What made `operand`, if that was the last instruction and nothing else needs its result.
    /// A label is an instruction, so nothing is fused across one.
    fn producer(&self, operand: Src) -> Option<Expr> {
        match self.insts.last()? {
            &(Inst::Assign(slot, expr), _)
                if operand == Src::Slot(slot) && slot >= self.locals_end =>
            {
                Some(expr)
            }
            _ => None,
        }
    }

    fn get_local(&mut self, local: LocalIdx) {
        let (slot, ty) = self.locals[local.index()];
        self.push(ty, Some(Src::Slot(slot)));
        if ty == ValType::V128 {
            self.bring_home(self.stack.len() - 1);
        }
    }

    fn set_local(&mut self, local: LocalIdx) {
        let ((slot, ty), value) = (self.locals[local.index()], self.pop());
        // Pending reads of the local must get its old value.
        for index in self.stack.len().saturating_sub(WINDOW)..self.stack.len() {
            if self.stack[index].at == Src::Slot(slot) {
                self.bring_home(index);
            }
        }
        match (self.producer(value), self.insts.last_mut()) {
            (Some(_), Some((Inst::Assign(to, _), _))) if ty != ValType::V128 => *to = slot,
            _ => self.copy(slot, value, ty),
        }
    }

    fn numeric(&mut self, op: NumericOp, ty: ValType) {
        let top = self.pop();
        let is_narrow = |op: NumericOp| op.signature().1 == [ValType::I32];
        let is_extended = match self.producer(top) {
            Some(Expr::Unary(op, _) | Expr::Binary(op, ..)) => is_narrow(op),
            Some(Expr::Load(op, _)) => op.signature().1 == [ValType::I32],
            _ => false,
        };
        let expr = match op {
            // Whoever reads an `i32` ignores the high half anyway.
            I32WrapI64 => return self.push(ty, Some(top)),
            I64ExtendI32U if is_extended => return self.push(ty, Some(top)),
            I64Eqz if is_extended => Expr::Unary(I32Eqz, top),
            I64Eqz => Expr::Binary(I64Eq, top, Src::Imm(0)),
            _ if op.signature().0.len() == 1 => Expr::Unary(op, top),
            _ => Expr::Binary(op, self.pop(), top),
        };
        self.produce(ty, expr);
    }

    fn address(&mut self, arg: MemArg) -> Address {
        let (address, offset) = (self.pop(), arg.offset as u32);
        let Some(Expr::Binary(I32Add | I64Add, base, index)) = self.producer(address) else {
            return Address { base: address, index: None, offset };
        };
        self.insts.pop();
        Address { base, index: Some(index), offset }
    }

    /// Pops a condition. `eqz` flips the branch, not the comparison: with a NaN, "not less" is not
    /// "greater or equal".
    fn condition(&mut self) -> Condition {
        use NumericOp::{I32DivS, I32DivU, I32RemS, I32RemU, I64DivS, I64DivU, I64RemS, I64RemU};
        let (mut operand, mut when) = (self.pop(), true);
        while let Some(Expr::Unary(I32Eqz, inner)) = self.producer(operand) {
            self.insts.pop();
            (operand, when) = (inner, !when);
        }
        match self.producer(operand) {
            // What can trap keeps its own offset.
            Some(Expr::Binary(op, lhs, rhs))
                if !matches!(
                    op,
                    I32DivS | I32DivU | I32RemS | I32RemU | I64DivS | I64DivU | I64RemS | I64RemU
                ) =>
            {
                self.insts.pop();
                Condition { op, lhs, rhs, when }
            }
            _ => Condition { op: I32Ne, lhs: operand, rhs: Src::Imm(0), when },
        }
    }

    fn delegate(&mut self, op: &Operator, height: usize) {
        self.settle(height);
        let operands = self.stack.drain(height..).map(|operand| operand.ty).collect();
        self.emit(Inst::Delegate(Box::new(Delegated {
            op: op.clone(),
            base: self.next_home(),
            operands,
        })));
    }

    fn call(&mut self, ty: &FuncType, inst: impl FnOnce(Slot) -> Inst) {
        let height = self.stack.len() - ty.params().len();
        self.settle(height);
        self.stack.truncate(height);
        self.emit(inst(self.next_home()));
        ty.results().iter().for_each(|&ty| self.push(ty, None));
    }
}
