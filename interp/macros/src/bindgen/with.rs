//! The option `with`, which puts the host's own types and modules in the place of generated ones.
//!
//! Its paths are relative to the module that calls the macro. So each gets an alias there, which
//! the generated modules reach through `super`. For the world `plugin`,
//!
//! ```text
//! with: { "a:b": other::a::b, "c:d/files.file": fs::File }
//! ```
//!
//! gives
//!
//! ```text
//! use other::a::b as _PluginWith1;
//! type _PluginWith2 = fs::File;
//! ```

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::{Error, Result, Type};

use super::keys::{Key, Keys};
use super::options::{Rule, lookup};

pub(super) struct With<'a> {
    rules: &'a [Rule<Type>],
    world: Ident,
    /// The items that define the aliases so far.
    pub(super) aliases: Vec<TokenStream>,
}

/// What `with` says about an imported interface that the generated code does not link.
pub(super) enum Supplier {
    /// The value is `_`.
    Unnamed,
    /// The value is a module, and this path leads to the interface in it.
    Module(Vec<Ident>),
}

impl<'a> With<'a> {
    pub(super) fn new(rules: &'a [Rule<Type>], world: &Ident) -> Self {
        Self { rules, world: world.clone(), aliases: Vec::new() }
    }

    /// Looks up the interface that would otherwise be generated in `module`.
    pub(super) fn supplier(&mut self, keys: &Keys, module: &[Ident]) -> Result<Option<Supplier>> {
        let rule = |key: &Key| Some((lookup(self.rules, &key.text)?, key.modules_below));
        // The most exact key counts, but all are looked up so that none seems misspelt.
        match Vec::from_iter(keys.0.iter().filter_map(rule)).first() {
            None => Ok(None),
            Some((Type::Infer(_), _)) => Ok(Some(Supplier::Unnamed)),
            Some((Type::Path(path), modules_below)) => {
                let alias = self.next_alias();
                self.aliases.push(quote!(#[allow(unused_imports)] use #path as #alias;));
                let below = &module[module.len() - modules_below..];
                Ok(Some(Supplier::Module([&[alias], below].concat())))
            }
            Some((other, _)) => Err(Error::new_spanned(other, "expected a module or `_`")),
        }
    }

    /// Returns an alias for the host's type for the resource `label`, if it has one.
    pub(super) fn host_type(&mut self, keys: &Keys, label: &str) -> Result<Option<Ident>> {
        match keys.of_item(label).iter().find_map(|key| lookup(self.rules, key)) {
            None => Ok(None),
            Some(ty @ Type::Infer(_)) => Err(Error::new_spanned(ty, "expected a type")),
            Some(ty) => {
                let alias = self.next_alias();
                self.aliases.push(quote!(type #alias = #ty;));
                Ok(Some(alias))
            }
        }
    }

    fn next_alias(&self) -> Ident {
        format_ident!("_{}With{}", self.world, self.aliases.len() + 1)
    }
}
