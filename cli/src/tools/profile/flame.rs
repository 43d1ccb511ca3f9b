//! Draws a profile as a flame graph in SVG, for `--profile FILE.svg`.
//!
//! Each call is a box that stands on its caller's box. Its width is the fuel (the count of executed
//! instructions) that it burnt together with its callees. Callees are sorted by name, so the
//! horizontal axis is not time.
//!
//! ```text
//!       [ next_token ]
//!    [ parse         ][ print ]
//! [ main                      ]
//! ```
//!
//! The input is the [`CallTree`] of `mod.rs`, in which all calls with the same chain of callers are
//! merged into one. All lengths in this file are in SVG pixels.

use std::io::{self, Write};

use super::{CallTree, Visit};
use crate::text::escape_markup;

const WIDTH: f64 = 1200.0;
const MARGIN: f64 = 10.0;
/// The height of one level of calls.
const ROW: f64 = 18.0;
/// The height of the area for the title.
const HEADER: f64 = 36.0;
/// The width of one character in the font that [`STYLE`] sets.
const CHAR_WIDTH: f64 = 7.3;
/// Narrower boxes are left out, since they could be neither seen nor pointed at.
const MIN_WIDTH: f64 = 0.2;

const STYLE: &str = "text{font:12px monospace;fill:#1c1917;pointer-events:none}\
    .title{font-size:15px}.paper{fill:#fafaf9}g:hover rect{stroke:#1c1917}\
    @media(prefers-color-scheme:dark){.paper{fill:#1c1917}.title{fill:#fafaf9}}";

pub(super) fn write(out: &mut impl Write, tree: &CallTree, title: &str) -> io::Result<()> {
    let scale = (WIDTH - 2.0 * MARGIN) / tree.fuel.max(1) as f64;
    let mut boxes = Vec::new();
    tree.walk(|Visit { stack, call_index, start }| {
        let (x, width) = (MARGIN + start as f64 * scale, tree.totals[call_index] as f64 * scale);
        if width >= MIN_WIDTH {
            boxes.push((call_index, stack.len(), x, width));
        }
        Ok(())
    })?;
    let rows = boxes.iter().map(|&(_, depth, ..)| depth).max().unwrap_or(0);
    let height = HEADER + rows as f64 * ROW + MARGIN;
    let title = escape_markup(title);
    writeln!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}">"#)?;
    writeln!(out, r#"<style>{STYLE}</style><rect class="paper" width="100%" height="100%"/>"#)?;
    // `files/outputs.rs` knows an earlier graph by `<svg` and by the end of this title.
    writeln!(out, r#"<text class="title" x="{MARGIN}" y="22">{title}: {} fuel</text>"#, tree.fuel)?;
    for (call_index, depth, x, width) in boxes {
        let name = tree.name(call_index);
        let fuel = tree.totals[call_index];
        let y = height - MARGIN - depth as f64 * ROW;
        let shown = escape_markup(name);
        let share = tree.share(fuel);
        let hue = hue(name);
        write!(out, "<g><title>{shown}: {fuel} fuel, {share:.2}%</title>")?;
        write!(
            out,
            r#"<rect x="{x:.1}" y="{y}" width="{width:.1}" height="{}" rx="2""#,
            ROW - 1.0
        )?;
        write!(out, r#" fill="hsl({hue},85%,68%)"/>"#)?;
        // A label keeps 3 pixels from each side of its box. If it is too long, it first loses the
        // module's name.
        let max_chars = ((width - 6.0) / CHAR_WIDTH) as usize;
        let name =
            if name.chars().count() > max_chars { tree.short_name(call_index) } else { name };
        if let Some(label) = fit(name, max_chars) {
            write!(
                out,
                r#"<text x="{:.1}" y="{}">{}</text>"#,
                x + 3.0,
                y + 13.0,
                escape_markup(&label)
            )?;
        }
        writeln!(out, "</g>")?;
    }
    writeln!(out, "</svg>")
}

/// Chooses a hue between red and yellow by a hash of `name`, so that a function has the same colour
/// wherever it appears.
fn hue(name: &str) -> u32 {
    8 + name.bytes().fold(0_u32, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into())) % 44
}

/// Shortens `name` to at most `max_chars` characters. Returns `None` if too little of it would be
/// left.
fn fit(name: &str, max_chars: usize) -> Option<String> {
    match max_chars {
        _ if name.chars().count() <= max_chars => Some(name.into()),
        ..4 => None,
        _ => Some(name.chars().take(max_chars - 1).chain(['…']).collect()),
    }
}
