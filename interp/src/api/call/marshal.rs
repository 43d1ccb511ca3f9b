//! Functions, called with and defined over Rust's types. Types are checked once, not per call.
#![expect(private_bounds, reason = "the private supertraits seal the public traits")]

use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{FuncType, RefType, ValType};

use super::HostFunc;
use crate::api::{AnyRef, Caller, ExnRef, ExternRef, Func, Result, Val};
use crate::store::{LeafFunc, RawStore};
use crate::values::{Value, ValueStack};

/// A Rust type for one value: `i32`, `u32`, `i64`, `u64`, `f32`, `f64`, `u128` for a `v128`,
/// `Option<Func>`, `Option<ExternRef>`, `Option<AnyRef>` or `Option<ExnRef>`.
pub trait WasmTy: WasmTyList {}

/// A [`WasmTy`], or a tuple of up to 20.
pub trait WasmTyList: Marshal {}

/// What a host function may return: a [`WasmTyList`], or a `Result` of one.
pub trait WasmRet: HostReturn {}

/// A closure over up to 20 [`WasmTy`]s, optionally after a [`Caller`], that returns a [`WasmRet`].
pub trait IntoFunc<T, Params, Results>: IntoHostFunc<T, Params, Results> {}

/// Passes through the stack of the innermost fiber.
pub(crate) trait Marshal: Sized {
    const COUNT: usize;
    fn types() -> Vec<ValType>;
    fn push(self, store: &RawStore, values: &mut ValueStack) -> Result<()>;
    fn read(store: &mut RawStore, values: &[Value]) -> Self;

    /// Whether each is a number of one slot. Only then can they pass through a [`LeafFunc`].
    const ARE_SCALARS: bool;
    fn from_slots(slots: &[u64]) -> Self;
    fn to_slots(self, slots: &mut [u64]);
}

pub(crate) trait HostReturn {
    type Values: Marshal;
    const CAN_FAIL: bool;
    fn into_result(self) -> Result<Self::Values>;
}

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
                slots[0] = Val::$variant(self as _).to_number($ty).expect("a leaf returns scalars").to_slots()[0];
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

/// Implements the traits for a tuple and for each of its tails.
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

macro_rules! closures {
    ($($a:ident $A:ident)*) => {
        impl<T: 'static, Code, $($A: WasmTy,)* R: WasmRet> IntoHostFunc<T, (Caller<'_, T>, $($A,)*), R> for Code
        where
            Code: Fn(Caller<'_, T>, $($A),*) -> R + Send + Sync + 'static,
        {
            fn into_host_func(self) -> HostFunc<T> {
                HostFunc {
                    ty: FuncType::new(<($($A,)*)>::types(), R::Values::types()),
                    leaf: None,
                    code: Arc::new(move |Caller { store, instance }, _| {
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
                let leaf = is_leaf.then(|| code.clone()).map(|code| -> LeafFunc {
                    Arc::new(move |slots| {
                        let ($($a,)*) = Marshal::from_slots(slots);
                        code($($a),*).into_result().expect("a leaf cannot fail").to_slots(slots);
                    })
                });
                HostFunc { leaf, ..(move |_: Caller<'_, T>, $($a: $A),*| code($($a),*)).into_host_func() }
            }
        }
    };
}

tuples!(a A b B c C d D e E f F g G h H i I j J k K l L m M n N o O p P q Q s S u U v V);
