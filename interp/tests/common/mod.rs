//! Helpers that the library's integration tests share.

use interp::*;

/// An engine of each kind, with fuel.
pub(crate) fn engines() -> impl Iterator<Item = Engine> {
    EngineKind::ALL.iter().map(|&kind| Engine::new(Config::new().engine(kind).consume_fuel(true)))
}

/// A store that will not run out of fuel.
pub(crate) fn store(engine: &Engine) -> Store<()> {
    let mut store = Store::new(engine, ());
    store.set_fuel(u64::MAX).unwrap();
    store
}

pub(crate) fn instantiate(
    linker: &Linker<()>,
    engine: &Engine,
    wat: &str,
) -> (Store<()>, Instance) {
    let mut store = store(engine);
    let instance = linker.instantiate(&mut store, &Module::new(engine, wat).unwrap()).unwrap();
    (store, instance)
}
