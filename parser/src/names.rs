//! The names of functions and tags. Spec: Appendix > Custom Sections > Name Section.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;

use crate::decode::Reader;
use crate::error::Result;
use crate::{ExternIdx, FuncIdx, Module, TagIdx};

/// The names that a module gives to its items.
#[derive(Debug, Default)]
pub struct Names(BTreeMap<ExternIdx, Box<str>>);

impl Names {
    /// Reads the name section. A custom section cannot make a module wrong, so a broken one gives
    /// the names that stand before the fault.
    pub fn new(module: &Module, bytes: &[u8]) -> Self {
        let mut names = Self::default();
        let _ = names.read(module, bytes);
        names
    }

    fn read(&mut self, module: &Module, bytes: &[u8]) -> Result<()> {
        let mut section = Reader::new(bytes, module.name_section.clone(), module.features);
        while !section.rest().is_empty() {
            let (id, subsection) = (section.byte()?, section.sized()?);
            let item: fn(u32) -> ExternIdx = match id {
                1 => |index| ExternIdx::Func(FuncIdx(index)),
                11 => |index| ExternIdx::Tag(TagIdx(index)),
                _ => continue,
            };
            let mut subsection = Reader::new(bytes, subsection, module.features);
            self.0.extend(subsection.vec(|r| Ok((item(r.u32()?), r.name()?.into())))?);
        }
        Ok(())
    }

    /// The name of a function or a tag.
    pub fn get(&self, item: ExternIdx) -> Option<&str> {
        self.0.get(&item).map(|name| &**name)
    }
}
