pub(crate) mod foreign_abis;
pub(crate) mod grants;
mod invoke;
mod link_hints;
pub(crate) mod program;
