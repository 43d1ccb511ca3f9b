//! The error for a module whose imports are missing or have the wrong types.
//!
//! The linker does not stop at the first bad import. It reports each one to an [`ImportErrors`],
//! which makes a single error of them, so that the user can mend them all at once. A module may
//! have a great many imports, so the message lists only as many as fit a few kilobytes:
//!
//! ```text
//! unknown import "host" "log" (func (param i32))
//! incompatible import type for "host" "now": expected (func (result i64)), found (func)
//! ... 250 more
//! ```
//!
//! The names and types come from the module, so they pass through [`Printable`], which shortens
//! them and escapes control characters.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use interp_parser::{Import, Printable};

use crate::api::{Error, ExternType, Result};
use crate::values::ErrorKind;

/// Once the message has this many bytes, further bad imports are only counted.
const MAX_MESSAGE_BYTES: usize = 4000;

/// The cause of an [`ErrorKind::Link`] error when the linker lacks at least one import.
///
/// Its methods describe the first missing import. Its message also lists the other imports that are
/// missing or have the wrong type.
///
/// ```
/// use interp::{Engine, Linker, Module, Store, UnknownImportError};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module (import "host" "log" (func)))"#)?;
/// let error = Linker::new(&engine).instantiate(Store::new(&engine, ()), &module).unwrap_err();
///
/// let unknown = error.downcast_ref::<UnknownImportError>().unwrap();
/// assert_eq!((unknown.module(), unknown.name()), ("host", "log"));
/// assert_eq!(error.to_string(), r#"unknown import "host" "log" (func)"#);
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, thiserror::Error)]
#[error("{message}")]
pub struct UnknownImportError {
    module: Box<str>,
    name: Box<str>,
    ty: ExternType,
    message: String,
}

impl UnknownImportError {
    /// The first of the import's two names: the module that it is imported from.
    pub fn module(&self) -> &str {
        &self.module
    }

    /// The second of the import's two names: the item within that module.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type that the module expects. If it refers to a struct, array or function type, it does
    /// so by that type's index in the module.
    pub fn ty(&self) -> &ExternType {
        &self.ty
    }
}

/// Shows only the message, because the names and the type can be of any length.
impl fmt::Debug for UnknownImportError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("UnknownImportError").field("message", &self.message).finish_non_exhaustive()
    }
}

/// Collects the bad imports that the linker finds in one module.
#[derive(Default)]
pub(crate) struct ImportErrors<'a> {
    /// A line of the message for each bad import.
    lines: Vec<String>,
    /// The bytes in `lines`, with a newline for each.
    len: usize,
    /// How many bad imports were found after the message was full.
    unlisted: usize,
    /// The first missing import, which an [`UnknownImportError`] will describe.
    first_unknown: Option<(&'a Import, ExternType)>,
}

impl<'a> ImportErrors<'a> {
    pub(crate) fn add_unknown(&mut self, import: &'a Import, ty: ExternType) {
        self.add(|| format!("unknown import {} {}", quoted(import), Printable(&ty)));
        self.first_unknown.get_or_insert((import, ty));
    }

    pub(crate) fn add_incompatible(
        &mut self,
        import: &Import,
        expected: &ExternType,
        found: &ExternType,
    ) {
        let (expected, found) = (Printable(expected), Printable(found));
        self.add(|| {
            let name = quoted(import);
            format!("incompatible import type for {name}: expected {expected}, found {found}")
        });
    }

    /// Adds a line to the message. If the message is full, the line is counted and never formatted.
    pub(crate) fn add(&mut self, line: impl FnOnce() -> String) {
        if self.len >= MAX_MESSAGE_BYTES {
            self.unlisted += 1;
        } else {
            let line = line();
            self.len += line.len() + 1;
            self.lines.push(line);
        }
    }

    /// Returns the error for all bad imports, or `Ok` if there were none.
    pub(crate) fn into_result(mut self) -> Result<()> {
        if self.lines.is_empty() {
            return Ok(());
        }
        if self.unlisted > 0 {
            self.lines.push(format!("... {} more", self.unlisted));
        }
        let message = self.lines.join("\n");
        Err(match self.first_unknown {
            Some((import, ty)) => {
                let (module, name) = (import.module.clone(), import.name.clone());
                Error::new(ErrorKind::Link, UnknownImportError { module, name, ty, message })
            }
            None => Error::new(ErrorKind::Link, message),
        })
    }
}

/// Formats an import's two names, as in `"host" "log"`.
fn quoted(import: &Import) -> String {
    format!("{:?} {:?}", Printable(&import.module), Printable(&import.name))
}
