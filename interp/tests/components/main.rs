//! Components, through the public API and on both engines.
//!
//! The official scripts test the canonical ABI rule by rule. These tests add what those cannot
//! express: host functions and resources, fuel, pauses, backtraces, limits, and generated types.

mod abi;
#[cfg(feature = "bindgen")]
mod bindgen;
mod linking;
mod pausing;
mod resources;
mod round_trip;

use interp::component::{Component, Instance, Linker, Val};
use interp::{Config, Engine, EngineKind, Error, Store, Trap};

/// An engine of each kind, with fuel.
fn engines() -> impl Iterator<Item = Engine> {
    EngineKind::ALL.iter().map(|&kind| Engine::new(Config::new().engine(kind).consume_fuel(true)))
}

/// Defines the core instance `$libc`, with a memory and a `realloc` that never frees. That logs its
/// old size, alignment and new size as three words from the address 1024 on, and `log` returns them.
const LIBC: &str = r#"
    (core module $Libc
        (memory (export "memory") 20)
        (global $free (mut i32) (i32.const 0x10000))
        (global $logged (mut i32) (i32.const 0))
        (func $log (param i32)
            (i32.store offset=1024 (i32.shl (global.get $logged) (i32.const 2)) (local.get 0))
            (global.set $logged (i32.and (i32.add (global.get $logged) (i32.const 1)) (i32.const 0xfff))))
        (func (export "log") (result i32)
            (i32.store (i32.const 0) (i32.const 1024)) (i32.store (i32.const 4) (global.get $logged))
            (i32.const 0))
        (func (export "realloc")
            (param $old i32) (param $old_size i32) (param $align i32) (param $size i32) (result i32)
            (local $new i32)
            (call $log (local.get $old_size)) (call $log (local.get $align)) (call $log (local.get $size))
            (local.set $new (i32.and (i32.add (global.get $free) (i32.sub (local.get $align) (i32.const 1)))
                                     (i32.sub (i32.const 0) (local.get $align))))
            (global.set $free (i32.add (local.get $new) (local.get $size)))
            (memory.copy (local.get $new) (local.get $old) (local.get $old_size))
            (local.get $new)))
    (core instance $libc (instantiate $Libc))"#;

/// The options that name the memory and the `realloc` of [`LIBC`].
const MEMORY: &str =
    r#"(memory (core memory $libc "memory")) (realloc (core func $libc "realloc"))"#;

/// A store with an instance in it.
struct Guest<T = ()> {
    store: Store<T>,
    instance: Instance,
}

impl Guest {
    /// Instantiates a component that has no imports.
    fn alone(engine: &Engine, text: &str) -> Self {
        Self::new(&Linker::new(engine), text)
    }
}

impl<T: Default + 'static> Guest<T> {
    fn new(linker: &Linker<T>, text: &str) -> Self {
        Self::try_new(linker, text).unwrap_or_else(|error| panic!("{error}\n{text}"))
    }

    fn try_new(linker: &Linker<T>, text: &str) -> Result<Self, Error> {
        let mut store = Store::new(linker.engine(), T::default());
        store.set_fuel(u64::MAX)?;
        let instance = linker.instantiate(&mut store, &Component::new(linker.engine(), text)?)?;
        Ok(Self { store, instance })
    }

    fn call(&mut self, name: &str, args: &[Val]) -> Result<Option<Val>, Error> {
        let func = self.instance.get_func(&self.store, name).unwrap();
        let mut results = vec![Val::Bool(false); func.ty(&self.store)?.results().len()];
        func.call(&mut self.store, args, &mut results).map(|()| results.pop())
    }

    /// Returns the result of a call in WAVE.
    fn wave(&mut self, name: &str, args: &[Val]) -> String {
        self.call(name, args).unwrap().unwrap().to_string()
    }

    /// Checks that a call breaks the rule of the canonical ABI whose message starts with `message`.
    #[track_caller]
    fn traps(&mut self, name: &str, args: &[Val], message: &str) {
        let error = self.call(name, args).unwrap_err();
        assert_eq!(error.trap(), Some(Trap::CanonicalAbi), "{error}");
        assert!(error.to_string().starts_with(message), "{error}");
    }
}

fn string(text: &str) -> Val {
    Val::String(text.into())
}

/// Returns the names of the functions in an error's backtrace, innermost first.
fn frames(error: &Error) -> Vec<&str> {
    error.backtrace().unwrap().frames().iter().map(|it| it.func_name().unwrap_or("?")).collect()
}
