//! Adds hints about common mistakes to a run that has failed.
//!
//! For example, `interp app.wasm --dir .` passes `--dir .` to the *guest*, the program in
//! `app.wasm`, which then cannot open its files. The guest's failure is followed on stderr by:
//!
//! ```text
//! hint: --dir was passed to the guest; interp's options go before the module
//! ```
//!
//! A hint never changes the exit status. `mod.rs` calls [`add`] at the end of a run.

use std::cell::LazyCell;
use std::ffi::OsString;

use clap::CommandFactory;
use interp::Trap;

use crate::commands::Cli;
use crate::files::read::is_stdin;
use crate::policy::Policy;
use crate::process::{Failure, eprint_line};

const NO_THREAD_ENTRY: &str = "no thread can start, because the module that imports `thread-spawn` \
                               exports no function `wasi_thread_start` with (param i32 i32) and no result";

/// The facts about a finished run that hints depend on.
#[derive(Default)]
pub(super) struct HintFacts {
    /// Whether the guest was granted no directory, although it imports calls that take a path and
    /// has looked for a directory.
    pub(super) lacks_directory: bool,
    /// Whether a module imports `thread-spawn`, but exports no fitting `wasi_thread_start`.
    pub(super) lacks_thread_entry: bool,
    /// A sentence on which modules the frames of the backtrace belong to, if there are several.
    pub(super) modules_of_frames: Option<String>,
}

/// Prints `failure` and then any hints, and returns a silent failure with the same exit status. An
/// exit with status 0, a cancellation and most timeouts are returned as they are.
///
/// `words` are the module and everything that followed it on the command line.
pub(super) fn add(
    failure: Failure,
    policy: &Policy,
    words: &[OsString],
    hint_facts: HintFacts,
) -> Failure {
    let mistake = match &failure {
        Failure::Exit(0) | Failure::Cancelled(_) => return failure,
        // This explains a timeout too, since the guest may wait for a thread that never started.
        _ if hint_facts.lacks_thread_entry => Some(NO_THREAD_ENTRY.into()),
        Failure::Timeout => return failure,
        _ => misspelt_command(policy)
            .or_else(|| misplaced_option(words))
            .or_else(|| missing_directory(&failure).filter(|_| hint_facts.lacks_directory)),
    };
    failure.report();
    for hint in hint_facts.modules_of_frames.into_iter().chain(mistake) {
        eprint_line(format_args!("hint: {hint}"));
    }
    Failure::Exit(failure.status())
}

/// Suggests a subcommand. In `interp inspct app.wasm`, the first word is taken for a module, which
/// does not exist.
fn misspelt_command(policy: &Policy) -> Option<String> {
    let module = &policy.module;
    let is_missing = policy.abi.is_none() && !is_stdin(module) && !module.exists();
    let word = module.to_str().filter(|word| is_missing && !word.contains(['/', '.']))?;
    if ["help", "version"].contains(&word) {
        return Some(format!("did you mean `interp --{word}`?"));
    }
    let word = word.to_lowercase();
    let command = Cli::command();
    let names = command.get_subcommands().map(clap::Command::get_name);
    // An abbreviation of at least three letters is a match. Otherwise we count the typing errors,
    // and allow about one for every three letters.
    let distance = |name: &str| match word.len() >= 3 && name.starts_with(&word) {
        true => 0,
        false => strsim::osa_distance(&word, name),
    };
    let nearest = names.filter(|name| distance(name) <= name.len().div_ceil(3));
    nearest.min_by_key(|name| distance(name)).map(|name| format!("did you mean `interp {name}`?"))
}

/// Looks for one of our options after the module, where it goes to the guest. Words after `--` are
/// skipped, because the user meant those for the guest.
fn misplaced_option(words: &[OsString]) -> Option<String> {
    let words = words.iter().skip(1).take_while(|&word| word != "--");
    let mut given = words.filter_map(|word| word.to_str()?.strip_prefix("--")?.split('=').next());
    // Building clap's description of the options takes time, so we do it only if an argument starts
    // with `--`.
    let command = LazyCell::new(Cli::command);
    let name = given.find(|&name| command.get_arguments().any(|it| it.get_long() == Some(name)))?;
    Some(format!("--{name} was passed to the guest; interp's options go before the module"))
}

/// Suggests `--dir`, if the failure looks like that of a guest that could not open a file. Such a
/// guest exits with an error, throws, or runs the instruction `unreachable`, which is how a C or
/// Rust program aborts. Any other trap, such as a division by zero, has another cause.
///
/// The wording claims no more than we know, because Go and older C libraries look for directories
/// at every start, whether or not they need files.
fn missing_directory(failure: &Failure) -> Option<String> {
    let has_given_up = match failure {
        Failure::Exit(_) => true,
        Failure::Trap(error) => {
            error.trap() == Some(Trap::Unreachable) || error.exception().is_some()
        }
        _ => false,
    };
    has_given_up.then(|| "the guest has no directory; if it needs files, --dir grants one".into())
}
