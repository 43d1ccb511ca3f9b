//! A call through several components is one call: it pauses, is metered and has a backtrace as one.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use interp::component::{CanonEvent, Instance, Linker, MemoryBlock, Progress, Val};
use interp::{Config, Engine, EngineKind, Error, MachineView, Observer, Trap};

use crate::{Guest, LIBC, MEMORY, engines, frames, string};

/// `main` passes a string through `length`, in a second component, to the host's `log`.
fn two_components() -> String {
    format!(
        r#"(component
        (import "log" (func $log (param "line" string)))
        (component $Inner
            (import "log" (func $log (param "line" string))) {LIBC}
            (core func $log (canon lower (func $log) {MEMORY}))
            (core module $M (import "" "log" (func $log (param i32 i32)))
                (func $length (export "length") (param i32 i32) (result i32)
                    (call $log (local.get 0) (local.get 1)) (local.get 1)))
            (core instance $m (instantiate $M (with "" (instance (export "log" (func $log))))))
            (func (export "length") (param "s" string) (result u32) (canon lift (core func $m "length") {MEMORY})))
        (instance $inner (instantiate $Inner (with "log" (func $log)))) {LIBC}
        (core func $length (canon lower (func $inner "length") {MEMORY}))
        (core module $M (import "" "length" (func $length (param i32 i32) (result i32)))
            (import "libc" "memory" (memory 1)) (data (i32.const 0) "Ada")
            (type $box (struct (field i32)))
            (func $helper (result i32) (call $length (i32.const 0) (i32.const 3)))
            (func $main (export "main") (result i32)
                (struct.new $box (i32.const 39)) (call $helper)
                (block (param (ref $box) i32) (result i32) (global.set $length) (struct.get $box 0))
                (i32.add (global.get $length)))
            (global $length (mut i32) (i32.const 0)))
        (core instance $m (instantiate $M
            (with "libc" (instance $libc)) (with "" (instance (export "length" (func $length))))))
        (func (export "main") (result u32) (canon lift (core func $m "main"))))"#
    )
}

fn guest<T: Default + 'static>(
    engine: &Engine,
    log: impl Fn(interp::StoreContextMut<'_, T>, (String,)) -> Result<(), Error> + Send + Sync + 'static,
) -> Guest<T> {
    let mut linker = Linker::new(engine);
    linker.root().func_wrap("log", log).unwrap();
    Guest::new(&linker, &two_components())
}

fn start<T: 'static>(guest: &mut Guest<T>) -> Progress<Vec<Val>> {
    let main = guest.instance.get_func(&guest.store, "main").unwrap();
    main.call_resumable(&mut guest.store, &[]).unwrap()
}

#[test]
fn a_failure_has_one_backtrace_and_poisons_the_instance() {
    for engine in engines() {
        let mut guest = guest::<()>(&engine, |_, _| Err(Error::msg("no")));
        assert_eq!(frames(&guest.call("main", &[]).unwrap_err()), ["length", "helper", "main"]);
        guest.traps("main", &[], "cannot enter component instance: an earlier call has failed");
    }
}

#[test]
fn a_call_pauses_anywhere_keeps_its_objects_and_burns_the_same_fuel_on_both_engines() {
    let runs = engines().map(|engine| {
        let mut guest = guest::<()>(&engine, |_, _| Ok(()));
        guest.store.set_fuel(0).unwrap();
        let (mut progress, mut places) = (start(&mut guest), Vec::new());
        while let Progress::Paused(paused) = progress {
            assert_eq!(paused.cause().trap(), Some(Trap::OutOfFuel));
            places.push(frames(paused.cause()).join(" "));
            guest.store.gc();
            guest.store.set_fuel(guest.store.get_fuel().unwrap() + 1).unwrap();
            progress = paused.resume(&mut guest.store).unwrap();
        }
        assert!(matches!(progress, Progress::Finished(results) if results == [Val::U32(42)]));
        assert!(places.iter().any(|place| place == "log realloc helper main"), "{places:?}");
        places
    });
    let [fast, reference] = <[_; 2]>::try_from(Vec::from_iter(runs)).unwrap();
    assert_eq!(fast, reference);
}

#[test]
fn a_host_function_that_suspends_is_called_again_with_its_arguments() {
    for engine in engines() {
        let mut guest = guest::<Vec<String>>(&engine, |mut store, (line,)| {
            store.data_mut().push(line);
            if store.data().len() == 1 { Err(Error::msg("later").suspend()) } else { Ok(()) }
        });
        let Progress::Paused(paused) = start(&mut guest) else { panic!() };
        assert_eq!(paused.cause().to_string(), "later");
        guest.traps("main", &[], "cannot enter component instance: another call is paused");
        assert!(matches!(paused.resume(&mut guest.store).unwrap(), Progress::Finished(_)));
        assert_eq!(*guest.store.data(), ["Ada", "Ada"]);
        assert_eq!(guest.wave("main", &[]), "42");
    }
}

#[test]
fn the_host_can_call_back_but_cannot_hide_a_failure() {
    for engine in engines() {
        let mut guest = guest::<Vec<Instance>>(&engine, |mut store, _| {
            let Some(instance) = store.data_mut().pop() else { return Err(Error::msg("no")) };
            let main = instance.get_typed_func::<(), (u32,)>(&store, "main")?;
            assert_eq!(main.call(&mut store, ()).unwrap_err().to_string(), "no");
            Ok(())
        });
        guest.store.data_mut().push(guest.instance);
        guest.traps("main", &[], "cannot enter component instance: an earlier call has failed");
    }
}

#[test]
fn a_panic_of_the_host_poisons_only_its_instance() {
    for engine in engines() {
        let mut guest = guest::<()>(&engine, |_, _| std::panic::resume_unwind(Box::new(())));
        let call = std::panic::AssertUnwindSafe(|| guest.call("main", &[]));
        assert!(std::panic::catch_unwind(call).is_err());
        guest.traps("main", &[], "cannot enter component instance");
        let component = interp::component::Component::new(&engine, RECURSION).unwrap();
        guest.instance = Linker::new(&engine).instantiate(&mut guest.store, &component).unwrap();
        assert_eq!(guest.wave("down", &[Val::U32(3)]), "3");
    }
}

/// `down` calls itself through `canon lift` and `canon lower`, and counts the levels.
const RECURSION: &str = r#"(component
    (core module $M
        (table (export "table") 1 funcref)
        (func $down (export "down") (param i32) (result i32)
            (if (result i32) (local.get 0)
                (then (i32.add (i32.const 1)
                    (call_indirect (param i32) (result i32) (i32.sub (local.get 0) (i32.const 1)) (i32.const 0))))
                (else (i32.const 0))))
        (func (export "tail") (param i32) (result i32)
            (return_call_indirect (param i32) (result i32) (local.get 0) (i32.const 0))))
    (core instance $m (instantiate $M))
    (func $down (export "down") (param "n" u32) (result u32) (canon lift (core func $m "down")))
    (core func $down (canon lower (func $down)))
    (core module $Tie (import "m" "table" (table 1 funcref)) (import "" "down" (func $down (param i32) (result i32)))
        (elem (i32.const 0) func $down))
    (core instance (instantiate $Tie (with "m" (instance $m)) (with "" (instance (export "down" (func $down)))))))"#;

#[test]
fn a_chain_of_calls_takes_no_native_stack_and_shares_the_guest_s() {
    let run = || {
        for &kind in EngineKind::ALL {
            let engine =
                Engine::new(Config::new().engine(kind).consume_fuel(true).max_call_depth(10_000));
            let mut guest = Guest::alone(&engine, RECURSION);
            assert_eq!(guest.wave("down", &[Val::U32(4000)]), "4000");
            let error = guest.call("down", &[Val::U32(u32::MAX)]).unwrap_err();
            assert_eq!(error.trap(), Some(Trap::CallStackExhausted));
            // Each call between components counts as one frame more.
            assert_eq!(frames(&error).len(), 5000);

            // These calls leave no frame, and must not go on for ever either.
            let text = RECURSION.replace(r#"(core func $m "down")"#, r#"(core func $m "tail")"#);
            let error = Guest::alone(&engine, &text).call("down", &[Val::U32(0)]).unwrap_err();
            assert_eq!(error.trap(), Some(Trap::CallStackExhausted));
        }
    };
    std::thread::Builder::new().stack_size(512 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn an_interrupt_pauses_a_call_in_an_inner_component() {
    for &kind in EngineKind::ALL {
        let engine = Engine::new(Config::new().engine(kind).consume_fuel(true).interruptible(true));
        let mut guest = guest::<()>(&engine, |store, _| {
            store.interrupt_handle().unwrap().interrupt();
            Ok(())
        });
        let Progress::Paused(paused) = start(&mut guest) else { panic!() };
        assert_eq!(paused.cause().trap(), Some(Trap::Interrupted));
        assert!(matches!(paused.resume(&mut guest.store).unwrap(), Progress::Finished(_)));
    }
}

#[test]
fn an_exception_becomes_a_trap_at_the_border() {
    let text = r#"(component
        (core module $M (tag $e) (func $throw (export "throw") (throw $e)))
        (core instance $m (instantiate $M))
        (func $throw (canon lift (core func $m "throw")))
        (core func $throw (canon lower (func $throw)))
        (core module $N (import "" "throw" (func $throw))
            (func $main (export "main") (block (try_table (catch_all 0) (call $throw)))))
        (core instance $n (instantiate $N (with "" (instance (export "throw" (func $throw))))))
        (func (export "main") (canon lift (core func $n "main"))))"#;
    for engine in engines() {
        let error = Guest::alone(&engine, text).call("main", &[]).unwrap_err();
        assert_eq!(
            (error.trap(), frames(&error)),
            (Some(Trap::CanonicalAbi), vec!["throw", "main"])
        );
    }
}

#[test]
fn a_profile_has_the_callers_in_other_components() {
    for engine in engines() {
        let mut guest = guest::<()>(&engine, |_, _| Ok(()));
        guest.store.start_profile().unwrap();
        guest.call("main", &[]).unwrap();
        let profile = guest.store.finish_profile();
        for name in ["realloc", "length"] {
            let call = profile.iter().find(|call| call.func_name() == Some(name)).unwrap();
            assert_eq!(profile[call.caller().unwrap()].func_name(), Some("helper"));
        }
        let burnt: u64 = profile.iter().map(|call| call.fuel()).sum();
        assert_eq!(burnt, u64::MAX - guest.store.get_fuel().unwrap());
    }
}

#[test]
fn an_observer_sees_a_string_being_lowered_and_the_frames_of_all_components() {
    struct Log;
    static DEEPEST: AtomicUsize = AtomicUsize::new(0);

    impl Observer<Vec<String>> for Log {
        fn before(&mut self, _: &mut Vec<String>, machine: &MachineView<'_>) -> Result<(), Error> {
            assert_eq!(machine.frames().count(), machine.depth() + 1);
            assert_eq!(machine.frames().last().unwrap().info().func_name(), Some("main"));
            DEEPEST.fetch_max(machine.depth(), Relaxed);
            Ok(())
        }

        fn canon_event(&mut self, log: &mut Vec<String>, event: CanonEvent<'_>) {
            log.push(match event {
                CanonEvent::Call { name, args, is_host, .. } => format!("{name}{args} {is_host}"),
                CanonEvent::Realloc { new_size, .. } => format!("realloc {new_size}"),
                CanonEvent::Loaded(block) => format!("{} from #{}", block.what, block.memory_id),
                CanonEvent::Stored(MemoryBlock { what, range, memory, .. }) => {
                    format!("{what} {:?}", &memory[range.clone()])
                }
                CanonEvent::Return { name, result, .. } => {
                    format!("{name} -> {}", result.unwrap_or(&string("")))
                }
                _ => panic!("an unknown event"),
            });
        }
    }

    let engine = Engine::new(Config::new().engine(EngineKind::Reference).consume_fuel(true));
    let mut guest = guest::<Vec<String>>(&engine, |_, _| Ok(()));
    guest.store.set_observer(Log).unwrap();
    guest.call("main", &[]).unwrap();
    let expected = [
        "main() false",
        "a string from #1",
        r#"length("Ada") false"#,
        "realloc 3",
        "a string in UTF-8 [65, 100, 97]",
        "a string from #0",
        r#"log("Ada") true"#,
        r#"log -> """#,
        "length -> 3",
        "main -> 42",
    ];
    assert_eq!(*guest.store.data(), expected);
    assert_eq!(DEEPEST.load(Relaxed), 3);
}
