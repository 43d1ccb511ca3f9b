//! Values as the engines and the store hold them.

mod addr;
mod error;
mod refs;
mod stack;
mod trap;
mod value;
mod view;

pub(crate) use addr::*;
pub use error::ErrorKind;
pub(crate) use error::{RawError, Result};
pub(crate) use refs::{Ref, Referent};
pub(crate) use stack::ValueStack;
pub use trap::Trap;
pub(crate) use value::{Operand, V128, Value};
pub(crate) use view::{LittleEndian, View};
