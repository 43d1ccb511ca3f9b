//! Turns the bytes of a component into its definitions. Binary: Component Definitions.
//!
//! Like a module, a component is a header followed by sections. Unlike a module's, the sections may
//! come in any order and any number of times, because a definition refers to whatever precedes it.
//! A section holds a list of definitions of one kind, or a whole module or component with its own
//! header.
//!
//! | File | Reads |
//! | --- | --- |
//! | `mod.rs` | The header and the sections |
//! | `decoder.rs` | Single bytes, indices, names and lists, and explains each if asked to |
//! | `definitions.rs` | Instances, aliases, canonical functions, imports and exports |
//! | `types.rs` | The types of values, functions, instances, components and core modules |

mod decoder;
mod definitions;
mod types;

use alloc::vec::Vec;

use self::decoder::Decoder;
use super::gates::Gate;
use super::limits;
use super::plan::Plan;
use super::syntax::{Definition, Definitions, Located};
use crate::error::ErrorKind::Malformed;
use crate::error::Result;
use crate::features::Features;
use crate::inspect::Note;
use crate::syntax::Module;
use crate::validate::Workers;

/// The spec's name for each section, indexed by the section's id.
const SECTIONS: [&str; 13] = [
    "custom",
    "core module",
    "core instance",
    "core type",
    "component",
    "instance",
    "alias",
    "type",
    "canon",
    "start",
    "import",
    "export",
    "value",
];

/// The version of the binary format. It will become 1 when the standard is finished.
const VERSION: u16 = 0x0d;

/// Decodes a component, and calls `on_note` with an explanation of each run of bytes. The plan
/// that it returns has the core modules, but no steps yet.
///
/// A core module depends on nothing around it, so it is validated as soon as it is decoded. Without
/// `workers`, its function bodies are left out of that.
pub(super) fn component(
    bytes: &[u8],
    features: Features,
    workers: Option<Workers<'_>>,
    on_note: Option<&mut (dyn FnMut(Note) + '_)>,
) -> Result<(Definitions, Plan)> {
    limits::BYTES.check(0, bytes.len() as u64)?;
    let mut decoder = Decoder::new(bytes, features, workers, on_note.map(|each| each as _));
    Ok((decoder.component()?, Plan { modules: decoder.modules, components: Vec::new() }))
}

impl Decoder<'_> {
    fn component(&mut self) -> Result<Definitions> {
        self.header()?;
        let mut definitions = Vec::new();
        while !self.r.rest().is_empty() {
            self.count_entry()?;
            let id = self.r.byte()?;
            let Some(name) = SECTIONS.get(usize::from(id)) else {
                return self.unknown("section id");
            };
            self.means(format_args!("{name} section"));
            definitions.extend(self.indented(|d| d.sized(name, |d| d.section(id)))?);
        }
        Ok(definitions)
    }

    fn header(&mut self) -> Result<()> {
        let start = self.r.offset;
        if self.r.array()? != *b"\0asm" {
            return Malformed.at(start, "magic header not detected");
        }
        self.note(start, r#"magic number "\x00asm""#);
        let version = u16::from_le_bytes(self.r.array()?);
        self.note(start + 4, format_args!("version {version}"));
        match (version, u16::from_le_bytes(self.r.array()?)) {
            (VERSION, 1) => {
                self.note(start + 6, "layer 1: a component");
                Ok(())
            }
            (1, 0) => Malformed.at(start + 4, "expected a component, found a core module"),
            _ => Malformed.at(start + 4, "unknown binary version"),
        }
    }

    /// Reads the content of the section with this id, which is an index into [`SECTIONS`].
    fn section(&mut self, id: u8) -> Result<Definitions> {
        use Definition as D;
        let offset = self.r.offset;
        let only = |item| [Located { offset, item }].into();
        match id {
            0 => self.custom_section().map(|()| Vec::new()),
            1 => self.core_module().map(D::CoreModule).map(only),
            2 => self.located_list("instances", |d| d.core_instance().map(D::CoreInstance)),
            3 => self.located_list("types", |d| d.core_type().map(D::CoreType)),
            4 => self.nested(Self::component).map(D::Component).map(only),
            5 => self.located_list("instances", |d| d.instance().map(D::Instance)),
            6 => self.located_list("aliases", |d| d.alias().map(D::Alias)),
            7 => self.located_list("types", |d| d.type_def().map(D::Type)),
            8 => self.located_list("functions", |d| d.canon().map(D::Canon)),
            10 => self.located_list("imports", |d| d.extern_decl().map(D::Import)),
            11 => self.located_list("exports", Self::export),
            // 9 and 12, the start and value sections.
            _ => Gate::Values.refuse(offset),
        }
    }

    /// Skips a custom section, whose name must be well formed.
    fn custom_section(&mut self) -> Result<()> {
        self.explain(|annotator| annotator.custom());
        self.r.name()?;
        self.r.offset += self.r.rest().len();
        Ok(())
    }

    /// Reads a core module, and returns its position in the list of all modules.
    fn core_module(&mut self) -> Result<usize> {
        limits::MODULES.check(self.r.offset, self.modules.len() as u64 + 1)?;
        self.explain(|annotator| annotator.module());
        let (start, bytes, features) = (self.r.offset, self.r.rest(), self.r.features);
        if super::is_component(bytes) {
            return Malformed.at(start + 4, "expected a core module, found a component");
        }
        self.r.offset += bytes.len();
        let module = match self.workers {
            Some(workers) => Module::with_workers(bytes, features, workers),
            None => Module::without_bodies(bytes, features),
        };
        // The module's offsets count from its own header.
        let module = module.map_err(|error| error.shifted(start))?;
        self.modules.push((module, start..self.r.offset));
        Ok(self.modules.len() - 1)
    }
}
