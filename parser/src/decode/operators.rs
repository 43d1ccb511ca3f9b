//! Decodes one instruction into an [`Operator`] or an [`Instruction`]. Spec: Binary Format >
//! Instructions, `binary-instr`.
//!
//! An instruction is an *opcode* followed by its *immediates*, the values that are part of the
//! code. An opcode is one byte, or one of the prefix bytes `0xfb` to `0xfe` followed by a LEB128
//! integer.
//!
//! ```text
//! 6a            i32.add                Numeric(I32Add)
//! 20 03         local.get 3            LocalGet(LocalIdx(3))
//! 28 02 08      i32.load offset=8      Load(I32Load, MemArg { align: 2, offset: 8, .. })
//! fc 0b 00      memory.fill            MemoryFill(MemIdx(0))
//! ```
//!
//! These are methods of [`Reader`], the cursor in the binary, and the validator calls
//! [`Reader::read_operator`] for every instruction of a module. That method handles the opcodes
//! that make up most compiled code, and is inlined into the validator's loop.
//! [`Reader::rare_instruction`] handles atomics and legacy exceptions, and leaves all others to
//! [`Reader::rare_operator`]. Arithmetic, plain loads and stores, and most vector instructions have
//! no arm of their own: `from_opcode` finds them in the table of `syntax/instructions.rs`.
//! `syntax/operator.rs` says what the instructions and their immediates mean.
//!
//! Many opcodes belong to a *proposal*, an extension of WebAssembly that can be switched off. Only
//! `rare_instruction` checks an opcode's proposal, so such an opcode must not get an arm in
//! `read_operator`.

use super::{Reader, unsupported};
use crate::error::ErrorKind::{Malformed, Unsupported};
use crate::error::Result;
use crate::features::{Features, Proposal};
use crate::syntax::{
    AggregateOp, AtomicOp, BlockType, Callee, Cast, Catch, DataIdx, ElemIdx, Extension,
    ExtractLaneOp, FieldIdx, FuncIdx, GlobalIdx, Instruction, LabelIdx, LegacyExceptionOp, LoadOp,
    LocalIdx, MemArg, MemIdx, NumericOp, Operator, RefType, ReplaceLaneOp, StoreOp, TableIdx,
    TagIdx, TypeIdx, VectorOp, WideOp,
};

/// A callback that receives an instruction as soon as it is decoded. The validator is one. See
/// [`Reader::read_operator`] for why the instruction is not simply returned.
pub(crate) trait Consumer {
    type Output;
    /// Receives one of the operators that make up most code.
    fn take(&mut self, op: Operator) -> Result<Self::Output>;
    /// Receives any other instruction.
    fn take_rare(&mut self, instruction: Instruction) -> Result<Self::Output>;
}

/// The consumer that returns the instruction unchanged.
struct Identity;

impl Consumer for Identity {
    type Output = Instruction;

    #[inline(always)]
    fn take(&mut self, op: Operator) -> Result<Instruction> {
        Ok(Instruction::Core(op))
    }

    #[inline(always)]
    fn take_rare(&mut self, instruction: Instruction) -> Result<Instruction> {
        Ok(instruction)
    }
}

impl Instruction {
    /// Decodes the instruction at the start of `bytes`, and returns it with its length in bytes.
    ///
    /// All proposals are allowed, and nothing is validated. The offset of an error counts from the
    /// start of `bytes`.
    pub fn decode(bytes: &[u8]) -> Result<(Self, usize)> {
        let mut reader = Reader::new(bytes, 0..bytes.len(), Features::default());
        reader.instruction().map(|instruction| (instruction, reader.offset))
    }
}

impl Operator {
    /// Like [`Instruction::decode`], but refuses an instruction that is no `Operator`, such as an
    /// atomic one, as [`Unsupported`].
    ///
    /// ```
    /// use interp_parser::Operator;
    ///
    /// let mut code = &[0x41, 0x7f, 0x41, 0xac, 0x02, 0x6c][..];
    /// let mut text = Vec::new();
    /// while !code.is_empty() {
    ///     let (op, len) = Operator::decode(code)?;
    ///     text.push(op.to_string());
    ///     code = &code[len..];
    /// }
    /// assert_eq!(text, ["i32.const -1", "i32.const 300", "i32.mul"]);
    /// # Ok::<(), interp_parser::Error>(())
    /// ```
    pub fn decode(bytes: &[u8]) -> Result<(Self, usize)> {
        match Instruction::decode(bytes)? {
            (Instruction::Core(op), len) => Ok((op, len)),
            (other, _) => Unsupported.at(
                0,
                format_args!("`{}` is no `Operator`: use `Instruction::decode`", other.name()),
            ),
        }
    }
}

impl Reader<'_> {
    /// Reads one instruction and returns it.
    pub(crate) fn instruction(&mut self) -> Result<Instruction> {
        self.read_operator(&mut Identity)
    }

    /// Reads one instruction and passes it to `to`. Each arm makes its own call: once `take` is
    /// inlined there, its `match` on the operator folds away, and an instruction costs one
    /// unpredictable jump instead of two.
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
            // ANCHOR: read_operator
            0x1a => to.take(Drop),
            0x20 => to.take(LocalGet(LocalIdx(self.u32()?))),
            0x21 => to.take(LocalSet(LocalIdx(self.u32()?))),
            0x22 => to.take(LocalTee(LocalIdx(self.u32()?))),
            // ANCHOR_END: read_operator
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
            _ => to.take_rare(self.rare_instruction(start, opcode)?),
        }
    }

    /// Reads the rest of a less common instruction, whose byte `first` was read at `start`.
    #[inline(never)]
    fn rare_instruction(&mut self, start: usize, first: u8) -> Result<Instruction> {
        use Instruction::*;
        use LegacyExceptionOp::*;
        let opcode = match first {
            // Join the prefix and the integer after it, as the instruction table does: `0xfd_00c`
            // is 12 after the prefix 0xfd. No instruction has the integer 0xfff, so clamping a
            // larger integer to it keeps the opcode illegal.
            0xfb..=0xfe => u32::from(first) << 12 | self.u32()?.min(0xfff),
            _ => first.into(),
        };
        self.require_proposal_of(start, opcode)?;
        Ok(match opcode {
            0x06 => LegacyException(Try(self.block_type()?)),
            0x07 => LegacyException(Catch(TagIdx(self.u32()?))),
            0x09 => LegacyException(Rethrow(self.label()?)),
            0x18 => LegacyException(Delegate(self.label()?)),
            0x19 => LegacyException(CatchAll),
            0xfe_003 => self.fence_flags().map(|()| AtomicFence)?,
            0xfe_000.. if let Some(op) = AtomicOp::from_opcode(opcode) => {
                Atomic(op, self.atomic_mem_arg()?)
            }
            _ => Core(self.rare_operator(start, opcode)?),
        })
    }

    /// Reads the immediates of a less common [`Operator`], whose `opcode` was read at `start`.
    #[inline(always)]
    fn rare_operator(&mut self, start: usize, opcode: u32) -> Result<Operator> {
        use Operator::*;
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
                // `return_call_ref` needs two proposals. Function references are checked above.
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
            // Each test and each cast has two opcodes. The odd one is for a nullable type.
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
            // The low two bits of these opcodes select a lane (an element of a vector) of 1, 2, 4
            // or 8 bytes.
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
            _ => return unsupported::opcode(start, opcode),
        })
    }

    /// Requires the proposal that `opcode` belongs to, if any. The error names the proposal if it
    /// is switched off.
    fn require_proposal_of(&mut self, start: usize, opcode: u32) -> Result<()> {
        let proposal = match opcode {
            0x06 | 0x07 | 0x09 | 0x18 | 0x19 => Proposal::LegacyExceptions,
            0x08 | 0x0a | 0x1f => Proposal::ExceptionHandling,
            0x12 | 0x13 => Proposal::TailCall,
            0x14 | 0x15 | 0xd4..=0xd6 => Proposal::FunctionReferences,
            0xd3 | 0xfb_000..=0xfb_01e => Proposal::Gc,
            0xfc_013..=0xfc_016 => Proposal::WideArithmetic,
            0xfd_000..=0xfd_0ff => Proposal::Simd,
            0xfd_100..=0xfd_113 => Proposal::RelaxedSimd,
            0xfe_000..=0xfe_003 | 0xfe_010..=0xfe_04e => Proposal::Threads,
            _ => return Ok(()),
        };
        self.require(proposal, start)
    }

    /// Reads the byte after `atomic.fence`, where 0 is the strongest ordering of accesses.
    fn fence_flags(&mut self) -> Result<()> {
        match (self.offset, self.byte()?) {
            (_, 0) => Ok(()),
            (start, 1) => unsupported::refuse(start, unsupported::ACQUIRE_RELEASE),
            (start, _) => Malformed.at(start, "zero byte expected after `atomic.fence`"),
        }
    }

    /// Reads the immediates of an atomic access. No such access has an alignment of 2^16, and so a
    /// later proposal uses that bit to say that an ordering follows.
    fn atomic_mem_arg(&mut self) -> Result<MemArg> {
        match (self.offset, self.mem_arg()?) {
            (start, MemArg { align: 16..20, .. }) => {
                unsupported::refuse(start, unsupported::ACQUIRE_RELEASE)
            }
            (_, arg) => Ok(arg),
        }
    }

    /// Reads a struct or array instruction. `opcode` is the integer after the prefix 0xfb, from 0
    /// to 19.
    fn aggregate(&mut self, opcode: u32) -> Result<AggregateOp> {
        use AggregateOp::*;
        // `struct.get` and `array.get` each have three opcodes in a row: plain, `_s` and `_u`.
        // The last two widen an 8-bit or 16-bit value, as signed or as unsigned.
        const EXTENSIONS: [Option<Extension>; 3] =
            [None, Some(Extension::Signed), Some(Extension::Unsigned)];
        // `array.len` is the only one of these instructions without a type index.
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

    /// Reads a signed integer: one negative byte is a value type or "empty" (0x40), and an integer
    /// from zero up is the index of a function type.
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

    /// Reads a clause of `try_table`, the block that catches exceptions. The clause's kind is 0 for
    /// `catch`, 1 for `catch_ref`, 2 for `catch_all` and 3 for `catch_all_ref`.
    fn catch(&mut self) -> Result<Catch> {
        let (start, kind) = (self.offset, self.byte()?);
        let tag = match kind {
            0 | 1 => Some(TagIdx(self.u32()?)),
            2 | 3 => None,
            _ => return Malformed.at(start, "malformed catch clause"),
        };
        Ok(Catch { tag, with_ref: kind & 1 == 1, label: self.label()? })
    }

    /// Reads the immediates of `br_on_cast` and `br_on_cast_fail`. Two flags say which of the two
    /// reference types are nullable.
    fn cast(&mut self) -> Result<Cast> {
        let (start, flags) = (self.offset, self.byte()?);
        if flags >= 4 {
            return Malformed.at(start, "malformed br_on_cast flags");
        }
        Ok(Cast {
            label: self.label()?,
            from: RefType::new(flags & 1 != 0, self.heap_type()?),
            to: RefType::new(flags & 2 != 0, self.heap_type()?),
        })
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

    /// Reads a memory index. Without the multi-memory proposal, it must be a single zero byte.
    fn memory(&mut self) -> Result<MemIdx> {
        if self.accept(0) {
            return Ok(MemIdx(0));
        }
        let (start, index) = (self.offset, self.u32()?);
        self.require(Proposal::MultiMemory, start)?;
        Ok(MemIdx(index))
    }

    /// Reads the immediates of a load or a store. The low six bits of `flags` are the alignment, as
    /// an exponent of two. The next bit says that a memory index follows. Without the multi-memory
    /// proposal, `flags` must be below 32.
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
}
