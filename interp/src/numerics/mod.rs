//! What each numeric instruction computes.
//!
//! Every operation is a type, such as `scalar::I32Add`, so that generic code can be compiled for
//! it. A [`Visitor`] gets from an operator known at run time to that type: the one in `execute`
//! applies the operation to the stack.
//!
//! Spec: Execution > Numerics.

pub(crate) mod access;
mod float;
mod int;
mod lanes;
pub(crate) mod nan;
pub(crate) mod scalar;
pub(crate) mod vector;
pub(crate) mod wide;

use crate::values::{Operand, Trap};

pub(crate) trait Unary: 'static {
    type In: Operand;
    type Out: Operand;
    fn apply(operand: Self::In) -> Result<Self::Out, Trap>;
}

pub(crate) trait Binary: 'static {
    type Lhs: Operand;
    type Rhs: Operand;
    type Out: Operand;
    fn apply(lhs: Self::Lhs, rhs: Self::Rhs) -> Result<Self::Out, Trap>;
}

pub(crate) trait Ternary: 'static {
    type First: Operand;
    type Second: Operand;
    type Third: Operand;
    type Out: Operand;
    fn apply(a: Self::First, b: Self::Second, c: Self::Third) -> Result<Self::Out, Trap>;
}

/// Something to do with an operation, whichever it is.
pub(crate) trait Visitor {
    type Output;
    fn unary<Op: Unary>(self) -> Self::Output;
    fn binary<Op: Binary>(self) -> Self::Output;
    fn ternary<Op: Ternary>(self) -> Self::Output;
}

/// Defines a type for each operation, and a function that shows a [`Visitor`] the type for an
/// operator. Parameters and results may have any [`View`] as their type, and `?` traps.
macro_rules! operations {
    (fn $visit:ident($operator:ident); $($name:ident $params:tt -> $out:ty $body:block)*) => {
        $(operations!(@define $name $params -> $out $body);)*

        #[inline(always)]
        pub(crate) fn $visit<V: super::Visitor>(op: $operator, visitor: V) -> V::Output {
            match op {
                $($operator::$name => operations!(@visit visitor $name $params),)*
            }
        }
    };

    (@visit $visitor:ident $name:ident ($a:ident: $A:ty)) => { $visitor.unary::<$name>() };
    (@visit $visitor:ident $name:ident ($a:ident: $A:ty, $b:ident: $B:ty)) => {
        $visitor.binary::<$name>()
    };
    (@visit $visitor:ident $name:ident $params:tt) => { $visitor.ternary::<$name>() };

    (@define $name:ident ($a:ident: $A:ty) -> $out:ty $body:block) => {
        operations!(@impl Unary $name (In $a: $A) -> $out $body);
    };
    (@define $name:ident ($a:ident: $A:ty, $b:ident: $B:ty) -> $out:ty $body:block) => {
        operations!(@impl Binary $name (Lhs $a: $A, Rhs $b: $B) -> $out $body);
    };
    (@define $name:ident ($a:ident: $A:ty, $b:ident: $B:ty, $c:ident: $C:ty) -> $out:ty $body:block) => {
        operations!(@impl Ternary $name (First $a: $A, Second $b: $B, Third $c: $C) -> $out $body);
    };

    (@impl $arity:ident $name:ident ($($role:ident $arg:ident: $ty:ty),+) -> $out:ty $body:block) => {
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
