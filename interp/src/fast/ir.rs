//! A function as instructions over the slots of its frame: parameters, locals, then operands.

use alloc::boxed::Box;

use interp_parser::{
    FuncIdx, GlobalIdx, LoadOp, NumericOp, Operator, StoreOp, TableIdx, TypeIdx, ValType,
};

/// An index into a frame. A 32-bit value is the low half of its slot.
pub(super) type Slot = u32;
pub(super) type Label = usize;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Src {
    Slot(Slot),
    Imm(u64),
}

/// What computes a value. A 32-bit result of `Unary`, `Binary` and `Load` is zero-extended.
#[derive(Clone, Copy)]
pub(super) enum Expr {
    Copy(Src),
    Unary(NumericOp, Src),
    Binary(NumericOp, Src, Src),
    Load(LoadOp, Address),
    Select { condition: Src, first: Src, second: Src },
    Global(GlobalIdx),
}

/// `base + index` wraps at 32 bits; adding `offset` does not.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub(super) base: Src,
    pub(super) index: Option<Src>,
    pub(super) offset: u32,
}

/// Holds if the low half of `op(lhs, rhs)` being non-zero equals `when`.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    pub(super) op: NumericOp,
    pub(super) lhs: Src,
    pub(super) rhs: Src,
    pub(super) when: bool,
}

/// A callee's frame starts at `base`, where its arguments lie and its results will.
pub(super) enum Inst {
    Assign(Slot, Expr),
    Store(StoreOp, Address, Src),
    SetGlobal(GlobalIdx, Src),
    Zero {
        from: Slot,
        count: u32,
    },
    Fuel(u32),
    Label(Label),
    Jump(Label),
    JumpIf(Condition, Label),
    /// The last label is the default.
    JumpTable(Src, Box<[Label]>),
    Call {
        func: FuncIdx,
        base: Slot,
    },
    CallIndirect {
        index: Src,
        table: TableIdx,
        ty: TypeIdx,
        base: Slot,
    },
    /// Puts this value into the first slot.
    Return(Src),
    Unreachable,
    Delegate(Box<Delegated>),
}

/// A rare instruction, left to [`execute`](crate::execute::execute).
pub(super) struct Delegated {
    pub(super) op: Operator,
    /// Where its operands lie and its result will.
    pub(super) base: Slot,
    pub(super) operands: Box<[ValType]>,
}

pub(super) fn width(ty: ValType) -> u32 {
    if ty == ValType::V128 { 2 } else { 1 }
}
