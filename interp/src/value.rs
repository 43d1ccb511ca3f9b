//! Values as the engines and the store hold them.

use alloc::vec::Vec;

use interp_parser::ValType;

use crate::store::{FuncAddr, ObjectAddr};

/// Spec: Execution > Runtime Structure, `syntax-val`.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Value {
    I32(u32),
    I64(u64),
    F32(f32),
    F64(f64),
    V128(V128),
    Ref(Ref),
}

impl Value {
    /// Spec: `default-val`.
    pub(crate) fn default_of(ty: ValType) -> Self {
        match ty {
            ValType::I32 => Self::I32(0),
            ValType::I64 => Self::I64(0),
            ValType::F32 => Self::F32(0.0),
            ValType::F64 => Self::F64(0.0),
            ValType::V128 => Self::V128(V128([0; 16])),
            ValType::Ref(_) => Self::Ref(Ref::NULL),
        }
    }
}

/// A vector's bytes, in the order that they have in memory.
#[derive(Clone, Copy, Debug)]
pub(crate) struct V128(pub(crate) [u8; 16]);

/// A reference: a small index into the store, never a pointer. Its low bits say what it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Ref(u32);

/// What a [`Ref`] refers to.
#[derive(Clone, Copy)]
pub(crate) enum Referent {
    Null,
    Func(FuncAddr),
    Object(ObjectAddr),
}

impl Ref {
    pub(crate) const NULL: Self = Self(0);

    pub(crate) fn func(addr: FuncAddr) -> Self {
        Self(addr.0 << 2 | 1)
    }

    pub(crate) fn object(addr: ObjectAddr) -> Self {
        Self(addr.0 << 2 | 2)
    }

    #[inline]
    pub(crate) fn referent(self) -> Referent {
        match self.0 & 3 {
            1 => Referent::Func(FuncAddr(self.0 >> 2)),
            2 => Referent::Object(ObjectAddr(self.0 >> 2)),
            _ => Referent::Null,
        }
    }
}

/// The Rust type of one kind of [`Value`].
pub(crate) trait Operand: Copy {
    fn from_value(value: Value) -> Self;
    fn into_value(self) -> Value;
}

macro_rules! operands {
    ($($kind:ident($ty:ty))*) => {$(
        impl Operand for $ty {
            #[inline(always)]
            fn from_value(value: Value) -> Self {
                match value {
                    Value::$kind(operand) => operand,
                    _ => unreachable!("validation checked the operand's type"),
                }
            }

            #[inline(always)]
            fn into_value(self) -> Value {
                Value::$kind(self)
            }
        }
    )*};
}

operands!(I32(u32) I64(u64) F32(f32) F64(f64) V128(V128) Ref(Ref));

/// A stack of values. Validation rules out that it is popped when empty.
#[derive(Default)]
pub(crate) struct Stack(pub(crate) Vec<Value>);

impl Stack {
    #[inline(always)]
    pub(crate) fn push(&mut self, operand: impl Operand) {
        self.0.push(operand.into_value());
    }

    #[inline(always)]
    pub(crate) fn pop<T: Operand>(&mut self) -> T {
        T::from_value(self.pop_value())
    }

    #[inline(always)]
    pub(crate) fn pop_value(&mut self) -> Value {
        self.0.pop().expect("validation checked the stack's height")
    }

    /// Moves the top `count` values down to `height`, and drops what lay between.
    #[inline]
    pub(crate) fn keep(&mut self, count: usize, height: usize) {
        if count > 0 {
            let top = self.0.len() - count;
            self.0.copy_within(top.., height);
        }
        self.0.truncate(height + count);
    }
}
