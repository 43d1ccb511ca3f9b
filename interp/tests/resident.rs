//! Checks how much large arrays and tables add to the resident memory. The test measures the whole
//! process, so it has a binary of its own.
#![cfg(target_os = "linux")]

mod common;

use common::{engines, instantiate};
use interp::*;

#[test]
fn untouched_zeros_take_no_memory() {
    fn resident_mib() -> u64 {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
        line.trim_end_matches("kB").trim().parse::<u64>().unwrap() >> 10
    }
    let wat = r#"
        (type $bytes (array (mut i8))) (type $floats (array (mut f64)))
        (type $refs (array (mut anyref)))
        (table 10_000_000 anyref) (table 10_000_000 anyref (ref.null any))
        (table $at_once 1 anyref) (table $in_steps 0 3_000_000 anyref)
        (func (export "run") (result anyref anyref anyref anyref)
            (drop (table.grow $at_once (ref.null any) (i32.const 9_999_999)))
            (loop (br_if 0 (i32.ge_s (table.grow $in_steps (ref.null any) (i32.const 10_000))
              (i32.const 0))))
            ;; Garbage below the others, so that a collection has a gap to close.
            (drop (array.new_default $bytes (i32.const 64_000_000)))
            (array.new $bytes (i32.const 256) (i32.const 64_000_000))
            (array.new $floats (f64.const 0) (i32.const 8_000_000))
            (array.new_default $floats (i32.const 8_000_000))
            (array.new $refs (ref.null any) (i32.const 4_000_000)))"#;
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
        let mut arrays = [const { Val::I32(0) }; 4];
        instance.get_func(&store, "run").unwrap().call(&mut store, &[], &mut arrays).unwrap();
        store.gc();
        assert!((208_000_000..209_000_000).contains(&store.heap_size()));
        // The smallest array or table has 11 MiB.
        assert!(resident_mib() < 11, "{} MiB", resident_mib());
    }
}
