//! Spec: Binary Format > Instructions.

use super::Reader;
use crate::error::ErrorKind::Malformed;
use crate::error::{Result, unsupported};
use crate::features::{Features, Proposal};
use crate::syntax::*;

/// What is done with an instruction as soon as it is read.
pub(crate) trait Consumer {
    type Output;
    fn take(&mut self, op: Operator) -> Result<Self::Output>;
}

struct Identity;

impl Consumer for Identity {
    type Output = Operator;

    #[inline(always)]
    fn take(&mut self, op: Operator) -> Result<Operator> {
        Ok(op)
    }
}

impl Operator {
    /// Reads the instruction at the start of `bytes`, and says how many of them it takes.
    pub fn decode(bytes: &[u8]) -> Result<(Self, usize)> {
        let mut reader = Reader::new(bytes, 0..bytes.len(), Features::default());
        reader.operator().map(|op| (op, reader.offset))
    }
}

impl Reader<'_> {
    pub(crate) fn operator(&mut self) -> Result<Operator> {
        self.read_operator(&mut Identity)
    }

    // ANCHOR: read_operator
    /// Each arm calls `to` by itself. When that is inlined, its own `match` on the operator folds away,
    /// and an instruction costs one unpredictable jump instead of two.
    #[inline(always)]
    pub(crate) fn read_operator<C: Consumer>(&mut self, to: &mut C) -> Result<C::Output> {
        use Operator::*;
        let (start, opcode) = (self.offset, self.byte()?);
        match opcode {
            0x00 => to.take(Unreachable),
            0x02 => to.take(Block(self.block_type()?)),
            0x03 => to.take(Loop(self.block_type()?)),
            0x04 => to.take(If(self.block_type()?)),
            0x0b => to.take(End),
            0x0c => to.take(Br(self.label()?)),
            0x0d => to.take(BrIf(self.label()?)),
            0x10 => to.take(Call(Callee::Direct(FuncIdx(self.u32()?)))),
            0x1a => to.take(Drop),
            0x20 => to.take(LocalGet(LocalIdx(self.u32()?))),
            0x21 => to.take(LocalSet(LocalIdx(self.u32()?))),
            0x22 => to.take(LocalTee(LocalIdx(self.u32()?))),
            0x23 => to.take(GlobalGet(GlobalIdx(self.u32()?))),
            0x24 => to.take(GlobalSet(GlobalIdx(self.u32()?))),
            0x28..=0x35 if let Some(op) = LoadOp::from_opcode(opcode.into()) => {
                to.take(Load(op, self.mem_arg()?))
            }
            0x36..=0x3e if let Some(op) = StoreOp::from_opcode(opcode.into()) => {
                to.take(Store(op, self.mem_arg()?))
            }
            0x41 => to.take(I32Const(self.signed(32)? as i32)),
            0x42 => to.take(I64Const(self.signed(64)?)),
            0x45..=0xc4 if let Some(op) = NumericOp::from_opcode(opcode.into()) => {
                to.take(Numeric(op))
            }
            _ => to.take(self.rare_operator(start, opcode)?),
        }
    }
    // ANCHOR_END: read_operator

    #[inline(never)]
    fn rare_operator(&mut self, start: usize, first: u8) -> Result<Operator> {
        use Operator::*;
        let opcode = match first {
            // In the form of the table. No opcode after a prefix is as high as 0xFFF.
            0xfb..=0xfd => u32::from(first) << 12 | self.u32()?.min(0xfff),
            _ => first.into(),
        };
        self.require_proposal_of(start, opcode)?;
        Ok(match opcode {
            0x01 => Nop,
            0x05 => Else,
            0x08 => Throw(TagIdx(self.u32()?)),
            0x0a => ThrowRef,
            0x0e => BrTable { labels: self.vec(Self::label)?.into(), default: self.label()? },
            0x0f => Return,
            0x11 => Call(Callee::Indirect(self.type_index()?, self.table()?)),
            0x12 => ReturnCall(Callee::Direct(FuncIdx(self.u32()?))),
            0x13 => ReturnCall(Callee::Indirect(self.type_index()?, self.table()?)),
            0x14 => Call(Callee::Ref(self.type_index()?)),
            0x15 => {
                self.require(Proposal::TailCall, start)?;
                ReturnCall(Callee::Ref(self.type_index()?))
            }
            0x1b => Select,
            0x1c => TypedSelect(self.vec(Self::val_type)?.into()),
            0x1f => TryTable(self.block_type()?, self.vec(Self::catch)?.into()),
            0x25 => TableGet(self.table()?),
            0x26 => TableSet(self.table()?),
            0x3f => MemorySize(self.memory()?),
            0x40 => MemoryGrow(self.memory()?),
            0x43 => F32Const(u32::from_le_bytes(self.array()?)),
            0x44 => F64Const(u64::from_le_bytes(self.array()?)),
            0xd0 => RefNull(self.heap_type()?),
            0xd1 => RefIsNull,
            0xd2 => RefFunc(FuncIdx(self.u32()?)),
            0xd3 => RefEq,
            0xd4 => RefAsNonNull,
            0xd5 => BrOnNull(self.label()?),
            0xd6 => BrOnNonNull(self.label()?),
            0xfb_000..=0xfb_013 => Aggregate(self.aggregate(opcode & 0xff)?),
            0xfb_014 | 0xfb_015 => RefTest(RefType::new(opcode & 1 == 1, self.heap_type()?)),
            0xfb_016 | 0xfb_017 => RefCast(RefType::new(opcode & 1 == 1, self.heap_type()?)),
            0xfb_018 => BrOnCast(self.cast()?),
            0xfb_019 => BrOnCastFail(self.cast()?),
            0xfb_01a => AnyConvertExtern,
            0xfb_01b => ExternConvertAny,
            0xfb_01c => RefI31,
            0xfb_01d => I31Get(Extension::Signed),
            0xfb_01e => I31Get(Extension::Unsigned),
            0xfc_008 => MemoryInit { data: DataIdx(self.u32()?), memory: self.memory()? },
            0xfc_009 => DataDrop(DataIdx(self.u32()?)),
            0xfc_00a => MemoryCopy { dst: self.memory()?, src: self.memory()? },
            0xfc_00b => MemoryFill(self.memory()?),
            0xfc_00c => TableInit { elem: ElemIdx(self.u32()?), table: self.table()? },
            0xfc_00d => ElemDrop(ElemIdx(self.u32()?)),
            0xfc_00e => TableCopy { dst: self.table()?, src: self.table()? },
            0xfc_00f => TableGrow(self.table()?),
            0xfc_010 => TableSize(self.table()?),
            0xfc_011 => TableFill(self.table()?),
            0xfd_00c => V128Const(self.array()?),
            0xfd_00d => I8x16Shuffle(self.array()?),
            0xfd_054..=0xfd_057 => {
                LoadLane { bytes: 1 << (opcode & 3), arg: self.mem_arg()?, lane: self.byte()? }
            }
            0xfd_058..=0xfd_05b => {
                StoreLane { bytes: 1 << (opcode & 3), arg: self.mem_arg()?, lane: self.byte()? }
            }
            _ if let Some(op) = NumericOp::from_opcode(opcode) => Numeric(op),
            _ if let Some(op) = WideOp::from_opcode(opcode) => Wide(op),
            _ if let Some(op) = VectorOp::from_opcode(opcode) => Vector(op),
            _ if let Some(op) = LoadOp::from_opcode(opcode) => Load(op, self.mem_arg()?),
            _ if let Some(op) = StoreOp::from_opcode(opcode) => Store(op, self.mem_arg()?),
            _ if let Some(op) = ExtractLaneOp::from_opcode(opcode) => ExtractLane(op, self.byte()?),
            _ if let Some(op) = ReplaceLaneOp::from_opcode(opcode) => ReplaceLane(op, self.byte()?),
            _ => return Malformed.at(start, "illegal opcode"),
        })
    }

    /// Refuses an opcode by the name of its proposal.
    fn require_proposal_of(&mut self, start: usize, opcode: u32) -> Result<()> {
        let proposal = match opcode {
            // `try`. The rest of that encoding can stand only inside one.
            0x06 => return unsupported(start, "legacy exception-handling"),
            0xfe => return unsupported(start, "threads"),
            0x08 | 0x0a | 0x1f => Proposal::ExceptionHandling,
            0x12 | 0x13 => Proposal::TailCall,
            0x14 | 0x15 | 0xd4..=0xd6 => Proposal::FunctionReferences,
            0xd3 | 0xfb_000..=0xfb_01e => Proposal::Gc,
            0xfc_013..=0xfc_016 => Proposal::WideArithmetic,
            0xfd_000..=0xfd_0ff => Proposal::Simd,
            0xfd_100..=0xfd_113 => Proposal::RelaxedSimd,
            _ => return Ok(()),
        };
        self.require(proposal, start)
    }

    fn aggregate(&mut self, opcode: u32) -> Result<AggregateOp> {
        use AggregateOp::*;
        const EXTENSIONS: [Option<Extension>; 3] =
            [None, Some(Extension::Signed), Some(Extension::Unsigned)];
        if opcode == 15 {
            return Ok(ArrayLen);
        }
        let ty = self.type_index()?;
        Ok(match opcode {
            0 => StructNew(ty),
            1 => StructNewDefault(ty),
            2..=4 => StructGet(ty, FieldIdx(self.u32()?), EXTENSIONS[opcode as usize - 2]),
            5 => StructSet(ty, FieldIdx(self.u32()?)),
            6 => ArrayNew(ty),
            7 => ArrayNewDefault(ty),
            8 => ArrayNewFixed(ty, self.u32()?),
            9 => ArrayNewData(ty, DataIdx(self.u32()?)),
            10 => ArrayNewElem(ty, ElemIdx(self.u32()?)),
            11..=13 => ArrayGet(ty, EXTENSIONS[opcode as usize - 11]),
            14 => ArraySet(ty),
            16 => ArrayFill(ty),
            17 => ArrayCopy { dst: ty, src: self.type_index()? },
            18 => ArrayInitData(ty, DataIdx(self.u32()?)),
            _ => ArrayInitElem(ty, ElemIdx(self.u32()?)),
        })
    }

    // ANCHOR: block_type
    /// A signed number: the one-byte negative ones are types, and the others are indices.
    #[inline(always)]
    fn block_type(&mut self) -> Result<BlockType> {
        match self.rest().first() {
            Some(0x40) => self.byte().map(|_| BlockType::Empty),
            Some(0x41..0x80) => self.val_type().map(BlockType::Value),
            _ => match (self.offset, u32::try_from(self.signed(33)?)) {
                (_, Ok(index)) => Ok(BlockType::Func(TypeIdx(index))),
                (start, Err(_)) => Malformed.at(start, "malformed block type"),
            },
        }
    }
    // ANCHOR_END: block_type

    fn catch(&mut self) -> Result<Catch> {
        let (start, kind) = (self.offset, self.byte()?);
        let tag = match kind {
            0 | 1 => Some(TagIdx(self.u32()?)),
            2 | 3 => None,
            _ => return Malformed.at(start, "malformed catch clause"),
        };
        Ok(Catch { tag, with_ref: kind & 1 == 1, label: self.label()? })
    }

    fn cast(&mut self) -> Result<Cast> {
        match (self.offset, self.byte()?) {
            (_, flags @ ..4) => Ok(Cast {
                label: self.label()?,
                from: RefType::new(flags & 1 != 0, self.heap_type()?),
                to: RefType::new(flags & 2 != 0, self.heap_type()?),
            }),
            (start, _) => Malformed.at(start, "malformed br_on_cast flags"),
        }
    }

    #[inline(always)]
    fn label(&mut self) -> Result<LabelIdx> {
        self.u32().map(LabelIdx)
    }

    fn type_index(&mut self) -> Result<TypeIdx> {
        self.u32().map(TypeIdx)
    }

    fn table(&mut self) -> Result<TableIdx> {
        self.u32().map(TableIdx)
    }

    /// Without multi-memory, this is a single zero byte.
    fn memory(&mut self) -> Result<MemIdx> {
        if self.accept(0) {
            return Ok(MemIdx(0));
        }
        let (start, index) = (self.offset, self.u32()?);
        self.require(Proposal::MultiMemory, start).map(|()| MemIdx(index))
    }

    // ANCHOR: mem_arg
    #[inline(always)]
    fn mem_arg(&mut self) -> Result<MemArg> {
        let (start, flags) = (self.offset, self.u32()?);
        let memory = match flags {
            ..32 => MemIdx(0),
            32..128 => {
                self.require(Proposal::MultiMemory, start)?;
                MemIdx(if flags < 64 { 0 } else { self.u32()? })
            }
            _ => return Malformed.at(start, "malformed memop flags"),
        };
        Ok(MemArg { memory, align: flags as u8 % 64, offset: self.limit_or_offset()? })
    }
    // ANCHOR_END: mem_arg
}
