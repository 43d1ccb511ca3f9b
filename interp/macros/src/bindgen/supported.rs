//! Refuses a world that needs what the runtime cannot do, before any code is written.
//!
//! ```text
//! world clock { export ticks: func() -> stream<u64>; }
//! ```
//!
//! gives the error
//!
//! ```text
//! wit/clock.wit:2:22: `stream` is not supported
//! ```

use proc_macro2::Span;
use syn::Error;
use wit_parser::{Function, Resolve, Type, TypeDefKind, WorldItem};

use super::options::NO_ASYNC;
use super::source::Source;
use super::types::parts;

/// The longest tuple for which the runtime implements its traits.
const MAX_PARAMS: usize = 20;
/// The longest tuple for which Rust implements `Debug`.
const MAX_TUPLE: usize = 12;

/// The outcome of a check, whose error is the reason for a refusal.
type Verdict = Result<(), String>;

pub(super) fn check(Source { resolve, world, .. }: &Source) -> syn::Result<()> {
    let world = &resolve.worlds[*world];
    let (mut types, mut functions) = (Vec::new(), Vec::new());
    for item in world.imports.values().chain(world.exports.values()) {
        match item {
            WorldItem::Interface { id, .. } => {
                types.extend(resolve.interfaces[*id].types.values());
                functions.extend(resolve.interfaces[*id].functions.values());
            }
            WorldItem::Function(function) => functions.push(function),
            WorldItem::Type { id, .. } => types.push(id),
        }
    }
    let types = types.into_iter().map(|&id| &resolve.types[id]);
    let types = types.map(|ty| (ty.span, check_definition(resolve, &ty.kind)));
    let functions = functions.into_iter().map(|it| (it.span, check_function(resolve, it)));
    types.chain(functions).try_for_each(|(place, verdict)| {
        let message = |reason| format!("{}: {reason}", resolve.render_location(place));
        verdict.map_err(|reason| Error::new(Span::call_site(), message(reason)))
    })
}

fn check_function(resolve: &Resolve, function: &Function) -> Verdict {
    if function.kind.is_async() {
        return Err(NO_ASYNC.into());
    }
    if function.kind.accessor().is_some() {
        return Err("getters and setters are not supported".into());
    }
    if function.params.len() > MAX_PARAMS {
        return Err(format!("a function can have at most {MAX_PARAMS} parameters"));
    }
    function.parameter_and_result_types().try_for_each(|ty| check_use(resolve, ty))
}

fn check_use(resolve: &Resolve, ty: Type) -> Verdict {
    match ty {
        Type::ErrorContext => Err("`error-context` is not supported".into()),
        // A type with a name is checked where it is defined.
        Type::Id(id) if resolve.types[id].name.is_none() => {
            check_definition(resolve, &resolve.types[id].kind)
        }
        _ => Ok(()),
    }
}

fn check_definition(resolve: &Resolve, kind: &TypeDefKind) -> Verdict {
    match kind {
        TypeDefKind::Future(_) | TypeDefKind::Stream(_) | TypeDefKind::FixedLengthList(..) => {
            Err(format!("`{}` is not supported", kind.as_str()))
        }
        TypeDefKind::Tuple(tuple) if tuple.types.len() > MAX_TUPLE => {
            Err(format!("a tuple can have at most {MAX_TUPLE} fields"))
        }
        _ => parts(kind).into_iter().try_for_each(|ty| check_use(resolve, ty)),
    }
}
