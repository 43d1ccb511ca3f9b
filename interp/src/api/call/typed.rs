//! Functions, called with and defined over Rust's types. Types are checked once, not per call.
#![expect(private_bounds, reason = "the private supertraits seal the public traits")]

use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::marker::PhantomData;

use interp_parser::{FuncType, Printable, RefType, ValType};

use super::Call;
use super::resumable::proceed;
use crate::api::store::raw;
use crate::api::{
    AnyRef, AsContext, AsContextMut, Caller, Error, ExnRef, ExternRef, Func, HostFunc, Progress,
    Result, Store, Val,
};
use crate::engine::shared::Next;
use crate::store::{LeafFunc, RawStore};
use crate::values::{FuncAddr, Value, ValueStack};

/// A [`Func`] whose type has been checked.
#[derive(Clone, Copy, Debug)]
pub struct TypedFunc<Params, Results> {
    func: Func,
    /// Whether a parameter is a narrower reference than Rust's type for it says.
    checks_params: bool,
    types: PhantomData<fn(Params) -> Results>,
}

impl Func {
    /// Checks that the function takes `Params` and returns `Results`. The Rust type for a kind of
    /// reference stands for every type of that kind; a call checks its arguments against the rest.
    pub fn typed<Params: WasmTyList, Results: WasmTyList>(
        &self,
        store: impl AsContext,
    ) -> Result<TypedFunc<Params, Results>> {
        let (found, expected) =
            (self.ty(&store)?, FuncType::new(Params::types(), Results::types()));
        let types = &raw(&store).types.space;
        if !types.all_match(found.params(), expected.params())
            || !types.all_match(found.results(), expected.results())
        {
            let found = Printable(found);
            return Err(Error::usage(format!("expected {expected}, found {found}")));
        }
        Ok(TypedFunc {
            func: *self,
            checks_params: found.params() != expected.params(),
            types: PhantomData,
        })
    }
}

impl<Params: WasmTyList, Results: WasmTyList> TypedFunc<Params, Results> {
    /// Calls the function.
    pub fn call(&self, mut store: impl AsContextMut, params: Params) -> Result<Results> {
        let (mut call, func) = self.begin(store.as_context_mut().0, params)?;
        call.run(func)?;
        let (store, values) = call.store_and_values();
        Ok(Results::read(store, &values.0))
    }

    /// Like [`TypedFunc::call`], but pauses where that would fail for a reason that can pass.
    pub fn call_resumable(
        &self,
        mut store: impl AsContextMut,
        params: Params,
    ) -> Result<Progress<Results>> {
        let (call, func) = self.begin(store.as_context_mut().0, params)?;
        proceed(call, Next::Call(func), (func, |store, values, _| Results::read(store, &values.0)))
    }

    #[inline]
    fn begin<'a, T>(
        &self,
        store: &'a mut Store<T>,
        params: Params,
    ) -> Result<(Call<'a, T>, FuncAddr)> {
        let func = store.raw.id.resolve(self.func.0)?;
        let mut call = Call::begin(store)?;
        let (store, values) = call.store_and_values();
        params.push(store, values)?;
        if self.checks_params {
            check_params(store, values, func)?;
        }
        Ok((call, func))
    }
}

fn check_params(store: &RawStore, values: &ValueStack, func: FuncAddr) -> Result<()> {
    for (index, argument) in values.0.iter().zip(store.func_type(func).params()).enumerate() {
        if let (&Value::Ref(reference), &ValType::Ref(ty)) = argument
            && !store.has_type(reference, ty)
        {
            return Err(Error::usage(format!("argument {index} is not a value of type {ty}")));
        }
    }
    Ok(())
}

/// A Rust type for one value: `i32`, `u32`, `i64`, `u64`, `f32`, `f64`, `u128` for a `v128`,
/// `Option<Func>`, `Option<ExternRef>`, `Option<AnyRef>` or `Option<ExnRef>`.
pub trait WasmTy: WasmTyList {}

/// A [`WasmTy`], or a tuple of up to 20.
pub trait WasmTyList: Passed {}

/// What a host function may return: a [`WasmTyList`], or a `Result` of one.
pub trait WasmRet: Returned {}

/// A closure over up to 20 [`WasmTy`]s, optionally after a [`Caller`], that returns a [`WasmRet`].
pub trait IntoFunc<T, Params, Results>: IntoHost<T, Params, Results> {}

/// Passes through the stack of the innermost fiber.
pub(crate) trait Passed: Sized {
    const COUNT: usize;
    fn types() -> Vec<ValType>;
    fn push(self, store: &RawStore, values: &mut ValueStack) -> Result<()>;
    fn read(store: &mut RawStore, values: &[Value]) -> Self;

    /// Whether each is a number of one slot. Only then can they pass through a [`LeafFunc`].
    const ARE_SCALARS: bool;
    fn from_slots(slots: &[u64]) -> Self;
    fn to_slots(self, slots: &mut [u64]);
}

pub(crate) trait Returned {
    type Values: Passed;
    const CAN_FAIL: bool;
    fn into_result(self) -> Result<Self::Values>;
}

pub(crate) trait IntoHost<T, Params, Results> {
    fn into_host(self) -> HostFunc<T>;
}

impl<T, Params, Results, F: IntoHost<T, Params, Results>> IntoFunc<T, Params, Results> for F {}
impl<R: Returned> WasmRet for R {}

impl<L: WasmTyList> Returned for L {
    type Values = L;
    const CAN_FAIL: bool = false;
    fn into_result(self) -> Result<L> {
        Ok(self)
    }
}

impl<L: WasmTyList> Returned for Result<L> {
    type Values = L;
    const CAN_FAIL: bool = true;
    fn into_result(self) -> Self {
        self
    }
}

macro_rules! values {
    ($($rust:ty: $variant:ident $ty:expr;)*) => {$(
        impl WasmTy for $rust {}
        impl WasmTyList for $rust {}

        impl Passed for $rust {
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

values! {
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

        impl Passed for () {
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

        impl<$A: WasmTy, $($B: WasmTy),*> Passed for ($A, $($B,)*) {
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
                let ($($b,)*) = Passed::read(store, &values[1..]);
                ($A::read(store, values), $($b,)*)
            }

            const ARE_SCALARS: bool = $A::ARE_SCALARS && <($($B,)*)>::ARE_SCALARS;

            #[inline(always)]
            fn from_slots(slots: &[u64]) -> Self {
                let ($($b,)*) = Passed::from_slots(&slots[1..]);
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
        impl<T: 'static, Code, $($A: WasmTy,)* R: WasmRet> IntoHost<T, (Caller<'_, T>, $($A,)*), R> for Code
        where
            Code: Fn(Caller<'_, T>, $($A),*) -> R + Send + Sync + 'static,
        {
            fn into_host(self) -> HostFunc<T> {
                HostFunc {
                    ty: FuncType::new(<($($A,)*)>::types(), R::Values::types()),
                    leaf: None,
                    code: Arc::new(move |Caller { store, instance }, _| {
                        let values = &store.fibers.values().0;
                        let base = values.len() - <($($A,)*)>::COUNT;
                        let ($($a,)*) = Passed::read(&mut store.raw, &values[base..]);
                        let results = self(Caller { store, instance }, $($a),*).into_result()?;
                        let values = store.fibers.values();
                        values.0.truncate(base);
                        results.push(&store.raw, values)
                    }),
                }
            }
        }

        impl<T: 'static, Code, $($A: WasmTy,)* R: WasmRet> IntoHost<T, ($($A,)*), R> for Code
        where
            Code: Fn($($A),*) -> R + Send + Sync + 'static,
        {
            fn into_host(self) -> HostFunc<T> {
                let code = Arc::new(self);
                let is_leaf = !R::CAN_FAIL && R::Values::ARE_SCALARS && <($($A,)*)>::ARE_SCALARS;
                let leaf = is_leaf.then(|| code.clone()).map(|code| -> LeafFunc {
                    Arc::new(move |slots| {
                        let ($($a,)*) = Passed::from_slots(slots);
                        code($($a),*).into_result().expect("a leaf cannot fail").to_slots(slots);
                    })
                });
                HostFunc { leaf, ..(move |_: Caller<'_, T>, $($a: $A),*| code($($a),*)).into_host() }
            }
        }
    };
}

tuples!(a A b B c C d D e E f F g G h H i I j J k K l L m M n N o O p P q Q s S u U v V);
