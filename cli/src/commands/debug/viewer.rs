//! Answers the debugger's commands that look at the stopped *guest*, the program being debugged,
//! such as `locals`, `backtrace` and `list`.
//!
//! The debugger makes a new [`Viewer`] at each stop, and passes it each parsed [`View`]. The viewer
//! reads the guest's state through the runtime's `MachineView`, and gets names and instructions
//! from [`Outlines`]. Each answer is the text to show, as `Err` if the command was wrong.
//!
//! A *frame* is one call in progress, with its locals and its *operands*, which are the values on
//! its stack. Frame 0 is the innermost. The user can select another with `frame N`. A *memory* is
//! an array of bytes. The globals and memories that are shown are those of the selected frame's
//! *instance*, the running copy of its module.

use std::fmt::Display;
use std::ops::Range;

use interp::{FrameView, MachineView, Val, ValueView};
use interp_parser::FuncIdx;
use interp_wasi::WasiCtx;

use super::borders::Borders;
use super::breakpoints::locate;
use super::command_parser::{ListRange, Variable, View};
use crate::text::{Palette, hex, indent, printable, stack, unknown_name};
use crate::views::outline::index_with_name;
use crate::views::outlines::{Outlines, ProgramModule, instance_note};
use crate::views::threads::Position;

/// How many instructions `list` shows on each side of the current one.
const AROUND: usize = 5;
/// How many instructions `list` shows at once.
const PAGE: usize = 2 * AROUND + 1;
// The most that `functions` and `memory` show at once.
const MAX_FUNCTIONS: usize = 1000;
const MAX_BYTES: u64 = 64 << 10;

pub(super) struct Viewer<'a> {
    outlines: &'a Outlines,
    borders: &'a Borders,
    palette: Palette,
    machine: &'a MachineView<'a>,
    /// The number of the selected frame.
    pub(super) selected: usize,
    /// The module, the function and the range of its instructions that `list` showed last.
    listed: Option<(&'a ProgramModule, FuncIdx, Range<usize>)>,
}

impl<'a> Viewer<'a> {
    pub(super) fn new(
        outlines: &'a Outlines,
        borders: &'a Borders,
        palette: Palette,
        machine: &'a MachineView<'a>,
    ) -> Self {
        Self { outlines, borders, palette, machine, selected: 0, listed: None }
    }

    /// Returns the selected frame.
    fn frame(&self) -> FrameView<'a> {
        self.machine.frames().nth(self.selected).expect("only a frame that exists is selected")
    }

    /// Describes the selected frame: its thread, its function, its next instruction, and its
    /// operands.
    pub(super) fn describe_frame(&self) -> String {
        let frame = self.frame();
        let (module, func) = self.outlines.func_of(&frame);
        let instruction =
            module.outline.instruction_at(module.binary(), func, frame.module_offset());
        let operands = self.palette.value(stack(frame.operands()));
        let thread = self.machine.thread().map(|id| format!("thread {id}: ")).unwrap_or_default();
        format!(
            "{thread}{}\n=> {instruction}, with {operands}",
            self.palette
                .heading(module.qualify(frame.info()) + &instance_note(self.machine, &frame))
        )
    }

    /// Answers one command. `ctx` is the state of the guest's system calls, with its open files.
    pub(super) fn show(&mut self, view: View, ctx: &WasiCtx) -> Result<String, String> {
        let text = match view {
            View::Stack => self.values(self.frame().operands().map(|value| (None, value))),
            View::Locals => self.values(self.frame().locals()),
            View::Globals => self.values(self.frame().instance().globals()),
            View::Memory { address, len, index } => self.memory(address, len, index)?,
            View::Descriptors => {
                ctx.describe_descriptors().map(|(fd, text)| format!("{fd:>4}: {text}\n")).collect()
            }
            View::Backtrace => self.backtrace(),
            View::Frame(number) if number > self.machine.depth() as u64 => {
                return Err(format!(
                    "there is no frame {number}: the outermost is {}",
                    self.machine.depth()
                ));
            }
            View::Frame(number) => {
                self.selected = number as usize;
                self.listed = None;
                self.describe_frame()
            }
            View::SelectedFrame => self.describe_frame(),
            View::List(which) => self.list(which)?,
            View::Print { variable, is_hex } => self.print(variable, is_hex)?,
            View::Functions(text) => self.functions(&text),
            View::Modules => self.modules(),
        };
        Ok(if text.is_empty() { "There are none.".into() } else { text })
    }

    /// Lists the calls in progress, with the borders between components.
    fn backtrace(&self) -> String {
        let position = Position::of(self.outlines, self.machine);
        let frames: Vec<_> = self.machine.frames().take(position.frames.len()).collect();
        backtrace(self.outlines, &position, |number| {
            let border = self.borders.describe(self.machine.depth() - number);
            let border = border.map(|text| format!("\n      {text}")).unwrap_or_default();
            instance_note(self.machine, &frames[number]) + &border
        })
    }

    /// Lists the modules, each with the instances that have been made of it so far.
    fn modules(&self) -> String {
        let head = |module: &ProgramModule| {
            let name = module.name.as_deref().map_or("the main module".into(), printable);
            format!("{:>4}: {name}\n", module.index)
        };
        let mut entries: Vec<_> = self.outlines.modules().iter().map(head).collect();
        for instance in self.machine.instances() {
            let memory = instance.memory_id(0).map(|id| format!(", with the memory #{id}"));
            entries[self.outlines.of(instance.module()).index] +=
                &format!("      instance {}{}\n", instance.id(), memory.unwrap_or_default());
        }
        entries.concat()
    }

    /// Lists values one to a line, each with its index and any name.
    fn values<'v>(&self, values: impl Iterator<Item = (Option<&'v str>, ValueView<'v>)>) -> String {
        let line = |(index, (name, value))| {
            format!("   {}: {}\n", index_with_name(index, name), self.value(value, false))
        };
        values.enumerate().map(line).collect()
    }

    fn value(&self, value: ValueView<'_>, is_hex: bool) -> String {
        self.typed(value.kind(), value, value.number(), is_hex)
    }

    /// Formats a value with its type, as in `i32 297 (0x129)`. Most large integers are addresses or
    /// bit patterns, so they are shown in hexadecimal too. `number` is the same value as a `Val`,
    /// or `None` if it is a reference.
    fn typed(&self, kind: &str, value: impl Display, number: Option<Val>, is_hex: bool) -> String {
        let bits = match number {
            Some(Val::I32(bits)) => Some(bits.cast_unsigned().into()),
            Some(Val::I64(bits)) => Some(bits.cast_unsigned()),
            _ => None,
        };
        match bits {
            Some(bits) if is_hex => format!("{kind} {}", self.palette.value(format!("{bits:#x}"))),
            Some(bits @ 256..) => format!("{kind} {} ({bits:#x})", self.palette.value(value)),
            _ => format!("{kind} {}", self.palette.value(value)),
        }
    }

    /// Answers `print`. A name is looked up among the locals first, and then among the globals.
    fn print(&self, variable: Variable, is_hex: bool) -> Result<String, String> {
        let (wanted, locals): (_, Vec<_>) = match variable {
            Variable::Operand => {
                let top = self.frame().operands().next_back().ok_or("there are no operands")?;
                return Ok(self.value(top, is_hex));
            }
            Variable::Memory(address) => {
                let bytes = self.read_memory(address, 4, 0)?.try_into();
                let number = i32::from_le_bytes(bytes.or(Err("the memory ends within that i32"))?);
                let shown = self.typed("i32", number, Some(Val::I32(number)), is_hex);
                return Ok(format!("*{address:#x} = {shown}"));
            }
            Variable::Any(name) => (name, self.frame().locals().collect()),
            Variable::Global(name) => (name, Vec::new()),
        };
        let globals: Vec<_> = self.frame().instance().globals().collect();
        let wanted = wanted.strip_prefix('$').unwrap_or(&wanted);
        for (kind, variables) in [("local", &locals), ("global", &globals)] {
            let named = variables.iter().position(|&(name, _)| name == Some(wanted));
            let index = named.or(wanted.parse().ok()).filter(|&index| index < variables.len());
            if let Some(index) = index {
                let (name, value) = variables[index];
                return Ok(format!(
                    "{kind} {} = {}",
                    index_with_name(index, name),
                    self.value(value, is_hex)
                ));
            }
        }
        let names = locals.iter().chain(&globals).filter_map(|&(name, _)| name);
        Err(unknown_name("variable", wanted, names))
    }

    /// Lists the functions of all modules whose titles contain `text`.
    fn functions(&self, text: &str) -> String {
        let all = self.outlines.modules().iter().flat_map(|module| {
            let funcs = (0..module.outline.syntax.funcs.len() as u32).map(FuncIdx);
            funcs.map(move |func| (module, func, module.title(func)))
        });
        let mut matching = all.filter(|(.., title)| title.contains(text));
        let line = |(module, func, title): (&ProgramModule, _, _)| {
            let ty = printable(&module.outline.syntax.func_type(func).to_string());
            let origin = module.outline.import(func).map(|import| {
                format!(", imported as {}.{}", printable(&import.module), printable(&import.name))
            });
            format!("   {title}: {ty}{}\n", origin.unwrap_or_default())
        };
        let lines: String = matching.by_ref().take(MAX_FUNCTIONS).map(line).collect();
        match matching.count() {
            0 => lines,
            more => format!("{lines}   ... {more} more; `functions TEXT` narrows the list"),
        }
    }

    /// Copies `len` bytes from `address` of memory number `index`, or fewer if it ends before that.
    /// A shared memory cannot be borrowed. Fails if `address` lies outside the memory.
    fn read_memory(&self, address: u64, len: u64, index: u64) -> Result<Vec<u8>, String> {
        let instance = self.frame().instance();
        let memory = index.try_into().ok().and_then(|it| Some((it, instance.memory_size(it)?)));
        let (index, size) = memory.ok_or(format!("there is no memory {index}"))?;
        let start = usize::try_from(address).ok().filter(|&start| start < size);
        let start = start.ok_or(format!("the memory ends at {size:#x}"))?;
        if len > MAX_BYTES {
            return Err(format!("at most {MAX_BYTES} bytes are shown at once"));
        }
        let mut bytes = vec![0; (size - start).min(len as usize)];
        instance.read_memory(index, start, &mut bytes).expect("the bytes lie within the memory");
        Ok(bytes)
    }

    /// Formats a hex dump, with 16 bytes to a line and their ASCII characters beside them.
    fn memory(&self, address: u64, len: u64, index: u64) -> Result<String, String> {
        let bytes = self.read_memory(address, len, index)?;
        let line = |(at, bytes): (u64, &[u8])| {
            let text: String = bytes
                .iter()
                .map(|&byte| if matches!(byte, b' '..=b'~') { byte.into() } else { '.' })
                .collect();
            format!("{}  {:47}  {text}\n", self.palette.faint(format!("{at:#010x}")), hex(bytes))
        };
        Ok((address..).step_by(16).zip(bytes.chunks(16)).map(line).collect())
    }

    /// Answers `list` with a page of instructions, in which `=>` marks the selected frame's current
    /// one.
    fn list(&mut self, which: ListRange) -> Result<String, String> {
        let frame = self.frame();
        let (running, running_func) = self.outlines.func_of(&frame);
        // The indices of a page of instructions, with the one at `offset` in the middle.
        let around = |module: &'a ProgramModule, func, offset| {
            let middle = module.lines(func).partition_point(|line| line.offset < offset);
            middle.saturating_sub(AROUND)..middle + AROUND + 1
        };
        let mut heading = String::new();
        let (module, func, range) = match (which, self.listed.clone()) {
            (ListRange::Place(place), _) => {
                let (module, func, offset) = locate(self.outlines, &place)?;
                heading = format!("{}\n", self.palette.heading(module.title(func)));
                let start = around(module, func, offset).start;
                (module, func, start..start + PAGE)
            }
            (_, None) => {
                (running, running_func, around(running, running_func, frame.module_offset()))
            }
            (ListRange::Further, Some((module, func, last))) => {
                (module, func, last.end..last.end + PAGE)
            }
            (ListRange::Back, Some((module, func, last))) => {
                (module, func, last.start.saturating_sub(PAGE)..last.start)
            }
        };
        let lines = module.lines(func);
        let Some(lines) =
            lines.get(range.start..range.end.min(lines.len())).filter(|it| !it.is_empty())
        else {
            return Ok(format!("There are no more instructions in {}.", module.title(func)));
        };
        self.listed = Some((module, func, range));
        let shown = lines.iter().map(|line| {
            let is_here = (module.index, line.offset) == (running.index, frame.module_offset());
            format!(
                "{:2} {}  {}{}\n",
                if is_here { "=>" } else { "" },
                self.palette.faint(format!("{:#06x}", line.offset)),
                indent(line.depth),
                module.outline.instruction(func, &line.op)
            )
        });
        Ok(heading + &shown.collect::<String>())
    }
}

/// Lists the calls that a thread at `position` has in progress, innermost first. `note` is given a
/// frame's number, and returns any text to follow that frame.
pub(super) fn backtrace(
    outlines: &Outlines,
    position: &Position,
    note: impl Fn(usize) -> String,
) -> String {
    let line = |(number, (module, frame)): (usize, &(usize, _))| {
        let frame = outlines.modules()[*module].qualify(format_args!("{frame:#}"));
        format!("{number:>4}: {frame}{}\n", note(number))
    };
    let lines: String = position.frames.iter().enumerate().map(line).collect();
    match position.omitted {
        0 => lines,
        more => format!("{lines}      ... {more} more"),
    }
}
