//! Turns instructions over slots into threaded code: a handler's address, then its operands.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;

use super::handlers::{self as h, Handler, InAcc, InCode, InSlot, Sum};
use super::ir::*;
use super::translate::Translator;
use crate::numerics::access::{self, Load, LoadVisitor, Store, StoreVisitor};
use crate::numerics::{Binary, Ternary, Unary, Visitor, scalar};

#[derive(Default)]
pub(crate) struct Code {
    pub(super) words: Vec<u32>,
    pub(super) frame_size: usize,
    pub(super) delegated: Vec<Delegated>,
    /// Where the code of each instruction that can trap or call starts, and its module offset.
    pub(super) sites: Vec<(u32, u32)>,
}

/// Which `Source` reads an operand.
#[derive(Clone, Copy)]
enum Place {
    Slot,
    Acc,
    Code,
}

/// Evaluates `$handler` with each `$type` standing for the `Source` of its place.
macro_rules! pick {
    (=> $handler:expr) => { $handler as Handler };
    ($type:ident = $place:expr, $($rest:tt)*) => {
        match $place {
            Place::Slot => { type $type = InSlot; pick!($($rest)*) }
            Place::Acc => { type $type = InAcc; pick!($($rest)*) }
            Place::Code => { type $type = InCode; pick!($($rest)*) }
        }
    };
}

#[derive(Default)]
struct Encoder {
    code: Code,
    /// The slot of which the accumulator holds a copy.
    acc: Option<Slot>,
    /// The words that wait for the distance to a label.
    jumps: Vec<(usize, Label)>,
}

/// `None` if the code is too large for its jumps.
pub(super) fn encode(function: Translator<'_>) -> Option<Box<Code>> {
    let mut encoder = Encoder::default();
    encoder.code.frame_size = function.frame_size as usize;
    let mut labels = vec![None; function.labels];
    let mut insts = function.insts.into_iter().peekable();
    while let Some((inst, offset)) = insts.next() {
        let start = encoder.code.words.len();
        if let Inst::Label(label) = inst {
            (labels[label], encoder.acc) = (Some(start), None);
            continue;
        }
        if !matches!(inst, Inst::Assign(_, Expr::Copy(_)) | Inst::Jump(_) | Inst::JumpIf(..)) {
            encoder.code.sites.push((start as u32, offset as u32));
        }
        encoder.code.words.resize(start + size_of::<Handler>() / 4, 0);
        let handler = match (inst, insts.peek()) {
            (
                Inst::Assign(a, Expr::Copy(first)),
                Some(&(Inst::Assign(b, Expr::Copy(second)), _)),
            ) => {
                insts.next();
                let (first, second) = (encoder.copy(a, first), encoder.copy(b, second));
                pick!(A = first, B = second, => h::copy_two::<A, B>)
            }
            (inst, _) => encoder.inst(inst),
        };
        let address = (handler as *const ()).expose_provenance().to_ne_bytes();
        for (word, &bytes) in encoder.code.words[start..].iter_mut().zip(address.as_chunks().0) {
            *word = u32::from_ne_bytes(bytes);
        }
    }
    let Encoder { mut code, jumps, .. } = encoder;
    i32::try_from(code.words.len() * 4).ok()?;
    for (at, label) in jumps {
        code.words[at] =
            (labels[label].expect("every label is placed").wrapping_sub(at) as u32).wrapping_mul(4);
    }
    code.words.shrink_to_fit();
    code.sites.shrink_to_fit();
    Some(Box::new(code))
}

impl Encoder {
    /// Writes an instruction's operands in the order in which the returned handler reads them.
    fn inst(&mut self, inst: Inst) -> Handler {
        match inst {
            Inst::Assign(slot, expr) => {
                let handler = self.expr(expr);
                self.assign(slot);
                handler
            }
            Inst::Store(op, address, value) => {
                access::visit_store(op, (self.src(value), self.address(address)))
            }
            Inst::SetGlobal(global, value) => {
                let value = self.src(value);
                self.words([global.0], pick!(S = value, => h::set_global::<S>))
            }
            Inst::Zero { from, count } => {
                assert!((from + count) as usize <= self.code.frame_size);
                self.words([from, count], h::zero)
            }
            Inst::Fuel(cost) => self.words([cost], h::fuel),
            Inst::Jump(label) => self.targets(&[label], h::jump),
            Inst::JumpIf(Condition { op, lhs, rhs, when }, label) => {
                let handler = scalar::visit(op, Shape::Jump(self.src(lhs), self.src(rhs), when));
                self.targets(&[label], handler)
            }
            Inst::JumpTable(index, labels) => {
                let index = self.src(index);
                self.code.words.push(labels.len() as u32 - 1);
                self.targets(&labels, pick!(S = index, => h::jump_table::<S>))
            }
            Inst::Call { func, base } => {
                self.acc = Some(base);
                self.words([func.0, base], h::call)
            }
            Inst::CallIndirect { index, table, ty, base } => {
                let index = self.src(index);
                self.acc = Some(base);
                self.words([table.0, ty.0, base], pick!(S = index, => h::call_indirect::<S>))
            }
            Inst::Return(value) => pick!(S = self.src(value), => h::ret::<S>),
            Inst::Unreachable => h::unreachable,
            Inst::Delegate(delegated) => {
                self.acc = None;
                self.code.delegated.push(*delegated);
                self.words([self.code.delegated.len() as u32 - 1], h::delegate)
            }
            Inst::Label(_) => unreachable!("a label has no code"),
        }
    }

    fn expr(&mut self, expr: Expr) -> Handler {
        match expr {
            Expr::Copy(value) => pick!(S = self.src(value), => h::copy::<S>),
            Expr::Unary(op, operand) => scalar::visit(op, Shape::Unary(self.src(operand))),
            Expr::Binary(op, lhs, rhs) => {
                scalar::visit(op, Shape::Binary(self.src(lhs), self.src(rhs)))
            }
            Expr::Load(op, address) => access::visit_load(op, self.address(address)),
            Expr::Select { condition, first, second } => {
                pick!(C = self.src(condition), A = self.src(first), B = self.src(second), => h::select::<C, A, B>)
            }
            Expr::Global(global) => self.words([global.0], h::get_global),
        }
    }

    fn words<const N: usize>(&mut self, words: [u32; N], handler: Handler) -> Handler {
        self.code.words.extend(words);
        handler
    }

    fn targets(&mut self, labels: &[Label], handler: Handler) -> Handler {
        self.jumps.extend((self.code.words.len()..).zip(labels.iter().copied()));
        self.code.words.extend(labels.iter().map(|_| 0));
        handler
    }

    fn slot(&mut self, slot: Slot) {
        assert!((slot as usize) < self.code.frame_size);
        self.code.words.push(slot);
    }

    fn assign(&mut self, slot: Slot) {
        self.slot(slot);
        self.acc = Some(slot);
    }

    fn copy(&mut self, to: Slot, from: Src) -> Place {
        let place = self.src(from);
        self.assign(to);
        place
    }

    fn src(&mut self, src: Src) -> Place {
        match src {
            Src::Slot(slot) if self.acc == Some(slot) => Place::Acc,
            Src::Slot(slot) => {
                self.slot(slot);
                Place::Slot
            }
            Src::Imm(bits) => {
                self.code.words.extend(
                    bits.to_ne_bytes().as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word)),
                );
                Place::Code
            }
        }
    }

    fn address(&mut self, Address { base, index, offset }: Address) -> AddressShape {
        let shape = AddressShape(self.src(base), index.map(|index| self.src(index)));
        self.code.words.push(offset);
        shape
    }
}

enum Shape {
    Unary(Place),
    Binary(Place, Place),
    Jump(Place, Place, bool),
}

impl Visitor for Shape {
    type Output = Handler;

    fn unary<Op: Unary>(self) -> Handler {
        let Self::Unary(operand) = self else { unreachable!("the operation takes one operand") };
        pick!(S = operand, => h::unary::<Op, S>)
    }

    fn binary<Op: Binary>(self) -> Handler {
        match self {
            Self::Binary(lhs, rhs) => pick!(L = lhs, R = rhs, => h::binary::<Op, L, R>),
            Self::Jump(lhs, rhs, true) => pick!(L = lhs, R = rhs, => h::jump_if::<Op, L, R, true>),
            Self::Jump(lhs, rhs, false) => {
                pick!(L = lhs, R = rhs, => h::jump_if::<Op, L, R, false>)
            }
            Self::Unary(_) => unreachable!("the operation takes two operands"),
        }
    }

    fn ternary<Op: Ternary>(self) -> Handler {
        unreachable!("no scalar operation takes three operands")
    }
}

struct AddressShape(Place, Option<Place>);

impl LoadVisitor for AddressShape {
    type Output = Handler;

    fn load<Op: Load>(self) -> Handler {
        match self {
            Self(base, None) => pick!(A = base, => h::load::<Op, A>),
            Self(base, Some(index)) => pick!(A = base, B = index, => h::load::<Op, Sum<A, B>>),
        }
    }
}

impl StoreVisitor for (Place, AddressShape) {
    type Output = Handler;

    fn store<Op: Store>(self) -> Handler {
        match self {
            (value, AddressShape(base, None)) => {
                pick!(V = value, A = base, => h::store::<Op, V, A>)
            }
            (value, AddressShape(base, Some(index))) => {
                pick!(V = value, A = base, B = index, => h::store::<Op, V, Sum<A, B>>)
            }
        }
    }
}
