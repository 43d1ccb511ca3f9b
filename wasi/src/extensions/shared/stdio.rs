//! Capturing a guest's stdio, and writing to one of its descriptors on its behalf.

use std::io::{IoSlice, Read};
use std::sync::Mutex;

use crate::resource::Errno::EIO;
use crate::resource::{Fd, VirtualStream};
use crate::system::builder::stdio::descriptor;
use crate::system::stdio::{Capture, EmbedderStream};
use crate::system::{CallResult, WasiCtx};

impl WasiCtx {
    /// Replaces its stdio. `is_output` says whether the budget for output counts what it writes.
    pub(in crate::extensions) fn capture_stdio(
        &mut self,
        stdin: impl Read + Send + 'static,
        output: &[Capture; 2],
        is_output: bool,
    ) {
        let [stdout, stderr] =
            output.clone().map(|capture| EmbedderStream::Writer(Mutex::new(Box::new(capture))));
        for (fd, backend) in
            (0..).map(Fd).zip([EmbedderStream::Reader(Mutex::new(Box::new(stdin))), stdout, stderr])
        {
            let mut descriptor = descriptor(fd, VirtualStream::resource(backend));
            descriptor.is_output &= is_output;
            self.fds.insert(fd, descriptor);
        }
    }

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
