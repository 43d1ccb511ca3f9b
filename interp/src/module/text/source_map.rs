//! Leads from an offset in a binary back to the text that the binary was assembled from.
//!
//! Validation errors and backtraces have offsets in the binary. For a module that was loaded from
//! the text format, the user wants a line and a column instead.
//!
//! Why not record the map while the text is assembled? Every load would pay for something that only
//! an error needs. Instead the text is parsed a second time, once there is an error.
//!
//! The map relies on order. A text module is a list of *fields*, such as `(func ...)` and
//! `(memory ...)`, and the binary has one *section* for each kind of field. The assembler (the
//! `wast` crate) writes the fields of each kind in the order of the text. Before that, it unfolds
//! nested instructions, and turns inline imports and exports into fields of their own. So the n-th
//! *part* of a section (an entry, or an instruction in the code section) comes from the n-th item
//! of that kind, and the map is two lists side by side:
//!
//! ```text
//! (func (drop (i32.const 1)))      code section   0x16 locals      <- func
//!                                                 0x17 i32.const   <- i32.const
//!                                                 0x19 drop        <- drop
//!                                                 0x1a end         <- the last `)`
//! ```
//!
//! A part's *origin* is its byte offset in the text, which `wast` calls a [`Span`].

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use interp_parser::Section;
use once_cell::race::OnceBox;
use wast::Wat;
use wast::core::{
    Func, FuncKind, FunctionType, Instruction, ItemKind, ModuleField, ModuleKind, TagType, TypeUse,
};
use wast::lexer::{Lexer, TokenKind};
use wast::parser::{self, ParseBuffer};
use wast::token::{Index, Span};

use super::folded_try::Unfolded;
use super::position::{Position, excerpt};
use super::{check_size, decode_text, is_text};

/// Quotes the part of a module in the text format that became the byte at `offset` of its
/// [binary](crate::to_binary), as the errors of [`Module::new`](crate::Module::new) do.
///
/// This is for programs that validate the binary themselves. It parses the text again, and returns
/// `None` if that fails.
///
/// ```
/// let quote = interp::quote_text(b"(module\n  (func i32.add))", 0x17).unwrap();
/// assert_eq!(quote, "at line 2, column 9:\n    (func i32.add))\n          ^");
/// ```
pub fn quote_text(text: &[u8], offset: usize) -> Option<String> {
    if !is_text(text) || check_size(text, text.len() as u64).is_err() {
        return None;
    }
    let text = decode_text(text).ok()?;
    let origin = *find(&origins(&text)?, offset)?;
    Some(format!("at {}:\n{}", Position::of(&text, origin), excerpt(&text, origin)))
}

/// The text that a module was loaded from, which the module keeps for its backtraces.
pub(crate) struct Source {
    bytes: Vec<u8>,
    /// The offset in the binary and the position in the text of each part, sorted by offset.
    positions: OnceBox<Vec<(usize, Position)>>,
}

impl Source {
    pub(crate) fn new(bytes: Vec<u8>) -> Self {
        Self { bytes, positions: OnceBox::new() }
    }

    /// Quotes the field that became entry number `index` of the section of `binary` that is named
    /// `section`. A custom section (id 0) may have the same name, and is passed over.
    pub(crate) fn quote_entry(&self, binary: &[u8], section: &str, index: usize) -> Option<String> {
        let section = Section::all(binary).find(|it| it.id != 0 && it.name == section)?;
        quote_text(&self.bytes, *section.part_offsets(binary).get(index)?)
    }

    /// Returns the position in the text of the part at `offset` in the binary. The first call
    /// builds the map.
    pub(crate) fn position(&self, offset: usize) -> Option<Position> {
        let positions =
            self.positions.get_or_init(|| Box::new(positions(&self.bytes).unwrap_or_default()));
        find(positions, offset).copied()
    }
}

/// Returns the entry for the last part that starts at or before `offset`. `map` is sorted by
/// offset.
fn find<T>(map: &[(usize, T)], offset: usize) -> Option<&T> {
    let started = map.partition_point(|&(start, _)| start <= offset);
    map[..started].last().map(|(_, entry)| entry)
}

/// Returns the map of [`origins`] with each origin as a line and a column. The entries are first
/// sorted by origin, so that one pass over the text counts the lines for all of them.
fn positions(bytes: &[u8]) -> Option<Vec<(usize, Position)>> {
    let text = decode_text(bytes).ok()?;
    let mut origins = origins(&text)?;
    origins.sort_unstable_by_key(|&(_, origin)| origin);
    let mut positions = Vec::with_capacity(origins.len());
    let mut position = Position::START;
    let mut previous_origin = 0;
    for (offset, origin) in origins {
        position = position.after(&text[previous_origin..origin]);
        previous_origin = origin;
        positions.push((offset, position));
    }
    positions.sort_unstable_by_key(|&(offset, _)| offset);
    Some(positions)
}

/// Builds the map: for each part of the binary, in order, its offset in the binary and its origin
/// in `text`.
fn origins(text: &str) -> Option<Vec<(usize, usize)>> {
    let unfolded = Unfolded::new(text).ok()?;
    let origin = |span: Span| unfolded.origin(span.offset());
    let mut buffer = ParseBuffer::new(&unfolded.text).ok()?;
    buffer.track_instr_spans(true);
    let Wat::Module(mut module) = parser::parse(&buffer).ok()? else { return None };
    // Encoding also rewrites `module`: it expands shorthands such as inline exports, and turns
    // names into indices. So the fields must be read after this call.
    let binary = module.encode().ok()?;
    let ModuleKind::Text(fields) = &module.kind else { return None };
    let mut spans = spans_by_section(&unfolded.text, fields);
    let mut origins = Vec::new();
    // Sections with the id 0 are custom sections, which may have any name and are not mapped.
    for section in Section::all(&binary).filter(|section| section.id != 0) {
        let Some(spans) = spans.get_mut(section.name) else { continue };
        // An error in the section's count of entries belongs to its first entry.
        if let Some(&first) = spans.first() {
            origins.push((section.content.start, origin(first)));
        }
        let offsets = section.part_offsets(&binary);
        // The spans are used up, because a section can repeat: the assembler writes one start
        // section for each `start` field.
        let used = spans.drain(..offsets.len().min(spans.len()));
        origins.extend(offsets.into_iter().zip(used.map(origin)));
    }
    Some(origins)
}

/// Returns, by the name of each section, the origins of the parts that [`Section::part_offsets`]
/// lists for it.
fn spans_by_section(text: &str, fields: &[ModuleField<'_>]) -> BTreeMap<&'static str, Vec<Span>> {
    let first_uses = first_uses_of_types(fields);
    let mut spans = BTreeMap::<_, Vec<_>>::new();
    let mut type_index = 0;
    for field in fields {
        let (section, span) = match field {
            ModuleField::Type(ty) => {
                // For an inline signature such as `(param i32)`, the assembler adds a type with the
                // offset 0. We use the place where that signature first appears.
                let first_use = first_uses.get(&type_index).filter(|_| ty.span.offset() == 0);
                type_index += 1;
                ("type", first_use.copied().unwrap_or(ty.span))
            }
            // A `rec` group defines several types that refer to each other, in one entry.
            ModuleField::Rec(group) => {
                type_index += group.types.len() as u32;
                ("type", group.span)
            }
            // A function has an entry in the function section, and a body in the code section.
            // The body's parts are its locals, its instructions and the final `end`.
            ModuleField::Func(func) => {
                let code = spans.entry("code").or_default();
                code.push(func.span);
                code.extend(instructions(func).map(|(_, span)| span));
                code.push(closing_paren(text, func.span).unwrap_or(func.span));
                ("function", func.span)
            }
            ModuleField::Import(import) => ("import", import.span),
            ModuleField::Table(table) => ("table", table.span),
            ModuleField::Memory(memory) => ("memory", memory.span),
            ModuleField::Tag(tag) => ("tag", tag.span),
            ModuleField::Global(global) => ("global", global.span),
            ModuleField::Export(export) => ("export", export.span),
            ModuleField::Start(func) => ("start", func.span()),
            ModuleField::Elem(elem) => ("element", elem.span),
            ModuleField::Data(data) => ("data", data.span),
            ModuleField::Custom(_) => continue,
        };
        spans.entry(section).or_default().push(span);
    }
    spans
}

/// Returns, by type index, the place where each function type is first used as a signature.
fn first_uses_of_types(fields: &[ModuleField<'_>]) -> BTreeMap<u32, Span> {
    let mut first_uses = BTreeMap::new();
    let mut record_use = |ty: &TypeUse<'_, FunctionType<'_>>, span| {
        if let Some(Index::Num(index, _)) = ty.index {
            first_uses.entry(index).or_insert(span);
        }
    };
    for field in fields {
        match field {
            ModuleField::Import(import) => {
                for item in import.item_sigs() {
                    if let ItemKind::Func(ty) | ItemKind::Tag(TagType::Exception(ty)) = &item.kind {
                        record_use(ty, item.span);
                    }
                }
            }
            ModuleField::Tag(tag) => {
                let TagType::Exception(ty) = &tag.ty;
                record_use(ty, tag.span);
            }
            ModuleField::Func(func) => {
                record_use(&func.ty, func.span);
                for (instruction, span) in instructions(func) {
                    if let Some(ty) = signature(instruction) {
                        record_use(ty, span);
                    }
                }
            }
            _ => {}
        }
    }
    first_uses
}

/// Returns the signature that a block or an indirect call names, or `None` for other instructions.
fn signature<'i, 'a>(
    instruction: &'i Instruction<'a>,
) -> Option<&'i TypeUse<'a, FunctionType<'a>>> {
    use Instruction::{block, call_indirect, if_, loop_, return_call_indirect, try_, try_table};
    match instruction {
        block(it) | loop_(it) | if_(it) | try_(it) => Some(&it.ty),
        try_table(it) => Some(&it.block.ty),
        call_indirect(it) | return_call_indirect(it) => Some(&it.ty),
        _ => None,
    }
}

/// Returns the instructions of a function in the order of the binary, without the final `end`.
fn instructions<'f, 'a>(func: &'f Func<'a>) -> impl Iterator<Item = (&'f Instruction<'a>, Span)> {
    let body = match &func.kind {
        FuncKind::Inline { expression, .. } => Some(expression),
        FuncKind::Import(..) => None,
    };
    body.into_iter()
        .flat_map(|body| body.instrs.iter().zip(body.instr_spans.iter().flatten().copied()))
}

/// Finds the `)` that closes the field whose keyword, such as `func`, is at `keyword`.
fn closing_paren(text: &str, keyword: Span) -> Option<Span> {
    let lexer = Lexer::new(text);
    // The field's own `(` lies before the keyword.
    let mut depth = 1_usize;
    for token in lexer.iter(keyword.offset()).map_while(Result::ok) {
        match token.kind {
            TokenKind::LParen => depth += 1,
            TokenKind::RParen => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            return Some(Span::from_offset(token.offset));
        }
    }
    None
}
