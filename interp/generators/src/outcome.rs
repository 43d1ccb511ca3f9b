//! Runs a module, and records everything that can be observed, so that two runs can be compared.
//!
//! A run is a sequence of *steps*. The first step instantiates the module, and each later step
//! calls one exported function with arguments that follow from the seed. Each step gives one
//! [`Outcome`]. A caller runs the same module and seed on two engines with [`run`], and hands both
//! lists to [`assert_same`].
//!
//! *Fuel* is a budget of instructions. It stops the generated functions that would never return.

use std::hash::{DefaultHasher, Hash, Hasher};

use interp::*;

/// The fuel for each step.
const FUEL: u64 = 10_000;
/// The memory budget of a run, in bytes.
const MEMORY: usize = 16 << 20;

/// How a step ended.
#[derive(Debug, PartialEq)]
pub enum Ending {
    /// The step returned these results, written as text.
    Return(Vec<String>),
    /// The step trapped.
    Trap(Trap),
    /// The step failed with this message, for example because of an uncaught exception.
    Other(String),
}

/// Everything that can be observed after one step.
// ANCHOR: outcome
#[derive(Debug, PartialEq)]
pub struct Outcome {
    /// The results, or the trap.
    pub ending: Ending,
    /// Globals, memories and tables, in the order of their exports.
    pub state: Vec<String>,
    /// The fuel that is left, if the run counts fuel.
    pub fuel: Option<u64>,
    /// The backtrace, and the size of the heap after a collection.
    pub internals: Option<(Option<String>, usize)>,
}
// ANCHOR_END: outcome

impl Outcome {
    /// Keeps only the parts that can be compared with wasmi. The internals are dropped, and an
    /// indirect call past the end of a table counts as any other access out of a table's bounds.
    pub fn portable(self) -> Self {
        let ending = match self.ending {
            Ending::Trap(Trap::UndefinedElement) => Ending::Trap(Trap::TableOutOfBounds),
            ending => ending,
        };
        Self { ending, internals: None, ..self }
    }
}

/// Panics unless two runs had the same outcomes. `seed` and `what` go into the message.
pub fn assert_same(seed: u64, what: &str, ours: &[Outcome], theirs: &[Outcome]) {
    for (ours, theirs) in ours.iter().zip(theirs) {
        // The engines measure their stacks differently, so one may run out where the other does
        // not. Nothing can be compared from there on.
        if [ours, theirs]
            .iter()
            .any(|outcome| outcome.ending == Ending::Trap(Trap::CallStackExhausted))
        {
            return;
        }
        assert_eq!(ours, theirs, "seed {seed}: {what}");
    }
    assert_eq!(ours.len(), theirs.len(), "seed {seed}: {what}");
}

/// Summarises the contents of a memory or a table as a length and a hash.
///
/// Blocks of zeros are skipped. Memories are large and mostly zero, and hashing all their bytes
/// would take most of the time of a long test.
pub fn digest(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    let blocks = bytes.chunks(1024).enumerate();
    blocks.filter(|(_, block)| **block != [0; 1024]).for_each(|block| block.hash(&mut hasher));
    format!("{} bytes, hash {:x}", bytes.len(), hasher.finish())
}

/// Returns the bits of a random argument. Most are small enough to serve as an address or a count.
pub fn argument_bits(rng: &mut fastrand::Rng) -> u64 {
    rng.u64(..) >> [0, 32, 56, 60, 62][rng.usize(..5)]
}

/// Runs a module on the engine `kind`, with the other settings of `config`, and returns the outcome
/// of each step.
///
/// If `steps` is `None`, all steps run, and fuel limits each of them. With `Some(n)`, only the
/// first `n` run, and without fuel. The caller must then know that those steps end.
pub fn run(
    config: &Config,
    wasm: &[u8],
    seed: u64,
    kind: EngineKind,
    steps: Option<usize>,
) -> Vec<Outcome> {
    run_in(config, wasm, seed, kind, steps).0
}

/// Works like [`run`], but also returns the store and the instance.
pub fn run_in(
    config: &Config,
    wasm: &[u8],
    seed: u64,
    kind: EngineKind,
    steps: Option<usize>,
) -> (Vec<Outcome>, Store<()>, Option<Instance>) {
    let engine = Engine::new(config.clone().engine(kind).consume_fuel(steps.is_none()));
    let module = Module::new(&engine, wasm).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let (mut store, mut linker) = (Store::new(&engine, ()), Linker::new(&engine));
    store.set_memory_budget(&MemoryBudget::new(MEMORY)).unwrap();
    if steps == Some(0) {
        return (Vec::new(), store, None);
    }
    // The modules from `program` import this function, to collect garbage in the middle of a call.
    let collect = |mut caller: Caller<'_, ()>| {
        caller.gc();
        caller.heap_size() as u32
    };
    linker.func_wrap("host", "collect", collect).unwrap();
    let refuel = |store: &mut Store<()>| assert_eq!(store.set_fuel(FUEL).is_ok(), steps.is_none());
    refuel(&mut store);
    let (instance, result) = match linker.instantiate(&mut store, &module) {
        Ok(instance) => (Some(instance), Ok(Vec::new())),
        Err(error) => (None, Err(error)),
    };
    let exports: Vec<Extern> =
        instance.iter().flat_map(|it| it.exports(&store).unwrap()).map(|(_, item)| item).collect();
    let (mut outcomes, mut rng) =
        (vec![observe(&mut store, &exports, result)], fastrand::Rng::with_seed(seed));
    for func in exports.iter().filter_map(|item| item.into_func()) {
        let ty = func.ty(&store).unwrap();
        let params: Option<Vec<Val>> = ty
            .params()
            .iter()
            .map(|&ty| argument(&mut store, ty, argument_bits(&mut rng)))
            .collect();
        // A function is skipped if we cannot make up its arguments, as for a non-null reference.
        if let Some(params) = params.filter(|_| Some(outcomes.len()) != steps) {
            let mut results = vec![Val::I32(0); ty.results().len()];
            refuel(&mut store);
            // For a quarter of the seeds, one engine is paused and resumed many times in each call.
            // The outcome must be the same as that of the other engine, which is not paused.
            let result =
                match kind == EngineKind::ALL[seed as usize % 2] && steps.is_none() && seed % 8 < 2
                {
                    true => call_with_pauses(&mut store, func, &params),
                    false => func.call(&mut store, &params, &mut results).map(|()| results),
                };
            outcomes.push(observe(&mut store, &exports, result));
        }
    }
    (outcomes, store, instance)
}

/// Calls `func` with the usual amount of fuel, but hands that fuel out in small portions. The call
/// pauses whenever a portion is used up, and we collect garbage in each pause.
fn call_with_pauses(store: &mut Store<()>, func: Func, params: &[Val]) -> Result<Vec<Val>, Error> {
    let mut withheld = FUEL;
    store.set_fuel(0)?;
    let mut progress = func.call_resumable(&mut *store, params);
    let outcome = loop {
        match progress {
            Ok(Progress::Paused(paused)) if withheld > 0 => {
                let portion = withheld.min(13);
                withheld -= portion;
                store.set_fuel(store.get_fuel()? + portion)?;
                store.gc();
                progress = paused.resume(&mut *store);
            }
            Ok(Progress::Paused(paused)) => break Err(paused.into_cause()),
            Ok(Progress::Finished(results)) => break Ok(results),
            Err(error) => break Err(error),
        }
    };
    store.set_fuel(store.get_fuel()? + withheld).and(outcome)
}

fn argument(store: &mut Store<()>, ty: ValType, bits: u64) -> Option<Val> {
    Some(match ty {
        ValType::I32 => Val::I32(bits as i32),
        ValType::I64 => Val::I64(bits as i64),
        ValType::F32 => Val::F32(bits as f32),
        ValType::F64 => Val::F64(bits as f64),
        ValType::V128 => Val::V128(u128::from(bits).pow(2)),
        ValType::Ref(_) => Val::default_for(store, ty).ok()?,
    })
}

/// Records the `result` of a step, and the state in which the step left the `exports`.
fn observe(store: &mut Store<()>, exports: &[Extern], result: Result<Vec<Val>, Error>) -> Outcome {
    // Fuel is charged at the start of each straight-line run of instructions. The engines report
    // that place differently, so a backtrace for running out of fuel is not compared.
    let error = result.as_ref().err().filter(|error| error.trap() != Some(Trap::OutOfFuel));
    let backtrace = error.and_then(Error::backtrace).map(Backtrace::to_string);
    let ending = match result {
        Ok(results) => Ending::Return(results.iter().map(|val| show(store, val, 3)).collect()),
        Err(error) => error.trap().map_or_else(|| Ending::Other(error.to_string()), Ending::Trap),
    };
    let state = exports.iter().filter_map(|item| match *item {
        Extern::Global(global) => {
            let val = global.get(&mut *store).unwrap();
            Some(show(store, &val, 3))
        }
        Extern::Memory(memory) if let Some(shared) = memory.shared(&*store).unwrap() => {
            let mut bytes = vec![0; shared.data_size()];
            shared.read(0, &mut bytes).unwrap();
            Some(digest(&bytes))
        }
        Extern::Memory(memory) => Some(digest(memory.data(store).unwrap())),
        Extern::Table(table) => {
            let elements = (0..table.size(&*store).unwrap())
                .map(|index| table.get(&mut *store, index).unwrap());
            Some(digest(elements.map(|val| val.to_string()).collect::<String>().as_bytes()))
        }
        _ => None,
    });
    let state = state.collect();
    store.gc();
    Outcome {
        ending,
        state,
        fuel: store.get_fuel().ok(),
        internals: Some((backtrace, store.heap_size())),
    }
}

/// Writes a value as text that can be compared: a float by its bits, and an object by its contents.
/// References are followed `depth` levels deep, through at most four fields or elements each.
fn show(store: &mut Store<()>, val: &Val, depth: usize) -> String {
    let parts: Vec<Val> = match val {
        Val::F32(x) => return format!("{:#x}", x.to_bits()),
        Val::F64(x) => return format!("{:#x}", x.to_bits()),
        _ if depth == 0 => return val.to_string(),
        Val::AnyRef(Some(any)) if let Some(object) = any.as_struct(&*store) => {
            (0..4).map_while(|index| object.field(&mut *store, index).ok()).collect()
        }
        Val::AnyRef(Some(any)) if let Some(array) = any.as_array(&*store) => {
            (0..4).map_while(|index| array.get(&mut *store, index).ok()).collect()
        }
        Val::ExnRef(Some(exception)) => exception.payload(&mut *store).unwrap(),
        _ => return val.to_string(),
    };
    format!("{:?}", parts.iter().map(|part| show(store, part, depth - 1)).collect::<Vec<_>>())
}
