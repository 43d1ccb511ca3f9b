//! A function as instructions over the slots of its frame: parameters, locals, then operands.

pub(super) mod identities;
pub(super) mod labels;
pub(super) mod stack_map;

use alloc::boxed::Box;
use alloc::vec::Vec;

use interp_parser::{
    AddressType, ExtractLaneOp, FuncIdx, GlobalIdx, LoadOp, MemIdx, NumericOp, Operator, RefType,
    ReplaceLaneOp, StoreOp, TableIdx, TypeIdx, ValType, VectorOp, WideOp,
};

use self::stack_map::{StackMap, StackMaps};
use crate::engine::shared::{CatchTable, TryScope};
use crate::values::{Trap, V128};

/// An index into a frame. A 32-bit value is the low half of its slot, and a vector takes two.
pub(super) type Slot = u32;
pub(super) type Label = u32;

pub(super) fn width(ty: ValType) -> u32 {
    if ty == ValType::V128 { 2 } else { 1 }
}

#[derive(Default)]
pub(super) struct Function {
    /// Each with the offset of the instruction that it came from.
    pub(super) insts: Vec<(Inst, u32)>,
    pub(super) labels: Label,
    pub(super) frame_size: Slot,
    /// The vector constants.
    pub(super) vectors: Vec<V128>,
    pub(super) catch_table: CatchTable<CatchTarget>,
    pub(super) refs: StackMaps,
}

// ANCHOR: src
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Src {
    Slot(Slot),
    /// The bits of a scalar, or the index of a vector in [`Function::vectors`].
    Imm(u64),
}
// ANCHOR_END: src

/// What computes a value. A 32-bit result of `Unary`, `Binary` and `Load` is zero-extended.
#[derive(Clone, Copy)]
pub(super) enum Expr {
    Copy(ValType, Src),
    Unary(NumericOp, Src),
    Binary(NumericOp, Src, Src),
    /// It ignores the operands that it does not take. The first is no constant.
    Vector(VectorOperation, [Src; 3]),
    Load(LoadOp, Location),
    Select {
        ty: ValType,
        condition: Src,
        first: Src,
        second: Src,
    },
    Global(ValType, Global),
    HasType(Src, RefType),
    ArrayLen(Src),
}

impl Expr {
    pub(super) fn may_be_vector(self) -> bool {
        match self {
            Self::Copy(ty, _) | Self::Select { ty, .. } | Self::Global(ty, _) => {
                ty == ValType::V128
            }
            Self::Load(op, _) => op.signature().1 == [ValType::V128],
            Self::Vector(..) => true,
            Self::Unary(..) | Self::Binary(..) | Self::HasType(..) | Self::ArrayLen(_) => false,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Global {
    Imported(GlobalIdx),
    /// By its place among those that the module defines.
    Own(u32),
}

/// The immediate of an instruction is its last operand.
#[derive(Clone, Copy)]
pub(super) enum VectorOperation {
    Plain(VectorOp),
    Extract(ExtractLaneOp),
    Replace(ReplaceLaneOp),
    Shuffle,
}

impl VectorOperation {
    /// The types of the operands, of which it takes the first [`arity`](Self::arity), and of the result.
    pub(super) fn signature(self) -> ([ValType; 3], ValType) {
        use ValType::{I32, V128};
        match self {
            Self::Plain(op) => {
                let (params, results) = op.signature();
                ([0, 1, 2].map(|index| params.get(index).copied().unwrap_or(V128)), results[0])
            }
            Self::Extract(op) => ([V128, I32, V128], op.signature().1[0]),
            Self::Replace(op) => ([V128, op.signature().0[1], I32], V128),
            Self::Shuffle => ([V128; 3], V128),
        }
    }

    pub(super) fn arity(self) -> usize {
        match self {
            Self::Plain(op) => op.signature().0.len(),
            Self::Extract(_) => 2,
            Self::Replace(_) | Self::Shuffle => 3,
        }
    }
}

/// What a load or a store accesses. Only in near memory can an operand be a constant.
#[derive(Clone, Copy)]
pub(super) enum Location {
    /// In memory 0, if its addresses have 32 bits. `base + index` wraps; adding `offset` does not, and
    /// leaves room to add the size of any access too.
    Memory0 {
        base: Src,
        index: Option<Src>,
        offset: u32,
    },
    /// In any memory.
    AnyMemory {
        memory: MemIdx,
        ty: AddressType,
        address: Src,
        offset: u64,
    },
    Field {
        object: Src,
        offset: u32,
    },
    Element {
        array: Src,
        index: Src,
    },
}

/// Holds if the low half of `op(lhs, rhs)` being non-zero equals `when`.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    pub(super) op: NumericOp,
    pub(super) lhs: Src,
    pub(super) rhs: Src,
    pub(super) when: bool,
}

impl Condition {
    /// Holds if `operand` being neither zero nor null equals `when`.
    pub(super) fn non_zero(operand: Src, when: bool) -> Self {
        Self { op: NumericOp::I32Ne, lhs: operand, rhs: Src::Imm(0), when }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    Direct(FuncIdx),
    Indirect { index: Src, address: AddressType, table: TableIdx, ty: TypeIdx },
    Ref(Src),
}

pub(super) enum Inst {
    Assign(Slot, Expr),
    Store(StoreOp, Location, Src),
    SetGlobal(ValType, Global, Src),
    /// Its operands lie from this slot on, and its results will.
    Wide(WideOp, Slot),
    /// Of near memory: to, from, and how many.
    MemoryCopy([Src; 3]),
    /// Of near memory: to, with what, and how many.
    MemoryFill([Src; 3]),
    Zero {
        from: Slot,
        count: u32,
    },
    /// Copies slots to lower ones.
    MoveMany {
        to: Slot,
        from: Slot,
        count: u32,
    },
    Fuel(u32),
    /// Traps if the operand is zero or null.
    TrapIfZero(Src, Trap),
    Label(Label),
    /// Describes the frame wherever it can stop, up to the next of these.
    State(FrameState),
    Jump(Label),
    JumpIf(Condition, Label),
    /// The last label is the default.
    JumpTable(Src, Box<[Label]>),
    /// The callee's frame starts at this slot, where its arguments lie and its results will.
    Call(Target, Slot),
    /// The arguments lie in the first slots.
    TailCall(Target),
    /// Puts this value into the first slot.
    Return(Src),
    Unreachable,
    SlowPath(Box<SlowOp>),
}

/// A rare instruction, left to the [`Executor`](crate::engine::shared::Executor).
pub(super) struct SlowOp {
    pub(super) op: Operator,
    /// Where its operands lie and its result will.
    pub(super) base: Slot,
    pub(super) operands: OperandTypes,
}

/// The types of a delegated instruction's operands. A short list is quickest to read at run time. A long
/// one is only named, so that the code stays in proportion to the module.
pub(super) enum OperandTypes {
    Listed(Box<[ValType]>),
    /// The parameters of a tag's function type.
    Payload(TypeIdx),
    /// The fields of a struct type.
    Fields(TypeIdx),
    Repeated(ValType, u32),
}

/// What the collector and a thrown exception must know about a frame that is not running.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct FrameState {
    pub(super) scope: TryScope,
    pub(super) refs: StackMap,
}

/// Where a caught exception goes: to a label, or once encoded to the word that it stands for.
#[derive(Clone, Copy)]
pub(super) struct CatchTarget {
    pub(super) target: u32,
    /// Where the values go that the clause carries.
    pub(super) base: Slot,
}
