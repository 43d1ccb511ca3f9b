pub(crate) mod foreign_abis;
pub(crate) mod grants;
mod invoke;
pub(crate) mod program;
