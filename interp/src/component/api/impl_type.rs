//! The macro that lets a struct or an enum stand for a `record`, a `variant`, an `enum` or `flags`,
//! and the functions that its code calls. The derive macros and `bindgen!` expand to this one.

use alloc::boxed::Box;

use interp_parser::component::names::Name;

use super::typed::CHECKED;
use crate::component::abi::Value;
use crate::component::types::Type;

/// Implements [`ComponentType`](crate::component::ComponentType), [`Lift`](crate::component::Lift)
/// and [`Lower`](crate::component::Lower) for a type that is defined already. Each member is listed
/// with its label in WIT, in the order of WIT.
///
/// ```
/// struct Point { x: i32, is_set: bool }
/// enum Shape { Dot(Point), Nothing }
/// enum Colour { Red, DarkBlue }
/// struct Style(u32);
///
/// impl Style {
///     fn bits(&self) -> u32 { self.0 }
///     fn from_bits_retain(bits: u32) -> Self { Self(bits) }
/// }
///
/// interp::impl_component_type!(record Point { "x" => x: i32, "is-set" => is_set: bool });
/// interp::impl_component_type!(variant Shape { "dot" => Dot(Point), "nothing" => Nothing });
/// interp::impl_component_type!(enum Colour { "red" => Red, "dark-blue" => DarkBlue });
/// interp::impl_component_type!(flags Style { "bold", "filled" });
/// ```
///
/// To get only some of the traits, name one first, as in `Lower for record Point { .. }`. In that
/// form, the parameters of the `impl` can follow the type, as in `Lower for record Name<'a> [<'a>]`.
#[doc(hidden)]
#[macro_export]
macro_rules! impl_component_type {
    (ComponentType for record $name:ty $([$($generics:tt)*])? { $($label:literal => $field:ident: $ty:ty),+ $(,)? }) => {
        impl $($($generics)*)? $crate::component::ComponentType for $name {
            fn matches(ty: &$crate::component::Type) -> bool {
                $crate::component::__private::is_record(
                    ty,
                    &[$(($label, <$ty as $crate::component::ComponentType>::matches)),+],
                )
            }
        }
    };
    (Lift for record $name:ty $([$($generics:tt)*])? { $($label:literal => $field:ident: $ty:ty),+ $(,)? }) => {
        impl $($($generics)*)? $crate::component::Lift for $name {
            fn lift(value: $crate::component::__private::Value) -> Self {
                let [$($field),+] = $crate::component::__private::fields_of(value);
                Self { $($field: $crate::component::Lift::lift($field)),+ }
            }
        }
    };
    (Lower for record $name:ty $([$($generics:tt)*])? { $($label:literal => $field:ident: $ty:ty),+ $(,)? }) => {
        impl $($($generics)*)? $crate::component::Lower for $name {
            fn lower(&self) -> $crate::component::__private::Value {
                let fields = [$($crate::component::Lower::lower(&self.$field)),+];
                $crate::component::__private::Value::Record(fields.into())
            }
        }
    };

    // An enum is a variant without payloads, but is a different type to a component.
    (ComponentType for enum $name:ty $([$($generics:tt)*])? { $($label:literal => $case:ident),+ $(,)? }) => {
        impl $($($generics)*)? $crate::component::ComponentType for $name {
            fn matches(ty: &$crate::component::Type) -> bool {
                ::core::matches!(ty, $crate::component::Type::Enum(it) if it.names().eq([$($label),+]))
            }
        }
    };
    ($trait:ident for enum $($rest:tt)*) => {
        $crate::component::__private::impl_component_type!($trait for variant $($rest)*);
    };
    (ComponentType for variant $name:ty $([$($generics:tt)*])? { $($label:literal => $case:ident $(($ty:ty))?),+ $(,)? }) => {
        impl $($($generics)*)? $crate::component::ComponentType for $name {
            fn matches(ty: &$crate::component::Type) -> bool {
                // In parentheses, a type is itself, and no type is `()`.
                #[allow(unused_parens)]
                $crate::component::__private::is_variant(
                    ty,
                    &[$(($label, $crate::component::__private::payload::matches::<($($ty)?)>)),+],
                )
            }
        }
    };
    (Lift for variant $name:ty $([$($generics:tt)*])? { $($label:literal => $case:ident $(($ty:ty))?),+ $(,)? }) => {
        impl $($($generics)*)? $crate::component::Lift for $name {
            fn lift(value: $crate::component::__private::Value) -> Self {
                // A `use` here would hide the caller's own type of the same name.
                let cases: &[fn($crate::component::__private::Payload) -> Self] = &[$(
                    |_payload| Self::$case $(($crate::component::__private::payload::lift::<$ty>(_payload)))?
                ),+];
                let (case, payload) = $crate::component::__private::case_of(value);
                cases[case as usize](payload)
            }
        }
    };
    (Lower for variant $name:ty $([$($generics:tt)*])? { $($label:literal => $case:ident $(($ty:ty))?),+ $(,)? }) => {
        impl $($($generics)*)? $crate::component::Lower for $name {
            fn lower(&self) -> $crate::component::__private::Value {
                // This enum numbers the cases.
                #[allow(non_camel_case_types, clippy::enum_variant_names, clippy::upper_case_acronyms)]
                enum __Case { $($case),+ }
                match self {$(
                    Self::$case { $(0: $crate::component::__private::impl_component_type!(@binding payload $ty),)? .. } => {
                        let payload = ::core::option::Option::None
                            $(.or($crate::component::__private::payload::lower::<$ty>(payload)))?;
                        $crate::component::__private::Value::Variant(__Case::$case as u32, payload)
                    }
                )+}
            }
        }
    };
    // A repetition must mention `$ty` to know whether to occur, but a pattern has no place for it.
    (@binding $variable:ident $ty:ty) => { $variable };

    (ComponentType for flags $name:ty { $($label:literal),+ $(,)? }) => {
        impl $crate::component::ComponentType for $name {
            fn matches(ty: &$crate::component::Type) -> bool {
                ::core::matches!(ty, $crate::component::Type::Flags(it) if it.names().eq([$($label),+]))
            }
        }
    };
    (Lift for flags $name:ty { $($label:literal),+ $(,)? }) => {
        impl $crate::component::Lift for $name {
            fn lift(value: $crate::component::__private::Value) -> Self {
                Self::from_bits_retain($crate::component::__private::bits_of(value) as _)
            }
        }
    };
    (Lower for flags $name:ty { $($label:literal),+ $(,)? }) => {
        impl $crate::component::Lower for $name {
            fn lower(&self) -> $crate::component::__private::Value {
                let known = (1 << [$($label),+].len()) - 1;
                $crate::component::__private::Value::Scalar(u64::from(self.bits()) & known)
            }
        }
    };

    ($kind:ident $name:ty { $($members:tt)* }) => {
        $crate::component::__private::impl_component_type!(ComponentType for $kind $name { $($members)* });
        $crate::component::__private::impl_component_type!(Lift for $kind $name { $($members)* });
        $crate::component::__private::impl_component_type!(Lower for $kind $name { $($members)* });
    };
}

pub use impl_component_type;

/// The value that a case carries, if it carries one.
pub type Payload = Option<Box<Value>>;

/// A label, with the test for the type `T` of its member.
type Member<'a, T> = (&'a str, fn(T) -> bool);

/// Returns whether `ty` is a record with exactly these fields.
pub fn is_record<'a>(ty: &'a Type, fields: &[Member<'_, &'a Type>]) -> bool {
    let Type::Record(record) = ty else { return false };
    has_labels(&record.0.labels, fields)
        && fields.iter().zip(&record.0.types).all(|((_, matches), ty)| matches(ty))
}

/// Returns whether `ty` is a variant with exactly these cases.
pub fn is_variant(ty: &Type, cases: &[Member<'_, Option<Type>>]) -> bool {
    let Type::Variant(variant) = ty else { return false };
    has_labels(&variant.0.labels, cases)
        && cases.iter().zip(&variant.0.payloads).all(|((_, matches), ty)| matches(ty.clone()))
}

fn has_labels<T>(labels: &[Name], members: &[Member<'_, T>]) -> bool {
    labels.iter().map(Name::as_str).eq(members.iter().map(|&(label, _)| label))
}

/// Takes a record or a tuple apart.
pub fn fields_of<const N: usize>(value: Value) -> [Value; N] {
    let Value::Record(fields) = value else { unreachable!("{CHECKED}") };
    fields.try_into().ok().expect(CHECKED)
}

/// Returns the number of a variant's case, and its payload.
pub fn case_of(value: Value) -> (u32, Payload) {
    let Value::Variant(case, payload) = value else { unreachable!("{CHECKED}") };
    (case, payload)
}

/// Returns the bits of a scalar, such as flags.
pub fn bits_of(value: Value) -> u64 {
    let Value::Scalar(bits) = value else { unreachable!("{CHECKED}") };
    bits
}

/// The three traits for a payload, where Rust's `()` stands for none.
pub mod payload {
    use alloc::boxed::Box;
    use alloc::vec::Vec;

    use super::Payload;
    use crate::component::abi::Value;
    use crate::component::types::Type;
    use crate::component::{ComponentType, Lift, Lower};

    /// Returns whether `T` stands for a payload of the type `ty`.
    pub fn matches<T: ComponentType>(ty: Option<Type>) -> bool {
        ty.map_or(T::IS_UNIT, |ty| T::matches(&ty))
    }

    /// Converts a payload to a `T`.
    pub fn lift<T: Lift>(payload: Payload) -> T {
        T::lift(payload.map_or(Value::Record(Vec::new()), |payload| *payload))
    }

    /// Converts a `T` to a payload.
    pub fn lower<T: Lower>(payload: &T) -> Payload {
        (!T::IS_UNIT).then(|| Box::new(payload.lower()))
    }
}
