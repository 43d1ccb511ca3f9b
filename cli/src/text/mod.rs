//! Makes text fit to show. This is the bottom layer: it builds strings, and prints nothing.
//!
//! - `escape.rs` makes untrusted text safe for a terminal or for HTML, and bounds its length.
//! - `format.rs` has the small formats that several commands share, such as a stack of values.
//! - `palette.rs` adds colour where a terminal wants it.

mod escape;
mod format;
mod palette;

pub(crate) use self::escape::{escape_markup, printable, printable_message, shorten_long_lines};
pub(crate) use self::format::{hex, indent, listing, point_at, stack, unknown_name};
pub(crate) use self::palette::Palette;
