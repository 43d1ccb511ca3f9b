//! Function names. Spec: Appendix > Custom Sections > Name Section.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;

use crate::error::Result;
use crate::reader::Reader;
use crate::{FuncIdx, Module};

const FUNCTION_NAMES: u8 = 1;

/// The names that a module gives to its functions.
#[derive(Debug, Default)]
pub struct Names(BTreeMap<FuncIdx, Box<str>>);

impl Names {
    /// Reads the name section. A custom section cannot make a module wrong, so a broken one is
    /// taken for an empty one.
    pub fn new(module: &Module, bytes: &[u8]) -> Self {
        Self::read(bytes, Reader::new(bytes, module.name_section.clone())).unwrap_or_default()
    }

    fn read(bytes: &[u8], mut section: Reader<'_>) -> Result<Self> {
        loop {
            if let (FUNCTION_NAMES, subsection) = (section.byte()?, section.sized()?) {
                let names = Reader::new(bytes, subsection)
                    .vec(|r| Ok((FuncIdx(r.u32()?), r.name()?.into())))?;
                return Ok(Self(names.into_iter().collect()));
            }
        }
    }

    /// The name of a function.
    pub fn func(&self, func: FuncIdx) -> Option<&str> {
        self.0.get(&func).map(|name| &**name)
    }
}
