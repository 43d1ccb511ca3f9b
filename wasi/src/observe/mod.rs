//! Reports to the embedder about what a guest does.

pub(crate) mod call_details;
pub(crate) mod refusal;
