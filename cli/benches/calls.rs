//! What an embedder pays to cross between host and guest, and to instantiate, beside wasmi.
//!
//! ```sh
//! cargo bench -p interp-cli --bench calls
//! ```

use std::hint::black_box;
use std::time::Instant;

const MODULE: &str = r#"(import "host" "add" (func $add (param i32 i32) (result i32)))
    (import "host" "tally" (func $tally (param i32 i32) (result i32)))
    (memory (export "memory") 1) (data (i32.const 0) "some data") (global (mut i32) (i32.const 0))
    (table funcref (elem $local))
    (func $local (export "add") (param i32 i32) (result i32) (i32.add (local.get 0) (local.get 1)))
    (func (export "ask") (param $rounds i32) (result i32) (local $sum i32)
      (loop
        (local.set $sum (call $add (local.get $sum) (local.get $rounds)))
        (br_if 0 (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1)))))
      (local.get $sum))
    (func (export "tell") (param $rounds i32)
      (loop
        (br_if 0 (local.tee $rounds (call $tally (local.get $rounds) (i32.const 1))))))"#;

const CALLS: u32 = 1_000_000;
const INSTANCES: u32 = 10_000;

/// Nanoseconds for each of the `count` things that `work` does.
fn time(count: u32, work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e9 / f64::from(count)
}

/// The two libraries have the same names for all but one method.
macro_rules! measure {
    ($runtime:ident, $instantiate:ident, $wasm:expr) => {{
        let engine = $runtime::Engine::default();
        let (module, mut linker) =
            ($runtime::Module::new(&engine, $wasm).unwrap(), $runtime::Linker::new(&engine));
        linker.func_wrap("host", "add", |a: u32, b: u32| a.wrapping_add(b)).unwrap();
        let tally = |mut caller: $runtime::Caller<'_, u32>, a: u32, b: u32| {
            *caller.data_mut() += b;
            a - b
        };
        linker.func_wrap("host", "tally", tally).unwrap();
        let instantiate = || {
            let mut store = $runtime::Store::new(&engine, 0);
            let instance = linker.$instantiate(&mut store, &module).unwrap();
            (store, instance)
        };
        let (mut store, instance) = instantiate();
        let add = instance.get_typed_func::<(u32, u32), u32>(&store, "add").unwrap();
        let ask = instance.get_typed_func::<u32, u32>(&store, "ask").unwrap();
        let tell = instance.get_typed_func::<u32, ()>(&store, "tell").unwrap();
        [
            time(CALLS, || {
                (0..CALLS).for_each(|n| assert_eq!(add.call(&mut store, (n, 1)).unwrap(), n + 1))
            }),
            time(CALLS, || _ = black_box(ask.call(&mut store, CALLS).unwrap())),
            time(CALLS, || tell.call(&mut store, CALLS).unwrap()),
            time(INSTANCES, || (0..INSTANCES).for_each(|_| drop(instantiate()))),
        ]
    }};
}

fn main() {
    let wasm = wat::parse_str(MODULE).unwrap();
    let rounds: Vec<_> = (0..9)
        .map(|_| {
            [measure!(interp, instantiate, &wasm), measure!(wasmi, instantiate_and_start, &wasm)]
        })
        .collect();
    println!("{:32}{:>10}{:>10}", "nanoseconds, median of 9", "interp", "wasmi");
    for (row, name) in [
        "host calls guest",
        "guest calls host",
        "the same, with a `Caller`",
        "new store and instance, dropped",
    ]
    .iter()
    .enumerate()
    {
        let [ours, theirs] = [0, 1].map(|runtime| {
            let mut times: Vec<f64> = rounds.iter().map(|round| round[runtime][row]).collect();
            times.sort_by(f64::total_cmp);
            times[times.len() / 2]
        });
        println!("{name:32}{ours:10.1}{theirs:10.1}");
    }
}
