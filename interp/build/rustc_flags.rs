//! Works out how rustc will compile the crate, from Cargo's profile and the user's extra flags.
//!
//! The build script needs this to decide whether the fast engine may rely on tail calls, that is,
//! on the compiler turning a function's last call into a jump. That takes an optimised build with
//! no debug assertions and no *hazard*: an option, such as coverage, that can prevent the jump.
//!
//! Cargo passes rustc the flags of the profile and then those of `RUSTFLAGS`, and where two flags
//! set the same option, the last one wins. We read them in the same order and by the same rules:
//!
//! ```text
//! release, `-C opt_level=0`                  level 0, and so debug assertions are on by default
//! dev, `-gO`                                 level 3, and so they are off
//! release, `-L /coverage/opt-level=0`        level 3: a path is no option
//! ```

use std::path::Path;

/// The options of rustc that take a value, which may be the next argument. All other options are
/// switches.
const WITH_VALUE: &str = "A C D F L W Z l o allow cap-lints cfg check-cfg codegen color crate-name \
    crate-type deny diagnostic-width edition emit env-set error-format explain extern forbid \
    force-warn json out-dir print remap-path-prefix remap-path-scope sysroot target warn";

/// The `-C` options that can keep a call in tail position from becoming a jump. Most of them add
/// code around function bodies.
const CODEGEN_HAZARDS: &[&str] =
    &["instrument-coverage", "no-prepopulate-passes", "passes", "profile-generate"];
/// The `-Z` options that can keep a tail call from becoming a jump.
const UNSTABLE_HAZARDS: &[&str] = &[
    "codegen-backend",
    "instrument-mcount",
    "instrument-xray",
    "sanitizer",
    "stack-protector",
    "ub-checks",
];
/// An option in `-C llvm-args` counts as a hazard if its name contains one of these words.
const LLVM_HAZARDS: &[&str] = &["coverage", "instrument", "sanitize", "tail-call"];

/// The compiler's settings that matter to the fast engine.
pub(crate) struct Codegen {
    opt_level: String,
    /// `None` if no flag has set it, in which case it follows from `opt_level`.
    debug_assertions: Option<bool>,
    /// The hazards that are switched on, by name.
    hazards: Vec<String>,
}

impl Codegen {
    /// Returns the settings that Cargo passes for a profile.
    pub(crate) fn of_profile(opt_level: &str, debug_assertions: bool) -> Self {
        // Cargo passes `-C debug-assertions` only where the profile differs from rustc's default.
        let is_default = debug_assertions == (opt_level == "0");
        let debug_assertions = (!is_default).then_some(debug_assertions);
        Self { opt_level: opt_level.into(), debug_assertions, hazards: Vec::new() }
    }

    /// Applies flags that are separated by the byte 0x1f, as in `CARGO_ENCODED_RUSTFLAGS`. An
    /// argument `@path` stands for the flags in a file, one to a line, whose text `read` returns.
    pub(crate) fn apply(&mut self, encoded: &str, read: impl Fn(&Path) -> Option<String>) {
        let mut args = Vec::new();
        for arg in encoded.split('\x1f') {
            let Some(path) = arg.strip_prefix('@') else {
                args.push(arg.to_owned());
                continue;
            };
            match read(path.as_ref()) {
                Some(text) => args.extend(text.lines().map(String::from)),
                // A file that cannot be read could hold any flag, so it counts as a hazard.
                None => self.hazards.push(arg.into()),
            }
        }
        for (option, value) in options(&args) {
            let (name, setting) = value.split_once('=').unwrap_or((value, "yes"));
            match option {
                "O" => self.opt_level = "3".into(),
                "C" | "codegen" => self.set_codegen_option(&name.replace('_', "-"), setting),
                "Z" => self.set_hazard(UNSTABLE_HAZARDS, &name.replace('_', "-"), setting),
                _ => {}
            }
        }
    }

    fn set_codegen_option(&mut self, name: &str, setting: &str) {
        match name {
            "opt-level" => self.opt_level = setting.into(),
            "debug-assertions" => self.debug_assertions = Some(is_on(setting)),
            "llvm-args" => {
                let names = setting.split_whitespace().filter_map(|arg| arg.split('=').next());
                let is_hazard = |name: &&str| {
                    name.starts_with('-') && LLVM_HAZARDS.iter().any(|part| name.contains(part))
                };
                self.hazards.extend(names.filter(is_hazard).map(String::from));
            }
            _ => self.set_hazard(CODEGEN_HAZARDS, name, setting),
        }
    }

    /// Switches the option `name` on or off, if it is one of the `known` hazards.
    fn set_hazard(&mut self, known: &[&str], name: &str, setting: &str) {
        if known.contains(&name) {
            self.hazards.retain(|hazard| hazard != name);
            if is_on(setting) {
                self.hazards.push(name.into());
            }
        }
    }

    /// Whether the code is optimised for speed.
    pub(crate) fn is_optimized(&self) -> bool {
        matches!(&*self.opt_level, "2" | "3")
    }

    pub(crate) fn has_debug_assertions(&self) -> bool {
        self.debug_assertions.unwrap_or(self.opt_level == "0")
    }

    /// Whether this is the kind of build in which a call in tail position becomes a jump.
    pub(crate) fn keeps_tail_calls(&self) -> bool {
        self.is_optimized() && !self.has_debug_assertions() && self.hazards.is_empty()
    }
}

/// Whether an option's value switches it on. A boolean option has four ways to say no, and
/// `stack-protector` adds `none`.
fn is_on(setting: &str) -> bool {
    !matches!(setting, "n" | "no" | "off" | "false" | "none")
}

/// Splits arguments into options and their values, as the `getopts` crate does for rustc. The value
/// of a switch is empty. For example, `-gClto --cfg x` gives `g`, `C` with `lto`, and `cfg` with
/// `x`.
fn options(args: &[String]) -> Vec<(&str, &str)> {
    let takes_value = |option| WITH_VALUE.split(' ').any(|known| known == option);
    let mut args = args.iter().map(String::as_str);
    let mut options = Vec::new();
    while let Some(arg) = args.next() {
        if let Some(long) = arg.strip_prefix("--") {
            options.push(match long.split_once('=') {
                Some(option_and_value) => option_and_value,
                None if takes_value(long) => (long, args.next().unwrap_or_default()),
                None => (long, ""),
            });
        } else if let Some(mut letters) = arg.strip_prefix('-') {
            while let Some((option, rest)) = letters.split_at_checked(1) {
                if takes_value(option) {
                    // The value is the rest of this argument, or else the next argument.
                    let value =
                        if rest.is_empty() { args.next().unwrap_or_default() } else { rest };
                    options.push((option, value));
                    break;
                }
                options.push((option, ""));
                letters = rest;
            }
        }
    }
    options
}
