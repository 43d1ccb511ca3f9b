//! The templates that throw and catch, in both encodings of exceptions.
//!
//! An exception that nothing catches ends the call. So most are thrown inside a handler that is
//! made for them, and pass through some `delegate`, `rethrow` or `throw_ref` on their way there:
//!
//! ```text
//! (try_table (catch $failure 0)
//!   try (throw $failure ...) catch_all ... (rethrow 0) end)
//! ```

use super::{Generator, I32, NODE, Type};

impl Generator {
    pub(super) fn exception_statement(&mut self) -> String {
        let g = self;
        one_of!(
            g,
            g.try_table(),
            g.legacy_try(),
            g.legacy_try(),
            g.rarely(|g| g.rarely(Self::throw)),
        )
    }

    fn try_table(&mut self) -> String {
        self.labels.extend([Some(vec![]), None, None]);
        let body = self.statement() + &self.raise();
        self.labels.truncate(self.labels.len() - 3);
        let caught = self.observe_all(&[I32, NODE]);
        format!(
            "(block (block (result i32 {NODE}) \
             (try_table (catch $failure 0) (catch $other 1) {body}) (br 1)) {caught})"
        )
    }

    fn legacy_try(&mut self) -> String {
        let types = self.types(2);
        self.labels.push(Some(types.clone()));
        let body = self.statement() + &self.raise() + &self.values(&types);
        self.labels.pop();
        let mut clauses = String::new();
        if self.rng.u8(..4) > 0 {
            let payload = self.observe_all(&[I32, NODE]);
            clauses += &format!("catch $failure {payload} {}", self.clause(&types));
        }
        if self.rng.u8(..8) > 0 {
            clauses += &format!("catch_all {}", self.clause(&types));
        }
        let text = format!("try (result {}) {body} {clauses} end", types.join(" "));
        in_parentheses(text) + &self.observe_all(&types)
    }

    /// Returns the code of a catch clause whose `try` gives values of these `types`.
    fn clause(&mut self, types: &[Type]) -> String {
        self.clauses.push(self.labels.len());
        let text = self.body(Some(types), types);
        self.clauses.pop();
        text
    }

    /// Returns a statement that is likely to throw, perhaps from within handlers that pass the
    /// exception on.
    fn raise(&mut self) -> String {
        let g = self;
        one_of!(
            g,
            g.throw(),
            g.rarely(Self::throw),
            g.rarely(Self::throw),
            format!("(if {} (then {}))", g.condition(), g.in_blocks(1, Self::throw)),
            {
                // The smaller of two draws favours inner blocks, which lie within the handler.
                let label = g.rng.usize(..g.labels.len()).min(g.rng.usize(..3));
                in_parentheses(format!("try {} delegate {label}", g.in_blocks(1, Self::raise)))
            },
            {
                let body = g.in_blocks(1, Self::raise);
                in_parentheses(format!("try {body} catch_all {} (rethrow 0) end", g.clause(&[])))
            },
            format!(
                "(block (throw_ref (block (result exnref) (try_table (catch_all_ref 0) {}) (br 1))))",
                g.in_blocks(3, Self::raise)
            ),
        )
    }

    /// Throws a new exception, or the one that an enclosing clause has caught.
    fn throw(&mut self) -> String {
        match self.rng.choice(&self.clauses) {
            Some(clause) if self.rng.bool() => {
                format!("(rethrow {})", self.labels.len() - 1 - clause)
            }
            _ if self.rng.u8(..4) == 0 => "(throw $other)".into(),
            _ => format!("(throw $failure {})", self.values(&[I32, NODE])),
        }
    }

    /// Generates code for the inside of `count` blocks to which no random branch may go.
    fn in_blocks(&mut self, count: usize, generate: fn(&mut Self) -> String) -> String {
        self.labels.extend(vec![None; count]);
        let text = generate(self);
        self.labels.truncate(self.labels.len() - count);
        text
    }
}

/// The crate `wat` reads a `try` only in its flat form, but some holes of the templates need a form
/// in parentheses. `(nop ...)` is one that adds no label.
fn in_parentheses(instructions: String) -> String {
    format!("(nop {instructions})")
}
