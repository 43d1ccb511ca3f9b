//! The two engines that run a guest's code, and what they share.

pub(crate) mod fast;
pub(crate) mod fiber;
pub(crate) mod reference;
pub(crate) mod shared;
