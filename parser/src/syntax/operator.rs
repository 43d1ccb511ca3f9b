//! Instructions with their immediates. Spec: Structure > Instructions.

use alloc::boxed::Box;

use super::index::*;
use super::instructions::*;
use super::types::{HeapType, RefType, ValType};

/// An instruction. The enum is exhaustive so that an engine stops compiling when one is added.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant is the spec's instruction of that name")]
pub enum Operator {
    Unreachable,
    Nop,
    Block(BlockType),
    Loop(BlockType),
    If(BlockType),
    TryTable(BlockType, Box<[Catch]>),
    Else,
    End,
    Br(LabelIdx),
    BrIf(LabelIdx),
    BrTable {
        labels: Box<[LabelIdx]>,
        default: LabelIdx,
    },
    BrOnNull(LabelIdx),
    BrOnNonNull(LabelIdx),
    BrOnCast(Cast),
    BrOnCastFail(Cast),
    Return,
    /// `call`, `call_indirect` or `call_ref`.
    Call(Callee),
    /// `return_call`, `return_call_indirect` or `return_call_ref`.
    ReturnCall(Callee),
    Throw(TagIdx),
    ThrowRef,
    Drop,
    Select,
    /// `select` with its types written out. Only one type is valid.
    TypedSelect(Box<[ValType]>),
    LocalGet(LocalIdx),
    LocalSet(LocalIdx),
    LocalTee(LocalIdx),
    GlobalGet(GlobalIdx),
    GlobalSet(GlobalIdx),
    TableGet(TableIdx),
    TableSet(TableIdx),
    TableSize(TableIdx),
    TableGrow(TableIdx),
    TableFill(TableIdx),
    TableCopy {
        dst: TableIdx,
        src: TableIdx,
    },
    TableInit {
        elem: ElemIdx,
        table: TableIdx,
    },
    ElemDrop(ElemIdx),
    Load(LoadOp, MemArg),
    Store(StoreOp, MemArg),
    LoadLane {
        bytes: u8,
        arg: MemArg,
        lane: u8,
    },
    StoreLane {
        bytes: u8,
        arg: MemArg,
        lane: u8,
    },
    MemorySize(MemIdx),
    MemoryGrow(MemIdx),
    MemoryFill(MemIdx),
    MemoryCopy {
        dst: MemIdx,
        src: MemIdx,
    },
    MemoryInit {
        data: DataIdx,
        memory: MemIdx,
    },
    DataDrop(DataIdx),
    // ANCHOR: operators
    I32Const(i32),
    I64Const(i64),
    F32Const(u32),
    F64Const(u64),
    V128Const([u8; 16]),
    Numeric(NumericOp),
    Wide(WideOp),
    Vector(VectorOp),
    // ANCHOR_END: operators
    ExtractLane(ExtractLaneOp, u8),
    ReplaceLane(ReplaceLaneOp, u8),
    I8x16Shuffle([u8; 16]),
    RefNull(HeapType),
    RefIsNull,
    RefAsNonNull,
    RefFunc(FuncIdx),
    RefEq,
    RefTest(RefType),
    RefCast(RefType),
    RefI31,
    I31Get(Extension),
    AnyConvertExtern,
    ExternConvertAny,
    Aggregate(AggregateOp),
}

impl Operator {
    /// Whether what follows it lies in a new block, or in the second arm of an `if`.
    pub fn opens_block(&self) -> bool {
        use Operator::*;
        matches!(self, Block(_) | Loop(_) | If(_) | TryTable(..) | Else)
    }

    /// Whether it ends a block, or the first arm of an `if`.
    pub fn closes_block(&self) -> bool {
        matches!(self, Self::End | Self::Else)
    }
}

/// How a call names its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// By its index.
    Direct(FuncIdx),
    /// By an operand that is an index into this table. It must turn out to have this type.
    Indirect(TypeIdx, TableIdx),
    /// By an operand that is a reference to a function of this type.
    Ref(TypeIdx),
}

/// What a block takes and leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockType {
    /// Nothing.
    Empty,
    /// It leaves one value.
    Value(ValType),
    /// The same as a function of this type.
    Func(TypeIdx),
}

/// The immediate of a load or a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemArg {
    /// The memory that is accessed.
    pub memory: MemIdx,
    /// The expected alignment, as a power of two. It is only a hint.
    pub align: u8,
    /// What is added to the address.
    pub offset: u64,
}

/// A clause of `try_table`: `catch`, `catch_ref`, `catch_all` or `catch_all_ref`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Catch {
    /// What it catches and takes the payload of. Without a tag it catches all, and takes none.
    pub tag: Option<TagIdx>,
    /// Whether the exception itself is passed on too.
    pub with_ref: bool,
    /// Where it branches to, counted from outside the `try_table`.
    pub label: LabelIdx,
}

/// The immediates of `br_on_cast` and `br_on_cast_fail`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cast {
    /// Where it branches to.
    pub label: LabelIdx,
    /// The type of the operand.
    pub from: RefType,
    /// The type that it is tested for.
    pub to: RefType,
}

/// How a few bits become an `i32`. Spec: `syntax-sx`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    /// With copies of the highest bit.
    Signed,
    /// With zeros.
    Unsigned,
}

/// An instruction on structs or arrays. Spec: `syntax-instr-struct`, `syntax-instr-array`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant is the spec's instruction of that name")]
pub enum AggregateOp {
    StructNew(TypeIdx),
    StructNewDefault(TypeIdx),
    StructGet(TypeIdx, FieldIdx, Option<Extension>),
    StructSet(TypeIdx, FieldIdx),
    ArrayNew(TypeIdx),
    ArrayNewDefault(TypeIdx),
    ArrayNewFixed(TypeIdx, u32),
    ArrayNewData(TypeIdx, DataIdx),
    ArrayNewElem(TypeIdx, ElemIdx),
    ArrayGet(TypeIdx, Option<Extension>),
    ArraySet(TypeIdx),
    ArrayLen,
    ArrayFill(TypeIdx),
    ArrayCopy { dst: TypeIdx, src: TypeIdx },
    ArrayInitData(TypeIdx, DataIdx),
    ArrayInitElem(TypeIdx, ElemIdx),
}
