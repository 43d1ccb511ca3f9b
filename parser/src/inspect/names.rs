//! Finds names for a module's items and locals, for use in backtraces and listings.
//! Spec: Appendix > Custom Sections > Name Section, `binary-namesec`.
//!
//! A module refers to everything by index. A compiler may record the names from the source code in
//! a *custom section* (one that does not affect execution) called `name`. That section is a
//! sequence of subsections, each with an id byte and a size. Most subsections hold a *name map*,
//! which is a list of pairs of an index and a name.
//!
//! An *item* ([`ExternIdx`]) is a function, table, memory, global or exception tag.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::Range;

use crate::decode::{Reader, Section};
use crate::error::Result;
use crate::features::Features;
use crate::syntax::{ExternIdx, FuncIdx, GlobalIdx, LocalIdx, Module, TagIdx};

/// The names that a module gives to its items and locals.
///
/// ```
/// use interp_parser::{ExternIdx, Features, FuncIdx, LocalIdx, Module, Names};
///
/// let bytes = wat::parse_str(r#"(func $square (param $x i32)) (func (export "main")) (func)"#)?;
/// let names = Names::new(&Module::new(&bytes, Features::default())?, &bytes);
/// let func_name = |index| names.get(ExternIdx::Func(FuncIdx(index)));
/// assert_eq!([0, 1, 2].map(func_name), [Some("square"), Some("main"), None]);
/// assert_eq!(names.local(FuncIdx(0), LocalIdx(0)), Some("x"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Default)]
pub struct Names {
    module: Option<Box<str>>,
    items: BTreeMap<ExternIdx, Box<str>>,
    locals: BTreeMap<(FuncIdx, LocalIdx), Box<str>>,
}

impl Names {
    /// Collects the names of `module`, whose binary is `bytes`. An item gets its name from the name
    /// section, or else from its first export, or else from its import.
    ///
    /// A fault in a custom section must not make a module fail. If the name section is malformed,
    /// the subsections before the fault still give their names.
    pub fn new(module: &Module, bytes: &[u8]) -> Self {
        // A later entry replaces an earlier one in the map, so the preferred names go in last.
        let imports = module.imports.iter().map(|import| (import.item, import.name.clone()));
        let exports = module.exports.iter().rev().map(|export| (export.item, export.name.clone()));
        let mut names = Self::default();
        names.items.extend(imports.chain(exports));
        if let Some(section) = Section::custom(bytes, "name") {
            let _ = names.read(bytes, section.content);
        }
        names
    }

    /// Reads the subsections that name the module (0), its functions (1), locals (2), globals (7)
    /// and tags (11).
    fn read(&mut self, bytes: &[u8], section: Range<usize>) -> Result<()> {
        let mut section = Reader::new(bytes, section, Features::default());
        while !section.rest().is_empty() {
            let (id, content) = Self::subsection(&mut section)?;
            let content = &mut Reader::new(bytes, content, Features::default());
            let item: fn(u32) -> ExternIdx = match id {
                0 => {
                    self.module = content.name().ok().map(Into::into);
                    continue;
                }
                1 => |index| ExternIdx::Func(FuncIdx(index)),
                2 => {
                    content.vec(|r| self.read_locals(r))?;
                    continue;
                }
                7 => |index| ExternIdx::Global(GlobalIdx(index)),
                11 => |index| ExternIdx::Tag(TagIdx(index)),
                _ => continue,
            };
            self.items.extend(name_map(content, item)?);
        }
        Ok(())
    }

    /// Reads a function index, and the name map of that function's locals.
    fn read_locals(&mut self, r: &mut Reader<'_>) -> Result<()> {
        let func = FuncIdx(r.u32()?);
        let names = name_map(r, |index| (func, LocalIdx(index)))?;
        self.locals.extend(names);
        Ok(())
    }

    /// Skips a subsection, and returns its id and the byte range of its content.
    pub(crate) fn subsection(r: &mut Reader<'_>) -> Result<(u8, Range<usize>)> {
        Ok((r.byte()?, r.sized()?))
    }

    /// Returns the name of the module itself, if it has one.
    pub fn module(&self) -> Option<&str> {
        self.module.as_deref()
    }

    /// Returns the name of an item, if it has one.
    pub fn get(&self, item: ExternIdx) -> Option<&str> {
        self.items.get(&item).map(|name| &**name)
    }

    /// Returns the name of a parameter or a local of `func`, if it has one.
    pub fn local(&self, func: FuncIdx, local: LocalIdx) -> Option<&str> {
        self.locals.get(&(func, local)).map(|name| &**name)
    }
}

/// Reads a name map, and turns each index into a key with `key`.
fn name_map<K>(r: &mut Reader<'_>, key: impl Fn(u32) -> K) -> Result<Vec<(K, Box<str>)>> {
    r.vec(|r| Ok((key(r.u32()?), r.name()?.into())))
}
