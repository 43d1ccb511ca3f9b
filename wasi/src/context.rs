//! What one guest has been granted.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use crate::descriptors::{Descriptor, Descriptors};
use crate::errno::Errno;
use crate::rights::Rights;

const ALL: Rights = Rights(u64::MAX);

/// A guest's arguments, environment and descriptors.
#[derive(Default)]
pub struct WasiCtx {
    pub(crate) args: Vec<Vec<u8>>,
    pub(crate) env: Vec<Vec<u8>>,
    pub(crate) fds: Descriptors,
    pub(crate) clocks: bool,
    pub(crate) random: bool,
    pub(crate) trace: Option<Box<dyn Write + Send>>,
}

impl WasiCtx {
    /// Grants nothing: no stdio, no clocks, no randomness and no files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an argument. The first is the program's name.
    pub fn arg(&mut self, arg: impl AsRef<OsStr>) -> &mut Self {
        self.args.push(arg.as_ref().as_bytes().to_vec());
        self
    }

    /// Sets an environment variable.
    pub fn env(&mut self, key: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> &mut Self {
        let prefix = [key.as_ref().as_bytes(), b"="].concat();
        self.env.retain(|entry| !entry.starts_with(&prefix));
        self.env.push([&prefix, value.as_ref().as_bytes()].concat());
        self
    }

    /// Grants the host's clocks.
    pub fn allow_clocks(&mut self) -> &mut Self {
        self.clocks = true;
        self
    }

    /// Grants the host's randomness.
    pub fn allow_random(&mut self) -> &mut Self {
        self.random = true;
        self
    }

    /// Grants this process's stdin, stdout and stderr. The guest cannot resize or redate them.
    pub fn inherit_stdio(&mut self) -> io::Result<&mut Self> {
        for (fd, host) in
            (0..).zip([io::stdin().as_fd(), io::stdout().as_fd(), io::stderr().as_fd()])
        {
            let descriptor =
                Descriptor::new(host.try_clone_to_owned()?.into(), Rights::SEEKABLE, Rights::NONE);
            self.fds.set(fd, descriptor.map_err(refused)?);
        }
        Ok(self)
    }

    /// Grants a directory and all beneath it, under the name `guest`, at the next descriptor.
    pub fn preopen_dir(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        let dir = File::options().read(true).custom_flags(libc::O_DIRECTORY).open(host)?;
        self.grant(dir, Some(guest.as_ref().as_bytes().to_vec()))
    }

    /// Grants a listening or a connected socket, or one end of a pipe, at the next descriptor. Guests look for preopens
    /// up to the first descriptor that is none, so grant those first.
    pub fn socket(&mut self, socket: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        self.grant(socket.into().into(), None)
    }

    /// Writes a line for each call, such as `[WASI] fd_prestat_get(4) -> EBADF`.
    pub fn trace(&mut self, to: impl Write + Send + 'static) -> &mut Self {
        self.trace = Some(Box::new(to));
        self
    }

    pub(crate) fn trace_line(&mut self, line: std::fmt::Arguments<'_>) {
        if let Some(trace) = &mut self.trace {
            // A trace that cannot be written must not change what the guest sees.
            let _ = trace.write_all(format!("[WASI] {line}\n").as_bytes());
        }
    }

    fn grant(&mut self, file: File, preopen: Option<Vec<u8>>) -> io::Result<&mut Self> {
        let descriptor =
            Descriptor { preopen, ..Descriptor::new(file, ALL, ALL).map_err(refused)? };
        self.fds.set(self.fds.vacant().map_err(refused)?, descriptor);
        Ok(self)
    }
}

fn refused(errno: Errno) -> io::Error {
    io::Error::other(format!("cannot grant the descriptor: {errno:?}"))
}
