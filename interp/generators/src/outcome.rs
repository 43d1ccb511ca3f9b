//! Runs a module's exports, and notes all that can be observed after each call.

use std::hash::{DefaultHasher, Hash, Hasher};

use interp::*;

const FUEL: u64 = 10_000;
const MEMORY: usize = 16 << 20;

#[derive(Debug, PartialEq)]
pub enum Ending {
    Return(Vec<String>),
    Trap(Trap),
    Other(String),
}

// ANCHOR: outcome
#[derive(Debug, PartialEq)]
pub struct Outcome {
    pub ending: Ending,
    /// Globals, memories and tables, in the order of their exports.
    pub state: Vec<String>,
    pub fuel: Option<u64>,
    /// The backtrace, and the size of the heap after a collection.
    pub internals: Option<(Option<String>, usize)>,
}
// ANCHOR_END: outcome

impl Outcome {
    /// What another runtime can be held to.
    pub fn portable(self) -> Self {
        let ending = match self.ending {
            Ending::Trap(Trap::UndefinedElement) => Ending::Trap(Trap::TableOutOfBounds),
            ending => ending,
        };
        Self { ending, internals: None, ..self }
    }
}

pub fn assert_same(seed: u64, what: &str, ours: &[Outcome], theirs: &[Outcome]) {
    for (ours, theirs) in ours.iter().zip(theirs) {
        // Each engine has its own measure of stack.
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

/// Memories are large and mostly zero, and the standard hasher would take most of a long run.
pub fn digest(bytes: &[u8]) -> String {
    let mut hasher = DefaultHasher::new();
    let blocks = bytes.chunks(1024).enumerate();
    blocks.filter(|(_, block)| **block != [0; 1024]).for_each(|block| block.hash(&mut hasher));
    format!("{} bytes, hash {:x}", bytes.len(), hasher.finish())
}

/// The bits of an argument: mostly small, so that it can serve as an address or a count.
pub fn argument_bits(rng: &mut fastrand::Rng) -> u64 {
    rng.u64(..) >> [0, 32, 56, 60, 62][rng.usize(..5)]
}

/// Instantiation is the first step. Without a number of `steps`, each is limited by fuel.
pub fn run(wasm: &[u8], seed: u64, kind: EngineKind, steps: Option<usize>) -> Vec<Outcome> {
    run_in(&mut Config::new(), wasm, seed, kind, steps).0
}

pub fn run_in(
    config: &mut Config,
    wasm: &[u8],
    seed: u64,
    kind: EngineKind,
    steps: Option<usize>,
) -> (Vec<Outcome>, Store<()>, Option<Instance>) {
    let engine = Engine::new(config.engine(kind).consume_fuel(steps.is_none()));
    let module = Module::new(&engine, wasm).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let (mut store, mut linker) = (Store::new(&engine, ()), Linker::new(&engine));
    store.set_memory_budget(&MemoryBudget::new(MEMORY)).unwrap();
    if steps == Some(0) {
        return (Vec::new(), store, None);
    }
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
        // The host cannot make up a value of every reference type.
        if let Some(params) = params.filter(|_| Some(outcomes.len()) != steps) {
            let mut results = vec![Val::I32(0); ty.results().len()];
            refuel(&mut store);
            // For some seeds, one of the engines is paused all the time.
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

/// Hands out the same fuel a little at a time, and collects garbage in each pause.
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

fn observe(store: &mut Store<()>, exports: &[Extern], result: Result<Vec<Val>, Error>) -> Outcome {
    // Running out of fuel is noticed at the start of a run, which the engines place differently.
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
