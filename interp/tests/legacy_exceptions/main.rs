//! Legacy exceptions on every engine: `try`, `catch`, `catch_all`, `delegate` and `rethrow`.
//!
//! `model.rs` checks the rules on random programs. This file has the cases that those lack.

#[path = "../common/mod.rs"]
mod common;
mod model;

use common::{engines, instantiate};
use interp::*;

/// Calls the export `f` on each engine, and returns the result and the fuel on which they agree.
#[track_caller]
fn run(wat: &str) -> (i32, u64) {
    let outcomes: Vec<_> = engines()
        .map(|engine| {
            let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
            let f = instance.get_typed_func::<(), i32>(&store, "f").unwrap();
            let before = store.get_fuel().unwrap();
            (f.call(&mut store, ()).unwrap(), before - store.get_fuel().unwrap())
        })
        .collect();
    assert!(outcomes.iter().all(|outcome| *outcome == outcomes[0]), "{outcomes:?}");
    outcomes[0]
}

fn run_body(body: &str) -> (i32, u64) {
    run(&format!(
        r#"(tag $e (param i32))
        (func $throw (param i32) (result i32) (throw $e (local.get 0)))
        (func (export "f") (result i32) (local $a i32) {body})"#
    ))
}

#[test]
fn only_rethrow_has_a_price() {
    assert_eq!(run_body("try (result i32) try delegate 0 i32.const 7 catch $e end"), (7, 1));
    let inner = "try (result i32) i32.const 7 throw $e catch_all rethrow 0 end";
    assert_eq!(run_body(&format!("try (result i32) {inner} catch $e end")), (7, 3));
}

#[test]
fn entering_a_try_takes_no_code() {
    let code = |body: &str| {
        let module = Module::new(&Engine::default(), format!("(func {body})")).unwrap();
        let lines = module.threaded_code(0).unwrap();
        lines.into_iter().filter(|line| line.runs > 0).map(|line| line.text).collect::<Vec<_>>()
    };
    assert_eq!(code("try try call 0 delegate 0 end"), code("block block call 0 end end"));
}

#[test]
fn the_two_designs_catch_what_the_other_throws() {
    let by_reference = "(try (result i32) (do
        (block (result exnref)
          (try_table (catch_all_ref 0) (try (do (throw $e (i32.const 7))) (catch_all (rethrow 0))))
          (unreachable))
        (throw_ref))
      (catch $e))";
    assert_eq!(run_body(by_reference).0, 7);
}

#[test]
fn a_rethrown_exception_reaches_the_host_and_a_trap_is_not_caught() {
    let wat = r#"(tag $e (param i32))
        (func (export "rethrow") (try (do (throw $e (i32.const 7))) (catch_all (rethrow 0))))
        (func (export "trap") (try (do unreachable) (catch_all)))"#;
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
        let mut fail = |name| {
            let func = instance.get_typed_func::<(), ()>(&store, name).unwrap();
            func.call(&mut store, ()).unwrap_err()
        };
        assert_eq!(fail("trap").trap(), Some(Trap::Unreachable));
        let error = fail("rethrow");
        assert_eq!(error.exception().unwrap().payload(&mut store).unwrap(), [Val::I32(7)]);
    }
}

#[test]
fn a_tail_call_leaves_the_try_and_its_clause() {
    for leaver in [
        "(try (do (return_call $throw (i32.const 7))) (catch_all))",
        "(try (do (throw $e (i32.const 7))) (catch $e (return_call $throw)))",
    ] {
        let wat = format!(
            r#"(tag $e (param i32))
            (func $throw (param i32) (result i32) (throw $e (local.get 0)))
            (func $leaver (result i32) {leaver} (i32.const -1))
            (func (export "f") (result i32) (try (result i32) (do (call $leaver)) (catch $e)))"#
        );
        assert_eq!(run(&wat).0, 7);
    }
}

#[test]
fn a_loop_in_or_around_a_clause_keeps_the_stack_in_order() {
    let again = "(br_if $again (i32.lt_u (local.get $a) (i32.const 1000)))";
    let count = "(local.set $a (i32.add (local.get $a) (i32.const 1)))";
    let around = format!(
        "(loop $again (try (do (throw $e (i32.const 0))) (catch_all {count} {again}))) local.get $a"
    );
    assert_eq!(run_body(&around).0, 1000);
    let inside = format!(
        "(try (result i32) (do (try (result i32) (do (throw $e (i32.const 7)))
            (catch_all (loop $again {count} {again}) (rethrow 0))))
          (catch $e (i32.add (local.get $a))))"
    );
    assert_eq!(run_body(&inside).0, 1007);
}

#[test]
fn a_local_that_the_body_did_not_get_to_write_is_zero_in_the_clause() {
    let wat = r#"(tag $e)
        (func $dirty (local i32) (local.set 0 (i32.const 99)))
        (func $throw (throw $e))
        (func $read (result i32) (local i32)
          (try (do (call $throw) (local.set 0 (i32.const 1))) (catch_all (return (local.get 0))))
          (i32.const -1))
        (func (export "f") (result i32) (call $dirty) (call $read))"#;
    assert_eq!(run(wat).0, 0);
}

#[test]
fn long_payloads_and_vectors_move_down_over_the_exception() {
    for pairs in [1, 2, 3, 9, 40] {
        let types = "v128 i32 ".repeat(pairs);
        let values: String =
            (1..=pairs).map(|n| format!("(v128.const i32x4 0 0 0 {n}) (i32.const {n}) ")).collect();
        let add = "local.get $sum i32.add local.set $sum ";
        let sum = format!("{add} i32x4.extract_lane 3 {add}").repeat(pairs);
        let wat = format!(
            r#"(tag $e (param {types}))
            (func (export "f") (result i32) (local $sum i32)
              {values}
              (try (param {types}) (result {types})
                (do (try (param {types}) (result {types}) (do (throw $e)) (catch $e (rethrow 0))))
                (catch $e))
              {sum} local.get $sum)"#
        );
        assert_eq!(run(&wat).0 as usize, pairs * (pairs + 1));
    }
}

/// A quadratic translation would take hours here. The fuel shows that a `delegate` goes to its
/// target in one step, and that a search through many `try`s is paid for.
#[test]
fn deep_nests_take_time_in_proportion_to_their_size() {
    const DEPTH: usize = 40_000;
    let nest = |open: &str, innermost: &str, close: &dyn Fn(usize) -> String| {
        let closes: String = (0..DEPTH).rev().map(close).collect();
        let nest = format!("{} {innermost} {closes}", open.repeat(DEPTH));
        run_body(&format!("try (result i32) {nest} i32.const -1 catch $e end"))
    };
    let throw = "i32.const 7 throw $e ";
    assert_eq!(nest("try ", throw, &|outer| format!("delegate {outer} ")), (7, 2));
    assert_eq!(nest("try ", throw, &|_| "delegate 0 ".into()), (7, 2 + DEPTH as u64 / 8));
    let in_clause = "try i32.const 7 throw $e catch_all ";
    assert_eq!(nest(in_clause, &format!("rethrow {}", DEPTH - 1), &|_| "end ".into()).0, 7);
}

#[test]
fn the_folded_form_assembles_like_the_flat_one() {
    for (folded, flat) in [
        ("(try (do))", "try end"),
        (
            "(try(do(nop))(catch $e(drop))(catch_all(nop)))",
            "try nop catch $e drop catch_all nop end",
        ),
        ("(try $a (do (try $b (do (br $b)) (delegate $a))))", "try $a try $b br 0 delegate 0 end"),
        ("(try (type 0) (param i32) (do drop) (catch_all))", "try (type 0) drop catch_all end"),
        ("(if (try (result i32) (do) (delegate 0)) (then))", "try (result i32) delegate 0 if end"),
        ("(drop (try (result i32) (do) (catch $e)))", "try (result i32) catch $e end drop"),
        ("(try (do (try_table (catch $e 0))))", "try try_table (catch $e 0) end end"),
        ("(try (do try catch_all end) (catch_all))", "try try catch_all end catch_all end"),
        ("( (; ( ;) try (@x (do) ())\n( do ) ;; )\n(@y) ( delegate\n0 ) )", "try delegate 0"),
    ] {
        let assemble = |body| {
            let text = format!(r#"(tag $e (param i32)) (data "(try (do))") (func {body})"#);
            to_binary(text.into()).unwrap()
        };
        assert_eq!(assemble(folded), assemble(flat), "{folded}");
    }
    let error = to_binary(b"(func (try (do nop) (delegate".into()).unwrap_err();
    assert!(error.to_string().contains("the file is cut off"), "{error}");
}

#[test]
fn an_observer_sees_the_instructions_and_operands_of_the_source() {
    struct Logger;

    impl Observer<Vec<String>> for Logger {
        fn after(&mut self, log: &mut Vec<String>, machine: &MachineView<'_>) {
            let operands = |frame: FrameView<'_>| {
                assert_eq!(frame.locals().count(), 0);
                frame.operands().map(|value| value.to_string()).collect::<Vec<_>>().join(" ")
            };
            let stacks: Vec<_> = machine.frames().map(operands).collect();
            let frame = machine.frame();
            assert!(frame.instruction().to_string().starts_with(frame.instruction_name()));
            log.push(format!("{} [{}]", frame.instruction(), stacks.join("|")));
        }
    }

    let wat = r#"(tag $e (param i32)) (func $nothing)
        (func (export "f") (result i32)
          i32.const 100
          try (result i32) i32.const 1 throw $e
          catch $e
            try (result i32) i32.const 2 throw $e
            catch $e call $nothing br 0
            end
            try catch_all end
            i32.add
          end
          i32.add)"#;
    let engine = Engine::new(Config::new().engine(EngineKind::Reference));
    let mut store = Store::new(&engine, Vec::new());
    store.set_observer(Logger).unwrap();
    let module = Module::new(&engine, wat).unwrap();
    let instance = Linker::new(&engine).instantiate(&mut store, &module).unwrap();
    instance.get_typed_func::<(), i32>(&store, "f").unwrap().call(&mut store, ()).unwrap();
    let expected = [
        "i32.const 100 [100]",
        "try (result i32) [100]",
        "i32.const 1 [100 1]",
        "throw 0 [100]",
        "try (result i32) [100 1]",
        "i32.const 2 [100 1 2]",
        "throw 0 [100 1]",
        "end [|100 1 2]",
        "call 0 [100 1 2]",
        "br 0 [100 1 2]",
        "try [100 1 2]",
        "catch_all [100 1 2]",
        "i32.add [100 3]",
        "end [100 3]",
        "i32.add [103]",
        "end [103]",
    ];
    assert_eq!(*store.data(), expected);
}

#[test]
fn no_arrangement_of_folded_clauses_panics() {
    let words = ["(try", "(do", "(result", "(catch 0", "(catch_all", "(delegate 0", ")", ")", "))"];
    let mut random = fastrand::Rng::with_seed(1);
    let soups = (0..5000).map(|_| [(); 12].map(|()| random.choice(words).unwrap()).join(" "));
    for text in soups.chain(["(try (result (try (do))) (do))".into()]) {
        // No word gives the function its result, so the module is never valid.
        let text = format!("(module (tag) (func (result i32) {text}))");
        assert!(Module::new(&Engine::default(), &text).is_err(), "{text}");
    }
}
