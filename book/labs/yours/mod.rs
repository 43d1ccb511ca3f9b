//! The labs, for the reader to fill in.

pub mod fd_write;
pub mod leb128;
pub mod machine;
pub mod validator;
pub mod walk;
