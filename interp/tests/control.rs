//! How the embedder keeps control: pauses, interrupts, budgets and limits, on every engine.

mod common;

use std::sync::Arc;
use std::thread;

use common::{engines, instantiate};
use interp::*;

fn configured(configure: impl Fn(&mut Config) -> &mut Config) -> impl Iterator<Item = Engine> {
    EngineKind::ALL
        .iter()
        .map(move |&kind| Engine::new(configure(Config::new().engine(kind).consume_fuel(true))))
}

fn paused<R: std::fmt::Debug>(progress: Result<Progress<R>, Error>) -> Paused<R> {
    match progress.unwrap() {
        Progress::Paused(call) => call,
        Progress::Finished(results) => panic!("it finished with {results:?}"),
    }
}

fn finished<R>(progress: Result<Progress<R>, Error>) -> R {
    match progress.unwrap() {
        Progress::Finished(results) => results,
        Progress::Paused(call) => panic!("it paused: {}", call.cause()),
    }
}

#[test]
fn a_call_fed_one_unit_at_a_time_burns_the_same_fuel() {
    let wat = r#"(memory 1) (table 100 funcref) (type $a (array (mut i32))) (tag $t (param i32))
        (func (export "f") (param i32) (result f64) (local f64)
          (loop
            (memory.fill (i32.const 0) (local.get 0) (i32.const 640))
            (table.fill (i32.const 0) (ref.null func) (i32.const 80))
            (block (result i32) (try_table (catch $t 0)
              (throw $t (array.get $a (array.new $a (i32.load8_u (i32.const 9)) (i32.const 99))
                (i32.const 5)))) (unreachable))
            (local.set 1 (f64.add (f64.convert_i32_u) (local.get 1)))
            (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))
          (local.get 1))"#;
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
        let f = instance.get_typed_func::<i32, f64>(&store, "f").unwrap();
        assert_eq!(f.call(&mut store, 4).unwrap(), 10.0);
        let whole = u64::MAX - store.get_fuel().unwrap();
        store.set_fuel(0).unwrap();
        let mut progress = f.call_resumable(&mut store, 4);
        for _ in 0..whole {
            let call = paused(progress);
            assert_eq!(call.cause().trap(), Some(Trap::OutOfFuel));
            store.set_fuel(store.get_fuel().unwrap() + 1).unwrap();
            store.gc();
            progress = call.resume(&mut store);
        }
        assert_eq!((finished(progress), store.get_fuel().unwrap()), (10.0, 0));
    }
}

#[test]
fn an_interrupt_from_another_thread_stops_every_kind_of_endless_work() {
    for body in [
        "(loop (br 0))",
        "(return_call 1)",
        "(loop (call 0) (br 0))",
        "(loop (try_table (catch_all 0) (throw 0)))",
    ] {
        for (&kind, fuel) in EngineKind::ALL.iter().flat_map(|kind| [(kind, false), (kind, true)]) {
            let engine =
                Engine::new(Config::new().engine(kind).interruptible(true).consume_fuel(fuel));
            let (mut store, mut linker) = (Store::new(&engine, ()), Linker::new(&engine));
            assert_eq!(store.set_fuel(u64::MAX).is_ok(), fuel);
            let wat = format!(r#"(import "host" "nop" (func)) (tag) (func (export "f") {body})"#);
            let instance = linker
                .func_wrap("host", "nop", || ())
                .unwrap()
                .instantiate(&mut store, &Module::new(&engine, wat).unwrap())
                .unwrap();
            let f = instance.get_typed_func::<(), ()>(&store, "f").unwrap();
            let interrupt_soon = |store: &Store<()>| {
                let handle = store.interrupt_handle().unwrap();
                thread::spawn(move || {
                    thread::sleep(std::time::Duration::from_millis(5));
                    handle.interrupt();
                });
            };
            interrupt_soon(&store);
            let call = paused(f.call_resumable(&mut store, ()));
            interrupt_soon(&store);
            assert_eq!(paused(call.resume(&mut store)).cause().trap(), Some(Trap::Interrupted));
            interrupt_soon(&store);
            assert_eq!(f.call(&mut store, ()).unwrap_err().trap(), Some(Trap::Interrupted));
        }
    }
    assert_eq!(
        Store::new(&Engine::default(), ()).interrupt_handle().unwrap_err().kind(),
        ErrorKind::Usage
    );
}

const ASKER: &str = r#"(import "host" "ask" (func $ask (param i32) (result i64)))
    (func (export "f") (param i32) (result i64)
      (i64.add (i64.const 100) (call $ask (local.get 0))))"#;

fn asker(engine: &Engine) -> (Store<()>, TypedFunc<i32, i64>) {
    let mut linker = Linker::new(engine);
    linker
        .func_wrap("host", "ask", |x: i32| {
            Err::<i64, _>(Error::msg(format!("asked {x}")).suspend())
        })
        .unwrap();
    let (store, instance) = instantiate(&linker, engine, ASKER);
    let f = instance.get_typed_func(&store, "f").unwrap();
    (store, f)
}

#[test]
fn a_host_function_suspends_the_guest_and_its_result_comes_later() {
    for engine in engines() {
        let (mut store, f) = asker(&engine);
        let (first, second) =
            (paused(f.call_resumable(&mut store, 1)), paused(f.call_resumable(&mut store, 2)));
        // Without a result, the function is asked again.
        let first = paused(first.resume(&mut store));
        assert_eq!([&first, &second].map(|call| call.cause().to_string()), ["asked 1", "asked 2"]);
        assert_eq!(finished(first.resume_with(&mut store, &[Val::I64(10)])), 110);
        assert_eq!(finished(second.resume_with(&mut store, &[Val::I64(20)])), 120);

        assert_eq!(f.call(&mut store, 3).unwrap_err().to_string(), "asked 3");
        for wrong in [&[][..], &[Val::I32(0)]] {
            let error =
                paused(f.call_resumable(&mut store, 4)).resume_with(&mut store, wrong).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Usage);
        }
        let error = paused(f.call_resumable(&mut store, 5)).resume(asker(&engine).0).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage);
    }
}

#[test]
fn a_pause_does_not_cross_a_host_function() {
    for engine in engines() {
        let (mut store, inner) = asker(&engine);
        let outer =
            Func::wrap(&mut store, move |caller: Caller<'_, ()>| inner.call(caller, 7)).unwrap();
        assert_eq!(outer.call_resumable(&mut store, &[]).unwrap_err().to_string(), "asked 7");
    }
}

#[test]
fn a_paused_call_is_a_root_until_it_is_dropped() {
    for engine in engines() {
        let wat = r#"(func (export "f") (param externref) (loop (br 0)))"#;
        let ((mut store, instance), value) =
            (instantiate(&Linker::new(&engine), &engine, wat), Arc::new(()));
        let reference = Val::ExternRef(Some(ExternRef::new(&mut store, value.clone()).unwrap()));
        store.set_fuel(10).unwrap();
        let call = paused(
            instance.get_func(&store, "f").unwrap().call_resumable(&mut store, &[reference]),
        );
        store.gc();
        assert_eq!(Arc::strong_count(&value), 2);
        drop(call);
        store.gc();
        assert_eq!(Arc::strong_count(&value), 1);
    }
}

#[test]
fn one_budget_covers_memories_tables_and_the_heap() {
    const PAGE: usize = 1 << 16;
    let wat = r#"(memory 1) (table 0 funcref) (type $a (array i8))
        (global $kept (mut anyref) (ref.null any))
        (func (export "memory") (param i32) (result i32) (memory.grow (local.get 0)))
        (func (export "table") (param i32) (result i32) (table.grow (ref.null func) (local.get 0)))
        (func (export "keep") (param i32) (result i32)
          (global.set $kept (array.new_default $a (local.get 0))) (i32.const 0))"#;
    for engine in engines() {
        let ((mut store, instance), budget) =
            (instantiate(&Linker::new(&engine), &engine, wat), MemoryBudget::new(4 * PAGE));
        assert_eq!(
            store.set_memory_budget(&MemoryBudget::new(PAGE - 1)).unwrap_err().kind(),
            ErrorKind::Limit
        );
        store.set_memory_budget(&budget).unwrap();
        let mut call = |name, size: usize| {
            instance.get_typed_func::<u32, i32>(&store, name)?.call(&mut store, size as u32)
        };
        assert_eq!(call("table", PAGE / 4).unwrap(), 0);
        // Garbage does not count for long.
        (0..100).for_each(|_| assert_eq!(call("keep", PAGE / 2).unwrap(), 0));
        assert_eq!(call("memory", 1).unwrap(), 1);
        assert!(!budget.has_refused());
        assert_eq!((call("memory", 1).unwrap(), call("table", PAGE / 4).unwrap()), (-1, -1));
        assert_eq!(call("keep", PAGE).unwrap_err().trap(), Some(Trap::OutOfMemory));
        assert!(budget.has_refused() && budget.peak() <= 4 * PAGE);

        let mut other = common::store(&engine);
        other.set_memory_budget(&budget).unwrap();
        let module = Module::new(&engine, "(memory 1)").unwrap();
        assert_eq!(
            Linker::new(&engine).instantiate(&mut other, &module).unwrap_err().kind(),
            ErrorKind::Limit
        );
        drop(store);
        assert_eq!(budget.used(), 0);
        Linker::new(&engine).instantiate(&mut other, &module).unwrap();
    }
}

#[test]
fn call_depth_and_stack_size_can_be_set() {
    let wat = r#"(func $f (export "f") (param i32) (local i64 i64 i64 i64 i64 i64 i64 i64 i64)
        (if (local.get 0) (then (call $f (i32.sub (local.get 0) (i32.const 1))))))"#;
    let depth = configured(|config| config.max_call_depth(50)).map(|engine| (engine, 49, 50));
    let size = configured(|config| config.max_stack_size(8000)).map(|engine| (engine, 90, 110));
    let deep = configured(|config| config.max_call_depth(300_000))
        .map(|engine| (engine, 200_000, 300_000));
    for (engine, fits, too_deep) in depth.chain(size).chain(deep) {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
        let f = instance.get_typed_func::<i32, ()>(&store, "f").unwrap();
        f.call(&mut store, fits).unwrap();
        assert_eq!(
            f.call(&mut store, too_deep).unwrap_err().trap(),
            Some(Trap::CallStackExhausted)
        );
    }
}

#[test]
fn canonical_nans_leave_moved_ones_alone() {
    let (single, double) = ("(f32.const -nan:0x123)", "(f64.const -nan:0x123)");
    let vector = format!("(f32x4.splat {single})");
    for (value, bits) in [
        (format!("(f32.add {single} (f32.const 1))"), 0x7fc0_0000),
        ("(f32.div (f32.const 0) (f32.const 0))".into(), 0x7fc0_0000),
        (format!("(f32.max {single} (f32.const 1))"), 0x7fc0_0000),
        (format!("(f32.floor {single})"), 0x7fc0_0000),
        (format!("(f32.demote_f64 {double})"), 0x7fc0_0000),
        (format!("(f32x4.extract_lane 3 (f32x4.mul {vector} {vector}))"), 0x7fc0_0000),
        (format!("(f32.neg {single})"), 0x7f80_0123),
        ("(f32.mul (f32.const -0) (f32.const 1))".into(), 0x8000_0000_u32),
    ] {
        for engine in configured(|config| config.canonicalize_nans(true)) {
            let wat = format!(r#"(func (export "f") (result f32) {value})"#);
            let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, &wat);
            let f = instance.get_typed_func::<(), f32>(&store, "f").unwrap();
            assert_eq!(f.call(&mut store, ()).unwrap().to_bits(), bits, "{value}");
        }
    }
}

#[test]
fn one_module_serves_stores_on_many_threads_and_each_frees_what_it_held() {
    let wat = r#"(global $g (mut i32) (i32.const 0))
        (global (export "held") (mut externref) (ref.null extern))
        (func (export "add") (param i32) (result i32)
          (global.set $g (i32.add (global.get $g) (local.get 0))) (global.get $g))"#;
    for engine in engines() {
        let (module, linker, value) =
            (Module::new(&engine, wat).unwrap(), Linker::new(&engine), Arc::new(()));
        let work = |step: i32| {
            let mut store = common::store(&engine);
            let instance = linker.instantiate(&mut store, &module).unwrap();
            let held = Val::ExternRef(Some(ExternRef::new(&mut store, value.clone()).unwrap()));
            instance.get_global(&store, "held").unwrap().set(&mut store, held).unwrap();
            let add = instance.get_typed_func::<i32, i32>(&store, "add").unwrap();
            (1..1000)
                .for_each(|round| assert_eq!(add.call(&mut store, step).unwrap(), round * step));
            // A store can move between threads too.
            store
        };
        thread::scope(|scope| {
            (1..8)
                .map(|step| scope.spawn(move || work(step)))
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|thread| drop(thread.join().unwrap()))
        });
        assert_eq!(Arc::strong_count(&value), 1);
    }
}
