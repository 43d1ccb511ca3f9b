//! [`Operator`], a decoded instruction. Spec: Structure > Instructions, `syntax-instr`.
//!
//! An instruction has two kinds of input. Its *immediates* are part of the code, like the `3` in
//! `local.get 3`, and are the fields of an `Operator`. Its *operands* are the values that it pops
//! from the stack when it runs.
//!
//! The decoder produces operators, the validator checks them, and the engines receive them from the
//! validator. Hundreds of similar instructions, such as arithmetic, come from the table in
//! `instructions.rs`, and each group of that table is a single variant here, such as
//! [`Operator::Numeric`]. The other variants have the spec's names, which use these words:
//!
//! | Word | Meaning |
//! | --- | --- |
//! | `Br` | A branch. Its *label* names an enclosing block, counted outwards from 0. |
//! | `Tee` | Sets a local, and also leaves the value on the stack. |
//! | `Table` | An array of references. In `BrTable` and `TryTable`, it is a list of labels. |
//! | `Elem`, `Data` | A *segment*: contents that `Init` copies into a table or a memory. |
//! | `Tag` | A kind of exception. `Throw` raises an exception, and `TryTable` catches it. |
//! | `Lane` | One element of a 128-bit vector. |
//! | `Ref` | A reference: an opaque pointer to a function, struct, array or other object. |
//! | `I31` | A 31-bit integer that is stored in a reference. |
//! | `Extern`, `Any` | The host's references, and those to the guest's own data. |

use alloc::boxed::Box;

use super::index::{
    DataIdx, ElemIdx, FieldIdx, FuncIdx, GlobalIdx, LabelIdx, LocalIdx, MemIdx, TableIdx, TagIdx,
    TypeIdx,
};
use super::instructions::{
    ExtractLaneOp, LoadOp, NumericOp, ReplaceLaneOp, StoreOp, VectorOp, WideOp,
};
use super::types::{HeapType, RefType, ValType};

/// An instruction with its immediates.
///
/// Operators do not nest: a block is a `Block`, then the instructions inside it, then an `End`.
/// Float constants are kept as their bits. The enum is exhaustive and does not grow. Atomics and
/// legacy exceptions lie outside it, in [`Instruction`](crate::Instruction).
///
/// ```
/// use interp_parser::{LocalIdx, NumericOp, Operator, ValType::I32};
///
/// let code = [0x20, 0x03, 0x6a];
/// let (first, len) = Operator::decode(&code)?;
/// assert_eq!(first, Operator::LocalGet(LocalIdx(3)));
/// assert_eq!(first.to_string(), "local.get 3");
///
/// let (second, _) = Operator::decode(&code[len..])?;
/// assert_eq!(second, Operator::Numeric(NumericOp::I32Add));
/// assert_eq!(NumericOp::I32Add.signature(), (&[I32, I32][..], &[I32][..]));
/// # Ok::<(), interp_parser::Error>(())
/// ```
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
    /// A tail call: `return_call`, `return_call_indirect` or `return_call_ref`.
    ReturnCall(Callee),
    Throw(TagIdx),
    ThrowRef,
    Drop,
    Select,
    /// `select`, which picks one of two operands by a condition, with its result types written out.
    /// The binary format allows any number of types, but validation requires exactly one.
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
    /// `v128.load8_lane` and its wider forms. `bytes` is the width of the lane: 1, 2, 4 or 8.
    LoadLane {
        bytes: u8,
        arg: MemArg,
        lane: u8,
    },
    /// `v128.store8_lane` and its wider forms. `bytes` is the width of the lane: 1, 2, 4 or 8.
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
    I32Const(i32),
    I64Const(i64),
    F32Const(u32),
    F64Const(u64),
    V128Const([u8; 16]),
    Numeric(NumericOp),
    Wide(WideOp),
    Vector(VectorOp),
    /// An instruction that reads a lane of a vector, and the index of that lane.
    ExtractLane(ExtractLaneOp, u8),
    /// An instruction that replaces a lane of a vector, and the index of that lane.
    ReplaceLane(ReplaceLaneOp, u8),
    /// `i8x16.shuffle`. Each index picks a byte of the result from the 32 bytes of the operands.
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
    /// Returns whether the next instruction lies in a new block, or in the `else` arm of an `if`.
    pub fn opens_block(&self) -> bool {
        use Operator::*;
        matches!(self, Block(_) | Loop(_) | If(_) | TryTable(..) | Else)
    }

    /// Returns whether this instruction ends a block, or the first arm of an `if`.
    pub fn closes_block(&self) -> bool {
        matches!(self, Self::End | Self::Else)
    }
}

/// The way in which a call instruction identifies the function to call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    /// `call`: the function has this index.
    Direct(FuncIdx),
    /// `call_indirect`: an operand selects an element of this table. The engine checks at run time
    /// that the element is a function of this type.
    Indirect(TypeIdx, TableIdx),
    /// `call_ref`: an operand is a reference to a function of this type.
    Ref(TypeIdx),
}

/// The type of a block: the parameters that it takes from the stack, and the results that it leaves
/// there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockType {
    /// No parameters and no results.
    Empty,
    /// No parameters, and one result of this type.
    Value(ValType),
    /// The parameters and results of this function type.
    Func(TypeIdx),
}

/// The immediates of a load or a store. Spec: `syntax-memarg`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemArg {
    /// The memory that is accessed.
    pub memory: MemIdx,
    /// The expected alignment as an exponent of two, so 2 means four bytes. It is only a hint: a
    /// misaligned access still works, unless it is atomic.
    pub align: u8,
    /// A constant that is added to the address operand.
    pub offset: u64,
}

/// A clause of `try_table`: `catch`, `catch_ref`, `catch_all` or `catch_all_ref`. When the clause
/// catches an exception, it branches to its label.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Catch {
    /// The tag of the exceptions to catch, whose payload the branch then carries. With `None`, the
    /// clause catches every exception and the branch carries no payload.
    pub tag: Option<TagIdx>,
    /// Whether the branch also carries a reference to the exception itself.
    pub with_ref: bool,
    /// The target of the branch. Label 0 is the block around the `try_table`, not the `try_table`.
    pub label: LabelIdx,
}

/// The immediates of `br_on_cast`, which branches if a reference has a given type, and of
/// `br_on_cast_fail`, which branches if it does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cast {
    /// The target of the branch.
    pub label: LabelIdx,
    /// The type of the operand.
    pub from: RefType,
    /// The type that the operand is tested for.
    pub to: RefType,
}

/// The way in which an integer of fewer than 32 bits is widened to an `i32`. Spec: `syntax-sx`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    /// Sign extension: the new bits are copies of the highest bit.
    Signed,
    /// Zero extension: the new bits are zeros.
    Unsigned,
}

/// An instruction on structs or arrays. Spec: `syntax-instr-struct`, `syntax-instr-array`.
///
/// The `TypeIdx` names the struct or array type. A read has an [`Extension`] if the stored value
/// has 8 or 16 bits. The `u32` of `ArrayNewFixed` is the number of elements that it pops.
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
