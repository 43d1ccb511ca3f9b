//! Decides how the fast engine passes control on, and how it computes with vectors.
//!
//! Stable Rust does not promise tail calls, and one that is missed lets a guest's loop overflow the
//! native stack. So they are used only in the kind of build where our tests show that they hold.

#[path = "build/rustc_flags.rs"]
mod rustc_flags;

use std::env::var_os;
use std::fs;
use std::path::Path;

use rustc_flags::Codegen;

fn main() {
    // Cargo runs the script again by itself when its source, the profile or the flags change.
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(tail_calls, native_simd, optimized)");
    let without = disabled_optimizations();
    let mut codegen = Codegen::of_profile(&text("OPT_LEVEL"), is_set("CARGO_CFG_DEBUG_ASSERTIONS"));
    codegen.apply(&text("CARGO_ENCODED_RUSTFLAGS"), read_flags);
    // These describe the target, where `cfg!` would describe the machine that runs this script.
    let is_native = text("CARGO_CFG_TARGET_ARCH") == "x86_64"
        && text("CARGO_CFG_TARGET_OS") == "linux"
        && !is_set("CARGO_FEATURE_PORTABLE");
    // Only `std` can ask the processor what it has.
    if is_native && is_set("CARGO_FEATURE_STD") {
        println!("cargo::rustc-cfg=native_simd");
    }
    if codegen.is_optimized() && !without.contains(&"superinstructions") {
        println!("cargo::rustc-cfg=optimized");
    }
    // The x32 ABI is `x86_64` too, and a target may have a sanitizer that no flag asks for.
    let is_tested_target = is_native
        && text("CARGO_CFG_TARGET_POINTER_WIDTH") != "32"
        && !is_set("CARGO_CFG_SANITIZE");
    if is_tested_target && codegen.keeps_tail_calls() && !without.contains(&"tail-calls") {
        println!("cargo::rustc-cfg=tail_calls");
    }
}

/// The value of an environment variable, which is empty if it is not set.
fn text(variable: &str) -> String {
    var_os(variable).unwrap_or_default().to_string_lossy().into_owned()
}

/// Cargo tells of a feature, or of a boolean `cfg`, by the mere presence of a variable.
fn is_set(variable: &str) -> bool {
    var_os(variable).is_some()
}

/// Reads a file of flags for rustc. We cannot find one by a relative path, because Cargo may run rustc in
/// another directory than this script.
fn read_flags(path: &Path) -> Option<String> {
    path.is_absolute().then(|| {
        println!("cargo::rerun-if-changed={}", path.display());
        fs::read_to_string(path).ok()
    })?
}

/// The optimisations that `INTERP_WITHOUT` names, so that the gain of each can be measured.
fn disabled_optimizations() -> Vec<&'static str> {
    const ALL: [&str; 3] = ["tail-calls", "accumulators", "superinstructions"];
    println!("cargo::rerun-if-env-changed=INTERP_WITHOUT");
    println!("cargo::rustc-check-cfg=cfg(without, values(any()))");
    // `sequences` is accepted as another name for the superinstructions.
    let names = text("INTERP_WITHOUT").replace("sequences", "superinstructions");
    let known = names.split_terminator(',').filter_map(|name| {
        let known = ALL.into_iter().find(|&known| known == name);
        match known {
            Some(_) => println!("cargo::rustc-cfg=without={name:?}"),
            None => println!("cargo::error=INTERP_WITHOUT has {name:?}, which is none of {ALL:?}"),
        }
        known
    });
    known.collect()
}
