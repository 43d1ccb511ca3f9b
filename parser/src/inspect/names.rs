//! The names of items and of locals. Spec: Appendix > Custom Sections > Name Section.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::Range;

use crate::decode::{Reader, Section};
use crate::error::Result;
use crate::features::Features;
use crate::syntax::*;

/// The names that a module gives to its items.
#[derive(Debug, Default)]
pub struct Names {
    items: BTreeMap<ExternIdx, Box<str>>,
    locals: BTreeMap<(FuncIdx, LocalIdx), Box<str>>,
}

impl Names {
    /// Takes an item's name from the name section, or else from its export or its import. A custom
    /// section cannot make a module wrong, so a broken one gives the names that stand before the fault.
    pub fn new(module: &Module, bytes: &[u8]) -> Self {
        let imports = module.imports.iter().map(|import| (import.item, import.name.clone()));
        let exports = module.exports.iter().rev().map(|export| (export.item, export.name.clone()));
        let mut names = Self::default();
        names.items.extend(imports.chain(exports));
        if let Some(section) = Section::custom(bytes, "name") {
            let _ = names.read(bytes, section.content);
        }
        names
    }

    fn read(&mut self, bytes: &[u8], section: Range<usize>) -> Result<()> {
        let mut section = Reader::new(bytes, section, Features::default());
        while !section.rest().is_empty() {
            let (id, content) = Self::subsection(&mut section)?;
            let content = &mut Reader::new(bytes, content, Features::default());
            let item: fn(u32) -> ExternIdx = match id {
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

    fn read_locals(&mut self, r: &mut Reader<'_>) -> Result<()> {
        let func = FuncIdx(r.u32()?);
        name_map(r, |index| (func, LocalIdx(index))).map(|names| self.locals.extend(names))
    }

    /// Skips a subsection, and returns its id and where its content lies.
    pub(crate) fn subsection(r: &mut Reader<'_>) -> Result<(u8, Range<usize>)> {
        Ok((r.byte()?, r.sized()?))
    }

    /// The name of an item.
    pub fn get(&self, item: ExternIdx) -> Option<&str> {
        self.items.get(&item).map(|name| &**name)
    }

    /// The name of a parameter or a local.
    pub fn local(&self, func: FuncIdx, local: LocalIdx) -> Option<&str> {
        self.locals.get(&(func, local)).map(|name| &**name)
    }
}

fn name_map<K>(r: &mut Reader<'_>, key: impl Fn(u32) -> K) -> Result<Vec<(K, Box<str>)>> {
    r.vec(|r| Ok((key(r.u32()?), r.name()?.into())))
}
