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

mod arguments;
mod exports;

use interp::Store;
use interp::component::{Component, InstancePre, Linker, Val};
use interp_wasi::WasiCtx;

use crate::policy::Policy;
use crate::process::{Failure, print_line};

/// Instantiates `component`, and calls the function that the policy asks for.
pub(super) fn run(
    component: &Component,
    store: &mut Store<WasiCtx>,
    policy: &Policy,
    trap_unknown_imports: bool,
) -> Result<(), Failure> {
    let Some(call) = &policy.invoke else {
        let choose = "the component exports no `wasi:cli/run`; choose a function with --invoke";
        return Err(Failure::Input(format!("{choose}\n{}", exports::list(component))));
    };
    let name = call.split_once('(').map_or(&**call, |(name, _)| name);
    let export = exports::find(component, name.trim())?;
    let params = arguments::parse(call, export.ty)?;
    let instance = link(component, trap_unknown_imports)?.instantiate(&mut *store)?;
    let func =
        instance.get_func(&*store, export.index(component)).expect("the export is a function");
    // The call overwrites the placeholder, whatever the type of its result.
    let mut results = vec![Val::Bool(false); export.ty.results().len()];
    func.call(store, &params, &mut results)?;
    results.first().map_or_else(|| print_line("()"), print_line)
}

/// Finds the imports of `component` among the interfaces of WASI 0.2.
pub(crate) fn link(
    component: &Component,
    trap_unknown_imports: bool,
) -> Result<InstancePre<WasiCtx>, Failure> {
    let mut linker = Linker::new(component.engine());
    linker.trap_unknown_imports(trap_unknown_imports);
    Ok(linker.instantiate_pre(component)?)
}
