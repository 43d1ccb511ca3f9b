//! The bottom layer: the values that WebAssembly code computes with, and the ways in which it
//! fails.
//!
//! Every other layer builds on these types. This layer uses nothing else in the crate.
//!
//! | File | Holds |
//! | --- | --- |
//! | `value.rs` | [`Value`]: a number, a vector or a reference, tagged with its type |
//! | `refs.rs` | [`Ref`]: a reference, packed into 32 bits |
//! | `addr.rs` | The addresses of items in a store, such as [`FuncAddr`] |
//! | `view.rs` | [`View`] and [`LittleEndian`]: the ways to read a value's bits |
//! | `stack.rs` | [`ValueStack`]: the stack that instructions pop from and push to |
//! | `trap.rs` | [`Trap`]: why an instruction stopped the guest |
//! | `error.rs` | [`ErrorKind`], and the [`RawError`] that the lower layers return |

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
#[cfg(feature = "components")]
pub(crate) use trap::BrokenRule;
pub use trap::Trap;
pub(crate) use value::{Operand, V128, Value};
pub(crate) use view::{LittleEndian, View};
