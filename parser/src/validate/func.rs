//! The typing rule of each instruction. Spec: Validation > Instructions.

use alloc::vec::Vec;

use super::stack::{Construct, Operand, Stacks};
use super::{expect_type, lookup, require, table_holds};
use crate::ValType::{F32, F64, I32, I64, Ref, V128};
use crate::error::ErrorKind::{Invalid, Malformed};
use crate::error::Result;
use crate::reader::Reader;
use crate::*;

/// Receives a function's body while it is validated, so that no engine infers a type again.
pub trait Visitor {
    /// Called first, for each group of declared locals.
    fn locals(&mut self, _count: u32, _ty: ValType) {}
    /// Called after `op`, which starts at `offset`, has passed.
    fn operator(&mut self, _offset: usize, _op: &Operator, _typing: Typing<'_>) {}
}

impl Visitor for () {}

/// The operand stack after an instruction.
#[derive(Clone, Copy, Debug)]
pub struct Typing<'a>(&'a [Operand]);

impl Typing<'_> {
    /// How many operands there are.
    pub fn height(self) -> usize {
        self.0.len()
    }

    /// The type of the top operand. Dead code may have one of no known type.
    pub fn top(self) -> Option<ValType> {
        *self.0.last()?
    }
}

pub(crate) struct FuncValidator<'a> {
    module: &'a Module,
    params: &'a [ValType],
    locals: Vec<(u32, ValType)>,
    stacks: Stacks,
}

impl<'a> FuncValidator<'a> {
    pub(crate) fn new(module: &'a Module) -> Self {
        Self { module, params: &[], locals: Vec::new(), stacks: Stacks::default() }
    }

    pub(crate) fn body(
        &mut self,
        func: FuncIdx,
        mut reader: Reader<'_>,
        visitor: &mut impl Visitor,
    ) -> Result<()> {
        self.params = &self.module.func_type(func).params;
        self.locals = reader.locals(self.params.len())?;
        let mut first = self.params.len() as u32;
        for &(end, ty) in &self.locals {
            visitor.locals(end - first, ty);
            first = end;
        }
        self.stacks.operands.clear();
        self.stacks.enter(Construct::Block, BlockType::Func(self.module.funcs[func.index()]), &[]);
        while !self.stacks.frames.is_empty() {
            let offset = reader.offset;
            self.stacks.offset = offset;
            let op = reader.operator()?;
            self.operator(&op)?;
            limits::OPERANDS.check(offset, self.stacks.operands.len() as u64)?;
            visitor.operator(offset, &op, Typing(&self.stacks.operands));
        }
        reader.finish()
    }

    #[inline(always)]
    fn operator(&mut self, op: &Operator) -> Result<()> {
        let (module, at) = (self.module, self.stacks.offset);
        let table =
            |idx: TableIdx| lookup(&module.tables, idx.0, "table", at).map(|table| table.element);
        let memory = |idx: MemIdx| lookup(&module.memories, idx.0, "memory", at).map(drop);
        let global = |idx: GlobalIdx| lookup(&module.globals, idx.0, "global", at);
        let elem = |idx: ElemIdx| lookup(&module.elems, idx.0, "elem segment", at);
        let data = |idx: DataIdx| match module.has_data_count {
            true => lookup(&module.datas, idx.0, "data segment", at).map(drop),
            false => Malformed.at(at, "data count section required"),
        };
        let access = |arg: MemArg, bytes: u8| {
            memory(MemIdx(0))?;
            require(
                u32::from(arg.align) <= bytes.ilog2(),
                at,
                "alignment must not be larger than natural",
            )
        };
        let lane = |lane: u8, lanes: u8| require(lane < lanes, at, "invalid lane index");
        let stacks = &mut self.stacks;
        match *op {
            Operator::Unreachable => stacks.diverge(),
            Operator::Nop => {}
            Operator::Block(ty) => self.block(Construct::Block, ty)?,
            Operator::Loop(ty) => self.block(Construct::Loop, ty)?,
            Operator::If(ty) => {
                stacks.pop(I32)?;
                self.block(Construct::If, ty)?;
            }
            Operator::Else => self.second_arm()?,
            Operator::End => self.end()?,
            Operator::Br(label) => self.branch(label)?,
            Operator::BrIf(label) => {
                stacks.pop(I32)?;
                self.with_label(label, |stacks, types| stacks.apply((types, types)))?;
            }
            Operator::BrTable { ref labels, default } => self.br_table(labels, default)?,
            Operator::Return => self.branch(LabelIdx(self.stacks.frames.len() as u32 - 1))?,
            Operator::Call(func) => self.call(*lookup(&module.funcs, func.0, "function", at)?)?,
            Operator::CallIndirect { ty, table } => {
                table_holds(module, at, table, RefType::FUNCREF)?;
                stacks.pop(I32)?;
                self.call(ty)?;
            }

            Operator::Drop => drop(stacks.pop_any()?),
            Operator::Select => self.select()?,
            Operator::TypedSelect(ref types) => match **types {
                [ty] => stacks.apply((&[ty, ty, I32], &[ty]))?,
                _ => return Invalid.at(at, "invalid result arity"),
            },
            Operator::LocalGet(idx) => self.local(idx).map(|ty| self.stacks.push(ty))?,
            Operator::LocalSet(idx) => self.local(idx).and_then(|ty| self.stacks.pop(ty))?,
            Operator::LocalTee(idx) => {
                self.local(idx).and_then(|ty| self.stacks.apply((&[ty], &[ty])))?
            }
            Operator::GlobalGet(idx) => stacks.push(global(idx)?.content),
            Operator::GlobalSet(idx) => {
                require(global(idx)?.mutable, at, "global is immutable")?;
                stacks.pop(global(idx)?.content)?;
            }

            Operator::TableGet(idx) => stacks.apply((&[I32], &[Ref(table(idx)?)]))?,
            Operator::TableSet(idx) => stacks.pop_all(&[I32, Ref(table(idx)?)])?,
            Operator::TableSize(idx) => table(idx).map(|_| stacks.push(I32))?,
            Operator::TableGrow(idx) => stacks.apply((&[Ref(table(idx)?), I32], &[I32]))?,
            Operator::TableFill(idx) => stacks.pop_all(&[I32, Ref(table(idx)?), I32])?,
            Operator::TableCopy { dst, src } => {
                table_holds(module, at, dst, table(src)?).and(stacks.pop_all(&[I32; 3]))?
            }
            Operator::TableInit { elem: idx, table } => {
                table_holds(module, at, table, elem(idx)?.ty).and(stacks.pop_all(&[I32; 3]))?
            }
            Operator::ElemDrop(idx) => elem(idx).map(drop)?,

            Operator::Load(op, arg) => access(arg, op.bytes()).and(stacks.apply(op.signature()))?,
            Operator::Store(op, arg) => {
                access(arg, op.bytes()).and(stacks.apply(op.signature()))?
            }
            Operator::LoadLane { bytes, arg, lane: index }
            | Operator::StoreLane { bytes, arg, lane: index } => {
                access(arg, bytes).and(lane(index, 16 / bytes))?;
                stacks.pop_all(&[I32, V128])?;
                if let Operator::LoadLane { .. } = op {
                    stacks.push(V128);
                }
            }
            Operator::MemorySize(idx) => memory(idx).map(|()| stacks.push(I32))?,
            Operator::MemoryGrow(idx) => memory(idx).and(stacks.apply((&[I32], &[I32])))?,
            Operator::MemoryFill(idx) => memory(idx).and(stacks.pop_all(&[I32; 3]))?,
            Operator::MemoryCopy { dst, src } => {
                memory(dst).and(memory(src)).and(stacks.pop_all(&[I32; 3]))?
            }
            Operator::MemoryInit { data: idx, memory: dst } => {
                data(idx).and(memory(dst)).and(stacks.pop_all(&[I32; 3]))?
            }
            Operator::DataDrop(idx) => data(idx)?,

            Operator::I32Const(_) => stacks.push(I32),
            Operator::I64Const(_) => stacks.push(I64),
            Operator::F32Const(_) => stacks.push(F32),
            Operator::F64Const(_) => stacks.push(F64),
            Operator::V128Const(_) => stacks.push(V128),
            Operator::Numeric(op) => stacks.apply(op.signature())?,
            Operator::Vector(op) => stacks.apply(op.signature())?,
            Operator::ExtractLane(op, index) => {
                lane(index, op.lanes()).and(stacks.apply(op.signature()))?
            }
            Operator::ReplaceLane(op, index) => {
                lane(index, op.lanes()).and(stacks.apply(op.signature()))?
            }
            Operator::I8x16Shuffle(lanes) => {
                lanes.into_iter().try_for_each(|index| lane(index, 32))?;
                stacks.apply((&[V128; 2], &[V128]))?;
            }

            Operator::RefNull(ty) => stacks.push(Ref(ty)),
            Operator::RefIsNull => {
                let is_ref = matches!(stacks.pop_any()?, None | Some(Ref(_)));
                require(is_ref, at, "type mismatch: expected a reference")?;
                stacks.push(I32);
            }
            Operator::RefFunc(func) => {
                lookup(&module.funcs, func.0, "function", at)?;
                require(
                    module.declared_funcs.binary_search(&func).is_ok(),
                    at,
                    "undeclared function reference",
                )?;
                stacks.push(Ref(RefType::FUNCREF));
            }
        }
        Ok(())
    }

    #[inline]
    fn local(&self, idx: LocalIdx) -> Result<ValType> {
        let declared = || self.locals.get(self.locals.partition_point(|&(end, _)| end <= idx.0));
        match self.params.get(idx.index()).or_else(|| declared().map(|(_, ty)| ty)) {
            Some(&ty) => Ok(ty),
            None => Invalid.at(self.stacks.offset, format_args!("unknown local {}", idx.0)),
        }
    }

    fn block(&mut self, construct: Construct, ty: BlockType) -> Result<()> {
        if let BlockType::Func(idx) = ty {
            lookup(&self.module.types, idx.0, "type", self.stacks.offset)?;
        }
        let (params, _) = self.module.block_type(&ty);
        self.stacks.pop_all(params)?;
        self.stacks.enter(construct, ty, params);
        Ok(())
    }

    fn second_arm(&mut self) -> Result<()> {
        let frame = *self.stacks.frame();
        if frame.construct != Construct::If {
            return Malformed
                .at(self.stacks.offset, "END opcode expected: this `else` has no `if`");
        }
        let (params, results) = self.module.block_type(&frame.ty);
        self.stacks.leave(results)?;
        self.stacks.enter(Construct::Block, frame.ty, params);
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        let frame = *self.stacks.frame();
        // An `if` without `else` has an empty one.
        if frame.construct == Construct::If {
            self.second_arm()?;
        }
        let (_, results) = self.module.block_type(&frame.ty);
        self.stacks.leave(results)?;
        self.stacks.push_all(results);
        Ok(())
    }

    /// Gives `rule` the types that a branch to `label` carries.
    fn with_label<R>(
        &mut self,
        label: LabelIdx,
        rule: impl FnOnce(&mut Stacks, &[ValType]) -> Result<R>,
    ) -> Result<R> {
        let Some(&frame) = self.stacks.frames.iter().nth_back(label.index()) else {
            return Invalid.at(self.stacks.offset, format_args!("unknown label {}", label.0));
        };
        let (params, results) = self.module.block_type(&frame.ty);
        rule(&mut self.stacks, if frame.construct == Construct::Loop { params } else { results })
    }

    fn branch(&mut self, label: LabelIdx) -> Result<()> {
        self.with_label(label, Stacks::pop_all)?;
        self.stacks.diverge();
        Ok(())
    }

    fn br_table(&mut self, labels: &[LabelIdx], default: LabelIdx) -> Result<()> {
        self.stacks.pop(I32)?;
        let arity = self.with_label(default, |_, types| Ok(types.len()))?;
        for &label in labels {
            self.with_label(label, |stacks, types| {
                require(
                    types.len() == arity,
                    stacks.offset,
                    "type mismatch: the labels differ in arity",
                )?;
                stacks.peek_all(types)
            })?;
        }
        self.branch(default)
    }

    fn call(&mut self, ty: TypeIdx) -> Result<()> {
        let ty = lookup(&self.module.types, ty.0, "type", self.stacks.offset)?;
        self.stacks.apply((&ty.params, &ty.results))
    }

    fn select(&mut self) -> Result<()> {
        self.stacks.pop(I32)?;
        let (second, first) = (self.stacks.pop_any()?, self.stacks.pop_any()?);
        if let (Some(first), Some(second)) = (first, second) {
            expect_type(self.stacks.offset, first, second)?;
        }
        let ty = first.or(second);
        self.stacks.operands.push(ty);
        require(
            !matches!(ty, Some(Ref(_))),
            self.stacks.offset,
            "type mismatch: `select` of references needs a type",
        )
    }
}
