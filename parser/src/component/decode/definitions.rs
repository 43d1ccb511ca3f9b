//! Decodes instances, aliases, canonical functions, imports and exports. Each method follows one
//! production of `Binary.md`.

use super::Decoder;
use crate::component::gates::Gate;
use crate::component::syntax::{
    Alias, Canon, CanonOption, CoreInstance, Definition, ExternDecl, ExternDesc, Index, Instance,
    NameAttributes, Sort, StringEncoding,
};
use crate::error::ErrorKind::{Invalid, Malformed};
use crate::error::Result;

impl Decoder<'_> {
    /// Reads a sort. A zero byte says that it is a core sort, which the next byte selects.
    fn sort(&mut self) -> Result<Sort> {
        let sort = match self.r.byte()? {
            0x00 => return self.means("a core sort").core_sort(),
            0x01 => Sort::Func,
            0x02 => return Gate::Values.refuse(self.r.offset - 1),
            0x03 => Sort::Type,
            0x04 => Sort::Component,
            0x05 => Sort::Instance,
            _ => return self.unknown("sort"),
        };
        self.means(format_args!("sort: {sort}"));
        Ok(sort)
    }

    fn core_sort(&mut self) -> Result<Sort> {
        let sort = match self.r.byte()? {
            0x00 => Sort::CoreFunc,
            0x01 => Sort::CoreTable,
            0x02 => Sort::CoreMemory,
            0x03 => Sort::CoreGlobal,
            0x04 => Sort::CoreTag,
            0x10 => Sort::CoreType,
            0x11 => Sort::CoreModule,
            0x12 => Sort::CoreInstance,
            _ => return self.unknown("core sort"),
        };
        self.means(format_args!("sort: {sort}"));
        Ok(sort)
    }

    fn sort_and_index(&mut self) -> Result<Index> {
        let sort = self.sort()?;
        self.index(sort)
    }

    pub(super) fn core_instance(&mut self) -> Result<CoreInstance> {
        match self.r.byte()? {
            0x00 => self.means("instantiate").indented(|d| {
                let module = d.index(Sort::CoreModule)?;
                let args = d.list("arguments", |d| {
                    let name = d.string("name")?;
                    d.expect(0x12, "sort: core instance")?;
                    Ok((name, d.index(Sort::CoreInstance)?))
                })?;
                Ok(CoreInstance::Instantiate { module, args })
            }),
            0x01 => self.means("an instance made of exports").indented(|d| {
                let exports = d.list("exports", |d| {
                    let (name, sort) = (d.string("name")?, d.core_sort()?);
                    Ok((name, d.index(sort)?))
                });
                exports.map(CoreInstance::FromExports)
            }),
            _ => self.unknown("core instance"),
        }
    }

    pub(super) fn instance(&mut self) -> Result<Instance> {
        match self.r.byte()? {
            0x00 => self.means("instantiate").indented(|d| {
                let component = d.index(Sort::Component)?;
                let args = d.list("arguments", |d| Ok((d.name("name")?, d.sort_and_index()?)))?;
                Ok(Instance::Instantiate { component, args })
            }),
            0x01 => self.means("an instance made of exports").indented(|d| {
                d.list("exports", |d| Ok((d.name_attributes()?, d.sort_and_index()?)))
                    .map(Instance::FromExports)
            }),
            _ => self.unknown("instance"),
        }
    }

    pub(super) fn alias(&mut self) -> Result<Alias> {
        let (start, sort) = (self.r.offset, self.sort()?);
        self.indented(|d| match d.r.byte()? {
            0x00 => {
                let instance = d.means("export of an instance").index(Sort::Instance)?;
                Ok(Alias::Export { instance, name: d.name("name")?, sort })
            }
            0x01 => {
                let instance = d.means("export of a core instance").index(Sort::CoreInstance)?;
                Ok(Alias::Export { instance, name: d.string("name")?, sort })
            }
            0x02 => {
                // Only these sorts have no state, so that an inner component can have a copy.
                let (Sort::CoreModule | Sort::CoreType | Sort::Component | Sort::Type) = sort
                else {
                    return Malformed.at(start, format_args!("malformed outer alias of a {sort}"));
                };
                let count = d.means("outer").number("levels outwards")?;
                Ok(Alias::Outer { count, item: d.index(sort)? })
            }
            _ => d.unknown("alias target"),
        })
    }

    pub(super) fn canon(&mut self) -> Result<Canon> {
        match self.r.byte()? {
            0x00 => self.means("lift").indented(|d| {
                d.expect(0x00, "of a function")?;
                let core_func = d.index(Sort::CoreFunc)?;
                let options = d.list("options", Self::canon_option)?;
                Ok(Canon::Lift { core_func, options, ty: d.index(Sort::Type)? })
            }),
            0x01 => self.means("lower").indented(|d| {
                d.expect(0x00, "of a function")?;
                let func = d.index(Sort::Func)?;
                Ok(Canon::Lower { func, options: d.list("options", Self::canon_option)? })
            }),
            0x02 => self.means("resource.new").operand(Sort::Type).map(Canon::ResourceNew),
            0x03 => self.means("resource.drop").operand(Sort::Type).map(Canon::ResourceDrop),
            0x04 => self.means("resource.rep").operand(Sort::Type).map(Canon::ResourceRep),
            opcode => match Gate::of_built_in(opcode) {
                Some(gate) => gate.refuse(self.r.offset - 1),
                None => self.unknown("canonical function"),
            },
        }
    }

    /// Reads the one index that belongs to the byte before it.
    pub(super) fn operand(&mut self, sort: Sort) -> Result<Index> {
        self.indented(|d| d.index(sort))
    }

    fn canon_option(&mut self) -> Result<CanonOption> {
        Ok(match self.r.byte()? {
            code @ 0x00..=0x02 => {
                let (encoding, name) = match code {
                    0x00 => (StringEncoding::Utf8, "utf8"),
                    0x01 => (StringEncoding::Utf16, "utf16"),
                    _ => (StringEncoding::Latin1OrUtf16, "latin1+utf16"),
                };
                self.means(format_args!("string-encoding={name}"));
                CanonOption::StringEncoding(encoding)
            }
            0x03 => CanonOption::Memory(self.means("memory").operand(Sort::CoreMemory)?),
            0x04 => CanonOption::Realloc(self.means("realloc").operand(Sort::CoreFunc)?),
            0x05 => CanonOption::PostReturn(self.means("post-return").operand(Sort::CoreFunc)?),
            // `async` and `callback`.
            0x06 | 0x07 => return Gate::Async.refuse(self.r.offset - 1),
            _ => return self.unknown("canonical option"),
        })
    }

    pub(super) fn extern_decl(&mut self) -> Result<ExternDecl> {
        Ok(ExternDecl { name: self.name_attributes()?, desc: self.indented(Self::extern_desc)? })
    }

    pub(super) fn export(&mut self) -> Result<Definition> {
        let name = self.name_attributes()?;
        self.indented(|d| {
            let item = d.sort_and_index()?;
            let ascribed = d.optional("ascribed type", Self::extern_desc)?;
            Ok(Definition::Export { name, item, ascribed })
        })
    }

    fn name_attributes(&mut self) -> Result<NameAttributes> {
        let has_attributes = match self.r.byte()? {
            // These two bytes have the same meaning. An older format told them apart.
            0x00 | 0x01 => false,
            0x02 => true,
            _ => return self.unknown("kind of name"),
        };
        self.means(if has_attributes { "a name with attributes" } else { "a name" }).indented(|d| {
            let name = d.name("name")?;
            let (mut implements, mut external_id) = (None, None);
            let attribute = |d: &mut Self| {
                let start = d.r.offset;
                let earlier = match d.r.byte()? {
                    0x00 => implements.replace(d.means("implements").name("interface")?),
                    0x01 => return Gate::CanonicalNames.refuse(start),
                    // An id is a hint for the host, and has no effect on validity or on types.
                    0x02 => external_id.replace(d.means("external-id").string("id")?),
                    _ => return d.unknown("attribute"),
                };
                earlier.map_or(Ok(()), |_| Invalid.at(start, "duplicate attribute"))
            };
            if has_attributes {
                d.list("attributes", attribute)?;
            }
            Ok(NameAttributes { name, implements })
        })
    }

    fn extern_desc(&mut self) -> Result<ExternDesc> {
        match (self.r.offset, self.sort()?) {
            (_, sort @ Sort::CoreModule) => {
                Ok(ExternDesc::Item { sort, ty: self.index(Sort::CoreType)? })
            }
            (_, sort @ (Sort::Func | Sort::Component | Sort::Instance)) => {
                Ok(ExternDesc::Item { sort, ty: self.index(Sort::Type)? })
            }
            (_, Sort::Type) => match self.r.byte()? {
                0x00 => self.means("equal to").operand(Sort::Type).map(ExternDesc::Eq),
                0x01 => {
                    self.means("any resource type");
                    Ok(ExternDesc::SubResource)
                }
                _ => self.unknown("type bound"),
            },
            (start, sort) => {
                Malformed.at(start, format_args!("a component cannot import or export a {sort}"))
            }
        }
    }
}
