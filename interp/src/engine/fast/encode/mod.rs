//! The encoder: turns a function's IR into threaded code.
//!
//! The IR (intermediate representation, `ir/mod.rs`) comes from the translator. Its instructions
//! name the *slots* (8-byte cells) of a frame that they read and write. An operand is a [`Src`]: a
//! slot, or a constant (`Imm`). Threaded code is an array of 32-bit words, in which each
//! instruction is the address of a *handler* function followed by its operands. A handler is
//! compiled from a *step*, a type that fixes the operation and the place of each operand. The steps
//! come from `handlers`, which is imported as `h`.
//!
//! For each instruction, the encoder writes the operands and selects the step that reads them in
//! that order. Each operand is written under a *role* from `code/role.rs`, which the step must name
//! too. The encoder also tracks which slot each *accumulator* holds a copy of. An accumulator is a
//! register with the latest result, and an operand that is found there takes no word:
//!
//! ```text
//! IR                     accumulator before   step                              operands
//! s2 = i32.mul s0, s1    unknown              Binary<I32Mul, InSlot, InSlot>    0 1 2
//! s2 = i32.add s2, 3     s2                   Binary<I32Add, InAcc, InCode>     3 2
//! return s2              s2                   Return<InAcc>
//! ```
//!
//! Two passes follow. One replaces handlers with superinstructions, which run several instructions
//! at once. The other fills in the distance of each jump, now that all labels have positions.
//!
//! [`select`](mod@select) turns the operation and the places, which are run-time values, into the
//! type of a step, and explains the macro `select!`. [`fuel_fusion`] finds the jumps that can
//! charge fuel for their destination. The glossary in `fast/mod.rs` defines the engine's terms.

mod fuel_fusion;
mod select;
#[cfg(test)]
mod tests;

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use interp_parser::ValType::{I32, I64};
use interp_parser::{AddressType, NumericOp, ValType};

use self::select::{AddressingMode, Place, ScalarPlaces, Selected, Shared, VectorPlaces, select};
use super::code::role::{self, Role, ValueRole};
#[cfg(debug_assertions)]
use super::code::tags::StepTag;
use super::code::{Code, PositionMap, Word};
use super::handlers::{self as h, Handler, Superinstructions};
use super::ir::{
    Condition, Expr, Function, Global, Inst, Label, Location, Slot, Src, Target, identities, width,
};
use super::simd;
use crate::numerics::{access, scalar};
use crate::store::GlobalInst;
use crate::values::V128;

/// The roles of the operands of a numeric or vector operation.
const IN_ORDER: [ValueRole; 3] = [role::FIRST, role::SECOND, role::THIRD];

struct Encoder {
    code: Code,
    /// The function's vector constants, to which the IR refers by index.
    vectors: Vec<V128>,
    /// For each accumulator, the slot that it is known to hold a copy of. An instruction must
    /// clear an entry if it may overwrite the slot or the register.
    acc_slots: [Option<Slot>; 4],
    /// For each accumulator, the slot that the current instruction has read from it. Only a
    /// [`Listener`] uses this.
    acc_reads: [Option<Slot>; 4],
    /// The positions of the words that must be patched with the distance to a label.
    jumps: Vec<(usize, Role<i32>, Label)>,
}

/// Returns which of the four accumulators holds values of type `ty`.
fn accumulator(ty: ValType) -> usize {
    match ty {
        ValType::I32 | ValType::I64 | ValType::Ref(_) => 0,
        ValType::F32 => 1,
        ValType::F64 => 2,
        ValType::V128 => 3,
    }
}

/// Returns the type as which a step moves a value of type `ty` without computing with it. All
/// scalars are moved as 64 bits, so that one handler serves them all.
fn move_type(ty: ValType) -> ValType {
    if ty == ValType::V128 { ty } else { I64 }
}

/// Receives the encoder's decisions, for listings and backtraces. A position is the index of a word
/// in the code.
pub(super) trait Listener {
    /// Called before `inst` is encoded at `position`. It came from `offset` in the module.
    fn begin(&mut self, position: usize, offset: u32, inst: &Inst);
    /// Called after an instruction that produces code. It read the slots in `acc_reads` from
    /// accumulators, and if `with_fuel` is set, it is a jump that also charges its destination's
    /// fuel.
    fn end(&mut self, _acc_reads: &[Option<Slot>], _with_fuel: bool) {}
    /// Called when the handler at `position` becomes a superinstruction of `count` steps.
    fn fuse(&mut self, _position: usize, _count: usize) {}
}

/// Collects the module offset of each instruction, for backtraces.
impl Listener for PositionMap<u32> {
    fn begin(&mut self, position: usize, offset: u32, inst: &Inst) {
        if !matches!(inst, Inst::Label(_) | Inst::State(_)) {
            self.set(position, offset);
        }
    }
}

/// Encodes a function. Returns `None` if the code is so large that the distance of a jump might not
/// fit in an `i32`.
pub(super) fn encode(
    function: Function,
    mut listener: Option<&mut dyn Listener>,
) -> Option<Box<Code>> {
    let Function { insts, labels, frame_size, vectors, catch_table, refs } = function;
    let words = Vec::with_capacity(insts.len() * 6);
    let code = Code {
        frame_size: frame_size as usize,
        words,
        catch_table,
        stack_maps: refs,
        ..Code::default()
    };
    let mut encoder =
        Encoder { code, vectors, acc_slots: [None; 4], acc_reads: [None; 4], jumps: Vec::new() };
    let mut label_positions = vec![None; labels as usize];
    let superinstructions = Superinstructions::get();
    // The position and the step of each instruction, from which superinstructions are chosen.
    let mut starts = Vec::with_capacity(insts.len());
    let mut step_indices = Vec::with_capacity(insts.len());
    // Whether the handler of the previous instruction runs the current one too.
    let mut is_run_by_branch = false;
    let jumps_with_fuel = fuel_fusion::jumps_with_fuel(&insts, labels);
    for (index, (inst, offset)) in insts.into_iter().enumerate() {
        let start = encoder.code.words.len();
        if let Some(listener) = &mut listener {
            listener.begin(start, offset, &inst);
        }
        match inst {
            Inst::Label(label) => {
                // Paths meet at a label, and each may have left something else in the accumulators.
                encoder.acc_slots = [None; 4];
                label_positions[label as usize] = Some(start);
            }
            Inst::State(state) => encoder.code.states.set(start, state),
            inst => {
                // The handler comes first, but is known only once the operands have been placed.
                encoder.code.put(role::handler(), None::<Handler>);
                let falls_through = matches!(inst, Inst::JumpIf(..));
                let with_fuel = jumps_with_fuel.get(index) == Some(&true);
                let step = encoder.inst(inst, with_fuel);
                encoder.code.patch(start, role::handler(), step.handler);
                #[cfg(debug_assertions)]
                encoder
                    .code
                    .tags
                    .end_instruction(StepTag { id: step.id, needs_simd: step.needs_simd });
                if let Some(listener) = &mut listener {
                    listener.end(&core::mem::take(&mut encoder.acc_reads), with_fuel);
                }
                if !is_run_by_branch {
                    starts.push(start);
                    step_indices.push(superinstructions.index_of(step.id));
                }
                // A conditional jump with fuel runs the `Fuel` instruction that follows it. A
                // superinstruction must not charge again, so that `Fuel` is no candidate.
                is_run_by_branch = with_fuel && falls_through;
            }
        }
    }
    let Encoder { mut code, jumps, .. } = encoder;
    // Every instruction keeps a handler that starts with its own step. So a jump, or a restart
    // after refuelling, may land in the middle of a superinstruction.
    for (index, &start) in starts.iter().enumerate() {
        if let Some((handler, count)) = superinstructions.longest(&step_indices[index..]) {
            code.patch(start, role::handler(), handler);
            if let Some(listener) = &mut listener {
                listener.fuse(start, count);
            }
        }
    }
    // If the size in bytes fits in an `i32`, so does the distance of every jump.
    i32::try_from(size_of_val(&*code.words)).ok()?;
    let position = |label: Label| label_positions[label as usize].expect("every label is placed");
    for (at, role, label) in jumps {
        let distance_in_words = position(label) as i32 - at as i32;
        code.patch(at, role, distance_in_words * size_of::<Word>() as i32);
    }
    for catch_target in code.catch_table.targets_mut() {
        catch_target.target = position(catch_target.target) as u32;
    }
    code.words.shrink_to_fit();
    Some(Box::new(code))
}

impl Encoder {
    /// Writes an instruction's operands, and returns the step that reads them in that order. If
    /// `with_fuel` is set, the instruction is a jump that also runs the `Fuel` that it arrives at.
    fn inst(&mut self, inst: Inst, with_fuel: bool) -> Selected {
        match inst {
            Inst::Assign(slot, expr) => {
                let (step, ty) = self.expr(expr);
                self.slots(role::RESULT.in_slot(ty), slot, width(ty));
                // Another accumulator may still hold the slot's old value.
                self.acc_slots =
                    self.acc_slots.map(|copied| copied.filter(|&copied| copied != slot));
                self.acc_slots[accumulator(ty)] = Some(slot);
                step
            }
            Inst::Store(op, location, value) => {
                let op = identities::canonical_store(op);
                // The first parameter of a store is the address, and the second is the value.
                let (params, _) = op.signature();
                let value = self.src(role::STORED, value, params[1]);
                let mode = self.location(location, op.bytes());
                access::visit_store(op, (value, mode))
            }
            Inst::SharedStore(op, location, value) => {
                let op = identities::canonical_store(op);
                let (params, _) = op.signature();
                let value = self.src(role::STORED, value, params[1]);
                let mode = self.location(location.operands(), op.bytes());
                access::visit_store(op, (value, Shared(mode)))
            }
            Inst::Atomic(op, arg, base) => {
                self.acc_slots = [None; 4];
                self.code.put(role::ATOMIC_OP, op);
                self.code.put(role::OFFSET, arg.offset);
                self.code.put(role::MEMORY, arg.memory);
                self.slots(role::FROM_SLOTS, base, 3);
                Selected::of::<h::Atomic>()
            }
            Inst::TurnPoint => Selected::of::<h::TurnPoint>(),
            Inst::SetGlobal(ty, global, value) => {
                let value = self.src(role::STORED, value, move_type(ty));
                self.global(global);
                match global {
                    Global::Own(_) => {
                        select!(T moves ty, S = value, => type h::SetGlobal<T, S, h::Own>)
                    }
                    Global::Imported(_) => {
                        select!(T moves ty, S = value, => type h::SetGlobal<T, S, h::Imported>)
                    }
                }
            }
            Inst::Wide(op, base) => {
                self.acc_slots = [None; 4];
                self.code.put(role::WIDE_OP, op);
                self.slots(role::FROM_SLOTS, base, 4);
                Selected::of::<h::Wide>()
            }
            Inst::MemoryCopy(operands) => {
                let roles = [role::DESTINATION, role::SOURCE, role::LENGTH];
                let [to, from, len] = self.operands(roles, &[I32; 3], &operands);
                select!(A = to, B = from, C = len, => type h::MemoryCopy<A, B, C>)
            }
            Inst::MemoryFill(operands) => {
                let roles = [role::DESTINATION, role::FILL_BYTE, role::LENGTH];
                let [to, byte, len] = self.operands(roles, &[I32; 3], &operands);
                select!(A = to, B = byte, C = len, => type h::MemoryFill<A, B, C>)
            }
            Inst::Zero { from, count } => {
                // This is always a function's first instruction, so `acc_slots` is still empty.
                self.slots(role::TO_SLOTS, from, count);
                self.code.put(role::SLOT_COUNT, count);
                Selected::of::<h::Zero>()
            }
            Inst::MoveMany { to, from, count } => {
                self.acc_slots = [None; 4];
                self.slots(role::TO_SLOTS, to, count);
                self.slots(role::FROM_SLOTS, from, count);
                self.code.put(role::SLOT_COUNT, count);
                Selected::of::<h::MoveMany>()
            }
            Inst::Fuel(cost) => {
                self.code.put(role::FUEL_COST, cost);
                Selected::of::<h::Fuel>()
            }
            Inst::TrapIfZero(operand, trap) => {
                let operand = self.src(role::FIRST, operand, I32);
                self.code.put(role::TRAP, trap);
                select!(S = operand, => type h::TrapIfZero<S>)
            }
            Inst::Jump(label) => {
                self.jump_distances(role::JUMP_OFFSET, &[label]);
                Selected::jump::<h::Jump>(with_fuel)
            }
            Inst::JumpIf(Condition { op, lhs, rhs, when }, label) => {
                // "Unless less" becomes "if greater or equal", where there is such an opposite.
                // `select::branch` has no "unless" steps for the comparisons that have one.
                let (op, when) = match identities::negated(op) {
                    Some(opposite) if !when => (opposite, true),
                    _ => (op, when),
                };
                let (op, [lhs, rhs, _]) = self.binary(op, lhs, rhs);
                self.jump_distances(role::JUMP_OFFSET, &[label]);
                select::branch(op, when, lhs, rhs, with_fuel)
            }
            Inst::JumpTable(index, labels) => {
                let index = self.src(role::INDEX, index, I32);
                self.code.put(role::LAST_ENTRY, labels.len() as u32 - 1);
                self.jump_distances(role::TABLE_ENTRY, &labels);
                select!(S = index, => Selected::jump::<h::JumpTable<S>>(with_fuel))
            }
            Inst::Call(target, base) => {
                let step = self.call(target, false);
                self.acc_slots = [None; 4];
                // A return leaves the first result in the integer accumulator.
                self.acc_slots[accumulator(I64)] = Some(base);
                // `base` may lie at the end of this frame, so `Self::slots` does not check it. The
                // callee's room is checked when it is called.
                self.code.put(role::CALLEE_FRAME, base);
                step
            }
            Inst::TailCall(target) => self.call(target, true),
            Inst::Return(value) => {
                let value = self.src(role::STORED, value, I64);
                select!(S = value, => type h::Return<S>)
            }
            Inst::Unreachable => Selected::of::<h::Unreachable>(),
            Inst::SlowPath(slow_op) => {
                self.acc_slots = [None; 4];
                self.code.slow_ops.push(*slow_op);
                let index = self.code.slow_ops.len() as u32 - 1;
                self.code.put(role::SLOW_OP, index);
                Selected::of::<h::SlowPath>()
            }
            Inst::Label(_) | Inst::State(_) => unreachable!("these have no code"),
        }
    }

    /// Writes an expression's operands. Returns its step, and the type as which that step writes
    /// the result, which decides the accumulator.
    fn expr(&mut self, expr: Expr) -> (Selected, ValType) {
        match expr {
            Expr::Copy(ty, value) => {
                let value = self.src(role::FIRST, value, move_type(ty));
                (select!(T moves ty, S = value, => type h::Move<T, S>), move_type(ty))
            }
            Expr::Unary(op, operand) => {
                let (params, results) = op.signature();
                let places = self.operands(IN_ORDER, params, &[operand]);
                (scalar::visit(op, ScalarPlaces(places)), results[0])
            }
            Expr::Binary(op, lhs, rhs) => {
                let (op, places) = self.binary(op, lhs, rhs);
                let (_, results) = op.signature();
                (scalar::visit(op, ScalarPlaces(places)), results[0])
            }
            Expr::Vector(op, operands) => {
                let (params, result) = op.signature();
                let places = self.operands(IN_ORDER, &params, &operands[..op.arity()]);
                (simd::visit(op, VectorPlaces(places)), result)
            }
            Expr::Load(op, location) => {
                let op = identities::canonical_load(op);
                let mode = self.location(location, op.bytes());
                let (_, results) = op.signature();
                (access::visit_load(op, mode), results[0])
            }
            Expr::SharedLoad(op, location) => {
                let op = identities::canonical_load(op);
                let mode = self.location(location.operands(), op.bytes());
                let (_, results) = op.signature();
                (access::visit_load(op, Shared(mode)), results[0])
            }
            Expr::Select { ty, condition, first, second } => {
                let roles = [role::CONDITION, role::IF_TRUE, role::IF_FALSE];
                let moved = move_type(ty);
                let [c, a, b] =
                    self.operands(roles, &[I32, moved, moved], &[condition, first, second]);
                (select!(T moves ty, C = c, A = a, B = b, => type h::Select<T, C, A, B>), moved)
            }
            Expr::Global(ty, global) => {
                self.global(global);
                let step = match global {
                    Global::Own(_) => select!(T moves ty, => type h::GetGlobal<T, h::Own>),
                    Global::Imported(_) => {
                        select!(T moves ty, => type h::GetGlobal<T, h::Imported>)
                    }
                };
                (step, move_type(ty))
            }
            Expr::HasType(reference, ty) => {
                let reference = self.src(role::FIRST, reference, I32);
                self.code.put(role::TESTED_TYPE, ty);
                (select!(S = reference, => type h::HasType<S>), I32)
            }
            Expr::ArrayLen(array) => {
                let array = self.src(role::OBJECT, array, I32);
                (select!(S = array, => type h::ArrayLen<S>), I32)
            }
        }
    }

    /// Writes the operands of a binary operation, in the canonical one of its equivalent forms:
    /// with the operands in the order of [`Place`], and with `<` for `<=` against a constant.
    /// The fewer forms occur, the more often a superinstruction applies.
    ///
    /// Returns the operation of that form, and the places of its operands.
    fn binary(&mut self, op: NumericOp, lhs: Src, rhs: Src) -> (NumericOp, [Place; 3]) {
        let (types, _) = op.signature();
        let (left, right) = (self.place(lhs, types[0]), self.place(rhs, types[1]));
        let wants_swap = left > right || (left == right && identities::is_greater(op));
        let (op, lhs, rhs) = if wants_swap && let Some(swapped) = identities::swapped(op) {
            (swapped, rhs, lhs)
        } else {
            (op, lhs, rhs)
        };
        let (op, rhs) = match rhs {
            Src::Imm(constant)
                if let Some((op, constant)) = identities::as_strict(op, constant) =>
            {
                (op, Src::Imm(constant))
            }
            _ => (op, rhs),
        };
        (op, self.operands(IN_ORDER, types, &[lhs, rhs]))
    }

    /// Writes the operand that finds a global.
    fn global(&mut self, global: Global) {
        match global {
            Global::Own(index) => {
                self.code.put(role::OWN_GLOBAL, index * size_of::<GlobalInst>() as u32)
            }
            Global::Imported(idx) => self.code.put(role::IMPORTED_GLOBAL, idx),
        };
    }

    /// Writes the operands that find a callee, and returns the step of the call.
    fn call(&mut self, target: Target, is_tail: bool) -> Selected {
        fn step<To: h::CallTarget>(is_tail: bool) -> Selected {
            if is_tail { Selected::of::<h::TailCall<To>>() } else { Selected::of::<h::Call<To>>() }
        }
        match target {
            Target::Direct(func) => {
                self.code.put(role::CALLEE, func);
                step::<h::Direct>(is_tail)
            }
            Target::Indirect { index, address, table, ty } => {
                let index = self.src(role::INDEX, index, address.into());
                self.code.put(role::CALLEE_TABLE, table);
                self.code.put(role::CALLEE_TYPE, ty);
                select!(T addresses address, S = index, => step::<h::Indirect<T, S>>(is_tail))
            }
            Target::Ref(func) => {
                let func = self.src(role::FIRST, func, I32);
                select!(S = func, => step::<h::ByRef<S>>(is_tail))
            }
        }
    }

    /// Writes the operands that find the `size` bytes of a load or a store.
    fn location(&mut self, location: Location, size: u8) -> AddressingMode {
        match location {
            Location::Memory0 { base, index, offset } => {
                // Steps exist only for sums whose terms are in the order of `Place`, and are not
                // both constants.
                let (base, index) = match (base, index) {
                    (Src::Imm(base), Some(Src::Imm(index))) => {
                        (Src::Imm(base.wrapping_add(index)), None)
                    }
                    (_, Some(index)) if self.place(index, I32) < self.place(base, I32) => {
                        (index, Some(base))
                    }
                    in_order => in_order,
                };
                let base_place = self.src(role::ADDRESS, base, I32);
                let index_place = index.map(|index| self.src(role::ADDEND, index, I32));
                // This addition establishes END-COVERS-SIZE, an invariant of `handlers/mod.rs`.
                let offset_plus_size =
                    offset.checked_add(size.into()).expect("the offset leaves room for the size");
                self.code.put(role::OFFSET_PLUS_SIZE, offset_plus_size);
                AddressingMode::Memory0(base_place, index_place)
            }
            Location::AnyMemory { memory, ty, address, offset } => {
                let place = self.src(role::ADDRESS, address, ty.into());
                self.code.put(role::OFFSET, offset);
                self.code.put(role::MEMORY, memory);
                AddressingMode::AnyMemory(ty, place)
            }
            Location::Field { object, offset } => {
                let place = self.src(role::OBJECT, object, I32);
                self.code.put(role::FIELD_OFFSET, offset);
                AddressingMode::Field(place)
            }
            Location::Element { array, index } => {
                let array_place = self.src(role::OBJECT, array, I32);
                let index_place = self.src(role::INDEX, index, I32);
                AddressingMode::Element(array_place, index_place)
            }
        }
    }

    /// Reserves a word for the distance to each label. [`encode`] fills them in at its end.
    fn jump_distances(&mut self, role: Role<i32>, labels: &[Label]) {
        for &label in labels {
            let at = self.code.put(role, 0);
            self.jumps.push((at, role, label));
        }
    }

    // ANCHOR: slots
    /// Writes the number of the first of `count` slots. The assertion establishes SLOT-IN-FRAME.
    fn slots(&mut self, role: Role<Slot>, first: Slot, count: u32) {
        assert!(first as usize + count as usize <= self.code.frame_size);
        self.code.put(role, first);
    }
    // ANCHOR_END: slots

    /// Writes up to three operands in order, and returns their places. The remaining entries have
    /// no meaning.
    fn operands(
        &mut self,
        roles: [ValueRole; 3],
        types: &[ValType],
        operands: &[Src],
    ) -> [Place; 3] {
        let mut places = [Place::Slot; 3];
        for (nth, (&ty, &operand)) in types.iter().zip(operands).enumerate() {
            places[nth] = self.src(roles[nth], operand, ty);
        }
        places
    }

    /// Decides where a step will find `src`, if it reads that as a `ty`. A build can leave the
    /// accumulators out, to measure their gain (see `build.rs`).
    fn place(&self, src: Src, ty: ValType) -> Place {
        match src {
            Src::Slot(_) if cfg!(without = "accumulators") => Place::Slot,
            Src::Slot(slot) if self.acc_slots[accumulator(ty)] == Some(slot) => Place::Acc,
            Src::Slot(_) => Place::Slot,
            Src::Imm(_) => Place::Code,
        }
    }

    /// Writes an operand that the step reads as a `ty`, and returns its place. An operand in an
    /// accumulator needs no word.
    fn src(&mut self, role: ValueRole, src: Src, ty: ValType) -> Place {
        let place = self.place(src, ty);
        match (src, ty) {
            (Src::Slot(slot), _) if place == Place::Acc => {
                self.acc_reads[accumulator(ty)] = Some(slot)
            }
            (Src::Slot(slot), _) => self.slots(role.in_slot(ty), slot, width(ty)),
            (Src::Imm(index), ValType::V128) => {
                self.code.put(role.in_code(ty), self.vectors[index as usize]);
            }
            (Src::Imm(bits), ValType::I64 | ValType::F64) => {
                self.code.put(role.in_code(ty), bits);
            }
            (Src::Imm(bits), _) => {
                self.code.put(role.in_code(ty), bits as u32);
            }
        }
        place
    }
}
