//! Finds a module's functions by name or by offset, and lists their instructions.
//!
//! `inspect`, the debugger and the other tools all describe code through an [`Outline`], so that
//! they name things in the same way. It uses the parser directly, and not the runtime, because it
//! must also work for a module whose functions are invalid.
//!
//! A module numbers its functions, with the imported ones first. That number is a `FuncIdx`. Only a
//! function that the module defines has a *body*, which holds its locals and instructions. Names
//! are optional, and come from the module's name section or from its exports. An *offset* counts
//! bytes from the start of the binary module.

use std::ops::Range;

use interp::demangle;
use interp_parser::{
    Callee, Error, ExternIdx, Features, FuncIdx, Import, Instruction, LegacyExceptionOp, LocalIdx,
    Module, Names, Operator, Typing, ValType, Visitor,
};

use crate::text::{printable, stack, unknown_name};

/// The structure and the names of a module. Its function bodies are not checked, and may be
/// invalid.
pub(crate) struct Outline {
    /// The parser's view of the module: its types, imports and exports, and where each body lies.
    pub(crate) syntax: Module,
    /// The names of functions, locals and globals. An `ExternIdx` is the key for a function or a
    /// global: its kind together with its index.
    pub(crate) names: Names,
}

/// Says why a name or an index that the user gave does not lead to a suitable function.
pub(crate) struct LookupError(pub(crate) String);

/// The contents of one function's body, up to its first error.
#[derive(Default)]
pub(crate) struct Listing {
    /// The locals that the body declares, as runs of a count and a type. Parameters are not
    /// included.
    pub(crate) locals: Vec<(u32, ValType)>,
    pub(crate) lines: Vec<Line>,
    /// The error at which the listing stops, if the body cannot be decoded or breaks a rule.
    pub(crate) error: Option<Error>,
    /// How many blocks are open after the last line.
    pub(crate) depth: usize,
}

/// One valid instruction of a [`Listing`].
pub(crate) struct Line {
    pub(crate) offset: usize,
    /// How many blocks (`block`, `loop`, `if` and the like) enclose the instruction.
    pub(crate) depth: usize,
    pub(crate) op: Instruction,
    /// The types on the operand stack after the instruction, such as `[i32 i64]`. Instructions pop
    /// their inputs from that stack, and push their results onto it.
    pub(crate) types: String,
}

impl Outline {
    /// Decodes a binary module, apart from its function bodies.
    pub(crate) fn new(bytes: &[u8]) -> Result<Self, Error> {
        let syntax = Module::without_bodies(bytes, Features::default())?;
        Ok(Self { names: Names::new(&syntax, bytes), syntax })
    }

    /// Returns the outline of a module that the runtime has accepted.
    pub(crate) fn of(module: &interp::Module) -> Self {
        Self::new(module.binary()).expect("the module was validated")
    }

    /// Returns the offsets of a function's body, or `None` if the function is imported.
    pub(crate) fn body(&self, func: FuncIdx) -> Option<Range<usize>> {
        self.syntax.bodies.get(self.syntax.body_index(func)?).cloned()
    }

    /// Returns the function whose body contains `offset`, or ends there. The end counts because an
    /// error can lie there, when a body stops too early.
    pub(crate) fn func_at(&self, offset: usize) -> Option<FuncIdx> {
        let bodies = &self.syntax.bodies;
        let index = bodies.partition_point(|body| body.end < offset);
        let imported_count = self.syntax.funcs.len() - bodies.len();
        let func = FuncIdx((imported_count + index) as u32);
        (bodies.get(index)?.start <= offset).then_some(func)
    }

    /// Finds the function that a user means by an index or a name. The name may have the text
    /// format's `$` in front. It may be *demangled*, that is, spelt as in the Rust or C++ source
    /// and not as the compiler encoded it. A C++ name may leave out its parameter list.
    pub(crate) fn find(&self, wanted: &str) -> Result<FuncIdx, LookupError> {
        let count = self.syntax.funcs.len();
        if let Ok(index) = wanted.parse::<u32>() {
            if index >= count as u32 {
                let message = format!("there is no func {index}: the module has {count}");
                return Err(LookupError(message));
            }
            return Ok(FuncIdx(index));
        }
        let name = wanted.strip_prefix('$').unwrap_or(wanted);
        let unknown = || LookupError(unknown_name("function", name, self.func_names()));
        self.funcs_named(name).next().ok_or_else(unknown)
    }

    /// Returns each function that `name` may mean, once for each of its names that fits. The export
    /// `demo:shapes/geometry#area`, of a module in a component, is also found as `area`.
    pub(crate) fn funcs_named(&self, name: &str) -> impl Iterator<Item = FuncIdx> {
        let is_meant = move |known: &str| {
            let demangled = demangle(known);
            let rest = demangled.strip_prefix(name);
            known == name
                || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
                || known.split_once('#').is_some_and(|(interface, func)| {
                    func == name && !interface.starts_with("cabi_post_")
                })
        };
        self.named_funcs().filter(move |(_, known)| is_meant(known)).map(|(func, _)| func)
    }

    /// Returns the names by which functions can be found, as a user would write them.
    pub(crate) fn func_names(&self) -> impl Iterator<Item = String> {
        self.named_funcs().map(|(_, known)| printable(&demangle(known)))
    }

    /// Returns the functions with their own names, and then with those of their exports.
    fn named_funcs(&self) -> impl Iterator<Item = (FuncIdx, &str)> {
        let funcs = (0..self.syntax.funcs.len() as u32).map(FuncIdx);
        let named = funcs.filter_map(|func| Some((func, self.names.get(ExternIdx::Func(func))?)));
        let exported = self.syntax.exports.iter().filter_map(|export| match export.item {
            ExternIdx::Func(func) => Some((func, &*export.name)),
            _ => None,
        });
        named.chain(exported)
    }

    /// Works like [`Self::find`], but refuses an imported function.
    pub(crate) fn find_defined(&self, wanted: &str) -> Result<FuncIdx, LookupError> {
        self.defined(self.find(wanted)?)
    }

    /// Returns `func` if it has a body, and fails if it is imported.
    pub(crate) fn defined(&self, func: FuncIdx) -> Result<FuncIdx, LookupError> {
        self.body(func)
            .map(|_| func)
            .ok_or_else(|| LookupError(format!("{} is imported", self.title(func))))
    }

    /// Returns the import that provides `func`, or `None` if the module defines it.
    pub(crate) fn import(&self, func: FuncIdx) -> Option<&Import> {
        self.syntax.imports.iter().find(|import| import.item == ExternIdx::Func(func))
    }

    /// Returns the function that is exported as `name`.
    pub(crate) fn exported(&self, name: &str) -> Option<FuncIdx> {
        match self.syntax.export(name)? {
            ExternIdx::Func(func) => Some(func),
            _ => None,
        }
    }

    /// Describes a function by name and index, as in `add (func 0)`.
    pub(crate) fn title(&self, func: FuncIdx) -> String {
        match self.names.get(ExternIdx::Func(func)) {
            Some(name) => format!("{} (func {})", printable(&demangle(name)), func.0),
            None => format!("func {}", func.0),
        }
    }

    /// Formats an instruction of `func` with the name of what it refers to, as in `call 0 <add>`.
    pub(crate) fn instruction(&self, func: FuncIdx, op: &Instruction) -> String {
        use Instruction::{Core, LegacyException};
        use Operator::*;
        let name = match *op {
            Core(
                Call(Callee::Direct(callee)) | ReturnCall(Callee::Direct(callee)) | RefFunc(callee),
            ) => self.names.get(ExternIdx::Func(callee)),
            Core(LocalGet(local) | LocalSet(local) | LocalTee(local)) => {
                self.names.local(func, local)
            }
            Core(GlobalGet(global) | GlobalSet(global)) => {
                self.names.get(ExternIdx::Global(global))
            }
            Core(Throw(tag)) | LegacyException(LegacyExceptionOp::Catch(tag)) => {
                self.names.get(ExternIdx::Tag(tag))
            }
            _ => None,
        };
        match name {
            Some(name) => format!("{op} <{}>", printable(&demangle(name))),
            None => printable(&op.to_string()),
        }
    }

    /// Formats the instruction at `offset`. The caller must know that an instruction starts there.
    pub(crate) fn instruction_at(&self, bytes: &[u8], func: FuncIdx, offset: usize) -> String {
        let (op, _) = decode_at(bytes, offset);
        self.instruction(func, &op)
    }

    /// Describes a local of `func` by index and name, as in `2 <total>`.
    pub(crate) fn local(&self, func: FuncIdx, index: u32) -> String {
        index_with_name(index as usize, self.names.local(func, LocalIdx(index)))
    }

    /// Decodes and validates the body of `func`, which must not be imported. `bytes` is the whole
    /// binary module.
    pub(crate) fn list(&self, bytes: &[u8], func: FuncIdx) -> Listing {
        let mut listing = Listing::default();
        listing.error = self.syntax.visit_body(bytes, func, &mut listing).err();
        listing
    }
}

/// Formats an index with its name if it has one, as in `2 <total>`.
pub(crate) fn index_with_name(index: usize, name: Option<&str>) -> String {
    name.map_or_else(|| index.to_string(), |name| format!("{index} <{}>", printable(name)))
}

/// Returns the instruction at `offset`, and its encoding. The caller must know that an instruction
/// starts there.
pub(crate) fn decode_at(bytes: &[u8], offset: usize) -> (Instruction, &[u8]) {
    let (op, len) = Instruction::decode(&bytes[offset..]).expect("it has been read before");
    (op, &bytes[offset..offset + len])
}

/// The validator calls these methods for each part of a body that it has accepted.
impl Visitor for Listing {
    fn locals(&mut self, count: u32, ty: ValType) {
        self.locals.push((count, ty));
    }

    fn operator(&mut self, offset: usize, op: &Operator, typing: Typing<'_>) {
        self.add_line(offset, Instruction::Core(op.clone()), typing);
    }

    fn instruction(
        &mut self,
        offset: usize,
        instruction: &Instruction,
        typing: Typing<'_>,
    ) -> Result<(), Error> {
        self.add_line(offset, instruction.clone(), typing);
        Ok(())
    }
}

impl Listing {
    fn add_line(&mut self, offset: usize, op: Instruction, typing: Typing<'_>) {
        // An `end` or `else` is indented like the instruction that opened its block. The function's
        // last `end` has no such instruction, and stays at depth 0.
        let depth = self.depth.saturating_sub(op.closes_block().into());
        self.depth = depth + usize::from(op.opens_block());
        // In unreachable code, as after a `return`, the validator may not know an operand's type.
        let known = |ty: &Option<ValType>| ty.map_or("?".into(), |ty| ty.to_string());
        let mut types = stack(typing.operands().iter().map(known));
        if typing.is_unreachable() {
            types += " unreachable";
        }
        self.lines.push(Line { offset, depth, op, types });
    }
}
