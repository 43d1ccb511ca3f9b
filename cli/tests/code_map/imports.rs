//! Finds the paths by which a source file names other parts of its crate.
//!
//! The search works on tokens, so it sees paths in macros and in expressions as well as in `use`
//! lines, and it does not see comments or strings. In the module `store::heap`,
//!
//! ```text
//! use super::{arena::Arena, table};     gives   store::arena::Arena, store::table
//! crate::values::Trap::OutOfMemory      gives   values::Trap::OutOfMemory
//! ```
//!
//! A method call names no path, so the search cannot tell in which layer that method is defined.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The segments of a path, from the root of its crate.
pub(crate) type ItemPath = Vec<String>;

/// Returns every path in `source` that starts with `crate`, `super` or `self`. `module` is the path
/// of the module that `source` is the text of.
pub(crate) fn find(source: &str, module: &[String]) -> Vec<ItemPath> {
    let mut found = Vec::new();
    search(source.parse().expect("the source is Rust"), module, &mut found);
    found
}

fn search(stream: TokenStream, module: &[String], found: &mut Vec<ItemPath>) {
    use TokenTree::{Group, Ident};
    let tokens = Vec::from_iter(stream);
    let mut rest = &tokens[..];
    loop {
        rest = match rest {
            [] => return,
            // `pub(in crate::engine)` limits who can see an item. It uses nothing.
            [Ident(word), Group(_), rest @ ..] if word == "pub" => rest,
            [Ident(word), Ident(name), Group(body), rest @ ..] if word == "mod" => {
                search(body.stream(), &[module, &[name.to_string()]].concat(), found);
                rest
            }
            // After `use crate as root`, a path could hide behind the new name. So the renamed
            // module itself counts as a path.
            [Ident(word), Ident(next), ..]
                if (word == "crate" || word == "super") && next == "as" =>
            {
                read_path(rest, module.to_vec(), found)
            }
            [Ident(word), after @ ..]
                if (word == "crate" || word == "super" || word == "self")
                    && after_separator(after).is_some() =>
            {
                read_path(rest, module.to_vec(), found)
            }
            [Group(group), rest @ ..] => {
                search(group.stream(), module, found);
                rest
            }
            [_, rest @ ..] => rest,
        }
    }
}

/// Reads the path at the start of `tokens`, relative to `path`, and returns the tokens after it.
fn read_path<'a>(
    mut tokens: &'a [TokenTree],
    mut path: ItemPath,
    found: &mut Vec<ItemPath>,
) -> &'a [TokenTree] {
    while let [first, rest @ ..] = tokens {
        match first {
            TokenTree::Group(list) if list.delimiter() == Delimiter::Brace => {
                let list = Vec::from_iter(list.stream());
                for item in list.split(|token| is_punct(token, ',')) {
                    if !item.is_empty() {
                        read_path(item, path.clone(), found);
                    }
                }
                return rest;
            }
            TokenTree::Ident(word) if word == "crate" => path.clear(),
            TokenTree::Ident(word) if word == "super" => drop(path.pop()),
            TokenTree::Ident(word) if word == "self" => {}
            TokenTree::Ident(word) => path.push(word.to_string()),
            glob if is_punct(glob, '*') => path.push("*".into()),
            // Generic arguments or a macro's variable end the part that we can read.
            _ => break,
        }
        let Some(next) = after_separator(rest) else {
            tokens = rest;
            break;
        };
        tokens = next;
    }
    found.push(path);
    tokens
}

/// Returns the tokens after a leading `::`.
fn after_separator(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [first, second, rest @ ..] if is_punct(first, ':') && is_punct(second, ':') => Some(rest),
        _ => None,
    }
}

fn is_punct(token: &TokenTree, character: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == character)
}

#[test]
fn paths_are_found_wherever_they_stand() {
    let source = r#"
        //! Not [`crate::in_a_comment`].
        use super::{arena::{self, Arena as A}, table,};
        use crate::*;
        use crate as root;
        pub(in crate::visibility) fn f() { crate::values::make::<super::Generic>("crate::text") }
        macro_rules! m { () => { $crate::engine::run() } }
        mod tests { use super::super::super::api::Store; }
    "#;
    let found = find(source, &["store".into(), "heap".into()]);
    let expected = [
        "store::arena",
        "store::arena::Arena",
        "store::table",
        "*",
        "",
        "values::make",
        "store::Generic",
        "engine::run",
        "api::Store",
    ];
    assert_eq!(Vec::from_iter(found.iter().map(|path| path.join("::"))), expected);
}
