//! Granting stdin, stdout and stderr.

use std::io::{self, Cursor, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Mutex;

use super::WasiCtxBuilder;
use crate::fs::host;
use crate::resource::{Fd, Filetype, Resource, Rights, VirtualStream};
use crate::system::descriptors::Descriptor;
use crate::system::stdio::EmbedderStream;

impl WasiCtxBuilder {
    /// Grants copies of this process's stdin, stdout and stderr, so the guest cannot close ours.
    pub fn inherit_stdio(&mut self) -> io::Result<&mut Self> {
        self.stdin(io::stdin().as_fd().try_clone_to_owned()?)?
            .stdout(io::stdout().as_fd().try_clone_to_owned()?)?
            .stderr(io::stderr().as_fd().try_clone_to_owned()?)
    }

    /// Grants a file, a pipe, a terminal or a socket for reading, as descriptor 0.
    pub fn stdin(&mut self, fd: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        Ok(self.stdio(0, host::adopt(fd.into())?))
    }

    /// Grants a file, a pipe, a terminal or a socket for writing, as descriptor 1.
    ///
    /// What a file holds by now stays: the guest writes after it, and gets `EPERM` if it seeks into it.
    /// A pipe without a reader gives the guest `EPIPE`, provided that this process ignores
    /// `SIGPIPE`, as Rust programs do by default.
    pub fn stdout(&mut self, fd: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        Ok(self.stdio(1, host::adopt_output(fd.into())?))
    }

    /// Like [`Self::stdout`], as descriptor 2.
    pub fn stderr(&mut self, fd: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        Ok(self.stdio(2, host::adopt_output(fd.into())?))
    }

    /// Grants these bytes as stdin.
    pub fn stdin_bytes(&mut self, bytes: impl Into<Vec<u8>>) -> &mut Self {
        self.stdin_reader(Cursor::new(bytes.into()))
    }

    /// Grants any reader as stdin. While it blocks, no interrupt can stop the guest; one can in a wait
    /// on [`Self::stdin`].
    pub fn stdin_reader(&mut self, reader: impl Read + Send + 'static) -> &mut Self {
        self.stdio(0, VirtualStream::resource(EmbedderStream::Reader(Mutex::new(Box::new(reader)))))
    }

    /// Grants any writer as stdout, such as a [`Capture`](crate::Capture). It is flushed after each
    /// write. While it blocks, no interrupt can stop the guest.
    pub fn stdout_writer(&mut self, writer: impl Write + Send + 'static) -> &mut Self {
        self.stdio(1, VirtualStream::resource(EmbedderStream::Writer(Mutex::new(Box::new(writer)))))
    }

    /// Like [`Self::stdout_writer`], as stderr.
    pub fn stderr_writer(&mut self, writer: impl Write + Send + 'static) -> &mut Self {
        self.stdio(2, VirtualStream::resource(EmbedderStream::Writer(Mutex::new(Box::new(writer)))))
    }

    fn stdio(&mut self, number: usize, resource: Resource) -> &mut Self {
        self.stdio[number] = Some(resource);
        self
    }
}

/// The descriptors 0 to 2, as far as they were granted. `wrap` may replace each resource.
pub(super) fn descriptors(
    [stdin, stdout, stderr]: [Option<Resource>; 3],
    wrap: impl Fn(Resource) -> Resource,
) -> [Option<Descriptor>; 3] {
    let [input, output, errors] =
        [&stdin, &stdout, &stderr].map(|it| it.as_ref().and_then(identity));
    // After `> log 2>&1`, the guest has one part of the file and one offset for both streams.
    let stderr = if errors.is_some() && errors == output { stdout.clone() } else { stderr };
    let describe =
        |number, resource: Option<_>| resource.map(|it| descriptor(Fd(number), wrap(it)));
    let mut stdin = describe(0, stdin);
    // After `<> log >&0`, a seek on stdin would move the offset at which stdout writes.
    if let Some(stdin) =
        stdin.as_mut().filter(|_| input.is_some() && [output, errors].contains(&input))
    {
        let rights = stdin.stat().base - Rights::FD_SEEK;
        stdin.restrict(rights, Rights::empty()).expect("it holds these rights");
    }
    [stdin, describe(1, stdout), describe(2, stderr)]
}

/// The device and the inode of a regular file.
fn identity(resource: &Resource) -> Option<(u64, u64)> {
    let file = Some(resource.as_open()).filter(|it| it.filetype() == Filetype::RegularFile)?;
    file.stat().ok().map(|stat| (stat.dev, stat.ino))
}

/// Stdio goes one way, and its holder can neither resize nor redate the file behind it.
pub(crate) fn descriptor(fd: Fd, resource: Resource) -> Descriptor {
    let direction = if fd == Fd(0) { Rights::FD_READ } else { Rights::FD_WRITE };
    let withheld = Rights::FD_READ
        | Rights::FD_WRITE
        | Rights::FD_ALLOCATE
        | Rights::FD_FILESTAT_SET_SIZE
        | Rights::FD_FILESTAT_SET_TIMES;
    let mut descriptor =
        Descriptor::new(resource, (Rights::FILE - withheld) | direction, Rights::empty());
    descriptor.is_output = direction == Rights::FD_WRITE;
    descriptor
}
