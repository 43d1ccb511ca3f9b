//! A property test: a generated guest whose threads race does the same for the same seed, on both
//! engines, twice in a row, and under the profiler or an observer.
//!
//! Each thread mixes everything that it reads into its local `$x`, which decides its addresses and
//! its branches, and which it often logs. So the one log records the order of all threads' events,
//! and a turn that ends one instruction early changes all that follows.

use fastrand::Rng;
use interp::{EngineKind, Error, MachineView, Observer};
use interp_wasi::Capture;

use crate::guest::*;

const PROGRAMS: u64 = 40;

/// Expressions of the type `i32`. In these templates, `MEM` stands for one of the memories, `AT` for
/// an address in it, `ALIGNED` for an aligned one, `LEN` for a length, and `X` for the local `$x`.
const READS: &[&str] = &[
    "(i32.load MEM AT)",
    "(i32.load8_s MEM offset=3 AT)",
    "(i32.add (i32.load16_u MEM AT) (i32.load MEM AT))",
    "(i32.lt_u (i32.load MEM AT) X)",
    "(i32.wrap_i64 (i64.load MEM AT))",
    "(i32.reinterpret_f32 (f32.load MEM AT))",
    "(i32x4.extract_lane 2 (v128.load MEM AT))",
    "(i32x4.extract_lane 1 (v128.load16_splat MEM AT))",
    "(i32x4.extract_lane 1 (v128.load32_lane MEM 1 AT (i32x4.splat X)))",
    "(select (i32.load MEM AT) (i32.load8_u MEM AT) (i32.and X (i32.const 2)))",
    "(i32.atomic.load MEM ALIGNED)",
    "(i32.atomic.rmw.add MEM ALIGNED X)",
    "(i32.atomic.rmw8.xchg_u MEM AT X)",
    "(i32.wrap_i64 (i64.atomic.rmw.xor MEM ALIGNED (i64.extend_i32_u X)))",
    "(i32.atomic.rmw.cmpxchg MEM ALIGNED (i32.load MEM ALIGNED) X)",
    "(memory.atomic.notify MEM ALIGNED (i32.const 1))",
    "(memory.atomic.notify (global.get $GO) (i32.const 2))",
    "(memory.atomic.wait32 (global.get $GO) (i32.const 0) (i64.const 3000))",
    "(memory.atomic.wait64 $wide (i64.const 1024) (i64.const 0) (i64.const 0))",
    "(memory.size)",
    "(memory.grow (i32.and X (i32.const 1)))",
    "(i32.wrap_i64 (memory.grow $wide (i64.const 1)))",
    "(call $swap X)",
    "(call $tail_call X)",
    "(call $leaf X)",
    "(call_indirect (param i32) (result i32) X (i32.and X (i32.const 1)))",
    "(call $write (i32.const 1) (i32.const 256) (i32.const 4))",
    "(call $clock_time_get (i32.const 1) (i64.const 0) (i32.const 264))",
];

const WRITES: &[&str] = &[
    "(i32.store MEM AT X)",
    "(i32.store8 MEM AT (i32.const 7))",
    "(i32.store MEM ALIGNED (i32.add (i32.load MEM ALIGNED) (i32.const 1)))",
    "(i64.store MEM AT (i64.load MEM AT))",
    "(v128.store MEM AT (i32x4.splat X))",
    "(v128.store16_lane MEM 3 AT (i16x8.splat X))",
    "(i32.atomic.store16 MEM ALIGNED X)",
    "(atomic.fence)",
    "(memory.fill MEM AT X LEN)",
    "(memory.copy MEM MEM AT AT LEN)",
    "(memory.copy $private $memory (i32.const 256) (i32.const 260) (i32.const 70))",
    "(memory.init MEM $data AT (i32.const 1) (i32.const 5))",
    "(call $sleep (i64.const 2000))",
    "(call $nest)",
];

/// Statements around others. `BODY` stands for those, `READ` for one of the [`READS`], and `$n` for
/// a local that no inner statement uses.
const BLOCKS: &[&str] = &[
    "(if (i32.and READ (i32.const 1)) (then BODY) (else BODY))",
    "(if READ (then BODY))",
    "(block BODY (br_if 0 (i32.gt_s READ X)) BODY)",
    "(block (block (block (br_table 0 1 2 (i32.rem_u READ (i32.const 3)))) BODY (br 1)) BODY)",
    "(local.set $n (i32.const 4))
    (loop BODY (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))",
    "(block (try_table (catch $tag 0) BODY (call $throw_if_odd READ) BODY))",
    "try BODY (call $throw_if_odd READ) catch_all BODY end",
];

struct Generator(Rng);

impl Generator {
    fn statements(&mut self, count: usize, depth: u32) -> String {
        (0..count).map(|_| self.statement(depth) + "\n").collect()
    }

    fn statement(&mut self, depth: u32) -> String {
        let template = match self.0.u32(..if depth > 0 { 10 } else { 8 }) {
            0..4 => "(local.set $x (i32.add (i32.mul X (i32.const 31)) READ))",
            4..7 => self.0.choice(WRITES).unwrap(),
            7 => "(call $log X)",
            _ => self.0.choice(BLOCKS).unwrap(),
        };
        self.expand(template, depth)
    }

    /// Replaces the placeholders of a template.
    fn expand(&mut self, template: &str, depth: u32) -> String {
        let memory = self.0.choice(["$memory", "$memory", "$wide", "$private"]).unwrap();
        let index = |value: String| match memory {
            "$wide" => format!("(i64.extend_i32_u {value})"),
            _ => value,
        };
        let masked = |mask| format!("(i32.and (local.get $x) (i32.const {mask}))");
        let mut text = String::new();
        for piece in template.split_inclusive([' ', ')']) {
            let word = piece.trim_end_matches([' ', ')']);
            text += &match word {
                "X" => "(local.get $x)".to_owned(),
                "$n" => format!("$n{depth}"),
                "MEM" => memory.to_owned(),
                "AT" if self.0.bool() => index(format!("(i32.const {})", self.0.u32(256..272))),
                "AT" => index(format!("(i32.add {} (i32.const 256))", masked(15))),
                "ALIGNED" => index(format!("(i32.const {})", 256 + 8 * self.0.u32(..2))),
                "LEN" => index(masked(255)),
                "READ" => {
                    let read = self.0.choice(READS).unwrap();
                    self.expand(read, depth)
                }
                "BODY" => self.statements(2, depth - 1),
                _ => word.to_owned(),
            };
            text += &piece[word.len()..];
        }
        text
    }

    fn program(&mut self) -> String {
        let locals = "(local $x i32) (local $n1 i32) (local $n2 i32)";
        let (thread, main) = (self.statements(25, 2), self.statements(15, 2));
        format!(
            r#"(import "host" "leaf" (func $leaf (param i32) (result i32)))
            (import "host" "nest" (func $nest))
            (memory $wide (export "wide") i64 1 4 shared) (memory $private 1)
            (table funcref (elem $swap $leaf)) (tag $tag) (data $data "racing")
            (func $swap (param i32) (result i32)
                (i32.load (i32.const 256)) (i32.store (i32.const 256) (local.get 0)))
            (func $tail_call (param i32) (result i32) (return_call $leaf (call $swap (local.get 0))))
            (func $throw_if_odd (param i32)
                (if (i32.and (local.get 0) (i32.const 1)) (then (throw $tag))))
            (func (export "nested") (call $log (call $swap (global.get $id))))
            (func $thread (param $arg i32) {locals}
                (local.set $x (local.get $arg)) {thread} (call $log (local.get $x)))
            (func $main {locals}
                (call $spawn_all (i32.const 3)) {main} (call $join (i32.const 3)))"#
        )
    }
}

#[derive(Clone, Copy, Debug)]
enum Tool {
    None,
    Profiler,
    Observer,
}

/// An observer that only checks that it is told the thread.
struct Bystander;

impl Observer<Host> for Bystander {
    fn before(&mut self, _: &mut Host, machine: &MachineView<'_>) -> Result<(), Error> {
        assert!(machine.thread().is_some_and(|id| id <= 3));
        Ok(())
    }
}

#[derive(Debug, PartialEq)]
struct Outcome {
    /// The trap that has ended the guest, with its thread.
    trap: Option<String>,
    log: Vec<i32>,
    fuel_burnt: u64,
    output: Vec<u8>,
    /// The size of each shared memory, and the bytes that the guest races on.
    memories: [(u64, Vec<u8>); 2],
}

fn run(program: &str, seed: u64, fuel: u64, kind: EngineKind, tool: Tool) -> Outcome {
    let (setup, output) = (Setup { kind, scheduler: Scheduler::Seeded(seed) }, Capture::new(PAGE));
    let mut guest = setup.guest_with(setup.wasi().allow_clocks().stdout_writer(output.clone()));
    guest.linker.func_wrap("host", "leaf", |x: i32| x.rotate_left(5)).unwrap();
    guest.linker.func_wrap("host", "nest", call_nested).unwrap();
    let wide = guest.load(program).get_memory(&guest.store, "wide").unwrap();
    let wide = wide.shared(&guest.store).unwrap().unwrap();
    guest.store.set_fuel(fuel).unwrap();
    match tool {
        Tool::None => {}
        Tool::Profiler => guest.store.start_profile().unwrap(),
        Tool::Observer => guest.store.set_observer(Bystander).unwrap(),
    }
    let error = guest.call("main").err();
    guest.finish().unwrap();
    Outcome {
        trap: error.map(|error| format!("{:?} in {:?}", error.trap().unwrap(), error.thread())),
        log: guest.take_log(),
        fuel_burnt: fuel - guest.store.get_fuel().unwrap(),
        output: output.take(),
        memories: [&guest.memory, &wide].map(|memory| (memory.size(), bytes(memory, 256, 288))),
    }
}

#[test]
fn a_seed_decides_everything_that_racing_threads_do() {
    use EngineKind::{Fast, Reference};
    let programs = std::env::var("INTERP_ROUNDS").map_or(PROGRAMS, |it| it.parse().unwrap());
    let mut races = 0;
    for seed in 0..programs {
        let program = Generator(Rng::with_seed(seed)).program();
        let first = run(&program, seed, FUEL, Fast, Tool::None);
        assert_eq!(first.trap, None, "seed {seed}: {program}");
        for (kind, tool) in [
            (Fast, Tool::None),
            (Fast, Tool::Profiler),
            (Reference, Tool::None),
            (Reference, Tool::Profiler),
            (Reference, Tool::Observer),
        ] {
            let again = run(&program, seed, FUEL, kind, tool);
            assert_eq!(again, first, "seed {seed}, {kind:?}, {tool:?}: {program}");
        }
        let [fast, reference] =
            ENGINES.map(|kind| run(&program, seed, first.fuel_burnt / 2, kind, Tool::None));
        assert!(fast.trap.as_ref().is_some_and(|trap| trap.starts_with("OutOfFuel")));
        assert_eq!(fast, reference, "seed {seed}, with half the fuel: {program}");

        let other = run(&program, !seed, FUEL, Fast, Tool::None);
        races += u64::from(sorted(other.log) != sorted(first.log));
    }
    // The threads really race: another seed changes their values, and not only their order.
    assert!(races * 10 >= programs * 9, "{races} of {programs}");
}
