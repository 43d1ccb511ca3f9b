//! Instruction selection: from choices that are made at run time to a step that was compiled for
//! them.
//!
//! A *step* is a generic type that implements an instruction, and its *handler* is the function
//! that the compiler makes from it. The encoder learns only at run time that it needs, say, an
//! `i32.add` of an accumulator and a constant. To get the address of that handler, it must name the
//! type `Binary<I32Add, InAcc, InCode>`. So some `match` must have an arm for each combination, and
//! [`select!`] writes those arms:
//!
//! ```text
//! select!(L = lhs, R = rhs, => type h::Binary<Op, L, R>)
//!
//! match lhs {
//!     Place::Slot => match rhs {
//!         Place::Slot => Selected::of::<h::Binary<Op, InSlot, InSlot>>(),
//!         Place::Acc  => Selected::of::<h::Binary<Op, InSlot, InAcc>>(),
//!         Place::Code => Selected::of::<h::Binary<Op, InSlot, InCode>>(),
//!     },
//!     .. and so on, for nine handlers in all
//! }
//! ```
//!
//! The operation `Op` comes from a visitor. `numerics` has the `match` over all operators, and
//! calls a method of the visitor with the operator's type. Naming a handler here is also what makes
//! the compiler generate it, so the arms decide how many handlers there are.
//!
//! The glossary in `fast/mod.rs` defines the engine's other terms.

use core::any::TypeId;

use interp_parser::{AddressType, NumericOp};

use crate::engine::fast::handlers::{self as h, Handler, Step};
use crate::numerics::access::{Load, LoadVisitor, Store, StoreVisitor};
use crate::numerics::{Binary, Ternary, Unary, Visitor, scalar};

/// The step that was selected for an instruction.
#[derive(Clone, Copy)]
pub(super) struct Selected {
    pub(super) handler: Handler,
    /// Identifies the step, so that the encoder can look for superinstructions that contain it.
    pub(super) id: TypeId,
    /// Whether the handler may use the processor's vector instructions. Debug builds check this.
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

    /// Selects the jump `S`, fused with the fuel charge at its destination if `with_fuel` is set.
    pub(super) fn jump<S: Step>(with_fuel: bool) -> Self {
        if with_fuel { Self::of::<h::WithFuel<S>>() } else { Self::of::<S>() }
    }

    /// Selects a step whose handler may use the processor's vector instructions.
    fn vector<S: Step>() -> Self {
        Self {
            handler: h::vector_handler::<S>,
            id: TypeId::of::<S>(),
            #[cfg(debug_assertions)]
            needs_simd: true,
        }
    }
}

/// Where a step finds an operand. If an operation allows it, the encoder sorts the operands into
/// the order of these variants, so that fewer different steps occur.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    /// In an accumulator, a register that holds the latest result.
    Acc,
    /// In a slot of the frame.
    Slot,
    /// In the code, as a constant.
    Code,
}

/// Turns run-time values into types. Each clause binds a name to a type, and the last part is
/// evaluated with those names:
///
/// | Clause | Binds the name to |
/// | --- | --- |
/// | `S = place,` | `InSlot`, `InAcc` or `InCode` |
/// | `S not_in_code place,` | `InSlot` or `InAcc` |
/// | `T addresses address_type,` | `u32` or `u64` |
/// | `T moves value_type,` | `V128` for a vector, and `u64` for any scalar |
///
/// `addresses` is for a memory or a table, whose addresses have 32 or 64 bits. `moves` is for a
/// step that copies a value without computing with it.
///
/// The last part is `=> expression`, or `=> type Step` as short for `Selected::of::<Step>()`.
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
    // For operands that are rarely constants. Leaving that form out saves handlers.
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

/// The kind of [`Location`](crate::engine::fast::ir::Location) that a load or a store accesses,
/// with the places of its operands.
#[derive(Clone, Copy)]
pub(super) enum AddressingMode {
    /// An address in memory 0, and the second term if the address is a sum.
    Memory0(Place, Option<Place>),
    /// An address of 32 or 64 bits in any memory. Memory 0, the first, has faster steps of its own.
    AnyMemory(AddressType, Place),
    /// A reference to a struct.
    Field(Place),
    /// A reference to an array, and an index.
    Element(Place, Place),
}

/// Binds `$At` to the [`Addressing`](h::Addressing) type for an [`AddressingMode`], and continues
/// as [`select!`] does. `Encoder::location` sorts the terms of a sum and adds two constants itself,
/// so the other sums need no arm.
macro_rules! select_addressing {
    ($At:ident = $mode:expr, $($rest:tt)*) => {
        match $mode {
            AddressingMode::Memory0(base, None) => {
                select!(A = base, => {
                    type $At = h::Memory0<A>;
                    select!($($rest)*)
                })
            }
            AddressingMode::Memory0(Place::Acc, Some(index)) => {
                select!(B = index, => {
                    type $At = h::Memory0<h::Sum<h::InAcc, B>>;
                    select!($($rest)*)
                })
            }
            AddressingMode::Memory0(Place::Slot, Some(Place::Slot)) => {
                type $At = h::Memory0<h::Sum<h::InSlot, h::InSlot>>;
                select!($($rest)*)
            }
            AddressingMode::Memory0(Place::Slot, Some(Place::Code)) => {
                type $At = h::Memory0<h::Sum<h::InSlot, h::InCode>>;
                select!($($rest)*)
            }
            AddressingMode::Memory0(..) => {
                unreachable!("a sum is in order, and not of two constants")
            }
            AddressingMode::AnyMemory(ty, address) => {
                select!(T addresses ty, A not_in_code address, => {
                    type $At = h::AnyMemory<T, A>;
                    select!($($rest)*)
                })
            }
            AddressingMode::Field(object) => {
                select!(A not_in_code object, => {
                    type $At = h::Field<A>;
                    select!($($rest)*)
                })
            }
            AddressingMode::Element(array, index) => {
                select!(A not_in_code array, B not_in_code index, => {
                    type $At = h::Element<A, B>;
                    select!($($rest)*)
                })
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

/// Selects a store, given the place of the stored value and the addressing mode.
impl StoreVisitor for (Place, AddressingMode) {
    type Output = Selected;

    fn store<Op: Store>(self) -> Selected {
        let (value, mode) = self;
        select_addressing!(At = mode, V = value, => type h::Store<Op, V, At>)
    }
}

/// An [`AddressingMode`] in a memory that threads share.
#[derive(Clone, Copy)]
pub(super) struct Shared(pub(super) AddressingMode);

/// Does what [`select_addressing!`] does, for a shared memory. That has fewer forms, so that threads
/// add few handlers to the program.
macro_rules! select_shared_addressing {
    ($At:ident = $mode:expr, $($rest:tt)*) => {
        match $mode {
            Shared(AddressingMode::Memory0(base, None)) => {
                select!(A = base, => {
                    type $At = h::Memory0<A>;
                    select!($($rest)*)
                })
            }
            Shared(AddressingMode::AnyMemory(ty, address)) => {
                select!(T addresses ty, A not_in_code address, => {
                    type $At = h::AnyMemory<T, A>;
                    select!($($rest)*)
                })
            }
            _ => unreachable!("`SharedLocation::operands` gives no other form"),
        }
    };
}

impl LoadVisitor for Shared {
    type Output = Selected;

    fn load<Op: Load>(self) -> Selected {
        select_shared_addressing!(At = self, => type h::SharedLoad<Op, At>)
    }
}

impl StoreVisitor for (Place, Shared) {
    type Output = Selected;

    fn store<Op: Store>(self) -> Selected {
        let (value, mode) = self;
        select_shared_addressing!(At = mode, V = value, => type h::SharedStore<Op, V, At>)
    }
}

/// The places of a scalar operation's operands. As a visitor, it selects the operation's step.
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

/// The places of a vector operation's operands. The first is never a constant.
pub(super) struct VectorPlaces(pub(super) [Place; 3]);

impl Visitor for VectorPlaces {
    type Output = Selected;

    fn unary<Op: Unary>(self) -> Selected {
        select!(A not_in_code self.0[0], => Selected::vector::<h::Unary<Op, A>>())
    }

    fn binary<Op: Binary>(self) -> Selected {
        select!(A not_in_code self.0[0], B = self.0[1],
            => Selected::vector::<h::Binary<Op, A, B>>())
    }

    fn ternary<Op: Ternary>(self) -> Selected {
        select!(A not_in_code self.0[0], B = self.0[1], C = self.0[2],
            => Selected::vector::<h::Ternary<Op, A, B, C>>())
    }
}

/// Selects the step for a conditional jump. If `when` is true, the jump is taken if `op(lhs, rhs)`
/// is not zero. If `when` is false, it is taken if that result is zero.
///
/// For an integer comparison `when` must be true: the encoder has replaced the comparison with its
/// opposite where needed. Float comparisons and `i32.and` have steps for both values of `when`.
pub(super) fn branch(
    op: NumericOp,
    when: bool,
    lhs: Place,
    rhs: Place,
    with_fuel: bool,
) -> Selected {
    macro_rules! branches {
        ($when:ident $op:ident) => {
            select!(L = lhs, R = rhs,
                => Selected::jump::<h::Branch<h::$when, scalar::$op, L, R>>(with_fuel))
        };
        ($($on_true:ident)*; $($on_either:ident)*) => {
            match (op, when) {
                $((NumericOp::$on_true, true) => branches!(If $on_true),)*
                $((NumericOp::$on_either, true) => branches!(If $on_either),
                  (NumericOp::$on_either, false) => branches!(Unless $on_either),)*
                _ => unreachable!("`is_branch_condition` allows no other operation"),
            }
        };
    }
    // This list must hold every operation that `identities::is_branch_condition` accepts.
    branches! {
        I32Eq I32Ne I32LtS I32LtU I32GtS I32GtU I32LeS I32LeU I32GeS I32GeU
        I64Eq I64Ne I64LtS I64LtU I64GtS I64GtU I64LeS I64LeU I64GeS I64GeU;
        I32And F32Eq F32Ne F32Lt F32Gt F32Le F32Ge F64Eq F64Ne F64Lt F64Gt F64Le F64Ge
    }
}
