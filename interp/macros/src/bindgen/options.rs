//! Parses the arguments of `bindgen!`. The short forms are abbreviations:
//!
//! ```text
//! bindgen!("plugin" in "api")    is    bindgen!({ world: "plugin", path: "api" })
//! ```

use std::cell::Cell;
use std::collections::HashSet;

use proc_macro2::Ident;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::token::{Brace, Bracket};
use syn::{Error, LitStr, Path, Result, Token, Type, braced, bracketed};

use super::keys::Keys;

pub(super) const NO_ASYNC: &str = "async is not supported";

#[derive(Default)]
pub(super) struct Options {
    pub(super) world: Option<LitStr>,
    pub(super) paths: Vec<LitStr>,
    pub(super) inline: Option<LitStr>,
    pub(super) features: Vec<LitStr>,
    pub(super) with: Vec<Rule<Type>>,
    /// The imports that may trap.
    trappable: Vec<Rule<()>>,
    all_trappable: bool,
    pub(super) additional_derives: Vec<Path>,
}

/// A setting for the item of the world that `key` names.
pub(super) struct Rule<T> {
    key: LitStr,
    value: T,
    is_used: Cell<bool>,
}

impl<T> Rule<T> {
    fn new(key: LitStr, value: T) -> Self {
        Self { key, value, is_used: Cell::new(false) }
    }
}

/// Returns the value of the rule for `key`, and notes that the rule names something.
pub(super) fn lookup<'a, T>(rules: &'a [Rule<T>], key: &str) -> Option<&'a T> {
    let rule = rules.iter().find(|rule| rule.key.value() == key)?;
    rule.is_used.set(true);
    Some(&rule.value)
}

impl Parse for Options {
    fn parse(input: ParseStream) -> Result<Self> {
        let mut options = Self::default();
        if input.peek(Brace) {
            let mut seen = HashSet::new();
            for_each_entry(input, |input| {
                let name = input.call(Ident::parse_any)?;
                if !seen.insert(name.clone()) {
                    return Err(Error::new(name.span(), format!("`{name}` is given twice")));
                }
                input.parse::<Token![:]>()?;
                options.parse_option(&name, input)
            })?;
        } else {
            options.world = input.parse()?;
            if input.parse::<Option<Token![in]>>()?.is_some() {
                options.paths.push(input.parse()?);
            }
        }
        Ok(options)
    }
}

impl Options {
    fn parse_option(&mut self, name: &Ident, input: ParseStream) -> Result<()> {
        match name.to_string().as_str() {
            "world" => self.world = Some(input.parse()?),
            "path" if input.peek(Bracket) => self.paths = list(input)?,
            "path" => self.paths.push(input.parse()?),
            "inline" => self.inline = Some(input.parse()?),
            "features" => self.features = list(input)?,
            "with" => for_each_entry(input, |input| self.parse_with(input))?,
            "imports" => for_each_entry(input, |input| self.parse_import(input))?,
            "additional_derives" => self.additional_derives = list(input)?,
            "async" => return Err(Error::new(name.span(), NO_ASYNC)),
            "exports" => {
                let message = format!("`exports` has no settings, because {NO_ASYNC}");
                return Err(Error::new(name.span(), message));
            }
            _ => {
                let message = format!(
                    "unknown option `{name}`: expected `world`, `path`, `inline`, `features`, \
                     `with`, `imports` or `additional_derives`"
                );
                return Err(Error::new(name.span(), message));
            }
        }
        Ok(())
    }

    /// Parses an entry such as `"wasi:io": io`.
    fn parse_with(&mut self, input: ParseStream) -> Result<()> {
        let key = input.parse()?;
        input.parse::<Token![:]>()?;
        self.with.push(Rule::new(key, input.parse()?));
        Ok(())
    }

    /// Parses `default: trappable`, or an entry such as `"log": trappable`.
    fn parse_import(&mut self, input: ParseStream) -> Result<()> {
        match input.parse::<Option<Token![default]>>()? {
            Some(_) => self.all_trappable = true,
            None => self.trappable.push(Rule::new(input.parse()?, ())),
        }
        input.parse::<Token![:]>()?;
        loop {
            let setting = input.call(Ident::parse_any)?;
            if setting != "trappable" {
                let message = if setting == "async" { NO_ASYNC } else { "expected `trappable`" };
                return Err(Error::new(setting.span(), message));
            }
            if input.parse::<Option<Token![|]>>()?.is_none() {
                return Ok(());
            }
        }
    }

    /// Returns whether the host's implementation of a function may return an error. The function is
    /// called `name`, and its interface has these `keys`.
    pub(super) fn is_trappable(&self, keys: &Keys, name: &str) -> bool {
        let keys = keys.of_item(name).into_iter().chain(keys.0.iter().map(|key| key.text.clone()));
        // All keys are looked up, so that none seems misspelt because another covers it.
        keys.filter_map(|key| lookup(&self.trappable, &key)).count() > 0 || self.all_trappable
    }

    /// Fails if a key was never [looked up](lookup). Such a key is misspelt, or is there twice.
    pub(super) fn check_all_used(&self) -> Result<()> {
        fn check<T>(rules: &[Rule<T>], kind: &str) -> Result<()> {
            let Some(Rule { key, .. }) = rules.iter().find(|rule| !rule.is_used.get()) else {
                return Ok(());
            };
            let message = format!("the key {:?} applies to no imported {kind}", key.value());
            Err(Error::new(key.span(), message))
        }
        check(&self.with, "interface or resource")?;
        check(&self.trappable, "function")
    }
}

/// Parses `[a, b, c]`.
fn list<T: Parse>(input: ParseStream) -> Result<Vec<T>> {
    let items;
    bracketed!(items in input);
    Ok(items.parse_terminated(T::parse, Token![,])?.into_iter().collect())
}

/// Parses `{ a, b, c }`, with `entry` for each entry.
fn for_each_entry(
    input: ParseStream,
    mut entry: impl FnMut(ParseStream) -> Result<()>,
) -> Result<()> {
    let entries;
    braced!(entries in input);
    while !entries.is_empty() {
        entry(&entries)?;
        if !entries.is_empty() {
            entries.parse::<Token![,]>()?;
        }
    }
    Ok(())
}
