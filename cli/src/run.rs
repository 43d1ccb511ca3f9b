//! `interp run`.

use std::ffi::OsString;
use std::fmt::Display;
use std::fs;
use std::path::Path;
use std::time::Instant;

use interp::{Engine, FuncType, Linker, Module, Store, Val, ValType};
use interp_wasi::WasiCtx;

use crate::args::Run;
use crate::grants;
use crate::report::{Failure, print, say};

pub(crate) fn load(engine: &Engine, path: &Path) -> Result<Module, Failure> {
    let failure = |error: &dyn Display| Failure::Input(format!("{}: {error}", path.display()));
    Module::from_vec(engine, fs::read(path).map_err(|error| failure(&error))?)
        .map_err(|error| failure(&error))
}

pub(crate) fn run(options: &Run) -> Result<(), Failure> {
    let start = Instant::now();
    let engine = Engine::new(options.engine.config().consume_fuel(options.fuel.is_some()));
    let mut store = Store::new(&engine, grants::context(options)?);
    if let Some(fuel) = options.fuel {
        store.set_fuel(fuel)?;
    }
    let module = load(&engine, options.argv[0].as_ref())?;
    let load_time = start.elapsed();
    let outcome = execute(&mut store, &module, options);
    if options.stats {
        say(format_args!(
            "load time: {load_time:.1?}\nrun time: {:.1?}",
            start.elapsed() - load_time
        ));
        say(format_args!("peak memory pages: {}", store.memory_pages()));
        if let Some(fuel) = options.fuel {
            say(format_args!("fuel: {}", fuel - store.get_fuel()?));
        }
    }
    outcome
}

fn execute(store: &mut Store<WasiCtx>, module: &Module, options: &Run) -> Result<(), Failure> {
    let mut linker = Linker::new(module.engine());
    interp_wasi::add_to_linker(linker.trap_unknown_imports(options.unknown_imports_trap), |ctx| {
        ctx
    })?;
    let instance = linker.instantiate(&mut *store, module)?;
    let Some(name) = &options.invoke else {
        let missing = || {
            Failure::Input(
                "the module exports no `_start`; choose a function with --invoke NAME".into(),
            )
        };
        let start = instance.get_func(&*store, "_start").ok_or_else(missing)?;
        let wrong = |error| Failure::Input(format!("`_start` has the wrong type: {error}"));
        return Ok(start.typed::<(), ()>(&*store).map_err(wrong)?.call(store, ())?);
    };
    let func = instance
        .get_func(&*store, name)
        .ok_or_else(|| Failure::Usage(format!("the module exports no function {name:?}")))?;
    let ty = func.ty(&*store)?;
    let params = arguments(store, &ty, &options.argv[1..])?;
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
