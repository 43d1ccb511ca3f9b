//! Prints an instruction in the text format. Spec: Text Format > Instructions, `text-instr`.
//!
//! Listings, traces and error messages use this `Display` for [`Instruction`]. It writes the
//! instruction's name, and then its *immediates* (the values that are part of the code), each after
//! a space. Indices are printed as numbers. Memory 0, an offset of zero and the natural alignment
//! are the text format's defaults, and are left out:
//!
//! ```text
//! Numeric(I32Add)                                          i32.add
//! Block(Value(I32))                                        block (result i32)
//! Load(I32Load, { memory: 0, align: 2, offset: 0 })        i32.load
//! Load(I32Load, { memory: 1, align: 0, offset: 8 })        i32.load 1 offset=8 align=1
//! ```
//!
//! The *natural* alignment is the size of the access. An `Operator` holds an alignment as an
//! exponent of two, and the text gives it in bytes.
//!
//! Arithmetic, plain loads and stores, and most vector instructions take their names from the table
//! in `syntax/instructions.rs`, and atomics from `syntax/atomic.rs`. All other names are here.

use core::fmt::{self, Display, Formatter};

use crate::syntax::{
    AggregateOp, BlockType, Callee, Cast, Catch, DataIdx, ElemIdx, Extension, FieldIdx, FuncIdx,
    Instruction, LabelIdx, LegacyExceptionOp, MemArg, Operator, TagIdx, TypeIdx,
};

impl Instruction {
    /// Returns the instruction's name in the text format, such as `"i32.add"`.
    pub fn name(&self) -> &'static str {
        use LegacyExceptionOp::*;
        match self {
            Self::Core(op) => op.name(),
            Self::Atomic(op, _) => op.name(),
            Self::AtomicFence => "atomic.fence",
            Self::LegacyException(Try(_)) => "try",
            Self::LegacyException(Catch(_)) => "catch",
            Self::LegacyException(CatchAll) => "catch_all",
            Self::LegacyException(Delegate(_)) => "delegate",
            Self::LegacyException(Rethrow(_)) => "rethrow",
        }
    }
}

/// Writes the instruction in the text format, as [`Operator`] does.
impl Display for Instruction {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        use LegacyExceptionOp::*;
        if let Self::Core(op) = self {
            return op.fmt(f);
        }
        f.write_str(self.name())?;
        match *self {
            Self::Atomic(op, arg) => mem_arg(f, arg, op.bytes()),
            Self::LegacyException(Try(ty)) => block_type(f, ty),
            Self::LegacyException(
                Catch(TagIdx(index)) | Delegate(LabelIdx(index)) | Rethrow(LabelIdx(index)),
            ) => write_each(f, [index]),
            Self::Core(_) | Self::AtomicFence | Self::LegacyException(CatchAll) => Ok(()),
        }
    }
}

impl Operator {
    /// Returns the instruction's name in the text format, such as `"i32.add"`.
    pub fn name(&self) -> &'static str {
        use Operator::*;
        match *self {
            Unreachable => "unreachable",
            Nop => "nop",
            Block(_) => "block",
            Loop(_) => "loop",
            If(_) => "if",
            TryTable(..) => "try_table",
            Else => "else",
            End => "end",
            Br(_) => "br",
            BrIf(_) => "br_if",
            BrTable { .. } => "br_table",
            BrOnNull(_) => "br_on_null",
            BrOnNonNull(_) => "br_on_non_null",
            BrOnCast(_) => "br_on_cast",
            BrOnCastFail(_) => "br_on_cast_fail",
            Return => "return",
            Call(Callee::Direct(_)) => "call",
            Call(Callee::Indirect(..)) => "call_indirect",
            Call(Callee::Ref(_)) => "call_ref",
            ReturnCall(Callee::Direct(_)) => "return_call",
            ReturnCall(Callee::Indirect(..)) => "return_call_indirect",
            ReturnCall(Callee::Ref(_)) => "return_call_ref",
            Throw(_) => "throw",
            ThrowRef => "throw_ref",
            Drop => "drop",
            Select | TypedSelect(_) => "select",
            LocalGet(_) => "local.get",
            LocalSet(_) => "local.set",
            LocalTee(_) => "local.tee",
            GlobalGet(_) => "global.get",
            GlobalSet(_) => "global.set",
            TableGet(_) => "table.get",
            TableSet(_) => "table.set",
            TableSize(_) => "table.size",
            TableGrow(_) => "table.grow",
            TableFill(_) => "table.fill",
            TableCopy { .. } => "table.copy",
            TableInit { .. } => "table.init",
            ElemDrop(_) => "elem.drop",
            Load(op, _) => op.name(),
            Store(op, _) => op.name(),
            LoadLane { bytes: 1, .. } => "v128.load8_lane",
            LoadLane { bytes: 2, .. } => "v128.load16_lane",
            LoadLane { bytes: 4, .. } => "v128.load32_lane",
            LoadLane { .. } => "v128.load64_lane",
            StoreLane { bytes: 1, .. } => "v128.store8_lane",
            StoreLane { bytes: 2, .. } => "v128.store16_lane",
            StoreLane { bytes: 4, .. } => "v128.store32_lane",
            StoreLane { .. } => "v128.store64_lane",
            MemorySize(_) => "memory.size",
            MemoryGrow(_) => "memory.grow",
            MemoryFill(_) => "memory.fill",
            MemoryCopy { .. } => "memory.copy",
            MemoryInit { .. } => "memory.init",
            DataDrop(_) => "data.drop",
            I32Const(_) => "i32.const",
            I64Const(_) => "i64.const",
            F32Const(_) => "f32.const",
            F64Const(_) => "f64.const",
            V128Const(_) => "v128.const",
            Numeric(op) => op.name(),
            Wide(op) => op.name(),
            Vector(op) => op.name(),
            ExtractLane(op, _) => op.name(),
            ReplaceLane(op, _) => op.name(),
            I8x16Shuffle(_) => "i8x16.shuffle",
            RefNull(_) => "ref.null",
            RefIsNull => "ref.is_null",
            RefAsNonNull => "ref.as_non_null",
            RefFunc(_) => "ref.func",
            RefEq => "ref.eq",
            RefTest(_) => "ref.test",
            RefCast(_) => "ref.cast",
            RefI31 => "ref.i31",
            I31Get(Extension::Signed) => "i31.get_s",
            I31Get(Extension::Unsigned) => "i31.get_u",
            AnyConvertExtern => "any.convert_extern",
            ExternConvertAny => "extern.convert_any",
            Aggregate(op) => op.name(),
        }
    }
}

impl AggregateOp {
    fn name(self) -> &'static str {
        use AggregateOp::*;
        match self {
            StructNew(_) => "struct.new",
            StructNewDefault(_) => "struct.new_default",
            StructGet(.., None) => "struct.get",
            StructGet(.., Some(Extension::Signed)) => "struct.get_s",
            StructGet(.., Some(Extension::Unsigned)) => "struct.get_u",
            StructSet(..) => "struct.set",
            ArrayNew(_) => "array.new",
            ArrayNewDefault(_) => "array.new_default",
            ArrayNewFixed(..) => "array.new_fixed",
            ArrayNewData(..) => "array.new_data",
            ArrayNewElem(..) => "array.new_elem",
            ArrayGet(_, None) => "array.get",
            ArrayGet(_, Some(Extension::Signed)) => "array.get_s",
            ArrayGet(_, Some(Extension::Unsigned)) => "array.get_u",
            ArraySet(_) => "array.set",
            ArrayLen => "array.len",
            ArrayFill(_) => "array.fill",
            ArrayCopy { .. } => "array.copy",
            ArrayInitData(..) => "array.init_data",
            ArrayInitElem(..) => "array.init_elem",
        }
    }

    fn immediates(self, f: &mut Formatter<'_>) -> fmt::Result {
        use AggregateOp::*;
        match self {
            ArrayLen => Ok(()),
            StructNew(ty) | StructNewDefault(ty) | ArrayNew(ty) | ArrayNewDefault(ty) => {
                write_each(f, [ty.0])
            }
            ArrayGet(ty, _) | ArraySet(ty) | ArrayFill(ty) => write_each(f, [ty.0]),
            StructGet(ty, FieldIdx(second), _)
            | StructSet(ty, FieldIdx(second))
            | ArrayNewFixed(ty, second)
            | ArrayNewData(ty, DataIdx(second))
            | ArrayNewElem(ty, ElemIdx(second))
            | ArrayInitData(ty, DataIdx(second))
            | ArrayInitElem(ty, ElemIdx(second))
            | ArrayCopy { dst: ty, src: TypeIdx(second) } => write_each(f, [ty.0, second]),
        }
    }
}

/// Writes the instruction in the text format: its name, and then its immediates. A memory index,
/// offset or alignment that has its default value is left out.
impl Display for Operator {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        use Operator::*;
        f.write_str(self.name())?;
        match *self {
            Block(ty) | Loop(ty) | If(ty) => block_type(f, ty),
            TryTable(ty, ref catches) => block_type(f, ty).and_then(|()| write_each(f, catches)),
            BrTable { ref labels, default } => {
                write_each(f, labels.iter().chain([&default]).map(|label| label.0))
            }
            BrOnCast(Cast { label, from, to }) | BrOnCastFail(Cast { label, from, to }) => {
                write!(f, " {} {from} {to}", label.0)
            }
            Call(callee) | ReturnCall(callee) => match callee {
                Callee::Direct(FuncIdx(index)) | Callee::Ref(TypeIdx(index)) => {
                    write_each(f, [index])
                }
                Callee::Indirect(ty, table) => {
                    write_unless_zero(f, &[table.0]).and_then(|()| write!(f, " (type {})", ty.0))
                }
            },
            TypedSelect(ref types) => {
                f.write_str(" (result").and_then(|()| write_each(f, types))?;
                f.write_str(")")
            }
            Br(label) | BrIf(label) | BrOnNull(label) | BrOnNonNull(label) => {
                write_each(f, [label.0])
            }
            LocalGet(local) | LocalSet(local) | LocalTee(local) => write_each(f, [local.0]),
            GlobalGet(global) | GlobalSet(global) => write_each(f, [global.0]),
            TableGet(table) | TableSet(table) | TableSize(table) | TableGrow(table)
            | TableFill(table) => write_each(f, [table.0]),
            Throw(TagIdx(index))
            | ElemDrop(ElemIdx(index))
            | DataDrop(DataIdx(index))
            | RefFunc(FuncIdx(index)) => write_each(f, [index]),
            TableCopy { dst, src } => write_each(f, [dst.0, src.0]),
            // The text format has the table first, and the binary format has it second.
            TableInit { elem, table } => write_each(f, [table.0, elem.0]),
            Load(op, arg) => mem_arg(f, arg, op.bytes()),
            Store(op, arg) => mem_arg(f, arg, op.bytes()),
            LoadLane { bytes, arg, lane } | StoreLane { bytes, arg, lane } => {
                mem_arg(f, arg, bytes).and_then(|()| write_each(f, [lane]))
            }
            MemorySize(memory) | MemoryGrow(memory) | MemoryFill(memory) => {
                write_unless_zero(f, &[memory.0])
            }
            MemoryCopy { dst, src } => write_unless_zero(f, &[dst.0, src.0]),
            MemoryInit { data, memory } => {
                write_unless_zero(f, &[memory.0]).and_then(|()| write_each(f, [data.0]))
            }
            I32Const(value) => write_each(f, [value]),
            I64Const(value) => write_each(f, [value]),
            // The shifts clear the sign and the exponent of a NaN, and leave its payload.
            F32Const(bits) => match f32::from_bits(bits) {
                value if value.is_nan() => {
                    nan(f, value.is_sign_negative(), (bits << 9 >> 9).into())
                }
                value => write!(f, " {value:?}"),
            },
            F64Const(bits) => match f64::from_bits(bits) {
                value if value.is_nan() => nan(f, value.is_sign_negative(), bits << 12 >> 12),
                value => write!(f, " {value:?}"),
            },
            V128Const(bytes) => {
                // The text must divide the vector into elements (lanes). We choose four `i32`.
                let lanes = bytes.as_chunks().0.iter().map(|&lane| i32::from_le_bytes(lane));
                f.write_str(" i32x4").and_then(|()| write_each(f, lanes))
            }
            ExtractLane(_, lane) | ReplaceLane(_, lane) => write_each(f, [lane]),
            I8x16Shuffle(lanes) => write_each(f, lanes),
            RefNull(ty) => write_each(f, [ty]),
            RefTest(ty) | RefCast(ty) => write_each(f, [ty]),
            Aggregate(op) => op.immediates(f),
            Unreachable | Nop | Else | End | Return | ThrowRef | Drop | Select | Numeric(_)
            | Wide(_) | Vector(_) | RefIsNull | RefAsNonNull | RefEq | RefI31 | I31Get(_)
            | AnyConvertExtern | ExternConvertAny => Ok(()),
        }
    }
}

impl Display for Catch {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let suffix = if self.with_ref { "_ref" } else { "" };
        match self.tag {
            Some(tag) => write!(f, "(catch{suffix} {} {})", tag.0, self.label.0),
            None => write!(f, "(catch_all{suffix} {})", self.label.0),
        }
    }
}

/// Writes each item after a space.
fn write_each(f: &mut Formatter<'_>, items: impl IntoIterator<Item: Display>) -> fmt::Result {
    items.into_iter().try_for_each(|item| write!(f, " {item}"))
}

/// Writes table or memory indices, unless all are zero. The text format allows the indices of
/// `memory.copy` to be left out only together.
fn write_unless_zero(f: &mut Formatter<'_>, indices: &[u32]) -> fmt::Result {
    if indices.iter().all(|&index| index == 0) { Ok(()) } else { write_each(f, indices) }
}

fn block_type(f: &mut Formatter<'_>, ty: BlockType) -> fmt::Result {
    match ty {
        BlockType::Empty => Ok(()),
        BlockType::Value(ty) => write!(f, " (result {ty})"),
        BlockType::Func(ty) => write!(f, " (type {})", ty.0),
    }
}

/// Writes the immediates of a load or a store. `natural` is the number of bytes accessed, which is
/// the default alignment.
fn mem_arg(f: &mut Formatter<'_>, arg: MemArg, natural: u8) -> fmt::Result {
    write_unless_zero(f, &[arg.memory.0])?;
    if arg.offset != 0 {
        write!(f, " offset={}", arg.offset)?;
    }
    match 1_u64 << arg.align {
        align if align == natural.into() => Ok(()),
        align => write!(f, " align={align}"),
    }
}

/// Writes a NaN with its payload, as in `-nan:0x400000`, so that no bit of the constant is lost.
fn nan(f: &mut Formatter<'_>, is_negative: bool, payload: u64) -> fmt::Result {
    write!(f, " {}nan:{payload:#x}", if is_negative { "-" } else { "" })
}
