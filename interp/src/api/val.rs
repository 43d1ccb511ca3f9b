//! [`Val`], the public form of a WebAssembly value, and its conversion to and from the internal
//! form.
//!
//! A value is a number, a 128-bit vector, or a *reference*, which is null or refers to something
//! such as a function or a garbage-collected object. The engines use [`Value`], which is `Copy`,
//! and in which a reference is a bare number ([`Ref`]) that means something only in its store. The
//! embedder might use such a number in another store, or after its object was freed. So each value
//! is converted at the border:
//!
//! - On the way in, [`Val::to_value`] checks the value's type, and that a reference belongs to this
//!   store.
//! - On the way out, [`Val::from_value`] wraps a reference in a handle that remembers its store.
//!   The handle of an object is [`Rooted`]: it keeps the garbage collector from freeing the object.
//!
//! Reference types form four separate *hierarchies*, whose top types are `func`, `extern`, `any`
//! and `exn`. `Val` has a variant for each. A `Ref` does not record its hierarchy, since there is
//! only one null, so both conversions need the declared type. The parser's [`HeapType`] is the part
//! of a reference type that says what it may refer to, and `top` finds the top of its hierarchy.

use alloc::format;
use core::fmt;

use interp_parser::{HeapType, RefType, ValType};

use crate::api::context::raw_mut;
use crate::api::handles::Rooted;
use crate::api::{AnyRef, AsContextMut, Error, ExnRef, ExternRef, Func, Result};
use crate::store::RawStore;
use crate::values::{Ref, Referent, V128, Value};

/// A WebAssembly value of any type. In the variants for references, `None` is null.
///
/// ```
/// use interp::{Engine, Linker, Module, Store, Val};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (func (export "swap") (param i32 externref) (result externref i32)
///         (local.get 1) (local.get 0)))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let swap = instance.get_func(&store, "swap").unwrap();
///
/// let mut results = [Val::I32(0), Val::I32(0)];
/// swap.call(&mut store, &[Val::I32(7), Val::ExternRef(None)], &mut results)?;
/// assert_eq!(results, [Val::ExternRef(None), Val::I32(7)]);
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Val {
    /// An `i32`.
    I32(i32),
    /// An `i64`.
    I64(i64),
    /// An `f32`.
    F32(f32),
    /// An `f64`.
    F64(f64),
    /// A `v128`: a vector of equal parts, or *lanes*, with its first lane in the lowest bits.
    V128(u128),
    /// A reference to a function.
    FuncRef(Option<Func>),
    /// A reference to a value of the host.
    ExternRef(Option<ExternRef>),
    /// A reference to a struct or an array, or an `i31` (a 31-bit integer).
    AnyRef(Option<AnyRef>),
    /// A reference to an exception.
    ExnRef(Option<ExnRef>),
}

impl Val {
    /// Returns the default value of `ty`: zero for a number or a vector, and null for a reference.
    ///
    /// Fails if `ty` is a reference type that excludes null, or names a defined type (a struct,
    /// array or function type) that the store does not have.
    pub fn default_for(mut store: impl AsContextMut, ty: ValType) -> Result<Self> {
        let store = raw_mut(&mut store);
        store.types.check(ty)?;
        match ty.is_defaultable() {
            true => Ok(Self::from_value(store, ty, Value::default_of(ty))),
            false => Err(Error::usage(format!("{ty} cannot be null"))),
        }
    }

    /// Converts to the internal form. Fails if the value does not have the type `ty`, or refers to
    /// something in another store.
    #[inline(always)]
    pub(crate) fn to_value(&self, store: &RawStore, ty: ValType) -> Result<Value> {
        let value = match ty {
            ValType::Ref(ty) => self.to_ref(store, ty)?.map(Value::Ref),
            _ => self.to_number(ty),
        };
        value.ok_or_else(|| Error::usage(format!("expected a value of type {ty}, found {self:?}")))
    }

    /// Converts a number or a vector. Returns `None` for a reference, or if the type is not `ty`.
    #[inline(always)]
    pub(crate) fn to_number(&self, ty: ValType) -> Option<Value> {
        Some(match (self, ty) {
            (Self::I32(x), ValType::I32) => Value::I32(x.cast_unsigned()),
            (Self::I64(x), ValType::I64) => Value::I64(x.cast_unsigned()),
            (Self::F32(x), ValType::F32) => Value::F32(*x),
            (Self::F64(x), ValType::F64) => Value::F64(*x),
            (Self::V128(x), ValType::V128) => Value::V128(V128(x.to_le_bytes())),
            _ => return None,
        })
    }

    /// Converts a reference. Returns `None` if its type is not `ty`, and fails if it belongs to
    /// another store.
    fn to_ref(&self, store: &RawStore, ty: RefType) -> Result<Option<Ref>> {
        let reference = match (self, store.types.space.top(ty.heap_type())) {
            (Self::FuncRef(func), HeapType::Func) => {
                func.map(|func| Ok(Ref::func(store.id.resolve(func.0)?)))
            }
            (Self::ExternRef(handle), HeapType::Extern) => {
                handle.as_ref().map(|handle| handle.0.resolve(store))
            }
            (Self::AnyRef(handle), HeapType::Any) => {
                handle.as_ref().map(|handle| handle.0.resolve(store))
            }
            (Self::ExnRef(handle), HeapType::Exn) => {
                handle.as_ref().map(|handle| handle.0.resolve(store))
            }
            _ => return Ok(None),
        };
        // A variant that holds `None` is null.
        let reference = reference.unwrap_or(Ok(Ref::NULL))?;
        Ok(store.has_type(reference, ty).then_some(reference))
    }

    /// Converts from the internal form, given the value's declared type. It needs the store mutably
    /// in order to keep an object from being collected while the embedder holds it.
    #[inline(always)]
    pub(crate) fn from_value(store: &mut RawStore, ty: ValType, value: Value) -> Self {
        match (value, ty) {
            (Value::Ref(reference), ValType::Ref(ty)) => Self::from_ref(store, ty, reference),
            _ => Self::from_number(value).expect("the value has the type"),
        }
    }

    /// Converts a number or a vector. Returns `None` for a reference.
    #[inline(always)]
    pub(crate) fn from_number(value: Value) -> Option<Self> {
        Some(match value {
            Value::I32(x) => Self::I32(x.cast_signed()),
            Value::I64(x) => Self::I64(x.cast_signed()),
            Value::F32(x) => Self::F32(x),
            Value::F64(x) => Self::F64(x),
            Value::V128(x) => Self::V128(u128::from_le_bytes(x.0)),
            Value::Ref(_) => return None,
        })
    }

    fn from_ref(store: &mut RawStore, ty: RefType, reference: Ref) -> Self {
        let rooted = match reference.referent() {
            Referent::Func(addr) => return Self::FuncRef(Some(Func(store.id.handle(addr)))),
            Referent::Null => None,
            _ => Some(Rooted::new(store, reference)),
        };
        match store.types.space.top(ty.heap_type()) {
            // A reference to a function was returned above, so this one is null.
            HeapType::Func => Self::FuncRef(None),
            HeapType::Extern => Self::ExternRef(rooted.map(ExternRef)),
            HeapType::Exn => Self::ExnRef(rooted.map(ExnRef)),
            _ => Self::AnyRef(rooted.map(AnyRef)),
        }
    }
}

/// Shows a number in decimal, a vector in hexadecimal, an `i31` with its value, and any other
/// reference as `null` or by its kind, such as `funcref`.
impl fmt::Display for Val {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::I32(x) => x.fmt(f),
            Self::I64(x) => x.fmt(f),
            Self::F32(x) => x.fmt(f),
            Self::F64(x) => x.fmt(f),
            Self::V128(x) => write!(f, "{x:#034x}"),
            Self::FuncRef(None)
            | Self::ExternRef(None)
            | Self::AnyRef(None)
            | Self::ExnRef(None) => f.write_str("null"),
            Self::FuncRef(Some(_)) => f.write_str("funcref"),
            Self::ExternRef(Some(_)) => f.write_str("externref"),
            Self::AnyRef(Some(any)) if let Some(value) = any.as_i31() => write!(f, "i31 {value}"),
            Self::AnyRef(Some(_)) => f.write_str("anyref"),
            Self::ExnRef(Some(_)) => f.write_str("exnref"),
        }
    }
}
