//! The places at which a guest is to stop.

use interp::MachineView;
use interp_parser::{ExternIdx, FuncIdx};

use crate::outline::Outline;
use crate::style::plain;

#[derive(Default)]
pub(super) struct Breakpoints {
    /// One that was deleted leaves a gap, so that the others keep their numbers.
    all: Vec<Option<(Place, String)>>,
}

enum Place {
    /// Of an instruction.
    Offset(usize),
    /// A call of the import with these names. Without a second, of any from that module.
    Import(Box<str>, Option<Box<str>>),
}

impl Breakpoints {
    fn numbered(&self) -> impl Iterator<Item = (usize, &(Place, String))> {
        (1..).zip(&self.all).filter_map(|(number, entry)| Some((number, entry.as_ref()?)))
    }

    /// The number of the first that is at the instruction which is about to run.
    pub(super) fn hit(&self, machine: &MachineView<'_>) -> Option<usize> {
        let is_here = |place: &Place| match place {
            Place::Offset(offset) => machine.frame().module_offset() == *offset,
            Place::Import(module, name) => machine.called_import().is_some_and(|called| {
                called.0 == &**module && name.as_deref().is_none_or(|name| called.1 == name)
            }),
        };
        self.numbered().find(|(_, (place, _))| is_here(place)).map(|(number, _)| number)
    }

    pub(super) fn add(
        &mut self,
        outline: &Outline,
        machine: &MachineView<'_>,
        text: &str,
    ) -> Result<String, String> {
        let (place, shown) = find(outline, machine.frame().module().binary(), text)?;
        let answer = format!("Breakpoint {} is at {shown}.", self.all.len() + 1);
        self.all.push(Some((place, shown)));
        Ok(answer)
    }

    pub(super) fn delete(&mut self, number: Option<u64>) -> Result<String, String> {
        match number {
            None => self.all.fill_with(|| None),
            Some(number) => {
                let entry = usize::try_from(number.wrapping_sub(1))
                    .ok()
                    .and_then(|index| self.all.get_mut(index));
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

fn find(outline: &Outline, bytes: &[u8], text: &str) -> Result<(Place, String), String> {
    let at = |func, offset| {
        (Place::Offset(offset), format!("offset {offset:#x}, in {}", outline.title(func)))
    };
    let offsets =
        |func: FuncIdx| outline.list(bytes, func).lines.into_iter().map(|line| line.offset);
    if text == "wasi" {
        return Ok((
            Place::Import("wasi_snapshot_preview1".into(), None),
            "every WASI call".into(),
        ));
    }
    if let Some(offset) =
        text.strip_prefix("0x").and_then(|digits| usize::from_str_radix(digits, 16).ok())
    {
        let func =
            outline.func_at(offset).filter(|&func| offsets(func).any(|start| start == offset));
        return func
            .map(|func| at(func, offset))
            .ok_or(format!("no instruction starts at {offset:#x}"));
    }
    let mut imports = outline.syntax.imports.iter();
    // A C library gives the import a longer name, and may have a function of its own with this one.
    let by_name = imports
        .clone()
        .find(|import| &*import.name == text && matches!(import.item, ExternIdx::Func(_)));
    let import = match by_name {
        Some(import) => import,
        None => {
            let func =
                outline.find(text).map_err(|failure| failure.message().unwrap_or_default())?;
            match imports.find(|import| import.item == ExternIdx::Func(func)) {
                Some(import) => import,
                None => return Ok(at(func, offsets(func).next().expect("a body has an `end`"))),
            }
        }
    };
    let shown = format!("calls of {}.{}", plain(&import.module), plain(&import.name));
    Ok((Place::Import(import.module.clone(), Some(import.name.clone())), shown))
}
