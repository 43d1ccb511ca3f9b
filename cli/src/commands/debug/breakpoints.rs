//! Keeps the debugger's breakpoints, and tells when the guest has reached one.
//!
//! The guest's code is not patched. Instead the debugger calls [`Breakpoints::hit`] before each
//! instruction. A user names a place in one of these ways:
//!
//! | Command | The guest stops |
//! | --- | --- |
//! | `break add`, `break 3` | At the first instruction of the function with that name or index. |
//! | `break 0x27` | At the instruction with that offset in the binary module. |
//! | `break fd_write` | At each call of that import. |
//! | `break wasi` | At each call of WASI, that is, at each system call. |
//!
//! A `MachineView` is the runtime's view of the *guest*, the program being debugged. [`Outlines`]
//! resolves the names. A prefix, as in `lib:add`, chooses a module of `--preload` or of a
//! component. A name that several of a component's modules have makes one breakpoint with several
//! places. The methods that answer a command return the text to show, as `Err` if it was wrong.

use std::collections::BTreeSet;

use interp::MachineView;
use interp_parser::{ExternIdx, FuncIdx, Import};

use crate::policy::WASI_MODULES;
use crate::text::printable;
use crate::views::outline::LookupError;
use crate::views::outlines::{Outlines, ProgramModule, titles};

#[derive(Default)]
pub(super) struct Breakpoints {
    /// A deleted breakpoint leaves `None`, so that the others keep their numbers.
    all: Vec<Option<Breakpoint>>,
}

/// The places at which a breakpoint stops the guest, and their description.
type Breakpoint = (Vec<Place>, String);

enum Place {
    /// An instruction, given by the index of its module in [`Outlines`] and by its offset there.
    Instruction(usize, usize),
    /// A call of the import that has this module name and this item name.
    Import(Box<str>, Box<str>),
    /// Any call of WASI.
    Wasi,
}

impl Breakpoints {
    /// Returns the breakpoints with the numbers that the user knows them by, which start at 1.
    fn numbered(&self) -> impl Iterator<Item = (usize, &Breakpoint)> {
        (1..).zip(&self.all).filter_map(|(number, entry)| Some((number, entry.as_ref()?)))
    }

    /// Returns the number of the first breakpoint at the instruction that is about to run.
    pub(super) fn hit(&self, outlines: &Outlines, machine: &MachineView<'_>) -> Option<usize> {
        let frame = machine.frame();
        let is_here = |place: &Place| match place {
            &Place::Instruction(module, offset) => {
                frame.module_offset() == offset && outlines.module_index_of(&frame) == module
            }
            Place::Import(module, name) => machine.called_import() == Some((module, name)),
            // In a component, the imports of WASI are named as in `wasi:io/streams@0.2.0`.
            Place::Wasi => machine.called_import().is_some_and(|(module, _)| {
                WASI_MODULES.contains(&module) || module.starts_with("wasi:")
            }),
        };
        self.numbered()
            .find(|(_, (places, _))| places.iter().any(is_here))
            .map(|(number, _)| number)
    }

    pub(super) fn add(&mut self, outlines: &Outlines, text: &str) -> Result<String, String> {
        let (places, shown) = find(outlines, text)?;
        let answer = format!("Breakpoint {} is at {shown}.", self.all.len() + 1);
        self.all.push(Some((places, shown)));
        Ok(answer)
    }

    /// Deletes one breakpoint, or all if there is no `number`, and lists those that remain.
    pub(super) fn delete(&mut self, number: Option<u64>) -> Result<String, String> {
        match number {
            None => self.all.fill_with(|| None),
            Some(number) => {
                // Numbers start at 1, so 0 wraps round to an index that no breakpoint has.
                let index = usize::try_from(number.wrapping_sub(1)).ok();
                let entry = index.and_then(|index| self.all.get_mut(index));
                entry.and_then(Option::take).ok_or(format!("there is no breakpoint {number}"))?;
            }
        }
        Ok(self.list())
    }

    pub(super) fn list(&self) -> String {
        let lines: String =
            self.numbered().map(|(number, (_, shown))| format!("{number:>4}: {shown}\n")).collect();
        if lines.is_empty() { "There are no breakpoints.".into() } else { lines }
    }
}

/// Resolves the argument of `break`.
fn find(outlines: &Outlines, text: &str) -> Result<Breakpoint, String> {
    if text == "wasi" {
        return Ok((vec![Place::Wasi], "every WASI call".into()));
    }
    let funcs = outlines.find_all(text).unwrap_or_default();
    let is_defined = funcs.iter().any(|&(module, func)| module.outline.body(func).is_some());
    // The names of imports come before the names of functions. A C library gives the imported
    // function a longer name, and may use the import's short name for a function of its own. But in
    // a component, an import with the name of a function usually leads to that function.
    if !(outlines.is_component && is_defined) {
        let all = outlines.modules().iter().flat_map(|module| &module.outline.syntax.imports);
        let named = all.filter(|it| &*it.name == text && matches!(it.item, ExternIdx::Func(_)));
        let found = funcs.iter().filter_map(|&(module, func)| module.outline.import(func));
        if let Some(breakpoint) = at_imports(named).or_else(|| at_imports(found)) {
            return Ok(breakpoint);
        }
    }
    if funcs.len() > 1 {
        let start = |&(module, func): &(&ProgramModule, _)| {
            Place::Instruction(module.index, first_offset(module, func))
        };
        let shown = format!("the start of {}", titles(&funcs, " and "));
        return Ok((funcs.iter().map(start).collect(), shown));
    }
    let (module, func, offset) = locate(outlines, text)?;
    let shown = format!("offset {offset:#x}, in {}", module.title(func));
    Ok((vec![Place::Instruction(module.index, offset)], shown))
}

/// Returns a breakpoint at the calls of all these imports, if there are any.
fn at_imports<'a>(imports: impl Iterator<Item = &'a Import>) -> Option<Breakpoint> {
    let names: BTreeSet<_> = imports.map(|import| (&import.module, &import.name)).collect();
    let (module, name) = names.first()?;
    let mut shown = format!("calls of {}.{}", printable(module), printable(name));
    if names.len() > 1 {
        shown += &format!(" and of {} more with that name", names.len() - 1);
    }
    let places =
        names.into_iter().map(|(module, name)| Place::Import(module.clone(), name.clone()));
    Some((places.collect(), shown))
}

fn first_offset(module: &ProgramModule, func: FuncIdx) -> usize {
    module.lines(func).first().expect("a body has an `end`").offset
}

/// Resolves `text`, which is a `0xOFFSET` or names a function, to an instruction. Returns its
/// module, its function and its offset. A function stands for its first instruction.
pub(super) fn locate<'o>(
    outlines: &'o Outlines,
    text: &str,
) -> Result<(&'o ProgramModule, FuncIdx, usize), String> {
    let last_part = text.rsplit(':').next().unwrap_or(text);
    let offset_in = |text: &str| usize::from_str_radix(text.strip_prefix("0x")?, 16).ok();
    if offset_in(last_part).is_none() {
        let (module, func) = outlines.find_defined(text).map_err(|LookupError(message)| message)?;
        return Ok((module, func, first_offset(module, func)));
    }
    let (module, rest) = outlines.split(text).map_err(|LookupError(message)| message)?;
    let offset = offset_in(rest).ok_or(format!("`{}` names no module", printable(text)))?;
    let starts_there =
        |&func: &FuncIdx| module.lines(func).iter().any(|line| line.offset == offset);
    let func = module.outline.func_at(offset).filter(starts_there);
    Ok((module, func.ok_or(format!("no instruction starts at {offset:#x}"))?, offset))
}
