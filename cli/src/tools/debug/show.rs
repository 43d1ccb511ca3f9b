//! What the debugger says about a guest that has stopped.

use interp::{FrameView, MachineView, ValueView};
use interp_parser::FuncIdx;
use interp_wasi::WasiCtx;

use super::command::View;
use crate::outline::{Outline, labelled};
use crate::style::{self, Palette, hex, indent};

/// How many instructions `list` shows on each side.
const AROUND: usize = 5;
const MAX_FRAMES: usize = 100;
const MAX_BYTES: u64 = 64 << 10;

pub(super) struct Viewer<'a> {
    pub(super) outline: &'a Outline,
    pub(super) palette: Palette,
    pub(super) machine: &'a MachineView<'a>,
    /// A frame, counted from the innermost.
    pub(super) selected: usize,
}

impl Viewer<'_> {
    fn frame(&self) -> FrameView<'_> {
        self.machine.frames().nth(self.selected).expect("only a frame that exists is selected")
    }

    /// The selected frame, its next instruction, and the operands before that.
    pub(super) fn place(&self) -> String {
        let frame = self.frame();
        let (func, bytes) = (FuncIdx(frame.func_index()), frame.module().binary());
        let instruction = self.outline.instruction_at(bytes, func, frame.module_offset());
        let operands = self.palette.value(style::stack(frame.operands()));
        format!("{}\n=> {instruction}, with {operands}", self.palette.heading(frame.info()))
    }

    pub(super) fn show(&mut self, view: View, ctx: &WasiCtx) -> Result<String, String> {
        let text = match view {
            View::Stack => self.values(self.frame().operands().map(|value| (None, value))),
            View::Locals => self.values(self.frame().locals()),
            View::Globals => self.values(self.machine.globals()),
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
                self.place()
            }
            View::List => self.list(),
        };
        Ok(if text.is_empty() { "There are none.".into() } else { text })
    }

    fn values<'v>(&self, values: impl Iterator<Item = (Option<&'v str>, ValueView<'v>)>) -> String {
        let line = |(index, (name, value)): (usize, (_, ValueView<'_>))| {
            // Most large integers are addresses or bits.
            let bits = match value.number() {
                Some(interp::Val::I32(bits @ (..0 | 256..))) => format!(" ({bits:#x})"),
                Some(interp::Val::I64(bits @ (..0 | 256..))) => format!(" ({bits:#x})"),
                _ => String::new(),
            };
            format!(
                "   {}: {} {}{bits}\n",
                labelled(index, name),
                value.kind(),
                self.palette.value(value)
            )
        };
        values.enumerate().map(line).collect()
    }

    fn memory(&self, address: u64, len: u64, index: u64) -> Result<String, String> {
        let memory = index.try_into().ok().and_then(|index| self.machine.memory(index));
        let memory = memory.ok_or(format!("there is no memory {index}"))?;
        let rest = usize::try_from(address)
            .ok()
            .and_then(|start| memory.get(start..))
            .filter(|rest| !rest.is_empty());
        let rest = rest.ok_or(format!("the memory ends at {:#x}", memory.len()))?;
        if len > MAX_BYTES {
            return Err(format!("at most {MAX_BYTES} bytes are shown at once"));
        }
        let line = |(at, bytes): (u64, &[u8])| {
            let text: String = bytes
                .iter()
                .map(|&byte| if matches!(byte, b' '..=b'~') { byte.into() } else { '.' })
                .collect();
            format!("{}  {:47}  {text}\n", self.palette.faint(format!("{at:#010x}")), hex(bytes))
        };
        Ok((address..)
            .step_by(16)
            .zip(rest[..rest.len().min(len as usize)].chunks(16))
            .map(line)
            .collect())
    }

    fn backtrace(&self) -> String {
        let frames = self.machine.frames().take(MAX_FRAMES).enumerate();
        let lines: String =
            frames.map(|(number, frame)| format!("{number:>4}: {}\n", frame.info())).collect();
        match (self.machine.depth() + 1).saturating_sub(MAX_FRAMES) {
            0 => lines,
            more => format!("{lines}      ... {more} more"),
        }
    }

    fn list(&self) -> String {
        let frame = self.frame();
        let func = FuncIdx(frame.func_index());
        let lines = self.outline.list(frame.module().binary(), func).lines;
        let here = lines.partition_point(|line| line.offset < frame.module_offset());
        let around =
            lines.iter().enumerate().take(here + AROUND + 1).skip(here.saturating_sub(AROUND));
        let shown = around.map(|(index, line)| {
            let (mark, offset) = (
                if index == here { "=>" } else { "" },
                self.palette.faint(format!("{:#06x}", line.offset)),
            );
            format!(
                "{mark:2} {offset}  {}{}\n",
                indent(line.depth),
                self.outline.instruction(func, &line.op)
            )
        });
        shown.collect()
    }
}
