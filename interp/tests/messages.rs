//! Messages and backtraces stay small, whatever a module names and however deep it calls.

mod common;

use interp::*;

const FEW_KILOBYTES: usize = 8200;

fn run(engine: &Engine, wat: &str) -> Error {
    let mut linker = Linker::new(engine);
    linker.trap_unknown_imports(true);
    let (mut store, instance) = common::instantiate(&linker, engine, wat);
    instance.get_func(&store, "run").unwrap().call(&mut store, &[], &mut []).unwrap_err()
}

/// Links with one function, `"host" "f"`, which takes and returns nothing.
fn link(wat: &str) -> Error {
    let engine = Engine::default();
    let mut linker = Linker::new(&engine);
    linker.func_wrap("host", "f", || {}).unwrap();
    linker.instantiate(Store::new(&engine, ()), &Module::new(&engine, wat).unwrap()).unwrap_err()
}

#[track_caller]
fn assert_short(error: &Error, part: &str) {
    let text = format!("{error}\n{}", error.backtrace().cloned().unwrap_or_default());
    assert!(text.len() < FEW_KILOBYTES, "{} bytes", text.len());
    assert!(text.contains(part) && !text.contains('\x1b'), "{text}");
    assert!(format!("{error:?}").len() < FEW_KILOBYTES);
}

#[test]
fn long_names_and_types_are_cut_in_every_message() {
    let engine = common::engines().next().unwrap();
    let wide = format!("(param {})", "externref ".repeat(1000));
    for name in ["n", r"\1b", "\u{1f600}"].map(|part| part.repeat(20_000)) {
        let refusal = |wat: String| Module::new(&engine, wat).unwrap_err();
        let twice = format!(r#"(func (export "{name}") (export "{name}"))"#);
        assert_short(&refusal(twice), "duplicate export name");
        assert_short(&refusal(format!(r#"(func call $"{name}")"#)), "unknown func");
        let import = format!(r#"(import "{name}" "{name}" (func {wide}))"#);
        assert_short(&link(&import.repeat(10)), r#"..." (func (param externref"#);
        let call = format!(r#"(import "{name}" "{name}" (func)) (func (export "run") call 0)"#);
        assert_short(&run(&engine, &call), "called the unknown import");
        let throw = format!(r#"(tag (@name "{name}")) (func (export "run") throw 0)"#);
        assert_short(&run(&engine, &throw), "... (tag 0)");
    }
    assert_short(&link(&format!(r#"(import "host" "f" (func {wide}))"#)), "..., found (func)");
    let wat = format!(r#"(func (export "run") {wide})"#);
    assert_short(&run(&engine, &wat), "... with 0 arguments");
    let (store, instance) = common::instantiate(&Linker::new(&engine), &engine, &wat);
    assert_short(&instance.get_typed_func::<(), ()>(&store, "run").err().unwrap(), "found (func");
    let (types, values) = ("f64 ".repeat(1000), "f64.const 1e300 ".repeat(1000));
    let throw = format!(r#"(tag (param {types})) (func (export "run") {values} throw 0)"#);
    assert_short(&run(&engine, &throw), "...)");
}

#[test]
fn a_link_error_counts_the_imports_that_it_does_not_list() {
    let error = link(&r#"(import "a" "b" (func))"#.repeat(10_000));
    let listed = error.to_string().matches("unknown import").count();
    assert_short(&error, &format!("(func)\n... {} more", 10_000 - listed));
}

#[test]
fn a_link_error_says_by_type_that_an_import_is_unknown() {
    let mismatches = r#"(import "host" "f" (func (param i32)))"#.repeat(1000);
    let error = link(&mismatches);
    assert_eq!(error.kind(), ErrorKind::Link);
    assert!(error.downcast_ref::<UnknownImportError>().is_none());

    let error = link(&(mismatches + r#"(import "a" "b" (memory 1)) (import "a" "c" (func))"#));
    let unknown = error.downcast_ref::<UnknownImportError>().unwrap();
    assert_eq!((error.kind(), unknown.module(), unknown.name()), (ErrorKind::Link, "a", "b"));
    assert_eq!(*unknown.ty(), ExternType::Memory(MemoryType::new(1, None)));
}

/// How many calls the text of a backtrace shows or counts.
fn calls_in(text: &str) -> usize {
    let calls = |line: &str| match line.trim().strip_prefix("... ") {
        Some(rest) => rest.strip_suffix(" more").unwrap().parse().unwrap(),
        None => 1,
    };
    text.lines().map(calls).sum()
}

#[test]
fn a_backtrace_is_short_and_accounts_for_every_call() {
    let name = "n".repeat(10_000);
    let itself = format!(r#"(func $f (@name "{name}") call $f)"#);
    let each_other =
        format!(r#"(func $f (@name "{name}") call $g) (func $g (@name "{name}") call $f)"#);
    for (engine, funcs) in
        common::engines().flat_map(|it| [(it.clone(), &itself), (it, &each_other)])
    {
        let error = run(&engine, &format!(r#"{funcs} (func (export "run") call $f)"#));
        assert_short(&error, "nnn... (func 0)");
        let backtrace = error.backtrace().unwrap();
        let (text, depth) = (backtrace.to_string(), backtrace.frames().len());
        assert!(depth >= 100_000 && backtrace.frames()[depth - 1].func_name() == Some("run"));
        assert!(text.lines().last().unwrap().starts_with(&format!("{}: run ", depth - 1)));
        assert_eq!(calls_in(&text), depth);
    }
}

#[test]
fn the_bound_on_frames_holds_across_calls_from_the_host() {
    let wat = r#"(import "host" "again" (func $again))
        (global $turns (mut i32) (i32.const 3))
        (func $down (export "run") (param i32)
            (if (local.get 0) (then (call $down (i32.sub (local.get 0) (i32.const 1)))))
            (global.set $turns (i32.sub (global.get $turns) (i32.const 1)))
            (if (global.get $turns) (then (call $again)))
            unreachable)"#;
    for &kind in EngineKind::ALL {
        let engine =
            Engine::new(Config::new().engine(kind).consume_fuel(true).max_call_depth(usize::MAX));
        let mut linker = Linker::new(&engine);
        let again = |mut caller: Caller<'_, ()>| {
            let run = caller.get_export("run").unwrap().into_func().unwrap();
            run.call(&mut caller, &[Val::I32(69_999)], &mut [])
        };
        linker.func_wrap("host", "again", again).unwrap();
        let (mut store, instance) = common::instantiate(&linker, &engine, wat);
        let run = instance.get_typed_func::<u32, ()>(&store, "run").unwrap();
        let error = run.call(&mut store, 69_999).unwrap_err();
        let backtrace = error.backtrace().unwrap();
        assert_eq!(
            (backtrace.frames().len(), calls_in(&backtrace.to_string())),
            (1 << 17, 210_000)
        );
    }
}

#[test]
fn a_trap_a_pause_and_an_exception_record_a_bounded_part_of_a_deep_stack() {
    const DEPTH: u32 = 200_000;
    let wat = |bottom| {
        format!(
            r#"(import "host" "wait" (func $wait)) (tag $oops)
            (func $bottom {bottom})
            (func $down (export "run") (param i32)
                (if (local.get 0)
                    (then (call $down (i32.sub (local.get 0) (i32.const 1))))
                    (else (call $bottom))))"#
        )
    };
    for &kind in EngineKind::ALL {
        let engine =
            Engine::new(Config::new().engine(kind).consume_fuel(true).max_call_depth(usize::MAX));
        let mut linker = Linker::new(&engine);
        linker.func_wrap("host", "wait", || Err::<(), _>(Error::msg("wait").suspend())).unwrap();
        for bottom in ["unreachable", "call $wait", "throw $oops"] {
            let (mut store, instance) = common::instantiate(&linker, &engine, &wat(bottom));
            let run = instance.get_typed_func::<u32, ()>(&store, "run").unwrap();
            let error = match run.call_resumable(&mut store, DEPTH - 2) {
                Ok(Progress::Paused(paused)) => paused.into_cause(),
                outcome => outcome.unwrap_err(),
            };
            let backtrace = error.backtrace().unwrap();
            assert_eq!(backtrace.frames().len(), 1 << 17);
            assert_eq!(backtrace.frames()[0].func_name(), Some("bottom"));
            assert_eq!(calls_in(&backtrace.to_string()), DEPTH as usize);
        }
    }
}
