//! Turns instructions over slots into threaded code: it picks the handler that is compiled for each
//! operation and for the places of its operands.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use interp_parser::ValType::{I32, I64};
use interp_parser::{AddressType, ValType};

use super::code::{Code, Word};
use super::handlers::{self as h, Handler, InAcc, InCode, InSlot};
use super::ir::*;
use super::simd;
use crate::numerics::access::{self, Load, LoadVisitor, Store, StoreVisitor};
use crate::numerics::{Binary, Ternary, Unary, Visitor, scalar};
use crate::value::{Operand, V128};

/// Which `Source` reads an operand.
#[derive(Clone, Copy)]
enum Place {
    Slot,
    Acc,
    Code,
}

/// Evaluates `$handler` with each name standing for a type that is chosen at run time: the `Source`
/// of a place, the integer of an address type, or what moves a value of some type.
macro_rules! pick {
    (=> $handler:expr) => { $handler as Handler };
    ($name:ident = $place:expr, $($rest:tt)*) => {
        match $place {
            Place::Slot => { type $name = InSlot; pick!($($rest)*) }
            Place::Acc => { type $name = InAcc; pick!($($rest)*) }
            Place::Code => { type $name = InCode; pick!($($rest)*) }
        }
    };
    ($name:ident addresses $ty:expr, $($rest:tt)*) => {
        match $ty {
            AddressType::I32 => { type $name = u32; pick!($($rest)*) }
            AddressType::I64 => { type $name = u64; pick!($($rest)*) }
        }
    };
    ($name:ident moves $ty:expr, $($rest:tt)*) => {
        match $ty {
            ValType::V128 => { type $name = V128; pick!($($rest)*) }
            _ => { type $name = u64; pick!($($rest)*) }
        }
    };
}

/// Writes the operands of a location, and picks `$handler` with `$At` standing for its `Bytes`.
macro_rules! pick_location {
    ($encoder:expr, $At:ident = $location:expr, $($handler:tt)*) => {
        match $encoder.location($location) {
            Located::Near(base, None) => pick!(A = base, => { type $At = h::Near<A>; pick!($($handler)*) }),
            Located::Near(base, Some(index)) => {
                pick!(A = base, B = index, => { type $At = h::Near<h::Sum<A, B>>; pick!($($handler)*) })
            }
            Located::Far(ty, address) => {
                pick!(T addresses ty, A = address, => { type $At = h::Far<T, A>; pick!($($handler)*) })
            }
            Located::Field(object) => pick!(A = object, => { type $At = h::Field<A>; pick!($($handler)*) }),
            Located::Element(array, index) => {
                pick!(A = array, B = index, => { type $At = h::Element<A, B>; pick!($($handler)*) })
            }
        }
    };
}

/// The places of a [`Location`]'s operands.
enum Located {
    Near(Place, Option<Place>),
    Far(AddressType, Place),
    Field(Place),
    Element(Place, Place),
}

struct Encoder {
    code: Code,
    vectors: Vec<V128>,
    /// For each accumulator, the slot of which it holds a copy.
    accumulated: [Option<Slot>; 4],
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

/// `None` if the code is too large for its jumps.
pub(super) fn encode(function: Function) -> Option<Box<Code>> {
    let Function { insts, labels, frame_size, vectors, handlers, refs } = function;
    let code = Code { frame_size: frame_size as usize, handlers, refs, ..Code::default() };
    let mut encoder = Encoder { code, vectors, accumulated: [None; 4], jumps: Vec::new() };
    let mut positions = vec![None; labels as usize];
    let mut insts = insts.into_iter().peekable();
    while let Some((inst, offset)) = insts.next() {
        let start = encoder.code.words.len();
        match inst {
            Inst::Label(label) => {
                (positions[label as usize], encoder.accumulated) = (Some(start), [None; 4])
            }
            Inst::State(state) => encoder.code.states.set(start, state),
            inst => {
                if !matches!(
                    inst,
                    Inst::Assign(_, Expr::Copy(..)) | Inst::Jump(_) | Inst::JumpIf(..)
                ) {
                    encoder.code.offsets.set(start, offset);
                }
                encoder.code.put(None::<Handler>);
                let second =
                    |(next, _): &(Inst, _)| scalar_copy(&inst).and(scalar_copy(next)).is_some();
                let handler = match (
                    scalar_copy(&inst),
                    insts.next_if(second).and_then(|(next, _)| scalar_copy(&next)),
                ) {
                    (Some(first), Some(second)) => {
                        let (first, second) = (encoder.copy(I64, first), encoder.copy(I64, second));
                        pick!(A = first, B = second, => h::copy_two::<A, B>)
                    }
                    _ => encoder.inst(inst),
                };
                encoder.code.replace(start, handler);
            }
        }
    }
    let Encoder { mut code, jumps, .. } = encoder;
    i32::try_from(size_of_val(&*code.words)).ok()?;
    let position = |label: Label| positions[label as usize].expect("every label is placed");
    for (at, label) in jumps {
        code.replace(at, (position(label) as i32 - at as i32) * size_of::<Word>() as i32);
    }
    code.handlers
        .targets_mut()
        .for_each(|landing| landing.target = position(landing.target) as u32);
    code.words.shrink_to_fit();
    code.offsets.shrink_to_fit();
    Some(Box::new(code))
}

fn scalar_copy(inst: &Inst) -> Option<(Slot, Src)> {
    match *inst {
        Inst::Assign(to, Expr::Copy(ty, from)) if ty != ValType::V128 => Some((to, from)),
        _ => None,
    }
}

impl Encoder {
    /// Writes an instruction's operands in the order in which the returned handler reads them.
    fn inst(&mut self, inst: Inst) -> Handler {
        match inst {
            Inst::Assign(slot, expr) => {
                let (handler, ty) = self.expr(expr);
                self.assign(slot, ty);
                handler
            }
            Inst::Store(op, location, value) => {
                let value = self.src(value, op.signature().0[1]);
                access::visit_store(op, (self, location, value))
            }
            Inst::SetGlobal(ty, global, value) => {
                let value = self.src(value, moved(ty));
                self.put(global, pick!(T moves ty, S = value, => h::set_global::<T, S>))
            }
            Inst::Wide(op, base) => {
                self.accumulated = [None; 4];
                self.code.put(op);
                self.slots(base, 4);
                h::wide
            }
            Inst::MemoryCopy(operands) => {
                let [to, from, len] = operands.map(|operand| self.src(operand, I32));
                pick!(A = to, B = from, C = len, => h::memory_copy::<A, B, C>)
            }
            Inst::MemoryFill(operands) => {
                let [to, byte, len] = operands.map(|operand| self.src(operand, I32));
                pick!(A = to, B = byte, C = len, => h::memory_fill::<A, B, C>)
            }
            Inst::Zero { from, count } => {
                self.slots(from, count);
                self.put(count, h::zero)
            }
            Inst::Fuel(cost) => self.put(cost, h::fuel),
            Inst::Require(operand, trap) => {
                let operand = self.src(operand, I32);
                self.put(trap, pick!(S = operand, => h::require::<S>))
            }
            Inst::Jump(label) => self.targets(&[label], h::jump),
            Inst::JumpIf(Condition { op, lhs, rhs, when }, label) => {
                let [lhs, rhs, _] = self.operands(op.signature().0, &[lhs, rhs]);
                self.targets(&[label], scalar::visit(op, Jump(lhs, rhs, when)))
            }
            Inst::JumpTable(index, labels) => {
                let index = self.src(index, I32);
                self.code.put(labels.len() as u32 - 1);
                self.targets(&labels, pick!(S = index, => h::jump_table::<S>))
            }
            Inst::Call(target, base) => {
                let handler = self.target(target, false);
                self.accumulated = [None; 4];
                self.accumulated[accumulator(I64)] = Some(base);
                self.put(base, handler)
            }
            Inst::TailCall(target) => self.target(target, true),
            Inst::Return(value) => pick!(S = self.src(value, I64), => h::ret::<S>),
            Inst::Unreachable => h::unreachable,
            Inst::Delegate(delegated) => {
                self.accumulated = [None; 4];
                self.code.delegated.push(*delegated);
                self.put(self.code.delegated.len() as u32 - 1, h::delegate)
            }
            Inst::Label(_) | Inst::State(_) => unreachable!("these have no code"),
        }
    }

    /// Also returns the type that the handler gives the result.
    fn expr(&mut self, expr: Expr) -> (Handler, ValType) {
        match expr {
            Expr::Copy(ty, value) => {
                (pick!(T moves ty, S = self.src(value, moved(ty)), => h::copy::<T, S>), moved(ty))
            }
            Expr::Unary(op, operand) => {
                let (params, results) = op.signature();
                (scalar::visit(op, Scalar(self.operands(params, &[operand]))), results[0])
            }
            Expr::Binary(op, lhs, rhs) => {
                let (params, results) = op.signature();
                (scalar::visit(op, Scalar(self.operands(params, &[lhs, rhs]))), results[0])
            }
            Expr::Vector(op, operands) => simd::visit(op, Vector(self, operands)),
            Expr::Load(op, location) => {
                (access::visit_load(op, (self, location)), op.signature().1[0])
            }
            Expr::Select { ty, condition, first, second } => {
                let [c, a, b] =
                    self.operands(&[I32, moved(ty), moved(ty)], &[condition, first, second]);
                (pick!(T moves ty, C = c, A = a, B = b, => h::select::<T, C, A, B>), moved(ty))
            }
            Expr::Global(ty, global) => {
                (self.put(global, pick!(T moves ty, => h::get_global::<T>)), moved(ty))
            }
            Expr::HasType(reference, ty) => {
                let reference = self.src(reference, I32);
                (self.put(ty, pick!(S = reference, => h::has_type::<S>)), I32)
            }
            Expr::ArrayLen(array) => (pick!(S = self.src(array, I32), => h::array_len::<S>), I32),
        }
    }

    fn target(&mut self, target: Target, is_tail: bool) -> Handler {
        fn call<To: h::Resolve>(is_tail: bool) -> Handler {
            if is_tail { h::tail_call::<To> } else { h::call::<To> }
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

    fn location(&mut self, location: Location) -> Located {
        match location {
            Location::Near { base, index, offset } => {
                let located =
                    Located::Near(self.src(base, I32), index.map(|index| self.src(index, I32)));
                self.put(offset, located)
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

    fn targets(&mut self, labels: &[Label], handler: Handler) -> Handler {
        self.jumps.extend(labels.iter().map(|&label| (self.code.put(0_i32), label)));
        handler
    }

    /// Establishes SLOT-IN-FRAME.
    fn slots(&mut self, first: Slot, count: u32) {
        assert!(first as usize + count as usize <= self.code.frame_size);
        self.code.put(first);
    }

    fn assign(&mut self, slot: Slot, ty: ValType) {
        self.slots(slot, width(ty));
        self.accumulated = self.accumulated.map(|held| held.filter(|&held| held != slot));
        self.accumulated[accumulator(ty)] = Some(slot);
    }

    fn copy(&mut self, ty: ValType, (to, from): (Slot, Src)) -> Place {
        let place = self.src(from, ty);
        self.assign(to, ty);
        place
    }

    fn operands(&mut self, types: &[ValType], operands: &[Src]) -> [Place; 3] {
        let mut places = [Place::Slot; 3];
        for ((place, &ty), &operand) in places.iter_mut().zip(types).zip(operands) {
            *place = self.src(operand, ty);
        }
        places
    }

    /// Writes an operand that the handler reads as a `ty`.
    fn src(&mut self, src: Src, ty: ValType) -> Place {
        match (src, ty) {
            (Src::Slot(slot), _) if self.accumulated[accumulator(ty)] == Some(slot) => Place::Acc,
            (Src::Slot(slot), _) => {
                self.slots(slot, width(ty));
                Place::Slot
            }
            (Src::Imm(index), ValType::V128) => self.put(self.vectors[index as usize], Place::Code),
            (Src::Imm(bits), ValType::I64 | ValType::F64) => self.put(bits, Place::Code),
            (Src::Imm(bits), _) => self.put(bits as u32, Place::Code),
        }
    }
}

struct Scalar([Place; 3]);

impl Visitor for Scalar {
    type Output = Handler;

    fn unary<Op: Unary>(self) -> Handler {
        pick!(S = self.0[0], => h::unary::<Op, S>)
    }

    fn binary<Op: Binary>(self) -> Handler {
        pick!(L = self.0[0], R = self.0[1], => h::binary::<Op, L, R>)
    }

    fn ternary<Op: Ternary>(self) -> Handler {
        unreachable!("no scalar operation takes three operands")
    }
}

struct Jump(Place, Place, bool);

impl Visitor for Jump {
    type Output = Handler;

    fn unary<Op: Unary>(self) -> Handler {
        unreachable!("a condition has two operands")
    }

    fn binary<Op: Binary>(self) -> Handler {
        match self {
            Self(lhs, rhs, true) => pick!(L = lhs, R = rhs, => h::jump_if::<Op, L, R, true>),
            Self(lhs, rhs, false) => pick!(L = lhs, R = rhs, => h::jump_if::<Op, L, R, false>),
        }
    }

    fn ternary<Op: Ternary>(self) -> Handler {
        unreachable!("a condition has two operands")
    }
}

struct Vector<'a>(&'a mut Encoder, [Src; 3]);

impl Visitor for Vector<'_> {
    type Output = (Handler, ValType);

    fn unary<Op: Unary>(self) -> Self::Output {
        let [a, ..] = self.0.operands(&[Op::In::TYPE], &self.1);
        (pick!(A = a, => h::vector_unary::<Op, A>), Op::Out::TYPE)
    }

    fn binary<Op: Binary>(self) -> Self::Output {
        let [a, b, _] = self.0.operands(&[Op::Lhs::TYPE, Op::Rhs::TYPE], &self.1);
        (pick!(A = a, B = b, => h::vector_binary::<Op, A, B>), Op::Out::TYPE)
    }

    fn ternary<Op: Ternary>(self) -> Self::Output {
        let [a, b, c] =
            self.0.operands(&[Op::First::TYPE, Op::Second::TYPE, Op::Third::TYPE], &self.1);
        (pick!(A = a, B = b, C = c, => h::vector_ternary::<Op, A, B, C>), Op::Out::TYPE)
    }
}

impl LoadVisitor for (&mut Encoder, Location) {
    type Output = Handler;

    fn load<Op: Load>(self) -> Handler {
        pick_location!(self.0, At = self.1, => h::load::<Op, At>)
    }
}

impl StoreVisitor for (&mut Encoder, Location, Place) {
    type Output = Handler;

    fn store<Op: Store>(self) -> Handler {
        pick_location!(self.0, At = self.1, V = self.2, => h::store::<Op, V, At>)
    }
}
