//! Behaviour that the official suite leaves open, on every engine.

mod common;

use common::{engines, instantiate};
use interp::*;

/// Runs `test` on an instance whose import `host.back` calls its export `f` again.
fn on_each_engine(wat: &str, test: impl Fn(&mut Store<()>, TypedFunc<i32, i32>)) {
    for engine in engines() {
        let mut linker = Linker::new(&engine);
        let back = |caller: Caller<'_, ()>, x: i32| {
            let f = caller.get_export("f").and_then(Extern::into_func).unwrap();
            f.typed::<i32, i32>(&caller)?.call(caller, x)
        };
        linker.func_wrap("host", "back", back).unwrap();
        let module =
            format!(r#"(import "host" "back" (func $back (param i32) (result i32))) {wat}"#);
        let (mut store, instance) = instantiate(&linker, &engine, &module);
        let f = instance.get_typed_func(&store, "f").unwrap();
        test(&mut store, f);
    }
}

fn func(body: &str) -> String {
    format!(r#"(memory 1) (func $f (export "f") (param i32) (result i32) {body})"#)
}

#[test]
fn operands_keep_the_value_that_they_were_pushed_with() {
    for (body, expected) in [
        ("local.get 0 local.get 0 i32.const 9 local.set 0 i32.add", 10),
        ("local.get 0 (local.set 0 (i32.add (local.get 0) (i32.const 1))) local.get 0 i32.mul", 30),
        ("local.get 0 (loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))", 5),
        ("local.get 0 (if (i32.const 0) (then (local.set 0 (i32.const 1))))", 5),
        ("(i32.and (local.get 0) (i32.const 2)) (i32.eqz (local.get 0)) i32.add", 0),
        (
            "i32.const 7 local.get 0 (if (param i32 i32) (result i32 i32) (i32.const 0) \
             (then unreachable)) i32.sub",
            2,
        ),
        (
            "(if (result i32) (i32.eqz (f64.lt (f64.const nan) (f64.const 0))) \
             (then (i32.const 1)) (else (i32.const 2)))",
            1,
        ),
        ("(i32.load (i32.add (i32.sub (local.get 0) (i32.const 21)) (i32.const 32)))", 0),
        (
            "(drop (memory.grow (i32.const 1))) (i32.store (i32.const 70000) (local.get 0)) \
             (i32.load (i32.const 70000))",
            5,
        ),
        ("(memory.grow (i32.const 65536))", -1),
        (
            "(local i32 i32) local.get 0 local.tee 1 local.tee 2 local.get 1 local.get 2 \
            i32.add i32.add",
            15,
        ),
        (
            "(select (i32.add (local.get 0) (i32.const 1)) (i32.add (local.get 0) (i32.const 2)) \
            (i32.const 0))
          (i32.add (local.get 0) (i32.const 3)) i32.add",
            15,
        ),
        (
            "i32.const 1 i32.const 9 \
            (loop (param i32 i32) (result i32 i32) (local.set 0) (call $f2 (local.get 0))) i32.sub
          return) (func $f2 (param i32 i32) (result i32 i32) local.get 1 local.get 0",
            8,
        ),
        (
            "(local i32 i32) i32.const 1 i32.const 9 (loop (param i32 i32) (result i32 i32)
            local.set 1 local.set 2 local.get 1 local.get 2
            (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))) i32.sub",
            8,
        ),
        (
            "(block (result i32 i32) i32.const 7 (block (result i32 i32) i32.const 8
            (br_table 0 1 (i32.const 1) (i32.const 2) (local.get 0))) i32.add) i32.sub",
            -1,
        ),
        (
            "(block (result i32 i32) i32.const 7 (block (result i32 i32) i32.const 8
            (br_table 1 0 (i32.const 1) (i32.const 2) (local.get 0))) i32.add) i32.sub",
            4,
        ),
        ("local.get 0 return (block (result i32) (br_if 0 (i32.const 1) (i32.const 1))) select", 5),
    ] {
        on_each_engine(&func(body), |store, f| {
            assert_eq!(f.call(store, 5).unwrap(), expected, "{body}")
        });
    }
}

#[test]
fn deep_nesting_and_tall_stacks_run() {
    let nested =
        format!("{} local.get 0 {}", "block (result i32) ".repeat(20_000), "end ".repeat(20_000));
    on_each_engine(&func(&nested), |store, f| assert_eq!(f.call(store, 5).unwrap(), 5));
    let tall = "local.get 0 ".repeat(70_000) + &"i32.add ".repeat(69_999);
    on_each_engine(&func(&tall), |store, f| assert_eq!(f.call(store, 1).unwrap(), 70_000));
}

#[test]
fn endless_recursion_traps_and_leaves_the_store_usable() {
    for (locals, callee) in [(0, "$f"), (10_000, "$f"), (0, "$back")] {
        let locals = "(local i64)".repeat(locals);
        let body = format!(
            "{locals} (if (result i32) (local.get 0)
            (then (i32.add (call {callee} (i32.sub (local.get 0) (i32.const 1))) (local.get 0))) \
            (else (i32.const 0)))"
        );
        on_each_engine(&func(&body), |store, f| {
            assert_eq!(f.call(&mut *store, -1).unwrap_err().trap(), Some(Trap::CallStackExhausted));
            assert_eq!(f.call(store, 10).unwrap(), 55);
        });
    }
}

#[test]
fn a_call_finishes_with_its_exact_fuel_and_no_less() {
    let body = "(loop (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))
        (memory.fill (i32.const 0) (i32.const 0) (i32.const 6400)) (i32.const 0)";
    on_each_engine(&func(body), |store, f| {
        store.set_fuel(10 * 5 + 5 + 100).unwrap();
        f.call(&mut *store, 10).unwrap();
        assert_eq!(store.get_fuel().unwrap(), 0);
        store.set_fuel(10 * 5 + 5 + 99).unwrap();
        assert_eq!(f.call(store, 10).unwrap_err().trap(), Some(Trap::OutOfFuel));
    });
}

#[test]
fn a_trap_says_where_it_happened() {
    let wat = func("(call $divide (local.get 0))")
        + "(func $divide (param i32) (result i32) (i32.div_u (i32.const 1) (local.get 0)))";
    on_each_engine(&wat, |store, f| {
        let frames = f.call(store, 0).unwrap_err().backtrace().unwrap().to_string();
        assert_eq!(
            frames,
            "   0: divide (func 2) at offset 0x40 (line 1, column 189)\n   \
             1: f (func 1) at offset 0x37 (line 1, column 121)\n"
        );
    });
}

#[test]
fn a_handle_from_another_store_is_an_error() {
    on_each_engine(&func("local.get 0"), |_, f| {
        assert_eq!(
            f.call(Store::new(&Engine::default(), ()), 0).unwrap_err().kind(),
            ErrorKind::Usage
        );
    });
}

#[test]
fn a_long_loop_takes_no_native_stack() {
    let wat = func(
        "(loop
            (i32.store (i32.const 0) (call $next (i32.load (i32.const 0))))
            (global.set $g (call_indirect (param i32) (result i32) (global.get $g) (i32.const 0)))
            (i32.store $shared (i32.const 0) (i32.atomic.rmw.add $shared (i32.const 4) (i32.const 1)))
            (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))
        (i32.add (global.get $g) (i32.load (i32.const 0)))",
    ) + "(global $g (mut i32) (i32.const 0)) (table funcref (elem $next)) (memory $shared 1 1 shared)
        (func $next (param i32) (result i32) (local i64) (i32.add (local.get 0) (i32.const 1)))";
    // A missed tail call leaves 8 bytes or more behind in each round.
    const ROUNDS: i32 = if cfg!(debug_assertions) { 500_000 } else { 10_000_000 };
    let run = move || {
        on_each_engine(&wat, |store, f| assert_eq!(f.call(store, ROUNDS).unwrap(), 2 * ROUNDS))
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn nan_compares_false_whatever_the_comparison_feeds() {
    for (ty, op) in ["f32", "f64"]
        .into_iter()
        .flat_map(|ty| ["eq", "ne", "lt", "gt", "le", "ge"].map(|op| (ty, op)))
    {
        for (negation, expected) in [("", op == "ne"), ("i32.eqz", op != "ne")] {
            let test = format!("{ty}.const nan {ty}.const 0 {ty}.{op} {negation}");
            for body in [
                format!("{test} if (result i32) i32.const 1 else i32.const 0 end"),
                format!("i32.const 1 {test} br_if 0 drop i32.const 0"),
                format!("i32.const 1 i32.const 0 {test} select"),
            ] {
                on_each_engine(&func(&body), |store, f| {
                    assert_eq!(f.call(store, 0).unwrap(), expected.into(), "{body}")
                });
            }
        }
    }
}

#[test]
fn an_offset_does_not_wrap() {
    for address in ["i32.const -16", "local.get 0"] {
        on_each_engine(&func(&format!("{address} i32.load offset=32")), |store, f| {
            assert_eq!(f.call(store, -16).unwrap_err().trap(), Some(Trap::MemoryOutOfBounds));
        });
    }
}

#[test]
fn no_work_is_free() {
    let many_locals =
        func("(call $big) (i32.const 0)") + "(func $big" + &"(local i32)".repeat(30_000) + ")";
    let fill = func("(memory.fill (i32.const 0) (i32.const 1) (i32.const 65536)) (i32.const 0)");
    for wat in [many_locals, fill, func("(loop (br 0)) (i32.const 0)")] {
        on_each_engine(&wat, |store, f| {
            store.set_fuel(100).unwrap();
            assert_eq!(f.call(store, 0).unwrap_err().trap(), Some(Trap::OutOfFuel));
        });
    }
}

#[test]
fn text_in_another_encoding_is_called_that() {
    let error = Module::new(&Engine::default(), b";; caf\xe9\n(module)").unwrap_err();
    assert_eq!(error.to_string(), "this file is not text in UTF-8 (at offset 0x6)");
}

#[test]
fn a_host_function_without_a_caller_takes_and_returns_every_scalar() {
    let wat = r#"(import "host" "mix" (func $mix (param i32 i64 f32 f64) (result f64 i32 i64)))
        (import "host" "fail" (func $fail (param i32)))
        (table funcref (elem $mix))
        (func $inner (result f64 i32 i64)
          (call $mix (i32.const -1) (i64.const 2) (f32.const 0.5) (f64.const 4)))
        (func (export "run") (param i32) (result f64 i32 i64 f64 i32 i64)
            (call $fail (local.get 0))
            (call $inner)
            (call_indirect (param i32 i64 f32 f64) (result f64 i32 i64)
                (i32.const 1) (i64.const -2) (f32.const 1) (f64.const 1) (i32.const 0)))"#;
    for engine in common::engines() {
        let mut linker = Linker::new(&engine);
        linker
            .func_wrap("host", "mix", |a: i32, b: i64, c: f32, d: f64| {
                (f64::from(c) + d, a - 1, b << 40)
            })
            .unwrap();
        linker.func_wrap("host", "fail", |must: u32| assert_eq!(must, 0)).unwrap();
        let (mut store, instance) = common::instantiate(&linker, &engine, wat);
        let run =
            instance.get_typed_func::<u32, (f64, i32, i64, f64, i32, i64)>(&store, "run").unwrap();
        let attempt = std::panic::AssertUnwindSafe(|| run.call(&mut store, 1));
        assert!(std::panic::catch_unwind(attempt).is_err());
        assert_eq!(run.call(&mut store, 0).unwrap(), (4.5, -2, 2 << 40, 2.0, 0, -2 << 40));
    }
}

#[test]
fn the_host_gives_a_memory_of_byte_pages_and_finds_exports_by_name() {
    let wat = r#"(import "host" "memory" (memory 3 (pagesize 1)))
        (table (export "z") 2 funcref) (table (export "a") 5 funcref) (export "m" (memory 0))"#;
    for engine in common::engines() {
        let (mut store, mut linker) = (common::store(&engine), Linker::new(&engine));
        let memory = Memory::new(&mut store, MemoryType::new(3, None).with_byte_pages()).unwrap();
        linker.define("host", "memory", memory).unwrap();
        let instance = linker.instantiate(&mut store, &Module::new(&engine, wat).unwrap()).unwrap();
        assert_eq!(instance.get_memory(&store, "m").unwrap().data(&store).unwrap(), [0; 3]);
        let size = |name| instance.get_table(&store, name).map(|it| it.size(&store).unwrap());
        assert_eq!(["a", "m", "n", "z"].map(size), [Some(5), None, None, Some(2)]);
    }
}
