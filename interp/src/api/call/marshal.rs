//! Moves Rust's types to and from a stack of WebAssembly values, and makes host functions of
//! closures.
//!
//! This is what lets an embedder write `func.call(&mut store, (1, 2.5))`, or define an import as
//! `|x: i32, y: f64| -> i64 { .. }`. Results are a list just as parameters are, because a
//! WebAssembly function may have several. Each public trait is an empty marker. Its methods are in
//! a private supertrait, which also keeps other crates from implementing it:
//!
//! | Public | Private | Implemented for | By |
//! | --- | --- | --- | --- |
//! | [`WasmTy`] | [`Marshal`] | `i32`, `f64`, `Option<Func>`, ... | `single_values!` |
//! | [`WasmTyList`] | [`Marshal`] | those, and tuples of them | `tuples!` |
//! | [`WasmRet`] | [`HostReturn`] | a list, or a `Result` of a list | two blanket impls |
//! | [`IntoFunc`] | [`IntoHostFunc`] | closures | `closures!` |
//!
//! Rust has no variadic generics, so the macros write an impl for each length from 0 to 20. For the
//! closure above, `closures!` produces a [`HostFunc`] of type `(i32, f64) -> i64` that does this:
//!
//! ```text
//! stack [ .. 1 2.5 ]    <(i32, f64)>::read gives (1, 2.5), and the closure returns 7
//! stack [ .. ]          the arguments are dropped, but only if the closure succeeded
//! stack [ .. 7 ]        i64::push
//! ```
//!
//! That closure needs no [`Caller`] (a host function's access to the store), cannot fail, and
//! passes only numbers. It therefore also gets a second form, a [`LeafFunc`], which the fast engine
//! can call without returning to the API. A leaf works directly on that engine's *slots*, the
//! untyped 8-byte cells of a frame.
#![expect(private_bounds, reason = "the private supertraits seal the public traits")]

use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{FuncType, RefType, ValType};

use super::HostFunc;
use crate::api::{AnyRef, Caller, ExnRef, ExternRef, Func, Result, Val};
use crate::store::{LeafFunc, RawStore};
use crate::values::{Value, ValueStack};

/// A Rust type that stands for one WebAssembly value.
///
/// | WebAssembly | Rust |
/// | --- | --- |
/// | `i32` | `i32` or `u32` |
/// | `i64` | `i64` or `u64` |
/// | `f32`, `f64` | `f32`, `f64` |
/// | `v128` | `u128` |
/// | a reference | `Option<Func>`, `Option<ExternRef>`, `Option<AnyRef>` or `Option<ExnRef>` |
pub trait WasmTy: WasmTyList {}

/// The parameters or the results of a function: `()`, one [`WasmTy`], or a tuple of up to 20.
pub trait WasmTyList: Marshal {}

/// A type that a host function may return: a [`WasmTyList`], or a `Result` of such a list and an
/// [`Error`](crate::Error).
pub trait WasmRet: HostReturn {}

/// A closure that can be a host function. It takes up to 20 [`WasmTy`]s, optionally after a
/// [`Caller`], and returns a [`WasmRet`].
pub trait IntoFunc<T, Params, Results>: IntoHostFunc<T, Params, Results> {}

/// A list of Rust values that can be pushed onto a stack of WebAssembly values, and read from one.
pub(crate) trait Marshal: Sized {
    /// The number of values in the list.
    const COUNT: usize;
    /// The WebAssembly type of each value.
    fn types() -> Vec<ValType>;
    /// Pushes the values in order. Fails if a reference belongs to another store.
    fn push(self, store: &RawStore, values: &mut ValueStack) -> Result<()>;
    /// Reads the list from the start of `values`, whose types must have been checked.
    fn read(store: &mut RawStore, values: &[Value]) -> Self;

    /// Whether every value is a number that fits one slot. Only then can the list pass through a
    /// [`LeafFunc`], and only then may the next two methods be called.
    const ARE_SCALARS: bool;
    /// Reads the list from the first slots.
    fn from_slots(slots: &[u64]) -> Self;
    /// Writes the list to the first slots.
    fn to_slots(self, slots: &mut [u64]);
}

/// Lets one wrapper serve both the closures that return values and those that return a `Result`.
pub(crate) trait HostReturn {
    /// The values that the closure returns when it succeeds.
    type Values: Marshal;
    /// Whether the closure returns a `Result`.
    const CAN_FAIL: bool;
    fn into_result(self) -> Result<Self::Values>;
}

/// Wraps a closure as a host function. `Params` and `Results` are inferred from the closure, and
/// keep the impls for different signatures from overlapping.
pub(crate) trait IntoHostFunc<T, Params, Results> {
    fn into_host_func(self) -> HostFunc<T>;
}

impl<T, Params, Results, F: IntoHostFunc<T, Params, Results>> IntoFunc<T, Params, Results> for F {}
impl<R: HostReturn> WasmRet for R {}

impl<L: WasmTyList> HostReturn for L {
    type Values = L;
    const CAN_FAIL: bool = false;
    fn into_result(self) -> Result<L> {
        Ok(self)
    }
}

impl<L: WasmTyList> HostReturn for Result<L> {
    type Values = L;
    const CAN_FAIL: bool = true;
    fn into_result(self) -> Self {
        self
    }
}

/// Implements the traits for single values. Each row gives a Rust type, the variant of [`Val`]
/// through which it is converted, and its WebAssembly type. WebAssembly's integers are neither
/// signed nor unsigned, so the `as _` casts turn a `u32` or a `u64` into the variant's signed type
/// and back. For the other rows they do nothing.
macro_rules! single_values {
    ($($rust:ty: $variant:ident $ty:expr;)*) => {$(
        impl WasmTy for $rust {}
        impl WasmTyList for $rust {}

        impl Marshal for $rust {
            const COUNT: usize = 1;

            fn types() -> Vec<ValType> {
                [$ty].into()
            }

            #[inline(always)]
            fn push(self, store: &RawStore, values: &mut ValueStack) -> Result<()> {
                let value = Val::$variant(self as _).to_value(store, $ty)?;
                values.0.push(value);
                Ok(())
            }

            #[inline(always)]
            fn read(store: &mut RawStore, values: &[Value]) -> Self {
                match Val::from_value(store, $ty, values[0]) {
                    Val::$variant(value) => value as _,
                    _ => unreachable!("the function's type was checked"),
                }
            }

            const ARE_SCALARS: bool = !matches!($ty, ValType::V128 | ValType::Ref(_));

            #[inline(always)]
            fn from_slots(slots: &[u64]) -> Self {
                match Val::from_number(Value::from_slots($ty, slots)) {
                    Some(Val::$variant(value)) => value as _,
                    _ => unreachable!("a leaf takes scalars"),
                }
            }

            #[inline(always)]
            fn to_slots(self, slots: &mut [u64]) {
                let value = Val::$variant(self as _).to_number($ty);
                slots[0] = value.expect("a leaf returns scalars").to_slots()[0];
            }
        }
    )*};
}

single_values! {
    i32: I32 ValType::I32;
    u32: I32 ValType::I32;
    i64: I64 ValType::I64;
    u64: I64 ValType::I64;
    f32: F32 ValType::F32;
    f64: F64 ValType::F64;
    u128: V128 ValType::V128;
    Option<Func>: FuncRef ValType::Ref(RefType::FUNCREF);
    Option<ExternRef>: ExternRef ValType::Ref(RefType::EXTERNREF);
    Option<AnyRef>: AnyRef ValType::Ref(RefType::ANYREF);
    Option<ExnRef>: ExnRef ValType::Ref(RefType::EXNREF);
}

/// Implements the traits for a tuple, and then calls itself for the tuple without its first
/// element.
///
/// Its arguments are pairs of a variable and a type parameter. `tuples!(a A b B)` covers `(A, B)`,
/// `(A,)` and `()`. The methods recurse in the same way: `(A, B)` handles its `A`, and leaves the
/// rest to `(B,)`.
macro_rules! tuples {
    () => {
        impl WasmTyList for () {}

        impl Marshal for () {
            const COUNT: usize = 0;
            fn types() -> Vec<ValType> { Vec::new() }
            fn push(self, _: &RawStore, _: &mut ValueStack) -> Result<()> { Ok(()) }
            fn read(_: &mut RawStore, _: &[Value]) {}
            const ARE_SCALARS: bool = true;
            fn from_slots(_: &[u64]) {}
            fn to_slots(self, _: &mut [u64]) {}
        }

        closures!();
    };
    ($a:ident $A:ident $($b:ident $B:ident)*) => {
        impl<$A: WasmTy, $($B: WasmTy),*> WasmTyList for ($A, $($B,)*) {}

        impl<$A: WasmTy, $($B: WasmTy),*> Marshal for ($A, $($B,)*) {
            const COUNT: usize = 1 + <($($B,)*)>::COUNT;

            fn types() -> Vec<ValType> {
                [$A::types(), $($B::types()),*].concat()
            }

            #[inline(always)]
            fn push(self, store: &RawStore, values: &mut ValueStack) -> Result<()> {
                let ($a, $($b,)*) = self;
                $a.push(store, values)?;
                ($($b,)*).push(store, values)
            }

            #[inline(always)]
            fn read(store: &mut RawStore, values: &[Value]) -> Self {
                let ($($b,)*) = Marshal::read(store, &values[1..]);
                ($A::read(store, values), $($b,)*)
            }

            const ARE_SCALARS: bool = $A::ARE_SCALARS && <($($B,)*)>::ARE_SCALARS;

            #[inline(always)]
            fn from_slots(slots: &[u64]) -> Self {
                let ($($b,)*) = Marshal::from_slots(&slots[1..]);
                ($A::from_slots(slots), $($b,)*)
            }

            #[inline(always)]
            fn to_slots(self, slots: &mut [u64]) {
                let ($a, $($b,)*) = self;
                $a.to_slots(slots);
                ($($b,)*).to_slots(&mut slots[1..]);
            }
        }

        closures!($a $A $($b $B)*);
        tuples!($($b $B)*);
    };
}

/// Implements [`IntoHostFunc`] for the closures with these parameters: once with a [`Caller`]
/// before them, and once without.
macro_rules! closures {
    ($($a:ident $A:ident)*) => {
        impl<T: 'static, Code, $($A: WasmTy,)* R: WasmRet>
            IntoHostFunc<T, (Caller<'_, T>, $($A,)*), R> for Code
        where
            Code: Fn(Caller<'_, T>, $($A),*) -> R + Send + Sync + 'static,
        {
            fn into_host_func(self) -> HostFunc<T> {
                HostFunc {
                    ty: FuncType::new(<($($A,)*)>::types(), R::Values::types()),
                    leaf: None,
                    code: Arc::new(move |Caller { store, instance }, _| {
                        // The arguments are on top of the stack of the running call from the host.
                        // They stay there if the closure fails, so that a paused call can retry.
                        let values = &store.fibers.values().0;
                        let base = values.len() - <($($A,)*)>::COUNT;
                        let ($($a,)*) = Marshal::read(&mut store.raw, &values[base..]);
                        let results = self(Caller { store, instance }, $($a),*).into_result()?;
                        let values = store.fibers.values();
                        values.0.truncate(base);
                        results.push(&store.raw, values)
                    }),
                }
            }
        }

        impl<T: 'static, Code, $($A: WasmTy,)* R: WasmRet> IntoHostFunc<T, ($($A,)*), R> for Code
        where
            Code: Fn($($A),*) -> R + Send + Sync + 'static,
        {
            fn into_host_func(self) -> HostFunc<T> {
                let code = Arc::new(self);
                let is_leaf = !R::CAN_FAIL && R::Values::ARE_SCALARS && <($($A,)*)>::ARE_SCALARS;
                let leaf = is_leaf.then(|| -> LeafFunc {
                    let code = code.clone();
                    Arc::new(move |slots| {
                        let ($($a,)*) = Marshal::from_slots(slots);
                        let results = code($($a),*).into_result().expect("a leaf cannot fail");
                        results.to_slots(slots);
                    })
                });
                // The ordinary form is that of a closure which takes a `Caller` and ignores it.
                let with_caller = move |_: Caller<'_, T>, $($a: $A),*| code($($a),*);
                HostFunc { leaf, ..with_caller.into_host_func() }
            }
        }
    };
}

// `R` and `T` are skipped, because `closures!` uses those names itself.
tuples!(a A b B c C d D e E f F g G h H i I j J k K l L m M n N o O p P q Q s S u U v V);
