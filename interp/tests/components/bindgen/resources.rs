//! Resources of the host and of the guest. The world imports and exports the same interface, so the
//! one resource in WIT is two in Rust.

use interp::component::{Linker, Resource, ResourceAny, ResourceTable, bindgen};
use interp::{Engine, Error, Store};

use self::test::resources::counting::{Host, HostCounter};
use super::{component, store};
use crate::engines;

bindgen!({
    inline: "
        package test:resources@1.0.0;

        interface counting {
            resource counter {
                constructor(start: u32);
                add: func(amount: u32) -> u32;
                sum: static func(a: borrow<counter>, b: counter) -> u32;
            }
        }

        world wrapper {
            import counting;
            export counting;
        }",
    with: { "test:resources/counting.counter": Count },
    imports: { "test:resources/counting.[method]counter.add": trappable },
});

struct Count(u32);

#[derive(Default)]
struct Counters {
    table: ResourceTable,
    dropped: Vec<u32>,
}

impl Host for Counters {}

impl HostCounter for Counters {
    fn new(&mut self, start: u32) -> Resource<Count> {
        self.table.push(Count(start)).unwrap()
    }

    fn add(&mut self, counter: Resource<Count>, amount: u32) -> Result<u32, Error> {
        let Count(count) = self.table.get_mut(&counter)?;
        *count = count.checked_add(amount).ok_or_else(|| Error::msg("overflow"))?;
        Ok(*count)
    }

    fn sum(&mut self, a: Resource<Count>, b: Resource<Count>) -> u32 {
        assert_eq!((a.owned(), b.owned()), (false, true));
        self.table.get(&a).unwrap().0 + self.table.delete(b).unwrap().0
    }

    fn drop(&mut self, counter: Resource<Count>) -> Result<(), Error> {
        self.dropped.push(self.table.delete(counter)?.0);
        Ok(())
    }
}

/// Each counter of this guest is represented by a handle to a counter of the host. It has a later
/// version of the interface than the host has.
const GUEST: &str = r#"
    (import "test:resources/counting@1.2.0" (instance $host
        (export "counter" (type $c (sub resource)))
        (export "[constructor]counter" (func (param "start" u32) (result (own $c))))
        (export "[method]counter.add" (func (param "self" (borrow $c)) (param "amount" u32) (result u32)))
        (export "[static]counter.sum" (func (param "a" (borrow $c)) (param "b" (own $c)) (result u32)))))
    (alias export $host "counter" (type $inner))
    (core func $new (canon lower (func $host "[constructor]counter")))
    (core func $add (canon lower (func $host "[method]counter.add")))
    (core func $sum (canon lower (func $host "[static]counter.sum")))
    (core func $drop (canon resource.drop $inner))
    (core module $Destructor
        (import "" "drop" (func $drop (param i32)))
        (global $is_moved (export "is_moved") (mut i32) (i32.const 0))
        (func (export "run") (param i32)
            (if (i32.eqz (global.get $is_moved)) (then (call $drop (local.get 0))))
            (global.set $is_moved (i32.const 0))))
    (core instance $destructor (instantiate $Destructor (with "" (instance (export "drop" (func $drop))))))
    (type $outer (resource (rep i32) (dtor (core func $destructor "run"))))
    (core func $wrap (canon resource.new $outer))
    (core func $unwrap (canon resource.rep $outer))
    (core func $free (canon resource.drop $outer))
    (core module $Main
        (import "destructor" "is_moved" (global $is_moved (mut i32)))
        (import "" "new" (func $new (param i32) (result i32)))
        (import "" "add" (func $add (param i32 i32) (result i32)))
        (import "" "sum" (func $sum (param i32 i32) (result i32)))
        (import "" "wrap" (func $wrap (param i32) (result i32)))
        (import "" "unwrap" (func $unwrap (param i32) (result i32)))
        (import "" "free" (func $free (param i32)))
        (func (export "new") (param i32) (result i32) (call $wrap (call $new (local.get 0))))
        (func (export "add") (param i32 i32) (result i32) (call $add (local.get 0) (local.get 1)))
        (func (export "sum") (param i32 i32) (result i32)
            (call $sum (local.get 0) (call $unwrap (local.get 1)))
            (global.set $is_moved (i32.const 1))
            (call $free (local.get 1))))
    (core instance $main (instantiate $Main (with "destructor" (instance $destructor)) (with "" (instance
        (export "new" (func $new)) (export "add" (func $add)) (export "sum" (func $sum))
        (export "wrap" (func $wrap)) (export "unwrap" (func $unwrap)) (export "free" (func $free))))))
    (func $new (param "start" u32) (result (own $outer)) (canon lift (core func $main "new")))
    (func $add (param "self" (borrow $outer)) (param "amount" u32) (result u32)
        (canon lift (core func $main "add")))
    (func $sum (param "a" (borrow $outer)) (param "b" (own $outer)) (result u32)
        (canon lift (core func $main "sum")))
    (component $Names
        (import "c" (type $c (sub resource)))
        (import "new" (func $new (param "start" u32) (result (own $c))))
        (import "add" (func $add (param "self" (borrow $c)) (param "amount" u32) (result u32)))
        (import "sum" (func $sum (param "a" (borrow $c)) (param "b" (own $c)) (result u32)))
        (export $e "counter" (type $c))
        (export "[constructor]counter" (func $new) (func (param "start" u32) (result (own $e))))
        (export "[method]counter.add" (func $add)
            (func (param "self" (borrow $e)) (param "amount" u32) (result u32)))
        (export "[static]counter.sum" (func $sum)
            (func (param "a" (borrow $e)) (param "b" (own $e)) (result u32))))
    (instance $named (instantiate $Names (with "c" (type $outer))
        (with "new" (func $new)) (with "add" (func $add)) (with "sum" (func $sum))))
    (export "test:resources/counting@1.2.0" (instance $named))"#;

fn instantiate(engine: &Engine) -> (Store<Counters>, Wrapper) {
    let mut linker = Linker::new(engine);
    Wrapper::add_to_linker(&mut linker, |counters| counters).unwrap();
    let mut store = store(engine, Counters::default());
    let wrapper = Wrapper::instantiate(&mut store, &component(engine, GUEST), &linker).unwrap();
    (store, wrapper)
}

#[test]
fn constructors_methods_statics_and_destructors_are_called_on_both_sides() -> Result<(), Error> {
    for engine in engines() {
        let (mut store, wrapper) = instantiate(&engine);
        // ANCHOR: embed_guest_resource
        let counter = wrapper.test_resources_counting().counter();
        let first: ResourceAny = counter.call_constructor(&mut store, 10)?;
        let second = counter.call_constructor(&mut store, 200)?;
        assert_eq!(counter.call_add(&mut store, first, 5)?, 15);
        assert_eq!(counter.call_sum(&mut store, first, second)?, 215); // This consumes `second`.
        first.resource_drop(&mut store)?;
        // ANCHOR_END: embed_guest_resource
        assert_eq!(store.data().dropped, [15]);
        assert!(store.data().table.is_empty());
        assert!(counter.call_add(&mut store, second, 1).is_err());
    }
    Ok(())
}

#[test]
fn the_error_of_a_trappable_import_stops_the_guest() {
    for engine in engines() {
        let (mut store, wrapper) = instantiate(&engine);
        let counter = wrapper.test_resources_counting().counter();
        let full = counter.call_constructor(&mut store, u32::MAX).unwrap();
        assert_eq!(counter.call_add(&mut store, full, 1).unwrap_err().to_string(), "overflow");
    }
}
