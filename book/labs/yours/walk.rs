//! Resolve a path without leaving a directory. Check with `cargo lab walk`.

use std::rc::Rc;

use crate::{Directory, Entry, Errno};

/// Finds the file or the directory that `path` names beneath `start`, through at most 40 links.
///
/// A path that is absolute, or that is outside `start` even for a moment, is `Errno::Notcapable`. The
/// same holds for the target of a link.
pub fn walk(start: Rc<dyn Directory>, path: &str) -> Result<Entry, Errno> {
    Err(Errno::Noent) // Your code goes here.
}
