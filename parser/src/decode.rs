//! Sections. Spec: Binary Format > Modules.
//!
//! A section refers only to those before it, so each item is validated as soon as it is read.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;
use core::ops::Range;

use crate::error::ErrorKind::{Invalid, Malformed, Unsupported};
use crate::error::{Error, Result, unsupported};
use crate::reader::Reader;
use crate::validate::{self, FuncValidator, lookup};
use crate::*;

/// The ids of the sections other than custom ones, in the order that they must have.
const ORDER: [u8; 13] = [1, 2, 3, 4, 5, 13, 6, 7, 8, 9, 12, 10, 11];

pub(crate) fn module(bytes: &[u8]) -> Result<Module> {
    let mut reader = Reader::new(bytes, 0..bytes.len());
    if reader.array()? != *b"\0asm" {
        return Malformed.at(0, "magic header not detected");
    }
    match reader.array()? {
        [1, 0, 0, 0] => {}
        [_, _, 1, 0] => {
            return Unsupported.at(4, "this is a component; only core modules are supported");
        }
        _ => return Malformed.at(4, "unknown binary version"),
    }
    let mut decoder = Decoder::default();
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
        decoder.section(id, bytes, reader.sized()?)?;
    }
    decoder.finish(bytes)
}

#[derive(Default)]
struct Decoder {
    module: Module,
    defined_funcs: usize,
    data_count: Option<u32>,
    /// The first rule that was broken. Decoding goes on, because bytes that turn out to be
    /// malformed are no module, and so no invalid one.
    invalid: Option<Error>,
}

impl Decoder {
    fn check<T>(&mut self, outcome: Result<T>) {
        self.invalid = self.invalid.take().or(outcome.err());
    }

    fn section(&mut self, id: u8, bytes: &[u8], range: Range<usize>) -> Result<()> {
        let r = &mut Reader::new(bytes, range.clone());
        match id {
            0 => {
                if r.name()? == "name" {
                    self.module.name_section = r.offset..range.end;
                }
                return Ok(());
            }
            1 => self.module.types = r.vec(Reader::func_type)?,
            2 => self.module.imports = r.vec(|r| self.import(r))?,
            3 => self.defined_funcs = r.vec(|r| self.func(r))?.len(),
            4 => drop(r.vec(|r| self.table(r))?),
            5 => drop(r.vec(|r| self.memory(r))?),
            6 => self.globals(r)?,
            7 => self.exports(r)?,
            8 => {
                let func = FuncIdx(r.u32()?);
                self.module.start = Some(func);
                self.check(validate::start(&self.module, range.start, func));
            }
            9 => self.module.elems = r.vec(|r| self.elem(r))?,
            10 => self.module.bodies = r.vec(Reader::sized)?,
            11 => self.module.datas = r.vec(|r| self.data(r))?,
            12 => self.data_count = Some(r.u32()?),
            _ => return unsupported(range.start, "exception-handling"),
        }
        r.finish()
    }

    fn import(&mut self, r: &mut Reader<'_>) -> Result<Import> {
        let (module, name) = (r.name()?.into(), r.name()?.into());
        let item = match (r.offset, r.byte()?) {
            (_, 0) => ExternIdx::Func(self.func(r)?),
            (_, 1) => ExternIdx::Table(self.table(r)?),
            (_, 2) => ExternIdx::Memory(self.memory(r)?),
            (_, 3) => {
                ExternIdx::Global(GlobalIdx(push(&mut self.module.globals, r.global_type()?)))
            }
            (start, 4) => return unsupported(start, "exception-handling"),
            (start, _) => return Malformed.at(start, "malformed import kind"),
        };
        Ok(Import { module, name, item })
    }

    fn func(&mut self, r: &mut Reader<'_>) -> Result<FuncIdx> {
        let (start, ty) = (r.offset, r.u32()?);
        self.check(lookup(&self.module.types, ty, "type", start).map(drop));
        Ok(FuncIdx(push(&mut self.module.funcs, TypeIdx(ty))))
    }

    fn table(&mut self, r: &mut Reader<'_>) -> Result<TableIdx> {
        if r.rest().starts_with(&[0x40, 0]) {
            return unsupported(r.offset, "function-references");
        }
        let (start, ty) = (r.offset, r.table_type()?);
        self.check(validate::limits(start, ty.limits));
        Ok(TableIdx(push(&mut self.module.tables, ty)))
    }

    fn memory(&mut self, r: &mut Reader<'_>) -> Result<MemIdx> {
        let (start, ty) = (r.offset, r.memory_type()?);
        self.check(validate::memory(&self.module, start, ty));
        Ok(MemIdx(push(&mut self.module.memories, ty)))
    }

    fn globals(&mut self, r: &mut Reader<'_>) -> Result<()> {
        r.vec(|r| {
            let ty = r.global_type()?;
            let init = self.const_expr(r, ty.content)?;
            self.module.globals.push(ty);
            self.module.global_inits.push(init);
            Ok(())
        })
        .map(drop)
    }

    fn exports(&mut self, r: &mut Reader<'_>) -> Result<()> {
        let mut names = BTreeSet::new();
        self.module.exports = r.vec(|r| {
            let (start, name) = (r.offset, r.name()?);
            let item = match (r.byte()?, r.u32()?) {
                (0, index) => ExternIdx::Func(FuncIdx(index)),
                (1, index) => ExternIdx::Table(TableIdx(index)),
                (2, index) => ExternIdx::Memory(MemIdx(index)),
                (3, index) => ExternIdx::Global(GlobalIdx(index)),
                _ => return Malformed.at(start, "malformed export kind"),
            };
            self.check(validate::export(&self.module, start, item));
            if !names.insert(name) {
                self.check::<()>(Invalid.at(start, format_args!("duplicate export name {name:?}")));
            }
            if let ExternIdx::Func(func) = item {
                self.module.declared_funcs.push(func);
            }
            Ok(Export { name: name.into(), item })
        })?;
        Ok(())
    }

    fn elem(&mut self, r: &mut Reader<'_>) -> Result<ElemSegment> {
        let (start, flags) = (r.offset, r.u32()?);
        if flags > 7 {
            return Malformed.at(start, "malformed elements segment kind");
        }
        let mode = self.mode(r, flags & 3, TableIdx)?;
        let has_expressions = flags & 4 != 0;
        let ty = match flags {
            0 | 4 => RefType::FUNCREF,
            _ if has_expressions => r.ref_type()?,
            _ if r.byte()? == 0 => RefType::FUNCREF,
            _ => return Malformed.at(r.offset - 1, "malformed element kind"),
        };
        let items = r.vec(|r| match (has_expressions, r.offset) {
            (true, _) => self.const_expr(r, ValType::Ref(ty)),
            (false, at) => {
                Ok(self.constant(at, &[Operator::RefFunc(FuncIdx(r.u32()?))], ValType::Ref(ty)))
            }
        })?;
        if let Mode::Active(table, _) = mode {
            self.check(validate::table_holds(&self.module, start, table, ty));
        }
        Ok(ElemSegment { ty, mode, items })
    }

    fn data(&mut self, r: &mut Reader<'_>) -> Result<DataSegment> {
        let (start, flags) = (r.offset, r.u32()?);
        if flags > 2 {
            return Malformed.at(start, "malformed data segment kind");
        }
        let mode = self.mode(r, flags, MemIdx)?;
        if let Mode::Active(memory, _) = mode {
            self.check(lookup(&self.module.memories, memory.0, "memory", start).map(drop));
        }
        Ok(DataSegment { mode, bytes: r.sized()? })
    }

    fn mode<T>(&mut self, r: &mut Reader<'_>, flags: u32, target: fn(u32) -> T) -> Result<Mode<T>> {
        Ok(match flags {
            0 => Mode::Active(target(0), self.const_expr(r, ValType::I32)?),
            1 => Mode::Passive,
            2 => Mode::Active(target(r.u32()?), self.const_expr(r, ValType::I32)?),
            _ => Mode::Declared,
        })
    }

    fn const_expr(&mut self, r: &mut Reader<'_>, ty: ValType) -> Result<ConstExpr> {
        let (start, mut operators) = (r.offset, Vec::new());
        r.expression(|op| operators.push(op))?;
        Ok(self.constant(start, &operators, ty))
    }

    fn constant(&mut self, start: usize, operators: &[Operator], ty: ValType) -> ConstExpr {
        self.check(validate::const_expr(&self.module, start, operators, ty));
        // If there is not exactly one, the module is refused and nobody sees this.
        let op = operators.first().cloned().unwrap_or(Operator::Unreachable);
        if let Operator::RefFunc(func) = op {
            self.module.declared_funcs.push(func);
        }
        ConstExpr(op)
    }

    fn finish(self, bytes: &[u8]) -> Result<Module> {
        let Self { mut module, defined_funcs, data_count, invalid } = self;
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

        let bodies = || module.bodies.iter().map(|body| Reader::new(bytes, body.clone()));
        let mut validator = FuncValidator::new(&module);
        let funcs = ((module.funcs.len() - defined_funcs) as u32..).map(FuncIdx);
        let validate =
            || funcs.zip(bodies()).try_for_each(|(func, body)| validator.body(func, body, &mut ()));
        let Some(error) = invalid.or_else(|| { validate }().err()) else { return Ok(module) };
        if error.kind() == Invalid {
            for mut body in bodies() {
                body.locals(0)?;
                body.expression(drop)?;
                body.finish()?;
            }
        }
        Err(error)
    }
}

/// Adds to an index space, and returns the new index.
fn push<T>(space: &mut Vec<T>, item: T) -> u32 {
    space.push(item);
    space.len() as u32 - 1
}

impl Reader<'_> {
    /// Reads instructions up to the `end` that closes the expression.
    fn expression(&mut self, mut each: impl FnMut(Operator)) -> Result<()> {
        let mut depth = 0_usize;
        loop {
            let op = self.operator()?;
            match op {
                Operator::End if depth == 0 => return Ok(()),
                Operator::End => depth -= 1,
                Operator::Block(_) | Operator::Loop(_) | Operator::If(_) => depth += 1,
                _ => {}
            }
            each(op);
        }
    }

    /// Reads the groups of locals, each with the index that follows its last one. They stay
    /// groups, because a few bytes can declare thousands.
    pub(crate) fn locals(&mut self, params: usize) -> Result<Vec<(u32, ValType)>> {
        let (start, mut total) = (self.offset, params as u32);
        let groups = self.vec(|r| match total.checked_add(r.u32()?) {
            Some(sum) => {
                total = sum;
                Ok((total, r.val_type()?))
            }
            None => Malformed.at(start, "too many locals"),
        })?;
        limits::LOCALS.check(start, total.into())?;
        Ok(groups)
    }
}
