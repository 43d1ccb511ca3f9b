//! Where a module keeps each engine's translation of its functions.
//!
//! A function is translated on its first call. All instances of the module, in every store and on
//! every thread, then share the result, so the module is the natural owner.
//!
//! The crate's folders are layers, and `module` lies below `engine`. So its import of [`CodeCache`]
//! points upwards, and is the only one that does. Why not hide the type behind `dyn Any`? An engine
//! looks its code up whenever it is entered, as after a call of a host function or a call into
//! another instance, and it would pay for a downcast every time. The module only makes the cache
//! and never looks inside.

use alloc::boxed::Box;

use once_cell::race::OnceBox;

use super::{fast, reference};

/// Holds one cell per function and engine. A cell is empty until that engine first calls the
/// function.
pub(crate) struct CodeCache {
    /// Indexed by function body. A module numbers its imported functions first, and those have no
    /// body, so this index is the function's index minus the number of imported functions.
    pub(super) reference: Box<[OnceBox<reference::Code>]>,
    /// Indexed by function index, which saves a subtraction on each call. The cells of imported
    /// functions stay empty.
    pub(super) fast: Box<[OnceBox<fast::Code>]>,
}

impl CodeCache {
    pub(crate) fn new(syntax: &interp_parser::Module) -> Self {
        Self {
            reference: syntax.bodies.iter().map(|_| OnceBox::new()).collect(),
            fast: syntax.funcs.iter().map(|_| OnceBox::new()).collect(),
        }
    }
}
