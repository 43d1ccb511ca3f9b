//! Calls an export of an instantiated module: its usual entry point, or the one that `--invoke`
//! names.
//!
//! WASI has two conventions for a module. A *command* exports `_start`, which runs the whole
//! program. A *reactor* is a library, and may export `_initialize`, which must run before any other
//! export. Either kind can also have a *start section*, which names a function that runs during
//! instantiation, and so has already run when `modules.rs` calls this file.
//!
//! For `interp --invoke add math.wasm 2 3`, [`export`] parses `2` and `3` by the parameter types of
//! `add`, calls it, and prints `5`.
//!
//! The functions here take the `Module`, which is only code, its `Instance`, whose exports can be
//! called, and the `Store`, which holds the instance's state.

use std::ffi::OsString;

use interp::{ExternType, Func, FuncType, Instance, Module, Store, Val};
use interp_parser::Section;
use interp_wasi::WasiCtx;

use crate::process::{Failure, eprint_line, print_line};
use crate::text::{listing, printable, unknown_name};
use crate::views::value;

const INITIALIZE: &str = "_initialize";
/// The id of the start section in the binary format.
const START_SECTION: u8 = 8;

/// Runs a module for which the user has named no function.
///
/// This calls `_start`, or else the default export, whose name is empty. A module with neither has
/// done its work once its start section and its `_initialize` have run.
pub(crate) fn start(
    store: &mut Store<WasiCtx>,
    instance: Instance,
    module: &Module,
) -> Result<(), Failure> {
    let entry = |name| Some((name, instance.get_func(&*store, name)?));
    let Some((name, func)) = entry("_start").or_else(|| entry("")) else {
        return only_initialize(store, instance, module);
    };
    let ty = func.ty(&*store)?;
    if !ty.params().is_empty() {
        let (name, ty) = (export_name(name), printable(&ty.to_string()));
        return Err(Failure::Input(format!(
            "{name} has the wrong type: {ty}\nhint: --invoke {name} takes its parameters from ARGS"
        )));
    }
    // A WASI command, whose `_start` returns nothing, initialises itself.
    let is_command = name == "_start" && ty.results().is_empty();
    if !is_command {
        initialize(store, instance)?;
    }
    call(store, func, &[])
}

/// Handles a module without an entry point. It fails if the module has no initialisation either,
/// and in both cases lists the functions that the user could invoke.
fn only_initialize(
    store: &mut Store<WasiCtx>,
    instance: Instance,
    module: &Module,
) -> Result<(), Failure> {
    let choose = "the module exports no `_start`; choose a function with --invoke NAME";
    let has_start_section = Section::all(module.binary()).any(|it| it.id == START_SECTION);
    if !has_start_section && instance.get_func(&*store, INITIALIZE).is_none() {
        return Err(Failure::Input(format!("{choose}\n{}", list_functions(module))));
    }
    initialize(store, instance)?;
    if functions(module).any(|(name, _)| name != INITIALIZE) {
        eprint_line(format_args!("interp: only the initialisation has run, as {choose}"));
        eprint_line(list_functions(module));
    }
    Ok(())
}

/// Calls `_initialize`, if there is one.
pub(crate) fn initialize(store: &mut Store<WasiCtx>, instance: Instance) -> Result<(), Failure> {
    if let Some(func) = instance.get_func(&*store, INITIALIZE) {
        func.call(store, &[], &mut [])?;
    }
    Ok(())
}

/// Calls the export `name` with `args` parsed as its parameters, as `--invoke NAME` asks.
pub(crate) fn export(
    store: &mut Store<WasiCtx>,
    instance: Instance,
    module: &Module,
    name: &str,
    args: &[OsString],
) -> Result<(), Failure> {
    let func = instance.get_func(&*store, name).ok_or_else(|| {
        let missing = unknown_name("function", name, functions(module).map(|(name, _)| name));
        let spelling = match name.contains('(') {
            true => "\nhint: for a core module, write --invoke NAME MODULE ARGS",
            false => "",
        };
        Failure::Usage(format!("{missing}{spelling}\n{}", list_functions(module)))
    })?;
    let ty = func.ty(&*store)?;
    let params = arguments(store, &ty, args)?;
    if name != INITIALIZE {
        initialize(store, instance)?;
    }
    call(store, func, &params)
}

/// Calls `func`, which may have any number of results, and prints each on a line of stdout.
fn call(store: &mut Store<WasiCtx>, func: Func, params: &[Val]) -> Result<(), Failure> {
    // The zeros are placeholders. The call overwrites them, whatever the types of its results.
    let mut results = vec![Val::I32(0); func.ty(&*store)?.results().len()];
    func.call(store, params, &mut results)?;
    results.iter().try_for_each(print_line)
}

/// Returns the name and the type of each exported function.
fn functions(module: &Module) -> impl Iterator<Item = (&str, FuncType)> {
    module.exports().filter_map(|export| match export.ty() {
        ExternType::Func(ty) => Some((export.name(), ty.clone())),
        _ => None,
    })
}

/// Returns a hint that lists the exported functions with their types.
fn list_functions(module: &Module) -> String {
    let line = |(name, ty): (&str, FuncType)| {
        format!("{}: {}", export_name(name), printable(&ty.to_string()))
    };
    match listing(functions(module).map(line)) {
        lines if lines.is_empty() => "hint: the module exports no function at all".into(),
        lines => format!("hint: the exported functions are{lines}"),
    }
}

/// Formats the name of an export. The empty name is shown as `""`, which is how a shell needs it.
fn export_name(name: &str) -> String {
    if name.is_empty() { "\"\"".into() } else { printable(name) }
}

/// Parses `args` as the parameters of a function of type `ty`.
fn arguments(
    store: &mut Store<WasiCtx>,
    ty: &FuncType,
    args: &[OsString],
) -> Result<Vec<Val>, Failure> {
    if args.len() != ty.params().len() {
        let hint = match args.len() > ty.params().len() {
            true => "\nhint: the guest's own arguments go after `--`",
            false => "",
        };
        let (ty, count) = (printable(&ty.to_string()), args.len());
        return Err(Failure::Usage(format!("cannot call {ty} with {count} arguments{hint}")));
    }
    let parsed = args.iter().zip(ty.params()).map(|(arg, &ty)| {
        arg.to_str()
            .and_then(|text| value::parse(store, text, ty))
            .ok_or_else(|| Failure::Usage(format!("{arg:?} is not a value of type {ty}")))
    });
    parsed.collect()
}
