//! The traits by which a Rust type stands for a component's type, and their impls for the types of
//! Rust's own library.
//!
//! [`ComponentType::matches`] compares the two types once, when a function is linked or looked up.
//! After that, [`Lift`] and [`Lower`] convert values without a check. They do not touch a guest's
//! memory: they convert from and to an `abi::Value`, so the canonical ABI is written only once.

use alloc::borrow::ToOwned;
use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::any::type_name;

use super::impl_type::{bits_of, case_of, fields_of, payload};
use crate::component::abi::Value;
use crate::component::abi::value::{SourceEncoding, int_from_bytes};
use crate::component::types::{ComponentFunc, Scalar, Type};

/// A Rust type that stands for a type of components.
///
/// | WIT | Rust |
/// | --- | --- |
/// | `bool`, `char`, `f32`, `f64`, `u8` to `u64` | the same |
/// | `s8` to `s64` | `i8` to `i64` |
/// | `string` | `String`, or `&str` to pass one |
/// | `list<T>` | `Vec<T>`, or `&[T]` to pass one |
/// | `map<K, V>` | `BTreeMap<K, V>` or `HashMap<K, V>` |
/// | `tuple<A, B>` | `(A, B)`, of up to 20 fields |
/// | `option<T>`, `result<T, E>` | `Option<T>`, `Result<T, E>`, with `()` for a missing type |
/// | `record`, `variant`, `enum`, `flags` | your own type, from a macro of the feature `bindgen` |
/// | `own<R>`, `borrow<R>` | [`Resource<T>`](super::Resource) or [`ResourceAny`](super::ResourceAny) |
///
/// The methods are hidden, and may change. Implement these traits only through the macros.
pub trait ComponentType {
    /// Whether this is `()`, which stands for a payload that is missing.
    #[doc(hidden)]
    const IS_UNIT: bool = false;

    #[doc(hidden)]
    fn matches(ty: &Type) -> bool;
}

/// A [`ComponentType`] that the host can receive from a guest.
pub trait Lift: ComponentType + Sized {
    /// Converts a value of a type that [`ComponentType::matches`].
    #[doc(hidden)]
    fn lift(value: Value) -> Self;

    /// Converts a list of such values. Numbers have a shorter way.
    #[doc(hidden)]
    fn lift_list(list: Value) -> Vec<Self> {
        let Value::List(elements) = list else { unreachable!("{CHECKED}") };
        elements.into_iter().map(Self::lift).collect()
    }
}

/// A [`ComponentType`] that the host can pass to a guest.
pub trait Lower: ComponentType {
    #[doc(hidden)]
    fn lower(&self) -> Value;

    /// Converts a list of such values. Numbers have a shorter way.
    #[doc(hidden)]
    fn lower_list<'a>(list: impl ExactSizeIterator<Item = &'a Self>) -> Value
    where
        Self: 'a,
    {
        Value::List(list.map(Self::lower).collect())
    }
}

/// The parameters or the results of a function: a tuple, also for none or for one, as in `(u32,)`.
pub trait ComponentNamedList: ComponentType {
    #[doc(hidden)]
    fn matches_all(types: &[Type]) -> bool;
}

/// The Rust types of a function's parameters and results.
pub(super) struct Signature([RustList; 2]);

/// The test and the name of a [`ComponentNamedList`].
type RustList = (fn(&[Type]) -> bool, &'static str);

impl Signature {
    pub(super) fn of<Params: ComponentNamedList, Results: ComponentNamedList>() -> Self {
        Self([
            (Params::matches_all, type_name::<Params>()),
            (Results::matches_all, type_name::<Results>()),
        ])
    }

    /// Checks that the Rust types stand for `ty`, or else returns their names.
    pub(super) fn check(&self, ty: &ComponentFunc) -> Result<(), String> {
        let [(params_match, params), (results_match, results)] = self.0;
        if params_match(&ty.params.fields().types) && results_match(&ty.results.fields().types) {
            return Ok(());
        }
        // The paths of the types would bury the difference.
        let text = format!("fn{params} -> {results}");
        let without_path = |part: &'_ str| part.rsplit("::").next().unwrap_or_default().to_owned();
        Err(text.split_inclusive(['(', '<', ' ', '&', '[']).map(without_path).collect())
    }
}

pub(super) const CHECKED: &str = "the type was checked";

/// Implements [`ComponentType`] from rows of a Rust type and its variant of [`Type`].
macro_rules! primitives {
    ($($rust:ty: $variant:ident,)*) => {$(
        impl ComponentType for $rust {
            fn matches(ty: &Type) -> bool {
                matches!(ty, Type::$variant)
            }
        }
    )*};
}

primitives! {
    bool: Bool, char: Char, f32: Float32, f64: Float64, str: String, String: String,
    i8: S8, u8: U8, i16: S16, u16: U16, i32: S32, u32: U32, i64: S64, u64: U64,
}

/// Implements [`Lift`] and [`Lower`] from rows of a number type and its [`Scalar`]. The conversions
/// go through the number's little-endian bytes.
macro_rules! numbers {
    ($($rust:ty: $scalar:expr;)*) => {$(
        impl Lift for $rust {
            fn lift(value: Value) -> Self {
                Self::from_le_bytes(*bits_of(value).to_le_bytes().first_chunk().expect(CHECKED))
            }

            fn lift_list(list: Value) -> Vec<Self> {
                let Value::Numbers(bytes) = list else { unreachable!("{CHECKED}") };
                bytes.as_chunks().0.iter().map(|&bytes| Self::from_le_bytes(bytes)).collect()
            }
        }

        impl Lower for $rust {
            fn lower(&self) -> Value {
                Value::Scalar(normal_bits($scalar, &self.to_le_bytes()))
            }

            fn lower_list<'a>(list: impl ExactSizeIterator<Item = &'a Self>) -> Value {
                let bytes = |number: &Self| -> [u8; size_of::<Self>()] {
                    let bits = normal_bits($scalar, &number.to_le_bytes());
                    *bits.to_le_bytes().first_chunk().expect(CHECKED)
                };
                Value::Numbers(list.map(bytes).collect::<Vec<_>>().into_flattened())
            }
        }
    )*};
}

numbers! {
    i8: Scalar::Signed(1); i16: Scalar::Signed(2); i32: Scalar::Signed(4); i64: Scalar::Signed(8);
    u8: Scalar::Unsigned(1); u16: Scalar::Unsigned(2); u32: Scalar::Unsigned(4);
    u64: Scalar::Unsigned(8); f32: Scalar::F32; f64: Scalar::F64;
}

/// Returns the bits that carry a number to a guest. A small integer gets its sign, and a NaN of the
/// host becomes the canonical one.
#[inline(always)]
fn normal_bits(ty: Scalar, bytes: &[u8]) -> u64 {
    ty.normalize(int_from_bytes(bytes)).expect("only a char can be invalid")
}

impl Lift for bool {
    fn lift(value: Value) -> Self {
        bits_of(value) != 0
    }
}

impl Lower for bool {
    fn lower(&self) -> Value {
        Value::Scalar((*self).into())
    }
}

impl Lift for char {
    fn lift(value: Value) -> Self {
        Self::from_u32(bits_of(value) as u32).expect("lifting has checked the char")
    }
}

impl Lower for char {
    fn lower(&self) -> Value {
        Value::Scalar((*self).into())
    }
}

impl Lift for String {
    fn lift(value: Value) -> Self {
        let Value::String(text, _) = value else { unreachable!("{CHECKED}") };
        text
    }
}

impl Lower for str {
    fn lower(&self) -> Value {
        Value::String(self.into(), SourceEncoding::Utf8)
    }
}

impl Lower for String {
    fn lower(&self) -> Value {
        self.as_str().lower()
    }
}

impl<T: ComponentType> ComponentType for [T] {
    fn matches(ty: &Type) -> bool {
        matches!(ty, Type::List(element) if T::matches(&element.0))
    }
}

impl<T: Lower> Lower for [T] {
    fn lower(&self) -> Value {
        T::lower_list(self.iter())
    }
}

impl<T: ComponentType> ComponentType for Vec<T> {
    fn matches(ty: &Type) -> bool {
        <[T]>::matches(ty)
    }
}

impl<T: Lift> Lift for Vec<T> {
    fn lift(value: Value) -> Self {
        T::lift_list(value)
    }
}

impl<T: Lower> Lower for Vec<T> {
    fn lower(&self) -> Value {
        self.as_slice().lower()
    }
}

/// Lets each kind of pointer to a `T` be passed as the `T` itself.
macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<T: ComponentType + ?Sized> ComponentType for $pointer {
            const IS_UNIT: bool = T::IS_UNIT;

            fn matches(ty: &Type) -> bool {
                T::matches(ty)
            }
        }

        impl<T: Lower + ?Sized> Lower for $pointer {
            fn lower(&self) -> Value {
                T::lower(self)
            }

            fn lower_list<'a>(list: impl ExactSizeIterator<Item = &'a Self>) -> Value
            where
                Self: 'a,
            {
                T::lower_list(list.map(|pointer| &**pointer))
            }
        }
    )*};
}

pointers!(&T, Box<T>, Arc<T>);

/// Implements the traits for a kind of map, from its type and the bounds that its keys need.
macro_rules! maps {
    ($map:ty, $($bound:path),*) => {
        impl<K: ComponentType, V: ComponentType> ComponentType for $map {
            fn matches(ty: &Type) -> bool {
                matches!(ty, Type::Map(pair) if <(K, V)>::matches(&pair.0))
            }
        }

        /// If a key occurs twice, its last value counts.
        impl<K: Lift $(+ $bound)*, V: Lift> Lift for $map {
            fn lift(value: Value) -> Self {
                <(K, V)>::lift_list(value).into_iter().collect()
            }
        }

        impl<K: Lower, V: Lower> Lower for $map {
            fn lower(&self) -> Value {
                Value::List(self.iter().map(|pair| pair.lower()).collect())
            }
        }
    };
}

maps!(BTreeMap<K, V>, Ord);
#[cfg(feature = "std")]
maps!(std::collections::HashMap<K, V>, Eq, core::hash::Hash);

impl<T: ComponentType> ComponentType for Option<T> {
    fn matches(ty: &Type) -> bool {
        matches!(ty, Type::Option(option) if T::matches(&option.ty()))
    }
}

impl<T: Lift> Lift for Option<T> {
    fn lift(value: Value) -> Self {
        case_of(value).1.map(|payload| T::lift(*payload))
    }
}

impl<T: Lower> Lower for Option<T> {
    fn lower(&self) -> Value {
        Value::Variant(self.is_some().into(), self.as_ref().and_then(payload::lower))
    }
}

impl<T: ComponentType, E: ComponentType> ComponentType for Result<T, E> {
    fn matches(ty: &Type) -> bool {
        matches!(ty, Type::Result(result)
            if payload::matches::<T>(result.ok()) && payload::matches::<E>(result.err()))
    }
}

impl<T: Lift, E: Lift> Lift for Result<T, E> {
    fn lift(value: Value) -> Self {
        match case_of(value) {
            (0, ok) => Ok(payload::lift(ok)),
            (_, error) => Err(payload::lift(error)),
        }
    }
}

impl<T: Lower, E: Lower> Lower for Result<T, E> {
    fn lower(&self) -> Value {
        match self {
            Ok(ok) => Value::Variant(0, payload::lower(ok)),
            Err(error) => Value::Variant(1, payload::lower(error)),
        }
    }
}

/// Implements the traits for a tuple, and then calls itself for the tuple without its first field.
/// Its arguments are pairs of a variable and a type parameter.
macro_rules! tuples {
    (@one $($a:ident $A:ident)*) => {
        impl<$($A: ComponentType),*> ComponentType for ($($A,)*) {
            const IS_UNIT: bool = stringify!($($A)*).is_empty();

            fn matches(ty: &Type) -> bool {
                matches!(ty, Type::Tuple(tuple) if Self::matches_all(&tuple.0.types))
            }
        }

        impl<$($A: ComponentType),*> ComponentNamedList for ($($A,)*) {
            fn matches_all(types: &[Type]) -> bool {
                matches!(types, [$($a),*] if true $(&& $A::matches($a))*)
            }
        }

        impl<$($A: Lift),*> Lift for ($($A,)*) {
            #[allow(clippy::unused_unit, reason = "the empty tuple is written as the others are")]
            fn lift(value: Value) -> Self {
                let [$($a),*] = fields_of(value);
                ($($A::lift($a),)*)
            }
        }

        impl<$($A: Lower),*> Lower for ($($A,)*) {
            fn lower(&self) -> Value {
                let ($($a,)*) = self;
                Value::Record([$($a.lower()),*].into())
            }
        }
    };
    () => { tuples!(@one); };
    ($a:ident $A:ident $($rest:ident)*) => {
        tuples!(@one $a $A $($rest)*);
        tuples!($($rest)*);
    };
}

tuples!(a A b B c C d D e E f F g G h H i I j J k K l L m M n N o O p P q Q r R s S t T);
