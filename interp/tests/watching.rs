//! Observers, profiles, and what backtraces know about the source.

mod common;

use interp::*;

const CALLS: &str = r#"(module
    (import "host" "twice" (func $twice (param i32) (result i32)))
    (memory 1) (data (i32.const 0) "hi") (global $seen (mut i64) (i64.const 9))
    (table funcref (elem $twice))
    (func $inner (param $x i32) (result i32)
        (block (block (nop)))
        (call_indirect (param i32) (result i32) (local.get $x) (i32.const 0)))
    (func $outer (export "run") (param i32) (result i32)
        (i32.div_u (i32.const 100) (call $inner (local.get 0)))))"#;

type Log = Vec<String>;

struct Logger;

fn operands(frame: FrameView<'_>) -> String {
    frame.operands().map(|value| value.to_string()).collect::<Vec<_>>().join(" ")
}

impl Observer<Log> for Logger {
    fn after(&mut self, log: &mut Log, machine: &MachineView<'_>) {
        let frame = machine.frame();
        log.push(format!("{} {} [{}]", machine.depth(), frame.instruction(), operands(frame)));
    }

    fn trapped(&mut self, log: &mut Log, machine: &MachineView<'_>, trap: Trap) {
        log.push(format!("{}: {trap}", machine.frame().instruction_name()));
    }
}

fn observed(observer: impl Observer<Log> + 'static) -> (Store<Log>, TypedFunc<u32, u32>) {
    let engine = Engine::new(Config::new().engine(EngineKind::Reference).consume_fuel(true));
    let (mut store, mut linker) = (Store::new(&engine, Log::new()), Linker::new(&engine));
    linker.func_wrap("host", "twice", |x: u32| 2 * x).unwrap();
    store.set_fuel(1000).and(store.set_observer(observer)).unwrap();
    let instance = linker.instantiate(&mut store, &Module::new(&engine, CALLS).unwrap()).unwrap();
    let run = instance.get_typed_func(&store, "run").unwrap();
    (store, run)
}

const STEPS: [&str; 14] = [
    "0 i32.const 100 [100]",
    "0 local.get 0 [100 5]",
    "1 block []",
    "1 block []",
    "1 nop []",
    "1 end []",
    "1 end []",
    "1 local.get 0 [5]",
    "1 i32.const 0 [5 0]",
    "1 call_indirect (type 0) [10]",
    "1 end [10]",
    "0 call 1 [100 10]",
    "0 i32.div_u [10]",
    "0 end [10]",
];

#[test]
fn an_observer_sees_each_instruction_once_and_then_the_trap() {
    let (mut store, run) = observed(Logger);
    assert_eq!(run.call(&mut store, 5).unwrap(), 10);
    assert_eq!(*store.data(), STEPS);
    run.call(&mut store, 0).unwrap_err();
    assert_eq!(store.data().last().unwrap(), "i32.div_u: integer divide by zero");
}

#[test]
fn running_out_of_fuel_neither_hides_nor_repeats_a_step() {
    let (mut store, run) = observed(Logger);
    store.set_fuel(0).unwrap();
    let mut progress = run.call_resumable(&mut store, 5).unwrap();
    while let Progress::Paused(paused) = progress {
        store.set_fuel(store.get_fuel().unwrap() + 1).unwrap();
        progress = paused.resume(&mut store).unwrap();
    }
    assert_eq!(*store.data(), STEPS);
}

#[test]
fn an_observer_sees_all_frames_and_can_pause_the_call() {
    struct AtImport;

    impl Observer<Log> for AtImport {
        fn before(&mut self, log: &mut Log, machine: &MachineView<'_>) -> Result<(), Error> {
            if machine.called_import() != Some(("host", "twice")) || !log.is_empty() {
                return Ok(());
            }
            let named = |(name, value): (Option<&str>, ValueView<'_>)| {
                format!("{name:?} {} {value}", value.kind())
            };
            log.extend(machine.frames().map(operands));
            log.extend(machine.frame().locals().chain(machine.globals()).map(named));
            assert_eq!(&machine.memory(0).unwrap()[..2], b"hi");
            Err(Error::msg("look").suspend())
        }
    }

    let (mut store, run) = observed(AtImport);
    let Progress::Paused(paused) = run.call_resumable(&mut store, 5).unwrap() else { panic!() };
    assert_eq!(*store.data(), ["5 0", "100", r#"Some("x") i32 5"#, r#"Some("seen") i64 9"#]);
    assert!(matches!(paused.resume(&mut store), Ok(Progress::Finished(10))));
}

#[test]
fn a_branch_out_of_the_body_leaves_the_locals_for_an_observer_to_see() {
    let engine = Engine::new(Config::new().engine(EngineKind::Reference));
    let wat = r#"(func (export "run") (param i32 i32) (result i32) (br 0 (i32.const 7)))"#;
    let module = Module::new(&engine, wat).unwrap();
    let mut store = Store::new(&engine, Log::new());
    store.set_observer(Logger).unwrap();
    let instance = Linker::new(&engine).instantiate(&mut store, &module).unwrap();
    let run = instance.get_typed_func::<(u32, u32), u32>(&store, "run").unwrap();
    assert_eq!(run.call(&mut store, (1, 2)).unwrap(), 7);
    assert_eq!(*store.data(), ["0 i32.const 7 [7]", "0 br 0 [7]", "0 end [7]"]);
}

#[test]
fn the_fast_engine_refuses_an_observer() {
    let error = Store::new(&Engine::default(), Log::new()).set_observer(Logger).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Usage);
}

/// Profiles a call. Returns each call stack with its fuel, and the total that the call burnt.
fn profile(engine: &Engine, name: &str, argument: u32) -> (Vec<(String, u64)>, u64) {
    let wat = r#"(memory 1)
        (func $light (drop (i32.const 1)))
        (func $heavy (memory.fill (i32.const 0) (i32.const 0) (i32.const 640)) (call $light))
        (func $main (export "main") (param i32)
            (loop (call $light) (call $heavy)
              (br_if 0 (local.tee 0 (i32.sub (local.get 0) (i32.const 1))))))
        (func $deep (export "deep") (param i32)
            (if (local.get 0) (then (call $deep (i32.sub (local.get 0) (i32.const 1))))
              (else (call $light))))"#;
    let (mut store, instance) = common::instantiate(&Linker::new(engine), engine, wat);
    store.start_profile().unwrap();
    instance.get_typed_func::<u32, ()>(&store, name).unwrap().call(&mut store, argument).unwrap();
    let mut stacks: Vec<(String, u64)> = Vec::new();
    for call in store.finish_profile() {
        let callers = call.caller().map_or("", |caller| &stacks[caller].0);
        stacks.push((format!("{callers}/{}", call.func_name().unwrap()), call.fuel()));
    }
    (stacks, u64::MAX - store.get_fuel().unwrap())
}

/// The fuel of one round of `main`.
const ROUND: [(&str, u64); 4] =
    [("/main", 7), ("/main/light", 2), ("/main/heavy", 15), ("/main/heavy/light", 2)];

#[test]
fn a_short_profile_is_exact() {
    for engine in common::engines() {
        assert_eq!(
            profile(&engine, "main", 10).0,
            ROUND.map(|(stack, fuel)| (stack.to_owned(), 10 * fuel))
        );
    }
}

#[test]
fn a_long_profile_adds_up_and_is_close_and_the_same_on_both_engines() {
    const ROUNDS: u32 = 100_000;
    let all: Vec<_> = common::engines().map(|engine| profile(&engine, "main", ROUNDS)).collect();
    assert_eq!(all[0], all[1]);
    let (stacks, burnt) = &all[0];
    assert_eq!(stacks.iter().map(|(_, fuel)| fuel).sum::<u64>(), *burnt);
    for ((stack, fuel), (_, exact)) in stacks.iter().zip(ROUND) {
        assert!(
            fuel.abs_diff(exact * u64::from(ROUNDS)) < burnt / 50,
            "{stack}: {fuel} of {burnt}"
        );
    }
}

#[test]
fn a_deep_stack_is_cut_but_keeps_its_innermost_function() {
    for engine in common::engines() {
        let (stacks, _) = profile(&engine, "deep", 1000);
        assert!(stacks.contains(&("/deep".repeat(256) + "/light", 2)));
        assert_eq!(stacks.len(), 258);
    }
}

#[test]
fn a_backtrace_demangles_names_and_finds_lines() {
    // DWARF 4. Addresses 2 and 3 are line 10 of src/shape.cc, and from 4 on it is line 11.
    let header = [
        &b"\x01\x01\x01\xfb\x0e\x0d\0\x01\x01\x01\x01\0\0\0\x01\0\0\x01"[..],
        b"src\0\0shape.cc\0\x01\0\0\0",
    ]
    .concat();
    let program = b"\0\x05\x02\x02\0\0\0\x03\x09\x01\x02\x02\x03\x01\x01\x02\x03\0\x01\x01";
    let sized = |bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes()[..], bytes].concat();
    let lines = sized(&[&[4, 0][..], &sized(&header), program].concat());
    let backtrace = |engine: &Engine, lines: &[u8]| {
        let lines: String = lines.iter().map(|byte| format!("\\{byte:02x}")).collect();
        let wat = format!(
            r#"(func $_ZN5shape4areaEi nop unreachable) (@custom ".debug_line" "{lines}")
            (func $_ZN3app4main17h0123456789abcdefE (export "run") (call 0))"#
        );
        let (mut store, instance) = common::instantiate(&Linker::new(engine), engine, &wat);
        let error = instance.get_typed_func::<(), ()>(&store, "run").unwrap().call(&mut store, ());
        error.unwrap_err().backtrace().unwrap().to_string()
    };
    for engine in common::engines() {
        let expected = "   0: shape::area(int) (func 0) at offset 0x22 (line 1, column 29), \
            src/shape.cc:11\n   1: app::main (func 1) at offset 0x26 (line 2, column 69)\n";
        assert_eq!(backtrace(&engine, &lines), expected);
        // A line table that is broken at any byte may lose its lines, but must do no other harm.
        for (at, byte) in (0..lines.len()).flat_map(|at| [(at, 0), (at, 0xff)]) {
            let mut broken = lines.clone();
            broken[at] = byte;
            assert!(backtrace(&engine, &broken).contains("app::main"));
        }
    }
}
