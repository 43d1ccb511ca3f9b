//! A world that imports WASI 0.2, and uses a resource of it in an import of its own.

use interp::component::{Component, Linker, ResourceAny};
use interp::{Config, Engine, EngineKind, Store};
use interp_wasi::WasiCtx;

interp::component::bindgen!({
    inline: "
        package demo:timers;

        world plugin {
            import wasi:clocks/monotonic-clock@0.2.0;
            use wasi:io/poll@0.2.0.{pollable};
            use wasi:clocks/monotonic-clock@0.2.0.{duration};

            import delay: func() -> duration;
            export start: func() -> pollable;
        }

        package wasi:io@0.2.0 {
            interface poll { resource pollable; }
        }

        package wasi:clocks@0.2.0 {
            interface monotonic-clock {
                use wasi:io/poll@0.2.0.{pollable};
                type duration = u64;
                subscribe-duration: func(when: duration) -> pollable;
            }
        }",
    with: { "wasi": _ },
});

const GUEST: &str = r#"(component
    (import "wasi:io/poll@0.2.0" (instance $poll (export "pollable" (type (sub resource)))))
    (alias export $poll "pollable" (type $pollable))
    (import "wasi:clocks/monotonic-clock@0.2.0" (instance $clock
        (export "subscribe-duration" (func (param "when" u64) (result (own $pollable))))))
    (import "delay" (func $delay (result u64)))
    (core func $delay (canon lower (func $delay)))
    (core func $subscribe (canon lower (func $clock "subscribe-duration")))
    (core module $Main
        (import "" "delay" (func $delay (result i64)))
        (import "" "subscribe" (func $subscribe (param i64) (result i32)))
        (func (export "start") (result i32) (call $subscribe (call $delay))))
    (core instance $main (instantiate $Main
        (with "" (instance (export "delay" (func $delay)) (export "subscribe" (func $subscribe))))))
    (func (export "start") (result (own $pollable)) (canon lift (core func $main "start"))))"#;

struct State {
    wasi: WasiCtx,
    calls: u32,
}

impl PluginImports for State {
    fn delay(&mut self) -> Duration {
        self.calls += 1;
        1_000
    }
}

#[test]
fn wasi_and_the_bindings_share_a_linker() -> Result<(), Box<dyn std::error::Error>> {
    for &kind in EngineKind::ALL {
        let engine = Engine::new(Config::new().engine(kind));
        let component = Component::new(&engine, GUEST)?;
        // ANCHOR: embed_component_wasi
        let mut linker = Linker::<State>::new(&engine);
        interp_wasi::preview2::add_to_linker(&mut linker, |state| &mut state.wasi)?;
        Plugin::add_to_linker(&mut linker, |state| state)?;

        let wasi = WasiCtx::builder().allow_clocks().build()?;
        let mut store = Store::new(&engine, State { wasi, calls: 0 });
        let plugin = Plugin::instantiate(&mut store, &component, &linker)?;
        // ANCHOR_END: embed_component_wasi
        let timer: ResourceAny = plugin.call_start(&mut store)?;
        assert!(timer.owned());
        assert_eq!(store.data().calls, 1);
        timer.resource_drop(&mut store)?;
    }
    Ok(())
}
