//! Decides whether an item that was *found* fits where another is *expected*. Explainer: Type
//! Checking.
//!
//! The types of values and functions must be equal, label for label. An instance may export more
//! than is expected of it, and a component or a module may also import less.
//!
//! Resource types make this more than a comparison. Where the expected type says `(sub resource)`,
//! any resource type will do, but the rest of the type must then use that same one:
//!
//! ```text
//! expected                                     found
//! (export "t" (type $t (sub resource)))        (export "t" (type $file))     $t is now $file
//! (export "f" (func (result (own $t))))        (export "f" (func (result (own $file))))
//! ```
//!
//! A type introduces each resource type before it uses it. So one pass over the expected type, in
//! its order, learns what each stands for in time.

use core::fmt::Display;
use core::mem;

use super::Validator;
use super::substitution::Substitution;
use crate::component::names::Name;
use crate::component::syntax::Member;
use crate::component::types::{ExternType, Externs, ResourceId, Type, TypeId};
use crate::error::Result;

/// One comparison, which may span several items.
pub(super) struct Matcher<'a> {
    validator: &'a mut Validator,
    /// What the types that the expected side introduces have turned out to be.
    learned: Substitution,
}

impl Validator {
    pub(super) fn matcher(&mut self) -> Matcher<'_> {
        Matcher { validator: self, learned: Substitution::default() }
    }
}

impl Matcher<'_> {
    /// Returns the substitution that turns the expected types into those that were found.
    pub(super) fn into_substitution(self) -> Substitution {
        self.learned
    }

    /// Checks that `found` gives a fitting item for the name of each `expected` import or export.
    pub(super) fn externs<'a>(
        &mut self,
        direction: &str,
        found: impl Fn(&Name) -> Option<&'a ExternType>,
        expected: &Externs,
    ) -> Result<()> {
        self.validator.spend(expected.iter().len())?;
        expected.iter().try_for_each(|expected| {
            let name = &expected.name;
            let Some(found) = found(name) else {
                return self.validator.fail(format_args!("missing {direction} {name}"));
            };
            self.extern_type(found, &expected.ty)
                .map_err(|error| error.within(format_args!("type mismatch in {direction} {name}")))
        })
    }

    pub(super) fn extern_type(&mut self, found: &ExternType, expected: &ExternType) -> Result<()> {
        use ExternType as E;
        match (found, expected) {
            (E::Module(found), E::Module(expected)) => self.validator.match_module(found, expected),
            (&E::Func(found), &E::Func(expected)) => self.equal(found, expected),
            (&E::Instance(found), &E::Instance(expected))
            | (&E::Component(found), &E::Component(expected)) => self.subtype(found, expected),
            (&E::Type { id: found, .. }, &E::Type { id: expected, equal_to }) => {
                let types = &self.validator.types;
                if let (Type::Resource(found), Type::Resource(expected), None) =
                    (&*types[found], &*types[expected], equal_to)
                {
                    self.learned.resources.insert(*expected, self.resolve(*found));
                }
                self.equal(found, expected)?;
                // The instance's exports will mention the argument, and so share any name it has.
                self.learned.types.insert(expected, found);
                Ok(())
            }
            _ => self.mismatch(found.sort(), expected.sort()),
        }
    }

    /// Compares the types of two instances, or of two components.
    fn subtype(&mut self, found: TypeId, expected: TypeId) -> Result<()> {
        let (found, expected) = (self.validator.open(found)?.0, self.validator.open(expected)?.0);
        let types = &self.validator.types;
        match (&*types[found].clone(), &*types[expected].clone()) {
            (Type::Instance(found), Type::Instance(expected)) => {
                self.externs("export", |name| found.exports.get(name), &expected.exports)
            }
            // The found component must work with the imports that the expected one would get, so
            // for imports the two change roles. What is learned about their types stays inside.
            (Type::Component(found), Type::Component(expected)) => self.locally(|this| {
                this.externs("import", |name| expected.imports.get(name), &found.imports)?;
                this.externs("export", |name| found.exports.get(name), &expected.exports)
            }),
            (found, expected) => self.mismatch(found.keyword(), expected.keyword()),
        }
    }

    /// Runs a comparison whose types describe no actual instance, and then forgets which types it
    /// has paired, so that none of them is substituted later. The resource types that it has paired
    /// can stay, because `subtype` has made them for this comparison alone.
    fn locally(&mut self, compare: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let outer = mem::take(&mut self.learned.types);
        compare(self)?;
        self.learned.types = outer;
        Ok(())
    }

    fn equal(&mut self, found_id: TypeId, expected_id: TypeId) -> Result<()> {
        if found_id == expected_id {
            return Ok(());
        }
        let types = &self.validator.types;
        let (found, expected) = (types[found_id].clone(), types[expected_id].clone());
        if found.keyword() != expected.keyword() {
            return self.mismatch(found.keyword(), expected.keyword());
        }
        match (&*found, &*expected) {
            (&Type::Resource(found), &Type::Resource(expected)) => self.validator.require(
                self.resolve(found) == self.resolve(expected),
                "the resource types are not the same",
            ),
            (Type::Instance(_) | Type::Component(_), _) => self.locally(|this| {
                this.subtype(found_id, expected_id)?;
                this.subtype(expected_id, found_id)
            }),
            _ => self.members(&found, &expected),
        }
    }

    /// Compares two value types or function types of the same kind, member by member.
    fn members(&mut self, found: &Type, expected: &Type) -> Result<()> {
        let (keyword, is_func) = (expected.keyword(), matches!(expected, Type::Func(_)));
        let (found, expected) = (found.members(), expected.members());
        self.validator.spend(1 + expected.len())?;
        if found.len() != expected.len() {
            // The last member of a function is its result.
            let (what, extra) = if is_func { ("parameters", 1) } else { ("members", 0) };
            let (found, expected) = (found.len() - extra, expected.len() - extra);
            return self.mismatch(found, format_args!("{expected} {what} in the {keyword}"));
        }
        found.into_iter().zip(expected).try_for_each(|(found, expected)| {
            self.member(found, expected).map_err(|error| match expected.0 {
                Some(label) => error.within(format_args!("in the {keyword}'s {label}")),
                None if is_func => error.within("in the func's result"),
                None => error.within(format_args!("in the {keyword}")),
            })
        })
    }

    fn member(&mut self, found: Member<'_, TypeId>, expected: Member<'_, TypeId>) -> Result<()> {
        if let (Some(found), Some(expected)) = (found.0, expected.0)
            && found != expected
        {
            return self.mismatch(found, format_args!("the label {expected}"));
        }
        let keyword = |ty: Option<_>| ty.map_or("nothing", |id| self.validator.types[id].keyword());
        match (found.1, expected.1) {
            (Some(found), Some(expected)) => self.equal(found, expected),
            (None, None) => Ok(()),
            (found, expected) => self.mismatch(keyword(found), keyword(expected)),
        }
    }

    /// Returns the resource type that `resource` stands for.
    fn resolve(&self, resource: ResourceId) -> ResourceId {
        *self.learned.resources.get(&resource).unwrap_or(&resource)
    }

    fn mismatch(&self, found: impl Display, expected: impl Display) -> Result<()> {
        self.validator.fail(format_args!("expected {expected}, found {found}"))
    }
}
