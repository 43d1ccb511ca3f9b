//! The listings of `book/src/manual/embedding-components.md` that no example has.

use interp::component::{Component, Linker, Progress, Resource, ResourceTable, ResourceType, Val};
use interp::{Engine, Error, Trap};

use super::{component, relay, store};
use crate::engines;

/// A guest that exports the host's `greet`.
fn greeter(engine: &Engine) -> Result<(Linker<u32>, Component), Error> {
    // ANCHOR: embed_host_function
    let mut linker = Linker::<u32>::new(engine);
    let mut instance = linker.instance("demo:hello/names@1.0.0")?;
    instance.func_wrap("greet", |mut store, (name,): (String,)| {
        *store.data_mut() += 1;
        Ok((format!("Hello, {name}"),))
    })?;
    // ANCHOR_END: embed_host_function
    let ty = r#"(param "name" string) (result string)"#;
    let relay = relay("greet", ty, "i32 i32", r#"$names "greet""#);
    let guest = format!(
        r#"(import "demo:hello/names@1.0.0" (instance $names (export "greet" (func {ty}))))
        {relay} (export "greet" (func $greet))"#
    );
    Ok((linker, component(engine, &guest)))
}

#[test]
fn calls_are_typed_or_untyped() -> Result<(), Error> {
    for engine in engines() {
        let ((linker, component), mut store) = (greeter(&engine)?, store(&engine, 0));
        // ANCHOR: embed_typed_call
        let instance = linker.instantiate(&mut store, &component)?;
        let greet = instance.get_typed_func::<(&str,), (String,)>(&store, "greet")?;
        let (greeting,) = greet.call(&mut store, ("Ada",))?;
        // ANCHOR_END: embed_typed_call
        assert_eq!(greeting, "Hello, Ada");

        // ANCHOR: embed_val
        let greet = instance.get_func(&store, "greet").ok_or(Error::msg("no `greet`"))?;
        let mut results = [Val::Bool(false)];
        greet.call(&mut store, &[Val::String("Ada".into())], &mut results)?;
        assert_eq!(results[0].to_string(), r#""Hello, Ada""#);
        // ANCHOR_END: embed_val
        assert_eq!(*store.data(), 2);
    }
    Ok(())
}

interp::component::bindgen!({
    inline: "package demo:hello; world greeter { export greet: func(name: string) -> string; }",
});

#[test]
fn a_call_through_bindings_can_pause() -> Result<(), Error> {
    for engine in engines() {
        let ((linker, component), mut store) = (greeter(&engine)?, store(&engine, 0));
        let greeter = Greeter::instantiate(&mut store, &component, &linker)?;
        let (name, mut turns) = (String::from("Ada"), 0);
        // ANCHOR: embed_pause
        store.set_fuel(10)?;
        let mut progress = greeter.func_greet().call_resumable(&mut store, (&name,))?;
        let (greeting,) = loop {
            match progress {
                Progress::Finished(results) => break results,
                Progress::Paused(call) => {
                    assert_eq!(call.cause().trap(), Some(Trap::OutOfFuel));
                    turns += 1;
                    store.set_fuel(store.get_fuel()? + 10)?;
                    progress = call.resume(&mut store)?;
                }
            }
        };
        // ANCHOR_END: embed_pause
        assert_eq!((greeting.as_str(), *store.data()), ("Hello, Ada", 1));
        assert!(turns > 1);
    }
    Ok(())
}

#[test]
fn a_host_resource_is_defined_by_hand() -> Result<(), Error> {
    let guest = r#"
        (import "note" (type $note (sub resource)))
        (import "[constructor]note" (func $new (param "text" string) (result (own $note))))
        (core func $new (canon lower (func $new) (memory (core memory $libc "memory"))))
        (core func $drop (canon resource.drop $note))
        (core module $Main
            (import "" "new" (func $new (param i32 i32) (result i32)))
            (import "" "drop" (func $drop (param i32)))
            (func (export "run")
                (drop (call $new (i32.const 0) (i32.const 1)))
                (call $drop (call $new (i32.const 0) (i32.const 2)))))
        (core instance $main (instantiate $Main
            (with "" (instance (export "new" (func $new)) (export "drop" (func $drop))))))
        (func (export "run") (canon lift (core func $main "run")))"#;
    for engine in engines() {
        // ANCHOR: embed_host_resource
        struct Note(String);

        let mut linker = Linker::<ResourceTable>::new(&engine);
        let mut root = linker.root();
        root.resource("note", ResourceType::host::<Note>(), |mut store, rep| {
            store.data_mut().delete(Resource::<Note>::new_own(rep))?;
            Ok(())
        })?;
        root.func_wrap("[constructor]note", |mut store, (text,): (String,)| {
            Ok((store.data_mut().push(Note(text))?,))
        })?;
        // ANCHOR_END: embed_host_resource
        let mut store = store(&engine, ResourceTable::new());
        let instance = linker.instantiate(&mut store, &component(&engine, guest))?;
        instance.get_typed_func::<(), ()>(&store, "run")?.call(&mut store, ())?;
        assert_eq!(store.data().len(), 1);
        assert_eq!(store.data().get(&Resource::<Note>::new_borrow(0))?.0, "\0");
    }
    Ok(())
}
