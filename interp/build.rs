//! Decides how the fast engine passes control on.
//!
//! Stable Rust does not promise tail calls, and one that is missed lets a guest's loop overflow the
//! native stack. So they are used only in the kind of build where our tests show that they hold.

use std::env::var;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(tail_calls)");
    let is = |key, values: &[&str]| var(key).is_ok_and(|value| values.contains(&&*value));
    let flags = var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let disturbing =
        ["sanitize", "coverage", "instrument", "profile-generate", "opt-level", "debug-assertions"];
    if is("OPT_LEVEL", &["2", "3"])
        && is("CARGO_CFG_TARGET_ARCH", &["x86_64"])
        && is("CARGO_CFG_TARGET_OS", &["linux"])
        && var("CARGO_CFG_DEBUG_ASSERTIONS").is_err()
        && var("CARGO_FEATURE_PORTABLE").is_err()
        && !disturbing.iter().any(|flag| flags.contains(flag))
    {
        println!("cargo::rustc-cfg=tail_calls");
    }
}
