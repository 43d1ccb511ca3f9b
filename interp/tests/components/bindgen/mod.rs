//! `bindgen!` and the derive macros, with guests that call the host and are called by it.
//!
//! These tests need the feature `bindgen`, which `cargo test --workspace` turns on. The macros'
//! error messages are tested in `interp/macros/src/tests/`.

mod derive;
mod manual;
mod names;
mod options;
mod resources;
mod values;

use interp::component::Component;
use interp::{Engine, Store};

use crate::{LIBC, MEMORY};

/// A store that will not run out of fuel.
fn store<T: 'static>(engine: &Engine, data: T) -> Store<T> {
    let mut store = Store::new(engine, data);
    store.set_fuel(u64::MAX).unwrap();
    store
}

/// Loads a component from its definitions, which can use `$libc`.
fn component(engine: &Engine, definitions: &str) -> Component {
    Component::new(engine, format!("(component {LIBC} {definitions})")).unwrap()
}

/// Defines the function `$name` of the type `ty`, whose core code passes its arguments to the
/// function `callee`, and returns the result. `params` are the core parameters. The result must be
/// one that is returned in memory.
fn relay(name: &str, ty: &str, params: &str, callee: &str) -> String {
    let args = String::from_iter(
        (0..params.split_whitespace().count()).map(|at| format!("local.get {at} ")),
    );
    format!(
        r#"(core func ${name} (canon lower (func {callee}) {MEMORY}))
        (core module ${name}
            (import "" "callee" (func $callee (param {params} i32)))
            (func (export "relay") (param {params}) (result i32)
                {args} (call $callee (i32.const 64)) (i32.const 64)))
        (core instance ${name} (instantiate ${name} (with "" (instance (export "callee" (func ${name}))))))
        (func ${name} {ty} (canon lift (core func ${name} "relay") {MEMORY}))"#
    )
}
