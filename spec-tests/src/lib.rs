//! Runs the `.wast` scripts in which the WebAssembly spec's tests are written.
//!
//! ```
//! let script = r#"(module (func (export "one") (result i32) i32.const 1))
//!                 (assert_return (invoke "one") (i32.const 1))"#;
//! let report = interp_wast::run(&interp::Engine::default(), script);
//! assert_eq!((report.passed, report.failures.len()), (2, 0));
//! ```
//!
//! `threads` goes through a script's directives, and starts and joins its threads. `runner` carries
//! out the other directives, `values` compares what they give with what they expect, and `print`
//! writes both in the syntax of a script. `components` has what differs for a component.
#![forbid(unsafe_code)]

mod components;
mod print;
mod runner;
mod threads;
mod values;

use std::time::Duration;

use interp::Engine;
use wast::lexer::Lexer;
use wast::parser::{self, Parse, ParseBuffer, Parser};
use wast::token::Span;
use wast::{Wast, WastDirective, kw};

use crate::threads::Tally;

/// How a script went. Every directive passes or fails; none is skipped.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// How many directives passed.
    pub passed: usize,
    /// The others, each as `line: reason`. A script that cannot be parsed is one failure, and so is
    /// a thread that cannot be started or is never waited for.
    pub failures: Vec<String>,
}

/// Runs a script in a store of its own, and each `thread` of the script on an OS thread with
/// another store. The script may use `memory.atomic.wait` even if `engine` does not allow blocking.
pub fn run(engine: &Engine, script: &str) -> Report {
    run_with(engine, script, threads::PATIENCE)
}

/// Runs a script whose `wait` directives give up after `patience`.
fn run_with(engine: &Engine, script: &str, patience: Duration) -> Report {
    let script = script.trim_start_matches('\u{feff}');
    // Unfolding keeps the lines, so the failures below name the right ones.
    let script = &*match interp::unfold_try(script) {
        Ok(unfolded) => unfolded,
        Err(error) => return report(script, error.into()),
    };
    let engine = Engine::new(engine.config().clone().allow_blocking(true));
    let mut lexer = Lexer::new(script);
    lexer.allow_confusing_unicode(true);
    let tally = ParseBuffer::new_with_lexer(lexer).and_then(|buffer| {
        let Directives(directives) = parser::parse(&buffer)?;
        let runner = runner::Runner::new(&engine)
            .map_err(|error| wast::Error::new(Span::from_offset(0), error.to_string()))?;
        Ok(threads::run(runner, directives, patience))
    });
    report(script, tally.unwrap_or_else(Tally::from))
}

/// A whole script. [`Wast`] would take one that starts with `thread` or `wait` for a bare module.
struct Directives<'a>(Vec<WastDirective<'a>>);

impl<'a> Parse<'a> for Directives<'a> {
    fn parse(parser: Parser<'a>) -> parser::Result<Self> {
        if !parser.peek2::<kw::thread>()? && !parser.peek2::<kw::wait>()? {
            return Ok(Self(parser.parse::<Wast<'a>>()?.directives));
        }
        let mut directives = Vec::new();
        while !parser.is_empty() {
            directives.push(parser.parens(Parser::parse)?);
        }
        Ok(Self(directives))
    }
}

/// Gives each failure its line. Threads end in any order, so the failures are sorted.
fn report(script: &str, Tally { passed, mut failures }: Tally) -> Report {
    let line_ends: Vec<_> = script.match_indices('\n').map(|(offset, _)| offset).collect();
    let line = |span: Span| line_ends.partition_point(|&end| end < span.offset()) + 1;
    failures.sort_by_key(|(span, _)| span.offset());
    let failures = failures.into_iter().map(|(span, reason)| format!("{}: {reason}", line(span)));
    Report { passed, failures: failures.collect() }
}

impl From<wast::Error> for Tally {
    fn from(error: wast::Error) -> Self {
        Self { passed: 0, failures: vec![(error.span(), error.message())] }
    }
}
