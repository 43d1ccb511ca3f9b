//! CoreMark, beside wasmi. This build of it imports a clock and not WASI, so it needs an embedder.
//!
//! ```sh
//! cargo bench -p interp-cli --bench coremark
//! ```

use std::error::Error;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

macro_rules! score {
    ($runtime:ident, $instantiate:ident, $wasm:expr) => {{
        let (engine, start) = ($runtime::Engine::default(), Instant::now());
        let (mut store, mut linker) =
            ($runtime::Store::new(&engine, ()), $runtime::Linker::new(&engine));
        linker.func_wrap("env", "clock_ms", move || start.elapsed().as_millis() as u32)?;
        let instance = linker.$instantiate(&mut store, &$runtime::Module::new(&engine, $wasm)?)?;
        instance.get_typed_func::<(), f32>(&store, "run")?.call(&mut store, ())?
    }};
}

fn main() -> Result<(), Box<dyn Error>> {
    let prepare = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/prepare.py");
    let cache = Command::new(prepare)
        .arg("--guest=coremark.wasm")
        .stderr(Stdio::inherit())
        .output()?
        .stdout;
    let wasm =
        std::fs::read(Path::new(str::from_utf8(&cache)?.trim_end()).join("run/coremark.wasm"))?;
    println!("interp: {:.0}", score!(interp, instantiate, &wasm));
    println!("wasmi: {:.0}", score!(wasmi, instantiate_and_start, &wasm));
    Ok(())
}
