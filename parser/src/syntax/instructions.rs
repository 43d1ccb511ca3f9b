//! The table of the instructions that follow a common pattern: arithmetic, loads, stores and
//! vector operations. Spec: Appendix > Index of Instructions, `index-instr`.
//!
//! Most instructions differ from each other only in their opcode, their name and their type, so
//! each is one row here. The decoder, the validator and the printer all work from these rows.
//! Instructions whose type depends on the module, such as `call` and `local.get`, are written out
//! by hand in `operator.rs`. So are those with *immediates* (values that follow the opcode in the
//! code) of a shape of their own, such as `i32.const`.
//!
//! ```text
//! 0x6a    I32Add   "i32.add"  [I32 I32] -> [I32];
//! opcode  variant  text name  operands     results
//! ```
//!
//! The macro `instructions!` turns each group of rows into an enum with three functions. The row
//! above is in the group `NumericOp`, and yields:
//!
//! ```text
//! NumericOp::from_opcode(0x6a)   == Some(NumericOp::I32Add)   for the decoder
//! NumericOp::I32Add.signature()  == ([I32, I32], [I32])       for the validator
//! NumericOp::I32Add.name()       == "i32.add"                 for the printer
//! ```
//!
//! Some opcodes are a prefix byte followed by a number. The table writes them as
//! `prefix << 12 | number`, so `0xfd_00c` is the number 12 after the prefix `0xfd`.
//!
//! The groups for loads, stores and vector lanes have one more column, which becomes a fourth
//! function: `bytes` or `lanes`. The rows of loads and stores give the address as `I32`. The
//! validator uses the address type of the accessed memory instead, which may be `i64`.
//!
//! # Reading a name
//!
//! A name starts with the type that the instruction works on. `i32x4` is a 128-bit vector (`V128`)
//! that is read as four *lanes* of `i32`. Integer types have no sign, so the suffixes `_s` and `_u`
//! say whether the bits are read as signed or unsigned. `eqz` tests for zero, `wrap` drops the high
//! bits of an integer, `trunc` rounds a float towards zero, `sat` clamps a result to its range, and
//! `splat` copies one value to every lane. A scalar comparison yields an `i32` that is 0 or 1.

use super::types::ValType;

/// The operand types of an instruction, followed by its result types.
///
/// The types are stored inline. Two slices would cost the validator one more load from memory.
pub(super) struct Signature {
    /// The longest signatures, such as that of `i64.add128`, have six types.
    types: [ValType; 6],
    /// The number of operand types.
    params: u8,
    /// The number of operand and result types together. The rest of `types` is padding.
    len: u8,
}

impl Signature {
    pub(super) const fn new(params: &[ValType], results: &[ValType]) -> Self {
        let mut types = [ValType::I32; _];
        let (first, rest) = types.split_at_mut(params.len());
        first.copy_from_slice(params);
        rest.split_at_mut(results.len()).0.copy_from_slice(results);
        Self { types, params: params.len() as u8, len: (params.len() + results.len()) as u8 }
    }

    /// Returns the operand types and the result types.
    #[inline(always)]
    pub(super) fn split(&self) -> (&[ValType], &[ValType]) {
        self.types[..self.len.into()].split_at(self.params.into())
    }
}

macro_rules! instructions {
    // A group with an extra column. `$column` names the method that returns the column's value.
    ($(#[$doc:meta])+ $group:ident, $(#[$column_doc:meta])+ $column:ident;
     $($code:literal $op:ident $name:literal $params:tt -> $results:tt $value:literal;)*) => {
        instructions!($(#[$doc])+ $group; $($code $op $name $params -> $results;)*);

        impl $group {
            $(#[$column_doc])+
            #[inline]
            pub fn $column(self) -> u8 {
                match self { $(Self::$op => $value,)* }
            }
        }
    };
    // A plain group: the enum and its three functions.
    ($(#[$doc:meta])+ $group:ident;
     $($code:literal $op:ident $name:literal [$($param:ident)*] -> [$($result:ident)*];)*) => {
        $(#[$doc])+
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $group {
            $(#[doc = concat!("`", $name, "`")] $op,)*
        }

        impl $group {
            #[inline(always)]
            pub(crate) fn from_opcode(opcode: u32) -> Option<Self> {
                match opcode { $($code => Some(Self::$op),)* _ => None }
            }

            /// Returns the instruction's name in the text format.
            pub fn name(self) -> &'static str {
                match self { $(Self::$op => $name,)* }
            }

            /// Returns the types of the operands and of the results, each in the order in which
            /// they are pushed.
            #[inline(always)]
            pub fn signature(self) -> (&'static [ValType], &'static [ValType]) {
                const SIGNATURES: &[Signature] =
                    &[$(Signature::new(&[$(ValType::$param),*], &[$(ValType::$result),*])),*];
                SIGNATURES[self as usize].split()
            }
        }
    };
}
pub(super) use instructions;

instructions! {
    /// The scalar numeric instructions.
    NumericOp;
    0x45 I32Eqz "i32.eqz" [I32] -> [I32];
    0x46 I32Eq "i32.eq" [I32 I32] -> [I32];
    0x47 I32Ne "i32.ne" [I32 I32] -> [I32];
    0x48 I32LtS "i32.lt_s" [I32 I32] -> [I32];
    0x49 I32LtU "i32.lt_u" [I32 I32] -> [I32];
    0x4a I32GtS "i32.gt_s" [I32 I32] -> [I32];
    0x4b I32GtU "i32.gt_u" [I32 I32] -> [I32];
    0x4c I32LeS "i32.le_s" [I32 I32] -> [I32];
    0x4d I32LeU "i32.le_u" [I32 I32] -> [I32];
    0x4e I32GeS "i32.ge_s" [I32 I32] -> [I32];
    0x4f I32GeU "i32.ge_u" [I32 I32] -> [I32];
    0x50 I64Eqz "i64.eqz" [I64] -> [I32];
    0x51 I64Eq "i64.eq" [I64 I64] -> [I32];
    0x52 I64Ne "i64.ne" [I64 I64] -> [I32];
    0x53 I64LtS "i64.lt_s" [I64 I64] -> [I32];
    0x54 I64LtU "i64.lt_u" [I64 I64] -> [I32];
    0x55 I64GtS "i64.gt_s" [I64 I64] -> [I32];
    0x56 I64GtU "i64.gt_u" [I64 I64] -> [I32];
    0x57 I64LeS "i64.le_s" [I64 I64] -> [I32];
    0x58 I64LeU "i64.le_u" [I64 I64] -> [I32];
    0x59 I64GeS "i64.ge_s" [I64 I64] -> [I32];
    0x5a I64GeU "i64.ge_u" [I64 I64] -> [I32];
    0x5b F32Eq "f32.eq" [F32 F32] -> [I32];
    0x5c F32Ne "f32.ne" [F32 F32] -> [I32];
    0x5d F32Lt "f32.lt" [F32 F32] -> [I32];
    0x5e F32Gt "f32.gt" [F32 F32] -> [I32];
    0x5f F32Le "f32.le" [F32 F32] -> [I32];
    0x60 F32Ge "f32.ge" [F32 F32] -> [I32];
    0x61 F64Eq "f64.eq" [F64 F64] -> [I32];
    0x62 F64Ne "f64.ne" [F64 F64] -> [I32];
    0x63 F64Lt "f64.lt" [F64 F64] -> [I32];
    0x64 F64Gt "f64.gt" [F64 F64] -> [I32];
    0x65 F64Le "f64.le" [F64 F64] -> [I32];
    0x66 F64Ge "f64.ge" [F64 F64] -> [I32];
    0x67 I32Clz "i32.clz" [I32] -> [I32];
    0x68 I32Ctz "i32.ctz" [I32] -> [I32];
    0x69 I32Popcnt "i32.popcnt" [I32] -> [I32];
    // ANCHOR: rows
    0x6a I32Add "i32.add" [I32 I32] -> [I32];
    0x6b I32Sub "i32.sub" [I32 I32] -> [I32];
    0x6c I32Mul "i32.mul" [I32 I32] -> [I32];
    0x6d I32DivS "i32.div_s" [I32 I32] -> [I32];
    // ANCHOR_END: rows
    0x6e I32DivU "i32.div_u" [I32 I32] -> [I32];
    0x6f I32RemS "i32.rem_s" [I32 I32] -> [I32];
    0x70 I32RemU "i32.rem_u" [I32 I32] -> [I32];
    0x71 I32And "i32.and" [I32 I32] -> [I32];
    0x72 I32Or "i32.or" [I32 I32] -> [I32];
    0x73 I32Xor "i32.xor" [I32 I32] -> [I32];
    0x74 I32Shl "i32.shl" [I32 I32] -> [I32];
    0x75 I32ShrS "i32.shr_s" [I32 I32] -> [I32];
    0x76 I32ShrU "i32.shr_u" [I32 I32] -> [I32];
    0x77 I32Rotl "i32.rotl" [I32 I32] -> [I32];
    0x78 I32Rotr "i32.rotr" [I32 I32] -> [I32];
    0x79 I64Clz "i64.clz" [I64] -> [I64];
    0x7a I64Ctz "i64.ctz" [I64] -> [I64];
    0x7b I64Popcnt "i64.popcnt" [I64] -> [I64];
    0x7c I64Add "i64.add" [I64 I64] -> [I64];
    0x7d I64Sub "i64.sub" [I64 I64] -> [I64];
    0x7e I64Mul "i64.mul" [I64 I64] -> [I64];
    0x7f I64DivS "i64.div_s" [I64 I64] -> [I64];
    0x80 I64DivU "i64.div_u" [I64 I64] -> [I64];
    0x81 I64RemS "i64.rem_s" [I64 I64] -> [I64];
    0x82 I64RemU "i64.rem_u" [I64 I64] -> [I64];
    0x83 I64And "i64.and" [I64 I64] -> [I64];
    0x84 I64Or "i64.or" [I64 I64] -> [I64];
    0x85 I64Xor "i64.xor" [I64 I64] -> [I64];
    0x86 I64Shl "i64.shl" [I64 I64] -> [I64];
    0x87 I64ShrS "i64.shr_s" [I64 I64] -> [I64];
    0x88 I64ShrU "i64.shr_u" [I64 I64] -> [I64];
    0x89 I64Rotl "i64.rotl" [I64 I64] -> [I64];
    0x8a I64Rotr "i64.rotr" [I64 I64] -> [I64];
    0x8b F32Abs "f32.abs" [F32] -> [F32];
    0x8c F32Neg "f32.neg" [F32] -> [F32];
    0x8d F32Ceil "f32.ceil" [F32] -> [F32];
    0x8e F32Floor "f32.floor" [F32] -> [F32];
    0x8f F32Trunc "f32.trunc" [F32] -> [F32];
    0x90 F32Nearest "f32.nearest" [F32] -> [F32];
    0x91 F32Sqrt "f32.sqrt" [F32] -> [F32];
    0x92 F32Add "f32.add" [F32 F32] -> [F32];
    0x93 F32Sub "f32.sub" [F32 F32] -> [F32];
    0x94 F32Mul "f32.mul" [F32 F32] -> [F32];
    0x95 F32Div "f32.div" [F32 F32] -> [F32];
    0x96 F32Min "f32.min" [F32 F32] -> [F32];
    0x97 F32Max "f32.max" [F32 F32] -> [F32];
    0x98 F32Copysign "f32.copysign" [F32 F32] -> [F32];
    0x99 F64Abs "f64.abs" [F64] -> [F64];
    0x9a F64Neg "f64.neg" [F64] -> [F64];
    0x9b F64Ceil "f64.ceil" [F64] -> [F64];
    0x9c F64Floor "f64.floor" [F64] -> [F64];
    0x9d F64Trunc "f64.trunc" [F64] -> [F64];
    0x9e F64Nearest "f64.nearest" [F64] -> [F64];
    0x9f F64Sqrt "f64.sqrt" [F64] -> [F64];
    0xa0 F64Add "f64.add" [F64 F64] -> [F64];
    0xa1 F64Sub "f64.sub" [F64 F64] -> [F64];
    0xa2 F64Mul "f64.mul" [F64 F64] -> [F64];
    0xa3 F64Div "f64.div" [F64 F64] -> [F64];
    0xa4 F64Min "f64.min" [F64 F64] -> [F64];
    0xa5 F64Max "f64.max" [F64 F64] -> [F64];
    0xa6 F64Copysign "f64.copysign" [F64 F64] -> [F64];
    0xa7 I32WrapI64 "i32.wrap_i64" [I64] -> [I32];
    0xa8 I32TruncF32S "i32.trunc_f32_s" [F32] -> [I32];
    0xa9 I32TruncF32U "i32.trunc_f32_u" [F32] -> [I32];
    0xaa I32TruncF64S "i32.trunc_f64_s" [F64] -> [I32];
    0xab I32TruncF64U "i32.trunc_f64_u" [F64] -> [I32];
    0xac I64ExtendI32S "i64.extend_i32_s" [I32] -> [I64];
    0xad I64ExtendI32U "i64.extend_i32_u" [I32] -> [I64];
    0xae I64TruncF32S "i64.trunc_f32_s" [F32] -> [I64];
    0xaf I64TruncF32U "i64.trunc_f32_u" [F32] -> [I64];
    0xb0 I64TruncF64S "i64.trunc_f64_s" [F64] -> [I64];
    0xb1 I64TruncF64U "i64.trunc_f64_u" [F64] -> [I64];
    0xb2 F32ConvertI32S "f32.convert_i32_s" [I32] -> [F32];
    0xb3 F32ConvertI32U "f32.convert_i32_u" [I32] -> [F32];
    0xb4 F32ConvertI64S "f32.convert_i64_s" [I64] -> [F32];
    0xb5 F32ConvertI64U "f32.convert_i64_u" [I64] -> [F32];
    0xb6 F32DemoteF64 "f32.demote_f64" [F64] -> [F32];
    0xb7 F64ConvertI32S "f64.convert_i32_s" [I32] -> [F64];
    0xb8 F64ConvertI32U "f64.convert_i32_u" [I32] -> [F64];
    0xb9 F64ConvertI64S "f64.convert_i64_s" [I64] -> [F64];
    0xba F64ConvertI64U "f64.convert_i64_u" [I64] -> [F64];
    0xbb F64PromoteF32 "f64.promote_f32" [F32] -> [F64];
    0xbc I32ReinterpretF32 "i32.reinterpret_f32" [F32] -> [I32];
    0xbd I64ReinterpretF64 "i64.reinterpret_f64" [F64] -> [I64];
    0xbe F32ReinterpretI32 "f32.reinterpret_i32" [I32] -> [F32];
    0xbf F64ReinterpretI64 "f64.reinterpret_i64" [I64] -> [F64];
    0xc0 I32Extend8S "i32.extend8_s" [I32] -> [I32];
    0xc1 I32Extend16S "i32.extend16_s" [I32] -> [I32];
    0xc2 I64Extend8S "i64.extend8_s" [I64] -> [I64];
    0xc3 I64Extend16S "i64.extend16_s" [I64] -> [I64];
    0xc4 I64Extend32S "i64.extend32_s" [I64] -> [I64];
    0xfc_000 I32TruncSatF32S "i32.trunc_sat_f32_s" [F32] -> [I32];
    0xfc_001 I32TruncSatF32U "i32.trunc_sat_f32_u" [F32] -> [I32];
    0xfc_002 I32TruncSatF64S "i32.trunc_sat_f64_s" [F64] -> [I32];
    0xfc_003 I32TruncSatF64U "i32.trunc_sat_f64_u" [F64] -> [I32];
    0xfc_004 I64TruncSatF32S "i64.trunc_sat_f32_s" [F32] -> [I64];
    0xfc_005 I64TruncSatF32U "i64.trunc_sat_f32_u" [F32] -> [I64];
    0xfc_006 I64TruncSatF64S "i64.trunc_sat_f64_s" [F64] -> [I64];
    0xfc_007 I64TruncSatF64U "i64.trunc_sat_f64_u" [F64] -> [I64];
}

instructions! {
    /// The instructions on 128-bit integers. Such an integer is two `i64`, the low half first.
    WideOp;
    0xfc_013 I64Add128 "i64.add128" [I64 I64 I64 I64] -> [I64 I64];
    0xfc_014 I64Sub128 "i64.sub128" [I64 I64 I64 I64] -> [I64 I64];
    0xfc_015 I64MulWideS "i64.mul_wide_s" [I64 I64] -> [I64 I64];
    0xfc_016 I64MulWideU "i64.mul_wide_u" [I64 I64] -> [I64 I64];
}

instructions! {
    /// The instructions that load a value from memory, except those that load one vector lane.
    LoadOp,
    /// Returns how many bytes the instruction reads from memory.
    bytes;
    0x28 I32Load "i32.load" [I32] -> [I32] 4;
    0x29 I64Load "i64.load" [I32] -> [I64] 8;
    0x2a F32Load "f32.load" [I32] -> [F32] 4;
    0x2b F64Load "f64.load" [I32] -> [F64] 8;
    0x2c I32Load8S "i32.load8_s" [I32] -> [I32] 1;
    0x2d I32Load8U "i32.load8_u" [I32] -> [I32] 1;
    0x2e I32Load16S "i32.load16_s" [I32] -> [I32] 2;
    0x2f I32Load16U "i32.load16_u" [I32] -> [I32] 2;
    0x30 I64Load8S "i64.load8_s" [I32] -> [I64] 1;
    0x31 I64Load8U "i64.load8_u" [I32] -> [I64] 1;
    0x32 I64Load16S "i64.load16_s" [I32] -> [I64] 2;
    0x33 I64Load16U "i64.load16_u" [I32] -> [I64] 2;
    0x34 I64Load32S "i64.load32_s" [I32] -> [I64] 4;
    0x35 I64Load32U "i64.load32_u" [I32] -> [I64] 4;
    0xfd_000 V128Load "v128.load" [I32] -> [V128] 16;
    0xfd_001 V128Load8x8S "v128.load8x8_s" [I32] -> [V128] 8;
    0xfd_002 V128Load8x8U "v128.load8x8_u" [I32] -> [V128] 8;
    0xfd_003 V128Load16x4S "v128.load16x4_s" [I32] -> [V128] 8;
    0xfd_004 V128Load16x4U "v128.load16x4_u" [I32] -> [V128] 8;
    0xfd_005 V128Load32x2S "v128.load32x2_s" [I32] -> [V128] 8;
    0xfd_006 V128Load32x2U "v128.load32x2_u" [I32] -> [V128] 8;
    0xfd_007 V128Load8Splat "v128.load8_splat" [I32] -> [V128] 1;
    0xfd_008 V128Load16Splat "v128.load16_splat" [I32] -> [V128] 2;
    0xfd_009 V128Load32Splat "v128.load32_splat" [I32] -> [V128] 4;
    0xfd_00a V128Load64Splat "v128.load64_splat" [I32] -> [V128] 8;
    0xfd_05c V128Load32Zero "v128.load32_zero" [I32] -> [V128] 4;
    0xfd_05d V128Load64Zero "v128.load64_zero" [I32] -> [V128] 8;
}

instructions! {
    /// The instructions that store a value to memory, except those that store one vector lane.
    StoreOp,
    /// Returns how many bytes the instruction writes to memory.
    bytes;
    0x36 I32Store "i32.store" [I32 I32] -> [] 4;
    0x37 I64Store "i64.store" [I32 I64] -> [] 8;
    0x38 F32Store "f32.store" [I32 F32] -> [] 4;
    0x39 F64Store "f64.store" [I32 F64] -> [] 8;
    0x3a I32Store8 "i32.store8" [I32 I32] -> [] 1;
    0x3b I32Store16 "i32.store16" [I32 I32] -> [] 2;
    0x3c I64Store8 "i64.store8" [I32 I64] -> [] 1;
    0x3d I64Store16 "i64.store16" [I32 I64] -> [] 2;
    0x3e I64Store32 "i64.store32" [I32 I64] -> [] 4;
    0xfd_00b V128Store "v128.store" [I32 V128] -> [] 16;
}

instructions! {
    /// The vector instructions without immediates.
    VectorOp;
    0xfd_00e I8x16Swizzle "i8x16.swizzle" [V128 V128] -> [V128];
    0xfd_00f I8x16Splat "i8x16.splat" [I32] -> [V128];
    0xfd_010 I16x8Splat "i16x8.splat" [I32] -> [V128];
    0xfd_011 I32x4Splat "i32x4.splat" [I32] -> [V128];
    0xfd_012 I64x2Splat "i64x2.splat" [I64] -> [V128];
    0xfd_013 F32x4Splat "f32x4.splat" [F32] -> [V128];
    0xfd_014 F64x2Splat "f64x2.splat" [F64] -> [V128];
    0xfd_023 I8x16Eq "i8x16.eq" [V128 V128] -> [V128];
    0xfd_024 I8x16Ne "i8x16.ne" [V128 V128] -> [V128];
    0xfd_025 I8x16LtS "i8x16.lt_s" [V128 V128] -> [V128];
    0xfd_026 I8x16LtU "i8x16.lt_u" [V128 V128] -> [V128];
    0xfd_027 I8x16GtS "i8x16.gt_s" [V128 V128] -> [V128];
    0xfd_028 I8x16GtU "i8x16.gt_u" [V128 V128] -> [V128];
    0xfd_029 I8x16LeS "i8x16.le_s" [V128 V128] -> [V128];
    0xfd_02a I8x16LeU "i8x16.le_u" [V128 V128] -> [V128];
    0xfd_02b I8x16GeS "i8x16.ge_s" [V128 V128] -> [V128];
    0xfd_02c I8x16GeU "i8x16.ge_u" [V128 V128] -> [V128];
    0xfd_02d I16x8Eq "i16x8.eq" [V128 V128] -> [V128];
    0xfd_02e I16x8Ne "i16x8.ne" [V128 V128] -> [V128];
    0xfd_02f I16x8LtS "i16x8.lt_s" [V128 V128] -> [V128];
    0xfd_030 I16x8LtU "i16x8.lt_u" [V128 V128] -> [V128];
    0xfd_031 I16x8GtS "i16x8.gt_s" [V128 V128] -> [V128];
    0xfd_032 I16x8GtU "i16x8.gt_u" [V128 V128] -> [V128];
    0xfd_033 I16x8LeS "i16x8.le_s" [V128 V128] -> [V128];
    0xfd_034 I16x8LeU "i16x8.le_u" [V128 V128] -> [V128];
    0xfd_035 I16x8GeS "i16x8.ge_s" [V128 V128] -> [V128];
    0xfd_036 I16x8GeU "i16x8.ge_u" [V128 V128] -> [V128];
    0xfd_037 I32x4Eq "i32x4.eq" [V128 V128] -> [V128];
    0xfd_038 I32x4Ne "i32x4.ne" [V128 V128] -> [V128];
    0xfd_039 I32x4LtS "i32x4.lt_s" [V128 V128] -> [V128];
    0xfd_03a I32x4LtU "i32x4.lt_u" [V128 V128] -> [V128];
    0xfd_03b I32x4GtS "i32x4.gt_s" [V128 V128] -> [V128];
    0xfd_03c I32x4GtU "i32x4.gt_u" [V128 V128] -> [V128];
    0xfd_03d I32x4LeS "i32x4.le_s" [V128 V128] -> [V128];
    0xfd_03e I32x4LeU "i32x4.le_u" [V128 V128] -> [V128];
    0xfd_03f I32x4GeS "i32x4.ge_s" [V128 V128] -> [V128];
    0xfd_040 I32x4GeU "i32x4.ge_u" [V128 V128] -> [V128];
    0xfd_041 F32x4Eq "f32x4.eq" [V128 V128] -> [V128];
    0xfd_042 F32x4Ne "f32x4.ne" [V128 V128] -> [V128];
    0xfd_043 F32x4Lt "f32x4.lt" [V128 V128] -> [V128];
    0xfd_044 F32x4Gt "f32x4.gt" [V128 V128] -> [V128];
    0xfd_045 F32x4Le "f32x4.le" [V128 V128] -> [V128];
    0xfd_046 F32x4Ge "f32x4.ge" [V128 V128] -> [V128];
    0xfd_047 F64x2Eq "f64x2.eq" [V128 V128] -> [V128];
    0xfd_048 F64x2Ne "f64x2.ne" [V128 V128] -> [V128];
    0xfd_049 F64x2Lt "f64x2.lt" [V128 V128] -> [V128];
    0xfd_04a F64x2Gt "f64x2.gt" [V128 V128] -> [V128];
    0xfd_04b F64x2Le "f64x2.le" [V128 V128] -> [V128];
    0xfd_04c F64x2Ge "f64x2.ge" [V128 V128] -> [V128];
    0xfd_04d V128Not "v128.not" [V128] -> [V128];
    0xfd_04e V128And "v128.and" [V128 V128] -> [V128];
    0xfd_04f V128Andnot "v128.andnot" [V128 V128] -> [V128];
    0xfd_050 V128Or "v128.or" [V128 V128] -> [V128];
    0xfd_051 V128Xor "v128.xor" [V128 V128] -> [V128];
    0xfd_052 V128Bitselect "v128.bitselect" [V128 V128 V128] -> [V128];
    0xfd_053 V128AnyTrue "v128.any_true" [V128] -> [I32];
    0xfd_05e F32x4DemoteF64x2Zero "f32x4.demote_f64x2_zero" [V128] -> [V128];
    0xfd_05f F64x2PromoteLowF32x4 "f64x2.promote_low_f32x4" [V128] -> [V128];
    0xfd_060 I8x16Abs "i8x16.abs" [V128] -> [V128];
    0xfd_061 I8x16Neg "i8x16.neg" [V128] -> [V128];
    0xfd_062 I8x16Popcnt "i8x16.popcnt" [V128] -> [V128];
    0xfd_063 I8x16AllTrue "i8x16.all_true" [V128] -> [I32];
    0xfd_064 I8x16Bitmask "i8x16.bitmask" [V128] -> [I32];
    0xfd_065 I8x16NarrowI16x8S "i8x16.narrow_i16x8_s" [V128 V128] -> [V128];
    0xfd_066 I8x16NarrowI16x8U "i8x16.narrow_i16x8_u" [V128 V128] -> [V128];
    0xfd_067 F32x4Ceil "f32x4.ceil" [V128] -> [V128];
    0xfd_068 F32x4Floor "f32x4.floor" [V128] -> [V128];
    0xfd_069 F32x4Trunc "f32x4.trunc" [V128] -> [V128];
    0xfd_06a F32x4Nearest "f32x4.nearest" [V128] -> [V128];
    0xfd_06b I8x16Shl "i8x16.shl" [V128 I32] -> [V128];
    0xfd_06c I8x16ShrS "i8x16.shr_s" [V128 I32] -> [V128];
    0xfd_06d I8x16ShrU "i8x16.shr_u" [V128 I32] -> [V128];
    0xfd_06e I8x16Add "i8x16.add" [V128 V128] -> [V128];
    0xfd_06f I8x16AddSatS "i8x16.add_sat_s" [V128 V128] -> [V128];
    0xfd_070 I8x16AddSatU "i8x16.add_sat_u" [V128 V128] -> [V128];
    0xfd_071 I8x16Sub "i8x16.sub" [V128 V128] -> [V128];
    0xfd_072 I8x16SubSatS "i8x16.sub_sat_s" [V128 V128] -> [V128];
    0xfd_073 I8x16SubSatU "i8x16.sub_sat_u" [V128 V128] -> [V128];
    0xfd_074 F64x2Ceil "f64x2.ceil" [V128] -> [V128];
    0xfd_075 F64x2Floor "f64x2.floor" [V128] -> [V128];
    0xfd_076 I8x16MinS "i8x16.min_s" [V128 V128] -> [V128];
    0xfd_077 I8x16MinU "i8x16.min_u" [V128 V128] -> [V128];
    0xfd_078 I8x16MaxS "i8x16.max_s" [V128 V128] -> [V128];
    0xfd_079 I8x16MaxU "i8x16.max_u" [V128 V128] -> [V128];
    0xfd_07a F64x2Trunc "f64x2.trunc" [V128] -> [V128];
    0xfd_07b I8x16AvgrU "i8x16.avgr_u" [V128 V128] -> [V128];
    0xfd_07c I16x8ExtaddPairwiseI8x16S "i16x8.extadd_pairwise_i8x16_s" [V128] -> [V128];
    0xfd_07d I16x8ExtaddPairwiseI8x16U "i16x8.extadd_pairwise_i8x16_u" [V128] -> [V128];
    0xfd_07e I32x4ExtaddPairwiseI16x8S "i32x4.extadd_pairwise_i16x8_s" [V128] -> [V128];
    0xfd_07f I32x4ExtaddPairwiseI16x8U "i32x4.extadd_pairwise_i16x8_u" [V128] -> [V128];
    0xfd_080 I16x8Abs "i16x8.abs" [V128] -> [V128];
    0xfd_081 I16x8Neg "i16x8.neg" [V128] -> [V128];
    0xfd_082 I16x8Q15mulrSatS "i16x8.q15mulr_sat_s" [V128 V128] -> [V128];
    0xfd_083 I16x8AllTrue "i16x8.all_true" [V128] -> [I32];
    0xfd_084 I16x8Bitmask "i16x8.bitmask" [V128] -> [I32];
    0xfd_085 I16x8NarrowI32x4S "i16x8.narrow_i32x4_s" [V128 V128] -> [V128];
    0xfd_086 I16x8NarrowI32x4U "i16x8.narrow_i32x4_u" [V128 V128] -> [V128];
    0xfd_087 I16x8ExtendLowI8x16S "i16x8.extend_low_i8x16_s" [V128] -> [V128];
    0xfd_088 I16x8ExtendHighI8x16S "i16x8.extend_high_i8x16_s" [V128] -> [V128];
    0xfd_089 I16x8ExtendLowI8x16U "i16x8.extend_low_i8x16_u" [V128] -> [V128];
    0xfd_08a I16x8ExtendHighI8x16U "i16x8.extend_high_i8x16_u" [V128] -> [V128];
    0xfd_08b I16x8Shl "i16x8.shl" [V128 I32] -> [V128];
    0xfd_08c I16x8ShrS "i16x8.shr_s" [V128 I32] -> [V128];
    0xfd_08d I16x8ShrU "i16x8.shr_u" [V128 I32] -> [V128];
    0xfd_08e I16x8Add "i16x8.add" [V128 V128] -> [V128];
    0xfd_08f I16x8AddSatS "i16x8.add_sat_s" [V128 V128] -> [V128];
    0xfd_090 I16x8AddSatU "i16x8.add_sat_u" [V128 V128] -> [V128];
    0xfd_091 I16x8Sub "i16x8.sub" [V128 V128] -> [V128];
    0xfd_092 I16x8SubSatS "i16x8.sub_sat_s" [V128 V128] -> [V128];
    0xfd_093 I16x8SubSatU "i16x8.sub_sat_u" [V128 V128] -> [V128];
    0xfd_094 F64x2Nearest "f64x2.nearest" [V128] -> [V128];
    0xfd_095 I16x8Mul "i16x8.mul" [V128 V128] -> [V128];
    0xfd_096 I16x8MinS "i16x8.min_s" [V128 V128] -> [V128];
    0xfd_097 I16x8MinU "i16x8.min_u" [V128 V128] -> [V128];
    0xfd_098 I16x8MaxS "i16x8.max_s" [V128 V128] -> [V128];
    0xfd_099 I16x8MaxU "i16x8.max_u" [V128 V128] -> [V128];
    0xfd_09b I16x8AvgrU "i16x8.avgr_u" [V128 V128] -> [V128];
    0xfd_09c I16x8ExtmulLowI8x16S "i16x8.extmul_low_i8x16_s" [V128 V128] -> [V128];
    0xfd_09d I16x8ExtmulHighI8x16S "i16x8.extmul_high_i8x16_s" [V128 V128] -> [V128];
    0xfd_09e I16x8ExtmulLowI8x16U "i16x8.extmul_low_i8x16_u" [V128 V128] -> [V128];
    0xfd_09f I16x8ExtmulHighI8x16U "i16x8.extmul_high_i8x16_u" [V128 V128] -> [V128];
    0xfd_0a0 I32x4Abs "i32x4.abs" [V128] -> [V128];
    0xfd_0a1 I32x4Neg "i32x4.neg" [V128] -> [V128];
    0xfd_0a3 I32x4AllTrue "i32x4.all_true" [V128] -> [I32];
    0xfd_0a4 I32x4Bitmask "i32x4.bitmask" [V128] -> [I32];
    0xfd_0a7 I32x4ExtendLowI16x8S "i32x4.extend_low_i16x8_s" [V128] -> [V128];
    0xfd_0a8 I32x4ExtendHighI16x8S "i32x4.extend_high_i16x8_s" [V128] -> [V128];
    0xfd_0a9 I32x4ExtendLowI16x8U "i32x4.extend_low_i16x8_u" [V128] -> [V128];
    0xfd_0aa I32x4ExtendHighI16x8U "i32x4.extend_high_i16x8_u" [V128] -> [V128];
    0xfd_0ab I32x4Shl "i32x4.shl" [V128 I32] -> [V128];
    0xfd_0ac I32x4ShrS "i32x4.shr_s" [V128 I32] -> [V128];
    0xfd_0ad I32x4ShrU "i32x4.shr_u" [V128 I32] -> [V128];
    0xfd_0ae I32x4Add "i32x4.add" [V128 V128] -> [V128];
    0xfd_0b1 I32x4Sub "i32x4.sub" [V128 V128] -> [V128];
    0xfd_0b5 I32x4Mul "i32x4.mul" [V128 V128] -> [V128];
    0xfd_0b6 I32x4MinS "i32x4.min_s" [V128 V128] -> [V128];
    0xfd_0b7 I32x4MinU "i32x4.min_u" [V128 V128] -> [V128];
    0xfd_0b8 I32x4MaxS "i32x4.max_s" [V128 V128] -> [V128];
    0xfd_0b9 I32x4MaxU "i32x4.max_u" [V128 V128] -> [V128];
    0xfd_0ba I32x4DotI16x8S "i32x4.dot_i16x8_s" [V128 V128] -> [V128];
    0xfd_0bc I32x4ExtmulLowI16x8S "i32x4.extmul_low_i16x8_s" [V128 V128] -> [V128];
    0xfd_0bd I32x4ExtmulHighI16x8S "i32x4.extmul_high_i16x8_s" [V128 V128] -> [V128];
    0xfd_0be I32x4ExtmulLowI16x8U "i32x4.extmul_low_i16x8_u" [V128 V128] -> [V128];
    0xfd_0bf I32x4ExtmulHighI16x8U "i32x4.extmul_high_i16x8_u" [V128 V128] -> [V128];
    0xfd_0c0 I64x2Abs "i64x2.abs" [V128] -> [V128];
    0xfd_0c1 I64x2Neg "i64x2.neg" [V128] -> [V128];
    0xfd_0c3 I64x2AllTrue "i64x2.all_true" [V128] -> [I32];
    0xfd_0c4 I64x2Bitmask "i64x2.bitmask" [V128] -> [I32];
    0xfd_0c7 I64x2ExtendLowI32x4S "i64x2.extend_low_i32x4_s" [V128] -> [V128];
    0xfd_0c8 I64x2ExtendHighI32x4S "i64x2.extend_high_i32x4_s" [V128] -> [V128];
    0xfd_0c9 I64x2ExtendLowI32x4U "i64x2.extend_low_i32x4_u" [V128] -> [V128];
    0xfd_0ca I64x2ExtendHighI32x4U "i64x2.extend_high_i32x4_u" [V128] -> [V128];
    0xfd_0cb I64x2Shl "i64x2.shl" [V128 I32] -> [V128];
    0xfd_0cc I64x2ShrS "i64x2.shr_s" [V128 I32] -> [V128];
    0xfd_0cd I64x2ShrU "i64x2.shr_u" [V128 I32] -> [V128];
    0xfd_0ce I64x2Add "i64x2.add" [V128 V128] -> [V128];
    0xfd_0d1 I64x2Sub "i64x2.sub" [V128 V128] -> [V128];
    0xfd_0d5 I64x2Mul "i64x2.mul" [V128 V128] -> [V128];
    0xfd_0d6 I64x2Eq "i64x2.eq" [V128 V128] -> [V128];
    0xfd_0d7 I64x2Ne "i64x2.ne" [V128 V128] -> [V128];
    0xfd_0d8 I64x2LtS "i64x2.lt_s" [V128 V128] -> [V128];
    0xfd_0d9 I64x2GtS "i64x2.gt_s" [V128 V128] -> [V128];
    0xfd_0da I64x2LeS "i64x2.le_s" [V128 V128] -> [V128];
    0xfd_0db I64x2GeS "i64x2.ge_s" [V128 V128] -> [V128];
    0xfd_0dc I64x2ExtmulLowI32x4S "i64x2.extmul_low_i32x4_s" [V128 V128] -> [V128];
    0xfd_0dd I64x2ExtmulHighI32x4S "i64x2.extmul_high_i32x4_s" [V128 V128] -> [V128];
    0xfd_0de I64x2ExtmulLowI32x4U "i64x2.extmul_low_i32x4_u" [V128 V128] -> [V128];
    0xfd_0df I64x2ExtmulHighI32x4U "i64x2.extmul_high_i32x4_u" [V128 V128] -> [V128];
    0xfd_0e0 F32x4Abs "f32x4.abs" [V128] -> [V128];
    0xfd_0e1 F32x4Neg "f32x4.neg" [V128] -> [V128];
    0xfd_0e3 F32x4Sqrt "f32x4.sqrt" [V128] -> [V128];
    0xfd_0e4 F32x4Add "f32x4.add" [V128 V128] -> [V128];
    0xfd_0e5 F32x4Sub "f32x4.sub" [V128 V128] -> [V128];
    0xfd_0e6 F32x4Mul "f32x4.mul" [V128 V128] -> [V128];
    0xfd_0e7 F32x4Div "f32x4.div" [V128 V128] -> [V128];
    0xfd_0e8 F32x4Min "f32x4.min" [V128 V128] -> [V128];
    0xfd_0e9 F32x4Max "f32x4.max" [V128 V128] -> [V128];
    0xfd_0ea F32x4Pmin "f32x4.pmin" [V128 V128] -> [V128];
    0xfd_0eb F32x4Pmax "f32x4.pmax" [V128 V128] -> [V128];
    0xfd_0ec F64x2Abs "f64x2.abs" [V128] -> [V128];
    0xfd_0ed F64x2Neg "f64x2.neg" [V128] -> [V128];
    0xfd_0ef F64x2Sqrt "f64x2.sqrt" [V128] -> [V128];
    0xfd_0f0 F64x2Add "f64x2.add" [V128 V128] -> [V128];
    0xfd_0f1 F64x2Sub "f64x2.sub" [V128 V128] -> [V128];
    0xfd_0f2 F64x2Mul "f64x2.mul" [V128 V128] -> [V128];
    0xfd_0f3 F64x2Div "f64x2.div" [V128 V128] -> [V128];
    0xfd_0f4 F64x2Min "f64x2.min" [V128 V128] -> [V128];
    0xfd_0f5 F64x2Max "f64x2.max" [V128 V128] -> [V128];
    0xfd_0f6 F64x2Pmin "f64x2.pmin" [V128 V128] -> [V128];
    0xfd_0f7 F64x2Pmax "f64x2.pmax" [V128 V128] -> [V128];
    0xfd_0f8 I32x4TruncSatF32x4S "i32x4.trunc_sat_f32x4_s" [V128] -> [V128];
    0xfd_0f9 I32x4TruncSatF32x4U "i32x4.trunc_sat_f32x4_u" [V128] -> [V128];
    0xfd_0fa F32x4ConvertI32x4S "f32x4.convert_i32x4_s" [V128] -> [V128];
    0xfd_0fb F32x4ConvertI32x4U "f32x4.convert_i32x4_u" [V128] -> [V128];
    0xfd_0fc I32x4TruncSatF64x2SZero "i32x4.trunc_sat_f64x2_s_zero" [V128] -> [V128];
    0xfd_0fd I32x4TruncSatF64x2UZero "i32x4.trunc_sat_f64x2_u_zero" [V128] -> [V128];
    0xfd_0fe F64x2ConvertLowI32x4S "f64x2.convert_low_i32x4_s" [V128] -> [V128];
    0xfd_0ff F64x2ConvertLowI32x4U "f64x2.convert_low_i32x4_u" [V128] -> [V128];
    0xfd_100 I8x16RelaxedSwizzle "i8x16.relaxed_swizzle" [V128 V128] -> [V128];
    0xfd_101 I32x4RelaxedTruncF32x4S "i32x4.relaxed_trunc_f32x4_s" [V128] -> [V128];
    0xfd_102 I32x4RelaxedTruncF32x4U "i32x4.relaxed_trunc_f32x4_u" [V128] -> [V128];
    0xfd_103 I32x4RelaxedTruncF64x2SZero "i32x4.relaxed_trunc_f64x2_s_zero" [V128] -> [V128];
    0xfd_104 I32x4RelaxedTruncF64x2UZero "i32x4.relaxed_trunc_f64x2_u_zero" [V128] -> [V128];
    0xfd_105 F32x4RelaxedMadd "f32x4.relaxed_madd" [V128 V128 V128] -> [V128];
    0xfd_106 F32x4RelaxedNmadd "f32x4.relaxed_nmadd" [V128 V128 V128] -> [V128];
    0xfd_107 F64x2RelaxedMadd "f64x2.relaxed_madd" [V128 V128 V128] -> [V128];
    0xfd_108 F64x2RelaxedNmadd "f64x2.relaxed_nmadd" [V128 V128 V128] -> [V128];
    0xfd_109 I8x16RelaxedLaneselect "i8x16.relaxed_laneselect" [V128 V128 V128] -> [V128];
    0xfd_10a I16x8RelaxedLaneselect "i16x8.relaxed_laneselect" [V128 V128 V128] -> [V128];
    0xfd_10b I32x4RelaxedLaneselect "i32x4.relaxed_laneselect" [V128 V128 V128] -> [V128];
    0xfd_10c I64x2RelaxedLaneselect "i64x2.relaxed_laneselect" [V128 V128 V128] -> [V128];
    0xfd_10d F32x4RelaxedMin "f32x4.relaxed_min" [V128 V128] -> [V128];
    0xfd_10e F32x4RelaxedMax "f32x4.relaxed_max" [V128 V128] -> [V128];
    0xfd_10f F64x2RelaxedMin "f64x2.relaxed_min" [V128 V128] -> [V128];
    0xfd_110 F64x2RelaxedMax "f64x2.relaxed_max" [V128 V128] -> [V128];
    0xfd_111 I16x8RelaxedQ15mulrS "i16x8.relaxed_q15mulr_s" [V128 V128] -> [V128];
    0xfd_112 I16x8RelaxedDotI8x16I7x16S "i16x8.relaxed_dot_i8x16_i7x16_s" [V128 V128] -> [V128];
    0xfd_113 I32x4RelaxedDotI8x16I7x16AddS "i32x4.relaxed_dot_i8x16_i7x16_add_s"
        [V128 V128 V128] -> [V128];
}

instructions! {
    /// The instructions that read one lane (one element) of a vector.
    ExtractLaneOp,
    /// Returns the number of lanes into which the instruction divides the vector.
    lanes;
    0xfd_015 I8x16ExtractLaneS "i8x16.extract_lane_s" [V128] -> [I32] 16;
    0xfd_016 I8x16ExtractLaneU "i8x16.extract_lane_u" [V128] -> [I32] 16;
    0xfd_018 I16x8ExtractLaneS "i16x8.extract_lane_s" [V128] -> [I32] 8;
    0xfd_019 I16x8ExtractLaneU "i16x8.extract_lane_u" [V128] -> [I32] 8;
    0xfd_01b I32x4ExtractLane "i32x4.extract_lane" [V128] -> [I32] 4;
    0xfd_01d I64x2ExtractLane "i64x2.extract_lane" [V128] -> [I64] 2;
    0xfd_01f F32x4ExtractLane "f32x4.extract_lane" [V128] -> [F32] 4;
    0xfd_021 F64x2ExtractLane "f64x2.extract_lane" [V128] -> [F64] 2;
}

instructions! {
    /// The instructions that replace one lane (one element) of a vector.
    ReplaceLaneOp,
    /// Returns the number of lanes into which the instruction divides the vector.
    lanes;
    0xfd_017 I8x16ReplaceLane "i8x16.replace_lane" [V128 I32] -> [V128] 16;
    0xfd_01a I16x8ReplaceLane "i16x8.replace_lane" [V128 I32] -> [V128] 8;
    0xfd_01c I32x4ReplaceLane "i32x4.replace_lane" [V128 I32] -> [V128] 4;
    0xfd_01e I64x2ReplaceLane "i64x2.replace_lane" [V128 I64] -> [V128] 2;
    0xfd_020 F32x4ReplaceLane "f32x4.replace_lane" [V128 F32] -> [V128] 4;
    0xfd_022 F64x2ReplaceLane "f64x2.replace_lane" [V128 F64] -> [V128] 2;
}
