//! The actions of a script on components: their values, their calls and the reasons of their traps.

use interp::component::{Instance, Val};
use interp::{Error, Store};
use wast::component::WastVal;
use wast::core::{NanPattern, WastArgCore, WastRetCore};
use wast::{WastArg, WastInvoke, WastRet};

use crate::print;

/// The spec does not word its traps, so the scripts have the messages of one runtime, which has
/// several for one broken rule. Each row has the start of ours, and the scripts' others for it.
const SAME_TRAPS: [(&str, &[&str]); 3] = [
    ("unaligned pointer", &["realloc return: result not aligned"]),
    ("invalid utf-8", &["incomplete utf-8 byte sequence"]),
    (
        "pointer out of bounds",
        &[
            "list content out-of-bounds",
            "realloc return: beyond end of memory",
            "string content out-of-bounds",
            "string pointer/length out of bounds of memory",
        ],
    ),
];

/// Returns the words with which our message starts for the trap that a script `expects`.
pub(crate) fn trap_message(expects: &str) -> &str {
    let expects = expects.trim_start_matches("wasm trap: ");
    let same = SAME_TRAPS.iter().find(|(_, others)| others.contains(&expects));
    // One runtime writes "wasm `unreachable` instruction executed".
    let other = if expects.contains("`unreachable`") { "unreachable" } else { expects };
    same.map_or(other, |(ours, _)| ours)
}

/// Calls an export of `instance`, and returns its results.
pub(crate) fn invoke(
    store: &mut Store<()>,
    instance: Instance,
    WastInvoke { name, args, .. }: &WastInvoke<'_>,
) -> Result<Vec<Val>, Error> {
    let func = instance.get_func(&*store, *name);
    let func = func.ok_or_else(|| Error::msg(format!("no function {name:?}")))?;
    let args: Vec<Val> = args.iter().map(argument).collect::<Result<_, _>>()?;
    let mut results = vec![Val::Bool(false); func.ty(&*store)?.results().len()];
    func.call(store, &args, &mut results).map(|()| results)
}

/// Checks the `outcome` of a call against the results that a script expects.
pub(crate) fn assert_return(
    outcome: Result<Vec<Val>, String>,
    expected: &[WastRet<'_>],
) -> Result<(), Error> {
    let expected: Vec<Val> = expected.iter().map(result).collect::<Result<_, _>>()?;
    // `Debug` tells the types apart and 0 from -0, and takes all NaNs for the same, as components do.
    let describe =
        |vals: &[Val]| format!("{:?}", Vec::from_iter(vals.iter().map(with_sorted_flags)));
    let got = match outcome {
        Ok(vals) if describe(&vals) == describe(&expected) => return Ok(()),
        Ok(vals) if show(&vals) == show(&expected) => format!("{vals:?}, of another type"),
        Ok(vals) => show(&vals),
        Err(failure) => failure,
    };
    Err(Error::msg(format!("expected {}, got {got}", show(&expected))))
}

pub(crate) fn show(vals: &[Val]) -> String {
    print::list(vals.iter().map(Val::to_string))
}

/// A float is written as for a module.
fn argument(arg: &WastArg<'_>) -> Result<Val, Error> {
    match arg {
        WastArg::Component(value) => Ok(val(value)),
        WastArg::Core(WastArgCore::F32(float)) => Ok(Val::Float32(f32::from_bits(float.bits))),
        WastArg::Core(WastArgCore::F64(float)) => Ok(Val::Float64(f64::from_bits(float.bits))),
        _ => Err(Error::msg("a component cannot be passed a core value")),
    }
}

fn result(expected: &WastRet<'_>) -> Result<Val, Error> {
    use {NanPattern::Value, WastRetCore::F32, WastRetCore::F64};
    match expected {
        WastRet::Component(value) => Ok(val(value)),
        WastRet::Core(F32(Value(float))) => Ok(Val::Float32(f32::from_bits(float.bits))),
        WastRet::Core(F64(Value(float))) => Ok(Val::Float64(f64::from_bits(float.bits))),
        WastRet::Core(F32(_)) => Ok(Val::Float32(f32::NAN)),
        WastRet::Core(F64(_)) => Ok(Val::Float64(f64::NAN)),
        _ => Err(Error::msg("a component cannot return a core value")),
    }
}

fn val(value: &WastVal<'_>) -> Val {
    let payload = |it: &Option<Box<WastVal<'_>>>| it.as_deref().map(val).map(Box::new);
    match *value {
        WastVal::Bool(it) => Val::Bool(it),
        WastVal::U8(it) => Val::U8(it),
        WastVal::S8(it) => Val::S8(it),
        WastVal::U16(it) => Val::U16(it),
        WastVal::S16(it) => Val::S16(it),
        WastVal::U32(it) => Val::U32(it),
        WastVal::S32(it) => Val::S32(it),
        WastVal::U64(it) => Val::U64(it),
        WastVal::S64(it) => Val::S64(it),
        WastVal::F32(it) => Val::Float32(f32::from_bits(it.bits)),
        WastVal::F64(it) => Val::Float64(f64::from_bits(it.bits)),
        WastVal::Char(it) => Val::Char(it),
        WastVal::String(it) => Val::String(it.into()),
        WastVal::List(ref all) => Val::List(all.iter().map(val).collect()),
        WastVal::Map(ref all) => Val::Map(all.iter().map(|(k, v)| (val(k), val(v))).collect()),
        WastVal::Record(ref all) => {
            Val::Record(all.iter().map(|&(name, ref it)| (name.into(), val(it))).collect())
        }
        WastVal::Tuple(ref all) => Val::Tuple(all.iter().map(val).collect()),
        WastVal::Variant(name, ref it) => Val::Variant(name.into(), payload(it)),
        WastVal::Enum(name) => Val::Enum(name.into()),
        WastVal::Option(ref it) => Val::Option(payload(it)),
        WastVal::Result(ref it) => Val::Result(it.as_ref().map(payload).map_err(payload)),
        WastVal::Flags(ref names) => Val::Flags(names.iter().map(|&name| name.into()).collect()),
    }
}

/// A script may list flags in any order.
fn with_sorted_flags(val: &Val) -> Val {
    fn sort(val: &mut Val) {
        match val {
            Val::Flags(names) => names.sort(),
            Val::List(parts) | Val::Tuple(parts) => parts.iter_mut().for_each(sort),
            Val::Map(pairs) => pairs.iter_mut().for_each(|(_, part)| sort(part)),
            Val::Record(fields) => fields.iter_mut().for_each(|(_, part)| sort(part)),
            Val::Variant(_, Some(part))
            | Val::Option(Some(part))
            | Val::Result(Ok(Some(part)) | Err(Some(part))) => sort(part),
            _ => {}
        }
    }
    let mut copy = val.clone();
    sort(&mut copy);
    copy
}
