//! `interp man`: prints the man page, generated from the options that clap knows.
//!
//! A man page is written in roff, in which a line that starts with a dot is a directive: `.SH`
//! starts a section, `.PP` a paragraph and `.TP` an entry of a list. `.B` makes its line bold, and
//! `.nf` and `.fi` enclose preformatted lines.

use std::io::{self, Write};

use clap_mangen::Man;

use super::whole_command_line;
use crate::process::{Failure, print_line};

pub(super) fn run() -> Result<(), Failure> {
    let mut page = Vec::new();
    write_man(&mut page)?;
    print_line(String::from_utf8_lossy(&page).trim_end())
}

/// Writes one page for the command and all its subcommands. A subcommand's section lists only the
/// options that `interp MODULE`, without a subcommand, does not have.
fn write_man(page: &mut impl Write) -> io::Result<()> {
    let top = whole_command_line();
    let man = Man::new(top.clone());
    man.render_title(page)?;
    man.render_name_section(page)?;
    writeln!(page, ".SH SYNOPSIS\n.nf\n{}\n.fi", usage(&top))?;
    man.render_options_section(page)?;
    for sub in top.get_subcommands() {
        let (name, about) = (sub.get_name().to_uppercase(), sub.get_about().unwrap_or_default());
        writeln!(page, ".SH \"INTERP {name}\"\n{about}.\n.PP\n{}", usage(sub))?;
        let is_shared = |arg: &clap::Arg| top.get_arguments().any(|it| it.get_id() == arg.get_id());
        for arg in sub.get_arguments().filter(|arg| !is_shared(arg)) {
            writeln!(page, ".TP\n.B {}\n{}", roff(arg), roff(arg.get_help().unwrap_or_default()))?;
        }
    }
    let examples = top.get_after_help().unwrap_or_default().to_string();
    writeln!(page, ".SH EXAMPLES\n.nf\n{}\n.fi", roff(examples.trim_start_matches("Examples:\n")))?;
    man.render_version_section(page)
}

/// Returns the usage lines of `command` in roff, without the heading "Usage:".
fn usage(command: &clap::Command) -> String {
    let usage = command.clone().render_usage().to_string();
    let lines: Vec<_> = usage.trim_start_matches("Usage:").lines().map(str::trim).collect();
    roff(lines.join("\n"))
}

/// Escapes backslashes and hyphens for roff.
fn roff(text: impl ToString) -> String {
    text.to_string().replace('\\', "\\e").replace('-', "\\-")
}
