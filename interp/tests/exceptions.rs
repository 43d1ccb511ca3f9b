//! Exceptions between guests and the host, on every engine.

mod common;

use common::{engines, instantiate};
use interp::*;

const THROWER: &str = r#"
    (tag $overflow (export "tag") (param i32 f64))
    (func $inner (throw $overflow (i32.const 7) (f64.const 2.5)))
    (func $outer (export "throw") (call $inner))"#;

/// A module that calls its import `f`, and returns the `i32` in the exception that `f` throws.
const CATCHER: &str = r#"
    (import "m" "tag" (tag $tag (param i32 f64)))
    (import "m" "f" (func $f))
    (func $tail (return_call $f))
    (func (export "catch") (result i32)
        (block (result i32 f64) (try_table (catch $tag 0) (call $tail)) (unreachable)) (drop))
    (func (export "pass") (call $f))"#;

fn catcher(store: &mut Store<()>, engine: &Engine, tag: Tag, f: Func) -> Instance {
    let mut linker = Linker::new(engine);
    linker.define("m", "tag", tag).unwrap().define("m", "f", f).unwrap();
    linker.instantiate(store, &Module::new(engine, CATCHER).unwrap()).unwrap()
}

fn call<R: WasmTyList>(store: &mut Store<()>, instance: Instance, name: &str) -> Result<R, Error> {
    instance.get_typed_func::<(), R>(&*store, name)?.call(store, ())
}

#[test]
fn an_uncaught_exception_reaches_the_embedder_as_a_value() {
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, THROWER);
        let error = call::<()>(&mut store, instance, "throw").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Exception);
        assert_eq!(error.to_string(), "uncaught exception: overflow (tag 0) with payload (7, 2.5)");
        let names: Vec<_> =
            error.backtrace().unwrap().frames().iter().map(FrameInfo::func_name).collect();
        assert_eq!(names, [Some("inner"), Some("outer")]);

        store.gc();
        let exception = error.exception().unwrap();
        assert_eq!(exception.tag(&store).ok(), instance.get_tag(&store, "tag"));
        assert_eq!(exception.payload(&mut store).unwrap(), [Val::I32(7), Val::F64(2.5)]);
    }
}

#[test]
fn an_exception_crosses_instances_and_host_functions() {
    for engine in engines() {
        let (mut store, thrower) = instantiate(&Linker::new(&engine), &engine, THROWER);
        let (tag, direct) =
            (thrower.get_tag(&store, "tag").unwrap(), thrower.get_func(&store, "throw").unwrap());
        let through_host =
            Func::wrap(&mut store, move |caller: Caller<'_, ()>| direct.call(caller, &[], &mut []))
                .unwrap();
        for f in [direct, through_host] {
            let instance = catcher(&mut store, &engine, tag, f);
            assert_eq!(call::<i32>(&mut store, instance, "catch").unwrap(), 7);
            let error = call::<()>(&mut store, instance, "pass").unwrap_err();
            assert_eq!(error.backtrace().unwrap().frames().len(), 3);
        }
    }
}

#[test]
fn a_host_function_throws_and_only_its_tag_catches() {
    for engine in engines() {
        let mut store = common::store(&engine);
        let ty = FuncType::new([ValType::I32, ValType::F64], []);
        let [tag, twin] = [(); 2].map(|()| Tag::new(&mut store, &ty).unwrap());
        let throw = move |caller: Caller<'_, ()>| -> Result<(), Error> {
            Err(ExnRef::new(caller, tag, &[Val::I32(9), Val::F64(0.0)])?.into())
        };
        let f = Func::wrap(&mut store, throw).unwrap();
        let (same, other) =
            (catcher(&mut store, &engine, tag, f), catcher(&mut store, &engine, twin, f));
        assert_eq!(call::<i32>(&mut store, same, "catch").unwrap(), 9);
        let error = call::<i32>(&mut store, other, "catch").unwrap_err();
        assert_eq!(error.to_string(), "uncaught exception: a tag of the host with payload (9, 0)");
        for wrong in [&[Val::I32(9)][..], &[Val::I32(9), Val::I32(0)]] {
            assert_eq!(ExnRef::new(&mut store, tag, wrong).unwrap_err().kind(), ErrorKind::Usage);
        }
    }
}

#[test]
fn catch_all_takes_neither_traps_nor_errors_nor_another_stores_exceptions() {
    let wat =
        r#"(import "m" "f" (func $f)) (func (export "f") (try_table (catch_all 0) (call $f)))"#;
    let errors: [(fn() -> Error, _); 3] = [
        (|| Trap::Unreachable.into(), ErrorKind::Trap),
        (|| Error::msg("stop"), ErrorKind::Host),
        (
            || {
                let mut other = Store::new(&Engine::default(), ());
                let tag = Tag::new(&mut other, &FuncType::new([], [])).unwrap();
                ExnRef::new(other, tag, &[]).unwrap().into()
            },
            ErrorKind::Exception,
        ),
    ];
    for (engine, (error, kind)) in
        engines().flat_map(|engine| errors.map(|error| (engine.clone(), error)))
    {
        let mut linker = Linker::new(&engine);
        linker.func_wrap("m", "f", move || Err::<(), _>(error())).unwrap();
        let (mut store, instance) = instantiate(&linker, &engine, wat);
        assert_eq!(call::<()>(&mut store, instance, "f").unwrap_err().kind(), kind);
    }
}
