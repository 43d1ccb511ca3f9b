//! The table of the atomic instructions that access a memory, from the threads proposal.
//!
//! An *atomic* access happens in one step, so no other thread can see it half done. The rows have
//! the columns of the loads in `instructions.rs`, and one more for what the instruction does:
//!
//! ```text
//! 0xfe_020  I32AtomicRmw8AddU  "i32.atomic.rmw8.add_u"  [I32 I32] -> [I32]    1      Add;
//! opcode    variant            text name                operands     results  bytes  kind
//! ```
//!
//! `rmw` stands for read-modify-write. This instruction reads one byte, adds its operand to that
//! byte, writes the sum back, and returns the byte that it read, extended with zeros (`_u`).
//!
//! The first operand is always the address. The rows give it as `I32`, and the validator uses the
//! address type of the accessed memory instead.

use super::instructions::{Signature, instructions};
use super::types::ValType;

/// What an [`AtomicOp`] does at its address.
///
/// The kinds from `Add` to `Cmpxchg` read, modify and write, and return the value that they read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AtomicKind {
    /// Reads a value.
    Load,
    /// Writes the operand.
    Store,
    /// Adds the operand.
    Add,
    /// Subtracts the operand.
    Sub,
    /// Keeps the bits that are set in the operand too.
    And,
    /// Sets the bits that are set in the operand.
    Or,
    /// Flips the bits that are set in the operand.
    Xor,
    /// Exchange: writes the operand.
    Xchg,
    /// Compare and exchange: writes the last operand if the memory holds the one before it.
    Cmpxchg,
    /// Sleeps if the memory holds the expected value, until a `Notify` or a timeout.
    Wait,
    /// Wakes up to a given number of the threads that wait at the address.
    Notify,
}

/// Defines [`AtomicOp`]. `instructions!` takes every column but the last.
macro_rules! atomics {
    ($($code:literal $op:ident $name:literal $params:tt -> $results:tt
       $bytes:literal $kind:ident;)*) => {
        instructions! {
            /// The atomic instructions that access a memory.
            ///
            /// ```
            /// use interp_parser::{AtomicKind, AtomicOp, ValType::{I32, I64}};
            ///
            /// let op = AtomicOp::I64AtomicRmw16SubU;
            /// assert_eq!(op.name(), "i64.atomic.rmw16.sub_u");
            /// assert_eq!((op.kind(), op.bytes()), (AtomicKind::Sub, 2));
            /// assert_eq!(op.signature(), (&[I32, I64][..], &[I64][..]));
            /// ```
            #[non_exhaustive]
            AtomicOp,
            /// Returns how many bytes of memory the instruction accesses. Its address must be a
            /// multiple of that number.
            bytes;
            $($code $op $name $params -> $results $bytes;)*
        }

        impl AtomicOp {
            /// Every such instruction, in the order of the opcodes.
            pub const ALL: &[Self] = &[$(Self::$op),*];

            /// Returns what the instruction does at its address.
            #[inline]
            pub fn kind(self) -> AtomicKind {
                match self { $(Self::$op => AtomicKind::$kind,)* }
            }
        }
    };
}

atomics! {
    0xfe_000 MemoryAtomicNotify "memory.atomic.notify" [I32 I32] -> [I32] 4 Notify;
    0xfe_001 MemoryAtomicWait32 "memory.atomic.wait32" [I32 I32 I64] -> [I32] 4 Wait;
    0xfe_002 MemoryAtomicWait64 "memory.atomic.wait64" [I32 I64 I64] -> [I32] 8 Wait;

    0xfe_010 I32AtomicLoad "i32.atomic.load" [I32] -> [I32] 4 Load;
    0xfe_011 I64AtomicLoad "i64.atomic.load" [I32] -> [I64] 8 Load;
    0xfe_012 I32AtomicLoad8U "i32.atomic.load8_u" [I32] -> [I32] 1 Load;
    0xfe_013 I32AtomicLoad16U "i32.atomic.load16_u" [I32] -> [I32] 2 Load;
    0xfe_014 I64AtomicLoad8U "i64.atomic.load8_u" [I32] -> [I64] 1 Load;
    0xfe_015 I64AtomicLoad16U "i64.atomic.load16_u" [I32] -> [I64] 2 Load;
    0xfe_016 I64AtomicLoad32U "i64.atomic.load32_u" [I32] -> [I64] 4 Load;

    0xfe_017 I32AtomicStore "i32.atomic.store" [I32 I32] -> [] 4 Store;
    0xfe_018 I64AtomicStore "i64.atomic.store" [I32 I64] -> [] 8 Store;
    0xfe_019 I32AtomicStore8 "i32.atomic.store8" [I32 I32] -> [] 1 Store;
    0xfe_01a I32AtomicStore16 "i32.atomic.store16" [I32 I32] -> [] 2 Store;
    0xfe_01b I64AtomicStore8 "i64.atomic.store8" [I32 I64] -> [] 1 Store;
    0xfe_01c I64AtomicStore16 "i64.atomic.store16" [I32 I64] -> [] 2 Store;
    0xfe_01d I64AtomicStore32 "i64.atomic.store32" [I32 I64] -> [] 4 Store;

    0xfe_01e I32AtomicRmwAdd "i32.atomic.rmw.add" [I32 I32] -> [I32] 4 Add;
    0xfe_01f I64AtomicRmwAdd "i64.atomic.rmw.add" [I32 I64] -> [I64] 8 Add;
    0xfe_020 I32AtomicRmw8AddU "i32.atomic.rmw8.add_u" [I32 I32] -> [I32] 1 Add;
    0xfe_021 I32AtomicRmw16AddU "i32.atomic.rmw16.add_u" [I32 I32] -> [I32] 2 Add;
    0xfe_022 I64AtomicRmw8AddU "i64.atomic.rmw8.add_u" [I32 I64] -> [I64] 1 Add;
    0xfe_023 I64AtomicRmw16AddU "i64.atomic.rmw16.add_u" [I32 I64] -> [I64] 2 Add;
    0xfe_024 I64AtomicRmw32AddU "i64.atomic.rmw32.add_u" [I32 I64] -> [I64] 4 Add;

    0xfe_025 I32AtomicRmwSub "i32.atomic.rmw.sub" [I32 I32] -> [I32] 4 Sub;
    0xfe_026 I64AtomicRmwSub "i64.atomic.rmw.sub" [I32 I64] -> [I64] 8 Sub;
    0xfe_027 I32AtomicRmw8SubU "i32.atomic.rmw8.sub_u" [I32 I32] -> [I32] 1 Sub;
    0xfe_028 I32AtomicRmw16SubU "i32.atomic.rmw16.sub_u" [I32 I32] -> [I32] 2 Sub;
    0xfe_029 I64AtomicRmw8SubU "i64.atomic.rmw8.sub_u" [I32 I64] -> [I64] 1 Sub;
    0xfe_02a I64AtomicRmw16SubU "i64.atomic.rmw16.sub_u" [I32 I64] -> [I64] 2 Sub;
    0xfe_02b I64AtomicRmw32SubU "i64.atomic.rmw32.sub_u" [I32 I64] -> [I64] 4 Sub;

    0xfe_02c I32AtomicRmwAnd "i32.atomic.rmw.and" [I32 I32] -> [I32] 4 And;
    0xfe_02d I64AtomicRmwAnd "i64.atomic.rmw.and" [I32 I64] -> [I64] 8 And;
    0xfe_02e I32AtomicRmw8AndU "i32.atomic.rmw8.and_u" [I32 I32] -> [I32] 1 And;
    0xfe_02f I32AtomicRmw16AndU "i32.atomic.rmw16.and_u" [I32 I32] -> [I32] 2 And;
    0xfe_030 I64AtomicRmw8AndU "i64.atomic.rmw8.and_u" [I32 I64] -> [I64] 1 And;
    0xfe_031 I64AtomicRmw16AndU "i64.atomic.rmw16.and_u" [I32 I64] -> [I64] 2 And;
    0xfe_032 I64AtomicRmw32AndU "i64.atomic.rmw32.and_u" [I32 I64] -> [I64] 4 And;

    0xfe_033 I32AtomicRmwOr "i32.atomic.rmw.or" [I32 I32] -> [I32] 4 Or;
    0xfe_034 I64AtomicRmwOr "i64.atomic.rmw.or" [I32 I64] -> [I64] 8 Or;
    0xfe_035 I32AtomicRmw8OrU "i32.atomic.rmw8.or_u" [I32 I32] -> [I32] 1 Or;
    0xfe_036 I32AtomicRmw16OrU "i32.atomic.rmw16.or_u" [I32 I32] -> [I32] 2 Or;
    0xfe_037 I64AtomicRmw8OrU "i64.atomic.rmw8.or_u" [I32 I64] -> [I64] 1 Or;
    0xfe_038 I64AtomicRmw16OrU "i64.atomic.rmw16.or_u" [I32 I64] -> [I64] 2 Or;
    0xfe_039 I64AtomicRmw32OrU "i64.atomic.rmw32.or_u" [I32 I64] -> [I64] 4 Or;

    0xfe_03a I32AtomicRmwXor "i32.atomic.rmw.xor" [I32 I32] -> [I32] 4 Xor;
    0xfe_03b I64AtomicRmwXor "i64.atomic.rmw.xor" [I32 I64] -> [I64] 8 Xor;
    0xfe_03c I32AtomicRmw8XorU "i32.atomic.rmw8.xor_u" [I32 I32] -> [I32] 1 Xor;
    0xfe_03d I32AtomicRmw16XorU "i32.atomic.rmw16.xor_u" [I32 I32] -> [I32] 2 Xor;
    0xfe_03e I64AtomicRmw8XorU "i64.atomic.rmw8.xor_u" [I32 I64] -> [I64] 1 Xor;
    0xfe_03f I64AtomicRmw16XorU "i64.atomic.rmw16.xor_u" [I32 I64] -> [I64] 2 Xor;
    0xfe_040 I64AtomicRmw32XorU "i64.atomic.rmw32.xor_u" [I32 I64] -> [I64] 4 Xor;

    0xfe_041 I32AtomicRmwXchg "i32.atomic.rmw.xchg" [I32 I32] -> [I32] 4 Xchg;
    0xfe_042 I64AtomicRmwXchg "i64.atomic.rmw.xchg" [I32 I64] -> [I64] 8 Xchg;
    0xfe_043 I32AtomicRmw8XchgU "i32.atomic.rmw8.xchg_u" [I32 I32] -> [I32] 1 Xchg;
    0xfe_044 I32AtomicRmw16XchgU "i32.atomic.rmw16.xchg_u" [I32 I32] -> [I32] 2 Xchg;
    0xfe_045 I64AtomicRmw8XchgU "i64.atomic.rmw8.xchg_u" [I32 I64] -> [I64] 1 Xchg;
    0xfe_046 I64AtomicRmw16XchgU "i64.atomic.rmw16.xchg_u" [I32 I64] -> [I64] 2 Xchg;
    0xfe_047 I64AtomicRmw32XchgU "i64.atomic.rmw32.xchg_u" [I32 I64] -> [I64] 4 Xchg;

    0xfe_048 I32AtomicRmwCmpxchg "i32.atomic.rmw.cmpxchg" [I32 I32 I32] -> [I32] 4 Cmpxchg;
    0xfe_049 I64AtomicRmwCmpxchg "i64.atomic.rmw.cmpxchg" [I32 I64 I64] -> [I64] 8 Cmpxchg;
    0xfe_04a I32AtomicRmw8CmpxchgU "i32.atomic.rmw8.cmpxchg_u" [I32 I32 I32] -> [I32] 1 Cmpxchg;
    0xfe_04b I32AtomicRmw16CmpxchgU "i32.atomic.rmw16.cmpxchg_u" [I32 I32 I32] -> [I32] 2 Cmpxchg;
    0xfe_04c I64AtomicRmw8CmpxchgU "i64.atomic.rmw8.cmpxchg_u" [I32 I64 I64] -> [I64] 1 Cmpxchg;
    0xfe_04d I64AtomicRmw16CmpxchgU "i64.atomic.rmw16.cmpxchg_u" [I32 I64 I64] -> [I64] 2 Cmpxchg;
    0xfe_04e I64AtomicRmw32CmpxchgU "i64.atomic.rmw32.cmpxchg_u" [I32 I64 I64] -> [I64] 4 Cmpxchg;
}
