//! The two engines that run a guest's code, and what they share.

mod code_cache;
pub(crate) mod fast;
pub(crate) mod fiber;
pub(crate) mod reference;
pub(crate) mod shared;

pub(crate) use code_cache::CodeCache;
