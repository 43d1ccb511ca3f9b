//! The targets whose input is a module.
//!
//! [`decode`] checks the decoder and the validator, and the code that prints a module. [`execute`]
//! runs a module on both engines, the fast one and the reference engine, and requires them to
//! agree. It uses `interp_generators` to generate modules and to record what a run does.

use std::io::{self, Write};

use fastrand::Rng;
use interp::{Config, Engine, EngineKind, Trap};
use interp_generators::outcome::{self, Ending, Outcome, assert_same};
use interp_generators::smith::Dialect::Everything;
use interp_generators::{program, smith};
use interp_parser::component::{self, Component};
use interp_parser::{
    Error, Features, FuncIdx, Instruction, Module, Names, Operator, Section, Typing, Visitor,
};

use crate::input;

/// Modules and a component in the text format to start from.
const TEXTS: [&str; 4] = [
    include_str!("../../demos/count.wat"),
    include_str!("../../demos/cat.wat"),
    include_str!("../../benches/guests/lists.wat"),
    r#"(module (func $f (export "f") (param $x i32) (result i32)
        (i32.div_u (i32.const 1) (local.get $x))))"#,
];

/// Returns a text module, a binary module or random bytes.
pub(crate) fn seed(rng: &mut Rng) -> Vec<u8> {
    let text = TEXTS[rng.usize(..TEXTS.len())];
    match rng.u8(..10) {
        0 => text.into(),
        1 => interp::to_binary(text.into()).unwrap(),
        2 => program::generate(rng.u64(..), Everything),
        3 => input::random_bytes(rng).repeat(8),
        _ => {
            let entropy = input::random_bytes(rng).repeat(rng.usize(1..8));
            smith::from_entropy(rng, Everything, &entropy)
        }
    }
}

/// Prints each instruction that the validator accepts.
struct Printer;

impl Visitor for Printer {
    fn operator(&mut self, _: usize, op: &Operator, _: Typing<'_>) {
        assert!(op.to_string().starts_with(op.name()));
    }

    fn instruction(&mut self, _: usize, op: &Instruction, _: Typing<'_>) -> Result<(), Error> {
        assert!(op.to_string().starts_with(op.name()));
        Ok(())
    }
}

/// Decodes `input` as a module or a component in either format. An error must point into the
/// binary, and a valid one must be printable.
pub(crate) fn decode(input: &[u8]) -> bool {
    let Ok(bytes) = interp::to_binary(input.to_vec()) else { return false };
    if component::is_component(&bytes) {
        return decode_component(&bytes);
    }
    interp_parser::annotate(&bytes, &mut drop);
    assert!(Section::all(&bytes).all(|section| section.content.end <= bytes.len()));
    let module = match Module::new(&bytes, Features::default()) {
        Ok(module) => module,
        Err(error) => {
            assert!(error.offset() <= bytes.len(), "{error}");
            return false;
        }
    };
    Names::new(&module, &bytes);
    for func in module.funcs.len() - module.bodies.len()..module.funcs.len() {
        module.visit_body(&bytes, FuncIdx(func as u32), &mut Printer).unwrap();
    }
    true
}

fn decode_component(bytes: &[u8]) -> bool {
    component::annotate(bytes, &mut drop);
    let component = Component::new(bytes, Features::default());
    match &component {
        Ok(component) => write!(io::sink(), "{}", component.wit()).unwrap(),
        Err(error) => assert!(error.offset() <= bytes.len(), "{error}"),
    }
    component.is_ok()
}

/// Runs a module on both engines, and compares the outcomes. An `input` that does not start like a
/// binary module serves as the randomness from which `wasm-smith` generates one.
pub(crate) fn execute(input: &[u8]) -> bool {
    let seed = input.len() as u64;
    let wasm = match input.starts_with(b"\0asm") {
        true => input.to_vec(),
        false => smith::from_entropy(&mut Rng::with_seed(seed), Everything, input),
    };
    let Ok(syntax) = Module::new(&wasm, Features::default()) else { return false };
    let module = interp::Module::new(&Engine::default(), &wasm).unwrap();
    // The fast engine translates a function at its first call, and most functions of a mutated
    // module are never called. Listing their code forces the translation.
    let translated = (0..syntax.funcs.len() as u32).filter_map(|func| module.threaded_code(func));
    assert_eq!(translated.count(), syntax.bodies.len());
    // Every export is examined after each call, which is too slow with many exports or large
    // tables.
    if syntax.exports.len() > 100 || syntax.tables.iter().any(|ty| ty.limits.min > 1000) {
        return false;
    }

    // The engine does not allow blocking, so a `memory.atomic.wait` traps and cannot hang the run.
    let run =
        |kind, steps| outcome::run(Config::new().canonicalize_nans(true), &wasm, seed, kind, steps);
    let reference = run(EngineKind::Reference, None);
    assert_same(seed, "fast, with fuel", &reference, &run(EngineKind::Fast, None));
    // Without fuel, the fast engine emits other code. Nothing would stop an endless call then, so
    // we repeat only the calls that are known to end.
    let ends = |outcome: &Outcome| {
        !matches!(outcome.ending, Ending::Trap(Trap::OutOfFuel | Trap::CallStackExhausted))
    };
    let finite = reference.into_iter().take_while(ends);
    let finite: Vec<_> = finite.map(|outcome| Outcome { fuel: None, ..outcome }).collect();
    assert_same(seed, "fast, without fuel", &finite, &run(EngineKind::Fast, Some(finite.len())));
    finite.len() > 1
}
