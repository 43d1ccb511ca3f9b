//! Values in the embedder's hands.

use alloc::boxed::Box;
use alloc::format;
use core::any::Any;
use core::fmt;

use interp_parser::{RefType, ValType};

use super::context::{raw, raw_mut};
use super::{AsContext, AsContextMut, Func};
use crate::error::{Error, Result};
use crate::store::{Handle, ObjectAddr, StoreId};
use crate::value::{Ref, Referent, V128, Value};

/// A value of any type.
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
    /// A `v128`, with its first lane in the lowest bits.
    V128(u128),
    /// A `funcref`.
    FuncRef(Option<Func>),
    /// An `externref`.
    ExternRef(Option<ExternRef>),
}

impl Val {
    /// Checks that this is a `ty` of this store.
    #[inline]
    pub(crate) fn to_value(&self, store: StoreId, ty: ValType) -> Result<Value> {
        Ok(match (self, ty) {
            (Self::I32(x), ValType::I32) => Value::I32(x.cast_unsigned()),
            (Self::I64(x), ValType::I64) => Value::I64(x.cast_unsigned()),
            (Self::F32(x), ValType::F32) => Value::F32(*x),
            (Self::F64(x), ValType::F64) => Value::F64(*x),
            (Self::V128(x), ValType::V128) => Value::V128(V128(x.to_le_bytes())),
            (Self::FuncRef(None), ValType::Ref(RefType::FUNCREF))
            | (Self::ExternRef(None), ValType::Ref(RefType::EXTERNREF)) => Value::Ref(Ref::NULL),
            (Self::FuncRef(Some(func)), ValType::Ref(RefType::FUNCREF)) => {
                Value::Ref(Ref::func(store.resolve(func.0)?))
            }
            (Self::ExternRef(Some(object)), ValType::Ref(RefType::EXTERNREF)) => {
                Value::Ref(Ref::object(store.resolve(object.0)?))
            }
            _ => {
                return Err(Error::usage(format!("expected a value of type {ty}, found {self:?}")));
            }
        })
    }

    #[inline]
    pub(crate) fn from_value(store: StoreId, ty: ValType, value: Value) -> Self {
        match value {
            Value::I32(x) => Self::I32(x.cast_signed()),
            Value::I64(x) => Self::I64(x.cast_signed()),
            Value::F32(x) => Self::F32(x),
            Value::F64(x) => Self::F64(x),
            Value::V128(x) => Self::V128(u128::from_le_bytes(x.0)),
            Value::Ref(reference) => match reference.referent() {
                Referent::Func(addr) => Self::FuncRef(Some(Func(store.handle(addr)))),
                Referent::Object(addr) => Self::ExternRef(Some(ExternRef(store.handle(addr)))),
                Referent::Null if ty == ValType::Ref(RefType::FUNCREF) => Self::FuncRef(None),
                Referent::Null => Self::ExternRef(None),
            },
        }
    }
}

impl fmt::Display for Val {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::I32(x) => x.fmt(f),
            Self::I64(x) => x.fmt(f),
            Self::F32(x) => x.fmt(f),
            Self::F64(x) => x.fmt(f),
            Self::V128(x) => write!(f, "{x:#034x}"),
            Self::FuncRef(None) | Self::ExternRef(None) => f.write_str("null"),
            Self::FuncRef(Some(_)) => f.write_str("funcref"),
            Self::ExternRef(Some(_)) => f.write_str("externref"),
        }
    }
}

/// A value of the host that a guest can hold but not look into. It lives as long as its store.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExternRef(Handle<ObjectAddr>);

impl ExternRef {
    /// Moves `data` into the store.
    pub fn new(mut store: impl AsContextMut, data: impl Any + Send + Sync) -> Result<Self> {
        let store = raw_mut(&mut store);
        Ok(Self(store.id.handle(store.objects.alloc(Box::new(data))?)))
    }

    /// What was given to [`ExternRef::new`].
    pub fn data<'a, C: AsContext<Data: 'a>>(&self, store: &'a C) -> Result<&'a dyn Any> {
        let store = raw(store);
        Ok(&*store.objects[store.id.resolve(self.0)?])
    }
}
