//! Writes result patterns in the syntax of a script, so that a report can be pasted into one.

use std::fmt::{Display, LowerExp};

use wast::WastRet;
use wast::core::{AbstractHeapType, HeapType, NanPattern, V128Pattern, WastRetCore};
use wast::token::{F32, F64, Index};

/// Arguments or results, one after the other.
pub(crate) fn list(items: impl IntoIterator<Item = String>) -> String {
    let text = joined(items);
    if text.is_empty() { "no values".into() } else { text }
}

pub(crate) fn result(expected: &WastRet<'_>) -> String {
    match expected {
        WastRet::Core(expected) => pattern(expected),
        _ => "a component's value".into(),
    }
}

pub(crate) fn pattern(expected: &WastRetCore<'_>) -> String {
    use WastRetCore::*;
    let (keyword, operand) = match expected {
        I32(x) => ("i32.const", Some(x.to_string())),
        I64(x) => ("i64.const", Some(x.to_string())),
        F32(x) => ("f32.const", Some(single(x))),
        F64(x) => ("f64.const", Some(double(x))),
        V128(x) => ("v128.const", Some(vector(x))),
        RefNull(ty) => ("ref.null", ty.as_ref().map(heap_type)),
        RefExtern(id) => ("ref.extern", id.map(|id| id.to_string())),
        RefHost(id) => ("ref.host", Some(id.to_string())),
        RefFunc(func) => ("ref.func", func.as_ref().map(index)),
        RefAny => ("ref.any", None),
        RefEq => ("ref.eq", None),
        RefArray => ("ref.array", None),
        RefStruct => ("ref.struct", None),
        RefI31 => ("ref.i31", None),
        RefI31Shared => ("ref.i31_shared", None),
        Either(options) => ("either", Some(joined(options.iter().map(pattern)))),
    };
    operand.map_or_else(|| format!("({keyword})"), |operand| format!("({keyword} {operand})"))
}

fn joined(items: impl IntoIterator<Item: ToString>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}

fn vector(lanes: &V128Pattern) -> String {
    match lanes {
        V128Pattern::I8x16(lanes) => format!("i8x16 {}", joined(lanes)),
        V128Pattern::I16x8(lanes) => format!("i16x8 {}", joined(lanes)),
        V128Pattern::I32x4(lanes) => format!("i32x4 {}", joined(lanes)),
        V128Pattern::I64x2(lanes) => format!("i64x2 {}", joined(lanes)),
        V128Pattern::F32x4(lanes) => format!("f32x4 {}", joined(lanes.iter().map(single))),
        V128Pattern::F64x2(lanes) => format!("f64x2 {}", joined(lanes.iter().map(double))),
    }
}

fn single(expected: &NanPattern<F32>) -> String {
    float(expected, |&F32 { bits }| match f32::from_bits(bits) {
        x if x.is_nan() => nan(x.is_sign_negative(), (bits & ((1 << 23) - 1)).into()),
        x => number(x),
    })
}

fn double(expected: &NanPattern<F64>) -> String {
    float(expected, |&F64 { bits }| match f64::from_bits(bits) {
        x if x.is_nan() => nan(x.is_sign_negative(), bits & ((1 << 52) - 1)),
        x => number(x),
    })
}

fn float<T>(expected: &NanPattern<T>, value: impl Fn(&T) -> String) -> String {
    match expected {
        NanPattern::CanonicalNan => "nan:canonical".into(),
        NanPattern::ArithmeticNan => "nan:arithmetic".into(),
        NanPattern::Value(x) => value(x),
    }
}

fn nan(is_negative: bool, payload: u64) -> String {
    format!("{}nan:{payload:#x}", if is_negative { "-" } else { "" })
}

/// The fewest digits that read back as `x`, with an exponent where there would be many zeros.
fn number(x: impl Display + LowerExp) -> String {
    let (plain, scientific) = (x.to_string(), format!("{x:e}"));
    if plain.len() <= scientific.len() + 4 { plain } else { scientific }
}

fn index(index: &Index<'_>) -> String {
    match index {
        Index::Num(number, _) => number.to_string(),
        Index::Id(id) => format!("${}", id.name()),
    }
}

pub(crate) fn heap_type(ty: &HeapType<'_>) -> String {
    match ty {
        HeapType::Abstract { shared: false, ty } => abstract_type(*ty).into(),
        HeapType::Abstract { shared: true, ty } => format!("(shared {})", abstract_type(*ty)),
        HeapType::Concrete(ty) => index(ty),
        HeapType::Exact(ty) => format!("(exact {})", index(ty)),
    }
}

fn abstract_type(ty: AbstractHeapType) -> &'static str {
    use AbstractHeapType::*;
    match ty {
        Func => "func",
        NoFunc => "nofunc",
        Extern => "extern",
        NoExtern => "noextern",
        Exn => "exn",
        NoExn => "noexn",
        Cont => "cont",
        NoCont => "nocont",
        Any => "any",
        Eq => "eq",
        I31 => "i31",
        Struct => "struct",
        Array => "array",
        None => "none",
    }
}
