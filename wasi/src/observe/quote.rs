//! Quoting a guest's text in traces and messages.

/// Puts `text` in double quotes, and escapes control characters and invalid UTF-8. A newline in a
/// file name becomes `\n`, so a guest cannot use it to forge a line of a trace.
pub(crate) fn quote(text: &[u8]) -> String {
    let escape = |chunk: std::str::Utf8Chunk<'_>| {
        format!("{}{}", chunk.valid().escape_debug(), chunk.invalid().escape_ascii())
    };
    format!("\"{}\"", text.utf8_chunks().map(escape).collect::<String>())
}
