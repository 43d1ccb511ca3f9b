//! [`Function`]: a row of a table, as data.

use super::shape::Shape;

/// A function of WASI 0.2. [`functions`](crate::preview2::functions) lists them, and has an example.
#[derive(Debug)]
pub struct Function {
    pub(in crate::preview2) interface: &'static str,
    pub(in crate::preview2) name: &'static str,
    /// A text that ends in the [label](Self::label), since a macro can join texts but not cut them.
    pub(in crate::preview2) path: &'static str,
    pub(in crate::preview2) params: &'static [Shape],
    pub(in crate::preview2) results: &'static [Shape],
}

impl Function {
    /// The name of the function's interface, without a version: `wasi:io/streams`.
    pub fn interface(&self) -> &'static str {
        self.interface
    }

    /// The name by which a component imports the function: `[method]input-stream.read`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The name in traces and refusals. It starts with the resource type if the function has one,
    /// and otherwise with the interface: `input-stream.read`, `wall-clock.now` or `pollable.drop`.
    pub fn label(&self) -> &'static str {
        self.path.rsplit(['/', ']']).next().unwrap_or(self.path)
    }

    /// The types of the parameters and of the result, from which the tests generate their guest.
    /// This is not part of the supported API.
    #[doc(hidden)]
    pub fn shapes(&self) -> (&'static [Shape], Option<&'static Shape>) {
        (self.params, self.results.first())
    }
}
