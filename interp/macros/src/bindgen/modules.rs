//! Nests the generated code in modules, and carries WIT's comments over.
//!
//! The code for `wasi:io/poll` and for `wasi:io/error` is written as
//!
//! ```text
//! pub mod wasi { pub mod io { pub mod error { .. } pub mod poll { .. } } }
//! ```

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use wit_parser::Docs;

use super::world::Interface;

#[derive(Default)]
pub(super) struct Module<'a> {
    comment: Option<&'a Docs>,
    code: TokenStream,
    children: BTreeMap<Ident, Module<'a>>,
}

impl<'a> Module<'a> {
    /// Adds `code` to the module of `interface`.
    pub(super) fn add(&mut self, interface: &Interface<'a>, code: [TokenStream; 2]) {
        let path = interface.module.iter().cloned();
        let module = path.fold(self, |parent, name| parent.children.entry(name).or_default());
        module.comment = Some(interface.docs);
        module.code.extend(code);
    }
}

impl ToTokens for Module<'_> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.code.to_tokens(tokens);
        for (name, child) in &self.children {
            let docs = docs(child.comment.unwrap_or(&Docs::default()));
            tokens.extend(quote!(#docs pub mod #name { #child }));
        }
    }
}

/// Returns the path to the item `name` in `module`, for code in the module `from`.
pub(super) fn path_to(module: &[Ident], name: &Ident, from: &[Ident]) -> TokenStream {
    let shared = module.iter().zip(from).take_while(|(a, b)| a == b).count();
    let (up, down) = (from[shared..].iter().map(|_| quote!(super)), &module[shared..]);
    quote!(#(#up::)* #(#down::)* #name)
}

/// Returns the attributes that document an item.
///
/// A comment in WIT is not written for rustdoc. Its code blocks must not run as doctests, and its
/// brackets are no links.
pub(super) fn docs(docs: &Docs) -> TokenStream {
    match &docs.contents {
        Some(text) => quote!(#[cfg_attr(not(doctest), doc = #text)] #[allow(rustdoc::all)]),
        None => quote!(#[allow(missing_docs)]),
    }
}
