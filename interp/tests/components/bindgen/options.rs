//! Worlds from the files in `wit/`: versions, `with`, and components that do not fit their world.

use interp::component::{Component, Linker, Resource, ResourceAny};
use interp::{Engine, Error, ErrorKind};

use super::{component, relay, store};
use crate::engines;

mod versions {
    interp::component::bindgen!("versions" in "tests/components/bindgen/wit");
}

mod clock {
    interp::component::bindgen!("test:worlds/clock" in "tests/components/bindgen/wit");
}

mod reusing {
    interp::component::bindgen!({
        world: "user",
        path: ["tests/components/bindgen/wit"],
        with: { "test:clock": super::clock::test::clock2_0_0 },
    });
}

mod supplied {
    interp::component::bindgen!({
        world: "user",
        path: "tests/components/bindgen/wit",
        with: { "test:clock@2.0.0": _ },
    });
}

mod unstable {
    interp::component::bindgen!({
        inline: "package test:inline; world user { include test:worlds/user@0.1.0; }",
        path: "tests/components/bindgen/wit",
        features: ["snooze"],
        with: { "test": super::clock::test },
    });
}

use self::clock::test::clock2_0_0::{alarms, time};

struct Noon;

impl versions::test::clock1_0_0::time::Host for Noon {
    fn now(&mut self) -> String {
        "noon".into()
    }
}

impl versions::test::clock2_0_0::time::Host for Noon {
    fn now(&mut self) -> versions::test::clock2_0_0::time::Moment {
        versions::test::clock2_0_0::time::Moment { hour: 12, minute: 0 }
    }
}

impl time::Host for Noon {
    fn now(&mut self) -> time::Moment {
        time::Moment { hour: 12, minute: 1 }
    }
}

impl alarms::Host for Noon {
    fn set(&mut self) -> Option<Resource<alarms::Alarm>> {
        Some(Resource::new_own(5))
    }
}

impl alarms::HostAlarm for Noon {
    fn drop(&mut self, _: Resource<alarms::Alarm>) -> Result<(), Error> {
        Ok(())
    }
}

impl reusing::UserImports for Noon {
    fn print(&mut self, line: String) -> String {
        line + "!"
    }
}

impl supplied::UserImports for Noon {
    fn print(&mut self, line: String) -> String {
        line + "?"
    }
}

/// Imports version 2 of `time`, and defines `$now` to call it.
fn time_2() -> String {
    r#"(import "test:clock/time@2.0.0" (instance $time
        (type $m (record (field "hour" u8) (field "minute" u8)))
        (export "moment" (type $moment (eq $m)))
        (export "now" (func (result $moment)))))
    (alias export $time "moment" (type $moment))"#
        .to_owned()
        + &relay("now", "(result $moment)", "", r#"$time "now""#)
}

/// A guest of the world `user`.
fn user(engine: &Engine) -> Component {
    let print = r#"(param "line" string) (result string)"#;
    let relays = time_2()
        + &relay("set", "(result (option (own $alarm)))", "", r#"$alarms "set""#)
        + &relay("printer", print, "i32 i32", "$print");
    let guest = format!(
        r#"(import "print" (func $print {print}))
        (import "test:clock/alarms@2.0.0" (instance $alarms
            (export "alarm" (type $alarm (sub resource)))
            (export "set" (func (result (option (own $alarm)))))))
        (alias export $alarms "alarm" (type $alarm))
        {relays}
        (export "now" (func $now)) (export "set" (func $set)) (export "print" (func $printer))"#
    );
    component(engine, &guest)
}

/// A linker with the interfaces of the world `clock`.
fn linker(engine: &Engine) -> Linker<Noon> {
    let mut linker = Linker::new(engine);
    clock::Clock::add_to_linker(&mut linker, |noon| noon).unwrap();
    linker
}

#[test]
fn two_versions_of_a_package_get_a_module_each() -> Result<(), Error> {
    let relays = time_2() + &relay("old", "(result string)", "", r#"$old "now""#);
    let guest = format!(
        r#"(import "test:clock/time@1.0.0" (instance $old (export "now" (func (result string)))))
        {relays}
        (instance $one (export "now" (func $old)))
        (instance $two (export "now" (func $now)))
        (export "test:clock/time@1.0.0" (instance $one))
        (export "test:clock/time@2.0.0" (instance $two))"#
    );
    for engine in engines() {
        let (mut linker, mut store) = (Linker::new(&engine), store(&engine, Noon));
        versions::Versions::add_to_linker(&mut linker, |noon| noon)?;
        let world =
            versions::Versions::instantiate(&mut store, &component(&engine, &guest), &linker)?;
        assert_eq!(world.test_clock1_0_0_time().call_now(&mut store)?, "noon");
        let now: versions::exports::test::clock2_0_0::time::Moment =
            world.test_clock2_0_0_time().call_now(&mut store)?;
        assert_eq!((now.hour, now.minute), (12, 0));
    }
    Ok(())
}

#[test]
fn with_a_module_the_types_are_those_of_that_module() -> Result<(), Error> {
    for engine in engines() {
        let (mut linker, mut store) = (linker(&engine), store(&engine, Noon));
        reusing::User::add_to_linker(&mut linker, |noon| noon)?;
        let user = reusing::User::instantiate(&mut store, &user(&engine), &linker)?;
        let now: time::Moment = user.call_now(&mut store)?;
        let alarm: Option<Resource<alarms::Alarm>> = user.call_set(&mut store)?;
        assert_eq!((now.minute, alarm.unwrap().rep()), (1, 5));
        assert_eq!(user.call_print(&mut store, "up")?, "up!");
    }
    Ok(())
}

#[test]
fn with_an_underscore_the_types_are_generated_and_handles_are_untyped() -> Result<(), Error> {
    for engine in engines() {
        let (mut linker, mut store) = (linker(&engine), store(&engine, Noon));
        supplied::User::add_to_linker(&mut linker, |noon| noon)?;
        let instance = linker.instantiate(&mut store, &user(&engine))?;
        let user = supplied::User::new(&store, &instance)?;
        let now: supplied::test::clock2_0_0::time::Moment = user.call_now(&mut store)?;
        let alarm: Option<ResourceAny> = user.call_set(&mut store)?;
        assert_eq!((now.minute, alarm.unwrap().host_rep()), (1, Some(5)));
        assert_eq!(user.call_print(&mut store, "up")?, "up?");
    }
    Ok(())
}

#[test]
fn a_missing_export_is_found_before_instantiation() {
    let engine = Engine::default();
    let mut linker = linker(&engine);
    reusing::User::add_to_linker(&mut linker, |noon| noon).unwrap();
    let pre = linker.instantiate_pre(&user(&engine)).unwrap();
    assert!(reusing::UserPre::new(pre.clone()).is_ok());

    let error = unstable::UserPre::new(pre.clone()).unwrap_err();
    assert_eq!(error.to_string(), r#"the component exports no function "snooze""#);
    let error = versions::VersionsPre::new(pre).unwrap_err();
    assert_eq!(
        error.to_string(),
        r#"the component exports no function "test:clock/time@1.0.0" "now""#
    );
}

#[test]
fn an_export_of_another_type_is_named() {
    let guest = r#"(func (export "now") (result u32) (canon lift (core func $libc "log")))"#;
    for engine in engines() {
        let mut store = store(&engine, Noon);
        let instance = linker(&engine).instantiate(&mut store, &component(&engine, guest)).unwrap();
        let error = reusing::User::new(&store, &instance).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage);
        assert_eq!(
            error.to_string(),
            r#"export "now": type mismatch: cannot call func() -> u32 as fn() -> (Moment,)"#
        );
    }
}
