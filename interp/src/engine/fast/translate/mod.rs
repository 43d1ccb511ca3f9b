//! The translator: turns a function's WebAssembly into IR, in which there is no operand stack.
//!
//! WebAssembly is a stack machine, but the height of its operand stack at each instruction is known
//! in advance. So each operand can have a fixed *stack slot*, an 8-byte cell of the call's frame
//! after the parameters and locals. An instruction of the IR (the intermediate representation, in
//! `ir/`) names the slots that it reads and writes. `fast/mod.rs` has a glossary.
//!
//! The parser's validator walks over the function and calls the [`Translator`] for each
//! instruction. The translator keeps a stack too, but of places instead of values. `local.get` and
//! constants emit nothing. They only push a note of where the value is, and so *fold* into the
//! instruction that uses it. A `local.set` folds into the instruction that made the value. In a
//! function with three locals, `s0` to `s2`:
//!
//! ```text
//! instruction    stack afterwards    IR so far
//! local.get 0    [s0]
//! i32.const 5    [s0, 5]
//! i32.add        [s3]                s3 = i32.add s0, 5
//! local.set 2    []                  s2 = i32.add s0, 5      (the same instruction, redirected)
//! ```
//!
//! The result goes to `encode`, which selects a *handler*, a function that runs it, for each
//! instruction. A rare instruction has no handler of its own, and takes the *slow path*: the fast
//! code exits, and code that both engines share runs it.
//!
//! This file has the `match` on the instructions, the slow path, and the charges of *fuel*, the
//! budget that limits how long a call runs. Fuel is charged once for each *straight-line run*, the
//! instructions up to the next branch or label.
//!
//! | File | Holds |
//! | --- | --- |
//! | `stack.rs` | Pushing, popping and folding operands, and the access to locals. |
//! | `compressed_stack.rs` | The stack's storage, which takes long lists of values in one step. |
//! | `control.rs` | Blocks, branches, calls and returns. |
//! | `legacy_exceptions.rs` | `try` blocks, the older form of `try_table`. |
//! | `numeric.rs` | Scalar and vector operations, and the conditions of branches. |
//! | `memory.rs` | Loads and stores. |
//! | `refs.rs` | References, structs and arrays. |
//! | `threads.rs` | Atomic instructions, and the points at which a thread's turn can end. |
//! | `local_init.rs` | The analysis of which locals must be set to zero. |
//! | `jump_threading.rs` | A last pass, which shortens chains of jumps. |

mod compressed_stack;
mod control;
mod jump_threading;
mod legacy_exceptions;
mod local_init;
mod memory;
mod numeric;
mod refs;
mod stack;
mod threads;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use interp_parser::{
    AggregateOp, BlockType, Error, FuncIdx, GlobalIdx, Instruction, Module, Operator, TypeIdx,
    Typing, ValType, Visitor,
};

use super::ir::stack_map::StackMap;
use super::ir::{Expr, FrameState, Function, Global, Inst, OperandTypes, Slot, SlowOp, width};
use super::simd;
use crate::limits::{fuel, turn};
use crate::module::ModuleInner;
use crate::store::Field;
use compressed_stack::CompressedStack;
use control::Block;
use local_init::LocalInit;
use stack::WINDOW;

/// The state of the translation of one function.
struct Translator<'a> {
    module: &'a Module,
    /// The IR so far.
    out: Function,
    /// The slot and the type of each local, starting with the parameters.
    locals: Vec<(Slot, ValType)>,
    /// The slots of the parameters that hold references, which the garbage collector must find.
    param_map: StackMap,
    /// The number of parameters.
    params: usize,
    /// The analysis of which locals must be set to zero.
    local_init: LocalInit,
    /// The first slot after the locals, which is the stack slot of the lowest operand.
    locals_end: Slot,
    stack: CompressedStack,
    /// The blocks that are open, with the function's body as the first.
    blocks: Vec<Block>,
    /// How many operands on `stack` the validator does not know of. See `legacy_exceptions.rs`.
    hidden: usize,
    /// `None` while the code is reachable. In dead code, such as after a `br`, it counts the blocks
    /// that the dead code has opened, to find the `else` or `end` at which it stops.
    dead_depth: Option<usize>,
    /// The latest description of the frame that was emitted as an [`Inst::State`], for the garbage
    /// collector and for exceptions. It is emitted again only when it changes.
    state: FrameState,
    /// Whether float arithmetic must give the same bits for a NaN on every machine.
    canonicalizes_nans: bool,
    /// Whether the code must charge fuel. Code that can be interrupted must too, because an
    /// interrupt is noticed at a charge.
    metered: bool,
    /// Whether threads take turns, so that the code must mark where a turn can end.
    takes_turns: bool,
    /// The index of the [`Inst::Fuel`] that charges for the current straight-line run, if the run
    /// has cost anything yet.
    fuel_inst: Option<usize>,
    /// The offset in the module of the instruction that is being translated, or 0 before the first.
    offset: u32,
    field: FieldOf<'a>,
}

/// Looks up the layout of a field, given a struct or array type of the module and the field's
/// index. The translator does not lay the types out itself, because it would do so again for each
/// function, and a struct may be huge.
type FieldOf<'a> = &'a dyn Fn(TypeIdx, usize) -> Field;

/// Translates a function that the module defines.
pub(super) fn translate(module: &ModuleInner, func: FuncIdx, field: FieldOf<'_>) -> Function {
    let mut translator = Translator {
        module: &module.syntax,
        out: Function::default(),
        locals: Vec::new(),
        param_map: StackMap::default(),
        params: module.syntax.func_type(func).params().len(),
        local_init: LocalInit::default(),
        locals_end: 0,
        stack: CompressedStack::default(),
        blocks: Vec::new(),
        hidden: 0,
        dead_depth: None,
        metered: module.engine.0.is_metered(),
        takes_turns: module.engine.0.take_turns,
        canonicalizes_nans: module.engine.0.canonicalize_nans,
        state: FrameState::default(),
        fuel_inst: None,
        offset: 0,
        field,
    };
    for &ty in module.syntax.func_type(func).params() {
        let slot = translator.add_locals(1, ty).start;
        translator.param_map = translator.out.refs.extend(translator.param_map, slot, ty);
    }
    let body_index = module.syntax.body_index(func);
    let body_size = body_index.map_or(0, |index| module.syntax.bodies[index].len());
    // Compiled code needs about one IR instruction for every six bytes of its body.
    translator.out.insts.reserve(body_size / 6);
    translator.open_body(BlockType::Func(module.syntax.funcs[func.index()]));
    module
        .syntax
        .visit_body(&module.bytes, func, &mut translator)
        .expect("the module was validated");
    translator.zero_locals();
    // Jump threading merges charges of fuel. A turn can end at any charge, and must end at the same
    // one as on the reference engine.
    if !translator.takes_turns {
        jump_threading::thread_jumps(&mut translator.out);
    }
    translator.out
}

impl Visitor for Translator<'_> {
    /// Receives one group of declared locals. All groups come before the first instruction.
    fn locals(&mut self, count: u32, ty: ValType) {
        let slots = self.add_locals(count, ty);
        self.out.refs.declare(slots, ty);
    }

    /// Receives each instruction of the body, and translates it unless it is dead code.
    fn operator(&mut self, offset: usize, op: &Operator, typing: Typing<'_>) {
        self.unless_dead(offset, op, |this| this.translate_live(op, typing));
    }

    /// Does the same for the instructions that are no [`Operator`].
    fn instruction(
        &mut self,
        offset: usize,
        instruction: &Instruction,
        _: Typing<'_>,
    ) -> Result<(), Error> {
        self.unless_dead(offset, fuel::priced_as(instruction), |this| match *instruction {
            Instruction::Atomic(op, arg) => this.atomic(op, arg),
            Instruction::AtomicFence => this.slow_path(instruction.clone(), this.stack.len()),
            Instruction::LegacyException(op) => this.legacy_exception(op),
            _ => unreachable!("`{instruction}` is an operator"),
        });
        Ok(())
    }
}

impl Translator<'_> {
    /// Charges for the instruction at `offset` and calls `translate`, unless it is dead code. `op`
    /// is the instruction, or an operator that has its price and its effect on blocks.
    #[inline(always)]
    fn unless_dead(&mut self, offset: usize, op: &Operator, translate: impl FnOnce(&mut Self)) {
        use Operator::{Block, Else, End, If, Loop, TryTable};
        let is_first = self.offset == 0;
        self.offset = offset as u32;
        if is_first {
            self.prologue();
        }
        match (&mut self.dead_depth, op) {
            (None, _) | (Some(0), Else | End) => {
                self.charge(fuel::price(op));
                translate(self);
                if self.fuel_inst.is_some() && fuel::ends_run(op) {
                    self.fuel_inst = None;
                }
            }
            (Some(depth), Block(_) | Loop(_) | If(_) | TryTable(..)) => *depth += 1,
            (Some(depth), End) => *depth -= 1,
            _ => {}
        }
    }

    /// Gives slots to `count` more locals of type `ty`, and returns those slots.
    fn add_locals(&mut self, count: u32, ty: ValType) -> Range<Slot> {
        let slots = self.locals_end..self.locals_end + count * width(ty);
        self.locals.extend(slots.clone().step_by(width(ty) as usize).map(|slot| (slot, ty)));
        self.locals_end = slots.end;
        slots
    }

    /// Runs before the first instruction, when all locals are known.
    fn prologue(&mut self) {
        // A return writes slot 0 even if the function has no result.
        self.out.frame_size = self.locals_end.max(1);
        self.blocks[0].base = self.locals_end;
        self.charge(fuel::price_of_locals(self.locals.len()));
    }

    /// Translates an instruction that is reachable, or the `else` or `end` that stops dead code.
    /// `typing` describes the validator's stack after the instruction.
    fn translate_live(&mut self, op: &Operator, typing: Typing<'_>) {
        use Operator::*;
        let result = || typing.top().expect("live code has known types");
        if self.takes_turns && turn::is_turn_point(self.module, op) {
            self.turn_point();
        }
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
            End if self.is_in_catch_arm() => self.end_last_arm(),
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
                // A tag's function type lists the values that its exceptions carry.
                let tag_type = self.module.types.func(self.module.tags[tag.index()]);
                self.throw(op, tag_type.params().len());
            }
            ThrowRef => self.throw(op, 1),

            Drop => drop(self.pop()),
            // `select` gives one of two values, depending on a condition.
            Select | TypedSelect(_) => {
                let [first, second, condition] = self.pop_many();
                self.produce(result(), Expr::Select { ty: result(), condition, first, second });
            }
            LocalGet(local) => self.get_local(local),
            LocalSet(local) => self.set_local(local),
            // `local.tee` sets a local, and keeps the value on the stack.
            LocalTee(local) => {
                self.set_local(local);
                self.get_local(local);
            }
            GlobalGet(global) => {
                self.produce(result(), Expr::Global(result(), self.global(global)))
            }
            GlobalSet(global) => {
                let value = self.pop();
                let ty = self.module.globals[global.index()].content;
                self.emit(Inst::SetGlobal(ty, self.global(global), value));
            }

            I32Const(x) => self.constant(ValType::I32, x.cast_unsigned().into()),
            I64Const(x) => self.constant(ValType::I64, x.cast_unsigned()),
            F32Const(bits) => self.constant(ValType::F32, bits.into()),
            F64Const(bits) => self.constant(ValType::F64, bits),
            V128Const(bytes) => self.vector_constant(bytes),
            Numeric(op) => self.numeric(op),
            Wide(op) => self.wide(op),
            // On a processor that lacks what the vector handlers need, these take the slow path.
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
                if self.is_unshared_memory0(dst) && self.is_unshared_memory0(src) =>
            {
                self.bulk(Inst::MemoryCopy)
            }
            MemoryFill(memory) if self.is_unshared_memory0(memory) => self.bulk(Inst::MemoryFill),

            RefNull(_) | RefIsNull | RefAsNonNull | RefEq | RefTest(_) | RefCast(_) | RefI31
            | I31Get(_) | AnyConvertExtern | ExternConvertAny => self.reference(op, result()),
            // The guard translates an instruction on a struct or an array, if that has a handler.
            Aggregate(aggregate) if self.aggregate(aggregate, typing.top()) => {}

            // All other instructions take the slow path. The validator's height after the
            // instruction, less the result, tells where the operands start.
            _ if has_result(op) => {
                self.slow_path(Instruction::Core(op.clone()), self.hidden + typing.height() - 1);
                self.push(result(), None);
            }
            _ => self.slow_path(Instruction::Core(op.clone()), self.hidden + typing.height()),
        }
    }

    /// Converts a global's index, in which the imported globals come first, to its IR form.
    fn global(&self, idx: GlobalIdx) -> Global {
        let imported = self.module.globals.len() - self.module.global_inits.len();
        idx.0.checked_sub(imported as u32).map_or(Global::Imported(idx), Global::Own)
    }

    fn emit(&mut self, inst: Inst) {
        self.out.insts.push((inst, self.offset));
    }

    /// Adds `price` to the fuel that the current straight-line run charges at its start.
    #[inline(always)]
    fn charge(&mut self, price: u32) {
        if self.metered {
            self.add_to_run_cost(price);
        }
    }

    /// Emits the run's [`Inst::Fuel`] at its first instruction with a price, and raises the cost in
    /// it for each later one.
    fn add_to_run_cost(&mut self, price: u32) {
        match self.fuel_inst.map(|at| &mut self.out.insts[at].0) {
            Some(Inst::Fuel(cost)) => *cost += price,
            _ if price > 0 => {
                // The call can be paused here if fuel runs out, and the garbage collector may then
                // look into the frame.
                self.safepoint();
                self.fuel_inst = Some(self.out.insts.len());
                self.emit(Inst::Fuel(price));
            }
            _ => {}
        }
    }

    /// Emits `op` as an instruction on the slow path. Its operands are those above `height` on the
    /// stack.
    fn slow_path(&mut self, op: Instruction, height: usize) {
        use AggregateOp::{ArrayNewFixed, StructNew};
        use Instruction::Core;
        // The slow path needs the operands' types. Three instructions can have very many
        // operands, and listing many would take time and space out of proportion to the size of the
        // module.
        let are_many = self.stack.len() - height > WINDOW;
        let operands = match op {
            Core(Operator::Throw(tag)) if are_many => {
                OperandTypes::Payload(self.module.tags[tag.index()])
            }
            Core(Operator::Aggregate(StructNew(ty))) if are_many => OperandTypes::Fields(ty),
            Core(Operator::Aggregate(ArrayNewFixed(ty, len))) if are_many => {
                OperandTypes::Repeated((self.field)(ty, 0).storage.unpacked(), len)
            }
            _ => OperandTypes::Listed(self.stack.above(height).map(|operand| operand.ty).collect()),
        };
        let base = self.pop_in_slots(height);
        self.emit(Inst::SlowPath(Box::new(SlowOp { op, base, operands })));
    }
}

/// Whether an instruction on the slow path has a result. None has more than one.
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
