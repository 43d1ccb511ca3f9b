//! Records a run instruction by instruction, and makes a web page that plays the recording.
//! `interp explain` writes that page to a file, and the book's playground shows it in a frame.
//!
//! - `recorder.rs` records the state at each step.
//! - `memory_window.rs` chooses the parts of memory that are worth recording.
//! - `thread_log.rs` records where the threads stand that are not running.
//! - `page.html` is the page's template for `format!`, with `page.css` and `player.js` put into it.

mod memory_window;
mod recorder;
mod thread_log;

pub(crate) use self::memory_window::Block;
use self::recorder::Recording;
pub(crate) use self::recorder::{Event, Recorder};
use crate::text::escape_markup;

/// Returns the whole HTML page for a recording. `files/outputs.rs` knows an earlier page by the
/// template's first line and by the end of its `<title>`.
pub(crate) fn page(title: &str, recording: &Recording) -> String {
    let data = serde_json::to_string(recording).expect("it has only text and numbers");
    format!(
        include_str!("page.html"),
        title = escape_markup(title),
        style = include_str!("page.css"),
        // The guest chooses the names in the data. With `<` escaped, none can spell `</script>`.
        data = data.replace('<', "\\u003c"),
        player = include_str!("player.js"),
    )
}
