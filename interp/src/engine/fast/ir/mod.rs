//! The intermediate representation (IR): a function as instructions that name their operands.
//!
//! `translate` makes the IR from WebAssembly, and `encode` turns it into threaded code. The IR has
//! no operand stack. Each call has a *frame*, which is an array of 8-byte *slots*, and an
//! instruction says which slots it reads and writes. The frame holds the parameters, the declared
//! locals, and then one place for each height of WebAssembly's operand stack. A `v128`, which is a
//! 128-bit vector, takes two slots:
//!
//! ```text
//! (func (param $a i32) (param $b i32) (local $v v128) ...)
//!
//! slot   s0   s1   s2   s3   s4         s5         ...
//!        $a   $b   $v ....   height 0   height 1
//! ```
//!
//! There are no nested blocks either, only labels and jumps. This code subtracts 1 from a
//! parameter, stores the result back, and branches if it is not zero:
//!
//! ```text
//! local.get 0
//! i32.const 1
//! i32.sub
//! local.tee 0    Assign(0, Binary(I32Add, Slot(0), Imm(-1)))
//! br_if 0        JumpIf(Condition { op: I32Ne, lhs: Slot(0), rhs: Imm(0), when: true }, label)
//! ```
//!
//! A *handler* is the function that runs an instruction once it is encoded, and `fast/mod.rs` has a
//! glossary of such terms. [`identities`] lists equivalent forms of operations, [`labels`] finds
//! the instruction at a label, and [`stack_map`] records which slots hold references, for the
//! garbage collector.

pub(super) mod identities;
pub(super) mod labels;
pub(super) mod stack_map;

use alloc::boxed::Box;
use alloc::vec::Vec;

use interp_parser::{
    AddressType, AtomicOp, ExtractLaneOp, FuncIdx, GlobalIdx, Instruction, LoadOp, MemArg, MemIdx,
    NumericOp, RefType, ReplaceLaneOp, StoreOp, TableIdx, TypeIdx, ValType, VectorOp, WideOp,
};

use self::stack_map::{StackMap, StackMaps};
use crate::engine::shared::{CatchTable, TryScope};
use crate::values::{Trap, V128};

/// An index into a frame. A 32-bit value is the low half of its slot, and a vector takes two slots.
pub(super) type Slot = u32;
/// The number of a jump target. [`Inst::Label`] places it.
pub(super) type Label = u32;

/// Returns how many slots a value of type `ty` takes.
pub(super) fn width(ty: ValType) -> u32 {
    if ty == ValType::V128 { 2 } else { 1 }
}

/// The IR of one function.
#[derive(Default)]
pub(super) struct Function {
    /// The instructions, each with the offset in the module of the WebAssembly instruction that it
    /// came from.
    pub(super) insts: Vec<(Inst, u32)>,
    /// The number of labels.
    pub(super) labels: Label,
    /// The number of slots that a call of the function needs.
    pub(super) frame_size: Slot,
    /// The vector constants, which are too large for a [`Src::Imm`].
    pub(super) vectors: Vec<V128>,
    /// The function's `try_table`s (the blocks that catch exceptions), with their catch clauses.
    pub(super) catch_table: CatchTable<CatchTarget>,
    /// The storage that the stack maps in the function's [`FrameState`]s point into.
    pub(super) refs: StackMaps,
}

// ANCHOR: src
/// Where an operand's value comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Src {
    Slot(Slot),
    /// A constant: a scalar's bits, or a vector's index in [`Function::vectors`].
    Imm(u64),
}
// ANCHOR_END: src

/// A computation with one result, which [`Inst::Assign`] writes to a slot.
///
/// A 32-bit result of `Unary`, `Binary` or `Load` fills the high half of its slot with zeros. The
/// translator relies on this to drop an `i64.extend_i32_u`, the widening with zeros, that follows.
#[derive(Clone, Copy)]
pub(super) enum Expr {
    Copy(ValType, Src),
    Unary(NumericOp, Src),
    Binary(NumericOp, Src, Src),
    /// A vector operation, which ignores the operands beyond its arity. The first operand is never
    /// a constant.
    Vector(VectorOperation, [Src; 3]),
    Load(LoadOp, Location),
    SharedLoad(LoadOp, SharedLocation),
    /// Gives `first` if `condition` is not zero, and `second` otherwise.
    Select {
        ty: ValType,
        condition: Src,
        first: Src,
        second: Src,
    },
    /// Reads a global variable.
    Global(ValType, Global),
    /// `ref.test`: gives 1 if the reference has the type, and 0 otherwise.
    HasType(Src, RefType),
    ArrayLen(Src),
}

impl Expr {
    /// Whether the result may be a vector, and so may overwrite two slots.
    pub(super) fn may_be_vector(self) -> bool {
        match self {
            Self::Copy(ty, _) | Self::Select { ty, .. } | Self::Global(ty, _) => {
                ty == ValType::V128
            }
            Self::Load(op, _) | Self::SharedLoad(op, _) => {
                let (_, results) = op.signature();
                results == [ValType::V128]
            }
            Self::Vector(..) => true,
            Self::Unary(..) | Self::Binary(..) | Self::HasType(..) | Self::ArrayLen(_) => false,
        }
    }
}

/// A global variable. A handler reaches the module's own globals with fewer loads than imported
/// ones, so the two are told apart.
#[derive(Clone, Copy)]
pub(super) enum Global {
    Imported(GlobalIdx),
    /// An index among the globals that the module defines. Imports do not count.
    Own(u32),
}

/// The operation of an [`Expr::Vector`], which views a vector as equal *lanes*, such as four
/// `i32`s. Where the WebAssembly instruction itself holds lane numbers, they become a constant last
/// operand.
#[derive(Clone, Copy)]
pub(super) enum VectorOperation {
    /// An operation that takes all its operands from WebAssembly's stack.
    Plain(VectorOp),
    /// Reads one lane as a scalar.
    Extract(ExtractLaneOp),
    /// Gives the vector with one lane replaced by a scalar.
    Replace(ReplaceLaneOp),
    /// Selects 16 bytes from two vectors, by the numbers in a third.
    Shuffle,
}

impl VectorOperation {
    /// Returns the types of the operands and of the result. Only the first [`arity`](Self::arity)
    /// operand types have a meaning.
    pub(super) fn signature(self) -> ([ValType; 3], ValType) {
        use ValType::{I32, V128};
        match self {
            Self::Plain(op) => {
                let (params, results) = op.signature();
                ([0, 1, 2].map(|index| params.get(index).copied().unwrap_or(V128)), results[0])
            }
            // The `I32` operand of these two is the lane's number.
            Self::Extract(op) => {
                let (_, results) = op.signature();
                ([V128, I32, V128], results[0])
            }
            Self::Replace(op) => {
                let (params, _) = op.signature();
                ([V128, params[1], I32], V128)
            }
            Self::Shuffle => ([V128; 3], V128),
        }
    }

    /// Returns the number of operands, including any that holds lane numbers.
    pub(super) fn arity(self) -> usize {
        match self {
            Self::Plain(op) => {
                let (params, _) = op.signature();
                params.len()
            }
            Self::Extract(_) => 2,
            Self::Replace(_) | Self::Shuffle => 3,
        }
    }
}

/// The bytes that a load or a store accesses. Only `Memory0` may have constant operands: the other
/// forms are rare, so fewer handlers are compiled for them.
#[derive(Clone, Copy)]
pub(super) enum Location {
    /// In the first memory, if it has 32-bit addresses. The handlers keep this memory in registers.
    ///
    /// The address is `base + index`, which wraps like an `i32.add`, plus `offset`, which does not
    /// wrap. `offset` is small enough that the size of any access can be added to it in a `u32`.
    Memory0 { base: Src, index: Option<Src>, offset: u32 },
    /// In any memory, which the handler looks up in the store.
    AnyMemory { memory: MemIdx, ty: AddressType, address: Src, offset: u64 },
    /// In a struct on the heap, `offset` bytes from its start.
    Field { object: Src, offset: u32 },
    /// In an array on the heap.
    Element { array: Src, index: Src },
}

/// The bytes that a plain load or store accesses in a memory that threads share.
#[derive(Clone, Copy)]
pub(super) struct SharedLocation {
    pub(super) memory: MemIdx,
    pub(super) ty: AddressType,
    /// Only the first memory, with 32-bit addresses, may have a constant here.
    pub(super) address: Src,
    pub(super) offset: u64,
}

impl SharedLocation {
    /// Returns the same bytes as a [`Location`], whose operands are encoded in the same way.
    pub(super) fn operands(self) -> Location {
        let Self { memory, ty, address, offset } = self;
        match Location::memory0_offset(memory, ty, offset) {
            Some(offset) => Location::Memory0 { base: address, index: None, offset },
            None => Location::AnyMemory { memory, ty, address, offset },
        }
    }
}

impl Location {
    /// Returns the offset of an access if it can have the form [`Location::Memory0`]. The encoder
    /// adds the size of the access, at most 16 bytes, to that offset, and the sum must fit a `u32`.
    pub(super) fn memory0_offset(memory: MemIdx, ty: AddressType, offset: u64) -> Option<u32> {
        let is_in_registers = memory == MemIdx(0) && ty == AddressType::I32;
        u32::try_from(offset).ok().filter(|&offset| is_in_registers && offset <= u32::MAX - 16)
    }
}

/// The test of a conditional jump. If `when` is true, the jump is taken if the `i32` result of
/// `op(lhs, rhs)` is not zero. If `when` is false, it is taken if that result is zero.
#[derive(Clone, Copy)]
pub(super) struct Condition {
    pub(super) op: NumericOp,
    pub(super) lhs: Src,
    pub(super) rhs: Src,
    pub(super) when: bool,
}

impl Condition {
    /// Makes a test of `operand` against zero. A null reference is zero too.
    pub(super) fn non_zero(operand: Src, when: bool) -> Self {
        Self { op: NumericOp::I32Ne, lhs: operand, rhs: Src::Imm(0), when }
    }
}

/// The function that a call goes to.
#[derive(Clone, Copy)]
pub(super) enum Target {
    Direct(FuncIdx),
    /// `call_indirect`: the function at `index` in `table`, which must have the type `ty`.
    /// `address` is the type of the index.
    Indirect {
        index: Src,
        address: AddressType,
        table: TableIdx,
        ty: TypeIdx,
    },
    /// `call_ref`: the function that a reference points to.
    Ref(Src),
}

/// An instruction of the IR.
pub(super) enum Inst {
    /// Computes a value and writes it to a slot.
    Assign(Slot, Expr),
    Store(StoreOp, Location, Src),
    SharedStore(StoreOp, SharedLocation, Src),
    /// An atomic access. Its operands lie in consecutive slots from this one on, and its result
    /// replaces the first.
    Atomic(AtomicOp, MemArg, Slot),
    /// Lets the turn of a thread end here, if threads take turns.
    TurnPoint,
    SetGlobal(ValType, Global, Src),
    /// 128-bit arithmetic. The operands lie in consecutive slots from this one on, and the two
    /// halves of the result replace them.
    Wide(WideOp, Slot),
    /// `memory.copy` within a 32-bit memory 0. The operands are destination, source and length.
    MemoryCopy([Src; 3]),
    /// `memory.fill` in a 32-bit memory 0. The operands are destination, byte and length.
    MemoryFill([Src; 3]),
    /// Sets `count` consecutive slots to zero.
    Zero {
        from: Slot,
        count: u32,
    },
    /// Copies `count` consecutive slots to lower ones. The two ranges may overlap.
    MoveMany {
        to: Slot,
        from: Slot,
        count: u32,
    },
    /// Charges this much *fuel*, the budget that limits how long a call runs, for the instructions
    /// from here to the next branch or label.
    Fuel(u32),
    /// Traps if the operand is zero or a null reference.
    TrapIfZero(Src, Trap),
    /// Places a label. It produces no code.
    Label(Label),
    /// Gives the [`FrameState`] that applies from here to the next `State`. It produces no code.
    State(FrameState),
    Jump(Label),
    JumpIf(Condition, Label),
    /// `br_table`: jumps to the label at an index, or to the last label if the index is too large.
    JumpTable(Src, Box<[Label]>),
    /// Calls a function whose frame starts at this slot of the caller's frame. The arguments lie
    /// there already, so they become the callee's parameters without a copy. The callee leaves its
    /// results in the same place.
    Call(Target, Slot),
    /// Hands the frame over to another function. The arguments lie in the first slots.
    TailCall(Target),
    /// Writes this value to slot 0 and returns. A function that does not have exactly one scalar
    /// result first moves its results to the first slots, and then names slot 0 here.
    Return(Src),
    /// Always traps, which ends the call with an error.
    Unreachable,
    SlowPath(Box<SlowOp>),
}

/// An instruction that has no handler because it is rare or slow anyway, such as `memory.grow`. The
/// code exits to the `Machine`. That copies the operands out of the frame, and passes them to the
/// [`Executor`](crate::engine::shared::Executor) that both engines share.
pub(super) struct SlowOp {
    pub(super) op: Instruction,
    /// The slot of the first operand. The result, if any, is written here too.
    pub(super) base: Slot,
    pub(super) operands: OperandTypes,
}

/// The types of a [`SlowOp`]'s operands, which the machine needs because slots are untyped.
///
/// A short list is stored, since that is quickest to read at run time. A long list is only referred
/// to, so that the size of the code stays in proportion to the size of the module.
pub(super) enum OperandTypes {
    Listed(Box<[ValType]>),
    /// The values that `throw` puts in an exception, which are the parameters of this function
    /// type.
    Payload(TypeIdx),
    /// The fields of a struct type, for `struct.new`.
    Fields(TypeIdx),
    /// This many operands of one type, for `array.new_fixed`.
    Repeated(ValType, u32),
}

/// The facts about a frame at a *safepoint*, which is an instruction where the frame can stop while
/// the garbage collector runs or an exception is thrown.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct FrameState {
    /// The innermost `try_table` around the instruction.
    pub(super) scope: TryScope,
    /// The slots that hold references.
    pub(super) refs: StackMap,
}

/// Where execution continues when a catch clause catches an exception.
#[derive(Clone, Copy)]
pub(super) struct CatchTarget {
    /// In the IR this is a [`Label`]. The encoder replaces it with the label's position in the
    /// code.
    pub(super) target: u32,
    /// The first slot for the values that the clause passes to its label.
    pub(super) base: Slot,
}
