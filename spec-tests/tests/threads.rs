//! Scripts with `thread` and `wait`: those that pass, and how the others fail.

use interp::{Config, Engine, EngineKind};

/// Returns how many directives pass, and the failures. Every engine must give the same.
fn run(script: &str) -> (usize, Vec<String>) {
    let configs = EngineKind::ALL.iter().flat_map(|&kind| [(kind, false), (kind, true)]);
    let mut outcomes = Vec::from_iter(configs.map(|(kind, fuel)| {
        let engine = Engine::new(Config::new().engine(kind).consume_fuel(fuel));
        let report = interp_wast::run(&engine, script);
        (report.passed, report.failures)
    }));
    outcomes.dedup();
    assert_eq!(outcomes.len(), 1, "{outcomes:?}");
    outcomes.remove(0)
}

#[track_caller]
fn check(script: &str, passed: usize, failures: &[&str]) {
    let outcome = run(script);
    assert_eq!(outcome.1, failures);
    assert_eq!(outcome.0, passed);
}

#[test]
fn threads_work_together_on_shared_memories() {
    check(include_str!("scripts/mutex.wast"), 14, &[]);
    check(include_str!("scripts/handover.wast"), 13, &[]);
}

#[test]
fn directives_in_threads_fail_with_their_own_lines() {
    let script = r#"(module $Own (func (export "f")))
        (thread $A
            (module (func (export "one") (result i32) i32.const 1))
            (assert_return (invoke "one") (i32.const 2))
            (thread $B
                (invoke "one"))
            (wait $B)
            (invoke $Own "f"))
        (invoke "missing")
        (wait $A)"#;
    let failures = [
        "4: expected (i32.const 2), got (i32.const 1)",
        "6: no such module",
        "8: no such module",
        r#"9: no function "missing""#,
    ];
    check(script, 6, &failures);
}

#[test]
fn each_thread_is_waited_for_once_and_by_its_parent() {
    check("(wait $T)", 0, &["1: there is no thread $T to wait for"]);
    check("(thread $T) (wait $T)\n(wait $T)", 2, &["2: there is no thread $T to wait for"]);
    let sibling = "(thread $A) (thread $B\n(wait $A)) (wait $B) (wait $A)";
    check(sibling, 4, &["2: there is no thread $A to wait for"]);
    let twice = "2: cannot start thread $T: an earlier thread of that name has not been waited for";
    check("(thread $T)\n(thread $T) (wait $T)", 2, &[twice]);
}

#[test]
fn a_thread_that_is_never_waited_for_is_stopped() {
    let sleep = "(drop (memory.atomic.wait32 (i32.const 4) (i32.const 0) (i64.const -1)))";
    for endless in [sleep, "(loop (br 0))"] {
        // The script ends only once the inner thread has set the flag, and so is in its call.
        let script = format!(
            r#"(module $Mem (memory (export "m") 1 1 shared)) (register "mem")
            (thread $Outer (shared (module $Mem))
                (thread $Inner (shared (module $Mem)) (register "mem" $Mem)
                    (module (memory (import "mem" "m") 1 1 shared)
                        (func (export "f") (i32.atomic.store (i32.const 0) (i32.const 1)) {endless}))
                    (invoke "f") (invoke "f"))
                (wait $Inner))
            (module (memory (import "mem" "m") 1 1 shared)
                (func $spin (loop (br_if 0 (i32.eqz (i32.atomic.load (i32.const 0))))))
                (start $spin))"#
        );
        check(&script, 3, &["2: thread $Outer is never waited for, so it is not checked"]);
    }
}

#[test]
fn only_shared_memories_can_be_shared() {
    let no_thread = "3: there is no thread $T to wait for";
    for item in [r#"(memory (export "x") 1 1)"#, r#"(func (export "x"))"#] {
        let script = format!("(module $M {item})\n(thread $T (shared (module $M)))\n(wait $T)");
        let refusal = r#"2: cannot start thread $T: the export "x" is not a shared memory"#;
        check(&script, 1, &[refusal, no_thread]);
    }
    check("(thread $T (shared (module $M)))", 0, &["1: cannot start thread $T: no such module"]);
    let invoke = r#"(module $M) (thread $T (shared (module $M)) (invoke $M "f")) (wait $T)"#;
    check(invoke, 3, &["1: a shared module exports only memories"]);
}

#[test]
fn the_number_of_threads_and_their_depth_are_limited() {
    let each = |directive| (0..257).map(move |n| format!("({directive} $T{n})\n"));
    let failures = [
        "257: cannot start thread $T256: 256 threads have not been waited for yet",
        "514: there is no thread $T256 to wait for",
    ];
    check(&String::from_iter(each("thread").chain(each("wait"))), 512, &failures);
    check(&"(thread $T) (wait $T)".repeat(257), 514, &[]);

    let nest = |depth| "(thread $T ".repeat(depth) + &") (wait $T)".repeat(depth);
    check(&nest(50), 100, &[]);
    check(&nest(10_000), 0, &["1: item nesting too deep"]);
}
