//! A helper for the text of types and of values.

use core::fmt::{Display, Formatter, Result};

/// Writes `items` with commas between them, after `open` and before `close`.
pub(super) fn separated(
    f: &mut Formatter<'_>,
    open: &str,
    items: impl IntoIterator<Item: Display>,
    close: &str,
) -> Result {
    f.write_str(open)?;
    for (index, item) in items.into_iter().enumerate() {
        write!(f, "{}{item}", if index == 0 { "" } else { ", " })?;
    }
    f.write_str(close)
}
