mod escape;
mod format;
mod palette;

pub(crate) use self::escape::{escape_markup, escaped, plain, without_long_lines};
pub(crate) use self::format::{hex, indent, stack, unknown};
pub(crate) use self::palette::Palette;
