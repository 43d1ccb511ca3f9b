//! From bytes to a valid module.

mod sections;
mod truncation;

pub(crate) use sections::{bodies, module};
