//! Names that are keywords, that hide Rust's own, or that the generated code needs too.

use interp::component::{Linker, Resource};

use super::{component, relay, store};
use crate::engines;

/// The types of this world would hide the prelude's in the module that calls the macro.
mod hostile {
    interp::component::bindgen!({
        inline: "
            package exports:self;

            interface %type {
                record payload { self: u8, fn: u8, value: u8 }
                variant host { self(payload), none, error(u8) }
                resource file {
                    constructor();
                    new: static func();
                    drop: func();
                }
                type host-file = u8;
                match: func(store: host, get: u8, crate: u8) -> host;
            }

            world t {
                import %type;
                use %type.{host};
                record %option { some: option<u8> }
                record %result { ok: result<string> }
                enum %string { self, super }
                flags ok { all, empty, bits }
                variant vec { t(list<t>) }
                record t { t: t-pre }
                type t-pre = t-imports;
                type t-imports = u8;
                resource sized;

                export match: func(store: host, get: u8, crate: u8) -> host;
                export new: interface { record guest { a: u8 } }
                export call-match: interface {}
            }",
        additional_derives: [PartialEq],
    });
}

use self::hostile::exports::self_::type_::{self, File, Host_, Payload};

struct Echo;

impl type_::Host for Echo {
    fn match_(&mut self, store_: Host_, get: u8, crate_: u8) -> Host_ {
        assert_eq!(store_, Host_::Error(1));
        Host_::Self_(Payload { self_: get, fn_: crate_, value: 4 })
    }
}

/// This host returns from `new`, and panics in the function that `new` might be mistaken for.
impl type_::HostFile_ for Echo {
    fn new(&mut self) -> Resource<File> {
        Resource::new_own(7)
    }

    fn new_(&mut self) {
        panic!("the guest calls only the constructor");
    }

    fn drop_(&mut self, _: Resource<File>) {
        panic!("the guest calls only the destructor");
    }

    fn drop(&mut self, file: Resource<File>) -> Result<(), interp::Error> {
        Err(interp::Error::msg(format!("dropped {}", file.rep())))
    }
}

#[test]
fn a_renamed_item_keeps_its_label() {
    let ty = r#"(param "store" $host) (param "get" u8) (param "crate" u8) (result $host)"#;
    let relay = relay("match", ty, "i32 i32 i32 i32 i32 i32", r#"$type "match""#);
    let guest = format!(
        r#"(import "exports:self/type" (instance $type
            (type $p (record (field "self" u8) (field "fn" u8) (field "value" u8)))
            (export "payload" (type $payload (eq $p)))
            (type $h (variant (case "self" $payload) (case "none") (case "error" u8)))
            (export "host" (type $host (eq $h)))
            (export "match" (func {ty}))))
        (alias export $type "host" (type $host))
        {relay}
        (export "match" (func $match))"#
    );
    for engine in engines() {
        let mut linker = Linker::new(&engine);
        type_::add_to_linker(&mut linker, |echo| echo).unwrap();
        let mut store = store(&engine, Echo);
        let world =
            hostile::T::instantiate(&mut store, &component(&engine, &guest), &linker).unwrap();
        let expected = Host_::Self_(Payload { self_: 2, fn_: 3, value: 4 });
        assert_eq!(world.call_match(&mut store, Host_::Error(1), 2, 3).unwrap(), expected);
    }
}

#[test]
fn the_constructor_and_the_destructor_keep_their_names() {
    let guest = r#"
        (import "exports:self/type" (instance $type
            (export "file" (type $file (sub resource)))
            (export "[constructor]file" (func (result (own $file))))))
        (alias export $type "file" (type $file))
        (core func $new (canon lower (func $type "[constructor]file")))
        (core func $drop (canon resource.drop $file))
        (core module $Main
            (import "" "new" (func $new (result i32)))
            (import "" "drop" (func $drop (param i32)))
            (func (export "run") (call $drop (call $new))))
        (core instance $main (instantiate $Main
            (with "" (instance (export "new" (func $new)) (export "drop" (func $drop))))))
        (func (export "run") (canon lift (core func $main "run")))"#;
    for engine in engines() {
        let mut linker = Linker::new(&engine);
        type_::add_to_linker(&mut linker, |echo| echo).unwrap();
        let mut store = store(&engine, Echo);
        let instance = linker.instantiate(&mut store, &component(&engine, guest)).unwrap();
        let run = instance.get_typed_func::<(), ()>(&store, "run").unwrap();
        assert_eq!(run.call(&mut store, ()).unwrap_err().to_string(), "dropped 7");
    }
}
