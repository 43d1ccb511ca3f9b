//! Growth where a memory cannot reserve its maximum, as under `ulimit -v`.
#![cfg(target_os = "linux")]

use std::env;
use std::process::Command;

use interp::*;

const LIMIT_MIB: usize = 512;

/// The limit holds for a whole process, so the test runs itself again in a process that has one.
#[test]
fn a_memory_grows_without_a_copy_and_leaves_the_host_some_room() {
    if env::var_os("INTERP_TEST_IS_LIMITED").is_none() {
        let mut limited = Command::new("sh");
        limited.arg("-c").arg(format!(r#"ulimit -v {}; exec "$0""#, LIMIT_MIB << 10));
        limited.arg(env::current_exe().unwrap()).env("INTERP_TEST_IS_LIMITED", "1");
        let output = limited.output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains(" 1 passed"), "{output:?}");
        return;
    }
    // It writes the number of each new page to the page.
    let wat = r#"(memory (export "memory") 1)
        (func (export "grow") (local $page i32)
            (loop
                (br_if 1 (i32.lt_s (local.tee $page (memory.grow (i32.const 1))) (i32.const 0)))
                (i32.store (i32.shl (local.get $page) (i32.const 16)) (local.get $page))
                (br 0)))"#;
    for &kind in EngineKind::ALL {
        let engine = Engine::new(Config::new().engine(kind));
        let (mut store, module) = (Store::new(&engine, ()), Module::new(&engine, wat).unwrap());
        let instance = Linker::new(&engine).instantiate(&mut store, &module).unwrap();
        instance.get_typed_func::<(), ()>(&store, "grow").unwrap().call(&mut store, ()).unwrap();
        let bytes = instance.get_memory(&store, "memory").unwrap().data(&store).unwrap();
        // With a copy, the old and the new bytes would have to fit together.
        assert!(bytes.len() >> 20 > LIMIT_MIB * 6 / 10, "{} bytes", bytes.len());
        assert!(
            (0..)
                .zip(bytes.chunks(1 << 16))
                .all(|(page, bytes)| bytes[..4] == u32::to_le_bytes(page))
        );
        let mut spare = Vec::<u8>::new();
        spare.try_reserve_exact(8 << 20).unwrap();
        std::hint::black_box(spare);
    }
}
