//! A script's arguments, and the patterns that results must match.

use interp::{Error, ExternRef, Store, Val};
use wast::core::{AbstractHeapType, HeapType, NanPattern, V128Pattern, WastArgCore, WastRetCore};
use wast::token::{F32, F64};
use wast::{WastArg, WastRet};

pub(crate) fn argument(store: &mut Store<()>, arg: &WastArg<'_>) -> Result<Val, Error> {
    let unsupported = || Error::msg(format!("unsupported argument {arg:?}"));
    let WastArg::Core(arg) = arg else { return Err(unsupported()) };
    Ok(match arg {
        WastArgCore::I32(x) => Val::I32(*x),
        WastArgCore::I64(x) => Val::I64(*x),
        WastArgCore::F32(x) => Val::F32(f32::from_bits(x.bits)),
        WastArgCore::F64(x) => Val::F64(f64::from_bits(x.bits)),
        WastArgCore::V128(x) => Val::V128(u128::from_le_bytes(x.to_le_bytes())),
        WastArgCore::RefNull(ty) => null(ty).ok_or_else(unsupported)?,
        WastArgCore::RefExtern(id) => Val::ExternRef(Some(ExternRef::new(store, *id)?)),
        WastArgCore::RefHost(id) => Val::AnyRef(Some(ExternRef::new(store, *id)?.into())),
    })
}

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

pub(crate) fn matches(store: &Store<()>, val: &Val, expected: &WastRet<'_>) -> bool {
    matches!(expected, WastRet::Core(expected) if matches_core(store, val, expected))
}

fn matches_core(store: &Store<()>, val: &Val, expected: &WastRetCore<'_>) -> bool {
    let is_host = |reference: &ExternRef, id| {
        reference.data(store).is_ok_and(|data| data.downcast_ref() == Some(id))
    };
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
            options.iter().any(|option| matches_core(store, val, option))
        }
        (_, WastRetCore::RefNull(Some(ty @ HeapType::Abstract { .. }))) => {
            null(ty).as_ref() == Some(val)
        }
        (
            Val::FuncRef(None) | Val::ExternRef(None) | Val::AnyRef(None) | Val::ExnRef(None),
            WastRetCore::RefNull(_),
        )
        | (Val::FuncRef(Some(_)), WastRetCore::RefFunc(None))
        | (Val::ExternRef(Some(_)), WastRetCore::RefExtern(None))
        | (Val::AnyRef(Some(_)), WastRetCore::RefAny) => true,
        (Val::ExternRef(Some(reference)), WastRetCore::RefExtern(Some(id))) => {
            is_host(reference, id)
        }
        (Val::AnyRef(Some(any)), WastRetCore::RefHost(id)) => is_host(&any.clone().into(), id),
        (Val::AnyRef(Some(any)), WastRetCore::RefI31) => any.as_i31().is_some(),
        (Val::AnyRef(Some(any)), WastRetCore::RefStruct) => any.as_struct(store).is_some(),
        (Val::AnyRef(Some(any)), WastRetCore::RefArray) => any.as_array(store).is_some(),
        (Val::AnyRef(Some(_)), WastRetCore::RefEq) => {
            [WastRetCore::RefI31, WastRetCore::RefStruct, WastRetCore::RefArray]
                .iter()
                .any(|kind| matches_core(store, val, kind))
        }
        _ => false,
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
