//! A script's arguments, and the patterns that results must match.

use std::array::from_fn;

use interp::{Error, ExternRef, Func, Instance, Module, Store, Val, ValType};
use interp_parser::{ExternIdx, Features, FuncIdx, Names};
use wast::core::{AbstractHeapType, HeapType, NanPattern, V128Pattern, WastArgCore, WastRetCore};
use wast::token::{F32, F64, Index, Span};
use wast::{WastArg, WastRet};

use crate::print;

/// `param` is the type of the parameter that the argument is for, if the function has one.
pub(crate) fn argument(
    store: &mut Store<()>,
    arg: &WastArg<'_>,
    param: Option<ValType>,
) -> Result<Val, Error> {
    let WastArg::Core(arg) = arg else {
        return Err(Error::msg("a module cannot be passed a component's value"));
    };
    Ok(match arg {
        WastArgCore::I32(x) => Val::I32(*x),
        WastArgCore::I64(x) => Val::I64(*x),
        WastArgCore::F32(x) => Val::F32(f32::from_bits(x.bits)),
        WastArgCore::F64(x) => Val::F64(f64::from_bits(x.bits)),
        WastArgCore::V128(x) => Val::V128(u128::from_le_bytes(x.to_le_bytes())),
        WastArgCore::RefNull(ty) => {
            let of_param = param.and_then(|param| Val::default_for(store, param).ok());
            null(ty).or(of_param.filter(|val| is_null_of(val, ty))).ok_or_else(|| {
                Error::msg(format!("cannot pass (ref.null {}) here", print::heap_type(ty)))
            })?
        }
        WastArgCore::RefExtern(id) => Val::ExternRef(Some(ExternRef::new(store, *id)?)),
        WastArgCore::RefHost(id) => Val::AnyRef(Some(ExternRef::new(store, *id)?.into())),
    })
}

/// The null of an abstract type that we support.
fn null(ty: &HeapType<'_>) -> Option<Val> {
    use AbstractHeapType::*;
    let HeapType::Abstract { ty, shared: false } = ty else { return Option::None };
    Some(match ty {
        Func | NoFunc => Val::FuncRef(Option::None),
        Extern | NoExtern => Val::ExternRef(Option::None),
        Exn | NoExn => Val::ExnRef(Option::None),
        Any | Eq | I31 | Struct | Array | None => Val::AnyRef(Option::None),
        Cont | NoCont => return Option::None,
    })
}

/// A script has no types of its own, so a defined type stands for any function, struct or array type.
fn is_null_of(val: &Val, ty: &HeapType<'_>) -> bool {
    match ty {
        HeapType::Abstract { .. } => null(ty).as_ref() == Some(val),
        _ => matches!(val, Val::FuncRef(None) | Val::AnyRef(None)),
    }
}

/// An instance, with the module that gives its functions their names.
#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) instance: Instance,
    pub(crate) module: Module,
}

/// Compares and describes the values that an action on `subject` takes or gives. The function in a
/// pattern such as `(ref.func 0)` or `(ref.func $f)` is one of that subject.
pub(crate) struct Matcher<'a> {
    pub(crate) store: &'a Store<()>,
    pub(crate) subject: &'a Subject,
}

impl Matcher<'_> {
    pub(crate) fn all_match(&self, vals: &[Val], expected: &[WastRet<'_>]) -> bool {
        let matches = |(val, expected): (&Val, &WastRet<'_>)| {
            core(expected).is_some_and(|expected| self.matches(val, expected))
        };
        vals.len() == expected.len() && vals.iter().zip(expected).all(matches)
    }

    fn matches(&self, val: &Val, expected: &WastRetCore<'_>) -> bool {
        match (val, expected) {
            (Val::I32(x), WastRetCore::I32(y)) => x == y,
            (Val::I64(x), WastRetCore::I64(y)) => x == y,
            (Val::F32(x), WastRetCore::F32(pattern)) => single(x.to_bits(), pattern),
            (Val::F64(x), WastRetCore::F64(pattern)) => double(x.to_bits(), pattern),
            (&Val::V128(x), WastRetCore::V128(pattern)) => match pattern {
                V128Pattern::I8x16(lanes) => all(x, lanes, |x, &y| x as i8 == y),
                V128Pattern::I16x8(lanes) => all(x, lanes, |x, &y| x as i16 == y),
                V128Pattern::I32x4(lanes) => all(x, lanes, |x, &y| x as i32 == y),
                V128Pattern::I64x2(lanes) => all(x, lanes, |x, &y| x as i64 == y),
                V128Pattern::F32x4(lanes) => all(x, lanes, |x, y| single(x as u32, y)),
                V128Pattern::F64x2(lanes) => all(x, lanes, |x, y| double(x as u64, y)),
            },

            (_, WastRetCore::Either(options)) => {
                options.iter().any(|option| self.matches(val, option))
            }
            (_, WastRetCore::RefNull(Some(ty))) => is_null_of(val, ty),
            (
                Val::FuncRef(None) | Val::ExternRef(None) | Val::AnyRef(None) | Val::ExnRef(None),
                WastRetCore::RefNull(None),
            )
            | (Val::FuncRef(Some(_)), WastRetCore::RefFunc(None))
            | (Val::ExternRef(Some(_)), WastRetCore::RefExtern(None))
            | (Val::AnyRef(Some(_)), WastRetCore::RefAny) => true,
            (&Val::FuncRef(Some(func)), WastRetCore::RefFunc(Some(index))) => {
                self.is_func(func, index)
            }
            (Val::ExternRef(Some(reference)), &WastRetCore::RefExtern(Some(id))) => {
                self.host_id(reference) == Some(id)
            }
            (Val::AnyRef(Some(any)), &WastRetCore::RefHost(id)) => {
                self.host_id(&any.clone().into()) == Some(id)
            }
            (Val::AnyRef(Some(any)), WastRetCore::RefI31) => any.as_i31().is_some(),
            (Val::AnyRef(Some(any)), WastRetCore::RefStruct) => any.as_struct(self.store).is_some(),
            (Val::AnyRef(Some(any)), WastRetCore::RefArray) => any.as_array(self.store).is_some(),
            (Val::AnyRef(Some(_)), WastRetCore::RefEq) => self.eq_kind(val).is_some(),
            _ => false,
        }
    }

    /// The pattern for a reference that is an `i31`, a struct or an array.
    fn eq_kind(&self, val: &Val) -> Option<WastRetCore<'static>> {
        let kinds = [WastRetCore::RefI31, WastRetCore::RefStruct, WastRetCore::RefArray];
        kinds.into_iter().find(|kind| self.matches(val, kind))
    }

    /// The number that the script gave a reference, if the script made it.
    fn host_id(&self, reference: &ExternRef) -> Option<u32> {
        reference.data(self.store).ok()?.downcast_ref().copied()
    }

    fn indices(&self, func: Func) -> Vec<u32> {
        self.subject.instance.func_indices(self.store, func).expect("a script has one store")
    }

    fn is_func(&self, func: Func, expected: &Index<'_>) -> bool {
        match expected {
            Index::Num(index, _) => self.indices(func).contains(index),
            Index::Id(id) => {
                let bytes = self.subject.module.binary();
                let module = interp_parser::Module::without_bodies(bytes, Features::default());
                let names = Names::new(&module.expect("the module was validated"), bytes);
                let name = |index| names.get(ExternIdx::Func(FuncIdx(index)));
                self.indices(func).into_iter().any(|index| name(index) == Some(id.name()))
            }
        }
    }

    /// Writes values as a script would. A vector takes the shape of the pattern at its place.
    pub(crate) fn show(&self, vals: &[Val], expected: &[WastRet<'_>]) -> String {
        print::list(vals.iter().enumerate().map(|(place, val)| {
            let shape = expected.get(place).and_then(core).and_then(shape);
            // Scripts have no pattern for an exception, so we write the obvious one.
            self.describe(val, shape).map_or_else(|| "(ref.exn)".into(), |it| print::pattern(&it))
        }))
    }

    /// The narrowest pattern that `val` matches.
    fn describe(&self, val: &Val, shape: Option<&V128Pattern>) -> Option<WastRetCore<'static>> {
        let null = |ty| WastRetCore::RefNull(Some(HeapType::Abstract { shared: false, ty }));
        Some(match val {
            &Val::I32(x) => WastRetCore::I32(x),
            &Val::I64(x) => WastRetCore::I64(x),
            Val::F32(x) => WastRetCore::F32(NanPattern::Value(F32 { bits: x.to_bits() })),
            Val::F64(x) => WastRetCore::F64(NanPattern::Value(F64 { bits: x.to_bits() })),
            &Val::V128(x) => WastRetCore::V128(in_shape(x, shape)),
            Val::FuncRef(None) => null(AbstractHeapType::Func),
            Val::ExternRef(None) => null(AbstractHeapType::Extern),
            Val::AnyRef(None) => null(AbstractHeapType::Any),
            Val::ExnRef(None) => null(AbstractHeapType::Exn),
            &Val::FuncRef(Some(func)) => {
                let index = self.indices(func).first().copied();
                WastRetCore::RefFunc(index.map(|index| Index::Num(index, Span::from_offset(0))))
            }
            Val::ExternRef(Some(reference)) => WastRetCore::RefExtern(self.host_id(reference)),
            Val::AnyRef(Some(any)) => {
                let host = self.host_id(&any.clone().into()).map(WastRetCore::RefHost);
                host.or_else(|| self.eq_kind(val)).unwrap_or(WastRetCore::RefAny)
            }
            _ => return None,
        })
    }
}

fn core<'a>(expected: &'a WastRet<'a>) -> Option<&'a WastRetCore<'a>> {
    if let WastRet::Core(expected) = expected { Some(expected) } else { None }
}

/// The first vector in a pattern.
fn shape<'a>(expected: &'a WastRetCore<'_>) -> Option<&'a V128Pattern> {
    match expected {
        WastRetCore::V128(lanes) => Some(lanes),
        WastRetCore::Either(options) => options.iter().find_map(shape),
        _ => None,
    }
}

fn in_shape(vector: u128, shape: Option<&V128Pattern>) -> V128Pattern {
    fn split<T, const N: usize>(vector: u128, lane: fn(u128) -> T) -> [T; N] {
        from_fn(|i| lane(vector >> (i * 128 / N)))
    }
    match shape {
        Some(V128Pattern::I8x16(_)) => V128Pattern::I8x16(split(vector, |x| x as i8)),
        Some(V128Pattern::I16x8(_)) => V128Pattern::I16x8(split(vector, |x| x as i16)),
        Some(V128Pattern::I32x4(_)) | None => V128Pattern::I32x4(split(vector, |x| x as i32)),
        Some(V128Pattern::I64x2(_)) => V128Pattern::I64x2(split(vector, |x| x as i64)),
        Some(V128Pattern::F32x4(_)) => {
            V128Pattern::F32x4(split(vector, |x| NanPattern::Value(F32 { bits: x as u32 })))
        }
        Some(V128Pattern::F64x2(_)) => {
            V128Pattern::F64x2(split(vector, |x| NanPattern::Value(F64 { bits: x as u64 })))
        }
    }
}

fn all<T>(vector: u128, lanes: &[T], matches: impl Fn(u128, &T) -> bool) -> bool {
    lanes.iter().enumerate().all(|(i, lane)| matches(vector >> (i * 128 / lanes.len()), lane))
}

fn single(bits: u32, pattern: &NanPattern<F32>) -> bool {
    float((bits & u32::MAX >> 1).into(), 0x7fc << 20, pattern, |expected| expected.bits == bits)
}

fn double(bits: u64, pattern: &NanPattern<F64>) -> bool {
    float(bits & u64::MAX >> 1, 0x7ff8 << 48, pattern, |expected| expected.bits == bits)
}

/// A NaN may have either sign. An arithmetic one has at least the bits of the canonical one.
fn float<T>(
    magnitude: u64,
    canonical: u64,
    pattern: &NanPattern<T>,
    equals: impl Fn(&T) -> bool,
) -> bool {
    match pattern {
        NanPattern::CanonicalNan => magnitude == canonical,
        NanPattern::ArithmeticNan => magnitude & canonical == canonical,
        NanPattern::Value(expected) => equals(expected),
    }
}
