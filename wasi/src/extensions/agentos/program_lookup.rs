//! From a path and arguments to the module that is to run.

use interp::Module;

use super::process::Process;
use crate::extensions::shared::single_root::{env_var, read_prefix};
use crate::resource::Errno::{EACCES, ELOOP, ENOENT, ENOEXEC, ENOTDIR};
use crate::resource::{AnyPath, Filetype, OpenOptions, Result};

/// How many scripts may stand between a path and a module.
const MAX_SCRIPTS: usize = 4;
/// The most that is read of a script's first line, as on Linux.
const MAX_LINE_LEN: usize = 256;

impl Process {
    /// The module that `path` means to this process. A script changes the arguments.
    pub(super) fn load(&mut self, path: &AnyPath) -> Result<Module> {
        let mut path = self.search_path(path.as_bytes())?;
        for _ in 0..=MAX_SCRIPTS {
            self.check_executable(&path)?;
            let file =
                self.wasi.open_file_from_root(&self.cwd.join_bytes(&path)?, OpenOptions::READ)?;
            let start = read_prefix(&*file, MAX_LINE_LEN)?;
            let Some(line) = start.strip_prefix(b"#!") else {
                return self.shared.supervisor.load(&*file)?.or(Err(ENOEXEC));
            };
            let (interpreter, argument) = parse_shebang(line)?;
            let first = [interpreter].into_iter().chain(argument).map(Vec::from).chain([path]);
            self.wasi.args.splice(..self.wasi.args.len().min(1), first);
            path = interpreter.into();
        }
        Err(ELOOP)
    }

    /// A name without a slash is looked up in `PATH`.
    fn search_path(&self, name: &[u8]) -> Result<Vec<u8>> {
        if name.contains(&b'/') {
            return Ok(name.into());
        }
        let mut errno = ENOENT;
        for directory in
            env_var(&self.wasi.env, b"PATH").unwrap_or(b"/bin:/usr/bin").split(|&byte| byte == b':')
        {
            let path = [if directory.is_empty() { b"." } else { directory }, name].join(&b'/');
            match self.check_executable(&path) {
                Ok(()) => return Ok(path),
                Err(ENOENT | ENOTDIR) => {}
                Err(other) => errno = other,
            }
        }
        Err(errno)
    }

    fn check_executable(&self, path: &[u8]) -> Result {
        let (_, stat) = self.wasi.resolve_from_root(&self.cwd.join_bytes(path)?, true)?;
        if stat.filetype == Filetype::RegularFile && stat.permissions.is_executable() {
            Ok(())
        } else {
            Err(EACCES)
        }
    }
}

/// The interpreter after `#!`, and the rest of the line as one argument.
fn parse_shebang(text: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    let line =
        text.split(|&byte| byte == b'\n' || byte == 0).next().unwrap_or_default().trim_ascii();
    let (interpreter, rest) =
        line.split_at(line.iter().position(u8::is_ascii_whitespace).unwrap_or(line.len()));
    if interpreter.is_empty() {
        return Err(ENOEXEC);
    }
    Ok((interpreter, Some(rest.trim_ascii()).filter(|rest| !rest.is_empty())))
}
