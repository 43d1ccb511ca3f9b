//! Parses a line that was typed at the debugger's prompt into a [`DebugCommand`].
//!
//! For example, both `step 5` and `s 5` become `Go(Motion::Step, 5)`. The table [`COMMANDS`] drives
//! both the parser and `help`. To add a command, give it a row there and a variant here, and answer
//! it in `viewer.rs` if it only looks at the *guest* (the program being debugged), or else in
//! `mod.rs`.

use std::str::FromStr;

use crate::text::{printable, unknown_name};

pub(super) enum DebugCommand {
    /// Make a motion this many times.
    Go(Motion, u64),
    /// Start the guest, or restart it.
    Run,
    Continue,
    /// Set a breakpoint at this place. Without a place, list the breakpoints.
    Break(Option<String>),
    /// Delete the breakpoint with this number. Without a number, delete them all.
    Delete(Option<u64>),
    Show(View),
    /// List the threads, or show the calls of the one with this id.
    Threads(Option<u64>),
    Help,
    Quit,
}

/// A way to let the guest run a little.
#[derive(Clone, Copy)]
pub(super) enum Motion {
    /// Run one instruction, following a call into the callee, and a turn into another thread.
    Step,
    /// Run one instruction of this thread, counting a whole call as one.
    Next,
    /// Run until the selected frame returns.
    Finish,
}

/// A command that looks at the stopped guest. A *frame* is one call in progress. The user can
/// *select* a frame, and the views of operands and locals then refer to that frame.
pub(super) enum View {
    /// The operand stack, which holds the values that instructions work on.
    Stack,
    Locals,
    Globals,
    /// `len` bytes from `address` on, in the module's memory number `index`.
    Memory {
        address: u64,
        len: u64,
        index: u64,
    },
    /// The guest's open files, directories and sockets.
    Descriptors,
    Backtrace,
    /// Select the frame with this number, where 0 is the innermost.
    Frame(u64),
    /// Show the selected frame again.
    SelectedFrame,
    List(ListRange),
    Print {
        variable: Variable,
        is_hex: bool,
    },
    /// The functions whose names contain this text.
    Functions(String),
    /// The modules of the run, and their instances.
    Modules,
}

/// Which instructions `list` shows.
pub(super) enum ListRange {
    /// The instructions after the last listing. If there was none, those around the selected
    /// frame's current instruction.
    Further,
    /// The instructions before the last listing.
    Back,
    /// The instructions at a function or an offset.
    Place(String),
}

/// The value that `print` shows.
pub(super) enum Variable {
    /// The top operand.
    Operand,
    /// The local with this name or index or, if there is none, the global.
    Any(String),
    Global(String),
    /// The 32-bit integer at this address of memory 0, the module's first array of bytes.
    Memory(u64),
}

/// Parses the text that follows a command's name.
type Parse = fn(&str) -> Result<DebugCommand, String>;

/// For each command: its short name, its full name with its arguments, its help, and its parser.
const COMMANDS: [(&str, &str, &str, Parse); 22] = [
    ("r", "run", "Run from the start up to a breakpoint", |rest| match rest {
        "" => Ok(DebugCommand::Run),
        _ => Err("the guest's arguments go on the command line of `interp debug`".into()),
    }),
    ("s", "step [N]", "Run one instruction, or N", |rest| go(Motion::Step, rest)),
    ("n", "next [N]", "The same, but a call counts as one", |rest| go(Motion::Next, rest)),
    ("f", "finish", "Run until the selected frame returns", |rest| {
        without_arguments(rest, DebugCommand::Go(Motion::Finish, 1))
    }),
    ("c", "continue", "Run up to a breakpoint", |rest| {
        without_arguments(rest, DebugCommand::Continue)
    }),
    (
        "b",
        "break [PLACE]",
        "Stop at a function, a 0xOFFSET, an import such as fd_write, or any `wasi` call",
        |rest| Ok(DebugCommand::Break(Some(rest.into()).filter(|_| !rest.is_empty()))),
    ),
    ("d", "delete [N]", "Remove a breakpoint, or all", |rest| {
        numbers(rest).map(|[n]| DebugCommand::Delete(n))
    }),
    (
        "p",
        "print[/x] [WHAT]",
        "Show a local, a global, the i32 at *ADDRESS, or the top operand",
        print,
    ),
    ("st", "stack", "Show the operands", |rest| {
        without_arguments(rest, DebugCommand::Show(View::Stack))
    }),
    ("lo", "locals", "Show the parameters and locals", |rest| {
        without_arguments(rest, DebugCommand::Show(View::Locals))
    }),
    ("g", "globals", "Show the globals", |rest| {
        without_arguments(rest, DebugCommand::Show(View::Globals))
    }),
    ("x", "memory ADDRESS [N [MEMORY]]", "Show 64 bytes of memory 0, or N", |rest| {
        let [address, len, index] = numbers(rest)?;
        let address = address.ok_or("`memory` needs an address")?;
        Ok(DebugCommand::Show(View::Memory {
            address,
            len: len.unwrap_or(64),
            index: index.unwrap_or(0),
        }))
    }),
    ("fds", "descriptors", "Show the open descriptors and their rights", |rest| {
        without_arguments(rest, DebugCommand::Show(View::Descriptors))
    }),
    ("bt", "backtrace", "Show the calls in progress", |rest| {
        without_arguments(rest, DebugCommand::Show(View::Backtrace))
    }),
    ("fr", "frame [N]", "Select one of them to look at", |rest| {
        numbers(rest).map(|[n]| DebugCommand::Show(View::Frame(n.unwrap_or(0))))
    }),
    ("t", "threads [N]", "Show where each thread stands, or the calls of thread N", |rest| {
        numbers(rest).map(|[n]| DebugCommand::Threads(n))
    }),
    (
        "l",
        "list [PLACE|-]",
        "Show the instructions here or at PLACE; again for more, `-` to go back",
        |rest| {
            Ok(DebugCommand::Show(View::List(match rest {
                "" | "+" => ListRange::Further,
                "-" => ListRange::Back,
                place => ListRange::Place(place.into()),
            })))
        },
    ),
    ("fn", "functions [TEXT]", "Show the functions, or those with TEXT in their names", |rest| {
        Ok(DebugCommand::Show(View::Functions(rest.into())))
    }),
    (
        "m",
        "modules",
        "Show the modules, their instances, and the memories that those use",
        |rest| without_arguments(rest, DebugCommand::Show(View::Modules)),
    ),
    (
        "i",
        "info WHAT",
        "As in gdb: functions, breakpoints, locals, args, globals, frame, stack or threads",
        info,
    ),
    ("h", "help", "Show this", |_| Ok(DebugCommand::Help)),
    ("q", "quit", "End the guest", |rest| without_arguments(rest, DebugCommand::Quit)),
];

/// Other names that gdb has for our commands.
const ALIASES: [(&str, &str); 8] = [
    ("si", "step"),
    ("stepi", "step"),
    ("ni", "next"),
    ("nexti", "next"),
    ("cont", "continue"),
    ("where", "backtrace"),
    ("disassemble", "list"),
    ("thread", "threads"),
];

impl FromStr for DebugCommand {
    type Err = String;

    fn from_str(line: &str) -> Result<Self, String> {
        // A `/` ends the command's name too, as in `print/x`.
        let word_end = line.find(|c: char| c.is_whitespace() || c == '/').unwrap_or(line.len());
        let (word, rest) = line.split_at(word_end);
        let word = ALIASES.iter().find(|(alias, _)| *alias == word).map_or(word, |(_, name)| name);
        let name = |form: &'static str| form.split([' ', '[']).next().unwrap_or(form);
        match COMMANDS.iter().find(|&&(short, form, ..)| word == short || word == name(form)) {
            Some((.., parse)) => parse(rest.trim()),
            None => {
                Err(unknown_name("command", word, COMMANDS.iter().map(|&(_, form, ..)| name(form))))
            }
        }
    }
}

pub(super) fn help() -> String {
    let lines = COMMANDS.map(|(short, form, meaning, _)| format!("{short:4}{form:28} {meaning}\n"));
    lines.concat()
        + "At a terminal, an empty line repeats the last command, and Ctrl-C stops the guest."
}

/// Returns `command`, unless any words follow its name.
fn without_arguments(rest: &str, command: DebugCommand) -> Result<DebugCommand, String> {
    // Asking for zero numbers refuses any word.
    numbers(rest).map(|[]| command)
}

/// Parses the rest of `print`: an optional format, and then `*ADDRESS`, `global NAME`, a name, or
/// nothing.
fn print(rest: &str) -> Result<DebugCommand, String> {
    let (is_hex, what) = match rest.strip_prefix('/').map(first_word) {
        None => (false, rest),
        Some((format @ ("x" | "d"), what)) => (format == "x", what),
        Some(_) => return Err("the formats are /x and /d".into()),
    };
    let variable = match (what.strip_prefix('*'), first_word(what)) {
        (Some(address), _) => {
            let [address] = numbers(address)?;
            Variable::Memory(address.ok_or("`*` needs an address")?)
        }
        (_, ("", _)) => Variable::Operand,
        (_, ("global", name)) if !name.is_empty() => Variable::Global(name.into()),
        _ => Variable::Any(what.into()),
    };
    Ok(DebugCommand::Show(View::Print { variable, is_hex }))
}

/// Parses the rest of gdb's `info SUBJECT`, as the command of ours that shows the same. As in gdb,
/// a prefix of the subject is enough.
fn info(rest: &str) -> Result<DebugCommand, String> {
    const SUBJECTS: [(&str, &str); 8] = [
        ("frame", "frame"),
        ("functions", "functions"),
        ("breakpoints", "break"),
        ("locals", "locals"),
        ("args", "locals"),
        ("globals", "globals"),
        ("stack", "backtrace"),
        ("threads", "threads"),
    ];
    let (subject, rest) = first_word(rest);
    match SUBJECTS.iter().find(|(name, _)| !subject.is_empty() && name.starts_with(subject)) {
        Some((_, "functions")) => Ok(DebugCommand::Show(View::Functions(rest.into()))),
        Some((_, "frame")) => without_arguments(rest, DebugCommand::Show(View::SelectedFrame)),
        Some((_, command)) => without_arguments(rest, command.parse()?),
        None => Err(format!("`info` knows {}", SUBJECTS.map(|(name, _)| name).join(", "))),
    }
}

/// Splits `text` into its first word and the rest.
fn first_word(text: &str) -> (&str, &str) {
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()))
}

fn go(motion: Motion, rest: &str) -> Result<DebugCommand, String> {
    match numbers(rest)? {
        [Some(0)] => Err("the count must be at least 1".into()),
        [count] => Ok(DebugCommand::Go(motion, count.unwrap_or(1))),
    }
}

/// Parses up to `N` numbers, each decimal or with `0x` in front. Missing numbers are `None`.
fn numbers<const N: usize>(text: &str) -> Result<[Option<u64>; N], String> {
    let mut numbers = [None; N];
    for (index, word) in text.split_whitespace().enumerate() {
        let place =
            numbers.get_mut(index).ok_or_else(|| format!("unexpected `{}`", printable(word)))?;
        let number =
            word.strip_prefix("0x").map_or(word.parse(), |digits| u64::from_str_radix(digits, 16));
        *place = Some(number.map_err(|_| format!("`{}` is not a number", printable(word)))?);
    }
    Ok(numbers)
}
