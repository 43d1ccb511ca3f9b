//! The roles that an operand can have in threaded code.
//!
//! Threaded code is an untyped array of 32-bit words. The encoder writes an instruction's operands
//! into it, a handler reads them back, and the two must agree. This table is their contract. Both
//! sides name a role from it for every operand:
//!
//! ```text
//! encoder    code.put(role::FUEL_COST, cost)
//! handler    let cost = vm.fetch(role::FUEL_COST)
//! ```
//!
//! A [`Role<T>`] fixes the operand's Rust type, so the compiler rejects a side that uses another
//! type. The exceptions are [`ValueRole::in_code`] and [`handler`], where each side chooses `T`.
//!
//! In debug builds a role also has a `Meaning`: its name, its `Form` (a slot, a constant, or
//! `Plain` if it is no WebAssembly value), and the value's `Type`, if any. The encoder records that
//! and the size in a tag beside the code (`tags.rs`), and each fetch compares them. This catches
//! operands that are missing, in the wrong order or of the wrong size. In release builds a role is
//! a zero-sized value and leaves no trace.
//!
//! The table at the end has two parts. The `values` are WebAssembly values, which an instruction
//! computes with. The `plain` operands describe the instruction itself, as a callee's index does.
//!
//! The glossary in `fast/mod.rs` defines the engine's other terms.

use core::marker::PhantomData;

use interp_parser::{
    AtomicOp, FuncIdx, GlobalIdx, MemIdx, RefType, TableIdx, TypeIdx, ValType, WideOp,
};

#[cfg(debug_assertions)]
use super::tags::{Form, Meaning, Type};
use crate::engine::fast::ir::Slot;
use crate::values::Trap;

/// The role of an operand that lies in the code as a `T`.
#[derive(Clone, Copy)]
pub(in crate::engine::fast) struct Role<T> {
    #[cfg(debug_assertions)]
    pub(in crate::engine::fast) meaning: Meaning,
    rust_type: PhantomData<T>,
}

/// The role of a WebAssembly value, such as the first operand of an `i32.add`. The code may hold
/// the number of the value's slot (its cell in the frame) or the value itself, and each of these
/// forms is a [`Role`]. The latest result is also in a register, the *accumulator*, and an
/// operand that is taken from there needs no room in the code.
#[derive(Clone, Copy)]
pub(in crate::engine::fast) struct ValueRole {
    #[cfg(debug_assertions)]
    name: Name,
}

/// Makes a [`Role`]. A release build drops the arguments.
macro_rules! role {
    ($name:expr, $form:expr, $ty:expr) => {
        Role {
            #[cfg(debug_assertions)]
            meaning: Meaning { name: $name, form: $form, ty: $ty },
            rust_type: PhantomData,
        }
    };
}

#[cfg_attr(not(debug_assertions), expect(unused_variables, reason = "only a tag holds the type"))]
impl ValueRole {
    /// The role of the number of a slot that holds this value as a `ty`.
    #[inline]
    pub(in crate::engine::fast) fn in_slot(self, ty: ValType) -> Role<Slot> {
        role!(self.name, Form::Slot, Type::of(ty))
    }

    /// The role of this value as a constant of type `ty`, which the code holds as a `T`.
    #[inline]
    pub(in crate::engine::fast) fn in_code<T>(self, ty: ValType) -> Role<T> {
        role!(self.name, Form::Constant, Type::of(ty))
    }
}

/// The role of the handler's address, with which every instruction starts. It is generic because
/// the type `Handler` is defined in `handlers`, which depends on this module.
#[inline]
pub(in crate::engine::fast) fn handler<Handler>() -> Role<Handler> {
    role!(Name::HANDLER, Form::Plain, Type::None)
}

/// Defines a constant for each role in the table below, and in debug builds the enum `Name`.
macro_rules! roles {
    (values { $($(#[$value_doc:meta])* $value:ident;)* }
     plain { $($(#[$doc:meta])* $name:ident: $ty:ty;)* }) => {
        $($(#[$value_doc])*
        pub(in crate::engine::fast) const $value: ValueRole = ValueRole {
            #[cfg(debug_assertions)]
            name: Name::$value,
        };)*

        $($(#[$doc])*
        pub(in crate::engine::fast) const $name: Role<$ty> =
            role!(Name::$name, Form::Plain, Type::None);)*

        /// The name of a role, as a tag holds it and a failed check prints it.
        #[cfg(debug_assertions)]
        #[derive(Clone, Copy, Debug)]
        #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "as the constants")]
        pub(in crate::engine::fast) enum Name { HANDLER, $($value,)* $($name,)* }
    };
}

// Two operands of one instruction must not share a role, or a swap of them would go unnoticed. Only
// the entries of a jump table do. A comment also covers the uncommented rows that follow it.
roles! {
    values {
        /// The operands of an operation or a test, in order. For `a - b`, the first is `a`.
        FIRST;
        SECOND;
        THIRD;
        /// The value that an instruction computes. It is always written to a slot.
        RESULT;
        /// The operands of `select`, which gives one of two values according to a condition.
        CONDITION;
        IF_TRUE;
        IF_FALSE;
        /// The value that goes to memory, to an object, to a global or to the caller.
        STORED;
        /// An address in a memory, and the second term if the address is a sum.
        ADDRESS;
        ADDEND;
        /// A reference to a struct or an array.
        OBJECT;
        /// An index into an array, a table or a jump table.
        INDEX;
        /// The operands of `memory.copy` and `memory.fill`.
        DESTINATION;
        SOURCE;
        FILL_BYTE;
        LENGTH;
    }
    plain {
        /// The distance to a jump's target, in bytes from the word that holds the distance.
        JUMP_OFFSET: i32;
        /// The index of a jump table's last entry, which is taken for any index that is too large.
        LAST_ENTRY: u32;
        /// An entry of a jump table. It is a distance, like [`JUMP_OFFSET`].
        TABLE_ENTRY: i32;
        /// The fuel that the instruction charges.
        FUEL_COST: u32;
        /// The trap that the instruction raises if its test fails.
        TRAP: Trap;

        /// The function that a direct call names.
        CALLEE: FuncIdx;
        /// For an indirect call: the table of functions, and the type that the callee must have.
        CALLEE_TABLE: TableIdx;
        CALLEE_TYPE: TypeIdx;
        /// The slot of the caller's frame at which the callee's frame starts.
        CALLEE_FRAME: Slot;
        /// A rare instruction that the handlers leave to the machine, as an index into
        /// `Code::slow_ops`.
        SLOW_OP: u32;

        /// The constant offset that a load or a store adds to its address in the module's first
        /// memory, plus the size of the access. The bounds check needs only the end of the access.
        OFFSET_PLUS_SIZE: u32;
        /// The constant offset of an access to any memory, and that memory.
        OFFSET: u64;
        MEMORY: MemIdx;
        /// Where a field starts in its struct, in bytes.
        FIELD_OFFSET: u32;
        /// A global variable that the module defines. Those globals lie in one array, and this is
        /// the global's offset in it, in bytes.
        OWN_GLOBAL: u32;
        /// A global variable that the module imports, which is looked up by its index.
        IMPORTED_GLOBAL: GlobalIdx;
        /// The type that `ref.test` compares a reference with.
        TESTED_TYPE: RefType;

        /// An operation of 128-bit integer arithmetic.
        WIDE_OP: WideOp;
        /// An atomic instruction.
        ATOMIC_OP: AtomicOp;
        /// The first slot of a range that is read, or read and then overwritten.
        FROM_SLOTS: Slot;
        /// The first slot of a range that is only written.
        TO_SLOTS: Slot;
        /// The length of such a range.
        SLOT_COUNT: u32;
    }
}
