//! Makes two instances of one module, to show that each has its own state: `twins counter.wat`.
//!
//! The module must export `bump`, and may import `host.log`. The instances share that host function
//! and nothing else, so the log shows two separate counts.

use std::error::Error;
use std::{env, fs};

use interp::{Caller, Engine, Linker, Module, Store};

fn main() -> Result<(), Box<dyn Error>> {
    let bytes = fs::read(env::args_os().nth(1).ok_or("usage: twins counter.wat")?)?;
    // ANCHOR: two_instances
    let engine = Engine::default();
    let module = Module::new(&engine, bytes)?;

    let mut linker = Linker::new(&engine);
    linker.func_wrap("host", "log", |mut caller: Caller<'_, Vec<i32>>, count: i32| {
        caller.data_mut().push(count);
    })?;

    let mut store = Store::new(&engine, Vec::new());
    let first = linker.instantiate(&mut store, &module)?;
    let second = linker.instantiate(&mut store, &module)?;
    for instance in [first, first, second, first] {
        instance.get_typed_func::<(), ()>(&store, "bump")?.call(&mut store, ())?;
    }
    println!("{:?}", store.data());
    // ANCHOR_END: two_instances
    Ok(())
}
