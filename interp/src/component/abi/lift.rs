//! Lifting: reads a [`Value`] out of a component's core values and memory. CanonicalABI: Loading,
//! and Flat Lifting.
//!
//! A value arrives in one of two forms. [`load`] reads it from memory, and [`lift_flat`] from the
//! core values that are the arguments or the result of a call. The guest has written all of that,
//! so each pointer, length, discriminant, char and handle is checked before it is used.
//!
//! We keep a core value as its bits alone, in a `u64`. So the cases of a variant can share core
//! values without the spec's conversions between `i32`, `i64`, `f32` and `f64`.

use alloc::boxed::Box;

use super::context::Context;
use super::layout::{align_to, discriminant_size};
use super::strings::load_string_from_range;
use super::value::int_from_bytes;
use super::{MAX_FLAT_RESULTS, Value, check_byte_length, trap};
use crate::api::Result;
use crate::component::types::{Cases, Despecialized, Fields, Scalar, Type};

/// Lifts the parameters or the results of a function, which `ty` has as its fields. If they would
/// need more than `max_flat` core values, they are in memory, and `flat` starts with a pointer.
pub(in crate::component) fn lift_flat_values(
    cx: &mut Context<'_>,
    max_flat: usize,
    flat: &[u64],
    ty: &Type,
) -> Result<Value> {
    let layout = ty.layout();
    if layout.flat_count <= max_flat {
        return lift_flat(cx, flat, ty);
    }
    let ptr = flat[0] as u32;
    let what = if max_flat == MAX_FLAT_RESULTS { "the result" } else { "the block of arguments" };
    cx.range_to_load(what, ptr, layout.alignment, layout.size.into())?;
    load(cx, ptr, ty)
}

// ANCHOR: load
/// Reads a value at `ptr`. The caller has checked that the value's own bytes lie within the memory.
fn load(cx: &mut Context<'_>, ptr: u32, ty: &Type) -> Result<Value> {
    let word = |offset| cx.load_int(ptr + offset, 4) as u32;
    match ty.despecialize() {
        Despecialized::Scalar(ty) => {
            ty.normalize(cx.load_int(ptr, ty.layout().size)).map(Value::Scalar)
        }
        Despecialized::String => load_string_from_range(cx, word(0), word(4)),
        Despecialized::List(element) => load_list_from_range(cx, word(0), word(4), element),
        Despecialized::Record(fields) => load_record(cx, ptr, fields),
        Despecialized::Variant(cases) => load_variant(cx, ptr, cases),
        Despecialized::Own(ty) => cx.lift_own(word(0), ty).map(Value::Handle),
        Despecialized::Borrow(ty) => cx.lift_borrow(word(0), ty).map(Value::Handle),
    }
}
// ANCHOR_END: load

fn load_list_from_range(cx: &mut Context<'_>, ptr: u32, length: u32, ty: &Type) -> Result<Value> {
    let layout = ty.layout();
    let byte_length = u64::from(length) * u64::from(layout.size);
    let range = cx.range_to_load("a list", ptr, layout.alignment, byte_length)?;
    check_byte_length("a list", byte_length)?;
    // Any bits are a valid number, so a list of numbers is copied whole. Only NaNs need a change.
    if let Some(number) = ty.as_number() {
        let mut bytes = cx.allowance.vec(range.len())?;
        bytes.extend_from_slice(&cx.memory[range]);
        if let Scalar::F32 | Scalar::F64 = number {
            for float in bytes.chunks_exact_mut(layout.size as usize) {
                let bits = number.normalize(int_from_bytes(float))?;
                float.copy_from_slice(&bits.to_le_bytes()[..float.len()]);
            }
        }
        return Ok(Value::Numbers(bytes));
    }
    let mut elements = cx.allowance.vec(length as usize)?;
    for index in 0..length {
        elements.push(load(cx, ptr + index * layout.size, ty)?);
    }
    Ok(Value::List(elements))
}

fn load_record(cx: &mut Context<'_>, ptr: u32, fields: &Fields) -> Result<Value> {
    let (mut values, mut offset) = (cx.allowance.vec(fields.types.len())?, 0);
    for ty in &fields.types {
        let layout = ty.layout();
        offset = align_to(offset, layout.alignment);
        values.push(load(cx, ptr + offset, ty)?);
        offset += layout.size;
    }
    Ok(Value::Record(values))
}

fn load_variant(cx: &mut Context<'_>, ptr: u32, cases: &Cases) -> Result<Value> {
    let case = cx.load_int(ptr, discriminant_size(cases.payloads.len())) as u32;
    variant(cx, case, cases, |cx, ty| load(cx, ptr + cases.layout.payload_offset(), ty))
}

/// Reads a value from the first of the core values `flat`.
fn lift_flat(cx: &mut Context<'_>, flat: &[u64], ty: &Type) -> Result<Value> {
    let word = |index: usize| flat[index] as u32;
    match ty.despecialize() {
        Despecialized::Scalar(ty) => ty.normalize(flat[0]).map(Value::Scalar),
        Despecialized::String => load_string_from_range(cx, word(0), word(1)),
        Despecialized::List(element) => load_list_from_range(cx, word(0), word(1), element),
        Despecialized::Record(fields) => lift_flat_record(cx, flat, fields),
        Despecialized::Variant(cases) => {
            variant(cx, word(0), cases, |cx, ty| lift_flat(cx, &flat[1..], ty))
        }
        Despecialized::Own(ty) => cx.lift_own(word(0), ty).map(Value::Handle),
        Despecialized::Borrow(ty) => cx.lift_borrow(word(0), ty).map(Value::Handle),
    }
}

fn lift_flat_record(cx: &mut Context<'_>, mut flat: &[u64], fields: &Fields) -> Result<Value> {
    let mut values = cx.allowance.vec(fields.types.len())?;
    for ty in &fields.types {
        values.push(lift_flat(cx, flat, ty)?);
        flat = &flat[ty.layout().flat_count..];
    }
    Ok(Value::Record(values))
}

/// Checks the number of a case, and gets its payload from `lift_payload` if it has one.
fn variant(
    cx: &mut Context<'_>,
    case: u32,
    cases: &Cases,
    lift_payload: impl FnOnce(&mut Context<'_>, &Type) -> Result<Value>,
) -> Result<Value> {
    match cases.payloads.get(case as usize) {
        Some(None) => Ok(Value::Variant(case, None)),
        Some(Some(ty)) => {
            cx.allowance.take(size_of::<Value>())?;
            Ok(Value::Variant(case, Some(Box::new(lift_payload(cx, ty)?))))
        }
        None => {
            let count = cases.payloads.len();
            Err(trap(format_args!("invalid variant discriminant {case}, of {count} cases")))
        }
    }
}
