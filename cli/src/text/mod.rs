mod escape;
mod format;
mod palette;

pub(crate) use self::escape::{escape_markup, printable, printable_message, shorten_long_lines};
pub(crate) use self::format::{hex, indent, stack, unknown_name};
pub(crate) use self::palette::Palette;
