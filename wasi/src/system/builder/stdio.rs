//! The methods of [`WasiCtxBuilder`] that grant stdin, stdout and stderr.
//!
//! Each of the three can be a descriptor of the host, or any Rust reader or writer. The builder
//! stores them as [`Resource`]s, the crate's type for anything open. `host::adopt` makes one from a
//! descriptor of the host, and [`VirtualStream`] makes one from a reader or a writer. When the
//! context is built, [`descriptors`] pairs each resource with the [`Rights`] that the guest gets
//! over it.

use std::io::{self, Cursor, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Mutex;

use super::WasiCtxBuilder;
use crate::fs::host;
use crate::resource::{Fd, Filetype, Resource, Rights, VirtualStream};
use crate::system::descriptors::Descriptor;
use crate::system::stdio::EmbedderStream;

impl WasiCtxBuilder {
    /// Grants this process's stdin, stdout and stderr. The guest gets duplicates of the
    /// descriptors, so it cannot close the process's own.
    ///
    /// # Errors
    ///
    /// Fails if one of the three descriptors cannot be duplicated or inspected.
    pub fn inherit_stdio(&mut self) -> io::Result<&mut Self> {
        self.stdin(io::stdin().as_fd().try_clone_to_owned()?)?
            .stdout(io::stdout().as_fd().try_clone_to_owned()?)?
            .stderr(io::stderr().as_fd().try_clone_to_owned()?)
    }

    /// Grants a file, a pipe, a terminal or a socket for reading, as descriptor 0.
    ///
    /// # Errors
    ///
    /// Fails if the host cannot inspect the descriptor.
    pub fn stdin(&mut self, fd: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        Ok(self.stdio(0, host::adopt(fd.into())?))
    }

    /// Grants a file, a pipe, a terminal or a socket for writing, as descriptor 1.
    ///
    /// The existing contents of a file are protected: the guest writes after them, and gets `EPERM`
    /// if it seeks into them. A pipe without a reader gives the guest `EPIPE`, provided that this
    /// process ignores `SIGPIPE`, as Rust programs do by default.
    ///
    /// # Errors
    ///
    /// Fails if the host cannot inspect the descriptor.
    pub fn stdout(&mut self, fd: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        Ok(self.stdio(1, host::adopt_output(fd.into())?))
    }

    /// Like [`Self::stdout`], but as descriptor 2.
    pub fn stderr(&mut self, fd: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        Ok(self.stdio(2, host::adopt_output(fd.into())?))
    }

    /// Grants these bytes as stdin.
    pub fn stdin_bytes(&mut self, bytes: impl Into<Vec<u8>>) -> &mut Self {
        self.stdin_reader(Cursor::new(bytes.into()))
    }

    /// Grants any reader as stdin.
    ///
    /// While the reader blocks, an interrupt cannot stop the guest. If that matters, grant a
    /// descriptor with [`Self::stdin`], because an interrupt does end a wait for a descriptor.
    pub fn stdin_reader(&mut self, reader: impl Read + Send + 'static) -> &mut Self {
        self.stdio(0, VirtualStream::resource(EmbedderStream::Reader(Mutex::new(Box::new(reader)))))
    }

    /// Grants any writer as stdout, such as a [`Capture`](crate::Capture). The writer is flushed
    /// after each write. While it blocks, an interrupt cannot stop the guest.
    pub fn stdout_writer(&mut self, writer: impl Write + Send + 'static) -> &mut Self {
        self.stdio(1, VirtualStream::resource(EmbedderStream::Writer(Mutex::new(Box::new(writer)))))
    }

    /// Like [`Self::stdout_writer`], but for stderr.
    pub fn stderr_writer(&mut self, writer: impl Write + Send + 'static) -> &mut Self {
        self.stdio(2, VirtualStream::resource(EmbedderStream::Writer(Mutex::new(Box::new(writer)))))
    }

    fn stdio(&mut self, number: usize, resource: Resource) -> &mut Self {
        self.stdio[number] = Some(resource);
        self
    }
}

/// Makes the descriptors 0 to 2 from those resources that were granted. Each resource goes through
/// `wrap`, with which a deterministic run replaces it.
pub(super) fn descriptors(
    [stdin, stdout, stderr]: [Option<Resource>; 3],
    wrap: impl Fn(Resource) -> Resource,
) -> [Option<Descriptor>; 3] {
    let [stdin_id, stdout_id, stderr_id] =
        [&stdin, &stdout, &stderr].map(|it| it.as_ref().and_then(identity));
    // Stdout and stderr may be the same file, as after a shell's `> log 2>&1`. They then share one
    // resource, and with it one offset and one record of where the file's earlier contents end,
    // which the guest must not overwrite.
    let stderr =
        if stderr_id.is_some() && stderr_id == stdout_id { stdout.clone() } else { stderr };
    let make_descriptor =
        |number, resource: Option<_>| resource.map(|it| descriptor(Fd(number), wrap(it)));
    let mut stdin = make_descriptor(0, stdin);
    // Stdin may be the same file as an output, as after `<> log >&0`. A seek on stdin would then
    // move the offset at which that output writes, so stdin loses the right to seek.
    let is_also_output = stdin_id.is_some() && [stdout_id, stderr_id].contains(&stdin_id);
    if is_also_output && let Some(stdin) = &mut stdin {
        let rights = stdin.stat().base - Rights::FD_SEEK;
        stdin.restrict(rights, Rights::empty()).expect("it holds these rights");
    }
    [stdin, make_descriptor(1, stdout), make_descriptor(2, stderr)]
}

/// Returns the device and the inode of a regular file, or `None` for any other resource.
fn identity(resource: &Resource) -> Option<(u64, u64)> {
    let file = resource.as_open();
    if file.filetype() != Filetype::RegularFile {
        return None;
    }
    file.stat().ok().map(|stat| (stat.dev, stat.ino))
}

/// Makes the stdio descriptor with the number `fd`. Stdin can only be read, and the other two can
/// only be written. The guest can change neither the size nor the times of a file behind them.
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
