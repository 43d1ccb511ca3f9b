//! The conversions that loads and stores make between bytes in memory and operands.
//!
//! A load may read fewer bytes than its result has, and then *widens* them. A store may write fewer
//! bytes than its operand has, and so *narrows* it:
//!
//! ```text
//! i32.load8_s    byte 0xff            ->  i32 0xffff_ffff    sign-extended
//! i32.load8_u    byte 0xff            ->  i32 0x0000_00ff    zero-extended
//! i32.store8     i32 0x1234_5678      ->  byte 0x78
//! ```
//!
//! Each row of the two tables here becomes a type that implements [`Load`] or [`Store`]. An engine
//! gets from a decoded operator to that type with [`visit_load`] or [`visit_store`], and so writes
//! its code for addresses and bounds checks only once. Nothing here touches a memory.
//!
//! An [`Operand`] is the Rust type in which the engines hold a value, and a [`View`] is a way to
//! read its bits, such as `i32` for signed or `[u16; 8]` for a vector of eight lanes.

use interp_parser::{ExtractLaneOp, LoadOp, ReplaceLaneOp, StoreOp};

use super::lanes::map;
use crate::values::{LittleEndian, Operand, V128, View};

/// A load instruction. It reads a `Stored` from memory, and pushes an `Out`.
pub(crate) trait Load: 'static {
    type Stored: LittleEndian;
    type Out: Operand;
    fn widen(stored: Self::Stored) -> Self::Out;
}

/// A store instruction. It pops an `In`, and writes a `Stored` to memory.
pub(crate) trait Store: 'static {
    type In: Operand;
    type Stored: LittleEndian;
    fn narrow(operand: Self::In) -> Self::Stored;
}

/// Code that is generic over the load. [`visit_load`] calls it with the type for an operator.
pub(crate) trait LoadVisitor {
    type Output;
    fn load<Op: Load>(self) -> Self::Output;
}

/// Code that is generic over the store. [`visit_store`] calls it with the type for an operator.
pub(crate) trait StoreVisitor {
    type Output;
    fn store<Op: Store>(self) -> Self::Output;
}

/// Defines a [`Load`] for each row, and `visit_load`. A row reads `Name(x: type in memory) -> view
/// of the result { conversion }`.
macro_rules! loads {
    ($($name:ident($x:ident: $stored:ty) -> $out:ty $body:block)*) => {
        $(
            pub(crate) struct $name;

            impl Load for $name {
                type Stored = $stored;
                type Out = <$out as View>::Of;

                #[inline(always)]
                fn widen($x: $stored) -> Self::Out {
                    <$out>::operand($body)
                }
            }
        )*

        #[inline(always)]
        pub(crate) fn visit_load<V: LoadVisitor>(op: LoadOp, visitor: V) -> V::Output {
            match op {
                $(LoadOp::$name => visitor.load::<$name>(),)*
            }
        }
    };
}

/// Defines a [`Store`] for each row, and `visit_store`. A row reads `Name(view of the operand as
/// type in memory)`, and Rust's `as` drops the high bits.
macro_rules! stores {
    ($($name:ident($in:ty as $stored:ty))*) => {
        $(
            pub(crate) struct $name;

            impl Store for $name {
                type In = <$in as View>::Of;
                type Stored = $stored;

                #[inline(always)]
                fn narrow(operand: Self::In) -> $stored {
                    <$in>::view(operand) as $stored
                }
            }
        )*

        #[inline(always)]
        pub(crate) fn visit_store<V: StoreVisitor>(op: StoreOp, visitor: V) -> V::Output {
            match op {
                $(StoreOp::$name => visitor.store::<$name>(),)*
            }
        }
    };
}

loads! {
    I32Load(x: u32) -> u32 { x }
    I64Load(x: u64) -> u64 { x }
    F32Load(x: f32) -> f32 { x }
    F64Load(x: f64) -> f64 { x }
    I32Load8S(x: i8) -> i32 { x.into() }
    I32Load8U(x: u8) -> u32 { x.into() }
    I32Load16S(x: i16) -> i32 { x.into() }
    I32Load16U(x: u16) -> u32 { x.into() }
    I64Load8S(x: i8) -> i64 { x.into() }
    I64Load8U(x: u8) -> u64 { x.into() }
    I64Load16S(x: i16) -> i64 { x.into() }
    I64Load16U(x: u16) -> u64 { x.into() }
    I64Load32S(x: i32) -> i64 { x.into() }
    I64Load32U(x: u32) -> u64 { x.into() }

    // `8x8` widens eight bytes to eight lanes. `Splat` copies one number into every lane, and
    // `Zero` puts it into lane 0 and clears the others.
    V128Load(x: V128) -> V128 { x }
    V128Load8x8S(x: [i8; 8]) -> [i16; 8] { map(x, i16::from) }
    V128Load8x8U(x: [u8; 8]) -> [u16; 8] { map(x, u16::from) }
    V128Load16x4S(x: [i16; 4]) -> [i32; 4] { map(x, i32::from) }
    V128Load16x4U(x: [u16; 4]) -> [u32; 4] { map(x, u32::from) }
    V128Load32x2S(x: [i32; 2]) -> [i64; 2] { map(x, i64::from) }
    V128Load32x2U(x: [u32; 2]) -> [u64; 2] { map(x, u64::from) }
    V128Load8Splat(x: u8) -> [u8; 16] { [x; 16] }
    V128Load16Splat(x: u16) -> [u16; 8] { [x; 8] }
    V128Load32Splat(x: u32) -> [u32; 4] { [x; 4] }
    V128Load64Splat(x: u64) -> [u64; 2] { [x; 2] }
    V128Load32Zero(x: u32) -> [u32; 4] { [x, 0, 0, 0] }
    V128Load64Zero(x: u64) -> [u64; 2] { [x, 0] }
}

stores! {
    I32Store(u32 as u32)
    I64Store(u64 as u64)
    F32Store(f32 as f32)
    F64Store(f64 as f64)
    I32Store8(u32 as u8)
    I32Store16(u32 as u16)
    I64Store8(u64 as u8)
    I64Store16(u64 as u16)
    I64Store32(u64 as u32)
    V128Store(V128 as V128)
}

/// Splits a `v128.loadN_lane` instruction for a lane of `bytes` bytes into two simpler ones: a
/// scalar load, and the replacement of a lane with the loaded value.
pub(crate) fn load_lane(bytes: u8) -> (LoadOp, ReplaceLaneOp) {
    match bytes {
        1 => (LoadOp::I32Load8U, ReplaceLaneOp::I8x16ReplaceLane),
        2 => (LoadOp::I32Load16U, ReplaceLaneOp::I16x8ReplaceLane),
        4 => (LoadOp::I32Load, ReplaceLaneOp::I32x4ReplaceLane),
        _ => (LoadOp::I64Load, ReplaceLaneOp::I64x2ReplaceLane),
    }
}

/// Splits a `v128.storeN_lane` instruction for a lane of `bytes` bytes into two simpler ones: the
/// extraction of the lane, and a scalar store.
pub(crate) fn store_lane(bytes: u8) -> (ExtractLaneOp, StoreOp) {
    match bytes {
        1 => (ExtractLaneOp::I8x16ExtractLaneU, StoreOp::I32Store8),
        2 => (ExtractLaneOp::I16x8ExtractLaneU, StoreOp::I32Store16),
        4 => (ExtractLaneOp::I32x4ExtractLane, StoreOp::I32Store),
        _ => (ExtractLaneOp::I64x2ExtractLane, StoreOp::I64Store),
    }
}
