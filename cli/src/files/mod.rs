pub(crate) mod outputs;
pub(crate) mod read;
pub(crate) mod wrong_kind;
