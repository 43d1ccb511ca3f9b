//! Finding imports and exports, and the limits of an instantiation.

use interp::component::types::ComponentItem;
use interp::component::{Component, Linker, Paused, ResourceType, Val};
use interp::{Engine, ErrorKind, Module, Store, Trap};

use crate::{Guest, engines, frames};

fn failure(linker: &Linker<()>, text: &str) -> interp::Error {
    Guest::try_new(linker, text).err().expect("the component was instantiated")
}

#[test]
fn an_import_finds_the_highest_compatible_version() {
    let engine = engines().next().unwrap();
    let mut linker = Linker::<()>::new(&engine);
    for version in ["0.2.3", "0.2.12", "0.3.0-rc1", "1.4.0", "0.0.1"] {
        let mut instance = linker.instance(&format!("a:b/c@{version}")).unwrap();
        instance.func_wrap("version", move |_, ()| Ok((version,))).unwrap();
    }
    let found = |version: &str| {
        let text = format!(
            r#"(component (import "a:b/c{version}" (instance $i (export "version" (func (result string)))))
                (export "version" (func $i "version")))"#
        );
        Guest::try_new(&linker, &text).ok().map(|mut guest| guest.wave("version", &[]))
    };
    let cases =
        [("0.2.3", "0.2.3"), ("0.2.0", "0.2.12"), ("0.2.99+x", "0.2.12"), ("1.0.0", "1.4.0")];
    for (wanted, expected) in cases {
        assert_eq!(found(&format!("@{wanted}")), Some(format!("{expected:?}")));
    }
    for wanted in ["", "@0.3.0", "@0.2.0-rc1", "@0.0.2", "@2.0.0"] {
        assert_eq!(found(wanted), None, "{wanted}");
    }
}

#[test]
fn one_error_lists_every_wrong_import() {
    let text = r#"(component
        (import "types" (instance (type $t u8) (export "byte" (type (eq $t)))))
        (import "missing" (instance (export "a" (func)) (export "b" (func))))
        (import "host" (instance
            (export "file" (type $file (sub resource))) (export "same" (type (eq $file)))
            (export "log" (func (param "line" string))) (export "gone" (func))))
        (import "plugin" (component))
        (import "kind" (func)))"#;
    let mut linker = Linker::<()>::new(&engines().next().unwrap());
    let mut host = linker.instance("host").unwrap();
    host.func_wrap("log", |_, _: (Vec<u8>,)| Ok(())).unwrap();
    host.resource("file", ResourceType::host::<u8>(), |_, _| Ok(())).unwrap();
    host.resource("same", ResourceType::host::<u16>(), |_, _| Ok(())).unwrap();
    assert_eq!(host.func_wrap("log", |_, ()| Ok(())).unwrap_err().kind(), ErrorKind::Usage);
    linker.instance("kind").unwrap();
    let error = failure(&linker, text);
    let expected = [
        r#"unknown import "missing""#,
        r#"incompatible import type for "host" "same": expected a resource type that was imported before, found another"#,
        r#"incompatible import type for "host" "log": expected func(line: string), found fn(Vec<u8>,) -> ()"#,
        r#"unknown import "host" "gone""#,
        r#"unknown import "plugin""#,
        r#"incompatible import type for "kind": expected a function, found an instance"#,
    ];
    assert_eq!((error.kind(), error.to_string()), (ErrorKind::Link, expected.join("\n")));
}

#[test]
fn an_unknown_import_can_become_a_stub() {
    let text = r#"(component
        (import "host" (instance $host (export "file" (type (sub resource))) (export "f" (func))))
        (export "f" (func $host "f")))"#;
    let mut linker = Linker::<()>::new(&engines().next().unwrap());
    linker.trap_unknown_imports(true);
    let error = Guest::new(&linker, text).call("f", &[]).unwrap_err();
    assert_eq!(error.to_string(), r#"called the unknown import "host" "f""#);
}

#[test]
fn the_host_can_supply_a_core_module_of_the_right_type() {
    let text = r#"(component
        (import "m" (core module $M (export "f" (func (result i32)))))
        (component $Inner
            (core instance $m (instantiate $M))
            (func (export "f") (result u32) (canon lift (core func $m "f"))))
        (instance $inner (instantiate $Inner))
        (export "f" (func $inner "f"))
        (export "m" (core module $M)))"#;
    for engine in engines() {
        let mut linker = Linker::<()>::new(&engine);
        let module = |result| {
            let text =
                format!(r#"(module (func (export "f") (result {result}) ({result}.const 7)))"#);
            Module::new(&engine, text).unwrap()
        };
        linker.allow_shadowing(true).root().module("m", &module("i64")).unwrap();
        let message = failure(&linker, text).to_string();
        assert!(message.contains("type mismatch in export `f`"), "{message}");

        linker.root().module("m", &module("i32")).unwrap();
        let mut guest = Guest::new(&linker, text);
        assert_eq!(guest.wave("f", &[]), "7");
        assert_eq!(guest.instance.get_module(&guest.store, "m").unwrap().exports().len(), 1);
    }
}

#[test]
fn a_start_function_can_call_an_import_and_can_trap() {
    let text = r#"(component
        (import "get" (func $get (result u32)))
        (core func $get (canon lower (func $get)))
        (core module $M (import "" "get" (func $get (result i32)))
            (func $start (if (call $get) (then unreachable))) (start $start))
        (core instance (instantiate $M (with "" (instance (export "get" (func $get)))))))"#;
    for engine in engines() {
        let linker = |number| {
            let mut linker = Linker::<()>::new(&engine);
            linker
                .root()
                .func_new("get", move |_, _, _, results| {
                    results[0] = Val::U32(number);
                    Ok(())
                })
                .unwrap();
            linker
        };
        Guest::new(&linker(0), text);
        let error = failure(&linker(1), text);
        assert_eq!((error.trap(), frames(&error)), (Some(Trap::Unreachable), vec!["start"]));
    }
}

#[test]
fn exports_are_found_by_index_and_an_ascribed_type_hides_them() {
    let text = r#"(component
        (import "f" (func $f))
        (instance $both (export "shown" (func $f)) (export "hidden" (func $f)))
        (export "a:b/c@1.2.0" (instance $both) (instance (export "shown" (func))))
        (export "after" (func $f)))"#;
    let engine = Engine::default();
    let (component, mut store) = (Component::new(&engine, text).unwrap(), Store::new(&engine, ()));
    let instance =
        Linker::new(&engine).trap_unknown_imports(true).instantiate(&mut store, &component);
    let instance = instance.unwrap();
    let (ty, outer) = component.get_export(None, "a:b/c@1.0.0").unwrap();
    assert!(matches!(ty, ComponentItem::ComponentInstance(ty) if ty.exports().len() == 1));
    let shown = instance.get_export_index(&store, Some(&outer), "shown").unwrap();
    assert!(
        instance.get_func(&store, shown).is_some() && instance.get_func(&store, "after").is_some()
    );
    for (within, name) in [(Some(&outer), "hidden"), (Some(&outer), "after"), (None, "shown")] {
        assert_eq!(component.get_export_index(within, name), None);
    }

    let foreign = Component::new(&engine, text).unwrap().get_export_index(None, "after").unwrap();
    assert_eq!(instance.get_func(&store, foreign), None);
    let mut other = Store::new(&engine, ());
    assert_eq!(instance.get_func(&other, "after"), None);
    let error = instance.get_func(&store, "after").unwrap().call(&mut other, &[], &mut []);
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn instantiation_that_doubles_at_each_level_is_refused() {
    let level = |n: usize| {
        format!(
            "(component $c{} (instance (instantiate $c{n})) (instance (instantiate $c{n})))",
            n + 1
        )
    };
    let levels: String = (0..60).map(level).collect();
    let text = format!("(component (component $c0) {levels} (instance (instantiate $c60)))");
    assert_eq!(failure(&Linker::new(&engines().next().unwrap()), &text).kind(), ErrorKind::Limit);
}

#[test]
fn instances_that_a_type_hides_cannot_be_nested_without_end() {
    let level = |n: usize| {
        format!(
            r#"(instance $i{0} (export "inner" (instance $e{n})))
            (export $e{0} "e{0}" (instance $i{0}) (instance))"#,
            n + 1
        )
    };
    let text = format!("(component (instance $e0) {})", String::from_iter((0..200).map(level)));
    let error = failure(&Linker::new(&engines().next().unwrap()), &text);
    assert_eq!(error.to_string(), "instances are nested more than 100 levels deep");
}

#[test]
fn what_an_embedder_holds_can_be_shared_between_threads() {
    fn is_shared<T: Send + Sync>() {}
    is_shared::<(Component, Linker<()>, interp::component::InstancePre<()>, Val, Paused<()>)>();
    let engine = Engine::default();
    let component = Component::new(&engine, "(component)").unwrap();
    let pre = Linker::new(&engine).instantiate_pre(&component).unwrap();
    let elsewhere = std::thread::spawn(move || pre.instantiate(Store::new(&engine, ())).is_ok());
    assert!(elsewhere.join().unwrap());
}

#[test]
fn an_instance_that_is_defined_as_a_function_is_one_error() {
    let text = r#"(component
        (import "host" (instance $host (export "file" (type (sub resource)))))
        (alias export $host "file" (type $file))
        (import "open" (func (result (own $file)))))"#;
    let mut linker = Linker::<()>::new(&engines().next().unwrap());
    for name in ["host", "open"] {
        linker.root().func_new(name, |_, _, _, _| Ok(())).unwrap();
    }
    let expected = r#"incompatible import type for "host": expected an instance, found a function"#;
    assert_eq!(failure(&linker, text).to_string(), expected);
}

#[test]
fn the_resource_types_that_a_component_mentions_are_its_own_placeholders() {
    let engine = Engine::default();
    let placeholder = || {
        let component =
            Component::new(&engine, r#"(component (import "r" (type (sub resource))))"#);
        match component.unwrap().imports().next() {
            Some((_, &ComponentItem::Resource(ty))) => ty,
            other => panic!("{other:?}"),
        }
    };
    assert_ne!(placeholder(), placeholder());
    let refused = Linker::<()>::new(&engine).root().resource("r", placeholder(), |_, _| Ok(()));
    assert_eq!(refused.unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn instantiating_one_module_many_times_costs_fuel_and_memory() {
    let (tags, instances) = ("(tag)".repeat(2000), "(core instance (instantiate 0))".repeat(100));
    let text = format!("(component (core module {tags}) {instances})");
    let engine = engines().next().unwrap();
    let component = Component::new(&engine, text).unwrap();
    let instantiate = |fuel, bytes| {
        let mut store = Store::new(&engine, ());
        store.set_fuel(fuel)?;
        store.set_memory_budget(&interp::MemoryBudget::new(bytes))?;
        Linker::new(&engine).instantiate(&mut store, &component).map(drop)
    };
    instantiate(100_000, 4 << 20).unwrap();
    assert_eq!(instantiate(100, 4 << 20).unwrap_err().trap(), Some(Trap::OutOfFuel));
    assert_eq!(instantiate(100_000, 1 << 20).unwrap_err().kind(), ErrorKind::Limit);
}
