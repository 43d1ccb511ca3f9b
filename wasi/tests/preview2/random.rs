//! `wasi:random`.

use interp_wasi::WasiCtx;

use crate::guest::on_both_engines;

const CALLS: [&str; 5] = [
    "random.get-random-bytes(32)",
    "random.get-random-u64()",
    "insecure.get-insecure-random-bytes(32)",
    "insecure.get-insecure-random-u64()",
    "insecure-seed.insecure-seed()",
];

#[test]
fn only_the_same_seed_gives_the_same_values() {
    on_both_engines(|engine| {
        let run = |seed: Option<u64>| {
            let mut builder = WasiCtx::builder();
            seed.map(|seed| builder.deterministic(seed));
            let mut guest = engine.guest(builder.allow_random());
            CALLS.map(|call| guest.value(call))
        };
        assert_eq!(run(Some(1)), run(Some(1)));
        for (a, b) in [(run(Some(1)), run(Some(2))), (run(None), run(None))] {
            assert!(a.iter().zip(&b).all(|(a, b)| a != b));
        }
    });
}

#[test]
fn without_a_grant_secure_randomness_traps_and_the_rest_is_zeros() {
    on_both_engines(|engine| {
        for call in &CALLS[..2] {
            let mut guest = engine.guest(&mut WasiCtx::builder());
            assert!(guest.trap(call).to_string().contains("needs the grant `random`"));
            assert_eq!(guest.refusals().len(), 1);
        }
        let mut guest = engine.guest(&mut WasiCtx::builder());
        assert_eq!(guest.call("insecure.get-insecure-random-bytes(1)"), r#""\u{0}""#);
        assert_eq!(guest.call(CALLS[3]), "0");
        assert_eq!(guest.call(CALLS[4]), "(0, 0)");
        assert_eq!(guest.refusals()[2], "insecure-seed.insecure-seed ENOSYS");
    });
}

#[test]
fn a_huge_length_traps() {
    on_both_engines(|engine| {
        for name in ["random.get-random-bytes", "insecure.get-insecure-random-bytes"] {
            let mut guest = engine.guest(WasiCtx::builder().allow_random());
            assert_eq!(guest.call(format!("{name}(0)")), "[]");
            let error = guest.trap(format!("{name}({})", u64::MAX)).to_string();
            assert!(error.contains("returns at most 67108864"), "{error}");
        }
    });
}
