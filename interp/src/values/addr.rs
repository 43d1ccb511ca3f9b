//! Addresses: the positions of functions, memories and other items in a store.
//!
//! An *index* such as `FuncIdx` counts within one module. An *address* such as [`FuncAddr`] counts
//! within a *store*, which holds the run-time state of many modules in one list for each kind of
//! item. An address is a position in such a list, and not a location in a guest's memory.
//!
//! Each kind has a type of its own, so that mixing them up does not compile. Spec: Execution >
//! Runtime Structure, `syntax-addr`.

/// An address of any kind. The store's lists use this trait to convert addresses to and from
/// positions.
pub(crate) trait Addr: Copy {
    fn new(index: u32) -> Self;
    fn index(self) -> usize;
}

/// Defines each name as a wrapper around a `u32` that implements [`Addr`].
macro_rules! addresses {
    ($($name:ident)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[repr(transparent)]
        pub(crate) struct $name(pub(crate) u32);

        impl Addr for $name {
            fn new(index: u32) -> Self {
                Self(index)
            }

            #[inline(always)]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

// An `ObjectAddr` names a struct, an array, an exception or a host value on the garbage-collected
// heap. A `TagAddr` names a tag, which identifies a kind of exception. A `TypeAddr` names a
// function, struct or array type, and an `InstanceAddr` names an instantiated module.
addresses!(TypeAddr FuncAddr TableAddr MemAddr GlobalAddr TagAddr ObjectAddr InstanceAddr);
