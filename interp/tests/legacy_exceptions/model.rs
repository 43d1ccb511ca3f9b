//! Runs random nests of `try`, `try_table` and branches, and compares the engines with a model.
//!
//! A program is a tree of [`Step`]s, each of which turns one `i32` on the stack into another. The
//! model walks the tree and keeps a stack of blocks, as the proposal's text does, so it shares
//! nothing with the engines' side tables. A program logs its way through a host function that also
//! collects garbage, and runs on so little fuel that it pauses at every charge.

use fastrand::Rng;
use interp::*;

/// The two tags. The payload of the second is a struct, which the collector must keep.
#[derive(Clone, Copy, PartialEq, Debug)]
enum Tag {
    Plain,
    Boxed,
}

/// A label is a depth, as in the binary format.
enum Step {
    /// Adds the number, and logs the sum.
    Log(i32),
    /// Adds 1 by means of an instruction that takes the fast engine's slow path.
    AddMemorySize,
    /// Runs the steps with another operand below theirs, and then adds that operand.
    Above(i32, Vec<Step>),
    Throw(Tag),
    /// Calls a function that throws if the value is odd.
    ThrowIfOdd(Tag),
    Br(usize),
    BrIfOdd(usize),
    Rethrow(usize),
    /// A body and its clauses. A clause without a tag is a `catch_all`, and starts with a 5.
    Try(Vec<Step>, Vec<(Option<Tag>, Vec<Step>)>),
    Delegate(Vec<Step>, usize),
    /// A `try_table` that catches [`Tag::Plain`], and branches to the label.
    TryTable(Vec<Step>, usize),
}

/// Makes a list of steps. `blocks` says for each enclosing block whether it is a clause.
fn steps(rng: &mut Rng, blocks: &[bool]) -> Vec<Step> {
    (0..rng.usize(1..4)).map(|_| step(rng, blocks)).collect()
}

fn step(rng: &mut Rng, blocks: &[bool]) -> Step {
    let inside = |rng: &mut Rng, is_clause| steps(rng, &[blocks, &[is_clause]].concat());
    let label = rng.usize(..blocks.len());
    let tag = if rng.bool() { Tag::Plain } else { Tag::Boxed };
    // The outer levels have only blocks and the innermost has none, so that most steps are nested.
    let kinds = match blocks.len() {
        ..3 => 12..18,
        3..6 => 0..20,
        _ => 0..12,
    };
    match rng.u8(kinds) {
        0..3 => Step::Log(rng.i32(1..100)),
        3 => Step::AddMemorySize,
        4 => Step::Throw(tag),
        5 | 6 => Step::ThrowIfOdd(tag),
        7 if rng.bool() => Step::Br(label),
        7 => Step::BrIfOdd(label),
        8..12 if blocks[blocks.len() - 1 - label] => Step::Rethrow(label),
        8..12 => Step::Log(1),
        12..16 => {
            let tags = [Some(tag), Some(Tag::Plain), Some(Tag::Boxed), None];
            let body = inside(rng, false);
            let clauses = tags.map(|tag| rng.bool().then(|| (tag, inside(rng, true))));
            Step::Try(body, clauses.into_iter().flatten().collect())
        }
        16 => Step::Delegate(inside(rng, false), label),
        17 => Step::TryTable(inside(rng, false), label),
        _ => Step::Above(rng.i32(1..100), steps(rng, blocks)),
    }
}

fn text(steps: &[Step]) -> String {
    const TYPE: &str = "(param i32) (result i32)";
    let clause = |(tag, arm): &(Option<Tag>, Vec<Step>)| match tag {
        Some(Tag::Plain) => format!("catch $Plain {}", text(arm)),
        Some(Tag::Boxed) => format!("catch $Boxed struct.get $box 0 {}", text(arm)),
        None => format!("catch_all i32.const 5 {}", text(arm)),
    };
    let step = |step: &Step| match step {
        Step::Log(n) => format!("i32.const {n} i32.add call $log"),
        Step::AddMemorySize => "memory.size i32.add".into(),
        Step::Above(n, body) => {
            format!("local.set 0 i32.const {n} local.get 0 {} i32.add", text(body))
        }
        Step::Throw(Tag::Plain) => "throw $Plain".into(),
        Step::Throw(Tag::Boxed) => "struct.new $box throw $Boxed".into(),
        Step::ThrowIfOdd(tag) => format!("call $throw{tag:?}"),
        Step::Br(label) => format!("br {label}"),
        Step::BrIfOdd(label) => format!("local.tee 0 {IS_ODD} br_if {label}"),
        Step::Rethrow(label) => format!("rethrow {label}"),
        Step::Try(body, clauses) => {
            format!(
                "try {TYPE} {} {} end",
                text(body),
                String::from_iter(clauses.iter().map(clause))
            )
        }
        Step::Delegate(body, label) => format!("try {TYPE} {} delegate {label}", text(body)),
        Step::TryTable(body, label) => {
            format!("try_table {TYPE} (catch $Plain {label}) {} end", text(body))
        }
    };
    steps.iter().map(|it| step(it) + "\n").collect()
}

const IS_ODD: &str = "(i32.and (local.get 0) (i32.const 1))";

fn module(body: &[Step]) -> String {
    format!(
        r#"(import "host" "log" (func $log (param i32) (result i32)))
        (memory 1) (type $box (struct (field i32)))
        (tag $Plain (param i32)) (tag $Boxed (param (ref $box)))
        (func $throwPlain (param i32) (result i32)
          (if {IS_ODD} (then (throw $Plain (local.get 0)))) (local.get 0))
        (func $throwBoxed (param i32) (result i32)
          (if {IS_ODD} (then (throw $Boxed (struct.new $box (local.get 0))))) (local.get 0))
        (func (export "f") (param i32) (result i32) local.get 0 {})"#,
        text(body)
    )
}

type Exception = (Tag, i32);

/// A way to leave steps early. Each names a block by its index in [`Model::blocks`].
enum Exit {
    Branch(usize, i32),
    /// Only this block and those around it may catch the exception.
    Throw(usize, Exception),
}

#[derive(Default)]
struct Model {
    /// The open blocks, outermost first, each with its exception if it is a clause.
    blocks: Vec<Option<Exception>>,
    log: Vec<i32>,
    rethrows: usize,
}

impl Model {
    fn block(&mut self, caught: Option<Exception>, body: &[Step], value: i32) -> Result<i32, Exit> {
        self.blocks.push(caught);
        let outcome = self.steps(body, value);
        self.blocks.pop();
        match outcome {
            Err(Exit::Branch(target, value)) if target == self.blocks.len() => Ok(value),
            outcome => outcome,
        }
    }

    fn steps(&mut self, steps: &[Step], value: i32) -> Result<i32, Exit> {
        steps.iter().try_fold(value, |value, step| self.step(step, value))
    }

    fn step(&mut self, step: &Step, value: i32) -> Result<i32, Exit> {
        // The index of the block that this step opens, if it opens one.
        let own = self.blocks.len();
        let index = |label| own - 1 - label;
        match *step {
            Step::Log(n) => {
                self.log.push(value + n);
                Ok(value + n)
            }
            Step::AddMemorySize => Ok(value + 1),
            Step::Above(n, ref body) => Ok(n + self.steps(body, value)?),
            Step::ThrowIfOdd(_) | Step::BrIfOdd(_) if value % 2 == 0 => Ok(value),
            Step::Throw(tag) | Step::ThrowIfOdd(tag) => Err(Exit::Throw(own, (tag, value))),
            Step::Br(label) | Step::BrIfOdd(label) => Err(Exit::Branch(index(label), value)),
            Step::Rethrow(label) => {
                self.rethrows += 1;
                Err(Exit::Throw(own, self.blocks[index(label)].unwrap()))
            }
            Step::Try(ref body, ref clauses) => match self.block(None, body, value) {
                Err(Exit::Throw(from, caught @ (thrown, payload))) if from >= own => {
                    match clauses.iter().find(|(tag, _)| tag.is_none_or(|tag| tag == thrown)) {
                        Some((tag, arm)) => {
                            self.block(Some(caught), arm, tag.map_or(5, |_| payload))
                        }
                        None => Err(Exit::Throw(from, caught)),
                    }
                }
                outcome => outcome,
            },
            Step::Delegate(ref body, label) => match self.block(None, body, value) {
                Err(Exit::Throw(from, thrown)) if from >= own => {
                    Err(Exit::Throw(index(label), thrown))
                }
                outcome => outcome,
            },
            Step::TryTable(ref body, label) => match self.block(None, body, value) {
                Err(Exit::Throw(from, (Tag::Plain, payload))) if from >= own => {
                    Err(Exit::Branch(index(label), payload))
                }
                outcome => outcome,
            },
        }
    }
}

/// The programs have no `exnref`, so an exception among the operands is one that should be hidden.
struct SeesNoException;

impl Observer<Vec<i32>> for SeesNoException {
    fn after(&mut self, _: &mut Vec<i32>, machine: &MachineView<'_>) {
        let mut operands = machine.frames().flat_map(|frame| frame.operands());
        assert!(operands.all(|value| !value.to_string().starts_with("exn")));
    }
}

/// Returns the result (or `None` for an exception), the log, and the fuel that was burnt.
fn run(kind: EngineKind, binary: &[u8], argument: i32) -> (Option<i32>, Vec<i32>, u64) {
    let engine = Engine::new(Config::new().engine(kind).consume_fuel(true));
    let (mut store, mut linker) = (Store::new(&engine, Vec::new()), Linker::new(&engine));
    let log = |mut caller: Caller<'_, Vec<i32>>, value: i32| {
        caller.gc();
        caller.data_mut().push(value);
        value
    };
    linker.func_wrap("host", "log", log).unwrap();
    if kind == EngineKind::Reference {
        store.set_observer(SeesNoException).unwrap();
    }
    let instance = linker.instantiate(&mut store, &Module::new(&engine, binary).unwrap()).unwrap();
    let f = instance.get_typed_func::<i32, i32>(&store, "f").unwrap();
    let mut progress = f.call_resumable(&mut store, argument);
    let mut given = 0;
    let result = loop {
        match progress {
            Ok(Progress::Paused(paused)) => {
                store.gc();
                store.set_fuel(store.get_fuel().unwrap() + 1).unwrap();
                given += 1;
                progress = paused.resume(&mut store);
            }
            Ok(Progress::Finished(result)) => break Some(result),
            Err(error) if error.kind() == ErrorKind::Exception => break None,
            Err(error) => panic!("{error}"),
        }
    };
    (result, store.data().clone(), given)
}

#[test]
fn random_programs_do_what_the_model_does_for_the_same_fuel() {
    let (mut rethrows, mut returns) = (0, 0);
    for seed in 0..300 {
        let body = steps(&mut Rng::with_seed(seed), &[false]);
        let binary = to_binary(module(&body).into()).unwrap();
        for argument in [0, 1] {
            let mut model = Model::default();
            let expected = model.block(None, &body, argument).ok();
            let fast = run(EngineKind::Fast, &binary, argument);
            assert_eq!((fast.0, &fast.1), (expected, &model.log), "seed {seed}");
            assert_eq!(run(EngineKind::Reference, &binary, argument), fast, "seed {seed}");
            rethrows += model.rethrows;
            returns += usize::from(expected.is_some());
        }
    }
    assert!(rethrows > 50 && returns > 100, "only {rethrows} rethrows and {returns} returns");
}
