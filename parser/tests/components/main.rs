//! Tests of decoding and validating components.
//!
//! | File | Tests |
//! | --- | --- |
//! | `rules.rs` | One small component for each rule, with the message that refuses it |
//! | `limits.rs` | That each limit holds, and that exponential types are refused |
//! | `showing.rs` | WIT, and the explanation of bytes |
//! | `oracle.rs` | Generated and damaged components, against `wasmparser` |

mod limits;
mod oracle;
mod rules;
mod showing;

use interp_parser::component::Component;
use interp_parser::{Error, Features};

/// Assembles a component from the text of its definitions.
fn assemble(definitions: &str) -> Vec<u8> {
    wat::parse_str(format!("(component {definitions})")).unwrap_or_else(|error| panic!("{error}"))
}

fn validate(definitions: &str) -> Result<Component, Error> {
    Component::new(&assemble(definitions), Features::default())
}
