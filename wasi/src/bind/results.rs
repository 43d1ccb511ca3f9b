//! Stores the results of a call in the guest's memory.
//!
//! A WASI function returns only an errno. For each real result, the guest passes an address.
//! [`Record`] gives the layout of one value, and [`Results`] stores all the values of one call.
//!
//! The layouts are those of C structs: little-endian, with each field at a multiple of its size. We
//! fill the padding with zeros. For example, these are the 24 bytes of an `Fdstat`, which describes
//! a descriptor:
//!
//! ```text
//! offset  0         1    2      4    8            16                 24
//!         filetype  pad  flags  pad  base rights  inheriting rights
//! ```

use std::convert::Infallible;

use super::params::Args;
use super::trace::Show;
use crate::bind::guest_memory::{GuestMemory, Span};
use crate::resource::{Fd, Fdstat, Filestat, Prestat, Result, Roflags, Size};

/// A value that has a fixed layout in the guest's memory.
pub(crate) trait Record {
    /// The size in bytes, including padding.
    const SIZE: Size;

    /// Writes the fields into `bytes`, which the caller has set to `SIZE` zeros.
    fn encode(&self, bytes: &mut [u8]);

    /// Writes the value, with zeros as padding, at `offset` in `bytes`.
    fn put(&self, bytes: &mut [u8], offset: usize) {
        let bytes = &mut bytes[offset..][..Self::SIZE as usize];
        bytes.fill(0);
        self.encode(bytes);
    }
}

impl GuestMemory<'_> {
    /// Stores `record` at the start of `span`, which must have room for it.
    pub(crate) fn put<R: Record>(&mut self, span: Span, record: &R) {
        let Ok(()) = self.overwrite::<Infallible>(span.take(R::SIZE as usize), |bytes| {
            record.put(bytes, 0);
            Ok(())
        });
    }
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        impl Record for $ty {
            const SIZE: Size = <$ty>::BITS / 8;

            fn encode(&self, bytes: &mut [u8]) {
                bytes.copy_from_slice(&self.to_le_bytes());
            }
        }
    )*};
}
integers!(u8 u16 u32 u64);

impl Record for Fd {
    const SIZE: Size = 4;

    fn encode(&self, bytes: &mut [u8]) {
        self.0.put(bytes, 0);
    }
}

impl Record for Roflags {
    const SIZE: Size = 2;

    fn encode(&self, bytes: &mut [u8]) {
        self.bits().put(bytes, 0);
    }
}

impl Record for Prestat {
    const SIZE: Size = 8;

    fn encode(&self, bytes: &mut [u8]) {
        // The tag at offset 0 stays zero, which means a directory. A `Prestat` describes a
        // descriptor that was opened for the guest in advance, and preview1 defines no other kind.
        self.name_len.put(bytes, 4);
    }
}

impl Record for Fdstat {
    const SIZE: Size = 24;

    fn encode(&self, bytes: &mut [u8]) {
        (self.filetype as u8).put(bytes, 0);
        self.flags.bits().put(bytes, 2);
        self.base.bits().put(bytes, 8);
        self.inheriting.bits().put(bytes, 16);
    }
}

impl Record for Filestat {
    const SIZE: Size = 64;

    fn encode(&self, bytes: &mut [u8]) {
        self.dev.put(bytes, 0);
        self.ino.put(bytes, 8);
        (self.filetype as u8).put(bytes, 16);
        self.nlink.put(bytes, 24);
        self.size.put(bytes, 32);
        self.atim.put(bytes, 40);
        self.mtim.put(bytes, 48);
        self.ctim.put(bytes, 56);
    }
}

/// All the results of a call: `()`, one [`Record`], a tuple of records, or a [`ReturnValue`].
///
/// Storing takes two steps. The addresses are checked before the call runs, so that a call that has
/// had an effect can always report it.
pub(crate) trait Results {
    /// The checked addresses, one for each record.
    type Spans;

    /// Checks the addresses that the guest gave for the results.
    fn check_pointers(pointers: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self::Spans>;
    /// Writes the results to the checked addresses.
    fn store(&self, spans: Self::Spans, memory: &mut GuestMemory<'_>);
    /// Describes each result for the trace.
    fn show(&self) -> Vec<String>;
}

impl Results for () {
    type Spans = ();

    fn check_pointers(_: &mut Args<'_>, _: &GuestMemory<'_>) -> Result {
        Ok(())
    }

    fn store(&self, (): (), _: &mut GuestMemory<'_>) {}

    fn show(&self) -> Vec<String> {
        Vec::new()
    }
}

impl<R: Record + Show> Results for R {
    type Spans = Span;

    fn check_pointers(pointers: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Span> {
        memory.span(pointers.pointer(), R::SIZE)
    }

    fn store(&self, span: Span, memory: &mut GuestMemory<'_>) {
        memory.put(span, self);
    }

    fn show(&self) -> Vec<String> {
        vec![Show::show(self)]
    }
}

/// A result that the WebAssembly function returns directly, so the guest passes no address for it.
/// Only the extensions have such calls.
pub(crate) struct ReturnValue<V>(pub(crate) V);

impl<V: Show> Results for ReturnValue<V> {
    type Spans = ();

    fn check_pointers(_: &mut Args<'_>, _: &GuestMemory<'_>) -> Result {
        Ok(())
    }

    fn store(&self, (): (), _: &mut GuestMemory<'_>) {}

    fn show(&self) -> Vec<String> {
        vec![self.0.show()]
    }
}

/// Implements [`Results`] for tuples of the sizes that the tables use.
macro_rules! tuples {
    ($(($($index:tt $R:ident),*))*) => {$(
        impl<$($R: Results),*> Results for ($($R,)*) {
            type Spans = ($($R::Spans,)*);

            fn check_pointers(
                pointers: &mut Args<'_>,
                memory: &GuestMemory<'_>,
            ) -> Result<Self::Spans> {
                Ok(($($R::check_pointers(pointers, memory)?,)*))
            }

            fn store(&self, spans: Self::Spans, memory: &mut GuestMemory<'_>) {
                $(self.$index.store(spans.$index, memory);)*
            }

            fn show(&self) -> Vec<String> {
                [$(self.$index.show()),*].concat()
            }
        }
    )*};
}
tuples!((0 A, 1 B) (0 A, 1 B, 2 C, 3 D) (0 A, 1 B, 2 C, 3 D, 4 E));
