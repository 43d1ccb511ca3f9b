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
use interp_wasi::Refusal;

use crate::commands::Cli;
use crate::files::read::is_stdin;
use crate::policy::Policy;
use crate::process::{Failure, eprint_line};
use crate::text::printable;

const NO_THREAD_ENTRY: &str = "no thread can start, because the module that imports `thread-spawn` \
                               exports no function `wasi_thread_start` with (param i32 i32) and no result";

/// The wording claims no more than we know, because Go, older C libraries and the adapter from
/// preview1 to components look for directories whether or not they need files.
const NO_DIRECTORY: &str = "the guest has no directory; if it needs files";

/// The facts about a finished run that hints depend on.
#[derive(Default)]
pub(super) struct HintFacts {
    /// Whether the guest was granted no directory, although it imports calls that take a path and
    /// has looked for a directory.
    pub(super) lacks_directory: bool,
    /// The hint for the first network address that the guest was refused.
    pub(super) missing_address: Option<String>,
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
    has_manifest: bool,
    hint_facts: HintFacts,
) -> Failure {
    let dir = if has_manifest { "the manifest's key `dir`" } else { "--dir" };
    let missing_directory =
        hint_facts.lacks_directory.then(|| format!("{NO_DIRECTORY}, {dir} grants one"));
    let missing_grant = hint_facts.missing_address.or(missing_directory);
    let mistake = match &failure {
        Failure::Exit(0) | Failure::Cancelled(_) => return failure,
        // This explains a timeout too, since the guest may wait for a thread that never started.
        _ if hint_facts.lacks_thread_entry => Some(NO_THREAD_ENTRY.into()),
        Failure::Timeout => return failure,
        _ => misspelt_command(policy)
            .or_else(|| misplaced_option(words))
            .or_else(|| missing_grant.filter(|_| has_given_up(&failure))),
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

/// Returns whether `failure` looks like the end of a guest that could not open a file or a
/// connection. Such a guest exits with an error, throws, or runs the instruction `unreachable`,
/// which is how a C or Rust program aborts. Any other trap, such as a division by zero, has another
/// cause.
fn has_given_up(failure: &Failure) -> bool {
    match failure {
        Failure::Exit(_) => true,
        Failure::Trap(error) => {
            error.trap() == Some(Trap::Unreachable) || error.exception().is_some()
        }
        _ => false,
    }
}

/// Suggests the option, or the manifest's key, that would have prevented a `refusal`, if a
/// component was refused an address.
pub(super) fn missing_address(
    refusal: &Refusal,
    policy: &Policy,
    has_manifest: bool,
) -> Option<String> {
    let (key, granted, port) = match refusal.call {
        "tcp-socket.start-bind" | "udp-socket.start-bind" => ("allow-bind", &policy.allow_bind, ""),
        "tcp-socket.start-connect"
        | "udp-socket.stream"
        | "outgoing-datagram-stream.send"
        | "outgoing-handler.handle" => ("allow-net", &policy.allow_net, ""),
        "ip-name-lookup.resolve-addresses" => ("allow-net", &policy.allow_net, ":PORT"),
        _ => return None,
    };
    let asked = refusal.paths.first()?.to_str()?;
    // The host can refuse a granted address too, such as a port below 1024.
    let is_granted = granted
        .iter()
        .any(|it| it == asked || it.strip_suffix('*').is_some_and(|host| asked.starts_with(host)));
    // The guest has chosen this text, and the user may paste it into a shell.
    let is_plain = asked.chars().all(|it| it.is_ascii_alphanumeric() || ".-_:[]".contains(it));
    let asked = printable(asked);
    let grant = match has_manifest {
        true => format!(r#"{key} = ["{asked}{port}"] in the manifest"#),
        false => format!("--{key} {asked}{port}"),
    };
    (refusal.errno == "EACCES" && is_plain && !is_granted)
        .then(|| format!("the guest was refused {asked}; {grant} grants it"))
}
