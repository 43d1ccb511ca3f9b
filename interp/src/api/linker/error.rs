//! The error for a module whose imports cannot be met. It lists as many as fit a few kilobytes.

use alloc::boxed::Box;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use interp_parser::{Import, Printable};

use crate::api::{Error, ExternType, Result};
use crate::values::ErrorKind;

/// Once the message has this many bytes, further problems are only counted.
const MAX_MESSAGE_BYTES: usize = 4000;

/// The cause of an [`ErrorKind::Link`] when the linker lacks at least one import. Its methods describe
/// the first such import, and its message lists the other problems too.
///
/// ```
/// # use interp::{Engine, Linker, Module, Store, UnknownImportError};
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module (import "host" "log" (func)))"#)?;
/// let error = Linker::new(&engine).instantiate(Store::new(&engine, ()), &module).unwrap_err();
/// assert_eq!(error.downcast_ref::<UnknownImportError>().unwrap().name(), "log");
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
    /// The first part of the import's name.
    pub fn module(&self) -> &str {
        &self.module
    }

    /// The second part of its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the module expects. A defined type in it has the index that the module gives it.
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

/// What the linker has found wrong with a module's imports so far.
#[derive(Default)]
pub(crate) struct ImportErrors<'a> {
    lines: Vec<String>,
    /// The bytes in `lines`, with a newline for each.
    len: usize,
    /// How many problems have no line.
    unlisted: usize,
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

    fn add(&mut self, line: impl FnOnce() -> String) {
        if self.len >= MAX_MESSAGE_BYTES {
            self.unlisted += 1;
        } else {
            let line = line();
            self.len += line.len() + 1;
            self.lines.push(line);
        }
    }

    /// Fails if there is any problem.
    pub(crate) fn into_result(mut self) -> Result<()> {
        if self.lines.is_empty() {
            return Ok(());
        }
        self.lines.extend((self.unlisted > 0).then(|| format!("... {} more", self.unlisted)));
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

/// Such as `"host" "log"`.
fn quoted(import: &Import) -> String {
    format!("{:?} {:?}", Printable(&import.module), Printable(&import.name))
}
