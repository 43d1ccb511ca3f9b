//! Sections. Spec: Binary Format > Modules.
//!
//! A section refers only to those before it, so each item is validated as soon as it is read.

use alloc::collections::BTreeSet;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;
use core::ops::Range;

use super::truncation;
use crate::decode::{ORDER, Reader};
use crate::error::ErrorKind::{Invalid, Malformed, Unsupported};
use crate::error::{Error, Result};
use crate::features::{Features, Proposal};
use crate::limits::*;
use crate::printable::Printable;
use crate::syntax::*;
use crate::validate::{self, Context, Stacks, Validator, Workers};

/// Without `workers`, the function bodies are left unread.
pub(super) fn module(
    bytes: &[u8],
    features: Features,
    workers: Option<Workers<'_>>,
) -> Result<Module> {
    MODULE_BYTES.check(0, bytes.len() as u64)?;
    sections(bytes, features, workers).map_err(|error| truncation::explain(bytes, error))
}

fn sections(bytes: &[u8], features: Features, workers: Option<Workers<'_>>) -> Result<Module> {
    let mut reader = Reader::new(bytes, 0..bytes.len(), features);
    // ANCHOR: header
    if reader.array()? != *b"\0asm" {
        return Malformed.at(0, "magic header not detected");
    }
    match reader.array()? {
        [1, 0, 0, 0] => {}
        [0x0a..=0x0d, 0, 1, 0] => {
            return Unsupported.at(4, "this is a component; only core modules are supported");
        }
        _ => return Malformed.at(4, "unknown binary version"),
    }
    // ANCHOR_END: header
    let mut parser = Parser::default();
    parser.module.features = features;
    // ANCHOR: sections
    let mut still_allowed = ORDER.iter();
    while !reader.rest().is_empty() {
        let (start, id) = (reader.offset, reader.byte()?);
        if id != 0 && !still_allowed.any(|&allowed| allowed == id) {
            let known = ORDER.contains(&id);
            return Malformed.at(
                start,
                if known { "unexpected section out of order" } else { "malformed section id" },
            );
        }
        parser.section(id, bytes, reader.sized()?)?;
    }
    parser.finish(bytes, workers)
    // ANCHOR_END: sections
}

#[derive(Default)]
struct Parser {
    module: Module,
    defined_funcs: usize,
    data_count: Option<u32>,
    /// The first rule that was broken. Decoding goes on, because bytes that turn out to be
    /// malformed are no module, and so no invalid one.
    invalid: Option<Error>,
    /// Room that one constant expression leaves to the next.
    scratch: (Vec<Operator>, Stacks),
}

impl Parser {
    // ANCHOR: check
    /// A rule relies on all that was checked before it, so none is checked after a broken one.
    fn check<T>(&mut self, offset: usize, rule: impl FnOnce(Context<'_>) -> Result<T>) {
        if self.invalid.is_none() {
            self.invalid = rule(Context { module: &self.module, offset }).err();
        }
    }
    // ANCHOR_END: check

    // ANCHOR: section
    fn section(&mut self, id: u8, bytes: &[u8], range: Range<usize>) -> Result<()> {
        let r = &mut Reader::new(bytes, range.clone(), self.module.features);
        match id {
            0 => return r.name().map(drop),
            1 => drop(r.vec_within(TYPES, |r| self.rec_group(r))?),
            2 => self.module.imports = r.vec_within(IMPORTS, |r| self.import(r))?,
            3 => self.defined_funcs = r.vec_within(FUNCS, |r| self.func(r))?.len(),
            4 => self.module.table_inits = r.vec_within(TABLES, |r| self.defined_table(r))?,
            5 => drop(r.vec_within(MEMORIES, |r| self.memory(r))?),
            6 => self.module.global_inits = r.vec_within(GLOBALS, |r| self.defined_global(r))?,
            7 => self.exports(r)?,
            8 => {
                let func = FuncIdx(r.u32()?);
                self.module.start = Some(func);
                self.check(range.start, |c| c.start(func));
            }
            9 => self.module.elems = r.vec_within(SEGMENTS, |r| self.elem(r))?,
            10 => self.module.bodies = r.vec_within(FUNCS, Reader::body)?,
            11 => self.module.datas = r.vec_within(SEGMENTS, |r| self.data(r))?,
            12 => self.data_count = Some(r.u32()?),
            _ => {
                r.require(Proposal::ExceptionHandling, range.start)?;
                r.vec_within(TAGS, |r| self.tag(r))?;
            }
        }
        *self.module.needed_proposals.get_mut() |= r.needed_proposals;
        r.finish()
    }
    // ANCHOR_END: section

    fn rec_group(&mut self, r: &mut Reader<'_>) -> Result<()> {
        let (start, (group, most_supertypes)) = (r.offset, r.rec_group()?);
        let first = self.module.types.next_index();
        TYPES.check(start, (first.index() + group.len()) as u64)?;
        self.check(start, |c| c.rec_group_indices(&group, most_supertypes));
        if self.invalid.is_none() {
            Arc::make_mut(&mut self.module.types).push_group(group);
        }
        self.check(start, |c| c.subtypes(first));
        Ok(())
    }

    fn import(&mut self, r: &mut Reader<'_>) -> Result<Import> {
        let (module, name) = (r.name()?.into(), r.name()?.into());
        let item = match (r.offset, r.byte()?) {
            (_, 0) => ExternIdx::Func(self.func(r)?),
            (_, 1) => ExternIdx::Table(self.table(r)?),
            (_, 2) => ExternIdx::Memory(self.memory(r)?),
            (_, 3) => {
                let ty = self.global_type(r)?;
                self.module.imported_globals += 1;
                ExternIdx::Global(GlobalIdx(push(&mut self.module.globals, ty)))
            }
            (_, 4) => ExternIdx::Tag(self.tag(r)?),
            (start, _) => return Malformed.at(start, "malformed import kind"),
        };
        Ok(Import { module, name, item })
    }

    fn func(&mut self, r: &mut Reader<'_>) -> Result<FuncIdx> {
        let (start, ty) = (r.offset, TypeIdx(r.u32()?));
        self.check(start, |c| c.func_type(ty).map(drop));
        Ok(FuncIdx(push(&mut self.module.funcs, ty)))
    }

    fn table(&mut self, r: &mut Reader<'_>) -> Result<TableIdx> {
        let (start, ty) = (r.offset, r.table_type()?);
        self.check(start, |c| c.table_type(ty));
        Ok(TableIdx(push(&mut self.module.tables, ty)))
    }

    fn defined_table(&mut self, r: &mut Reader<'_>) -> Result<ConstExpr> {
        let (start, has_init) = (r.offset, r.rest().starts_with(&[0x40, 0]));
        if has_init {
            r.require(Proposal::FunctionReferences, start)?;
            r.offset += 2;
        }
        let table = self.table(r)?;
        let element = self.module.tables[table.index()].element;
        match has_init {
            true => self.const_expr(r, element.into()),
            false => Ok(self.check_const_expr(
                start,
                &[Operator::RefNull(element.heap_type())],
                element.into(),
            )),
        }
    }

    fn memory(&mut self, r: &mut Reader<'_>) -> Result<MemIdx> {
        let (start, ty) = (r.offset, r.memory_type()?);
        if !self.module.memories.is_empty() {
            r.require(Proposal::MultiMemory, start)?;
        }
        self.check(start, |c| c.memory_type(ty));
        Ok(MemIdx(push(&mut self.module.memories, ty)))
    }

    fn tag(&mut self, r: &mut Reader<'_>) -> Result<TagIdx> {
        let start = r.offset;
        r.require(Proposal::ExceptionHandling, start)?;
        if r.byte()? != 0 {
            return Malformed.at(start, "malformed tag attribute");
        }
        let ty = TypeIdx(r.u32()?);
        self.check(start, |c| c.tag_type(ty));
        Ok(TagIdx(push(&mut self.module.tags, ty)))
    }

    fn global_type(&mut self, r: &mut Reader<'_>) -> Result<GlobalType> {
        let (start, ty) = (r.offset, r.global_type()?);
        self.check(start, |c| c.val_type(ty.content));
        Ok(ty)
    }

    fn defined_global(&mut self, r: &mut Reader<'_>) -> Result<ConstExpr> {
        let ty = self.global_type(r)?;
        let init = self.const_expr(r, ty.content)?;
        self.module.globals.push(ty);
        Ok(init)
    }

    fn exports(&mut self, r: &mut Reader<'_>) -> Result<()> {
        let mut names = BTreeSet::new();
        self.module.exports = r.vec_within(EXPORTS, |r| {
            let (start, name) = (r.offset, r.name()?);
            let item = match (r.byte()?, r.u32()?) {
                (0, index) => ExternIdx::Func(FuncIdx(index)),
                (1, index) => ExternIdx::Table(TableIdx(index)),
                (2, index) => ExternIdx::Memory(MemIdx(index)),
                (3, index) => ExternIdx::Global(GlobalIdx(index)),
                (4, index) => ExternIdx::Tag(TagIdx(index)),
                _ => return Malformed.at(start, "malformed export kind"),
            };
            self.check(start, |c| c.export(item));
            if !names.insert(name) {
                let name = Printable(name);
                self.check::<()>(start, |c| c.fail(format_args!("duplicate export name {name:?}")));
            }
            if let ExternIdx::Func(func) = item {
                self.module.declared_funcs.push(func);
            }
            Ok(Export { name: name.into(), item })
        })?;
        let Module { exports, exports_by_name, .. } = &mut self.module;
        exports_by_name.extend(0..exports.len() as u32);
        exports_by_name.sort_unstable_by_key(|&index| &exports[index as usize].name);
        Ok(())
    }

    fn elem(&mut self, r: &mut Reader<'_>) -> Result<ElemSegment> {
        const FUNC_REFS: RefType = RefType::new(false, HeapType::Func);
        let (start, flags) = (r.offset, r.u32()?);
        if flags > 7 {
            return Malformed.at(start, "malformed elements segment kind");
        }
        let mode =
            self.segment_mode(r, flags & 3, TableIdx, |c, table| Ok(c.table(table)?.address))?;
        let has_expressions = flags & 4 != 0;
        let ty = match flags {
            0 => FUNC_REFS,
            4 => RefType::FUNCREF,
            _ if has_expressions => r.ref_type()?,
            _ if r.byte()? == 0 => FUNC_REFS,
            _ => return Malformed.at(r.offset - 1, "malformed element kind"),
        };
        self.check(start, |c| c.val_type(ty.into()));
        let items = r.vec_within(ELEMENTS, |r| match (has_expressions, r.offset) {
            (true, _) => self.const_expr(r, ty.into()),
            (false, offset) => Ok(self.check_const_expr(
                offset,
                &[Operator::RefFunc(FuncIdx(r.u32()?))],
                ty.into(),
            )),
        })?;
        if let Mode::Active(table, _) = mode {
            self.check(start, |c| c.expect(ty.into(), c.table(table)?.element.into()));
        }
        Ok(ElemSegment { ty, mode, items })
    }

    fn data(&mut self, r: &mut Reader<'_>) -> Result<DataSegment> {
        let (start, flags) = (r.offset, r.u32()?);
        if flags > 2 {
            return Malformed.at(start, "malformed data segment kind");
        }
        let mode =
            self.segment_mode(r, flags, MemIdx, |c, memory| Ok(c.memory(memory)?.address))?;
        Ok(DataSegment::new(&mut self.module, mode, r.sized()?))
    }

    fn segment_mode<T: Copy>(
        &mut self,
        r: &mut Reader<'_>,
        flags: u32,
        index: fn(u32) -> T,
        address_type: fn(Context<'_>, T) -> Result<AddressType>,
    ) -> Result<Mode<T>> {
        let (start, target) = match flags {
            0 => (r.offset, index(0)),
            1 => return Ok(Mode::Passive),
            2 => (r.offset, index(r.u32()?)),
            _ => return Ok(Mode::Declared),
        };
        let mut address = AddressType::I32;
        self.check(start, |c| address_type(c, target).map(|ty| address = ty));
        Ok(Mode::Active(target, self.const_expr(r, address.into())?))
    }

    fn const_expr(&mut self, r: &mut Reader<'_>, ty: ValType) -> Result<ConstExpr> {
        // Go emits 100,000 data segments with such an offset.
        if ty == ValType::I32
            && let Some(value) = r.lone_i32_const()
        {
            return Ok(ConstExpr::new(&[Operator::I32Const(value)]));
        }
        let (start, mut operators) = (r.offset, mem::take(&mut self.scratch.0));
        r.expression(|op| operators.push(op))?;
        let expr = self.check_const_expr(start, &operators, ty);
        operators.clear();
        self.scratch.0 = operators;
        Ok(expr)
    }

    fn check_const_expr(&mut self, start: usize, operators: &[Operator], ty: ValType) -> ConstExpr {
        if self.invalid.is_none() {
            let mut validator = Validator::new(&self.module, &mut self.scratch.1);
            self.invalid = validator.const_expr(start, operators, ty).err();
        }
        for op in operators {
            if let Operator::RefFunc(func) = *op {
                self.module.declared_funcs.push(func);
            }
        }
        ConstExpr::new(operators)
    }

    fn finish(self, bytes: &[u8], workers: Option<Workers<'_>>) -> Result<Module> {
        let Self { mut module, defined_funcs, data_count, invalid, .. } = self;
        if module.bodies.len() != defined_funcs {
            return Malformed
                .at(bytes.len(), "function and code section have inconsistent lengths");
        }
        if data_count.is_some_and(|count| count as usize != module.datas.len()) {
            return Malformed
                .at(bytes.len(), "data count and data section have inconsistent lengths");
        }
        module.has_data_count = data_count.is_some();
        module.declared_funcs.sort_unstable();

        let Some(error) = invalid.or_else(|| validate::bodies(&module, bytes, workers?).err())
        else {
            return Ok(module);
        };
        if error.kind() == Invalid {
            decode_bodies(&module, bytes)?;
        }
        Err(error)
    }
}

/// Decodes the function bodies without validating them. Returns the set of proposals that they need.
pub(super) fn decode_bodies(module: &Module, bytes: &[u8]) -> Result<u32> {
    module.bodies.iter().try_fold(0, |needed, body| {
        let mut body = Reader::new(bytes, body.clone(), module.features);
        body.locals(0)?;
        body.expression(drop)?;
        body.finish().map(|()| needed | body.needed_proposals)
    })
}

/// Adds to an index space, and returns the new index.
fn push<T>(space: &mut Vec<T>, item: T) -> u32 {
    space.push(item);
    space.len() as u32 - 1
}
