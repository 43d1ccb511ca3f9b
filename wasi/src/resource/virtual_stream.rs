//! The common part of the streams that have no descriptor of the host behind them.
//!
//! A pipe between guests, `/dev/null` and an embedder's own reader or writer all have constant
//! attributes, and only need to remember their flags. [`Plain`] implements [`Open`] for them once.
//! Each of them supplies a type that implements [`Ends`], and implements [`Stream`] for a
//! [`Plain`] of that type.

use std::sync::Arc;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Relaxed;

use super::{Fdflags, Filestat, Filetype, Open, Resource, Result, Stream};

/// A stream whose attributes never change.
pub(crate) struct Plain<E> {
    pub(crate) ends: E,
    flags: AtomicU16,
}

/// What a [`Plain`] stream reads and writes.
pub(crate) trait Ends: Send + Sync + 'static {
    const STAT: Filestat = Filestat::PIPE;
}

impl<E: Ends> Plain<E> {
    pub(crate) fn new(ends: E, flags: Fdflags) -> Self {
        Self { ends, flags: flags.bits().into() }
    }

    pub(crate) fn resource(ends: E) -> Resource
    where
        Self: Stream,
    {
        Resource::Stream(Arc::new(Self::new(ends, Fdflags::empty())))
    }
}

impl<E: Ends> Open for Plain<E> {
    fn filetype(&self) -> Filetype {
        E::STAT.filetype
    }

    fn stat(&self) -> Result<Filestat> {
        Ok(E::STAT)
    }

    fn flags(&self) -> Fdflags {
        Fdflags::from_bits_retain(self.flags.load(Relaxed))
    }

    fn set_flags(&self, flags: Fdflags) -> Result {
        self.flags.store(flags.bits(), Relaxed);
        Ok(())
    }
}
