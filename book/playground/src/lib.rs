//! interp for a web page. This crate is compiled to WebAssembly, and the book's playground runs it
//! in the reader's browser. The reader's module is then a guest of interp, which is itself a guest
//! of the browser.
//!
//! The page sends a [`Request`] as JSON, and gets JSON back. Nothing is kept between requests, and
//! the crate imports nothing from the page: even the time and the random seed are in the request.
//!
//! | File | Job |
//! | --- | --- |
//! | `exports.rs` | Passes the bytes of a request in, and those of the reply out. |
//! | `inspect.rs` | Describes a module: its exports, its bytes and the validator's types. |
//! | `run.rs` | Runs one call, and records its first steps for the player. |
//! | `problem.rs` | Turns an error into a message and a line of the reader's text. |
//! | `stand_ins.rs` | Makes up the imports that nothing else provides. |
//! | `wasi/` | The page's own small WASI. |
//!
//! `text` and `views` are two folders of the `interp` command, which are compiled into this crate
//! too. So the page shows what `interp inspect` and `interp explain` show. They are included by
//! path because the command's crate needs an operating system, and does not export them.

mod exports;
mod inspect;
mod problem;
mod run;
mod stand_ins;
#[cfg(test)]
mod tests;
#[allow(dead_code, unused_imports, reason = "only the command uses some of it")]
#[path = "../../../cli/src/text/mod.rs"]
mod text;
#[allow(dead_code, unused_imports, reason = "only the command uses some of it")]
#[path = "../../../cli/src/views/mod.rs"]
mod views;
mod wasi;

use interp::{Config, Engine, EngineKind, Module};
use serde::{Deserialize, Serialize};

use crate::problem::Problem;

/// The longest text, in bytes. It bounds the listings that the page has to lay out.
const MAX_SOURCE: usize = 256 << 10;

/// What the page asks for. `web/protocol.js` has the same types for JavaScript.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Request {
    /// Describe the module that has this text.
    Inspect(String),
    Run(run::Call),
}

/// Answers a request. Both are JSON. Every reply has a field `problem`, which is null on success.
fn answer(request: &[u8]) -> Vec<u8> {
    match serde_json::from_slice(request) {
        Ok(Request::Inspect(source)) => to_json(&inspect::inspect(&source)),
        Ok(Request::Run(call)) => to_json(&run::run(&call)),
        Err(error) => {
            let problem = Problem::usage(format!("the request is not understood: {error}"));
            to_json(&run::Outcome::refused(problem))
        }
    }
}

fn to_json(reply: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(reply).expect("a reply has only text and numbers")
}

/// Assembles and validates the reader's text, for the reference engine with fuel.
fn load(source: &str) -> Result<Module, Problem> {
    if source.len() > MAX_SOURCE {
        let limit = MAX_SOURCE >> 10;
        return Err(Problem::usage(format!("the playground takes at most {limit} KiB of text")));
    }
    let engine = Engine::new(Config::new().engine(EngineKind::Reference).consume_fuel(true));
    // The runtime takes an empty file for a binary that was cut off, but a blank one for text.
    let source = if source.is_empty() { " " } else { source };
    Module::from_vec(&engine, source.into()).map_err(|error| Problem::of(&error))
}
