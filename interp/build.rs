//! Decides how the fast engine passes control on, and how it computes with vectors.
//!
//! Stable Rust does not promise tail calls, and one that is missed lets a guest's loop overflow the
//! native stack. So they are used only in the kind of build where our tests show that they hold.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(tail_calls, native_simd, optimized)");
    let without = left_out();
    let is = |key, values: &[&str]| var(key).is_ok_and(|value| values.contains(&&*value));
    let flags = var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let disturbing =
        ["sanitize", "coverage", "instrument", "profile-generate", "opt-level", "debug-assertions"];
    let is_native = is("CARGO_CFG_TARGET_ARCH", &["x86_64"])
        && is("CARGO_CFG_TARGET_OS", &["linux"])
        && var("CARGO_FEATURE_PORTABLE").is_err();
    // Only `std` can ask the processor what it has.
    if is_native && var("CARGO_FEATURE_STD").is_ok() {
        println!("cargo::rustc-cfg=native_simd");
    }
    let is_optimized = is("OPT_LEVEL", &["2", "3"]);
    if is_optimized && !without.contains(&"sequences") {
        println!("cargo::rustc-cfg=optimized");
    }
    if is_native
        && is_optimized
        && !without.contains(&"tail-calls")
        && var("CARGO_CFG_DEBUG_ASSERTIONS").is_err()
        && !disturbing.iter().any(|flag| flags.contains(flag))
    {
        println!("cargo::rustc-cfg=tail_calls");
    }
}

/// The optimisations that `INTERP_WITHOUT` names, so that the gain of each can be measured.
fn left_out() -> Vec<&'static str> {
    const ALL: [&str; 3] = ["tail-calls", "accumulators", "sequences"];
    println!("cargo::rerun-if-env-changed=INTERP_WITHOUT");
    println!("cargo::rustc-check-cfg=cfg(without, values(any()))");
    let names = var("INTERP_WITHOUT").unwrap_or_default();
    let known = names.split_terminator(',').map(|name| {
        let known = ALL.into_iter().find(|&known| known == name);
        println!("cargo::rustc-cfg=without={name:?}");
        known.unwrap_or_else(|| panic!("INTERP_WITHOUT has {name:?}, which is none of {ALL:?}"))
    });
    known.collect()
}
