pub(crate) mod disassembly;
pub(crate) mod load;
pub(crate) mod outline;
