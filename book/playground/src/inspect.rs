//! Describes a module without running it. The page asks for this after each edit.
//!
//! The two listings are those of `interp inspect --bytes` and `interp inspect --func`, with the
//! escape codes that colour them on a terminal. For an invalid module, they end at the error.

use std::io::{self, Write};

use interp::{ExternType, Module};
use interp_parser::{Error, FuncIdx};
use serde::Serialize;

use crate::problem::Problem;
use crate::text::Palette;
use crate::views::bytes::write_bytes;
use crate::views::func::write_func;
use crate::views::outline::Outline;
use crate::{load, stand_ins, wasi};

/// The longest listing, in bytes. A short text can have a very long one, if many of its functions
/// share a type with many parameters.
const MAX_LISTING: usize = 1 << 20;

/// All that the page shows of a module before it runs.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Description {
    pub(crate) problem: Option<Problem>,
    /// Each byte of the binary format, explained.
    pub(crate) bytes: String,
    /// Each instruction, with the types that it leaves on the stack.
    pub(crate) types: String,
    pub(crate) exports: Vec<Export>,
    /// The imports for which the page can offer only a stand-in.
    pub(crate) stand_ins: Vec<String>,
    /// The WASI calls that the module imports.
    pub(crate) wasi_calls: Vec<String>,
}

/// An exported function.
#[derive(Serialize)]
pub(crate) struct Export {
    pub(crate) name: String,
    pub(crate) params: Vec<Param>,
}

#[derive(Serialize)]
pub(crate) struct Param {
    /// The parameter's name in the text, if it has one.
    pub(crate) name: Option<String>,
    #[serde(rename = "type")]
    pub(crate) ty: String,
}

pub(crate) fn inspect(source: &str) -> Description {
    let module = match load(source) {
        Ok(module) => module,
        Err(mut problem) => {
            let refused = problem.refused.take();
            let listings = refused.map(|(binary, error)| listings(&binary, Some(&error)));
            return Description { problem: Some(problem), ..listings.unwrap_or_default() };
        }
    };
    let wasi_calls = module.imports().filter(wasi::provides).map(|import| import.name().into());
    Description {
        exports: exports(&module),
        stand_ins: stand_ins::needed(&module).map(|import| stand_ins::title(&import)).collect(),
        wasi_calls: wasi_calls.collect(),
        ..listings(module.binary(), None)
    }
}

fn exports(module: &Module) -> Vec<Export> {
    let outline = Outline::of(module);
    let functions = module.exports().filter_map(|export| {
        let ExternType::Func(ty) = export.ty() else { return None };
        let func = outline.exported(export.name())?;
        let params = (0..).zip(ty.params()).map(|(index, ty)| Param {
            name: outline.names.local(func, interp_parser::LocalIdx(index)).map(Into::into),
            ty: ty.to_string(),
        });
        Some(Export { name: export.name().into(), params: params.collect() })
    });
    functions.collect()
}

/// Returns a description that has only the two listings of `binary`, whose first error is `error`.
fn listings(binary: &[u8], error: Option<&Error>) -> Description {
    let palette = Palette::new(true);
    Description {
        bytes: bounded(|out| write_bytes(out, palette, binary, interp_parser::annotate, error)),
        types: bounded(|out| write_funcs(out, palette, binary)),
        ..Description::default()
    }
}

/// Lists each function that has a body, and stops after the first that is invalid. It lists none if
/// the error lies outside the bodies, because the validator then has no types to check them by.
fn write_funcs(out: &mut impl Write, palette: Palette, binary: &[u8]) -> io::Result<()> {
    let Ok(outline) = Outline::new(binary) else { return Ok(()) };
    let funcs = (0..outline.syntax.funcs.len() as u32).map(FuncIdx);
    for func in funcs.filter(|&func| outline.body(func).is_some()) {
        let listing = outline.list(binary, func);
        write_func(out, palette, &outline, binary, func, &listing, None)?;
        writeln!(out)?;
        if listing.error.is_some() {
            break;
        }
    }
    Ok(())
}

/// Returns what `write` writes, up to [`MAX_LISTING`] bytes.
fn bounded(write: impl FnOnce(&mut io::Cursor<Box<[u8]>>) -> io::Result<()>) -> String {
    let mut out = io::Cursor::new(vec![0; MAX_LISTING].into());
    // Writing to a slice fails only when the slice is full.
    let is_cut = write(&mut out).is_err();
    let text = String::from_utf8_lossy(&out.get_ref()[..out.position() as usize]);
    match text.rsplit_once('\n') {
        Some((whole_lines, _)) if is_cut => format!("{whole_lines}\nThe listing is cut here."),
        _ => text.trim_end().into(),
    }
}
