//! The typing rule of each instruction. Spec: Validation > Instructions.

use alloc::vec::Vec;

use super::stack::{BlockKind, Stacks};
use super::{Context, Typing, Visitor};
use crate::decode::{Consumer, Reader};
use crate::error::Result;
use crate::limits;
use crate::syntax::ValType::{F32, F64, I32, I64, Ref, V128};
use crate::syntax::*;

/// Enough for nearly every function, and few enough to list for a body of a few bytes.
const FIRST_LOCALS: usize = 256;

impl<V: Visitor> Consumer for (&mut Validator<'_>, &mut V) {
    type Output = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take(&mut self, op: Operator) -> Result<()> {
        let (validator, visitor) = self;
        validator.operator(&op)?;
        let (offset, typing) = (validator.context.offset, Typing(validator.stacks));
        limits::OPERANDS.check(offset, typing.height() as u64)?;
        visitor.operator(offset, &op, typing);
        Ok(())
    }
}

/// Checks expressions. After an error it is of no further use, and neither are its stacks.
pub(crate) struct Validator<'a> {
    pub(super) context: Context<'a>,
    pub(super) stacks: &'a mut Stacks,
    params: &'a [ValType],
    locals: Vec<(u32, ValType)>,
    /// The first parameters and locals, one by one.
    first_locals: Vec<ValType>,
    /// The operands above this height can simply be popped. It is the height of the innermost block,
    /// or the top of the highest tuple if that is higher.
    pub(super) floor: usize,
}

impl<'a> Validator<'a> {
    pub(crate) fn new(module: &'a Module, stacks: &'a mut Stacks) -> Self {
        Self {
            context: Context { module, offset: 0 },
            stacks,
            params: &[],
            locals: Vec::new(),
            first_locals: Vec::new(),
            floor: 0,
        }
    }

    pub(crate) fn body(
        &mut self,
        func: FuncIdx,
        mut reader: Reader<'_>,
        visitor: &mut impl Visitor,
    ) -> Result<()> {
        let module = self.context.module;
        self.context.offset = reader.offset;
        self.params = &module.func_type(func).params;
        self.locals = reader.locals(self.params.len())?;
        let mut first = self.params.len() as u32;
        self.first_locals.clear();
        self.first_locals.extend(self.params.iter().take(FIRST_LOCALS));
        for &(end, ty) in &self.locals {
            self.context.val_type(ty)?;
            visitor.locals(end - first, ty);
            self.first_locals.resize(FIRST_LOCALS.min(end as usize), ty);
            first = end;
        }
        // ANCHOR: body
        self.push_frame(BlockKind::Block, BlockType::Func(module.funcs[func.index()]), &[]);
        while !self.stacks.frames.is_empty() {
            self.context.offset = reader.offset;
            reader.read_operator(&mut (&mut *self, &mut *visitor))?;
        }
        self.truncate(0);
        reader.finish()
        // ANCHOR_END: body
    }

    pub(crate) fn const_expr(
        &mut self,
        offset: usize,
        operators: &[Operator],
        ty: ValType,
    ) -> Result<()> {
        self.context.offset = offset;
        self.push_frame(BlockKind::Block, BlockType::Value(ty), &[]);
        for op in operators {
            self.context.constant(op)?;
            match *op {
                // Here it declares the function.
                Operator::RefFunc(func) => self.ref_func(func)?,
                _ => self.operator(op)?,
            }
        }
        self.pop_frame(&[ty])
    }

    /// The rules for what most code is made of, small enough to be inlined for each opcode.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn operator(&mut self, op: &Operator) -> Result<()> {
        let c = self.context;
        match *op {
            Operator::Unreachable => self.mark_unreachable(),
            Operator::Block(ty) => self.block(BlockKind::Block, ty)?,
            Operator::Loop(ty) => self.block(BlockKind::Loop, ty)?,
            Operator::If(ty) => {
                self.pop(I32)?;
                self.block(BlockKind::If, ty)?;
            }
            Operator::End => self.end()?,
            Operator::Br(label) => self.branch(label)?,
            Operator::BrIf(label) => {
                self.pop(I32)?;
                self.may_branch(label)?;
            }
            // ANCHOR: rules
            Operator::Call(callee) => self.call(callee).map(|results| self.push_all(results))?,
            Operator::Drop => drop(self.pop_any()?),
            Operator::LocalGet(idx) => self.get_local(idx)?,
            Operator::LocalSet(idx) => drop(self.set_local(idx)?),
            Operator::LocalTee(idx) => self.set_local(idx).map(|ty| self.push(ty))?,
            Operator::GlobalGet(idx) => self.push(c.global(idx)?.content),
            Operator::GlobalSet(idx) => {
                let global = c.global(idx)?;
                c.require(global.mutable, "immutable global")?;
                self.pop(global.content)?;
            }
            Operator::Load(op, arg) => {
                self.memory_access(arg, op.bytes())?;
                self.push_all(op.signature().1);
            }
            Operator::Store(op, arg) => {
                self.pop(op.signature().0[1])?;
                self.memory_access(arg, op.bytes())?;
            }
            Operator::I32Const(_) => self.push(I32),
            Operator::I64Const(_) => self.push(I64),
            Operator::Numeric(op) => self.apply(op.signature())?,
            // ANCHOR_END: rules
            _ => self.rare_operator(op)?,
        }
        Ok(())
    }

    #[inline(never)]
    fn rare_operator(&mut self, op: &Operator) -> Result<()> {
        let c = self.context;
        let table = |idx| c.table(idx).map(|ty| (ValType::from(ty.address), Ref(ty.element)));
        let memory = |idx| c.memory(idx).map(|ty| ValType::from(ty.address));
        let lane = |lane: u8, lanes: u8| c.require(lane < lanes, "invalid lane index");
        match *op {
            Operator::Nop => {}
            Operator::TryTable(ty, ref catches) => {
                catches.iter().try_for_each(|&catch| self.catch(catch))?;
                self.block(BlockKind::Block, ty)?;
            }
            Operator::Else => self.else_arm()?,
            Operator::BrTable { ref labels, default } => self.br_table(labels, default)?,
            Operator::BrOnNull(label) => {
                let ty = self.pop_ref()?;
                self.may_branch(label)?;
                self.push(ty.with_nullable(false));
            }
            Operator::BrOnNonNull(label) => {
                let ty = self.pop_ref()?;
                self.may_branch_with(label, ty.with_nullable(false))?;
            }
            Operator::BrOnCast(cast) => {
                let (on_success, on_failure) = self.cast(cast)?;
                self.may_branch_with(cast.label, on_success)?;
                self.push(on_failure);
            }
            Operator::BrOnCastFail(cast) => {
                let (on_success, on_failure) = self.cast(cast)?;
                self.may_branch_with(cast.label, on_failure)?;
                self.push(on_success);
            }
            Operator::Return => self.branch(self.outermost_label())?,
            Operator::ReturnCall(callee) => self.return_call(callee)?,
            Operator::Throw(tag) => self.pop_all(c.tag(tag)?).map(|()| self.mark_unreachable())?,
            Operator::ThrowRef => self.pop(RefType::EXNREF).map(|()| self.mark_unreachable())?,

            Operator::Select => self.select()?,
            Operator::TypedSelect(ref types) => match **types {
                [ty] => c.val_type(ty).and_then(|()| self.apply((&[ty, ty, I32], &[ty])))?,
                _ => return c.fail("invalid result arity"),
            },

            Operator::TableGet(idx) => {
                table(idx).and_then(|(addr, ty)| self.apply((&[addr], &[ty])))?
            }
            Operator::TableSet(idx) => {
                table(idx).and_then(|(addr, ty)| self.pop_all(&[addr, ty]))?
            }
            Operator::TableSize(idx) => self.push(table(idx)?.0),
            Operator::TableGrow(idx) => {
                table(idx).and_then(|(addr, ty)| self.apply((&[ty, addr], &[addr])))?
            }
            Operator::TableFill(idx) => {
                table(idx).and_then(|(addr, ty)| self.pop_all(&[addr, ty, addr]))?
            }
            Operator::TableCopy { dst, src } => {
                let (dst, src) = (c.table(dst)?, c.table(src)?);
                c.expect(src.element.into(), dst.element.into())?;
                self.pop_copy_operands(dst.address, src.address)?;
            }
            Operator::TableInit { elem, table: idx } => {
                let (addr, ty) = table(idx)?;
                c.expect(c.elem(elem)?, ty)?;
                self.pop_all(&[addr, I32, I32])?;
            }
            Operator::ElemDrop(idx) => drop(c.elem(idx)?),

            Operator::LoadLane { bytes, arg, lane: index }
            | Operator::StoreLane { bytes, arg, lane: index } => {
                lane(index, 16 / bytes)?;
                self.pop(V128)?;
                self.memory_access(arg, bytes)?;
                if let Operator::LoadLane { .. } = op {
                    self.push(V128);
                }
            }
            Operator::MemorySize(idx) => self.push(memory(idx)?),
            Operator::MemoryGrow(idx) => {
                memory(idx).and_then(|addr| self.apply((&[addr], &[addr])))?
            }
            Operator::MemoryFill(idx) => {
                memory(idx).and_then(|addr| self.pop_all(&[addr, I32, addr]))?
            }
            Operator::MemoryCopy { dst, src } => {
                self.pop_copy_operands(c.memory(dst)?.address, c.memory(src)?.address)?
            }
            Operator::MemoryInit { data, memory: idx } => {
                let addr = memory(idx)?;
                c.data(data)?;
                self.pop_all(&[addr, I32, I32])?;
            }
            Operator::DataDrop(idx) => c.data(idx)?,

            Operator::F32Const(_) => self.push(F32),
            Operator::F64Const(_) => self.push(F64),
            Operator::V128Const(_) => self.push(V128),
            Operator::Wide(op) => self.apply(op.signature())?,
            Operator::Vector(op) => self.apply(op.signature())?,
            Operator::ExtractLane(op, index) => {
                lane(index, op.lanes()).and(self.apply(op.signature()))?
            }
            Operator::ReplaceLane(op, index) => {
                lane(index, op.lanes()).and(self.apply(op.signature()))?
            }
            Operator::I8x16Shuffle(lanes) => {
                lanes.into_iter().try_for_each(|index| lane(index, 32))?;
                self.apply((&[V128; 2], &[V128]))?;
            }

            Operator::RefNull(ty) => {
                let ty = RefType::new(true, ty).into();
                c.val_type(ty).map(|()| self.push(ty))?;
            }
            Operator::RefIsNull => self.pop_ref().map(|_| self.push(I32))?,
            Operator::RefAsNonNull => {
                self.pop_ref().map(|ty| self.push(ty.with_nullable(false)))?
            }
            Operator::RefFunc(func) => {
                self.ref_func(func)?;
                let is_declared = c.module.declared_funcs.binary_search(&func).is_ok();
                c.require(is_declared, "undeclared function reference")?;
            }
            Operator::RefEq => self.apply((&[Ref(RefType::new(true, HeapType::Eq)); 2], &[I32]))?,
            Operator::RefTest(ty) => self.pop_same_hierarchy(ty).map(|()| self.push(I32))?,
            Operator::RefCast(ty) => self.pop_same_hierarchy(ty).map(|()| self.push(ty))?,
            Operator::RefI31 => self.apply((&[I32], &[Ref(RefType::new(false, HeapType::I31))]))?,
            Operator::I31Get(_) => {
                self.apply((&[Ref(RefType::new(true, HeapType::I31))], &[I32]))?
            }
            Operator::AnyConvertExtern => self.convert(RefType::EXTERNREF, RefType::ANYREF)?,
            Operator::ExternConvertAny => self.convert(RefType::ANYREF, RefType::EXTERNREF)?,
            Operator::Aggregate(op) => self.aggregate(op)?,
            _ => unreachable!("`operator` has the rule for {op:?}"),
        }
        Ok(())
    }

    #[inline(always)]
    fn local(&self, idx: LocalIdx) -> Result<ValType> {
        self.first_locals.get(idx.index()).map_or_else(|| self.later_local(idx), |&ty| Ok(ty))
    }

    #[cold]
    fn later_local(&self, idx: LocalIdx) -> Result<ValType> {
        let declared = || self.locals.get(self.locals.partition_point(|&(end, _)| end <= idx.0));
        match self.params.get(idx.index()).or_else(|| declared().map(|(_, ty)| ty)) {
            Some(&ty) => Ok(ty),
            None => self.context.unknown("local", idx.0),
        }
    }

    #[inline(always)]
    fn get_local(&mut self, idx: LocalIdx) -> Result<()> {
        let ty = self.local(idx)?;
        if !ty.is_defaultable() && idx.index() >= self.params.len() && !self.is_initialized(idx) {
            return self.context.fail(format_args!("uninitialized local {}", idx.0));
        }
        self.push(ty);
        Ok(())
    }

    #[inline(always)]
    fn set_local(&mut self, idx: LocalIdx) -> Result<ValType> {
        let ty = self.local(idx)?;
        if !ty.is_defaultable() {
            self.mark_initialized(idx);
        }
        self.pop(ty).map(|()| ty)
    }

    fn select(&mut self) -> Result<()> {
        self.pop(I32)?;
        let (second, first) = (self.pop_any()?, self.pop_any()?);
        let ty = first.or(second);
        let is_ref = matches!(ty, Some(Ref(_)));
        self.context.require(!is_ref, "type mismatch: `select` of references needs a type")?;
        self.stacks.operands.push(ty);
        first.zip(second).map_or(Ok(()), |(first, second)| self.context.expect(second, first))
    }

    /// Checks the immediate of a load or a store, and pops the address.
    #[inline(always)]
    fn memory_access(&mut self, arg: MemArg, bytes: u8) -> Result<()> {
        let c = self.context;
        let address = c.memory(arg.memory)?.address;
        c.require(
            u32::from(arg.align) <= bytes.ilog2(),
            "alignment must not be larger than natural",
        )?;
        c.require(arg.offset <= address.max_address(), "offset out of range")?;
        self.pop(address)
    }

    /// The length of a copy has the narrower of the two address types.
    fn pop_copy_operands(&mut self, dst: AddressType, src: AddressType) -> Result<()> {
        self.pop_all(&[dst.into(), src.into(), dst.min(src).into()])
    }

    fn ref_func(&mut self, func: FuncIdx) -> Result<()> {
        let ty = HeapType::Defined(self.context.func(func)?);
        self.push(RefType::new(false, ty));
        Ok(())
    }

    /// Pops any reference of the same hierarchy as `ty`.
    fn pop_same_hierarchy(&mut self, ty: RefType) -> Result<()> {
        self.context.val_type(ty.into())?;
        self.pop(RefType::new(true, self.context.module.types.top(ty.heap_type())))
    }

    fn convert(&mut self, from: RefType, to: RefType) -> Result<()> {
        let found = self.pop_ref()?;
        self.context.expect(found.into(), from.into())?;
        self.push(to.with_nullable(found.is_nullable()));
        Ok(())
    }
}
