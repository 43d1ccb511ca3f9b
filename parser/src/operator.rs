//! Instructions with their immediates, and their encoding. Spec: Binary Format > Instructions.

use alloc::boxed::Box;

use crate::error::ErrorKind::Malformed;
use crate::error::{Result, unsupported};
use crate::index::*;
use crate::instructions::*;
use crate::reader::Reader;
use crate::types::{RefType, ValType};

/// An instruction. The enum is exhaustive so that an engine stops compiling when one is added.
#[derive(Clone, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant is the spec's instruction of that name")]
pub enum Operator {
    Unreachable,
    Nop,
    Block(BlockType),
    Loop(BlockType),
    If(BlockType),
    Else,
    End,
    Br(LabelIdx),
    BrIf(LabelIdx),
    BrTable {
        labels: Box<[LabelIdx]>,
        default: LabelIdx,
    },
    Return,
    Call(FuncIdx),
    CallIndirect {
        ty: TypeIdx,
        table: TableIdx,
    },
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
    I32Const(i32),
    I64Const(i64),
    F32Const(u32),
    F64Const(u64),
    V128Const([u8; 16]),
    Numeric(NumericOp),
    Vector(VectorOp),
    ExtractLane(ExtractLaneOp, u8),
    ReplaceLane(ReplaceLaneOp, u8),
    I8x16Shuffle([u8; 16]),
    RefNull(RefType),
    RefIsNull,
    RefFunc(FuncIdx),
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
    /// The expected alignment, as a power of two. It is only a hint.
    pub align: u8,
    /// What is added to the address.
    pub offset: u64,
}

impl Reader<'_> {
    #[inline]
    pub(crate) fn operator(&mut self) -> Result<Operator> {
        use Operator::*;
        let start = self.offset;
        let opcode = match self.byte()? {
            // In the form of the table. No opcode after a prefix is as high as 0xFFF.
            prefix @ (0xfc | 0xfd) => u32::from(prefix) << 12 | self.u32()?.min(0xfff),
            byte => byte.into(),
        };
        Ok(match opcode {
            0x00 => Unreachable,
            0x01 => Nop,
            0x02 => Block(self.block_type()?),
            0x03 => Loop(self.block_type()?),
            0x04 => If(self.block_type()?),
            0x05 => Else,
            0x0b => End,
            0x0c => Br(LabelIdx(self.u32()?)),
            0x0d => BrIf(LabelIdx(self.u32()?)),
            0x0e => BrTable {
                labels: self.vec(|r| r.u32().map(LabelIdx))?.into(),
                default: LabelIdx(self.u32()?),
            },
            0x0f => Return,
            0x10 => Call(FuncIdx(self.u32()?)),
            0x11 => CallIndirect { ty: TypeIdx(self.u32()?), table: TableIdx(self.u32()?) },
            0x1a => Drop,
            0x1b => Select,
            0x1c => TypedSelect(self.vec(Self::val_type)?.into()),
            0x20 => LocalGet(LocalIdx(self.u32()?)),
            0x21 => LocalSet(LocalIdx(self.u32()?)),
            0x22 => LocalTee(LocalIdx(self.u32()?)),
            0x23 => GlobalGet(GlobalIdx(self.u32()?)),
            0x24 => GlobalSet(GlobalIdx(self.u32()?)),
            0x25 => TableGet(TableIdx(self.u32()?)),
            0x26 => TableSet(TableIdx(self.u32()?)),
            0x3f => MemorySize(self.memory()?),
            0x40 => MemoryGrow(self.memory()?),
            0x41 => I32Const(self.signed(32)? as i32),
            0x42 => I64Const(self.signed(64)?),
            0x43 => F32Const(u32::from_le_bytes(self.array()?)),
            0x44 => F64Const(u64::from_le_bytes(self.array()?)),
            0xd0 => RefNull(self.ref_type()?),
            0xd1 => RefIsNull,
            0xd2 => RefFunc(FuncIdx(self.u32()?)),
            0xfc_008 => MemoryInit { data: DataIdx(self.u32()?), memory: self.memory()? },
            0xfc_009 => DataDrop(DataIdx(self.u32()?)),
            0xfc_00a => MemoryCopy { dst: self.memory()?, src: self.memory()? },
            0xfc_00b => MemoryFill(self.memory()?),
            0xfc_00c => TableInit { elem: ElemIdx(self.u32()?), table: TableIdx(self.u32()?) },
            0xfc_00d => ElemDrop(ElemIdx(self.u32()?)),
            0xfc_00e => TableCopy { dst: TableIdx(self.u32()?), src: TableIdx(self.u32()?) },
            0xfc_00f => TableGrow(TableIdx(self.u32()?)),
            0xfc_010 => TableSize(TableIdx(self.u32()?)),
            0xfc_011 => TableFill(TableIdx(self.u32()?)),
            0xfd_00c => V128Const(self.array()?),
            0xfd_00d => I8x16Shuffle(self.array()?),
            0xfd_054..=0xfd_05b => {
                let (bytes, arg, lane) = (1 << (opcode & 3), self.mem_arg()?, self.byte()?);
                if opcode < 0xfd_058 {
                    LoadLane { bytes, arg, lane }
                } else {
                    StoreLane { bytes, arg, lane }
                }
            }
            _ => return self.listed_operator(start, opcode),
        })
    }

    #[inline]
    fn listed_operator(&mut self, start: usize, opcode: u32) -> Result<Operator> {
        if let Some(op) = NumericOp::from_opcode(opcode) {
            Ok(Operator::Numeric(op))
        } else if let Some(op) = LoadOp::from_opcode(opcode) {
            Ok(Operator::Load(op, self.mem_arg()?))
        } else if let Some(op) = StoreOp::from_opcode(opcode) {
            Ok(Operator::Store(op, self.mem_arg()?))
        } else if let Some(op) = VectorOp::from_opcode(opcode) {
            Ok(Operator::Vector(op))
        } else if let Some(op) = ExtractLaneOp::from_opcode(opcode) {
            Ok(Operator::ExtractLane(op, self.byte()?))
        } else if let Some(op) = ReplaceLaneOp::from_opcode(opcode) {
            Ok(Operator::ReplaceLane(op, self.byte()?))
        } else {
            unsupported(
                start,
                match opcode {
                    0x06 | 0x07 | 0x09 | 0x18 | 0x19 => "legacy exception-handling",
                    0x08 | 0x0a | 0x1f => "exception-handling",
                    0x12 | 0x13 => "tail-call",
                    0x14 | 0x15 | 0xd4..=0xd6 => "function-references",
                    0xd3 | 0xfb => "gc",
                    0xfe => "threads",
                    0xfc_013..=0xfc_016 => "wide-arithmetic",
                    0xfd_100..=0xfd_113 => "relaxed-simd",
                    _ => return Malformed.at(start, "illegal opcode"),
                },
            )
        }
    }

    fn block_type(&mut self) -> Result<BlockType> {
        // A signed number: the one-byte negative ones are types, and the others are indices.
        match self.rest().first() {
            Some(0x40) => self.byte().map(|_| BlockType::Empty),
            Some(0x41..0x80) => self.val_type().map(BlockType::Value),
            _ => match (self.offset, u32::try_from(self.signed(33)?)) {
                (_, Ok(index)) => Ok(BlockType::Func(TypeIdx(index))),
                (start, Err(_)) => Malformed.at(start, "malformed block type"),
            },
        }
    }

    fn memory(&mut self) -> Result<MemIdx> {
        match (self.offset, self.byte()?) {
            (_, 0) => Ok(MemIdx(0)),
            (start, _) => unsupported(start, "multi-memory"),
        }
    }

    #[inline]
    fn mem_arg(&mut self) -> Result<MemArg> {
        match (self.offset, self.u32()?) {
            (_, align @ ..32) => Ok(MemArg { align: align as u8, offset: self.mem_offset()? }),
            (start, 64..128) => unsupported(start, "multi-memory"),
            (start, _) => Malformed.at(start, "malformed memop flags"),
        }
    }
}
