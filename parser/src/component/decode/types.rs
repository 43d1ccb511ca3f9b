//! Decodes the definitions of types. Binary: Type Definitions.
//!
//! As in a module, a type starts with a byte from 0x7f downwards. Such a byte is a negative number
//! in signed LEB128, which leaves the other numbers to mean type indices.
//!
//! ```text
//! 73                    string
//! 70 03                 (list 3): a list whose elements have the type at index 3
//! 72 01 01 78 79        (record (field "x" u32))
//! ```

use super::Decoder;
use crate::component::gates::Gate;
use crate::component::names::Name;
use crate::component::syntax::{
    CoreExternType, CoreTypeDef, Definition, Definitions, FuncType, Index, ModuleDecl, Primitive,
    RecGroup, Sort, TypeDef, TypeRef, ValueType,
};
use crate::error::ErrorKind::{Invalid, Malformed};
use crate::error::Result;
use crate::features::Proposal;
use crate::syntax::{TypeIdx, ValType};

impl Decoder<'_> {
    pub(super) fn type_def(&mut self) -> Result<TypeDef> {
        match self.r.byte()? {
            0x3f => self.means("resource").indented(Self::resource_type),
            0x40 => self.means("func").indented(Self::func_type).map(TypeDef::Func),
            0x41 => self.means("component type").declarations(true).map(TypeDef::Component),
            0x42 => self.means("instance type").declarations(false).map(TypeDef::Instance),
            // The type of an `async` function.
            0x43 => Gate::Async.refuse(self.r.offset - 1),
            code => self.value_type(code).map(TypeDef::Value),
        }
    }

    /// Reads the rest of the definition of a value type, whose first byte was `code`.
    fn value_type(&mut self, code: u8) -> Result<ValueType<TypeRef>> {
        use ValueType as V;
        let label = |d: &mut Self| d.name("label");
        let resource = |d: &mut Self| d.operand(Sort::Type).map(TypeRef::Defined);
        Ok(match code {
            0x72 => V::Record(self.means("record").indented(|d| d.list("fields", Self::labelled))?),
            0x71 => V::Variant(self.means("variant").indented(|d| d.list("cases", Self::case))?),
            0x70 => V::List(self.means("list").indented(Self::type_ref)?),
            0x6f => V::Tuple(self.means("tuple").indented(|d| d.list("types", Self::type_ref))?),
            0x6e => V::Flags(self.means("flags").indented(|d| d.list("labels", label))?),
            0x6d => V::Enum(self.means("enum").indented(|d| d.list("labels", label))?),
            0x6b => V::Option(self.means("option").indented(Self::type_ref)?),
            0x6a => self.means("result").indented(|d| {
                let ok = d.optional("ok type", Self::type_ref)?;
                Ok(V::Result { ok, error: d.optional("error type", Self::type_ref)? })
            })?,
            0x69 => V::Own(resource(self.means("own"))?),
            0x68 => V::Borrow(resource(self.means("borrow"))?),
            0x67 => return Gate::FixedLengthLists.refuse(self.r.offset - 1),
            // `stream` and `future`.
            0x66 | 0x65 => return Gate::Async.refuse(self.r.offset - 1),
            0x63 => self
                .means("map")
                .indented(|d| Ok(V::Map { key: d.type_ref()?, value: d.type_ref()? }))?,
            _ => V::Primitive(self.primitive(code)?),
        })
    }

    /// Returns the primitive type for the byte `code`, which was just read.
    fn primitive(&mut self, code: u8) -> Result<Primitive> {
        match Primitive::from_code(code) {
            Some(ty) => {
                self.means(ty.name());
                Ok(ty)
            }
            None if code == 0x64 => Gate::ErrorContext.refuse(self.r.offset - 1),
            None => self.unknown("type"),
        }
    }

    fn type_ref(&mut self) -> Result<TypeRef> {
        if let Some(0x40..0x80) = self.r.rest().first() {
            let code = self.r.byte()?;
            return self.primitive(code).map(TypeRef::Primitive);
        }
        self.explain(|annotator| annotator.number(Sort::Type));
        match (self.r.offset, u32::try_from(self.r.signed(33)?)) {
            (_, Ok(index)) => Ok(TypeRef::Defined(Index(Sort::Type, index))),
            (start, Err(_)) => Malformed.at(start, "malformed type index"),
        }
    }

    /// Reads a field or a parameter.
    fn labelled(&mut self) -> Result<(Name, TypeRef)> {
        Ok((self.name("label")?, self.type_ref()?))
    }

    fn case(&mut self) -> Result<(Name, Option<TypeRef>)> {
        let case = (self.name("label")?, self.optional("payload", Self::type_ref)?);
        self.expect(0x00, "end of the case")?;
        Ok(case)
    }

    fn func_type(&mut self) -> Result<FuncType<TypeRef>> {
        let params = self.list("params", Self::labelled)?;
        let result = match self.r.byte()? {
            0x00 => Some(self.means("result:").indented(Self::type_ref)?),
            0x01 => {
                self.means("a list of results").expect(0x00, "which is empty").map(|()| None)?
            }
            _ => return self.unknown("result"),
        };
        Ok(FuncType { params, result })
    }

    fn resource_type(&mut self) -> Result<TypeDef> {
        let start = self.r.offset;
        match self.r.val_type()? {
            ValType::I32 => self.note(start, "represented by an i32"),
            ValType::I64 => return Gate::Memory64.refuse(start),
            _ => return Invalid.at(start, "a resource must be represented by an i32"),
        }
        let destructor = self.optional("destructor", |d| d.index(Sort::CoreFunc))?;
        Ok(TypeDef::Resource { destructor })
    }

    /// Reads the content of the type of a component, which `has_imports`, or of an instance.
    fn declarations(&mut self, has_imports: bool) -> Result<Definitions> {
        use Definition as D;
        let declaration = |d: &mut Self| match d.r.byte()? {
            0x00 => d.means("core type").indented(Self::core_type).map(D::CoreType),
            0x01 => d.means("type").indented(Self::type_def).map(D::Type),
            0x02 => d.means("alias").indented(Self::alias).map(D::Alias),
            0x03 if has_imports => d.means("import").indented(Self::extern_decl).map(D::Import),
            0x04 => d.means("export").indented(Self::extern_decl).map(D::ExportDecl),
            _ => d.unknown("declaration"),
        };
        self.nested(|d| d.located_list("declarations", declaration))
    }

    pub(super) fn core_type(&mut self) -> Result<CoreTypeDef> {
        if !self.r.accept(0x50) {
            return self.rec_group().map(CoreTypeDef::Group);
        }
        self.means("module type")
            .indented(|d| d.located_list("declarations", Self::module_decl))
            .map(CoreTypeDef::Module)
    }

    fn rec_group(&mut self) -> Result<RecGroup> {
        // In a module, 0x50 starts a type that may have subtypes. Components took the same byte for
        // module types, so they put a zero in front of the former.
        if self.r.rest().starts_with(&[0x00, 0x50]) {
            self.expect(0x00, "not a module type")?;
        }
        self.explain(|annotator| annotator.rec_group());
        let (types, most_supertypes) = self.r.rec_group()?;
        Ok(RecGroup { types, most_supertypes })
    }

    fn module_decl(&mut self) -> Result<ModuleDecl> {
        match self.r.byte()? {
            0x00 => self.means("import").indented(|d| {
                let (module, name) = (d.string("module's name")?, d.string("name")?);
                Ok(ModuleDecl::Import { module, name, ty: d.core_extern_type()? })
            }),
            0x01 => self.means("type").indented(Self::rec_group).map(ModuleDecl::Type),
            0x02 => self.means("alias").indented(|d| {
                d.expect(0x10, "sort: core type")?;
                d.expect(0x01, "outer")?;
                let count = d.number("levels outwards")?;
                Ok(ModuleDecl::OuterAlias { count, item: d.index(Sort::CoreType)? })
            }),
            0x03 => self.means("export").indented(|d| {
                Ok(ModuleDecl::Export { name: d.string("name")?, ty: d.core_extern_type()? })
            }),
            _ => self.unknown("declaration in a module type"),
        }
    }

    fn core_extern_type(&mut self) -> Result<CoreExternType> {
        self.explain(|annotator| annotator.extern_type());
        let (start, r) = (self.r.offset, &mut self.r);
        Ok(match r.byte()? {
            0x00 => CoreExternType::Func(TypeIdx(r.u32()?)),
            0x01 => CoreExternType::Table(r.table_type()?),
            0x02 => CoreExternType::Memory(r.memory_type()?),
            0x03 => CoreExternType::Global(r.global_type()?),
            0x04 => {
                r.require(Proposal::ExceptionHandling, start)?;
                CoreExternType::Tag(r.tag_type()?)
            }
            _ => return self.unknown("kind of import or export"),
        })
    }
}
