//! Quoting a guest's text in traces and messages.

/// Escapes control characters and invalid UTF-8, so that a guest cannot forge lines.
pub(crate) fn quote(text: &[u8]) -> String {
    let escape = |chunk: std::str::Utf8Chunk<'_>| {
        format!("{}{}", chunk.valid().escape_debug(), chunk.invalid().escape_ascii())
    };
    format!("\"{}\"", text.utf8_chunks().map(escape).collect::<String>())
}
