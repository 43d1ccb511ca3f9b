//! The common part of the streams that have no descriptor of the host behind them.
//!
//! A pipe between guests, `/dev/null` and an embedder's own reader or writer all have constant
//! attributes, and only need to remember their flags. [`VirtualStream`] implements
//! [`OpenResource`], the trait for attributes and flags, once for all of them.
//!
//! To add such a stream, define a type `B` with its state, implement [`StreamBackend`] for `B`, and
//! implement reading and writing as `impl Stream for VirtualStream<B>`.

use std::sync::Arc;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;

use super::{Fdflags, Filestat, Filetype, OpenResource, Resource, Result, Stream};

/// A stream with constant attributes, whose bytes come from or go to `backend`.
pub(crate) struct VirtualStream<B> {
    pub(crate) backend: B,
    /// The bits of the stream's [`Fdflags`].
    flags: AtomicU16,
}

/// The state that is particular to one kind of [`VirtualStream`].
pub(crate) trait StreamBackend: Send + Sync + 'static {
    /// The attributes that every stream of this kind reports.
    const STAT: Filestat = Filestat::PIPE;
}

impl<B: StreamBackend> VirtualStream<B> {
    pub(crate) fn new(backend: B, flags: Fdflags) -> Self {
        Self { backend, flags: flags.bits().into() }
    }

    /// Wraps `backend` as a resource with no flags set, ready to be put in a descriptor.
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
