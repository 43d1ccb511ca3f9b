//! Writes types much as WIT does. A tree has no names for its parts, so a record or a variant is
//! written out where WIT would name it, and every resource type is called `resource`.

use core::fmt::{self, Debug, Display, Formatter};

use super::{
    ComponentFunc, Enum, Flags, List, Map, OptionType, Record, ResultType, Tuple, Type, Variant,
};
use crate::component::text::separated;

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let word = match self {
            Self::Bool => "bool",
            Self::S8 => "s8",
            Self::U8 => "u8",
            Self::S16 => "s16",
            Self::U16 => "u16",
            Self::S32 => "s32",
            Self::U32 => "u32",
            Self::S64 => "s64",
            Self::U64 => "u64",
            Self::Float32 => "f32",
            Self::Float64 => "f64",
            Self::Char => "char",
            Self::String => "string",
            Self::Own(_) => "own<resource>",
            Self::Borrow(_) => "borrow<resource>",
            Self::List(list) => return write!(f, "list<{}>", list.ty()),
            Self::Map(map) => return write!(f, "map<{}, {}>", map.key(), map.value()),
            Self::Option(option) => return write!(f, "option<{}>", option.ty()),
            Self::Result(result) => match (result.ok(), result.err()) {
                (None, None) => "result",
                (Some(ok), None) => return write!(f, "result<{ok}>"),
                (None, Some(error)) => return write!(f, "result<_, {error}>"),
                (Some(ok), Some(error)) => return write!(f, "result<{ok}, {error}>"),
            },
            Self::Tuple(tuple) => return separated(f, "tuple<", tuple.types(), ">"),
            Self::Enum(cases) => return separated(f, "enum { ", cases.names(), " }"),
            Self::Flags(flags) => return separated(f, "flags { ", flags.names(), " }"),
            Self::Record(record) => {
                let fields = record.fields().map(|field| labelled(field.name, field.ty));
                return separated(f, "record { ", fields, " }");
            }
            Self::Variant(variant) => {
                let cases = variant.cases().map(|case| {
                    fmt::from_fn(move |f| match &case.ty {
                        Some(ty) => write!(f, "{}({ty})", case.name),
                        None => f.write_str(case.name),
                    })
                });
                return separated(f, "variant { ", cases, " }");
            }
        };
        f.write_str(word)
    }
}

impl Display for ComponentFunc {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        separated(f, "func(", self.params().map(|(name, ty)| labelled(name, ty)), ")")?;
        self.results().try_for_each(|result| write!(f, " -> {result}"))
    }
}

fn labelled(label: &str, ty: Type) -> impl Display {
    fmt::from_fn(move |f| write!(f, "{label}: {ty}"))
}

/// Implements `Debug` for each row's type, by displaying what the row's function makes of it.
macro_rules! debug_as_wit {
    ($($ty:ty => $whole:expr;)*) => {$(
        impl Debug for $ty {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                Display::fmt(&$whole(self.clone()), f)
            }
        }
    )*};
}

debug_as_wit! {
    Type => Type::from;
    ComponentFunc => ComponentFunc::from;
    List => Type::List;
    Map => Type::Map;
    Record => Type::Record;
    Tuple => Type::Tuple;
    Variant => Type::Variant;
    Enum => Type::Enum;
    OptionType => Type::Option;
    ResultType => Type::Result;
    Flags => Type::Flags;
}
