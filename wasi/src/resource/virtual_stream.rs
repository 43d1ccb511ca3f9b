//! The common part of the streams that have no descriptor of the host behind them.
//!
//! A pipe between guests, `/dev/null` and an embedder's own reader or writer all have constant
//! attributes, and only need to remember their flags. [`VirtualStream`] implements [`OpenResource`]
//! for them once. Each of them supplies a [`StreamBackend`], and implements [`Stream`] for the
//! virtual stream with that backend.

use std::sync::Arc;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;

use super::{Fdflags, Filestat, Filetype, OpenResource, Resource, Result, Stream};

/// A stream whose attributes never change.
pub(crate) struct VirtualStream<B> {
    pub(crate) backend: B,
    flags: AtomicU16,
}

/// What a [`VirtualStream`] stream reads and writes.
pub(crate) trait StreamBackend: Send + Sync + 'static {
    const STAT: Filestat = Filestat::PIPE;
}

impl<B: StreamBackend> VirtualStream<B> {
    pub(crate) fn new(backend: B, flags: Fdflags) -> Self {
        Self { backend, flags: flags.bits().into() }
    }

    pub(crate) fn resource(backend: B) -> Resource
    where
        Self: Stream,
    {
        Resource::Stream(Arc::new(Self::new(backend, Fdflags::empty())))
    }
}

impl<B: StreamBackend> OpenResource for VirtualStream<B> {
    fn filetype(&self) -> Filetype {
        B::STAT.filetype
    }

    fn stat(&self) -> Result<Filestat> {
        Ok(B::STAT)
    }

    fn flags(&self) -> Fdflags {
        Fdflags::from_bits_retain(self.flags.load(Relaxed))
    }

    fn set_flags(&self, flags: Fdflags) -> Result {
        self.flags.store(flags.bits(), Relaxed);
        Ok(())
    }
}
