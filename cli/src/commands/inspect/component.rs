//! The default view of `inspect` for a component: its imports and exports as WIT, or as JSON.
//!
//! The text has nothing but WIT, so that it can be saved as a `.wit` file.

use std::fmt::Display;
use std::io::{self, Write};

use interp::component::Component;
use serde::{Serialize, Serializer};

use super::Output;

/// The facts about a component. The fields are the keys of the JSON.
#[derive(Serialize)]
struct Summary<'a> {
    imports: Vec<&'a str>,
    exports: Vec<&'a str>,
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
        let wit = &component.wit();
        if !as_json {
            return write!(self.out, "{wit}");
        }
        let (imports, exports) = (component.imports(), component.exports());
        let (imports, exports) = (imports.map(|(name, _)| name), exports.map(|(name, _)| name));
        let summary = Summary { imports: imports.collect(), exports: exports.collect(), wit };
        serde_json::to_writer_pretty(&mut self.out, &summary)?;
        writeln!(self.out)
    }
}
