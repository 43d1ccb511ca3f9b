//! The rules for a module's items. Spec: Validation > Modules.

mod func;
mod stack;

pub(crate) use func::FuncValidator;
pub use func::{Typing, Visitor};

use crate::error::ErrorKind::Invalid;
use crate::error::{Result, unsupported};
use crate::*;

#[inline]
pub(crate) fn lookup<'a, T>(
    space: &'a [T],
    index: u32,
    what: &str,
    offset: usize,
) -> Result<&'a T> {
    match space.get(index as usize) {
        Some(item) => Ok(item),
        None => Invalid.at(offset, format_args!("unknown {what} {index}")),
    }
}

#[inline]
fn require(holds: bool, offset: usize, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Invalid.at(offset, otherwise) }
}

#[inline]
fn expect_type(offset: usize, expected: ValType, found: ValType) -> Result<()> {
    if expected == found {
        return Ok(());
    }
    Invalid.at(offset, format_args!("type mismatch: expected {expected}, found {found}"))
}

pub(crate) fn limits(offset: usize, Limits { min, max }: Limits) -> Result<()> {
    require(
        max.is_none_or(|max| min <= max),
        offset,
        "size minimum must not be greater than maximum",
    )
}

pub(crate) fn memory(module: &Module, offset: usize, ty: MemoryType) -> Result<()> {
    if !module.memories.is_empty() {
        return unsupported(offset, "multi-memory");
    }
    limits(offset, ty.limits)?;
    let fits = ty.limits.max.unwrap_or(ty.limits.min) <= MemoryType::MAX_PAGES;
    require(fits, offset, "memory size must be at most 65536 pages (4GiB)")
}

pub(crate) fn start(module: &Module, offset: usize, func: FuncIdx) -> Result<()> {
    let ty = lookup(&module.funcs, func.0, "function", offset)?;
    let ty = lookup(&module.types, ty.0, "type", offset)?;
    let is_bare = ty.params.is_empty() && ty.results.is_empty();
    require(is_bare, offset, "start function must have no parameters and no results")
}

pub(crate) fn export(module: &Module, offset: usize, item: ExternIdx) -> Result<()> {
    match item {
        ExternIdx::Func(idx) => lookup(&module.funcs, idx.0, "function", offset).map(drop),
        ExternIdx::Table(idx) => lookup(&module.tables, idx.0, "table", offset).map(drop),
        ExternIdx::Memory(idx) => lookup(&module.memories, idx.0, "memory", offset).map(drop),
        ExternIdx::Global(idx) => lookup(&module.globals, idx.0, "global", offset).map(drop),
    }
}

pub(crate) fn table_holds(
    module: &Module,
    offset: usize,
    table: TableIdx,
    ty: RefType,
) -> Result<()> {
    let element = lookup(&module.tables, table.0, "table", offset)?.element;
    expect_type(offset, ValType::Ref(element), ValType::Ref(ty))
}

/// Spec: `valid-constant`.
pub(crate) fn const_expr(
    module: &Module,
    offset: usize,
    operators: &[Operator],
    ty: ValType,
) -> Result<()> {
    use NumericOp::{I32Add, I32Mul, I32Sub, I64Add, I64Mul, I64Sub};
    for op in operators {
        let found = match *op {
            Operator::I32Const(_) => ValType::I32,
            Operator::I64Const(_) => ValType::I64,
            Operator::F32Const(_) => ValType::F32,
            Operator::F64Const(_) => ValType::F64,
            Operator::V128Const(_) => ValType::V128,
            Operator::RefNull(ty) => ValType::Ref(ty),
            Operator::RefFunc(func) => {
                lookup(&module.funcs, func.0, "function", offset)?;
                ValType::Ref(RefType::FUNCREF)
            }
            Operator::GlobalGet(global) => {
                let imported = &module.globals[..module.globals.len() - module.global_inits.len()];
                let global = lookup(imported, global.0, "global", offset)?;
                require(!global.mutable, offset, "constant expression required")?;
                global.content
            }
            Operator::Numeric(I32Add | I32Sub | I32Mul | I64Add | I64Sub | I64Mul) => {
                return unsupported(offset, "extended-const");
            }
            _ => return Invalid.at(offset, "constant expression required"),
        };
        if operators.len() == 1 {
            return expect_type(offset, ty, found);
        }
    }
    Invalid.at(
        offset,
        format_args!("type mismatch: expected one {ty}, found {} values", operators.len()),
    )
}
