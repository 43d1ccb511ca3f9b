//! What `add_to_linker` defines, how a command is found, and how many objects a guest may hold.

use std::collections::HashSet;

use interp::component::{Component, Linker};
use interp::{Engine, Store};
use interp_wasi::WasiCtx;
use interp_wasi::preview2::{self, Command};

use crate::guest::{linker, on_both_engines};

#[test]
fn each_package_has_as_many_functions_as_the_specification() {
    // Two of the functions for clocks are the unstable ones of `timezone`. Sockets and HTTP
    // have one unstable function each.
    for (package, count) in [
        ("io", 19),
        ("cli", 11),
        ("clocks", 8),
        ("random", 5),
        ("filesystem", 30),
        ("sockets", 53),
        ("http", 53),
    ] {
        let functions = preview2::functions()
            .filter(|it| it.interface().starts_with(&format!("wasi:{package}/")))
            .filter(|it| !it.name().starts_with("[resource-drop]"));
        assert_eq!(functions.count(), count, "{package}");
    }
    let labels: HashSet<_> = preview2::functions().map(|it| it.label()).collect();
    assert_eq!(labels.len(), preview2::functions().count());
}

#[test]
fn the_context_can_be_shared_between_threads() {
    let ctx = WasiCtx::default();
    let count =
        std::thread::scope(|scope| scope.spawn(|| ctx.describe_descriptors().count()).join());
    assert_eq!(count.unwrap(), 0);
}

#[test]
fn an_import_with_the_wrong_kind_of_handle_does_not_link() {
    on_both_engines(|engine| {
        for (kind, links) in [("borrow", true), ("own", false)] {
            let text = format!(
                r#"(component (import "wasi:io/poll@0.2.0" (instance
                    (export "pollable" (type $pollable (sub resource)))
                    (export "poll"
                        (func (param "in" (list ({kind} $pollable))) (result (list u32)))))))"#
            );
            let component = Component::new(engine.engine(), text).unwrap();
            assert_eq!(linker(engine.engine()).instantiate_pre(&component).is_ok(), links);
        }
    });
}

/// Returns a component that exports `run` in the given version of its interface. `body` can call
/// `$timer`.
fn program(version: &str, body: &str) -> String {
    format!(
        r#"(component
            (import "wasi:io/poll@0.2.0" (instance $poll (export "pollable" (type (sub resource)))))
            (alias export $poll "pollable" (type $pollable))
            (import "wasi:clocks/monotonic-clock@0.2.0" (instance $clock
                (export "subscribe-duration" (func (param "when" u64) (result (own $pollable))))))
            (core func $timer (canon lower (func $clock "subscribe-duration")))
            (core module $Main
                (import "" "timer" (func $timer (param i64) (result i32)))
                (func (export "run") (result i32) {body}))
            (core instance $main (instantiate $Main
                (with "" (instance (export "timer" (func $timer))))))
            (func $run (result (result)) (canon lift (core func $main "run")))
            (instance $run (export "run" (func $run)))
            (export "wasi:cli/run@{version}" (instance $run)))"#
    )
}

fn run(engine: &Engine, text: &str) -> Result<bool, Box<dyn std::error::Error>> {
    // ANCHOR: run_command
    let component = Component::new(engine, text)?;
    let mut linker = Linker::new(engine);
    preview2::add_to_linker(&mut linker, |ctx| ctx)?;

    let ctx = WasiCtx::builder().arg("app").allow_clocks().build()?;
    let mut store = Store::new(engine, ctx);
    let instance = linker.instantiate(&mut store, &component)?;
    let has_succeeded = Command::new(&store, &instance)?.run(&mut store)?;
    // ANCHOR_END: run_command
    Ok(has_succeeded)
}

#[test]
fn a_command_of_any_compatible_version_runs() {
    on_both_engines(|engine| {
        assert!(run(engine.engine(), &program("0.2.0", "i32.const 0")).unwrap());
        assert!(!run(engine.engine(), &program("0.2.99", "i32.const 1")).unwrap());
        let error = run(engine.engine(), &program("0.3.0", "i32.const 0")).unwrap_err();
        assert!(error.to_string().contains("does not export `run`"), "{error}");
        for (version, is_command) in [("0.2.99", true), ("0.3.0", false)] {
            let component = Component::new(engine.engine(), program(version, "i32.const 0"));
            assert_eq!(Command::is_exported_by(&component.unwrap()), is_command);
        }
    });
}

#[test]
fn a_guest_that_never_drops_its_objects_traps() {
    on_both_engines(|engine| {
        let leak = program("0.2.0", "(loop (drop (call $timer (i64.const 0))) (br 0)) unreachable");
        let error = run(engine.engine(), &leak).unwrap_err();
        assert!(error.to_string().contains("table of resources is full"), "{error}");
    });
}
