//! What each numeric instruction computes. Spec: Execution > Numerics.
//!
//! The code in this layer is pure functions from operands to a result or a trap. It knows nothing
//! of stacks or stores, and uses only `values`. Both engines call it, so they cannot disagree about
//! a sum. The exception is vector operations, of which the fast engine has SSE versions in
//! `engine/fast/simd/sse.rs`.
//!
//! | File | Holds |
//! | --- | --- |
//! | `scalar.rs` | The table of operations on `i32`, `i64`, `f32` and `f64` |
//! | `vector.rs` | The table of SIMD operations on `v128` |
//! | `access.rs` | The tables of loads and stores |
//! | `atomic.rs` | What each atomic instruction writes |
//! | `wide.rs` | The four operations with 128-bit results |
//! | `float.rs` | `min`, `max`, rounding and truncation of floats, and how they treat NaN |
//! | `int.rs`, `lanes.rs` | Other helper functions for the rows of the tables |
//! | `nan.rs` | The option that gives NaN results the same bits on every machine |
//!
//! # One type for each operation
//!
//! Each operation is a type, so that an engine can write generic code once and have it compiled for
//! every operation. The [`operations!`] macro makes these types from the rows of a table. This
//! table has one row:
//!
//! ```text
//! operations! {
//!     fn visit(NumericOp);
//!     I32LtS(a: i32, b: i32) -> bool { a < b }
//! }
//! ```
//!
//! The types in a row are [views](crate::values::View): they say how to read an operand's bits. The
//! engines hold every `i32` as a `u32`, and the macro adds the conversions. In effect it expands
//! to:
//!
//! ```text
//! struct I32LtS;
//!
//! impl Binary for I32LtS {
//!     type Lhs = u32;
//!     type Rhs = u32;
//!     type Out = u32;
//!
//!     fn apply(a: u32, b: u32) -> Result<u32, Trap> {
//!         let (a, b) = (a as i32, b as i32);
//!         let result: bool = a < b;
//!         Ok(result as u32)
//!     }
//! }
//!
//! fn visit<V: Visitor>(op: NumericOp, visitor: V) -> V::Output {
//!     match op {
//!         NumericOp::I32LtS => visitor.binary::<I32LtS>(),
//!     }
//! }
//! ```
//!
//! `visit` leads from an operator that the parser decoded at run time to its type. The [`Visitor`]
//! decides what happens then. The one in `engine/shared` pops two operands, calls `apply` and
//! pushes the result. The fast engine's visitors pick a *handler*, the function that runs one
//! instruction, that was compiled for the operation.

pub(crate) mod access;
pub(crate) mod atomic;
mod float;
mod int;
mod lanes;
pub(crate) mod nan;
pub(crate) mod scalar;
pub(crate) mod vector;
pub(crate) mod wide;

use crate::values::{Operand, Trap};

/// An operation with one operand, such as `i32.clz`.
pub(crate) trait Unary: 'static {
    type In: Operand;
    type Out: Operand;
    fn apply(operand: Self::In) -> Result<Self::Out, Trap>;
}

/// An operation with two operands, such as `i32.add`. The right one is on top of the stack.
pub(crate) trait Binary: 'static {
    type Lhs: Operand;
    type Rhs: Operand;
    type Out: Operand;
    fn apply(lhs: Self::Lhs, rhs: Self::Rhs) -> Result<Self::Out, Trap>;
}

/// An operation with three operands, such as `v128.bitselect`.
pub(crate) trait Ternary: 'static {
    type First: Operand;
    type Second: Operand;
    type Third: Operand;
    type Out: Operand;
    fn apply(a: Self::First, b: Self::Second, c: Self::Third) -> Result<Self::Out, Trap>;
}

/// Code that is generic over the operation. A table's `visit` function calls the method for the
/// operation's number of operands, with the operation as the type argument.
pub(crate) trait Visitor {
    type Output;
    fn unary<Op: Unary>(self) -> Self::Output;
    fn binary<Op: Binary>(self) -> Self::Output;
    fn ternary<Op: Ternary>(self) -> Self::Output;
}

/// Defines a type for each row of a table, and a function that calls a [`Visitor`] with the type
/// for an operator. The top of this file shows an expansion.
///
/// Parameters and results may have any [`View`](crate::values::View) as their type. In a row's
/// body, `?` raises a trap.
macro_rules! operations {
    (fn $visit:ident($operator:ident); $($name:ident $params:tt -> $out:ty $body:block)*) => {
        $(operations!(@define $name $params -> $out $body);)*

        #[inline(always)]
        pub(crate) fn $visit<V: crate::numerics::Visitor>(op: $operator, visitor: V) -> V::Output {
            match op {
                $($operator::$name => operations!(@visit visitor $name $params),)*
            }
        }
    };

    // `@visit` counts a row's parameters to choose the visitor's method.
    (@visit $visitor:ident $name:ident ($a:ident: $A:ty)) => { $visitor.unary::<$name>() };
    (@visit $visitor:ident $name:ident ($a:ident: $A:ty, $b:ident: $B:ty)) => {
        $visitor.binary::<$name>()
    };
    (@visit $visitor:ident $name:ident $params:tt) => { $visitor.ternary::<$name>() };

    // `@define` counts them to choose the trait, and pairs each with its associated type.
    (@define $name:ident ($a:ident: $A:ty) -> $out:ty $body:block) => {
        operations!(@impl Unary $name (In $a: $A) -> $out $body);
    };
    (@define $name:ident ($a:ident: $A:ty, $b:ident: $B:ty) -> $out:ty $body:block) => {
        operations!(@impl Binary $name (Lhs $a: $A, Rhs $b: $B) -> $out $body);
    };
    (@define $name:ident ($a:ident: $A:ty, $b:ident: $B:ty, $c:ident: $C:ty)
        -> $out:ty $body:block) => {
        operations!(@impl Ternary $name (First $a: $A, Second $b: $B, Third $c: $C) -> $out $body);
    };

    // `@impl` writes the type and its `apply`.
    (@impl $arity:ident $name:ident ($($role:ident $arg:ident: $ty:ty),+)
        -> $out:ty $body:block) => {
        pub(crate) struct $name;

        impl crate::numerics::$arity for $name {
            $(type $role = <$ty as crate::values::View>::Of;)+
            type Out = <$out as crate::values::View>::Of;

            #[inline(always)]
            fn apply($($arg: Self::$role),+) -> Result<Self::Out, crate::values::Trap> {
                $(let $arg = <$ty as crate::values::View>::view($arg);)+
                let result: $out = $body;
                Ok(crate::values::View::operand(result))
            }
        }
    };
}
pub(crate) use operations;
