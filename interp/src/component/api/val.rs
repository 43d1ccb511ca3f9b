//! [`Val`]: a value whose type is known only at run time.
//!
//! A `Val` describes itself, with the names of its fields and cases. An `abi::Value` has only their
//! positions. Converting between the two needs the type, and checks the embedder's value against it.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Display;

use interp_parser::Printable;
use interp_parser::component::names::Name;

use super::{Lift, Lower, ResourceAny};
use crate::api::{Error, Result};
use crate::component::abi::Value;
use crate::component::abi::value::{Allowance, int_from_bytes};
use crate::component::types::{Cases, Despecialized, Scalar, Type};

/// A value of any type that components can pass. It displays in WAVE, the text format for these
/// values.
///
/// ```
/// use interp::component::Val;
///
/// let point = Val::Record(vec![("x".into(), Val::S32(1)), ("y".into(), Val::S32(-2))]);
/// let shape = Val::Variant("dot".into(), Some(Box::new(point)));
/// assert_eq!(shape.to_string(), "dot({x: 1, y: -2})");
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant has the name of its type")]
pub enum Val {
    Bool(bool),
    S8(i8),
    U8(u8),
    S16(i16),
    U16(u16),
    S32(i32),
    U32(u32),
    S64(i64),
    U64(u64),
    Float32(f32),
    Float64(f64),
    Char(char),
    String(String),
    List(Vec<Val>),
    /// Pairs of a key and a value. A key may occur more than once.
    Map(Vec<(Val, Val)>),
    /// The fields with their names, in the order of the type.
    Record(Vec<(String, Val)>),
    Tuple(Vec<Val>),
    /// The name of the case, and the value that it carries.
    Variant(String, Option<Box<Val>>),
    Enum(String),
    Option(Option<Box<Val>>),
    Result(Result<Option<Box<Val>>, Option<Box<Val>>>),
    /// The names of the flags that are set.
    Flags(Vec<String>),
    Resource(ResourceAny),
}

/// Implements the conversions for the variants that hold one Rust value, from their names.
macro_rules! primitives {
    ($($variant:ident)*) => {
        fn lift_primitive(value: Value, ty: &Type) -> Val {
            match ty {
                $(Type::$variant => Val::$variant(Lift::lift(value)),)*
                _ => unreachable!("the type is primitive"),
            }
        }

        /// Returns `None` unless `val` is a primitive value of the type `ty`.
        fn lower_primitive(val: &Val, ty: &Type) -> Option<Value> {
            match (val, ty) {
                $((Val::$variant(it), Type::$variant) => Some(it.lower()),)*
                _ => None,
            }
        }
    };
}

primitives!(Bool S8 U8 S16 U16 S32 U32 S64 U64 Float32 Float64 Char String);

impl Val {
    /// Converts a value of the type `ty`. A `Val` is much larger than the value, so it also counts
    /// against an `allowance`.
    pub(in crate::component) fn from_value(
        value: &Value,
        ty: &Type,
        allowance: &mut Allowance,
    ) -> Result<Self> {
        Ok(match (value, ty.despecialize()) {
            (&Value::Scalar(bits), Despecialized::Scalar(Scalar::Flags(_))) => {
                let Type::Flags(flags) = ty else { unreachable!("only flags are laid out so") };
                let set = flags.0.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
                Self::Flags(set.map(|(_, name)| label(name, allowance)).collect::<Result<_>>()?)
            }
            (Value::Scalar(_), _) => lift_primitive(value.clone(), ty),
            (Value::String(text, _), _) => {
                allowance.take(text.len())?;
                Self::String(text.clone())
            }
            (Value::Numbers(bytes), Despecialized::List(ty)) => {
                let numbers = bytes.chunks_exact(ty.layout().size as usize).map(int_from_bytes);
                let mut vals = allowance.vec(numbers.len())?;
                vals.extend(numbers.map(|bits| lift_primitive(Value::Scalar(bits), ty)));
                Self::List(vals)
            }
            (Value::List(values), Despecialized::List(element)) => {
                let vals = from_values(values, core::iter::repeat(element), allowance)?;
                match ty {
                    Type::Map(_) => Self::Map(vals.into_iter().map(Self::into_pair).collect()),
                    _ => Self::List(vals),
                }
            }
            (Value::Record(values), Despecialized::Record(fields)) => {
                let vals = from_values(values, fields.types.iter(), allowance)?;
                if let Type::Tuple(_) = ty {
                    return Ok(Self::Tuple(vals));
                }
                let fields = fields.labels.iter().zip(vals);
                let field = |(name, val)| Ok((label(name, allowance)?, val));
                Self::Record(fields.map(field).collect::<Result<_>>()?)
            }
            (&Value::Variant(case, ref payload), Despecialized::Variant(cases)) => {
                allowance.take(size_of::<Self>())?;
                let payload = payload.as_ref().zip(cases.payloads[case as usize].as_ref());
                let payload = payload.map(|(value, ty)| Self::from_value(value, ty, allowance));
                let payload = payload.transpose()?.map(Box::new);
                match ty {
                    Type::Option(_) => Self::Option(payload),
                    Type::Result(_) => {
                        Self::Result(if case == 0 { Ok(payload) } else { Err(payload) })
                    }
                    Type::Enum(_) => Self::Enum(label(&cases.labels[case as usize], allowance)?),
                    _ => Self::Variant(label(&cases.labels[case as usize], allowance)?, payload),
                }
            }
            (&Value::Handle(handle), _) => Self::Resource(ResourceAny(handle)),
            _ => unreachable!("a value has the form of its type"),
        })
    }

    /// Converts the fields of a record or a tuple of the type `ty`, such as a call's results.
    pub(super) fn from_fields(
        value: &Value,
        ty: &Type,
        mut allowance: Allowance,
    ) -> Result<Vec<Self>> {
        let Value::Record(values) = value else { unreachable!("the value is a record") };
        from_values(values, ty.fields().types.iter(), &mut allowance)
    }

    fn into_pair(self) -> (Self, Self) {
        let Self::Tuple(fields) = self else { unreachable!("a map is a list of tuples") };
        <[Self; 2]>::try_from(fields).expect("the tuple is a pair").into()
    }

    /// Checks the value against `ty`, and converts it. Its handles are checked when it is passed.
    fn to_value(&self, ty: &Type) -> Result<Value> {
        let mismatch =
            || usage(format_args!("expected {}, found {}", Printable(ty), Printable(self)));
        Ok(match (self, ty) {
            (Self::List(vals), Type::List(list)) if list.0.as_number().is_some() => {
                let size = list.0.layout().size as usize;
                let mut bytes = Vec::with_capacity(vals.len() * size);
                for val in vals {
                    let Value::Scalar(bits) = val.to_value(&list.0)? else { unreachable!() };
                    bytes.extend_from_slice(&bits.to_le_bytes()[..size]);
                }
                Value::Numbers(bytes)
            }
            (Self::List(vals), Type::List(list)) => {
                Value::List(vals.iter().map(|val| val.to_value(&list.0)).collect::<Result<_>>()?)
            }
            (Self::Map(pairs), Type::Map(map)) => {
                let pairs = pairs.iter().map(|(key, val)| Self::to_fields([key, val], &map.0));
                Value::List(pairs.collect::<Result<_>>()?)
            }
            (Self::Record(fields), Type::Record(record)) => {
                let names = fields.iter().map(|(name, _)| name.as_str());
                if !names.eq(record.0.labels.iter().map(Name::as_str)) {
                    return Err(mismatch());
                }
                Self::to_fields(fields.iter().map(|(_, val)| val), ty)?
            }
            (Self::Tuple(vals), Type::Tuple(tuple)) if vals.len() == tuple.0.types.len() => {
                Self::to_fields(vals, ty)?
            }
            (Self::Variant(name, payload), Type::Variant(variant)) => {
                let case = position(&variant.0.labels, name).ok_or_else(mismatch)?;
                to_case(case, payload, &variant.0).ok_or_else(mismatch)??
            }
            (Self::Enum(name), Type::Enum(cases)) => {
                Value::Variant(position(&cases.0.labels, name).ok_or_else(mismatch)?, None)
            }
            (Self::Option(payload), Type::Option(option)) => {
                to_case(payload.is_some().into(), payload, &option.0).ok_or_else(mismatch)??
            }
            (Self::Result(it @ (Ok(payload) | Err(payload))), Type::Result(result)) => {
                to_case(it.is_err().into(), payload, &result.0).ok_or_else(mismatch)??
            }
            (Self::Flags(names), Type::Flags(flags)) => {
                let set = |bits: u64, name: &String| Some(bits | 1 << position(&flags.0, name)?);
                Value::Scalar(names.iter().try_fold(0, set).ok_or_else(mismatch)?)
            }
            (Self::Resource(resource), Type::Own(_) | Type::Borrow(_)) => resource.lower(),
            _ => lower_primitive(self, ty).ok_or_else(mismatch)?,
        })
    }

    /// Converts `vals` to the fields of a record or a tuple of the type `ty`, such as a call's
    /// arguments. The caller has checked their number.
    pub(super) fn to_fields<'a>(
        vals: impl IntoIterator<Item = &'a Self>,
        ty: &Type,
    ) -> Result<Value> {
        let fields = vals.into_iter().zip(&ty.fields().types);
        fields.map(|(val, ty)| val.to_value(ty)).collect::<Result<_>>().map(Value::Record)
    }
}

fn from_values<'a>(
    values: &[Value],
    types: impl Iterator<Item = &'a Type>,
    allowance: &mut Allowance,
) -> Result<Vec<Val>> {
    let mut vals = allowance.vec(values.len())?;
    for (value, ty) in values.iter().zip(types) {
        vals.push(Val::from_value(value, ty, allowance)?);
    }
    Ok(vals)
}

fn label(name: &Name, allowance: &mut Allowance) -> Result<String> {
    allowance.take(size_of::<String>() + name.as_str().len())?;
    Ok(name.as_str().into())
}

fn position(labels: &[Name], name: &str) -> Option<u32> {
    labels.iter().position(|label| label.as_str() == name).map(|at| at as u32)
}

/// Converts a case of a variant. Returns `None` if it has a payload but should not, or the reverse.
fn to_case(case: u32, payload: &Option<Box<Val>>, cases: &Cases) -> Option<Result<Value>> {
    match (payload, &cases.payloads[case as usize]) {
        (Some(val), Some(ty)) => {
            Some(val.to_value(ty).map(|it| Value::Variant(case, Some(it.into()))))
        }
        (None, None) => Some(Ok(Value::Variant(case, None))),
        _ => None,
    }
}

fn usage(message: impl Display) -> Error {
    Error::usage(format!("type mismatch: {message}"))
}
