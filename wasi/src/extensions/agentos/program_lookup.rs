//! Finds the module that an agentOS process is to run, by the rules of Unix.
//!
//! A name without a slash is looked up in `PATH`. The file must be executable, and is either a
//! binary module or a script. A script names its interpreter in a first line that starts with `#!`,
//! the *shebang*, and that interpreter runs in its place. If `/bin/greet` starts with
//! `#!/bin/sh -e`:
//!
//! ```text
//! requested   path: greet     arguments: greet world
//! run         path: /bin/sh   arguments: /bin/sh -e /bin/greet world
//! ```
//!
//! `calls/spawn.rs` calls [`Process::load`] for a spawn, which starts a new process, and for an
//! exec, which replaces a process's program. It does so on the new state, so the lookup uses the
//! new `PATH` and working directory.

use interp::Module;

use super::process::Process;
use crate::extensions::shared::single_root::{env_var, read_prefix};
use crate::resource::Errno::{EACCES, ELOOP, ENOENT, ENOEXEC, ENOTDIR};
use crate::resource::{AnyPath, Filetype, OpenOptions, Result};

/// The longest chain of scripts that is followed. An interpreter can itself be a script.
const MAX_SCRIPTS: usize = 4;
/// The most bytes that are read of a script's first line, as on Linux.
const MAX_LINE_LEN: usize = 256;

impl Process {
    /// Returns the module to run for `path`. For a script, this also rewrites the process's
    /// arguments.
    pub(super) fn load(&mut self, path: &AnyPath) -> Result<Module> {
        let mut path = self.search_path(path.as_bytes())?;
        for _ in 0..=MAX_SCRIPTS {
            self.check_executable(&path)?;
            let file =
                self.wasi.open_file_from_root(&self.cwd.join_bytes(&path)?, OpenOptions::READ)?;
            let start = read_prefix(&*file, MAX_LINE_LEN)?;
            let Some(line) = start.strip_prefix(b"#!") else {
                // A file that can be read but is not a valid module gives `ENOEXEC`.
                return self.shared.supervisor.load(&*file)?.or(Err(ENOEXEC));
            };
            let (interpreter, argument) = parse_shebang(line)?;
            // The interpreter, its argument and the script's path replace argument 0.
            let first = [interpreter].into_iter().chain(argument).map(Vec::from).chain([path]);
            self.wasi.args.splice(..self.wasi.args.len().min(1), first);
            path = interpreter.into();
        }
        Err(ELOOP)
    }

    /// Returns the path of the first executable file called `name` in the directories of `PATH`. A
    /// name with a slash is returned as it is.
    fn search_path(&self, name: &[u8]) -> Result<Vec<u8>> {
        if name.contains(&b'/') {
            return Ok(name.into());
        }
        let mut errno = ENOENT;
        let directories = env_var(&self.wasi.env, b"PATH").unwrap_or(b"/bin:/usr/bin");
        for directory in directories.split(|&byte| byte == b':') {
            // An empty entry in `PATH` means the working directory.
            let path = [if directory.is_empty() { b"." } else { directory }, name].join(&b'/');
            match self.check_executable(&path) {
                Ok(()) => return Ok(path),
                Err(ENOENT | ENOTDIR) => {}
                // A later directory may still have the program. If none does, report this.
                Err(other) => errno = other,
            }
        }
        Err(errno)
    }

    /// Fails unless `path` is a regular file with an execute bit.
    fn check_executable(&self, path: &[u8]) -> Result {
        let (_, stat) = self.wasi.resolve_from_root(&self.cwd.join_bytes(path)?, true)?;
        if stat.filetype == Filetype::RegularFile && stat.permissions.is_executable() {
            Ok(())
        } else {
            Err(EACCES)
        }
    }
}

/// Splits the text after `#!` into the interpreter and the rest of the line, which is one argument
/// even if it has spaces.
fn parse_shebang(text: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    let line =
        text.split(|&byte| byte == b'\n' || byte == 0).next().unwrap_or_default().trim_ascii();
    let first_space = line.iter().position(u8::is_ascii_whitespace).unwrap_or(line.len());
    let (interpreter, rest) = line.split_at(first_space);
    if interpreter.is_empty() {
        return Err(ENOEXEC);
    }
    Ok((interpreter, Some(rest.trim_ascii()).filter(|rest| !rest.is_empty())))
}
