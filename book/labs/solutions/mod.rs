//! One way to do each lab. What each must do is said in `yours/`.

pub mod fd_write;
pub mod leb128;
pub mod machine;
pub mod validator;
pub mod walk;
