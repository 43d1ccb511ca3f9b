//! Writes a [`Val`] in *WAVE*, the WebAssembly Value Encoding.
//!
//! ```text
//! "text"  'c'  -1.5  [1, 2]  (1, true)  {x: 1, y: 2}  some(3)  err("no")  circle(2)  {bold, wide}
//! ```
//!
//! A map is written as `{"key": 1}`. WAVE has no form for a resource, so we write `<resource>`.

use alloc::collections::BTreeMap;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt::{self, Display, Formatter, Write};

use super::Val;
use crate::component::text::separated;

/// A case with one of these names is written with a `%` before it.
const KEYWORDS: [&str; 8] = ["true", "false", "inf", "nan", "some", "none", "ok", "err"];

impl Display for Val {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let percent = |name: &str| if KEYWORDS.contains(&name) { "%" } else { "" };
        match self {
            Self::Bool(it) => write!(f, "{it}"),
            Self::S8(it) => write!(f, "{it}"),
            Self::U8(it) => write!(f, "{it}"),
            Self::S16(it) => write!(f, "{it}"),
            Self::U16(it) => write!(f, "{it}"),
            Self::S32(it) => write!(f, "{it}"),
            Self::U32(it) => write!(f, "{it}"),
            Self::S64(it) => write!(f, "{it}"),
            Self::U64(it) => write!(f, "{it}"),
            Self::Float32(it) if it.is_nan() => f.write_str("nan"),
            Self::Float64(it) if it.is_nan() => f.write_str("nan"),
            Self::Float32(it) => write!(f, "{it}"),
            Self::Float64(it) => write!(f, "{it}"),
            &Self::Char(char) => quoted(f, '\'', [char]),
            Self::String(text) => quoted(f, '"', text.chars()),
            Self::List(elements) => separated(f, "[", elements, "]"),
            Self::Map(pairs) => {
                let entries = merged(pairs).into_iter();
                let entries = entries.map(|(k, v)| fmt::from_fn(move |f| write!(f, "{k}: {v}")));
                separated(f, "{", entries, "}")
            }
            Self::Record(fields) => {
                // A field that is `none` is left out. `{}` would be empty flags, hence the colon.
                let shown = || fields.iter().filter(|(_, val)| !matches!(val, Self::Option(None)));
                let fields =
                    shown().map(|(name, val)| fmt::from_fn(move |f| write!(f, "{name}: {val}")));
                separated(f, if shown().next().is_some() { "{" } else { "{:" }, fields, "}")
            }
            Self::Tuple(fields) => separated(f, "(", fields, ")"),
            Self::Variant(name, payload) => case(f, percent(name), name, payload.as_deref()),
            Self::Enum(name) => case(f, percent(name), name, None),
            Self::Option(None) => f.write_str("none"),
            Self::Option(payload) => case(f, "", "some", payload.as_deref()),
            Self::Result(Ok(payload)) => case(f, "", "ok", payload.as_deref()),
            Self::Result(Err(payload)) => case(f, "", "err", payload.as_deref()),
            Self::Flags(names) => separated(f, "{", names, "}"),
            Self::Resource(_) => f.write_str("<resource>"),
        }
    }
}

/// Returns the entries that the `pairs` of a map stand for. A key that occurs more than once keeps
/// its first place, and gets its last value.
fn merged(pairs: &[(Val, Val)]) -> Vec<(&Val, &Val)> {
    let mut entries = Vec::new();
    // A `Val` has no order, but its text does.
    let mut places = BTreeMap::new();
    for (key, value) in pairs {
        let place = *places.entry(key.to_string()).or_insert(entries.len());
        match entries.get_mut(place) {
            Some(entry) => *entry = (key, value),
            None => entries.push((key, value)),
        }
    }
    entries
}

fn case(f: &mut Formatter<'_>, prefix: &str, name: &str, payload: Option<&Val>) -> fmt::Result {
    write!(f, "{prefix}{name}")?;
    payload.map_or(Ok(()), |payload| write!(f, "({payload})"))
}

fn quoted(f: &mut Formatter<'_>, quote: char, text: impl IntoIterator<Item = char>) -> fmt::Result {
    f.write_char(quote)?;
    for char in text {
        match char {
            // This is the one escape of Rust's that WAVE lacks.
            '\0' => write!(f, "{}", char.escape_unicode())?,
            _ => write!(f, "{}", char.escape_debug())?,
        }
    }
    f.write_char(quote)
}
