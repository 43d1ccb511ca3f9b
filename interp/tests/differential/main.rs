//! Generated modules must behave alike on both engines, and as they do on other implementations.
//!
//! The crate `interp_generators` makes a module from each seed, and records what running it does.
//! `wasmi_outcome.rs` makes the same record on wasmi, another interpreter. `activity.rs` checks
//! that the modules do real work, `sharing.rs` that it makes no difference whether their memories
//! are shared, and `text.rs` uses them to test the code that prints modules.
//!
//! Each test tries a few seeds. `INTERP_SEEDS=0..1000000` makes it try that range instead.

mod activity;
mod sharing;
mod text;
mod wasmi_outcome;

use std::collections::BTreeMap;
use std::ops::Range;

use interp::{Config, Engine, EngineKind, ErrorKind, Module, Trap};
use interp_generators::outcome::{self, Ending, Outcome, assert_same};
use interp_generators::program;
use interp_generators::smith::{self, Dialect};

type Generator = fn(u64, Dialect) -> Vec<u8>;

/// Returns the range in `INTERP_SEEDS`, or else the first `quick` seeds.
fn seeds(quick: u64) -> Range<u64> {
    std::env::var("INTERP_SEEDS").map_or(0..quick, |range| {
        let (start, end) = range.split_once("..").expect("INTERP_SEEDS is START..END");
        start.parse().unwrap()..end.parse().unwrap()
    })
}

/// The settings for the modules of `program`, whose waits end at once. Those of `smith` may not.
fn blocking() -> Config {
    Config::new().allow_blocking(true).clone()
}

/// Runs the module of each seed on the reference engine, and holds the other runs to its outcomes.
fn compare(generate: Generator, config: &Config, seeds: Range<u64>) {
    let (mut endings, mut on_wasmi) = (BTreeMap::<String, usize>::new(), 0);
    for seed in seeds.clone() {
        let dialect = if seed % 3 == 0 { Dialect::Wasmi } else { Dialect::Everything };
        // ANCHOR: compare
        let wasm = generate(seed, dialect);
        let reference = outcome::run(config, &wasm, seed, EngineKind::Reference, None);
        assert_same(
            seed,
            "fast, with fuel",
            &reference,
            &outcome::run(config, &wasm, seed, EngineKind::Fast, None),
        );
        // ANCHOR_END: compare
        for Outcome { ending, .. } in &reference {
            let name = match ending {
                Ending::Return(_) => "return".into(),
                Ending::Trap(trap) => trap.to_string(),
                Ending::Other(message) => message.split(':').take(1).collect(),
            };
            *endings.entry(name).or_default() += 1;
        }

        // Without fuel the fast engine emits other code. Nothing would stop an endless call then,
        // so we repeat only the calls that are known to end.
        let finite = reference
            .into_iter()
            .take_while(|outcome| outcome.ending != Ending::Trap(Trap::OutOfFuel));
        let finite: Vec<_> = finite.map(|outcome| Outcome { fuel: None, ..outcome }).collect();
        assert_same(
            seed,
            "fast, without fuel",
            &finite,
            &outcome::run(config, &wasm, seed, EngineKind::Fast, Some(finite.len())),
        );
        if dialect == Dialect::Wasmi {
            let finite: Vec<_> = finite.into_iter().map(Outcome::portable).collect();
            assert_same(seed, "wasmi", &finite, &wasmi_outcome::run(&wasm, seed, finite.len()));
            on_wasmi += finite.len();
        }
    }
    let steps: usize = endings.values().sum();
    println!(
        "seeds {seeds:?}: {steps} steps, {on_wasmi} on wasmi too; they ended with {endings:?}"
    );
    assert!(3 * endings["return"] > steps && 20 * on_wasmi > steps);
}

#[test]
fn modules_from_wasm_smith_agree() {
    compare(smith::generate, &Config::new(), seeds(300));
}

#[test]
fn structured_programs_agree() {
    compare(program::generate, &blocking(), seeds(150));
}

#[test]
fn mutated_modules_are_valid_exactly_when_wasmparser_says_so() {
    use wasmparser::WasmFeatures as F;
    let features =
        F::WASM3 | F::THREADS | F::LEGACY_EXCEPTIONS | F::WIDE_ARITHMETIC | F::CUSTOM_PAGE_SIZES;
    let (mut accepted, mut refused) = (0, 0);
    for seed in seeds(200) {
        let (original, mut rng) =
            (smith::generate(seed, Dialect::Everything), fastrand::Rng::with_seed(seed));
        for mutation in 0..20 {
            let mut wasm = original.clone();
            for _ in 0..rng.usize(1..3) {
                let (at, other) = (rng.usize(8..wasm.len()), rng.usize(..wasm.len()));
                wasm[at] = [
                    rng.u8(..),
                    wasm[at] ^ 1 << rng.u8(..8),
                    wasm[other],
                    wasm[at].wrapping_add(1),
                ][rng.usize(..4)];
            }
            let ours = Module::from_binary(&Engine::default(), &wasm);
            match (&ours, wasmparser::Validator::new_with_features(features).validate_all(&wasm)) {
                (Ok(_), Ok(_)) => accepted += 1,
                (Err(_), Err(_)) => refused += 1,
                // Each implementation chooses its own limits, so we may refuse what wasmparser
                // accepts.
                (Err(error), Ok(_)) if error.kind() == ErrorKind::Limit => {}
                (_, theirs) => {
                    panic!("seed {seed}, mutation {mutation}: {ours:?} against {:?}", theirs.err())
                }
            }
        }
    }
    println!("{accepted} accepted, {refused} refused");
    assert!(accepted * 20 > refused && refused * 20 > accepted);
}
