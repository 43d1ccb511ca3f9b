//! Each target on some seeds, whole and with a few bytes changed.

use fastrand::Rng;
use interp_fuzz::TARGETS;

fn fuzz(name: &str, seeds: u64, mutations: usize) {
    let target = TARGETS.iter().find(|target| target.name == name).unwrap();
    let mut passed = 0;
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let mut input = (target.seed)(&mut rng);
        passed += u64::from((target.run)(&input));
        for _ in 0..mutations {
            let at = rng.usize(..input.len());
            input[at] = rng.u8(..);
            (target.run)(&input);
        }
    }
    assert!(4 * passed > seeds, "only {passed} of {seeds} seeds got anywhere");
}

#[test]
fn decode() {
    fuzz("decode", 100, 10);
}

#[test]
fn execute() {
    fuzz("execute", 30, 2);
}

#[test]
fn component() {
    fuzz("component", 16, 10);
}

#[test]
fn wasi() {
    fuzz("wasi", 150, 0);
}

#[test]
fn abis() {
    fuzz("abis", 200, 0);
}

#[test]
fn files() {
    fuzz("files", 60, 4);
}

#[test]
fn api() {
    fuzz("api", 200, 0);
}
