//! What instances keep: each of many that are alive, and all of many that were dropped.
//!
//! ```sh
//! cargo bench -p interp-cli --bench instances
//! ```

use std::error::Error;
use std::time::Instant;

use interp::{Engine, Linker, Module, Store};
use interp_wasi::{Capture, WasiCtx, WasiCtxBuilder};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const LIVE: usize = 10_000;
const DROPPED: usize = 100_000;

fn resident_kib() -> Result<usize> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("no VmRSS")?;
    Ok(line.trim().trim_end_matches(" kB").parse()?)
}

fn run(
    linker: &Linker<WasiCtx>,
    module: &Module,
    grants: &mut WasiCtxBuilder,
    expected: &str,
) -> Result<Store<WasiCtx>> {
    let stdout = Capture::new(1 << 16);
    let mut store = Store::new(module.engine(), grants.stdout_writer(stdout.clone()).build()?);
    let instance = linker.instantiate(&mut store, module)?;
    if let Err(error) = instance.get_typed_func::<(), ()>(&store, "_start")?.call(&mut store, ()) {
        error.downcast_ref::<interp_wasi::Exit>().ok_or_else(|| error.to_string())?;
    }
    assert_eq!(stdout.take(), expected.as_bytes());
    Ok(store)
}

fn main() -> Result<()> {
    let engine = Engine::default();
    let mut linker = Linker::new(&engine);
    interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;

    let cat = Module::new(&engine, include_str!("../demos/cat.wat"))?;
    let (demos, text) =
        (concat!(env!("CARGO_MANIFEST_DIR"), "/demos"), include_str!("../demos/hello.wat"));
    for round in 1..=DROPPED {
        let mut grants = WasiCtx::builder();
        run(
            &linker,
            &cat,
            grants.args(["cat", "hello.wat"]).preopen_dir_read_only(demos, "/")?,
            text,
        )?;
        if [DROPPED / 100, DROPPED / 10, DROPPED].contains(&round) {
            let (kib, fds) = (resident_kib()?, std::fs::read_dir("/proc/self/fd")?.count());
            println!("after {round} rounds of cat: {kib} KiB resident, {fds} descriptors");
        }
    }

    let hello = Module::new(&engine, text)?;
    let (before, start) = (resident_kib()?, Instant::now());
    let live = (0..LIVE).map(|_| run(&linker, &hello, &mut WasiCtx::builder(), "Hello, world!\n"));
    let live = live.collect::<Result<Vec<_>>>()?;
    let (time, kib) =
        (start.elapsed() / LIVE as u32, (resident_kib()? - before) as f64 / LIVE as f64);
    println!(
        "{} live instances: {kib:.1} KiB resident each, {time:.1?} to make and run one",
        live.len()
    );
    Ok(())
}
