//! How the build script reads the flags for rustc.

#[path = "../build/rustc_flags.rs"]
mod rustc_flags;

use std::process::Command;

use rustc_flags::Codegen;

/// A profile's `opt-level` and `debug-assertions`.
type Profile = (&'static str, bool);

const DEV: Profile = ("0", true);
const RELEASE: Profile = ("3", false);

/// `flags` are separated by spaces. The one file of flags that can be read is `/unoptimised`.
fn codegen((opt_level, debug_assertions): Profile, flags: &str) -> Codegen {
    let mut codegen = Codegen::of_profile(opt_level, debug_assertions);
    let read =
        |path: &std::path::Path| (path == "/unoptimised").then(|| "-C\r\nopt-level=0\n".into());
    codegen.apply(&flags.replace(' ', "\x1f"), read);
    codegen
}

const OPTIMISING: &[&str] = &[
    "-Copt-level=3",
    "-C opt-level=3",
    "-Copt_level=2",
    "--codegen opt-level=3",
    "--codegen=opt_level=3",
    "-O",
    "-gO",
    "-gC opt-level=3",
    "-Copt-level=0 -O",
    "-Copt-level=0 -Copt-level=3",
    "--verbose -O",
];

const UNOPTIMISING: &[&str] = &[
    "-Copt-level=0",
    "-Copt_level=0",
    "-C opt-level=1",
    "--codegen opt-level=s",
    "--codegen=opt-level=z",
    "-gCopt-level=0",
    "-O -Copt-level=0",
    "-Copt-level=3 -Copt_level=0",
];

const UNRELATED: &[&str] = &[
    "",
    "-L /coverage/opt-level=0",
    "-L -O",
    "-L -Copt-level=0",
    "-L/Opt/sanitizer",
    "--cfg instrument",
    "--remap-path-prefix -Copt-level=0",
    "--remap-path-prefix=/debug-assertions=/",
    "--remap-path-scope=coverage",
    "-Clink-arg=-O",
    "-C link-arg=-Copt-level=0",
    "-Cmetadata=profile-generate",
    "-Ctarget-cpu=native",
    "-Cllvm-args=-info-output-file=/coverage",
];

#[test]
fn the_last_flag_that_sets_the_level_overrides_the_profile() {
    for profile in [DEV, RELEASE] {
        for (all_flags, expected) in [(OPTIMISING, true), (UNOPTIMISING, false)] {
            for flags in all_flags {
                let codegen = codegen(profile, flags);
                assert_eq!(codegen.is_optimized(), expected, "{flags}");
                assert_eq!(codegen.keeps_tail_calls(), expected, "{flags}");
            }
        }
    }
}

#[test]
fn the_value_of_another_option_changes_nothing() {
    for flags in UNRELATED {
        assert!(codegen(RELEASE, flags).keeps_tail_calls(), "{flags}");
        assert!(!codegen(DEV, flags).is_optimized(), "{flags}");
    }
}

#[test]
fn debug_assertions_are_on_where_rustc_says_so() {
    let settings = ["", "=y", "=yes", "=on", "=true", "=n", "=no", "=off", "=false"];
    let explicit = settings.into_iter().flat_map(|setting| {
        [
            format!("-Cdebug-assertions{setting} -O"),
            format!("-Cdebug-assertions -C debug_assertions{setting}"),
        ]
    });
    let implicit = [OPTIMISING, UNOPTIMISING, UNRELATED].concat().into_iter().map(String::from);
    for flags in explicit.chain(implicit) {
        // LLVM's options are of no concern to `cfg`.
        let args = flags.split_whitespace().filter(|arg| !arg.starts_with("-Cllvm-args"));
        let output = Command::new("rustc").arg("--print=cfg").args(args).output().unwrap();
        assert!(output.status.success(), "{flags}: {}", String::from_utf8_lossy(&output.stderr));
        let expected = String::from_utf8(output.stdout).unwrap().contains("debug_assertions");
        // For this profile, Cargo passes neither option.
        assert_eq!(codegen(DEV, &flags).has_debug_assertions(), expected, "{flags}");
    }
}

#[test]
fn a_profile_that_departs_from_the_default_keeps_its_debug_assertions_at_any_level() {
    assert!(!codegen(("1", true), "-O").keeps_tail_calls());
    assert!(codegen(("1", true), "-O -Cdebug-assertions=off").keeps_tail_calls());
    assert!(!codegen(("0", false), "").has_debug_assertions());
    assert!(codegen(RELEASE, "-Copt-level=0").has_debug_assertions());
}

#[test]
fn instrumented_code_is_optimised_but_has_no_tail_calls() {
    for flags in [
        "-Cinstrument-coverage",
        "-C instrument_coverage=yes",
        "-Cinstrument-coverage=no -Cinstrument-coverage",
        "-Cprofile-generate",
        "--codegen profile-generate=/data",
        "-Zsanitizer=address",
        "-Z sanitizer=thread",
        "-Zinstrument_mcount",
        "-Cno-prepopulate-passes",
        "-Cpasses=sancov-module",
        "-Cllvm-args=-sanitizer-coverage-level=4",
    ] {
        let codegen = codegen(RELEASE, flags);
        assert!(codegen.is_optimized() && !codegen.keeps_tail_calls(), "{flags}");
    }
    for flags in ["-Cinstrument-coverage -Cinstrument-coverage=off", "-Zstack-protector=none"] {
        assert!(codegen(RELEASE, flags).keeps_tail_calls(), "{flags}");
    }
}

#[test]
fn a_file_of_flags_counts_in_its_place_and_an_unreadable_one_rules_out_tail_calls() {
    assert!(!codegen(RELEASE, "-O @/unoptimised").is_optimized());
    assert!(codegen(RELEASE, "@/unoptimised -O").keeps_tail_calls());
    assert!(!codegen(RELEASE, "@elsewhere").keeps_tail_calls());
}
