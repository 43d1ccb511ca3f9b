//! From choices that are made at run time to the step that was compiled for them.

use core::any::TypeId;

use interp_parser::{AddressType, NumericOp};

use crate::engine::fast::handlers::{self as h, Handler, Step};
use crate::numerics::access::{Load, LoadVisitor, Store, StoreVisitor};
use crate::numerics::{Binary, Ternary, Unary, Visitor, scalar};

/// A step.
#[derive(Clone, Copy)]
pub(super) struct Selected {
    pub(super) handler: Handler,
    pub(super) id: TypeId,
    #[cfg(debug_assertions)]
    pub(super) needs_simd: bool,
}

impl Selected {
    pub(super) fn of<S: Step>() -> Self {
        Self {
            handler: h::handler::<S>,
            id: TypeId::of::<S>(),
            #[cfg(debug_assertions)]
            needs_simd: false,
        }
    }

    pub(super) fn jump<S: Step>(with_fuel: bool) -> Self {
        if with_fuel { Self::of::<h::WithFuel<S>>() } else { Self::of::<S>() }
    }

    fn vector<S: Step>() -> Self {
        Self {
            handler: h::vector_handler::<S>,
            id: TypeId::of::<S>(),
            #[cfg(debug_assertions)]
            needs_simd: true,
        }
    }
}

/// Which `Source` reads an operand. Where the order is free, operands are put in this one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    Acc,
    Slot,
    Code,
}

/// Evaluates `$selected` with each name standing for a type that is chosen at run time: the `Source` of a
/// place, the integer of an address type, or what moves a value of some type. `=> type S` picks `S`.
macro_rules! select {
    (=> type $step:ty) => { Selected::of::<$step>() };
    (=> $selected:expr) => { $selected };
    ($name:ident = $place:expr, $($rest:tt)*) => {
        match $place {
            Place::Slot => { type $name = h::InSlot; select!($($rest)*) }
            Place::Acc => { type $name = h::InAcc; select!($($rest)*) }
            Place::Code => { type $name = h::InCode; select!($($rest)*) }
        }
    };
    // For rare steps, of which fewer forms are compiled.
    ($name:ident not_in_code $place:expr, $($rest:tt)*) => {
        match $place {
            Place::Slot => { type $name = h::InSlot; select!($($rest)*) }
            Place::Acc => { type $name = h::InAcc; select!($($rest)*) }
            Place::Code => unreachable!("the translator gives a constant here a slot"),
        }
    };
    ($name:ident addresses $ty:expr, $($rest:tt)*) => {
        match $ty {
            AddressType::I32 => { type $name = u32; select!($($rest)*) }
            AddressType::I64 => { type $name = u64; select!($($rest)*) }
        }
    };
    ($name:ident moves $ty:expr, $($rest:tt)*) => {
        match $ty {
            ValType::V128 => { type $name = V128; select!($($rest)*) }
            _ => { type $name = u64; select!($($rest)*) }
        }
    };
}
pub(super) use select;

/// The places of the operands of a [`Location`](crate::engine::fast::ir::Location).
#[derive(Clone, Copy)]
pub(super) enum AddressingMode {
    Memory0(Place, Option<Place>),
    AnyMemory(AddressType, Place),
    Field(Place),
    Element(Place, Place),
}

/// Like `select!`, with `$At` standing for the `Addressing` of a location.
macro_rules! select_addressing {
    ($At:ident = $mode:expr, $($rest:tt)*) => {
        match $mode {
            AddressingMode::Memory0(base, None) => select!(A = base, => { type $At = h::Memory0<A>; select!($($rest)*) }),
            AddressingMode::Memory0(Place::Acc, Some(index)) => {
                select!(B = index, => { type $At = h::Memory0<h::Sum<h::InAcc, B>>; select!($($rest)*) })
            }
            AddressingMode::Memory0(Place::Slot, Some(Place::Slot)) => { type $At = h::Memory0<h::Sum<h::InSlot, h::InSlot>>; select!($($rest)*) }
            AddressingMode::Memory0(Place::Slot, Some(Place::Code)) => { type $At = h::Memory0<h::Sum<h::InSlot, h::InCode>>; select!($($rest)*) }
            AddressingMode::Memory0(..) => unreachable!("a sum is in order, and not of two constants"),
            AddressingMode::AnyMemory(ty, address) => {
                select!(T addresses ty, A not_in_code address, => { type $At = h::AnyMemory<T, A>; select!($($rest)*) })
            }
            AddressingMode::Field(object) => select!(A not_in_code object, => { type $At = h::Field<A>; select!($($rest)*) }),
            AddressingMode::Element(array, index) => {
                select!(A not_in_code array, B not_in_code index, => { type $At = h::Element<A, B>; select!($($rest)*) })
            }
        }
    };
}

impl LoadVisitor for AddressingMode {
    type Output = Selected;

    fn load<Op: Load>(self) -> Selected {
        select_addressing!(At = self, => type h::Load<Op, At>)
    }
}

impl StoreVisitor for (Place, AddressingMode) {
    type Output = Selected;

    fn store<Op: Store>(self) -> Selected {
        select_addressing!(At = self.1, V = self.0, => type h::Store<Op, V, At>)
    }
}

pub(super) struct ScalarPlaces(pub(super) [Place; 3]);

impl Visitor for ScalarPlaces {
    type Output = Selected;

    fn unary<Op: Unary>(self) -> Selected {
        select!(S = self.0[0], => type h::Unary<Op, S>)
    }

    fn binary<Op: Binary>(self) -> Selected {
        select!(L = self.0[0], R = self.0[1], => type h::Binary<Op, L, R>)
    }

    fn ternary<Op: Ternary>(self) -> Selected {
        unreachable!("no scalar operation takes three operands")
    }
}

pub(super) struct VectorPlaces(pub(super) [Place; 3]);

impl Visitor for VectorPlaces {
    type Output = Selected;

    fn unary<Op: Unary>(self) -> Selected {
        select!(A not_in_code self.0[0], => Selected::vector::<h::Unary<Op, A>>())
    }

    fn binary<Op: Binary>(self) -> Selected {
        select!(A not_in_code self.0[0], B = self.0[1], => Selected::vector::<h::Binary<Op, A, B>>())
    }

    fn ternary<Op: Ternary>(self) -> Selected {
        select!(A not_in_code self.0[0], B = self.0[1], C = self.0[2], => Selected::vector::<h::Ternary<Op, A, B, C>>())
    }
}

/// A comparison of integers has been negated already, if the branch is on its being false.
pub(super) fn branch(
    op: NumericOp,
    when: bool,
    lhs: Place,
    rhs: Place,
    with_fuel: bool,
) -> Selected {
    macro_rules! branches {
        ($($on_true:ident)*; $($on_either:ident)*) => {
            match (op, when) {
                $((NumericOp::$on_true, true) => select!(L = lhs, R = rhs, => Selected::jump::<h::Branch<h::If, scalar::$on_true, L, R>>(with_fuel)),)*
                $((NumericOp::$on_either, true) => select!(L = lhs, R = rhs, => Selected::jump::<h::Branch<h::If, scalar::$on_either, L, R>>(with_fuel)),
                  (NumericOp::$on_either, false) => select!(L = lhs, R = rhs, => Selected::jump::<h::Branch<h::Unless, scalar::$on_either, L, R>>(with_fuel)),)*
                _ => unreachable!("`is_branch_condition` allows no other operation"),
            }
        };
    }
    branches! {
        I32Eq I32Ne I32LtS I32LtU I32GtS I32GtU I32LeS I32LeU I32GeS I32GeU
        I64Eq I64Ne I64LtS I64LtU I64GtS I64GtU I64LeS I64LeU I64GeS I64GeU;
        I32And F32Eq F32Ne F32Lt F32Gt F32Le F32Ge F64Eq F64Ne F64Lt F64Gt F64Le F64Ge
    }
}
