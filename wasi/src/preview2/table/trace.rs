//! Formats the arguments and the result of a call for the trace.
//!
//! ```text
//! [WASI] descriptor.open-at(descriptor#0, {symlink-follow}, "in.txt", {}, {read}) -> ok(descriptor#1)
//! [WASI] descriptor.read(descriptor#1, 1024, 0) -> ok((12 bytes, false))
//! [WASI] descriptor.drop(descriptor#1)
//! ```
//!
//! Values are written as in WAVE, the text format for them, with three differences. A handle shows
//! its type and the object's index in the host's table. A list of bytes shows only its length, as
//! a buffer does in preview1. And a long list or string is cut short.

use interp::component::__private::Value;
use interp::component::{Lift, ResourceAny};

use super::function::Function;
use super::shape::Shape;
use crate::observe::quote::quote;
use crate::resource::MAX_PATH_LEN;

/// The most elements of a list that are shown.
const MAX_ELEMENTS: usize = 16;

/// Formats a call. `params` is the tuple of its arguments.
pub(super) fn call(function: &Function, params: Value) -> String {
    format!("{}{}", function.label(), show(params, &Shape::Tuple(function.params)))
}

pub(super) fn result(function: &Function, result: Value, shape: &Shape) -> String {
    match (function.interface, result) {
        // Arguments and variables often hold secrets, so only their number is shown.
        ("wasi:cli/environment", Value::List(items)) => {
            format!("{} item{}", items.len(), if items.len() == 1 { "" } else { "s" })
        }
        // Random numbers become keys.
        ("wasi:random/random", Value::Scalar(_)) => "8 bytes".to_owned(),
        (_, result) => show(result, shape),
    }
}

/// Formats a value for a message, with the labels that it has in WIT.
#[cfg(feature = "http")]
pub(in crate::preview2) fn describe<T: super::shape::Wit>(value: &T) -> String {
    show(value.lower(), &T::SHAPE)
}

fn show(value: Value, shape: &Shape) -> String {
    match (value, shape) {
        (Value::Scalar(bits), Shape::Primitive("bool")) => (bits != 0).to_string(),
        (Value::Scalar(bits), Shape::Primitive("s32")) => (bits as i32).to_string(),
        (Value::Scalar(bits), Shape::Flags(labels)) => {
            let set = labels.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
            format!("{{{}}}", join(set.map(|(_, label)| label.to_string())))
        }
        (Value::Scalar(bits), _) => bits.to_string(),
        (Value::String(text, _), _) => {
            let (shown, rest) = text.split_at(text.floor_char_boundary(MAX_PATH_LEN));
            quote(shown.as_bytes()) + if rest.is_empty() { "" } else { "..." }
        }
        (Value::Numbers(bytes), Shape::List(Shape::Primitive("u32"))) => {
            list(bytes.as_chunks().0.iter(), |&number| u32::from_le_bytes(number).to_string())
        }
        (Value::Numbers(bytes), _) if bytes.len() == 1 => "1 byte".to_owned(),
        (Value::Numbers(bytes), _) => format!("{} bytes", bytes.len()),
        (Value::List(elements), Shape::List(shape)) => {
            list(elements.into_iter(), |element| show(element, shape))
        }
        (Value::Record(fields), Shape::Tuple(shapes)) => {
            format!(
                "({})",
                join(fields.into_iter().zip(*shapes).map(|(it, shape)| show(it, shape)))
            )
        }
        (Value::Record(fields), Shape::Record(members)) => {
            let field =
                |(it, (label, shape)): (_, &(_, _))| format!("{label}: {}", show(it, shape));
            format!("{{{}}}", join(fields.into_iter().zip(*members).map(field)))
        }
        (Value::Variant(index, payload), _) => match (case(shape, index as usize), payload) {
            ((label, shape), Some(payload)) => format!("{label}({})", show(*payload, shape)),
            ((label, _), None) => label.to_owned(),
        },
        (handle, Shape::Own(name) | Shape::Borrow(name)) => {
            format!("{name}#{}", ResourceAny::lift(handle).host_rep().unwrap_or_default())
        }
        _ => unreachable!("the value and the shape come from the same Rust type"),
    }
}

/// Returns the label of a case, and the shape of its payload.
fn case(shape: &Shape, index: usize) -> (&str, &Shape) {
    match *shape {
        Shape::Option(some) => [("none", &Shape::Unit), ("some", some)][index],
        Shape::Result(ok, error) => [("ok", ok), ("err", error)][index],
        Shape::Variant(cases) => (cases[index].0, &cases[index].1),
        Shape::Enum(labels) => (labels[index], &Shape::Unit),
        _ => unreachable!("only these shapes have cases"),
    }
}

fn list<T>(elements: impl ExactSizeIterator<Item = T>, show: impl Fn(T) -> String) -> String {
    let more = elements.len().saturating_sub(MAX_ELEMENTS);
    let rest = (more > 0).then(|| format!("and {more} more"));
    format!("[{}]", join(elements.take(MAX_ELEMENTS).map(show).chain(rest)))
}

fn join(parts: impl Iterator<Item = String>) -> String {
    parts.collect::<Vec<_>>().join(", ")
}
