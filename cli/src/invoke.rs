//! Starting a program, or calling one of its exports with arguments from the command line.

use std::ffi::OsString;

use interp::{FuncType, Instance, Store, Val, ValType};
use interp_wasi::WasiCtx;

use crate::report::{Failure, print};

pub(crate) fn start(store: &mut Store<WasiCtx>, instance: Instance) -> Result<(), Failure> {
    let missing = || {
        Failure::Input(
            "the module exports no `_start`; choose a function with --invoke NAME".into(),
        )
    };
    let wrong = |error| Failure::Input(format!("`_start` has the wrong type: {error}"));
    let start = instance.get_func(&*store, "_start").ok_or_else(missing)?;
    Ok(start.typed::<(), ()>(&*store).map_err(wrong)?.call(store, ())?)
}

pub(crate) fn export(
    store: &mut Store<WasiCtx>,
    instance: Instance,
    name: &str,
    args: &[OsString],
) -> Result<(), Failure> {
    let func = instance
        .get_func(&*store, name)
        .ok_or_else(|| Failure::Usage(format!("the module exports no function {name:?}")))?;
    let ty = func.ty(&*store)?;
    let params = arguments(store, &ty, args)?;
    if let Some(initialize) =
        instance.get_func(&*store, "_initialize").filter(|_| name != "_initialize")
    {
        initialize.call(&mut *store, &[], &mut [])?;
    }
    let mut results = vec![Val::I32(0); ty.results().len()];
    func.call(store, &params, &mut results)?;
    results.iter().try_for_each(print)
}

fn arguments(
    store: &mut Store<WasiCtx>,
    ty: &FuncType,
    args: &[OsString],
) -> Result<Vec<Val>, Failure> {
    if args.len() != ty.params().len() {
        return Err(Failure::Usage(format!("cannot call {ty} with {} arguments", args.len())));
    }
    let parsed = args.iter().zip(ty.params()).map(|(arg, &ty)| {
        arg.to_str()
            .and_then(|text| parse(store, text, ty))
            .ok_or_else(|| Failure::Usage(format!("{arg:?} is not a value of type {ty}")))
    });
    parsed.collect()
}

/// An integer may be written as signed or as unsigned.
fn parse(store: &mut Store<WasiCtx>, text: &str, ty: ValType) -> Option<Val> {
    Some(match ty {
        ValType::I32 => {
            Val::I32(text.parse().or_else(|_| text.parse().map(u32::cast_signed)).ok()?)
        }
        ValType::I64 => {
            Val::I64(text.parse().or_else(|_| text.parse().map(u64::cast_signed)).ok()?)
        }
        ValType::F32 => Val::F32(text.parse().ok()?),
        ValType::F64 => Val::F64(text.parse().ok()?),
        ValType::V128 => Val::V128(u128::from_str_radix(text.strip_prefix("0x")?, 16).ok()?),
        ValType::Ref(_) if text != "null" => return None,
        ValType::Ref(_) => Val::default_for(store, ty).ok()?,
    })
}
