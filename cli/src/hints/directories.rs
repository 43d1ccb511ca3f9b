//! Notices when a guest that was granted no directory looks for one.
//!
//! Most such guests never make a path call. Their C library asks `fd_prestat_get(3)` for the first
//! preopen, gets `EBADF`, and fails the `open` by itself. Others use descriptor 3 unasked. So the evidence
//! is a call of `fd_prestat_get` or of any `path_*`, by a program that imports a path call. The imports
//! alone would be too little, since a large program has them whatever it is asked to do.
//!
//! A listener (`on_call`) would see these calls, but it makes WASI describe every call of the run. Instead
//! we link WASI a second time, with a way of finding the context that also sets a flag, and take only the
//! calls in question from there. They are the same functions, and all other calls are untouched.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use interp::{Engine, Error, Linker, Module, Store};
use interp_wasi::WasiCtx;

use crate::abi::WASI_MODULES;
use crate::program::Program;

/// A static, since `add_to_linker` takes a plain function, which can capture nothing.
static WAS_SOUGHT: AtomicBool = AtomicBool::new(false);

pub(super) fn was_sought() -> bool {
    WAS_SOUGHT.load(Relaxed)
}

/// Replaces the calls of `linker` with which `program` could look for a directory.
pub(crate) fn watch(linker: &mut Linker<WasiCtx>, store: &mut Store<WasiCtx>, program: &Program) {
    let is_evidence = |name: &str| {
        (name == "fd_prestat_get" || name.starts_with("path_"))
            && interp_wasi::signatures().iter().any(|call| call.name() == name)
    };
    let mut fields = BTreeMap::new();
    let modules = program.preloads.iter().map(|(_, module)| module).chain([&program.main]);
    for import in modules.flat_map(Module::imports) {
        let (module, name) = (import.module(), import.name());
        if WASI_MODULES.contains(&module) && is_evidence(name) {
            let field = || format!("(import {module:?} {name:?} {})", import.ty());
            fields.entry((module, name)).or_insert_with(field);
        }
    }
    if fields.keys().any(|(_, name)| name.starts_with("path_")) {
        // This fails for an import of the wrong type, which the guest's own link error will report.
        let _ = replace(linker.allow_shadowing(true), store, program.main.engine(), &fields);
        linker.allow_shadowing(false);
    }
}

/// A linker does not hand out its functions, so a small module imports them and exports them again.
fn replace(
    linker: &mut Linker<WasiCtx>,
    store: &mut Store<WasiCtx>,
    engine: &Engine,
    imports: &BTreeMap<(&str, &str), String>,
) -> Result<(), Error> {
    let mut flagging = Linker::new(engine);
    interp_wasi::add_to_linker(&mut flagging, |ctx| {
        WAS_SOUGHT.store(true, Relaxed);
        ctx
    })?;
    let exports = (0..imports.len()).map(|index| format!("(export \"{index}\" (func {index}))"));
    let text: String = imports.values().cloned().chain(exports).collect();
    let relay = flagging.instantiate(&mut *store, &Module::new(engine, text)?)?;
    for (index, (module, name)) in imports.keys().enumerate() {
        let func = relay.get_func(&*store, &index.to_string()).expect("it was exported above");
        linker.define(module, name, func)?;
    }
    Ok(())
}

/// Restores the ordinary calls. Unlike the replaced ones, they also fit an import whose type is declared
/// in a recursion group or is open to subtypes.
pub(crate) fn unwatch(linker: &mut Linker<WasiCtx>) -> Result<(), Error> {
    interp_wasi::add_to_linker(linker.allow_shadowing(true), |ctx| ctx)?;
    linker.allow_shadowing(false);
    Ok(())
}
