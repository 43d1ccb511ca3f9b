//! Hands libFuzzer the target that `FUZZ_TARGET` names. `cli/fuzz/run` builds and starts it.
#![no_main]

use std::path::Path;
use std::sync::LazyLock;
use std::{env, fs};

use interp_fuzz::{TARGETS, Target};

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = env::var("FUZZ_TARGET").expect("FUZZ_TARGET is set");
    TARGETS.iter().find(|target| target.name == name).expect("FUZZ_TARGET names a target")
});

/// Fills the corpus, the folder of inputs that libFuzzer starts from, with the target's seeds.
fn write_seeds() {
    let Some(corpus) = env::var_os("FUZZ_CORPUS") else { return };
    for seed in 0..200 {
        let path = Path::new(&corpus).join(format!("seed-{seed}"));
        fs::write(path, (TARGET.seed)(&mut fastrand::Rng::with_seed(seed))).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: write_seeds(), |input: &[u8]| {
    (TARGET.run)(input);
});
