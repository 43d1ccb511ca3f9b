pub(crate) mod outputs;
pub(crate) mod read;
