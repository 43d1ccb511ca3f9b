//! Reads the debugger's commands, line by line: from a terminal with line editing, or from a
//! script.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use rustyline::DefaultEditor;
use rustyline::config::{Behavior, Config};
use rustyline::error::ReadlineError;

use crate::files::read::read_text;
use crate::process::{Failure, eprint_line};
use crate::text::printable;

const PROMPT: &str = "(debug) ";

/// The source of the commands.
pub(super) enum Prompt {
    /// `last` is the previous command, which an empty line repeats.
    Terminal { editor: Box<DefaultEditor>, last: String },
    /// `read` counts the `lines` that have been taken so far.
    Script { path: PathBuf, lines: Vec<String>, read: usize },
}

impl Prompt {
    /// Returns whether the commands will come from a terminal, given the value of `--script`.
    pub(super) fn is_at_terminal(script: Option<&Path>) -> bool {
        script.is_none() && io::stdin().is_terminal()
    }

    /// Opens the source. If there is neither a `script` nor a terminal, all of stdin is the script.
    pub(super) fn new(script: Option<&Path>) -> Result<Self, Failure> {
        if Self::is_at_terminal(script) {
            // Stdout may be redirected to catch the guest's output, so the editor uses the terminal
            // itself.
            let config =
                Config::builder().behavior(Behavior::PreferTerm).auto_add_history(true).build();
            let editor = DefaultEditor::with_config(config).map_err(io::Error::other)?;
            return Ok(Self::Terminal { editor: editor.into(), last: String::new() });
        }
        let path = script.unwrap_or("/dev/stdin".as_ref());
        let lines = read_text(path)?.lines().map(Into::into).collect();
        Ok(Self::Script { path: path.into(), lines, read: 0 })
    }

    pub(super) fn is_interactive(&self) -> bool {
        matches!(self, Self::Terminal { .. })
    }

    /// Returns `FILE:LINE` for the last command, if it came from a script.
    pub(super) fn script_line(&self) -> Option<String> {
        let Self::Script { path, read, .. } = self else { return None };
        Some(format!("{}:{read}", path.display()))
    }

    /// Returns the next command, or `None` at the end of the input. Blank lines and `#` comments
    /// are skipped. A script's command is echoed, so that the output reads like a session.
    pub(super) fn read(&mut self) -> Option<String> {
        loop {
            let line = match self {
                Self::Terminal { editor, last } => match editor.readline(PROMPT) {
                    Ok(line) if line.trim().is_empty() => last.clone(),
                    Ok(line) => {
                        last.clone_from(&line);
                        line
                    }
                    // Ctrl-C at the prompt only discards the line.
                    Err(ReadlineError::Interrupted) => continue,
                    Err(_) => return None,
                },
                Self::Script { lines, read, .. } => {
                    *read += 1;
                    lines.get(*read - 1)?.clone()
                }
            };
            let line = line.trim();
            if !line.is_empty() && !line.starts_with('#') {
                if !self.is_interactive() {
                    eprint_line(format_args!("{PROMPT}{}", printable(line)));
                }
                return Some(line.into());
            }
        }
    }
}
