//! *Components*: core modules that are wrapped in an interface with strings, records and other rich
//! types. This module needs the Cargo feature `components`.
//!
//! A [`Component`] can be loaded, which validates it, and its interface can be shown. It cannot be
//! instantiated.

use core::fmt::Display;

use interp_parser::component::Component as Syntax;

use crate::api::{Error, Result};
use crate::module::{Engine, Input};

/// A component that has been decoded and validated.
///
/// ```
/// use interp::Engine;
/// use interp::component::Component;
///
/// # #[cfg(feature = "wat")] {
/// let text = r#"(component (import "log" (func (param "line" string))))"#;
/// let component = Component::new(&Engine::default(), text)?;
/// assert!(component.import_names().eq(["log"]));
/// assert!(component.wit().to_string().contains("import log: func(line: string);"));
/// # }
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Debug)]
pub struct Component(Syntax);

impl Component {
    /// Decodes and validates a component in the binary format or, with the `wat` feature, in the
    /// text format. The settings of `engine` apply to the core modules inside it.
    ///
    /// Fails for the same reasons as [`Module::new`](crate::Module::new), and [`Error::kind`] says
    /// for which.
    pub fn new(engine: &Engine, bytes: impl AsRef<[u8]>) -> Result<Self> {
        Self::from_binary(engine, &Input::new(bytes.as_ref().to_vec())?.binary)
    }

    /// Loads a component as [`Component::new`] does, but accepts only the binary format.
    pub fn from_binary(engine: &Engine, bytes: &[u8]) -> Result<Self> {
        let syntax = Syntax::with_workers(bytes, engine.0.features, &Input::workers(engine));
        syntax.map(Self).map_err(Error::from_parser)
    }

    /// Returns the names of the imports, in the order of the binary.
    pub fn import_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.import_names()
    }

    /// Returns the names of the exports, in the order of the binary.
    pub fn export_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.export_names()
    }

    /// Returns the imports and the exports with their types, in the interface language WIT.
    pub fn wit(&self) -> impl Display {
        self.0.wit()
    }
}
