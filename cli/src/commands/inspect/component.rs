//! The default view of `inspect` for a component: its imports and exports as WIT, or as JSON.
//!
//! The text has nothing but WIT, so that it can be saved as a `.wit` file. The grants that the
//! component could use therefore follow as a comment.

use std::fmt::Display;
use std::io::{self, Write};

use interp::component::Component;
use serde::{Serialize, Serializer};

use super::Output;
use super::grants::{self, Grant};
use super::summary::aligned;

/// The facts about a component. The fields are the keys of the JSON.
#[derive(Serialize)]
struct Summary<'a> {
    imports: Vec<&'a str>,
    exports: Vec<&'a str>,
    grants: Vec<Grant>,
    #[serde(serialize_with = "as_string")]
    wit: &'a dyn Display,
}

fn as_string<S: Serializer>(text: &&dyn Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(text)
}

impl Output {
    /// Writes the view. Nothing needs escaping for a terminal, because a valid component's names
    /// are printable ASCII. The WIT can be far longer than the binary, so it is never held whole.
    pub(super) fn component(&mut self, component: &Component, as_json: bool) -> io::Result<()> {
        let (wit, grants) = (&component.wit(), grants::of_component(component));
        if !as_json {
            write!(self.out, "{wit}")?;
            if !grants.is_empty() {
                writeln!(self.out, "\n// {}:", grants::TITLE)?;
            }
            let lines = aligned(grants.iter().map(Grant::row));
            return lines.iter().try_for_each(|line| writeln!(self.out, "// {line}"));
        }
        let (imports, exports) = (component.imports(), component.exports());
        let (imports, exports) = (imports.map(|(name, _)| name), exports.map(|(name, _)| name));
        let summary =
            Summary { imports: imports.collect(), exports: exports.collect(), grants, wit };
        serde_json::to_writer_pretty(&mut self.out, &summary)?;
        writeln!(self.out)
    }
}
