//! Links a component to WASI 0.2, and calls its `run` or the function that `--invoke` names.
//!
//! A *component* wraps core modules in an interface whose functions take strings, records and other
//! rich values. The command line writes those values in *WAVE*, the WebAssembly Value Encoding:
//!
//! ```text
//! $ interp --invoke 'describe("box", {x: 1, y: 2})' shapes.wasm
//! ok("box at 1,2")
//! ```
//!
//! A component's type says what it exports. So the function is found and its arguments are checked
//! before the component is instantiated, which may take long and have effects.
//!
//! - `exports.rs` finds the function that a name stands for, and lists the functions for a hint.
//! - `arguments.rs` parses the arguments by the function's type.
//! - `hints.rs` explains a missing import or a missing `run`.

mod arguments;
mod exports;
mod hints;

use interp::Store;
use interp::component::types::ComponentFunc;
use interp::component::{Component, InstancePre, Linker, Val};
use interp_wasi::WasiCtx;
use interp_wasi::preview2::{self, Command};

use crate::policy::Policy;
use crate::process::{Failure, print_line};
use crate::text::printable;

/// Instantiates `component`, and calls the function that the policy asks for.
pub(super) fn run(
    component: &Component,
    store: &mut Store<WasiCtx>,
    policy: &Policy,
    trap_unknown_imports: bool,
) -> Result<(), Failure> {
    let instantiate = |store: &mut Store<WasiCtx>| {
        Ok::<_, Failure>(link(component, trap_unknown_imports)?.instantiate(store)?)
    };
    let Some(call) = &policy.invoke else {
        if !Command::is_exported_by(component) {
            return Err(hints::not_a_command(component));
        }
        let instance = instantiate(store)?;
        let command =
            Command::new(&*store, &instance).map_err(|it| Failure::of_file(&policy.module, it))?;
        // A guest that returns `err` has said why, if it wants to.
        return if command.run(store)? { Ok(()) } else { Err(Failure::Exit(1)) };
    };
    let name = call.split_once('(').map_or(&**call, |(name, _)| name).trim();
    let export = exports::find(component, name)?;
    check_spelling(call, export.ty, policy)?;
    let params = arguments::parse(call, export.ty)?;
    let instance = instantiate(store)?;
    let func = instance.get_func(&*store, export.index(component)).expect("it is a function");
    // The call overwrites the placeholder, whatever the type of its result.
    let mut results = vec![Val::Bool(false); export.ty.results().len()];
    func.call(store, &params, &mut results)?;
    results.first().map_or_else(|| print_line("()"), print_line)
}

/// Refuses a `call` whose arguments follow the component's name, as those of a module's function
/// do.
fn check_spelling(call: &str, ty: &ComponentFunc, policy: &Policy) -> Result<(), Failure> {
    const RULE: &str = "a component's function takes its arguments in parentheses";
    if !call.contains('(') {
        let call = format!("{call}({})", arguments::from_words(&policy.params, ty));
        let quoted = printable(&call).replace('\'', r"'\''");
        return Err(Failure::Usage(format!("{RULE}\nhint: write --invoke '{quoted}'")));
    }
    // The words before a `--` would reach neither the function nor the guest.
    if !policy.params.is_empty() && policy.params != policy.argv[1..] {
        return Err(Failure::Usage(format!("{RULE}, so none can stand before `--`")));
    }
    Ok(())
}

/// Finds the imports of `component` among the interfaces of WASI 0.2.
pub(crate) fn link(
    component: &Component,
    trap_unknown_imports: bool,
) -> Result<InstancePre<WasiCtx>, Failure> {
    let mut linker = Linker::new(component.engine());
    linker.trap_unknown_imports(trap_unknown_imports);
    preview2::add_to_linker(&mut linker, |ctx| ctx)?;
    linker.instantiate_pre(component).map_err(|error| {
        let stubs_would_do = linker.trap_unknown_imports(true).instantiate_pre(component).is_ok();
        hints::cannot_link(error, component, stubs_would_do)
    })
}
