//! Runs a WASI command on Silverfir-nano's interpreter, with `.` preopened.

use sf_nano_core::wasi::{WasiContextBuilder, wasi_imports};
use sf_nano_core::{Config, Engine, Import, Instance};

fn main() -> Result<(), String> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let path = args.first().ok_or("usage: silverfir MODULE [ARGS]...")?;
    let wasm = std::fs::read(path).map_err(|error| format!("{path}: {error}"))?;
    let context = WasiContextBuilder::new().args(&args).preopen_dir(".", ".").build();
    let engine = Engine::new(Config::new()).expect("the default configuration is valid");
    let mut imports = wasi_imports(context);
    // CPython and Go import these calls, which Silverfir lacks; no workload makes them.
    for name in ["sock_accept", "sock_recv", "sock_send"] {
        imports.push(Import::func("wasi_snapshot_preview1", name, move |_, _, _| {
            eprintln!("Silverfir has no {name}");
            std::process::exit(1)
        }));
    }
    let mut instance =
        Instance::new(&engine, &wasm, &imports).map_err(|error| format!("{path}: {error:?}"))?;
    let start = instance.get_func("_start").ok_or("the module has no `_start`")?;
    if let Err(error) = instance.call(&start, &[], &mut []) {
        std::process::exit(error.exit_code().ok_or_else(|| error.to_string())?);
    }
    Ok(())
}
