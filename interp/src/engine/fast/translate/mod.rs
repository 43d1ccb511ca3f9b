//! Resolves the operand stack at translation time.
//!
//! Each stack position has a slot, its home. `local.get` and constants emit nothing: they fold into
//! the instruction that uses them. `local.set` folds into the one that made the value.

mod compressed_stack;
mod control;
mod jump_threading;
mod local_init;
mod memory;
mod numeric;
mod refs;
mod stack;

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::Range;

use interp_parser::{
    AggregateOp, BlockType, FuncIdx, GlobalIdx, Module, Operator, TypeIdx, Typing, ValType, Visitor,
};

use super::ir::stack_map::StackMap;
use super::ir::*;
use super::simd;
use crate::limits::fuel;
use crate::module::ModuleInner;
use crate::store::Field;
use compressed_stack::CompressedStack;
use control::Block;
use local_init::LocalInit;
use stack::{Operand, WINDOW};

struct Translator<'a> {
    module: &'a Module,
    out: Function,
    locals: Vec<(Slot, ValType)>,
    /// The parameters that hold references.
    param_refs: StackMap,
    params: usize,
    local_init: LocalInit,
    locals_end: Slot,
    stack: CompressedStack,
    blocks: Vec<Block>,
    /// In dead code: how many blocks it has opened.
    dead_depth: Option<usize>,
    /// The last that was emitted.
    state: FrameState,
    canonicalizes_nans: bool,
    metered: bool,
    /// The `Inst::Fuel` of the current run.
    fuel_inst: Option<usize>,
    offset: u32,
    field: FieldOf<'a>,
}

/// Finds a field of one of the module's struct or array types by its index. The translator does not lay
/// the types out itself, because it would do so again for each function, and a struct may be huge.
type FieldOf<'a> = &'a dyn Fn(TypeIdx, usize) -> Field;

pub(super) fn translate(module: &ModuleInner, func: FuncIdx, field: FieldOf<'_>) -> Function {
    let mut translator = Translator {
        module: &module.syntax,
        out: Function::default(),
        locals: Vec::new(),
        param_refs: StackMap::default(),
        params: module.syntax.func_type(func).params().len(),
        local_init: LocalInit::default(),
        locals_end: 0,
        stack: CompressedStack::default(),
        blocks: Vec::new(),
        dead_depth: None,
        metered: module.engine.0.is_metered(),
        canonicalizes_nans: module.engine.0.canonicalize_nans,
        state: FrameState::default(),
        fuel_inst: None,
        offset: 0,
        field,
    };
    for &ty in module.syntax.func_type(func).params() {
        let slot = translator.add_locals(1, ty).start;
        translator.param_refs = translator.out.refs.extend(translator.param_refs, slot, ty);
    }
    let body = module.syntax.body_index(func).map_or(0, |index| module.syntax.bodies[index].len());
    // About as many as compiled code needs.
    translator.out.insts.reserve(body / 6);
    translator.open_body(BlockType::Func(module.syntax.funcs[func.index()]));
    module
        .syntax
        .visit_body(&module.bytes, func, &mut translator)
        .expect("the module was validated");
    translator.zero_locals();
    jump_threading::thread_jumps(&mut translator.out);
    translator.out
}

impl Visitor for Translator<'_> {
    fn locals(&mut self, count: u32, ty: ValType) {
        let slots = self.add_locals(count, ty);
        self.out.refs.declare(slots, ty);
    }

    fn operator(&mut self, offset: usize, op: &Operator, typing: Typing<'_>) {
        use Operator::{Block, Else, End, If, Loop, TryTable};
        let is_first = core::mem::replace(&mut self.offset, offset as u32) == 0;
        if is_first {
            self.prologue();
        }
        match (&mut self.dead_depth, op) {
            (None, _) | (Some(0), Else | End) => {
                self.charge(fuel::price(op));
                self.translate_live(op, typing);
                self.fuel_inst = self.fuel_inst.filter(|_| !fuel::ends_run(op));
            }
            (Some(depth), Block(_) | Loop(_) | If(_) | TryTable(..)) => *depth += 1,
            (Some(depth), End) => *depth -= 1,
            _ => {}
        }
    }
}

impl Translator<'_> {
    fn add_locals(&mut self, count: u32, ty: ValType) -> Range<Slot> {
        let slots = self.locals_end..self.locals_end + count * width(ty);
        self.locals.extend(slots.clone().step_by(width(ty) as usize).map(|slot| (slot, ty)));
        self.locals_end = slots.end;
        slots
    }

    fn prologue(&mut self) {
        self.out.frame_size = self.locals_end.max(1);
        self.blocks[0].base = self.locals_end;
        self.charge(fuel::price_of_locals(self.locals.len()));
    }

    fn translate_live(&mut self, op: &Operator, typing: Typing<'_>) {
        use Operator::*;
        let result = || typing.top().expect("live code has known types");
        match *op {
            Nop => {}
            Unreachable => self.emit_terminator(Inst::Unreachable),
            Block(ty) => self.open_block(ty, false, None),
            Loop(ty) => self.open_block(ty, true, None),
            If(ty) => {
                let condition = self.condition();
                self.open_block(ty, false, Some(condition));
            }
            TryTable(ty, ref catches) => self.try_table(ty, catches),
            Else => self.else_arm(),
            End => self.end(),
            Br(label) => self.branch_to(label),
            BrIf(label) => {
                let condition = self.condition();
                self.branch_if(condition, label);
            }
            BrTable { ref labels, default } => self.branch_table(labels, default),
            BrOnNull(label) => self.branch_on_null(label),
            BrOnNonNull(label) => self.branch_on_non_null(label),
            BrOnCast(cast) => self.branch_on_cast(cast, true),
            BrOnCastFail(cast) => self.branch_on_cast(cast, false),
            Return => self.emit_return(),
            Call(callee) => self.call(callee),
            ReturnCall(callee) => self.tail_call(callee),
            Throw(tag) => {
                self.throw(op, self.module.types.func(self.module.tags[tag.index()]).params().len())
            }
            ThrowRef => self.throw(op, 1),

            Drop => drop(self.pop()),
            Select | TypedSelect(_) => {
                let [first, second, condition] = self.pop_many();
                self.produce(result(), Expr::Select { ty: result(), condition, first, second });
            }
            LocalGet(local) => self.get_local(local),
            LocalSet(local) => self.set_local(local),
            LocalTee(local) => {
                self.set_local(local);
                self.get_local(local);
            }
            GlobalGet(global) => {
                self.produce(result(), Expr::Global(result(), self.global(global)))
            }
            GlobalSet(global) => {
                let value = self.pop();
                self.emit(Inst::SetGlobal(
                    self.module.globals[global.index()].content,
                    self.global(global),
                    value,
                ));
            }

            I32Const(x) => self.constant(ValType::I32, x.cast_unsigned().into()),
            I64Const(x) => self.constant(ValType::I64, x.cast_unsigned()),
            F32Const(bits) => self.constant(ValType::F32, bits.into()),
            F64Const(bits) => self.constant(ValType::F64, bits),
            V128Const(bytes) => self.vector_constant(bytes),
            Numeric(op) => self.numeric(op),
            Wide(op) => self.wide(op),
            Vector(op) if simd::is_available() => self.vector(op),
            ExtractLane(op, lane) if simd::is_available() => self.extract_lane(op, lane),
            ReplaceLane(op, lane) if simd::is_available() => self.replace_lane(op, lane),
            I8x16Shuffle(lanes) if simd::is_available() => self.shuffle(lanes),

            Load(op, arg) => self.load(op, arg),
            Store(op, arg) => self.store(op, arg),
            LoadLane { bytes, arg, lane } if simd::is_available() => {
                self.load_lane(bytes, arg, lane)
            }
            StoreLane { bytes, arg, lane } if simd::is_available() => {
                self.store_lane(bytes, arg, lane)
            }
            MemoryCopy { dst, src }
                if self.is_32_bit_memory0(dst) && self.is_32_bit_memory0(src) =>
            {
                self.bulk(Inst::MemoryCopy)
            }
            MemoryFill(memory) if self.is_32_bit_memory0(memory) => self.bulk(Inst::MemoryFill),

            RefNull(_) | RefIsNull | RefAsNonNull | RefEq | RefTest(_) | RefCast(_) | RefI31
            | I31Get(_) | AnyConvertExtern | ExternConvertAny => self.reference(op, result()),
            Aggregate(aggregate) if self.aggregate(aggregate, typing.top()) => {}

            _ if has_result(op) => {
                self.slow_path(op, typing.height() - 1);
                self.push(result(), None);
            }
            _ => self.slow_path(op, typing.height()),
        }
    }

    fn global(&self, idx: GlobalIdx) -> Global {
        let imported = self.module.globals.len() - self.module.global_inits.len();
        idx.0.checked_sub(imported as u32).map_or(Global::Imported(idx), Global::Own)
    }

    fn emit(&mut self, inst: Inst) {
        self.out.insts.push((inst, self.offset));
    }

    #[inline(always)]
    fn charge(&mut self, price: u32) {
        if self.metered {
            self.add_to_run_cost(price);
        }
    }

    fn add_to_run_cost(&mut self, price: u32) {
        match self.fuel_inst.map(|at| &mut self.out.insts[at].0) {
            Some(Inst::Fuel(cost)) => *cost += price,
            _ if price > 0 => {
                self.safepoint();
                self.fuel_inst = Some(self.out.insts.len());
                self.emit(Inst::Fuel(price));
            }
            _ => {}
        }
    }

    /// Hands an instruction the operands above `height`.
    fn slow_path(&mut self, op: &Operator, height: usize) {
        let are_many = self.stack.len() - height > WINDOW;
        let operands = match *op {
            Operator::Throw(tag) if are_many => {
                OperandTypes::Payload(self.module.tags[tag.index()])
            }
            Operator::Aggregate(AggregateOp::StructNew(ty)) if are_many => OperandTypes::Fields(ty),
            Operator::Aggregate(AggregateOp::ArrayNewFixed(ty, len)) if are_many => {
                OperandTypes::Repeated((self.field)(ty, 0).storage.unpacked(), len)
            }
            _ => OperandTypes::Listed(self.stack.above(height).map(|operand| operand.ty).collect()),
        };
        let base = self.pop_in_slots(height);
        self.emit(Inst::SlowPath(Box::new(SlowOp { op: op.clone(), base, operands })));
    }
}

/// Of an instruction that is delegated: whether it has one result, or none.
fn has_result(op: &Operator) -> bool {
    use AggregateOp::{ArrayCopy, ArrayFill, ArrayInitData, ArrayInitElem};
    use Operator::*;
    !matches!(op, TableSet(_) | TableFill(_) | TableCopy { .. } | TableInit { .. } | ElemDrop(_))
        && !matches!(
            op,
            MemoryFill(_) | MemoryCopy { .. } | MemoryInit { .. } | DataDrop(_) | StoreLane { .. }
        )
        && !matches!(
            op,
            Aggregate(ArrayFill(_) | ArrayCopy { .. } | ArrayInitData(..) | ArrayInitElem(..))
        )
}
