//! Parses the arguments in `--invoke 'f(ARGS)'` by the types of the function's parameters.
//!
//! The crate `wasm-wave` turns the text into a tree without types, in which `{a}` may be any flags
//! and `7` any number. This file walks that tree beside the type, and makes the runtime's `Val`s.
//! The crate could do that too, but its errors would not say what was expected. Ours do, and point
//! at the place:
//!
//! ```text
//! interp: cannot call func(shape: variant { circle(u8), dot }): expected u8
//!   area(circle(300))
//!               ^^^
//! ```

use std::ffi::OsString;
use std::fmt::Display;
use std::ops::Range;

use interp::component::types::{ComponentFunc, Map, Record, ResultType, Variant};
use interp::component::{Type, Val};
use interp_parser::Printable;
use wasm_wave::ast::{Node, NodeType};
use wasm_wave::parser::ParserError;
use wasm_wave::parser::ParserErrorKind::{InvalidType, InvalidValue};
use wasm_wave::untyped::UntypedFuncCall;

use crate::process::Failure;
use crate::text::{point_at, unknown_name};

/// What is wrong with the text of a call, and in which of its bytes.
struct Mistake(String, Range<usize>);

type Parsed<T = Val> = Result<T, Mistake>;

impl From<ParserError> for Mistake {
    fn from(error: ParserError) -> Self {
        Self(error.kind().to_string(), error.span())
    }
}

fn mistake<T>(node: &Node, message: impl Display) -> Parsed<T> {
    Err(Mistake(message.to_string(), node.span()))
}

/// Returns the arguments in `call`, which has the form `NAME(ARGS)`, for a function of type `ty`.
pub(super) fn parse(call: &str, ty: &ComponentFunc) -> Result<Vec<Val>, Failure> {
    // The crate knows fewer forms of names than components have, such as `[static]file.open`. It
    // gets a plain name of the same length, so that its positions hold for `call`.
    let (name, args) = call.split_at(call.find('(').unwrap_or(call.len()));
    let text = "f".repeat(name.len()) + args;
    Source(&text).arguments(ty).map_err(|Mistake(message, span)| {
        let (ty, place) = (Printable(ty), point_at(call, span));
        Failure::Usage(format!("cannot call {ty}: {message}\n{place}"))
    })
}

/// Rewrites a shell's `words` as the arguments of a function of type `ty`, for a hint. The shell
/// has removed the quotes around strings and characters, so they are put back.
pub(super) fn from_words(words: &[OsString], ty: &ComponentFunc) -> String {
    let mut types = ty.params().map(|(_, ty)| ty);
    let arguments = words.iter().map(|word| {
        let word = word.to_string_lossy();
        match (types.next(), word.parse()) {
            (Some(Type::String), _) if !word.starts_with('"') => {
                Val::String(word.into()).to_string()
            }
            (Some(Type::Char), Ok(char)) => Val::Char(char).to_string(),
            _ => word.into(),
        }
    });
    Vec::from_iter(arguments).join(", ")
}

/// The text of a call. A `Node` holds only positions in it.
#[derive(Clone, Copy)]
struct Source<'a>(&'a str);

impl Source<'_> {
    fn arguments(self, ty: &ComponentFunc) -> Parsed<Vec<Val>> {
        let call = UntypedFuncCall::parse(self.0)?;
        let mut nodes = call.params_node().map(Node::as_tuple).transpose()?.into_iter().flatten();
        let close = self.0.rfind(')').unwrap_or_default();
        let argument = |(name, ty)| match (nodes.next(), ty) {
            (Some(node), ty) => self.value(node, &ty),
            (None, Type::Option(_)) => Ok(Val::Option(None)),
            (None, _) => {
                Err(Mistake(format!("`{}` is missing", Printable(name)), close..close + 1))
            }
        };
        let values = ty.params().map(argument).collect::<Parsed<_>>()?;
        nodes.next().map_or(Ok(values), |extra| mistake(extra, "too many arguments"))
    }

    fn value(self, node: &Node, ty: &Type) -> Parsed {
        let text = self.0;
        // A node fails with one of these kinds if it has another shape, or is out of range.
        let expected = |error: ParserError| match error.kind() {
            InvalidType | InvalidValue => {
                Mistake(format!("expected {}", Printable(ty)), node.span())
            }
            _ => error.into(),
        };
        let primitive = match ty {
            Type::Bool => node.as_bool().map(Val::Bool),
            Type::S8 => node.as_number(text).map(Val::S8),
            Type::U8 => node.as_number(text).map(Val::U8),
            Type::S16 => node.as_number(text).map(Val::S16),
            Type::U16 => node.as_number(text).map(Val::U16),
            Type::S32 => node.as_number(text).map(Val::S32),
            Type::U32 => node.as_number(text).map(Val::U32),
            Type::S64 => node.as_number(text).map(Val::S64),
            Type::U64 => node.as_number(text).map(Val::U64),
            Type::Float32 => node.as_number(text).map(Val::Float32),
            Type::Float64 => node.as_number(text).map(Val::Float64),
            Type::Char => node.as_char(text).map(Val::Char),
            Type::String => node.as_str(text).map(|it| Val::String(it.into())),
            _ => return self.compound(node, ty, expected),
        };
        primitive.map_err(expected)
    }

    /// `expected` describes the error of a `node` that does not have the shape of `ty`.
    fn compound(self, node: &Node, ty: &Type, expected: impl Fn(ParserError) -> Mistake) -> Parsed {
        Ok(match ty {
            Type::List(list) => {
                let (nodes, ty) = (node.as_list().map_err(expected)?, list.ty());
                Val::List(nodes.map(|node| self.value(node, &ty)).collect::<Parsed<_>>()?)
            }
            Type::Tuple(tuple) => {
                let (nodes, types) = (node.as_tuple().map_err(expected)?, tuple.types());
                if nodes.len() != types.len() {
                    return mistake(node, format_args!("expected {}", Printable(ty)));
                }
                let fields = nodes.zip(types).map(|(node, ty)| self.value(node, &ty));
                Val::Tuple(fields.collect::<Parsed<_>>()?)
            }
            Type::Map(map) => self.map(node.as_map().map_err(expected)?, map)?,
            Type::Record(record) => {
                self.record(node, node.as_record(self.0).map_err(expected)?.collect(), record)?
            }
            Type::Variant(variant) => {
                self.variant(node, node.as_variant(self.0).map_err(expected)?, variant)?
            }
            Type::Enum(cases) => {
                let name = node.as_enum(self.0).map_err(expected)?;
                position(node, "case", name, cases.names())?;
                Val::Enum(name.into())
            }
            Type::Flags(flags) => {
                let names = Vec::from_iter(node.as_flags(self.0).map_err(expected)?);
                for name in &names {
                    position(node, "flag", name, flags.names())?;
                }
                Val::Flags(names.into_iter().map(String::from).collect())
            }
            Type::Option(option) => {
                let payload = match node.as_option() {
                    Err(_) if is_implied(&option.ty()) => Some(node),
                    explicit => explicit.map_err(expected)?,
                };
                Val::Option(payload.map(|it| self.boxed(it, &option.ty())).transpose()?)
            }
            Type::Result(result) => {
                let case = match node.as_result() {
                    Err(_) if result.ok().as_ref().is_some_and(is_implied) => Ok(Some(node)),
                    explicit => explicit.map_err(expected)?,
                };
                self.result(node, case, result)?
            }
            _ => return mistake(node, "a resource cannot be written as text"),
        })
    }

    fn map<'n>(self, entries: impl Iterator<Item = (&'n Node, &'n Node)>, ty: &Map) -> Parsed {
        // Before a colon, the crate takes `true` and `false` for the names of fields.
        let key = |node: &Node| match (node.ty(), ty.key(), self.0[node.span()].parse()) {
            (NodeType::Label, Type::Bool, Ok(key)) => Ok(Val::Bool(key)),
            (_, ty, _) => self.value(node, &ty),
        };
        let entries = entries.map(|(k, value)| Ok((key(k)?, self.value(value, &ty.value())?)));
        entries.collect::<Parsed<_>>().map(Val::Map)
    }

    /// The fields may be `given` in any order, and one that is `none` may be left out.
    fn record(self, node: &Node, given: Vec<(&str, &Node)>, ty: &Record) -> Parsed {
        for (name, _) in &given {
            position(node, "field", name, ty.fields().map(|field| field.name))?;
        }
        let fields = ty.fields().map(|field| {
            let value = match (given.iter().find(|(name, _)| *name == field.name), &field.ty) {
                (Some((_, value)), ty) => self.value(value, ty),
                (None, Type::Option(_)) => Ok(Val::Option(None)),
                (None, _) => mistake(node, format_args!("`{}` is missing", Printable(field.name))),
            };
            Ok((field.name.into(), value?))
        });
        fields.collect::<Parsed<_>>().map(Val::Record)
    }

    fn variant(self, node: &Node, (name, payload): (&str, Option<&Node>), ty: &Variant) -> Parsed {
        let index = position(node, "case", name, ty.cases().map(|case| case.name))?;
        let payload_type = ty.cases().nth(index).and_then(|case| case.ty);
        Ok(Val::Variant(name.into(), self.payload(node, name, payload, payload_type)?))
    }

    fn result(
        self,
        node: &Node,
        case: Result<Option<&Node>, Option<&Node>>,
        ty: &ResultType,
    ) -> Parsed {
        Ok(Val::Result(match case {
            Ok(payload) => Ok(self.payload(node, "ok", payload, ty.ok())?),
            Err(payload) => Err(self.payload(node, "err", payload, ty.err())?),
        }))
    }

    /// Parses the value that the case `name` carries, which must be there if it has a type.
    fn payload(
        self,
        case: &Node,
        name: &str,
        payload: Option<&Node>,
        ty: Option<Type>,
    ) -> Parsed<Option<Box<Val>>> {
        let name = Printable(name);
        match (payload, ty) {
            (Some(payload), Some(ty)) => self.boxed(payload, &ty).map(Some),
            (None, None) => Ok(None),
            (Some(payload), None) => mistake(payload, format_args!("`{name}` carries no value")),
            (None, Some(ty)) => mistake(case, format_args!("expected {name}({})", Printable(ty))),
        }
    }

    fn boxed(self, node: &Node, ty: &Type) -> Parsed<Box<Val>> {
        self.value(node, ty).map(Box::new)
    }
}

/// Returns whether a bare value of type `payload` may stand for `some(value)` or `ok(value)`. WAVE
/// allows that unless the payload is itself an option or a result, which would be ambiguous.
fn is_implied(payload: &Type) -> bool {
    !matches!(payload, Type::Option(_) | Type::Result(_))
}

/// Finds `name` among the `known` names of a type's fields, cases or flags, as `what` says.
fn position<'a>(
    node: &Node,
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Parsed<usize> {
    let known = Vec::from_iter(known);
    match known.iter().position(|&it| it == name) {
        Some(index) => Ok(index),
        None => mistake(node, unknown_name(what, name, known.into_iter())),
    }
}
