//! How an embedder grants things to a guest.

use std::ffi::OsStr;
use std::io::{self, ErrorKind, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::{fmt, mem};

use crate::abi::{Fd, Rights};
use crate::descriptors::Descriptor;
use crate::resource::Resource;
use crate::{WasiCtx, host};

/// Collects the grants of a [`WasiCtx`].
///
/// Descriptors 0 to 2 are stdio, and stay closed unless granted. Preopened directories follow from
/// 3 in the order given, and then the sockets. Arguments, variables and names are the bytes of an
/// [`OsStr`], and need not be UTF-8.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let ctx = interp_wasi::WasiCtx::builder()
///     .args(["sort", "/data/names.txt"])
///     .env("LANG", "C")
///     .allow_clocks()
///     .inherit_stdio()?
///     .preopen_dir(folder.path(), "/data")?
///     .build()?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Default)]
pub struct WasiCtxBuilder {
    ctx: WasiCtx,
    env: Vec<(Vec<u8>, Vec<u8>)>,
    preopens: Vec<Descriptor>,
    sockets: Vec<Descriptor>,
}

impl WasiCtxBuilder {
    /// Adds an argument. By custom, the first is the program's name.
    pub fn arg(&mut self, arg: impl AsRef<OsStr>) -> &mut Self {
        self.ctx.args.push(bytes(arg));
        self
    }

    /// Adds several arguments.
    pub fn args(&mut self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> &mut Self {
        self.ctx.args.extend(args.into_iter().map(bytes));
        self
    }

    /// Sets an environment variable, in place of an earlier one of the same name.
    pub fn env(&mut self, key: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> &mut Self {
        let key = bytes(key);
        self.env.retain(|(earlier, _)| *earlier != key);
        self.env.push((key, bytes(value)));
        self
    }

    /// Grants the host's clocks. Without them, reading or waiting for a clock gives `ENOSYS`.
    pub fn allow_clocks(&mut self) -> &mut Self {
        self.ctx.clocks = Some(Box::new(host::HostClocks));
        self
    }

    /// Grants the host's randomness. Without it, `random_get` gives `ENOSYS`.
    pub fn allow_random(&mut self) -> &mut Self {
        self.ctx.random = Some(Box::new(host::HostRandom));
        self
    }

    /// Grants copies of this process's stdin, stdout and stderr, so the guest cannot close ours.
    pub fn inherit_stdio(&mut self) -> io::Result<&mut Self> {
        self.stdin(io::stdin().as_fd().try_clone_to_owned()?)?
            .stdout(io::stdout().as_fd().try_clone_to_owned()?)?
            .stderr(io::stderr().as_fd().try_clone_to_owned()?)
    }

    /// Grants a file, a pipe, a terminal or a socket for reading, as descriptor 0.
    pub fn stdin(&mut self, fd: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        self.stdio(Fd(0), fd.into(), Rights::FD_READ)
    }

    /// Grants a file, a pipe, a terminal or a socket for writing, as descriptor 1.
    ///
    /// A pipe without a reader gives the guest `EPIPE`, provided that this process ignores
    /// `SIGPIPE`, as Rust programs do by default.
    pub fn stdout(&mut self, fd: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        self.stdio(Fd(1), fd.into(), Rights::FD_WRITE)
    }

    /// Like [`Self::stdout`], as descriptor 2.
    pub fn stderr(&mut self, fd: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        self.stdio(Fd(2), fd.into(), Rights::FD_WRITE)
    }

    /// Grants the folder `host` and all beneath it, for reading and writing, under the name `guest`.
    /// The error names the folder.
    pub fn preopen_dir(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        let (path, name) = (host.as_ref(), bytes(guest));
        refuse_nul("the directory name", &name)?;
        let directory = host::open_directory(path).map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot open the folder {}: {error}", path.display()),
            )
        })?;
        let mut descriptor = with_all_rights(directory);
        descriptor.preopen = Some(name.into());
        self.preopens.push(descriptor);
        Ok(self)
    }

    /// Grants a listening or a connected socket. Anything else is an error.
    ///
    /// On the host the socket becomes non-blocking, and so does any clone of it. To the guest it
    /// blocks until the guest asks otherwise.
    pub fn socket(&mut self, socket: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        self.sockets.push(with_all_rights(host::adopt_socket(socket.into())?));
        Ok(self)
    }

    /// Writes a line after each call, such as `[WASI] path_open(3, "in.txt", O_RDONLY) -> fd=4`.
    pub fn trace(&mut self, to: impl Write + Send + 'static) -> &mut Self {
        self.ctx.trace = Some(Box::new(to));
        self
    }

    /// Moves the grants into a context, and leaves this builder empty.
    ///
    /// Fails on what a guest would misread (a NUL in an argument or a variable, or `=` in a
    /// variable's name), and on more descriptors than a guest can hold.
    pub fn build(&mut self) -> io::Result<WasiCtx> {
        let Self { mut ctx, env, preopens, sockets } = mem::take(self);
        ctx.args.iter().try_for_each(|arg| refuse_nul("the argument", arg))?;
        for (key, value) in env {
            if key.contains(&b'=') {
                return Err(invalid(format!(
                    "the variable name \"{}\" holds `=`",
                    key.escape_ascii()
                )));
            }
            let entry = [key, value].join(&b'=');
            refuse_nul("the variable", &entry)?;
            ctx.env.push(entry);
        }
        // A guest looks for preopens only up to the first descriptor that is none.
        for descriptor in preopens.into_iter().chain(sockets) {
            let fd =
                ctx.fds.vacant().map_err(|_| invalid("too many directories and sockets".into()))?;
            ctx.fds.insert(fd, descriptor);
        }
        Ok(ctx)
    }

    /// Stdio goes one way, and its holder can neither resize nor redate the file behind it.
    fn stdio(&mut self, fd: Fd, host: OwnedFd, direction: Rights) -> io::Result<&mut Self> {
        let withheld = Rights::FD_READ
            | Rights::FD_WRITE
            | Rights::FD_ALLOCATE
            | Rights::FD_FILESTAT_SET_SIZE
            | Rights::FD_FILESTAT_SET_TIMES;
        let rights = (Rights::FILE - withheld) | direction;
        self.ctx.fds.insert(fd, Descriptor::new(host::adopt(host)?, rights, Rights::empty()));
        Ok(self)
    }
}

impl fmt::Debug for WasiCtxBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WasiCtxBuilder").finish_non_exhaustive()
    }
}

fn with_all_rights(resource: Resource) -> Descriptor {
    Descriptor::new(resource, Rights::all(), Rights::all())
}

fn bytes(text: impl AsRef<OsStr>) -> Vec<u8> {
    text.as_ref().as_encoded_bytes().to_vec()
}

fn refuse_nul(what: &str, text: &[u8]) -> io::Result<()> {
    if text.contains(&0) {
        return Err(invalid(format!("{what} \"{}\" holds a NUL", text.escape_ascii())));
    }
    Ok(())
}

fn invalid(message: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, message)
}
