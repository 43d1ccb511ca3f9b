//! Capturing a guest's stdio, and writing to one of its descriptors on its behalf.
//!
//! The ABIs axeberg and codepod give a command its whole input up front, and collect its output in
//! a [`Capture`], a buffer in memory with a size limit. codepod also writes files and results for
//! its shells. The methods here extend [`WasiCtx`], the state of one guest, for those purposes.

use std::io::{IoSlice, Read};
use std::sync::Mutex;

use crate::resource::Errno::EIO;
use crate::resource::{Fd, VirtualStream};
use crate::system::builder::stdio::descriptor;
use crate::system::stdio::{Capture, EmbedderStream};
use crate::system::{CallResult, WasiCtx};

impl WasiCtx {
    /// Makes descriptor 0 read from `stdin`, and descriptors 1 and 2 write to the two captures in
    /// `output`. `is_output` says whether those writes are charged to the output budget, the
    /// embedder's limit on the bytes that go to stdout and stderr.
    pub(in crate::extensions) fn capture_stdio(
        &mut self,
        stdin: impl Read + Send + 'static,
        output: &[Capture; 2],
        is_output: bool,
    ) {
        let [stdout, stderr] =
            output.clone().map(|capture| EmbedderStream::Writer(Mutex::new(Box::new(capture))));
        let stdin = EmbedderStream::Reader(Mutex::new(Box::new(stdin)));
        for (fd, backend) in [(Fd(0), stdin), (Fd(1), stdout), (Fd(2), stderr)] {
            let mut descriptor = descriptor(fd, VirtualStream::resource(backend));
            descriptor.is_output &= is_output;
            self.fds.insert(fd, descriptor);
        }
    }

    /// Writes all of `bytes` to `fd`, with the same rights and budgets as if the guest had done so.
    pub(in crate::extensions) fn write_all(&mut self, fd: Fd, mut bytes: &[u8]) -> CallResult {
        while !bytes.is_empty() {
            match self.write(fd, &mut [IoSlice::new(bytes)])? {
                0 => return Err(EIO.into()),
                count => bytes = &bytes[count..],
            }
        }
        Ok(())
    }
}
