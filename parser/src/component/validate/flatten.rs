//! The core type that the canonical ABI gives to a component's function. CanonicalABI: Flattening.
//!
//! A value is *flattened* into a list of core values. If there are too many of them, they go into
//! memory instead, and a pointer takes their place:
//!
//! ```text
//! func(text: string, n: u64)       (func (param i32 i32 i64))       a pointer, a length, a number
//! func(x: option<f32>)             (func (param i32 f32))           the case, and its payload
//! func() -> string, lifted         (func (result i32))              it says where the result is
//! func() -> string, lowered        (func (param i32))               it says where to put it
//! ```

use alloc::vec::Vec;

use super::Validator;
use crate::component::syntax::{Primitive, ValueType};
use crate::component::types::{Type, TypeId};
use crate::error::Result;
use crate::syntax::FuncType as CoreFuncType;
use crate::syntax::ValType::{self, F32, F64, I32, I64};

const MAX_FLAT_PARAMS: usize = 16;
const MAX_FLAT_RESULTS: usize = 1;

/// The side of a call on which the core function stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    /// The core function is the callee.
    Lift,
    /// The core function is the one that core code calls to reach the callee.
    Lower,
}

/// A flattened function type.
pub(super) struct Flattened {
    pub(super) ty: CoreFuncType,
    pub(super) params_in_memory: bool,
    pub(super) results_in_memory: bool,
}

impl Validator {
    pub(super) fn flatten_functype(&mut self, func: TypeId, context: Context) -> Result<Flattened> {
        let func = self.types.func_type_of(func);
        let (params, result) = (Vec::from_iter(func.params.iter().map(|it| it.1)), func.result);
        self.spend(params.len())?;
        let (mut params, mut results) = (self.flatten_types(params)?, self.flatten_types(result)?);
        let params_in_memory = params.len() > MAX_FLAT_PARAMS;
        let results_in_memory = results.len() > MAX_FLAT_RESULTS;
        if params_in_memory {
            params = [I32].into();
        }
        if results_in_memory {
            results.clear();
            match context {
                Context::Lift => results.push(I32),
                Context::Lower => params.push(I32),
            }
        }
        Ok(Flattened {
            ty: CoreFuncType::new(params, results),
            params_in_memory,
            results_in_memory,
        })
    }

    /// Flattens a sequence of values. It stops once the list is too long to be used, because only
    /// that fact matters then.
    fn flatten_types(&mut self, types: impl IntoIterator<Item = TypeId>) -> Result<Vec<ValType>> {
        let mut flat = Vec::new();
        for ty in types {
            if flat.len() > MAX_FLAT_PARAMS {
                break;
            }
            flat.extend(self.flatten_type(ty)?);
        }
        Ok(flat)
    }

    fn flatten_type(&mut self, id: TypeId) -> Result<Vec<ValType>> {
        use {Primitive as P, ValueType as V};
        let children = self.visit_children(id)?;
        let Type::Value(ty) = &*self.types[id] else { unreachable!("only values are flattened") };
        Ok(match ty {
            V::Primitive(P::S64 | P::U64) => [I64].into(),
            V::Primitive(P::F32) => [F32].into(),
            V::Primitive(P::F64) => [F64].into(),
            V::Primitive(P::String) | V::List(_) | V::Map { .. } => [I32, I32].into(),
            V::Primitive(_) | V::Flags(_) | V::Own(_) | V::Borrow(_) => [I32].into(),
            V::Record(_) | V::Tuple(_) => self.flatten_types(children)?,
            V::Variant(_) | V::Enum(_) | V::Option(_) | V::Result { .. } => {
                self.flatten_variant(children)?
            }
        })
    }

    /// Returns the number of the case, followed by slots that can hold any of the `payloads`.
    fn flatten_variant(&mut self, payloads: Vec<TypeId>) -> Result<Vec<ValType>> {
        let mut flat = Vec::from([I32]);
        for payload in payloads {
            for (slot, ty) in (1..).zip(self.flatten_type(payload)?) {
                match flat.get_mut(slot) {
                    Some(shared) => *shared = join(*shared, ty),
                    None => flat.push(ty),
                }
            }
        }
        Ok(flat)
    }
}

/// Returns the smallest core type that can hold the bits of either.
fn join(a: ValType, b: ValType) -> ValType {
    match (a, b) {
        _ if a == b => a,
        (I32, F32) | (F32, I32) => I32,
        _ => I64,
    }
}
