//! Checks what calls allocate, and that a reused memory is clean. These tests have a binary of
//! their own, because they replace the global allocator with one that counts.

use interp::{Config, Engine, EngineKind, Linker, Memory, MemoryType, Module, Store};

#[test]
fn typed_calls_allocate_nothing_after_the_first() {
    for &kind in EngineKind::ALL {
        let engine = Engine::new(Config::new().engine(kind));
        let text = r#"(import "host" "double" (func $double (param i32) (result i32)))
            (func (export "run") (param i32) (result i32) (call $double (local.get 0)))"#;
        let (mut store, mut linker) = (Store::new(&engine, ()), Linker::new(&engine));
        linker.func_wrap("host", "double", |n: u32| 2 * n).unwrap();
        let instance =
            linker.instantiate(&mut store, &Module::new(&engine, text).unwrap()).unwrap();
        let run = instance.get_typed_func::<u32, u32>(&store, "run").unwrap();
        let mut count = |n| {
            allocation_counter::measure(|| assert_eq!(run.call(&mut store, n).unwrap(), 2 * n))
                .count_total
        };
        assert!(count(1) > 0, "the first call makes the stack and the code");
        assert_eq!((2..100).map(count).sum::<u64>(), 0, "{kind}");
    }
}

#[test]
fn a_memory_holds_nothing_of_the_one_before() {
    for (pages, max) in [(2, None), (1, None), (1, Some(3)), (0, None), (2, None)].repeat(2) {
        let mut store = Store::new(&Engine::default(), ());
        let memory = Memory::new(&mut store, MemoryType::new(pages, max)).unwrap();
        memory.grow(&mut store, u64::from(pages < 2)).unwrap();
        let bytes = memory.data_mut(&mut store).unwrap();
        assert!(bytes.iter().all(|&byte| byte == 0));
        bytes.fill(1);
    }
}
