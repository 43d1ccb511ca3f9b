//! Holds many live instances of the hello demo in one process, and reports what each keeps resident.
//!
//! ```sh
//! cargo bench -p interp-cli --bench instances
//! ```

use std::error::Error;
use std::time::Instant;

use interp::{Engine, Linker, Module, Store};
use interp_wasi::{Capture, WasiCtx};

const INSTANCES: usize = 10_000;

fn resident_kib() -> Result<usize, Box<dyn Error>> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("no VmRSS")?;
    Ok(line.trim().trim_end_matches(" kB").parse()?)
}

fn main() -> Result<(), Box<dyn Error>> {
    let engine = Engine::default();
    let (module, mut linker) =
        (Module::new(&engine, include_str!("../demos/hello.wat"))?, Linker::new(&engine));
    interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;

    let (before, start, mut live) = (resident_kib()?, Instant::now(), Vec::new());
    for _ in 0..INSTANCES {
        let stdout = Capture::new(100);
        let mut store =
            Store::new(&engine, WasiCtx::builder().stdout_writer(stdout.clone()).build()?);
        let instance = linker.instantiate(&mut store, &module)?;
        instance.get_typed_func::<(), ()>(&store, "_start")?.call(&mut store, ())?;
        assert_eq!(stdout.take(), b"Hello, world!\n");
        live.push(store);
    }
    let (time, kib) =
        (start.elapsed() / INSTANCES as u32, (resident_kib()? - before) as f64 / INSTANCES as f64);
    println!(
        "{} live instances: {kib:.1} KiB resident each, {time:.1?} to make and run one",
        live.len()
    );
    Ok(())
}
