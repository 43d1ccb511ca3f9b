//! From choices that are made at run time to the step that was compiled for them.

use core::any::TypeId;

use interp_parser::{AddressType, NumericOp};

use crate::engine::fast::handlers::{self as h, Handler, Step};
use crate::numerics::access::{Load, LoadVisitor, Store, StoreVisitor};
use crate::numerics::{Binary, Ternary, Unary, Visitor, scalar};

/// A step.
#[derive(Clone, Copy)]
pub(super) struct Picked {
    pub(super) handler: Handler,
    pub(super) id: TypeId,
}

impl Picked {
    pub(super) fn of<S: Step>() -> Self {
        Self { handler: h::handler::<S>, id: TypeId::of::<S>() }
    }

    pub(super) fn jump<S: Step>(pays: bool) -> Self {
        if pays { Self::of::<h::Paying<S>>() } else { Self::of::<S>() }
    }

    fn vector<S: Step>() -> Self {
        Self { handler: h::vector_handler::<S>, id: TypeId::of::<S>() }
    }
}

/// Which `Source` reads an operand. Where the order is free, operands are put in this one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    Acc,
    Slot,
    Code,
}

/// Evaluates `$picked` with each name standing for a type that is chosen at run time: the `Source` of a
/// place, the integer of an address type, or what moves a value of some type. `=> type S` picks `S`.
macro_rules! pick {
    (=> type $step:ty) => { Picked::of::<$step>() };
    (=> $picked:expr) => { $picked };
    ($name:ident = $place:expr, $($rest:tt)*) => {
        match $place {
            Place::Slot => { type $name = h::InSlot; pick!($($rest)*) }
            Place::Acc => { type $name = h::InAcc; pick!($($rest)*) }
            Place::Code => { type $name = h::InCode; pick!($($rest)*) }
        }
    };
    // For rare steps, of which fewer forms are compiled.
    ($name:ident not_in_code $place:expr, $($rest:tt)*) => {
        match $place {
            Place::Slot => { type $name = h::InSlot; pick!($($rest)*) }
            Place::Acc => { type $name = h::InAcc; pick!($($rest)*) }
            Place::Code => unreachable!("the translator gives a constant here a slot"),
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
pub(super) use pick;

/// The places of the operands of a [`Location`](crate::engine::fast::ir::Location).
#[derive(Clone, Copy)]
pub(super) enum Located {
    Near(Place, Option<Place>),
    Far(AddressType, Place),
    Field(Place),
    Element(Place, Place),
}

/// Like `pick!`, with `$At` standing for the `Bytes` of a location.
macro_rules! pick_located {
    ($At:ident = $located:expr, $($rest:tt)*) => {
        match $located {
            Located::Near(base, None) => pick!(A = base, => { type $At = h::Near<A>; pick!($($rest)*) }),
            Located::Near(Place::Acc, Some(index)) => {
                pick!(B = index, => { type $At = h::Near<h::Sum<h::InAcc, B>>; pick!($($rest)*) })
            }
            Located::Near(Place::Slot, Some(Place::Slot)) => { type $At = h::Near<h::Sum<h::InSlot, h::InSlot>>; pick!($($rest)*) }
            Located::Near(Place::Slot, Some(Place::Code)) => { type $At = h::Near<h::Sum<h::InSlot, h::InCode>>; pick!($($rest)*) }
            Located::Near(..) => unreachable!("a sum is in order, and not of two constants"),
            Located::Far(ty, address) => {
                pick!(T addresses ty, A not_in_code address, => { type $At = h::Far<T, A>; pick!($($rest)*) })
            }
            Located::Field(object) => pick!(A not_in_code object, => { type $At = h::Field<A>; pick!($($rest)*) }),
            Located::Element(array, index) => {
                pick!(A not_in_code array, B not_in_code index, => { type $At = h::Element<A, B>; pick!($($rest)*) })
            }
        }
    };
}

impl LoadVisitor for Located {
    type Output = Picked;

    fn load<Op: Load>(self) -> Picked {
        pick_located!(At = self, => type h::Load<Op, At>)
    }
}

impl StoreVisitor for (Place, Located) {
    type Output = Picked;

    fn store<Op: Store>(self) -> Picked {
        pick_located!(At = self.1, V = self.0, => type h::Store<Op, V, At>)
    }
}

pub(super) struct Scalar(pub(super) [Place; 3]);

impl Visitor for Scalar {
    type Output = Picked;

    fn unary<Op: Unary>(self) -> Picked {
        pick!(S = self.0[0], => type h::Unary<Op, S>)
    }

    fn binary<Op: Binary>(self) -> Picked {
        pick!(L = self.0[0], R = self.0[1], => type h::Binary<Op, L, R>)
    }

    fn ternary<Op: Ternary>(self) -> Picked {
        unreachable!("no scalar operation takes three operands")
    }
}

pub(super) struct Vector(pub(super) [Place; 3]);

impl Visitor for Vector {
    type Output = Picked;

    fn unary<Op: Unary>(self) -> Picked {
        pick!(A not_in_code self.0[0], => Picked::vector::<h::Unary<Op, A>>())
    }

    fn binary<Op: Binary>(self) -> Picked {
        pick!(A not_in_code self.0[0], B = self.0[1], => Picked::vector::<h::Binary<Op, A, B>>())
    }

    fn ternary<Op: Ternary>(self) -> Picked {
        pick!(A not_in_code self.0[0], B = self.0[1], C = self.0[2], => Picked::vector::<h::Ternary<Op, A, B, C>>())
    }
}

/// A comparison of integers has been negated already, if the branch is on its being false.
pub(super) fn branch(op: NumericOp, when: bool, lhs: Place, rhs: Place, pays: bool) -> Picked {
    macro_rules! branches {
        ($($on_true:ident)*; $($on_either:ident)*) => {
            match (op, when) {
                $((NumericOp::$on_true, true) => pick!(L = lhs, R = rhs, => Picked::jump::<h::Branch<h::If, scalar::$on_true, L, R>>(pays)),)*
                $((NumericOp::$on_either, true) => pick!(L = lhs, R = rhs, => Picked::jump::<h::Branch<h::If, scalar::$on_either, L, R>>(pays)),
                  (NumericOp::$on_either, false) => pick!(L = lhs, R = rhs, => Picked::jump::<h::Branch<h::Unless, scalar::$on_either, L, R>>(pays)),)*
                _ => unreachable!("`identities::is_test` allows no other"),
            }
        };
    }
    branches! {
        I32Eq I32Ne I32LtS I32LtU I32GtS I32GtU I32LeS I32LeU I32GeS I32GeU
        I64Eq I64Ne I64LtS I64LtU I64GtS I64GtU I64LeS I64LeU I64GeS I64GeU;
        I32And F32Eq F32Ne F32Lt F32Gt F32Le F32Ge F64Eq F64Ne F64Lt F64Gt F64Le F64Ge
    }
}
