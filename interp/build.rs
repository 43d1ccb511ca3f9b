//! The build script. It chooses how the fast engine is compiled, by setting these `cfg`s:
//!
//! | `cfg` | Effect | Set for |
//! | --- | --- | --- |
//! | `tail_calls` | Each handler jumps to the next. | Plain optimised builds for x86-64 Linux. |
//! | `native_simd` | Vector operations use SSE. | x86-64 Linux with `std`. |
//! | `optimized` | All superinstructions are compiled. | `opt-level` 2 or 3. |
//! | `without = ".."` | One optimisation is left out. | Each name in `INTERP_WITHOUT`. |
//!
//! A *handler* is the function that runs one instruction, and a *superinstruction* is a handler for
//! several. The feature `portable` turns the first two `cfg`s off. `INTERP_WITHOUT=tail-calls`
//! turns the first off, and `INTERP_WITHOUT=superinstructions` the third.
//!
//! Stable Rust does not promise that a call in tail position becomes a jump. If a single handler
//! made a real call, a guest's loop would overflow the native stack. So `tail_calls` is set only
//! for the kind of build in which our tests show that the jumps are made. [`rustc_flags`] works out
//! which kind of build this is.

#[path = "build/rustc_flags.rs"]
mod rustc_flags;

use std::env::var_os;
use std::fs;
use std::path::Path;

use rustc_flags::Codegen;

fn main() {
    // The script reads no file of the package. Cargo runs it again by itself when its
    // source, the profile or the flags change.
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(tail_calls, native_simd, optimized)");
    let without = disabled_optimizations();
    let mut codegen = Codegen::of_profile(&text("OPT_LEVEL"), is_set("CARGO_CFG_DEBUG_ASSERTIONS"));
    codegen.apply(&text("CARGO_ENCODED_RUSTFLAGS"), read_flags);
    // These variables describe the target. `cfg!` would describe the machine that runs this script.
    let is_native = text("CARGO_CFG_TARGET_ARCH") == "x86_64"
        && text("CARGO_CFG_TARGET_OS") == "linux"
        && !is_set("CARGO_FEATURE_PORTABLE");
    // The engine must ask the processor for SSE 4.2 at run time, which only `std` can do.
    if is_native && is_set("CARGO_FEATURE_STD") {
        println!("cargo::rustc-cfg=native_simd");
    }
    if codegen.is_optimized() && !without.contains(&"superinstructions") {
        println!("cargo::rustc-cfg=optimized");
    }
    // The x32 ABI also calls itself `x86_64`, but has 32-bit pointers. And a target may have a
    // sanitizer on by default, with no flag that asks for it.
    let is_tested_target = is_native
        && text("CARGO_CFG_TARGET_POINTER_WIDTH") != "32"
        && !is_set("CARGO_CFG_SANITIZE");
    if is_tested_target && codegen.keeps_tail_calls() && !without.contains(&"tail-calls") {
        println!("cargo::rustc-cfg=tail_calls");
    }
}

/// Returns the value of an environment variable, or an empty string if it is not set.
fn text(variable: &str) -> String {
    var_os(variable).unwrap_or_default().to_string_lossy().into_owned()
}

/// Whether an environment variable exists. That is how Cargo reports a feature or a boolean `cfg`.
fn is_set(variable: &str) -> bool {
    var_os(variable).is_some()
}

/// Reads a file of flags for rustc. Returns `None` for a relative path, because Cargo may run rustc
/// in another directory than this script.
fn read_flags(path: &Path) -> Option<String> {
    if !path.is_absolute() {
        return None;
    }
    println!("cargo::rerun-if-changed={}", path.display());
    fs::read_to_string(path).ok()
}

/// Returns the optimisations that `INTERP_WITHOUT` names in a comma-separated list, and sets a
/// `cfg` for each. Leaving one out shows how much it gains.
fn disabled_optimizations() -> Vec<&'static str> {
    const ALL: [&str; 3] = ["tail-calls", "accumulators", "superinstructions"];
    println!("cargo::rerun-if-env-changed=INTERP_WITHOUT");
    println!("cargo::rustc-check-cfg=cfg(without, values(any()))");
    // `sequences` is accepted as another name for the superinstructions.
    let names = text("INTERP_WITHOUT").replace("sequences", "superinstructions");
    let mut disabled = Vec::new();
    for name in names.split_terminator(',') {
        match ALL.into_iter().find(|&known| known == name) {
            Some(known) => {
                println!("cargo::rustc-cfg=without={name:?}");
                disabled.push(known);
            }
            None => println!("cargo::error=INTERP_WITHOUT has {name:?}, which is none of {ALL:?}"),
        }
    }
    disabled
}
