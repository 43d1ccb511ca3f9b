//! The default view of `inspect`: a module's sections, imports and exports, as tables or as JSON.
//!
//! A binary module is a sequence of *sections*, one for its types, one for its code and so on. The
//! summary also names the *proposals* that the module needs, which are additions to WebAssembly
//! such as `simd`, and the *grants* that it could use, such as `--dir`.
//!
//! [`Summary::new`] collects the facts. [`Output::summary`] or [`Output::json`] then writes them.

use std::collections::BTreeMap;
use std::io::{self, Write};

use interp::{ExternType, Module};
use interp_parser::{ExternIdx, Features, Printable, Section};
use serde::Serialize;

use super::Output;
use super::grants::{self, Grant};
use super::type_texts::{LONG_TYPE, TypeTexts};
use crate::text::printable;

/// The facts about a module. The fields of this struct and of its parts are the keys of the JSON.
#[derive(Serialize)]
pub(super) struct Summary {
    size: usize,
    sections: Vec<SectionSummary>,
    imports: Vec<Item>,
    exports: Vec<Item>,
    /// The types that `imports` and `exports` give only by index. Few modules have any.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    types: BTreeMap<u32, String>,
    proposals: Vec<&'static str>,
    grants: Vec<Grant>,
}

#[derive(Serialize)]
struct SectionSummary {
    /// The section's number in the binary format. 0 is a custom section, which has its own name.
    id: u8,
    name: String,
    /// The position of the section's contents in the module.
    offset: usize,
    size: usize,
    /// The number of entries, for a section that is a list.
    count: Option<u32>,
}

/// An import or an export.
#[derive(Serialize)]
struct Item {
    /// The name of the module that an import comes from. An export has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    module: Option<String>,
    name: String,
    kind: &'static str,
    r#type: String,
}

impl Item {
    fn new(module: Option<&str>, name: &str, ty: &ExternType, r#type: String) -> Self {
        let kind = match ty {
            ExternType::Func(_) => "func",
            ExternType::Table(_) => "table",
            ExternType::Memory(_) => "memory",
            ExternType::Global(_) => "global",
            // A tag declares a kind of exception.
            _ => "tag",
        };
        Self { module: module.map(Into::into), name: name.into(), kind, r#type }
    }

    /// Returns the item's cells in a table: its name and its type.
    fn row(&self) -> Vec<String> {
        let name = self.module.iter().chain([&self.name]).map(|part| printable(part));
        vec![name.collect::<Vec<_>>().join("."), shorten_type(&self.r#type)]
    }
}

/// Shortens a long type for a table. The JSON keeps the whole type.
fn shorten_type(ty: &str) -> String {
    format!("{:.LONG_TYPE$}", Printable(ty))
}

impl Summary {
    pub(super) fn new(module: &Module) -> Self {
        const VALID: &str = "the module was validated";
        let bytes = module.binary();
        // The parser's view of the module has the indices that the runtime's does not show. Both
        // list the imports and the exports in the same order.
        let syntax =
            interp_parser::Module::without_bodies(bytes, Features::default()).expect(VALID);
        let texts = TypeTexts::new(&syntax);
        let item = |module, name, ty: &ExternType, item: ExternIdx| {
            Item::new(module, name, ty, texts.of(item, ty))
        };
        let imports = module.imports().zip(&syntax.imports);
        let exports = module.exports().zip(&syntax.exports);
        let section = |Section { id, name, content, count, .. }| SectionSummary {
            id,
            name: name.into(),
            offset: content.start,
            size: content.len(),
            count,
        };
        Self {
            size: bytes.len(),
            sections: Section::all(bytes).map(section).collect(),
            imports: imports
                .map(|(it, import)| item(Some(it.module()), it.name(), it.ty(), import.item))
                .collect(),
            exports: exports
                .map(|(it, export)| item(None, it.name(), it.ty(), export.item))
                .collect(),
            proposals: syntax.proposals(bytes).expect(VALID).iter().map(|it| it.name()).collect(),
            types: texts.into_indexed(),
            grants: grants::of_module(module),
        }
    }
}

impl Output {
    pub(super) fn json(&mut self, summary: &Summary) -> io::Result<()> {
        // JSON escapes only the first 32 control characters, and a terminal obeys some of the
        // others. So we escape every character that is not printable ASCII.
        for c in serde_json::to_string_pretty(summary)?.chars() {
            match c {
                '\n' | ' '..='~' => write!(self.out, "{c}")?,
                _ => c
                    .encode_utf16(&mut [0; 2])
                    .iter()
                    .try_for_each(|unit| write!(self.out, "\\u{unit:04x}"))?,
            }
        }
        writeln!(self.out)
    }

    pub(super) fn summary(&mut self, summary: &Summary) -> io::Result<()> {
        let Summary { size, sections, imports, exports, types, proposals, grants } = summary;
        let digits = size.to_string().len();
        let sections = sections.iter().map(|SectionSummary { id, name, offset, size, count }| {
            vec![
                if *id == 0 { format!("custom \"{}\"", printable(name)) } else { name.clone() },
                format!("at {offset:#06x}"),
                format!("{size:digits$} bytes"),
                count
                    .map(|count| {
                        format!("{count} {}", if count == 1 { "entry" } else { "entries" })
                    })
                    .unwrap_or_default(),
            ]
        });
        self.table(&format!("Sections, in {size} bytes"), sections)?;
        self.table("Imports", imports.iter().map(Item::row))?;
        self.table("Exports", exports.iter().map(Item::row))?;
        if !types.is_empty() {
            let types =
                types.iter().map(|(index, ty)| vec![format!("(type {index})"), shorten_type(ty)]);
            self.table("Long types", types)?;
        }
        self.table("Proposals", proposals.iter().map(|&name| vec![name.into()]))?;
        self.table(grants::TITLE, grants.iter().map(Grant::row))
    }

    /// Writes a title and then the `rows`, with their columns aligned.
    fn table(&mut self, title: &str, rows: impl Iterator<Item = Vec<String>>) -> io::Result<()> {
        let lines = aligned(rows);
        let none = if lines.is_empty() { " none" } else { "" };
        writeln!(self.out, "{}:{none}", self.palette.heading(title))?;
        lines.iter().try_for_each(|line| writeln!(self.out, "{line}"))
    }
}

/// Returns an indented line for each of the `rows`, with their columns aligned.
pub(super) fn aligned(rows: impl Iterator<Item = Vec<String>>) -> Vec<String> {
    let rows: Vec<_> = rows.collect();
    let widest = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    // The last column needs no padding, so its width is 0.
    let padded = rows.first().map_or(0, |first| first.len() - 1);
    let widths: Vec<_> = (0..padded).filter_map(widest).chain([0]).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}"));
        cells.collect::<String>().trim_end().into()
    };
    rows.iter().map(line).collect()
}
