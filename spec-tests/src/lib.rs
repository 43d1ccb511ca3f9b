//! Runs the `.wast` scripts in which the WebAssembly spec's tests are written.
//!
//! ```
//! let script = r#"(module (func (export "one") (result i32) i32.const 1))
//!                 (assert_return (invoke "one") (i32.const 1))"#;
//! let report = interp_wast::run(&interp::Engine::default(), script);
//! assert_eq!((report.passed, report.failures.len()), (2, 0));
//! ```
//!
//! `runner` carries out directives, `values` compares what they give with what they expect, and `print`
//! writes both in the syntax of a script.
#![forbid(unsafe_code)]

mod print;
mod runner;
mod values;

use interp::Engine;
use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};

/// How a script went. Every directive passes or fails; none is skipped.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// How many directives passed.
    pub passed: usize,
    /// The others, each as `line: reason`. A script that cannot be parsed is one failure.
    pub failures: Vec<String>,
}

/// Runs a script in a store of its own.
pub fn run(engine: &Engine, script: &str) -> Report {
    let script = script.trim_start_matches('\u{feff}');
    // Unfolding keeps the lines, so the failures below name the right ones.
    let script = &*match interp::unfold_try(script) {
        Ok(unfolded) => unfolded,
        Err(error) => {
            let line = error.span().linecol_in(script).0 + 1;
            return Report { passed: 0, failures: vec![format!("{line}: {}", error.message())] };
        }
    };
    let failure = |span: wast::token::Span, reason: String| {
        format!("{}: {reason}", span.linecol_in(script).0 + 1)
    };
    let mut report = Report::default();
    let mut lexer = Lexer::new(script);
    lexer.allow_confusing_unicode(true);
    let parsed = ParseBuffer::new_with_lexer(lexer).and_then(|buffer| {
        let directives = parser::parse::<wast::Wast<'_>>(&buffer)?.directives;
        let mut runner = runner::Runner::new(engine).map_err(|error| {
            wast::Error::new(wast::token::Span::from_offset(0), error.to_string())
        })?;
        for directive in directives {
            let span = directive.span();
            match runner.directive(directive) {
                Ok(()) => report.passed += 1,
                Err(reason) => report.failures.push(failure(span, reason.to_string())),
            }
        }
        Ok(())
    });
    report.failures.extend(parsed.err().map(|error| failure(error.span(), error.message())));
    report
}
