//! The types of WIT as data, and the macro [`wit_types!`], which declares them in Rust.
//!
//! Each Rust type in a table has a [`Shape`]. The trace walks a value together with its shape, so
//! one function can describe the values of all types.

use interp::component::Lower;

/// A type of WIT. This is not part of the supported API.
#[derive(Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "each variant has the name of its type in WIT")]
pub enum Shape {
    /// Stands for a missing payload, as in `result<_, error-code>`.
    Unit,
    /// A number, a bool or a string, by its name in WIT.
    Primitive(&'static str),
    Own(&'static str),
    Borrow(&'static str),
    List(&'static Shape),
    Option(&'static Shape),
    Result(&'static Shape, &'static Shape),
    Tuple(&'static [Shape]),
    Record(&'static [(&'static str, Shape)]),
    Variant(&'static [(&'static str, Shape)]),
    Enum(&'static [&'static str]),
    Flags(&'static [&'static str]),
}

/// A Rust type that can appear in a table.
pub(in crate::preview2) trait Wit: Lower {
    const SHAPE: Shape;
}

/// Implements [`Wit`] from rows of the form `[type parameters] type => shape;`.
macro_rules! shapes {
    ($([$($T:ident)*] $ty:ty => $shape:expr;)*) => {$(
        impl<$($T: Wit),*> Wit for $ty {
            const SHAPE: Shape = $shape;
        }
    )*};
}

shapes! {
    [] () => Shape::Unit;
    [] bool => Shape::Primitive("bool");
    [] u8 => Shape::Primitive("u8");
    [] u16 => Shape::Primitive("u16");
    [] u32 => Shape::Primitive("u32");
    [] u64 => Shape::Primitive("u64");
    [] i32 => Shape::Primitive("s32");
    [] String => Shape::Primitive("string");
    [T] Vec<T> => Shape::List(&T::SHAPE);
    [T] Option<T> => Shape::Option(&T::SHAPE);
    [T E] Result<T, E> => Shape::Result(&T::SHAPE, &E::SHAPE);
    [A B] (A, B) => Shape::Tuple(&[A::SHAPE, B::SHAPE]);
    [A B C] (A, B, C) => Shape::Tuple(&[A::SHAPE, B::SHAPE, C::SHAPE]);
    [A B C D] (A, B, C, D) => Shape::Tuple(&[A::SHAPE, B::SHAPE, C::SHAPE, D::SHAPE]);
    [A] (A, A, A, A, A, A, A, A) => Shape::Tuple(&[const { A::SHAPE }; 8]);
}

/// Declares Rust types for types of WIT. Each member has its label, and they are in WIT's order.
///
/// ```text
/// wit_types! {
///     record Datetime { "seconds" seconds: u64, "nanoseconds" nanoseconds: u32 }
///     variant NewTimestamp { "no-change" NoChange, "timestamp" Timestamp(Datetime) }
///     enum Advice { "normal" Normal, "will-need" WillNeed }
///     flags OpenFlags { "create" CREATE, "directory" DIRECTORY }
/// }
/// ```
///
/// Enums and flags are `Copy`. A record or a variant derives what its attributes say.
macro_rules! wit_types {
    ($($(#[$attribute:meta])* $kind:ident $name:ident { $($members:tt)* })*) => {$(
        $crate::preview2::table::wit_types!(@$kind $(#[$attribute])* $name { $($members)* });
    )*};
    (@record $(#[$attribute:meta])* $name:ident {
        $($label:literal $field:ident: $ty:ty),+ $(,)?
    }) => {
        $(#[$attribute])*
        pub(crate) struct $name { $(pub(crate) $field: $ty),+ }
        interp::impl_component_type!(record $name { $($label => $field: $ty),+ });
        $crate::preview2::table::wit_types!(@shape $name Record [$(($label, <$ty>::SHAPE)),+]);
    };
    (@variant $(#[$attribute:meta])* $name:ident {
        $($label:literal $case:ident $(($ty:ty))?),+ $(,)?
    }) => {
        $(#[$attribute])*
        pub(crate) enum $name { $($case $(($ty))?),+ }
        interp::impl_component_type!(variant $name { $($label => $case $(($ty))?),+ });
        // In parentheses, a type is itself, and no type is `()`.
        $crate::preview2::table::wit_types!(@shape $name Variant [$(($label, <($($ty)?)>::SHAPE)),+]);
    };
    (@enum $(#[$attribute:meta])* $name:ident { $($label:literal $case:ident),+ $(,)? }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $name { $($case),+ }
        interp::impl_component_type!(enum $name { $($label => $case),+ });
        $crate::preview2::table::wit_types!(@shape $name Enum [$($label),+]);
    };
    (@flags $(#[$attribute:meta])* $name:ident { $($label:literal $flag:ident),+ $(,)? }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub(crate) struct $name(u32);
        const _: () = {
            /// This enum numbers the flags.
            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Bit { $($flag),+ }
            bitflags::bitflags! {
                impl $name: u32 { $(const $flag = 1 << Bit::$flag as u32;)+ }
            }
        };
        interp::impl_component_type!(flags $name { $($label),+ });
        $crate::preview2::table::wit_types!(@shape $name Flags [$($label),+]);
    };
    (@shape $name:ident $kind:ident $members:expr) => {
        #[allow(unused_parens)]
        const _: () = {
            use $crate::preview2::table::shape::{Shape, Wit};
            impl Wit for $name {
                const SHAPE: Shape = Shape::$kind(&$members);
            }
        };
    };
}
pub(in crate::preview2) use wit_types;
