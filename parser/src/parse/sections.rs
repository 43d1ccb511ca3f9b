//! The loop over a module's sections, which builds the [`Module`]. Spec: Binary Format > Modules,
//! `binary-module`.
//!
//! A binary is a header followed by sections in a fixed order: types, imports, functions, and so
//! on. Most sections are a list of entries. [`Parser`] has a method for each kind of entry, which
//! decodes the entry with a [`Reader`] (`r`), validates it through a [`Context`] (`c`), and adds it
//! to the module. An entry refers only to what stands before it, so it can be validated as soon as
//! it is read. Function bodies are the exception: the loop only records where they lie, and
//! [`Parser::finish`] validates them all at the end.
//!
//! The entries are described in `syntax/module.rs`. Three terms recur here:
//!
//! - A *constant expression* is a few instructions that compute an initial value or an offset.
//! - A *segment* holds contents for a table (an *element* segment) or a memory (a *data* segment).
//! - A *proposal* is an extension of WebAssembly. `r.require` notes that the module uses a
//!   proposal, and fails if that proposal is switched off.
//!
//! `inspect/annotate.rs` walks the sections too, so a change to their layout must be made there as
//! well.
//!
//! # Malformed comes before invalid
//!
//! Bytes that break the binary format are *malformed*. A module that decodes but breaks a rule of
//! validation is *invalid*. The spec decodes everything before it validates anything, so a module
//! with both faults is malformed, whichever fault comes first. To give the same answer in one pass,
//! the parser returns a decoding error at once, but only stores the first validation error and
//! reads on.

use alloc::collections::BTreeSet;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;
use core::ops::Range;

use super::truncation;
use crate::decode::{ORDER, Reader, unsupported};
use crate::error::ErrorKind::{Invalid, Malformed, Unsupported};
use crate::error::{Error, Result};
use crate::features::{Features, Proposal};
use crate::limits::{
    ELEMENTS, EXPORTS, FUNCS, GLOBALS, IMPORTS, MEMORIES, MODULE_BYTES, SEGMENTS, TABLES, TAGS,
    TYPES,
};
use crate::printable::Printable;
use crate::syntax::{
    AddressType, ConstExpr, DataSegment, ElemSegment, Export, ExternIdx, FuncIdx, GlobalIdx,
    GlobalType, HeapType, Import, Instruction, MemIdx, Mode, Module, Operator, RefType, TableIdx,
    TagIdx, TypeIdx, ValType,
};
use crate::validate::{self, Context, Stacks, Validator, Workers};

/// Decodes and validates a binary. Without `workers`, the function bodies are not validated.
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
        // A component, a format that wraps modules, has the same magic number and these versions.
        [0x0a..=0x0d, 0, 1, 0] => {
            return Unsupported.at(4, "this is a component, not a core module");
        }
        _ => return Malformed.at(4, "unknown binary version"),
    }
    // ANCHOR_END: header
    let mut parser = Parser::default();
    parser.module.features = features;
    let mut still_allowed = ORDER.iter();
    while !reader.rest().is_empty() {
        let (start, id) = (reader.offset, reader.byte()?);
        // `any` consumes the ids up to this one. Custom sections (id 0) may stand anywhere.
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
}

/// The state that is kept from one section to the next.
#[derive(Default)]
struct Parser {
    module: Module,
    /// The number of entries in the function section. The code section must have as many bodies.
    defined_funcs: usize,
    /// The number of data segments that the data count section announces, if there is one. That
    /// section stands before the code, which may name a segment, and the data stands after it.
    data_count: Option<u32>,
    /// The first error of validation. It is reported only if the rest of the module decodes.
    invalid: Option<Error>,
    /// The buffer into which a constant expression is decoded. All constant expressions share it,
    /// to save allocations.
    operator_buffer: Vec<Operator>,
    /// The validator's stacks, which the constant expressions share for the same reason.
    stacks: Stacks,
}

impl Parser {
    // ANCHOR: check
    /// Runs a rule of validation, unless one has failed: a rule relies on those before it.
    fn check<T>(&mut self, offset: usize, rule: impl FnOnce(Context<'_>) -> Result<T>) {
        if self.invalid.is_none() {
            self.invalid = rule(Context { module: &self.module, offset }).err();
        }
    }
    // ANCHOR_END: check

    fn section(&mut self, id: u8, bytes: &[u8], range: Range<usize>) -> Result<()> {
        let r = &mut Reader::new(bytes, range.clone(), self.module.features);
        match id {
            // A custom section is skipped, but its name must be well formed.
            0 => return r.name().map(drop),
            // `vec_within` reads a count, checks it against a limit, and reads that many entries.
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
            // 13, the tag section. The caller has refused every higher id.
            _ => {
                r.require(Proposal::ExceptionHandling, range.start)?;
                r.vec_within(TAGS, |r| self.tag(r))?;
            }
        }
        *self.module.needed_proposals.get_mut() |= r.needed_proposals;
        r.finish()
    }

    /// Reads an entry of the type section: a group of types that may refer to each other.
    fn rec_group(&mut self, r: &mut Reader<'_>) -> Result<()> {
        let start = r.offset;
        let (group, most_supertypes) = r.rec_group()?;
        let first = self.module.types.next_index();
        TYPES.check(start, (first.index() + group.len()) as u64)?;
        // Adding the group looks up its type indices, so those are checked first. Comparing a type
        // with its supertype needs the group in place, so that check comes last.
        self.check(start, |c| c.rec_group_indices(&group, most_supertypes));
        if self.invalid.is_none() {
            Arc::make_mut(&mut self.module.types).push_group(group);
        }
        self.check(start, |c| c.subtypes(first));
        Ok(())
    }

    /// Reads an import: a name in two parts, and the kind and type of the item. The item is added
    /// to the list of its kind, so imports get lower indices than the module's own items.
    fn import(&mut self, r: &mut Reader<'_>) -> Result<Import> {
        let (module, name) = (r.name()?, r.name()?);
        let (start, kind) = (r.offset, r.byte()?);
        let item = match kind {
            0 => ExternIdx::Func(self.func(r)?),
            1 => ExternIdx::Table(self.table(r)?),
            2 => ExternIdx::Memory(self.memory(r)?),
            3 => {
                let ty = self.global_type(r)?;
                self.module.imported_globals += 1;
                ExternIdx::Global(GlobalIdx(push(&mut self.module.globals, ty)))
            }
            4 => ExternIdx::Tag(self.tag(r)?),
            _ => return unsupported::import_kind(start, name, kind),
        };
        Ok(Import { module: module.into(), name: name.into(), item })
    }

    /// Reads the type index of an imported or defined function, and adds the function.
    fn func(&mut self, r: &mut Reader<'_>) -> Result<FuncIdx> {
        let (start, ty) = (r.offset, TypeIdx(r.u32()?));
        self.check(start, |c| c.func_type(ty).map(drop));
        Ok(FuncIdx(push(&mut self.module.funcs, ty)))
    }

    /// Reads the type of an imported or defined table, and adds the table.
    fn table(&mut self, r: &mut Reader<'_>) -> Result<TableIdx> {
        let (start, ty) = (r.offset, r.table_type()?);
        self.check(start, |c| c.table_type(ty));
        Ok(TableIdx(push(&mut self.module.tables, ty)))
    }

    /// Reads an entry of the table section, and returns the initial value of the table's elements.
    /// An entry that starts with `40 00` ends with an expression for that value. In any other entry
    /// the value is null. Spec: `binary-table`.
    fn defined_table(&mut self, r: &mut Reader<'_>) -> Result<ConstExpr> {
        let (start, has_init) = (r.offset, r.rest().starts_with(&[0x40, 0]));
        if has_init {
            r.require(Proposal::FunctionReferences, start)?;
            r.offset += 2;
        }
        let table = self.table(r)?;
        let element = self.module.tables[table.index()].element;
        if has_init {
            return self.const_expr(r, element.into());
        }
        // The null is validated too, which refuses a table whose elements cannot be null.
        let null = Operator::RefNull(element.heap_type());
        Ok(self.check_const_expr(start, &[null], element.into()))
    }

    fn memory(&mut self, r: &mut Reader<'_>) -> Result<MemIdx> {
        let (start, ty) = (r.offset, r.memory_type()?);
        if !self.module.memories.is_empty() {
            r.require(Proposal::MultiMemory, start)?;
        }
        self.check(start, |c| c.memory_type(ty));
        Ok(MemIdx(push(&mut self.module.memories, ty)))
    }

    /// Reads the type of an imported or defined tag (a kind of exception), and adds the tag.
    fn tag(&mut self, r: &mut Reader<'_>) -> Result<TagIdx> {
        let start = r.offset;
        r.require(Proposal::ExceptionHandling, start)?;
        let ty = r.tag_type()?;
        self.check(start, |c| c.tag_type(ty));
        Ok(TagIdx(push(&mut self.module.tags, ty)))
    }

    fn global_type(&mut self, r: &mut Reader<'_>) -> Result<GlobalType> {
        let (start, ty) = (r.offset, r.global_type()?);
        self.check(start, |c| c.val_type(ty.content));
        Ok(ty)
    }

    /// Reads an entry of the global section, and returns the global's initial value.
    fn defined_global(&mut self, r: &mut Reader<'_>) -> Result<ConstExpr> {
        let ty = self.global_type(r)?;
        let init = self.const_expr(r, ty.content)?;
        // The global is added last, so that its own initial value cannot refer to it.
        self.module.globals.push(ty);
        Ok(init)
    }

    /// Reads the whole export section, and sorts an index of the exports by name.
    fn exports(&mut self, r: &mut Reader<'_>) -> Result<()> {
        let mut names = BTreeSet::new();
        self.module.exports = r.vec_within(EXPORTS, |r| {
            let (start, name) = (r.offset, r.name()?);
            let kind = r.byte()?;
            let index = r.u32()?;
            let item = match kind {
                0 => ExternIdx::Func(FuncIdx(index)),
                1 => ExternIdx::Table(TableIdx(index)),
                2 => ExternIdx::Memory(MemIdx(index)),
                3 => ExternIdx::Global(GlobalIdx(index)),
                4 => ExternIdx::Tag(TagIdx(index)),
                _ => return Malformed.at(start, "malformed export kind"),
            };
            self.check(start, |c| c.export(item));
            if !names.insert(name) {
                let name = Printable(name);
                self.check::<()>(start, |c| c.fail(format_args!("duplicate export name {name:?}")));
            }
            if let ExternIdx::Func(func) = item {
                // An export, too, allows function bodies to name the function in a `ref.func`.
                self.module.declared_funcs.push(func);
            }
            Ok(Export { name: name.into(), item })
        })?;
        let Module { exports, exports_by_name, .. } = &mut self.module;
        exports_by_name.extend(0..exports.len() as u32);
        exports_by_name.sort_unstable_by_key(|&index| &exports[index as usize].name);
        Ok(())
    }

    /// Reads an element segment: a list of references for a table. Spec: `binary-elem`.
    ///
    /// The low two bits of its flags give the mode, as in [`Parser::segment_mode`]. If the third
    /// bit is set, the items are constant expressions; otherwise they are function indices.
    fn elem(&mut self, r: &mut Reader<'_>) -> Result<ElemSegment> {
        const NON_NULL_FUNCREF: RefType = RefType::new(false, HeapType::Func);
        let (start, flags) = (r.offset, r.u32()?);
        if flags > 7 {
            return Malformed.at(start, "malformed elements segment kind");
        }
        let mode =
            self.segment_mode(r, flags & 3, TableIdx, |c, table| Ok(c.table(table)?.address))?;
        let has_expressions = flags & 4 != 0;
        // A segment that is implicitly for table 0 does not state its type. Other segments give a
        // reference type, or, before function indices, a zero byte that means "functions". An
        // index always names a function, but an expression may yield null, as `FUNCREF` allows.
        let ty = match flags {
            0 => NON_NULL_FUNCREF,
            4 => RefType::FUNCREF,
            _ if has_expressions => r.ref_type()?,
            _ if r.byte()? == 0 => NON_NULL_FUNCREF,
            _ => return Malformed.at(r.offset - 1, "malformed element kind"),
        };
        self.check(start, |c| c.val_type(ty.into()));
        let items = r.vec_within(ELEMENTS, |r| {
            if has_expressions {
                return self.const_expr(r, ty.into());
            }
            // A function index is short for the expression `ref.func` with that index.
            let (offset, func) = (r.offset, FuncIdx(r.u32()?));
            Ok(self.check_const_expr(offset, &[Operator::RefFunc(func)], ty.into()))
        })?;
        if let Mode::Active(table, _) = mode {
            self.check(start, |c| c.expect(ty.into(), c.table(table)?.element.into()));
        }
        Ok(ElemSegment { ty, mode, items })
    }

    /// Reads a data segment: bytes for a memory. Its flags give the mode. Spec: `binary-data`.
    fn data(&mut self, r: &mut Reader<'_>) -> Result<DataSegment> {
        let (start, flags) = (r.offset, r.u32()?);
        if flags > 2 {
            return Malformed.at(start, "malformed data segment kind");
        }
        let mode =
            self.segment_mode(r, flags, MemIdx, |c, memory| Ok(c.memory(memory)?.address))?;
        Ok(DataSegment::new(&mut self.module, mode, r.sized()?))
    }

    /// Reads the mode of a segment, which says when it is copied into its table or memory:
    ///
    /// | `flags` | Mode | Followed by |
    /// | --- | --- | --- |
    /// | 0 | active (copied at instantiation) in table or memory 0 | an offset |
    /// | 1 | passive (copied by an instruction) | nothing |
    /// | 2 | active | an index and an offset |
    /// | 3 | declared (never copied) | nothing |
    ///
    /// `index` makes a table or memory index. `address_type` looks that table or memory up, and
    /// returns the type that the offset must have.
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
        // This default remains only in an invalid module, whose offset is decoded but not checked.
        let mut address = AddressType::I32;
        self.check(start, |c| {
            address = address_type(c, target)?;
            Ok(())
        });
        Ok(Mode::Active(target, self.const_expr(r, address.into())?))
    }

    /// Reads and validates a constant expression whose value must have the type `ty`.
    fn const_expr(&mut self, r: &mut Reader<'_>, ty: ValType) -> Result<ConstExpr> {
        // A shortcut for a lone `i32.const`, which needs no validation. The Go compiler emits
        // 100,000 data segments with such an offset.
        if ty == ValType::I32
            && let Some(value) = r.lone_i32_const()
        {
            return Ok(ConstExpr::new(&[Operator::I32Const(value)]));
        }
        let start = r.offset;
        let mut operators = mem::take(&mut self.operator_buffer);
        r.expression(|instruction| match instruction {
            Instruction::Core(op) => operators.push(op),
            _ => self.check::<()>(start, |c| c.fail("constant expression required")),
        })?;
        let expr = self.check_const_expr(start, &operators, ty);
        operators.clear();
        self.operator_buffer = operators;
        Ok(expr)
    }

    /// Validates `operators` as a constant expression of the type `ty`, and returns the expression.
    /// A function that it names counts as *declared*, so function bodies may take a reference to
    /// that function with `ref.func`.
    fn check_const_expr(&mut self, start: usize, operators: &[Operator], ty: ValType) -> ConstExpr {
        if self.invalid.is_none() {
            let mut validator = Validator::new(&self.module, &mut self.stacks);
            self.invalid = validator.const_expr(start, operators, ty).err();
        }
        for op in operators {
            if let Operator::RefFunc(func) = *op {
                self.module.declared_funcs.push(func);
            }
        }
        ConstExpr::new(operators)
    }

    /// Checks that the sections agree in their counts, and validates the function bodies.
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
        // The validator finds a function in this list by binary search.
        module.declared_funcs.sort_unstable();

        let first_error = match (invalid, workers) {
            (Some(error), _) => Some(error),
            (None, Some(workers)) => validate::bodies(&module, bytes, workers).err(),
            (None, None) => None,
        };
        let Some(error) = first_error else {
            return Ok(module);
        };
        // Validation stopped at the error, so some code has not been decoded yet. If that code is
        // malformed, its error takes precedence.
        if error.kind() == Invalid {
            decode_bodies(&module, bytes)?;
        }
        Err(error)
    }
}

/// Decodes the function bodies without validating them. Returns the proposals that they use, one
/// bit for each.
pub(super) fn decode_bodies(module: &Module, bytes: &[u8]) -> Result<u32> {
    let mut needed = 0;
    for range in &module.bodies {
        let mut body = Reader::new(bytes, range.clone(), module.features);
        // Pass no parameters: in an invalid module, the function's type may not exist.
        body.locals(0)?;
        body.expression(drop)?;
        body.finish()?;
        needed |= body.needed_proposals;
    }
    Ok(needed)
}

/// Appends an item to the list of its kind, and returns the item's index.
fn push<T>(space: &mut Vec<T>, item: T) -> u32 {
    space.push(item);
    space.len() as u32 - 1
}
