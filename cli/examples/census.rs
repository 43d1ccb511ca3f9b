//! Counts the instructions that a WASI program runs, and prints the ten most frequent:
//! `census MODULE [ARGS]...`.
//!
//! It shows how to write an `Observer`, which the runtime calls before each instruction. Only the
//! reference engine supports observers.

use std::collections::BTreeMap;
use std::{env, fs};

use interp::{Config, Engine, EngineKind, Error, Linker, MachineView, Module, Observer, Store};
use interp_wasi::{Exit, WasiCtx};

/// The embedder's state, which the store holds and hands to both WASI and the observer.
struct Data {
    wasi: WasiCtx,
    counts: BTreeMap<&'static str, u64>,
}

// ANCHOR: census
struct Census;

impl Observer<Data> for Census {
    fn before(&mut self, data: &mut Data, machine: &MachineView<'_>) -> Result<(), Error> {
        *data.counts.entry(machine.frame().instruction_name()).or_default() += 1;
        Ok(())
    }
}
// ANCHOR_END: census

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args: Vec<_> = env::args_os().skip(1).collect();
    let engine = Engine::new(Config::new().engine(EngineKind::Reference));
    let module =
        Module::new(&engine, fs::read(args.first().ok_or("usage: census MODULE [ARGS]...")?)?)?;
    let wasi =
        WasiCtx::builder().args(&args).inherit_stdio()?.allow_clocks().allow_random().build()?;
    let mut store = Store::new(&engine, Data { wasi, counts: BTreeMap::new() });
    store.set_observer(Census)?;

    let mut linker = Linker::new(&engine);
    interp_wasi::add_to_linker(&mut linker, |data: &mut Data| &mut data.wasi)?;
    let start =
        linker.instantiate(&mut store, &module)?.get_typed_func::<(), ()>(&store, "_start")?;
    // A program that calls `proc_exit` ends with an error that holds an `Exit`. That is no failure.
    match start.call(&mut store, ()) {
        Err(error) if error.downcast_ref::<Exit>().is_none() => return Err(error.into()),
        _ => {}
    }

    let mut counts = Vec::from_iter(store.into_data().counts);
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let total: u64 = counts.iter().map(|(_, count)| count).sum();
    for (name, count) in counts.iter().take(10) {
        println!("{count:>12}  {:4.1}%  {name}", 100.0 * *count as f64 / total as f64);
    }
    println!("{total:>12}  in all");
    Ok(())
}
