//! Rust's names for WIT's labels, and the reverse.
//!
//! | Label | Function, field or module | Type or case | Flag |
//! | --- | --- | --- | --- |
//! | `get-URL` | `get_url` | `GetUrl` | `GET_URL` |
//! | `self` | `self_` | `Self_` | `SELF` |
//!
//! No label starts or ends with an underscore. So a name that is a keyword, or is taken, gets one
//! at its end, and the generated code starts its private names with one.

use std::collections::HashSet;

use proc_macro2::Ident;
use quote::format_ident;
use syn::ext::IdentExt;

/// The words that some edition of Rust reserves.
const KEYWORDS: &str = "Self abstract as async await become box break const continue crate do dyn \
    else enum extern false final fn for gen if impl in let loop macro match mod move mut override \
    priv pub ref return self static struct super trait true try type typeof unsafe unsized use \
    virtual where while yield";

pub(crate) fn snake_case(label: &str) -> String {
    label.to_ascii_lowercase().replace('-', "_")
}

pub(crate) fn upper_case(label: &str) -> String {
    snake_case(label).to_ascii_uppercase()
}

pub(crate) fn camel_case(label: &str) -> String {
    let capitalize = |word: &str| word[..1].to_ascii_uppercase() + &word[1..].to_ascii_lowercase();
    label.split('-').map(capitalize).collect()
}

/// Returns the label for a Rust name in any case: `dark_blue`, `DarkBlue` and `DARK_BLUE` all give
/// `dark-blue`.
pub(crate) fn label_for(name: &Ident) -> String {
    let name = name.unraw().to_string();
    let has_lower_case = name.contains(char::is_lowercase);
    let mut label = String::new();
    for letter in name.trim_matches('_').chars() {
        let starts_word = has_lower_case && letter.is_uppercase() && !label.is_empty();
        if letter == '_' || starts_word {
            label.push('-');
        }
        if letter != '_' {
            label.push(letter.to_ascii_lowercase());
        }
    }
    label
}

/// The names that are taken in one Rust namespace, such as the types of a module.
#[derive(Default)]
pub(crate) struct Scope(HashSet<String>);

impl Scope {
    /// Makes a scope in which the generated code needs these names for itself.
    pub(crate) fn reserving(names: &[&str]) -> Self {
        Self(names.iter().map(|&name| name.into()).collect())
    }

    /// Takes `name`, with as many underscores after it as make it free.
    pub(crate) fn claim(&mut self, mut name: String) -> Ident {
        while KEYWORDS.split(' ').any(|keyword| keyword == name) || !self.0.insert(name.clone()) {
            name.push('_');
        }
        format_ident!("{name}")
    }
}
