//! Which objects the garbage collector frees and keeps, and the embedder's handles to objects.

mod common;

use std::sync::Arc;

use common::{engines, instantiate};
use interp::*;

const LISTS: &str = include_str!("../../cli/benches/guests/lists.wat");

#[test]
fn cycles_are_reclaimed_while_the_guest_runs() {
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, LISTS);
        let cycles = instance.get_typed_func::<i32, i32>(&store, "cycles").unwrap();
        assert_eq!(cycles.call(&mut store, 200_000).unwrap(), 200_000);
        assert!(store.heap_size() <= 2 << 20);
        store.gc();
        assert_eq!(store.heap_size(), 0);
    }
}

#[test]
fn a_long_list_is_traced_without_native_stack() {
    let run = || {
        for engine in engines() {
            let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, LISTS);
            let list = instance.get_typed_func::<i32, i32>(&store, "list").unwrap();
            assert_eq!(list.call(&mut store, 200_000).unwrap(), 200_000);
        }
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn a_host_value_lives_exactly_as_long_as_something_holds_it() {
    let holders = [
        ("(call $collect)", true),
        ("(local.set 0 (ref.null extern)) (call $collect)", false),
        ("(local.get 0) (local.set 0 (ref.null extern)) (call $collect) (drop)", true),
        ("(global.set $global (local.get 0)) (return_call $collect)", true),
        ("(table.set (i32.const 0) (local.get 0)) (return_call $collect)", true),
        ("(return_call $collect)", false),
        (
            "(struct.new $box (local.get 0)) (local.set 0 (ref.null extern)) (call $collect) \
            (drop)",
            true,
        ),
        (
            "(drop (struct.new $box (local.get 0))) (local.set 0 (ref.null extern)) \
            (call $collect)",
            false,
        ),
        (
            "(array.new $row (local.get 0) (i32.const 2)) (local.set 0 (ref.null extern)) \
            (call $collect) (drop)",
            true,
        ),
        (
            "(block (result exnref) (try_table (catch_all_ref 0) (throw $tag (local.get 0))) \
            (unreachable))
          (local.set 0 (ref.null extern)) (call $collect) (drop)",
            true,
        ),
        (
            "(block (try_table (catch_all 0) (throw $tag (local.get 0))))
          (local.set 0 (ref.null extern)) (call $collect)",
            false,
        ),
        // A legacy clause holds its exception for `rethrow`, until any way out of the clause.
        (
            "(try (do (throw $tag (local.get 0)))
              (catch_all (local.set 0 (ref.null extern)) (call $collect)))",
            true,
        ),
        (
            "(try (do (throw $tag (local.get 0))) (catch $tag (drop)))
            (local.set 0 (ref.null extern)) (call $collect)",
            false,
        ),
        (
            "(block (try (do (throw $tag (local.get 0))) (catch_all (br 1))))
            (local.set 0 (ref.null extern)) (call $collect)",
            false,
        ),
    ];
    for (engine, (body, is_held)) in
        engines().flat_map(|engine| holders.map(|case| (engine.clone(), case)))
    {
        let (value, mut linker) = (Arc::new(()), Linker::new(&engine));
        let weak = Arc::downgrade(&value);
        let collect = move |mut caller: Caller<'_, ()>| {
            caller.gc();
            assert_eq!(weak.strong_count() > 0, is_held, "{body}");
        };
        linker.func_wrap("host", "collect", collect).unwrap();
        let wat = format!(
            r#"(import "host" "collect" (func $collect))
            (type $box (struct (field externref))) (type $row (array externref))
            (tag $tag (param externref))
            (global $global (mut externref) (ref.null extern)) (table 1 externref)
            (func (export "f") (param externref) {body})"#
        );
        let (mut store, instance) = instantiate(&linker, &engine, &wat);
        let reference = ExternRef::new(&mut store, value).unwrap();
        let f = instance.get_typed_func::<Option<ExternRef>, ()>(&store, "f").unwrap();
        f.call(&mut store, Some(reference)).unwrap();
    }
}

#[test]
fn a_handle_is_a_root_until_its_last_clone_is_dropped() {
    let (mut store, value) = (Store::new(&Engine::default(), ()), Arc::new(5));
    let reference = ExternRef::new(&mut store, value.clone()).unwrap();
    let clone = AnyRef::from(reference);
    for garbage in 0..100_000 {
        ExternRef::new(&mut store, garbage).unwrap();
    }
    assert!(store.heap_size() <= 2 << 20);
    let reference = ExternRef::from(clone);
    assert_eq!(reference.data(&store).unwrap().downcast_ref(), Some(&value));
    drop(reference);
    store.gc();
    assert_eq!((Arc::strong_count(&value), store.heap_size()), (1, 0));
}

const SHAPES: &str = r#"
    (type $bytes (array (mut i8)))
    (type $point (struct (field (mut i32)) (field (ref $bytes))))
    (import "host" "bytes" (func $bytes (result (ref $bytes))))
    (func (export "make") (result (ref $point)) (struct.new $point (i32.const 1) (call $bytes)))
    (func (export "x") (param (ref $point)) (result i32) (struct.get $point 0 (local.get 0)))"#;

fn heap_type(ty: ValType) -> HeapType {
    let ValType::Ref(ty) = ty else { panic!("{ty} is no reference") };
    ty.heap_type()
}

#[test]
fn the_embedder_makes_reads_and_writes_objects() {
    for engine in engines() {
        let (module, mut linker) = (Module::new(&engine, SHAPES).unwrap(), Linker::new(&engine));
        // Another module's types come first, so that the store's indices differ from the module's.
        let (mut store, _) = instantiate(&linker, &engine, "(type (struct)) (type (array f32))");
        let ExternType::Func(ty) = module.imports().next().unwrap().ty_in(&mut store).unwrap()
        else {
            panic!()
        };
        let bytes = heap_type(ty.results()[0]);
        let make_bytes = move |caller: Caller<'_, ()>, _: &[Val], results: &mut [Val]| {
            results[0] = Val::AnyRef(Some(
                ArrayRef::new(caller, bytes, &[Val::I32(-1), Val::I32(2)])?.into(),
            ));
            Ok(())
        };
        linker.func_new("host", "bytes", ty, make_bytes).unwrap();
        let instance = linker.instantiate(&mut store, &module).unwrap();
        let make = instance.get_typed_func::<(), Option<AnyRef>>(&store, "make").unwrap();
        let x = instance.get_typed_func::<Option<AnyRef>, i32>(&store, "x").unwrap();

        let point = make.call(&mut store, ()).unwrap().unwrap().as_struct(&store).unwrap();
        store.gc();
        point.set_field(&mut store, 0, Val::I32(8)).unwrap();
        assert_eq!(x.call(&mut store, Some(point.clone().into())).unwrap(), 8);
        let field = point.field(&mut store, 1).unwrap();
        let Val::AnyRef(Some(any)) = &field else { panic!() };
        let array = any.as_array(&store).unwrap();
        array.set(&mut store, 1, Val::I32(0x103)).unwrap();
        assert_eq!(array.len(&store).unwrap(), 2);
        assert_eq!(
            [0, 1].map(|index| array.get(&mut store, index).unwrap()),
            [Val::I32(255), Val::I32(3)]
        );
        let twin = StructRef::new(&mut store, point.ty(), &[Val::I32(4), field.clone()]).unwrap();
        assert_eq!(x.call(&mut store, Some(twin.into())).unwrap(), 4);

        assert_eq!(array.get(&mut store, 2).unwrap_err().trap(), Some(Trap::ArrayOutOfBounds));
        let mut other = Store::new(&engine, ());
        for misuse in [
            point.set_field(&mut store, 1, field.clone()),
            point.set_field(&mut store, 0, Val::I64(0)),
            point.field(&mut store, 2).map(drop),
            point.field(&mut other, 0).map(drop),
            StructRef::new(&mut store, bytes, &[]).map(drop),
            StructRef::new(&mut store, point.ty(), &[Val::I32(0), Val::AnyRef(None)]).map(drop),
            ArrayRef::new(&mut other, bytes, &[]).map(drop),
            x.call(&mut store, None).map(drop),
            x.call(&mut store, Some(array.clone().into())).map(drop),
            x.call(&mut store, Some(AnyRef::from_i31(1))).map(drop),
            Global::new(
                &mut other,
                GlobalType::new(RefType::new(true, bytes).into(), false),
                Val::AnyRef(None),
            )
            .map(drop),
            ExternRef::from(any.clone()).data(&store).map(drop),
        ] {
            assert_eq!(misuse.unwrap_err().kind(), ErrorKind::Usage);
        }
    }
}

#[test]
fn an_array_too_large_for_the_heap_traps() {
    let wat =
        r#"(type $a (array i64)) (func (export "f") (drop (array.new_default $a (i32.const -1))))"#;
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
        let f = instance.get_typed_func::<(), ()>(&store, "f").unwrap();
        assert_eq!(f.call(&mut store, ()).unwrap_err().trap(), Some(Trap::OutOfMemory));
    }
}
