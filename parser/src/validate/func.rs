//! [`Validator`]: the loop over a function body, and the typing rule of each instruction. Spec:
//! Validation > Instructions, `valid-instr`.
//!
//! WebAssembly is a stack machine, and the validator runs a function once with types in place of
//! values. The rule for an instruction pops the types of its operands, failing on a mismatch, and
//! pushes the types of its results:
//!
//! ```text
//! (func (param i32) (result i32)    rule                              stack afterwards
//!   local.get 0                     push the type of local 0          [i32]
//!   i32.const 1                     push i32                          [i32 i32]
//!   i32.add                         apply [i32 i32] -> [i32]          [i32]
//! )                                 the results must be what is left  [i32]
//! ```
//!
//! [`Validator::body`] asks the decoder for one instruction after another. The decoder passes each
//! to [`Consumer::take`] below, which runs the rule and then tells the [`Visitor`].
//!
//! The rules are written with these helpers:
//!
//! - `push`, `pop`, `pop_all` and `apply` (pop the operands, then push the results) work on the
//!   stack of types. Lists of types end with the top of the stack. See `stack.rs`.
//! - `mark_unreachable` notes that control never reaches the next instruction.
//! - `c`, the [`Context`], looks up an index in the module, and fails if there is no such item.
//!   `c.val_type(ty)` checks the type index inside a reference type.
//!   `c.expect(found, expected)` fails unless `found` is a subtype of `expected`.
//! - `may_branch` checks a conditional branch: the stack must hold the values that the target block
//!   takes. `may_branch_with` does so for a branch that also carries a reference.
//!
//! `syntax/operator.rs` explains the words in the instructions' names.
//!
//! The longer rules for blocks, branches and calls are in `control.rs`, and those for structs and
//! arrays in `aggregate.rs`. Atomics and legacy exceptions have a file each too.

use alloc::vec::Vec;

use super::stack::{BlockKind, Stacks};
use super::{Context, Typing, Visitor};
use crate::decode::{Consumer, Reader};
use crate::error::Result;
use crate::limits;
use crate::syntax::ValType::{F32, F64, I32, I64, Ref, V128};
use crate::syntax::{
    AddressType, BlockType, FuncIdx, HeapType, Instruction, LocalIdx, MemArg, Module, Operator,
    RefType, ValType,
};

/// The number of locals whose types are kept in a flat list for quick look-up. It covers nearly
/// every function, and the list is still cheap to fill when a body of a few bytes declares
/// thousands of locals.
const FIRST_LOCALS: usize = 256;

/// Receives each instruction from the decoder, validates it, and passes it to the visitor.
impl<V: Visitor> Consumer for (&mut Validator<'_>, &mut V) {
    type Output = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take(&mut self, op: Operator) -> Result<()> {
        let (validator, visitor) = self;
        validator.operator(&op)?;
        visitor.operator(validator.context.offset, &op, validator.typing()?);
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn take_rare(&mut self, instruction: Instruction) -> Result<()> {
        let (validator, visitor) = self;
        validator.rare_instruction(&instruction)?;
        let (offset, typing) = (validator.context.offset, validator.typing()?);
        match &instruction {
            Instruction::Core(op) => visitor.operator(offset, op, typing),
            other => visitor.instruction(offset, other, typing)?,
        }
        Ok(())
    }
}

/// Validates function bodies and constant expressions, one after another.
///
/// An error leaves the validator and its stacks in the middle of an expression, so neither may be
/// used again.
pub(crate) struct Validator<'a> {
    pub(super) context: Context<'a>,
    pub(super) stacks: &'a mut Stacks,
    /// The parameter types of the current function. The parameters are its first locals.
    params: &'a [ValType],
    /// The declared locals, in groups of one type. Each group has the index just past its last
    /// local, so `[(3, i32), (6, f64)]` says that locals 3, 4 and 5 are `f64`.
    locals: Vec<(u32, ValType)>,
    /// The types of the first [`FIRST_LOCALS`] locals, parameters included, by index.
    first_locals: Vec<ValType>,
    /// The stack height above which an operand can be popped with no further test. It is the height
    /// at which the innermost block began. If a tuple (a long list of operands that were pushed
    /// together, see `stack/tuples.rs`) lies above that, it is the top of the highest tuple.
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

    /// Validates the body of `func`, which `reader` must cover exactly, and passes it to `visitor`.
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
        let mut group_start = self.params.len() as u32;
        self.first_locals.clear();
        self.first_locals.extend(self.params.iter().take(FIRST_LOCALS));
        for &(end, ty) in &self.locals {
            self.context.val_type(ty)?;
            visitor.locals(end - group_start, ty);
            self.first_locals.resize(FIRST_LOCALS.min(end as usize), ty);
            group_start = end;
        }
        // The body is a block. It starts without operands, since the parameters are locals.
        self.push_frame(BlockKind::Block, BlockType::Func(module.funcs[func.index()]), &[]);
        while !self.stacks.frames.is_empty() {
            self.context.offset = reader.offset;
            reader.read_operator(&mut (&mut *self, &mut *visitor))?;
        }
        // The last `end` has pushed the results. Empty the stack for the next body.
        self.truncate(0);
        reader.finish()
    }

    /// Validates a constant expression, such as the initial value of a global, whose result must
    /// have the type `ty`. Every error is reported at `offset`.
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
                // In a body, `ref.func` may name only a function that is declared elsewhere in the
                // module. A constant expression is such a declaration, so it skips that check.
                Operator::RefFunc(func) => self.ref_func(func)?,
                _ => self.operator(op)?,
            }
        }
        self.pop_frame(&[ty])
    }

    /// Returns the visitor's view of the stack, unless the stack has grown past its limit.
    #[inline(always)]
    fn typing(&self) -> Result<Typing<'_>> {
        let typing = Typing(self.stacks);
        limits::OPERANDS.check(self.context.offset, typing.height() as u64)?;
        Ok(typing)
    }

    /// Applies the rule for `op`. This method has only the instructions that make up most code, so
    /// that it is small enough to be inlined into each arm of the decoder.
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
            Operator::Call(callee) => {
                let results = self.call(callee)?;
                self.push_all(results);
            }
            Operator::Drop => drop(self.pop_any()?),
            Operator::LocalGet(idx) => self.get_local(idx)?,
            Operator::LocalSet(idx) => drop(self.set_local(idx)?),
            Operator::LocalTee(idx) => {
                let ty = self.set_local(idx)?;
                self.push(ty);
            }
            Operator::GlobalGet(idx) => self.push(c.global(idx)?.content),
            Operator::GlobalSet(idx) => {
                let global = c.global(idx)?;
                c.require(global.mutable, "immutable global")?;
                self.pop(global.content)?;
            }
            Operator::Load(op, arg) => {
                self.memory_access(arg, op.bytes())?;
                let (_, results) = op.signature();
                self.push_all(results);
            }
            Operator::Store(op, arg) => {
                let (address_and_value, _) = op.signature();
                self.pop(address_and_value[1])?;
                self.memory_access(arg, op.bytes())?;
            }
            Operator::I32Const(_) => self.push(I32),
            Operator::I64Const(_) => self.push(I64),
            Operator::Numeric(op) => self.apply(op.signature())?,
            _ => self.rare_operator(op)?,
        }
        Ok(())
    }

    /// Applies the rule for one of the instructions that the decoder reads out of line.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn rare_instruction(&mut self, instruction: &Instruction) -> Result<()> {
        match *instruction {
            Instruction::Core(ref op) => self.operator(op),
            Instruction::Atomic(op, arg) => self.atomic(op, arg),
            Instruction::AtomicFence => Ok(()),
            Instruction::LegacyException(op) => self.legacy_exception(op),
        }
    }

    /// Applies the rule for an instruction that [`Validator::operator`] does not handle itself.
    #[inline(never)]
    fn rare_operator(&mut self, op: &Operator) -> Result<()> {
        let c = self.context;
        // A table or a memory is addressed with `i32` or with `i64`. The rules call that type
        // `addr`. `table` returns it together with the type of the elements.
        let table = |idx| c.table(idx).map(|ty| (ValType::from(ty.address), Ref(ty.element)));
        let memory = |idx| c.memory(idx).map(|ty| ValType::from(ty.address));
        // A vector has 16 bytes, which an instruction divides into `lanes` elements.
        let check_lane = |lane: u8, lanes: u8| c.require(lane < lanes, "invalid lane index");
        match *op {
            Operator::Nop => {}
            Operator::TryTable(ty, ref catches) => {
                catches.iter().try_for_each(|&catch| self.catch(catch))?;
                // The block opens last, because the labels of its clauses count from outside it.
                self.block(BlockKind::Block, ty)?;
            }
            Operator::Else => self.else_arm()?,
            Operator::BrTable { ref labels, default } => self.br_table(labels, default)?,
            Operator::BrOnNull(label) => {
                let ty = self.pop_ref()?;
                self.may_branch(label)?;
                // Where the branch is not taken, the reference is known not to be null.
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
            Operator::Throw(tag) => {
                self.pop_all(c.tag(tag)?)?;
                self.mark_unreachable();
            }
            Operator::ThrowRef => {
                self.pop(RefType::EXNREF)?;
                self.mark_unreachable();
            }

            Operator::Select => self.select()?,
            Operator::TypedSelect(ref types) => match **types {
                [ty] => {
                    c.val_type(ty)?;
                    self.apply((&[ty, ty, I32], &[ty]))?;
                }
                _ => return c.fail("invalid result arity"),
            },

            Operator::TableGet(idx) => {
                let (addr, ty) = table(idx)?;
                self.apply((&[addr], &[ty]))?;
            }
            Operator::TableSet(idx) => {
                let (addr, ty) = table(idx)?;
                self.pop_all(&[addr, ty])?;
            }
            Operator::TableSize(idx) => {
                let (addr, _) = table(idx)?;
                self.push(addr);
            }
            Operator::TableGrow(idx) => {
                let (addr, ty) = table(idx)?;
                self.apply((&[ty, addr], &[addr]))?;
            }
            Operator::TableFill(idx) => {
                let (addr, ty) = table(idx)?;
                self.pop_all(&[addr, ty, addr])?;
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

            Operator::LoadLane { bytes, arg, lane } | Operator::StoreLane { bytes, arg, lane } => {
                check_lane(lane, 16 / bytes)?;
                self.pop(V128)?;
                self.memory_access(arg, bytes)?;
                if let Operator::LoadLane { .. } = op {
                    self.push(V128);
                }
            }
            Operator::MemorySize(idx) => self.push(memory(idx)?),
            Operator::MemoryGrow(idx) => {
                let addr = memory(idx)?;
                self.apply((&[addr], &[addr]))?;
            }
            Operator::MemoryFill(idx) => {
                let addr = memory(idx)?;
                self.pop_all(&[addr, I32, addr])?;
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
            Operator::ExtractLane(op, lane) => {
                check_lane(lane, op.lanes())?;
                self.apply(op.signature())?;
            }
            Operator::ReplaceLane(op, lane) => {
                check_lane(lane, op.lanes())?;
                self.apply(op.signature())?;
            }
            Operator::I8x16Shuffle(lanes) => {
                // Each index selects one of the 32 bytes of the two operands.
                lanes.into_iter().try_for_each(|lane| check_lane(lane, 32))?;
                self.apply((&[V128; 2], &[V128]))?;
            }

            Operator::RefNull(heap_type) => {
                let ty = RefType::new(true, heap_type).into();
                c.val_type(ty)?;
                self.push(ty);
            }
            Operator::RefIsNull => {
                self.pop_ref()?;
                self.push(I32);
            }
            Operator::RefAsNonNull => {
                let ty = self.pop_ref()?;
                self.push(ty.with_nullable(false));
            }
            Operator::RefFunc(func) => {
                self.ref_func(func)?;
                // An export or a constant expression must name the function too.
                let is_declared = c.module.declared_funcs.binary_search(&func).is_ok();
                c.require(is_declared, "undeclared function reference")?;
            }
            Operator::RefEq => self.apply((&[Ref(RefType::new(true, HeapType::Eq)); 2], &[I32]))?,
            Operator::RefTest(ty) => {
                self.pop_same_hierarchy(ty)?;
                self.push(I32);
            }
            Operator::RefCast(ty) => {
                self.pop_same_hierarchy(ty)?;
                self.push(ty);
            }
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

    /// Returns the type of a parameter or a local.
    #[inline(always)]
    fn local(&self, idx: LocalIdx) -> Result<ValType> {
        self.first_locals.get(idx.index()).map_or_else(|| self.later_local(idx), |&ty| Ok(ty))
    }

    /// Finds a local that is not in `first_locals`: a parameter, or else by binary search in the
    /// groups of declared locals.
    #[cold]
    fn later_local(&self, idx: LocalIdx) -> Result<ValType> {
        let declared = || self.locals.get(self.locals.partition_point(|&(end, _)| end <= idx.0));
        match self.params.get(idx.index()).or_else(|| declared().map(|(_, ty)| ty)) {
            Some(&ty) => Ok(ty),
            None => self.context.unknown("local", idx.0),
        }
    }

    /// The rule for `local.get`. A declared local without a default value (a reference that cannot
    /// be null) may be read only after it has been set.
    #[inline(always)]
    fn get_local(&mut self, idx: LocalIdx) -> Result<()> {
        let ty = self.local(idx)?;
        if !ty.is_defaultable() && idx.index() >= self.params.len() && !self.is_initialized(idx) {
            return self.context.fail(format_args!("uninitialized local {}", idx.0));
        }
        self.push(ty);
        Ok(())
    }

    /// The rule for `local.set`. Returns the local's type, which `local.tee` pushes again.
    #[inline(always)]
    fn set_local(&mut self, idx: LocalIdx) -> Result<ValType> {
        let ty = self.local(idx)?;
        if !ty.is_defaultable() {
            self.mark_initialized(idx);
        }
        self.pop(ty).map(|()| ty)
    }

    /// The rule for a `select` that states no type. It pops a condition and two operands of the
    /// same number or vector type, and pushes that type. In unreachable code, the type of either
    /// operand may be unknown (`None`). Spec: `valid-select`.
    fn select(&mut self) -> Result<()> {
        self.pop(I32)?;
        let second = self.pop_any()?;
        let first = self.pop_any()?;
        let ty = first.or(second);
        let is_ref = matches!(ty, Some(Ref(_)));
        self.context.require(!is_ref, "type mismatch: `select` of references needs a type")?;
        self.stacks.operands.push(ty);
        match (first, second) {
            (Some(first), Some(second)) => self.context.expect(second, first),
            _ => Ok(()),
        }
    }

    /// Checks the memory index, the alignment and the offset of a load or a store of `bytes` bytes,
    /// and pops the address. The alignment is an exponent of two, and may not exceed the *natural*
    /// alignment, which is the size of the access. Spec: `valid-memarg`.
    #[inline(always)]
    pub(super) fn memory_access(&mut self, arg: MemArg, bytes: u8) -> Result<()> {
        let c = self.context;
        let address = c.memory(arg.memory)?.address;
        c.require(
            u32::from(arg.align) <= bytes.ilog2(),
            "alignment must not be larger than natural",
        )?;
        c.require(arg.offset <= address.max_address(), "offset out of range")?;
        self.pop(address)
    }

    /// Pops the destination, the source and the length of a `memory.copy` or a `table.copy`. The
    /// length has the narrower of the two address types.
    fn pop_copy_operands(&mut self, dst: AddressType, src: AddressType) -> Result<()> {
        self.pop_all(&[dst.into(), src.into(), dst.min(src).into()])
    }

    /// Pushes a non-null reference with the defined type of `func`.
    fn ref_func(&mut self, func: FuncIdx) -> Result<()> {
        let ty = HeapType::Defined(self.context.func(func)?);
        self.push(RefType::new(false, ty));
        Ok(())
    }

    /// Pops the operand of a test or a cast to `ty`. It may be any reference that has the same top
    /// type as `ty` (`any`, `func`, `extern` or `exn`).
    fn pop_same_hierarchy(&mut self, ty: RefType) -> Result<()> {
        self.context.val_type(ty.into())?;
        self.pop(RefType::new(true, self.context.module.types.top(ty.heap_type())))
    }

    /// The rule for `any.convert_extern` and `extern.convert_any`, which convert between the host's
    /// references and the guest's. The result is nullable only if the operand is.
    fn convert(&mut self, from: RefType, to: RefType) -> Result<()> {
        let found = self.pop_ref()?;
        self.context.expect(found.into(), from.into())?;
        self.push(to.with_nullable(found.is_nullable()));
        Ok(())
    }
}
