//! Turns instructions over slots into threaded code: it picks the step that is compiled for each
//! operation and for the places of its operands, and then the handlers that run several at once.

mod fuel_fusion;
mod select;

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use interp_parser::ValType::{I32, I64};
use interp_parser::{AddressType, NumericOp, ValType};

use self::select::{Located, Picked, Place, Scalar, Vector, pick};
use super::code::{ByPosition, Code, Word};
use super::handlers::{self as h, Handler, Sequences};
use super::ir::*;
use super::simd;
use crate::numerics::{access, scalar};
use crate::store::GlobalInst;
use crate::values::V128;

struct Encoder {
    code: Code,
    vectors: Vec<V128>,
    /// For each accumulator, the slot of which it holds a copy.
    accumulated: [Option<Slot>; 4],
    /// Those of them that were read, for a [`Witness`].
    taken: [Option<Slot>; 4],
    /// The words that wait for the distance to a label.
    jumps: Vec<(usize, Label)>,
}

fn accumulator(ty: ValType) -> usize {
    match ty {
        ValType::I32 | ValType::I64 | ValType::Ref(_) => 0,
        ValType::F32 => 1,
        ValType::F64 => 2,
        ValType::V128 => 3,
    }
}

/// The type as which a value is moved.
fn moved(ty: ValType) -> ValType {
    if ty == ValType::V128 { ty } else { I64 }
}

/// Is told how a function is encoded. A position is the index of a word.
pub(super) trait Witness {
    /// An instruction that came from `offset` in the module starts at `position`.
    fn begin(&mut self, position: usize, offset: u32, inst: &Inst);
    /// That instruction takes these slots from accumulators, and maybe `pays` for where it jumps.
    fn end(&mut self, _accumulated: &[Option<Slot>], _pays: bool) {}
    /// The handler at `position` runs so many instructions.
    fn fuse(&mut self, _position: usize, _count: usize) {}
}

impl Witness for ByPosition<u32> {
    fn begin(&mut self, position: usize, offset: u32, inst: &Inst) {
        if !matches!(inst, Inst::Label(_) | Inst::State(_)) {
            self.set(position, offset);
        }
    }
}

/// `None` if the code is too large for its jumps.
pub(super) fn encode(
    function: Function,
    mut witness: Option<&mut dyn Witness>,
) -> Option<Box<Code>> {
    let Function { insts, labels, frame_size, vectors, catch_table, refs } = function;
    let words = Vec::with_capacity(insts.len() * 6);
    let code =
        Code { frame_size: frame_size as usize, words, catch_table, refs, ..Code::default() };
    let mut encoder =
        Encoder { code, vectors, accumulated: [None; 4], taken: [None; 4], jumps: Vec::new() };
    let (mut positions, sequences) = (vec![None; labels as usize], Sequences::get());
    let (mut starts, mut ranks) =
        (Vec::with_capacity(insts.len()), Vec::with_capacity(insts.len()));
    let mut absorbs = false;
    let paying = fuel_fusion::paying(&insts, labels);
    for (index, (inst, offset)) in insts.into_iter().enumerate() {
        let start = encoder.code.words.len();
        if let Some(witness) = &mut witness {
            witness.begin(start, offset, &inst);
        }
        match inst {
            Inst::Label(label) => {
                (positions[label as usize], encoder.accumulated) = (Some(start), [None; 4])
            }
            Inst::State(state) => encoder.code.states.set(start, state),
            inst => {
                encoder.code.put(None::<Handler>);
                let falls_through = matches!(inst, Inst::JumpIf(..));
                let pays = paying.get(index) == Some(&true);
                let step = encoder.inst(inst, pays);
                encoder.code.replace(start, step.handler);
                if let Some(witness) = &mut witness {
                    witness.end(&core::mem::take(&mut encoder.taken), pays);
                }
                // The branch before it has run it already, if that did not jump.
                let is_absorbed = core::mem::replace(&mut absorbs, pays && falls_through);
                if !is_absorbed {
                    starts.push(start);
                    ranks.push(sequences.rank(step.id));
                }
            }
        }
    }
    let Encoder { mut code, jumps, .. } = encoder;
    // Each instruction keeps a handler of its own, so a jump or a restart may land inside a sequence.
    for (index, &start) in starts.iter().enumerate() {
        if let Some((handler, count)) = sequences.longest(&ranks[index..]) {
            code.replace(start, handler);
            witness.iter_mut().for_each(|witness| witness.fuse(start, count));
        }
    }
    i32::try_from(size_of_val(&*code.words)).ok()?;
    let position = |label: Label| positions[label as usize].expect("every label is placed");
    for (at, label) in jumps {
        code.replace(at, (position(label) as i32 - at as i32) * size_of::<Word>() as i32);
    }
    code.catch_table
        .targets_mut()
        .for_each(|landing| landing.target = position(landing.target) as u32);
    code.words.shrink_to_fit();
    Some(Box::new(code))
}

impl Encoder {
    /// Writes an instruction's operands in the order in which the returned step reads them. A jump that
    /// `pays` also runs the `Fuel` that it arrives at.
    fn inst(&mut self, inst: Inst, pays: bool) -> Picked {
        match inst {
            Inst::Assign(slot, expr) => {
                let (step, ty) = self.expr(expr);
                self.slots(slot, width(ty));
                self.accumulated = self.accumulated.map(|held| held.filter(|&held| held != slot));
                self.accumulated[accumulator(ty)] = Some(slot);
                step
            }
            Inst::Store(op, location, value) => {
                let op = identities::plain_store(op);
                let value = self.src(value, op.signature().0[1]);
                access::visit_store(op, (value, self.location(location, op.bytes())))
            }
            Inst::SetGlobal(ty, global, value) => {
                match (self.src(value, moved(ty)), self.global(global)) {
                    (value, Global::Own(_)) => {
                        pick!(T moves ty, S = value, => type h::SetGlobal<T, S, h::Own>)
                    }
                    (value, Global::Imported(_)) => {
                        pick!(T moves ty, S = value, => type h::SetGlobal<T, S, h::Imported>)
                    }
                }
            }
            Inst::Wide(op, base) => {
                self.accumulated = [None; 4];
                self.code.put(op);
                self.slots(base, 4);
                Picked::of::<h::Wide>()
            }
            Inst::MemoryCopy(operands) => {
                let [to, from, len] = self.operands(&[I32; 3], &operands);
                pick!(A = to, B = from, C = len, => type h::MemoryCopy<A, B, C>)
            }
            Inst::MemoryFill(operands) => {
                let [to, byte, len] = self.operands(&[I32; 3], &operands);
                pick!(A = to, B = byte, C = len, => type h::MemoryFill<A, B, C>)
            }
            Inst::Zero { from, count } => {
                self.slots(from, count);
                self.put(count, Picked::of::<h::Zero>())
            }
            Inst::Move { to, from, count } => {
                self.accumulated = [None; 4];
                self.slots(to, count);
                self.slots(from, count);
                self.put(count, Picked::of::<h::MoveMany>())
            }
            Inst::Fuel(cost) => self.put(cost, Picked::of::<h::Fuel>()),
            Inst::Require(operand, trap) => {
                let operand = self.src(operand, I32);
                self.put(trap, pick!(S = operand, => type h::Require<S>))
            }
            Inst::Jump(label) => self.targets(&[label], Picked::jump::<h::Jump>(pays)),
            Inst::JumpIf(Condition { op, lhs, rhs, when }, label) => {
                let (op, when) =
                    identities::negated(op).filter(|_| !when).map_or((op, when), |op| (op, true));
                let (op, [lhs, rhs, _]) = self.binary(op, lhs, rhs);
                self.targets(&[label], select::branch(op, when, lhs, rhs, pays))
            }
            Inst::JumpTable(index, labels) => {
                let index = self.src(index, I32);
                self.code.put(labels.len() as u32 - 1);
                self.targets(&labels, pick!(S = index, => Picked::jump::<h::JumpTable<S>>(pays)))
            }
            Inst::Call(target, base) => {
                let step = self.target(target, false);
                self.accumulated = [None; 4];
                self.accumulated[accumulator(I64)] = Some(base);
                self.put(base, step)
            }
            Inst::TailCall(target) => self.target(target, true),
            Inst::Return(value) => pick!(S = self.src(value, I64), => type h::Return<S>),
            Inst::Unreachable => Picked::of::<h::Unreachable>(),
            Inst::Delegate(delegated) => {
                self.accumulated = [None; 4];
                self.code.delegated.push(*delegated);
                self.put(self.code.delegated.len() as u32 - 1, Picked::of::<h::Delegate>())
            }
            Inst::Label(_) | Inst::State(_) => unreachable!("these have no code"),
        }
    }

    /// Also returns the type that the step gives the result.
    fn expr(&mut self, expr: Expr) -> (Picked, ValType) {
        match expr {
            Expr::Copy(ty, value) => (
                pick!(T moves ty, S = self.src(value, moved(ty)), => type h::Move<T, S>),
                moved(ty),
            ),
            Expr::Unary(op, operand) => {
                let (params, results) = op.signature();
                (scalar::visit(op, Scalar(self.operands(params, &[operand]))), results[0])
            }
            Expr::Binary(op, lhs, rhs) => {
                let (op, places) = self.binary(op, lhs, rhs);
                (scalar::visit(op, Scalar(places)), op.signature().1[0])
            }
            Expr::Vector(op, operands) => {
                let (params, result) = op.signature();
                (simd::visit(op, Vector(self.operands(&params, &operands[..op.arity()]))), result)
            }
            Expr::Load(op, location) => {
                let op = identities::plain_load(op);
                (access::visit_load(op, self.location(location, op.bytes())), op.signature().1[0])
            }
            Expr::Select { ty, condition, first, second } => {
                let [c, a, b] =
                    self.operands(&[I32, moved(ty), moved(ty)], &[condition, first, second]);
                (pick!(T moves ty, C = c, A = a, B = b, => type h::Select<T, C, A, B>), moved(ty))
            }
            Expr::Global(ty, global) => match self.global(global) {
                Global::Own(_) => (pick!(T moves ty, => type h::GetGlobal<T, h::Own>), moved(ty)),
                Global::Imported(_) => {
                    (pick!(T moves ty, => type h::GetGlobal<T, h::Imported>), moved(ty))
                }
            },
            Expr::HasType(reference, ty) => {
                let reference = self.src(reference, I32);
                (self.put(ty, pick!(S = reference, => type h::HasType<S>)), I32)
            }
            Expr::ArrayLen(array) => (pick!(S = self.src(array, I32), => type h::ArrayLen<S>), I32),
        }
    }

    /// Writes two operands, in the most common of the forms that mean the same.
    fn binary(&mut self, op: NumericOp, lhs: Src, rhs: Src) -> (NumericOp, [Place; 3]) {
        let types = op.signature().0;
        let (left, right) = (self.place(lhs, types[0]), self.place(rhs, types[1]));
        let (op, lhs, rhs) = match left > right || left == right && identities::is_greater(op) {
            true if let Some(mirrored) = identities::mirrored(op) => (mirrored, rhs, lhs),
            _ => (op, lhs, rhs),
        };
        let (op, rhs) = match rhs {
            Src::Imm(constant) if let Some((op, constant)) = identities::strict(op, constant) => {
                (op, Src::Imm(constant))
            }
            _ => (op, rhs),
        };
        (op, self.operands(types, &[lhs, rhs]))
    }

    fn global(&mut self, global: Global) -> Global {
        match global {
            Global::Own(index) => self.put(index * size_of::<GlobalInst>() as u32, global),
            Global::Imported(idx) => self.put(idx, global),
        }
    }

    fn target(&mut self, target: Target, is_tail: bool) -> Picked {
        fn call<To: h::Resolve>(is_tail: bool) -> Picked {
            if is_tail { Picked::of::<h::TailCall<To>>() } else { Picked::of::<h::Call<To>>() }
        }
        match target {
            Target::Direct(func) => self.put(func, call::<h::Direct>(is_tail)),
            Target::Indirect { index, address, table, ty } => {
                let index = self.src(index, address.into());
                self.code.put(table);
                self.put(
                    ty,
                    pick!(T addresses address, S = index, => call::<h::Indirect<T, S>>(is_tail)),
                )
            }
            Target::Ref(func) => pick!(S = self.src(func, I32), => call::<h::ByRef<S>>(is_tail)),
        }
    }

    fn location(&mut self, location: Location, size: u8) -> Located {
        match location {
            Location::Near { base, index, offset } => {
                let (base, index) = match (base, index) {
                    (Src::Imm(base), Some(Src::Imm(index))) => {
                        (Src::Imm(base.wrapping_add(index)), None)
                    }
                    (_, Some(index)) if self.place(index, I32) < self.place(base, I32) => {
                        (index, Some(base))
                    }
                    in_order => in_order,
                };
                let located =
                    Located::Near(self.src(base, I32), index.map(|index| self.src(index, I32)));
                self.put(
                    offset.checked_add(size.into()).expect("a near offset leaves room"),
                    located,
                )
            }
            Location::Far { memory, ty, address, offset } => {
                let located = Located::Far(ty, self.src(address, ty.into()));
                self.code.put(offset);
                self.put(memory, located)
            }
            Location::Field { object, offset } => {
                let located = Located::Field(self.src(object, I32));
                self.put(offset, located)
            }
            Location::Element { array, index } => {
                Located::Element(self.src(array, I32), self.src(index, I32))
            }
        }
    }

    /// Writes a last operand, and passes `result` on.
    fn put<R>(&mut self, operand: impl Copy, result: R) -> R {
        self.code.put(operand);
        result
    }

    fn targets(&mut self, labels: &[Label], step: Picked) -> Picked {
        self.jumps.extend(labels.iter().map(|&label| (self.code.put(0_i32), label)));
        step
    }

    // ANCHOR: slots
    /// Establishes SLOT-IN-FRAME.
    fn slots(&mut self, first: Slot, count: u32) {
        assert!(first as usize + count as usize <= self.code.frame_size);
        self.code.put(first);
    }
    // ANCHOR_END: slots

    fn operands(&mut self, types: &[ValType], operands: &[Src]) -> [Place; 3] {
        let mut places = [Place::Slot; 3];
        for ((place, &ty), &operand) in places.iter_mut().zip(types).zip(operands) {
            *place = self.src(operand, ty);
        }
        places
    }

    fn place(&self, src: Src, ty: ValType) -> Place {
        match src {
            Src::Slot(_) if cfg!(without = "accumulators") => Place::Slot,
            Src::Slot(slot) if self.accumulated[accumulator(ty)] == Some(slot) => Place::Acc,
            Src::Slot(_) => Place::Slot,
            Src::Imm(_) => Place::Code,
        }
    }

    /// Writes an operand that the step reads as a `ty`.
    fn src(&mut self, src: Src, ty: ValType) -> Place {
        let place = self.place(src, ty);
        match (src, ty) {
            (Src::Slot(slot), _) if place == Place::Acc => self.taken[accumulator(ty)] = Some(slot),
            (Src::Slot(slot), _) => self.slots(slot, width(ty)),
            (Src::Imm(index), ValType::V128) => _ = self.code.put(self.vectors[index as usize]),
            (Src::Imm(bits), ValType::I64 | ValType::F64) => _ = self.code.put(bits),
            (Src::Imm(bits), _) => _ = self.code.put(bits as u32),
        }
        place
    }
}
