//! Compares our verdict on many components with that of `wasmparser`. `INTERP_SEEDS=0..1000` runs
//! other seeds.

use std::ops::Range;

use fastrand::Rng;
use interp_generators::component::Generator;
use interp_generators::component::oracle::judge;

fn seeds() -> Range<u64> {
    let Ok(range) = std::env::var("INTERP_SEEDS") else { return 0..20 };
    let (from, to) = range.split_once("..").unwrap();
    from.parse().unwrap()..to.parse().unwrap()
}

#[test]
fn generated_components_get_the_oracle_s_verdict() {
    let (mut valid, mut invalid) = (0, 0);
    for seed in seeds() {
        let judge = &mut |text: &str| {
            let is_valid = judge(&wat::parse_str(text).unwrap(), || format!("seed {seed}: {text}"));
            *if is_valid { &mut valid } else { &mut invalid } += 1;
            is_valid
        };
        let text = Generator { rng: Rng::with_seed(seed), judge }.component();
        damage(&wat::parse_str(text).unwrap(), seed);
    }
    assert!(4 * valid > invalid && 4 * invalid > valid, "{valid} valid, {invalid} invalid");
}

/// Changes single bytes after the header of a valid component, or cuts it off.
pub(crate) fn damage(original: &[u8], seed: u64) {
    let mut rng = Rng::with_seed(seed);
    for _ in 0..100.min(original.len() - 8) {
        let (mut bytes, at) = (original.to_vec(), rng.usize(8..original.len()));
        match rng.u8(..8) {
            0 => bytes.truncate(at),
            1 | 2 => bytes[at] = rng.u8(..),
            _ => bytes[at] = bytes[at].wrapping_add_signed(rng.i8(-2..=2)),
        }
        judge(&bytes, || format!("seed {seed}, damaged at {at}: {bytes:02x?}"));
    }
}
