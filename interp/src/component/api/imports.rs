//! Finds a component's imports among a linker's definitions, and checks their types.
//!
//! The imports are visited in order, because a function's type may mention a resource type that was
//! imported before it. Its placeholder is then replaced by the host's type before the comparison.
//! As for a module, one error lists all the imports that are wrong:
//!
//! ```text
//! unknown import "wasi:gpu/device@1.0.0"
//! incompatible import type for "host" "log": expected func(line: string), found fn(u32,) -> ()
//! ```

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt::Display;

use interp_parser::Printable;

use super::Linker;
use super::linker::{Definition, Definitions};
use crate::api::linker::ImportErrors;
use crate::api::{Error, Result, StoreContextMut};
use crate::component::Component;
use crate::component::store::items::{Callee, Exports, HostFunc, Item, ResourceInst};
use crate::component::types::{ComponentInstance, ComponentItem, ResourceType};
use crate::component::versions::find_compatible;

/// Returns the items for the imports of `component`.
pub(super) fn resolve<T: 'static>(
    linker: &Linker<T>,
    component: &Component,
) -> Result<Arc<Exports>> {
    let stub = |message: String| {
        HostFunc::new(move |_: StoreContextMut<'_, T>, _| Err(Error::msg(&message)))
    };
    let mut resolver = Resolver {
        component,
        stub: linker.trap_unknown_imports.then_some(stub),
        resources: BTreeMap::new(),
        path: Vec::new(),
        missing_instance: None,
        errors: ImportErrors::default(),
    };
    let imports = resolver.instance(&component.0.imports, Some(&linker.definitions))?;
    resolver.errors.into_result().map(|()| imports)
}

struct Resolver<'a> {
    component: &'a Component,
    /// Makes a function that fails with a message, if missing imports are to be replaced by such.
    stub: Option<fn(String) -> HostFunc>,
    /// The definition for each placeholder of a resource type so far.
    resources: BTreeMap<ResourceType, ResourceInst>,
    /// The names that lead to the current import.
    path: Vec<&'a str>,
    /// Set while we are inside an imported instance that the linker lacks. The instance is reported
    /// once, in place of all its exports, and not at all if it exports only names for types.
    missing_instance: Option<MissingInstance>,
    errors: ImportErrors<'a>,
}

#[derive(Clone, Copy)]
struct MissingInstance {
    /// How many of the names in the path lead to it.
    path_len: usize,
    is_reported: bool,
}

/// The type of all resources that the linker lacks.
enum Unknown {}

impl<'a> Resolver<'a> {
    fn instance(
        &mut self,
        ty: &'a ComponentInstance,
        definitions: Option<&Definitions>,
    ) -> Result<Arc<Exports>> {
        let mut exports = Exports::default();
        for (name, ty) in ty.0.iter() {
            let definition = definitions.and_then(|all| {
                let compatible =
                    || find_compatible(name.as_str(), all.iter().map(|(n, it)| (&**n, it)));
                all.get(name.as_str()).or_else(compatible)
            });
            self.path.push(name.as_str());
            if let Some(item) = self.item(ty, definition)? {
                exports.add(name, item)?;
            }
            self.path.pop();
        }
        Ok(Arc::new(exports))
    }

    /// Visits an instance for which the linker has something else, or nothing. Later imports may
    /// mention its resource types, and its functions may become stubs.
    fn missing_instance(
        &mut self,
        ty: &'a ComponentInstance,
        found: Option<&Definition>,
    ) -> Result<Arc<Exports>> {
        if let Some(found) = found {
            self.incompatible("an instance", found.kind());
        }
        let outer = self.missing_instance;
        let missing = MissingInstance { path_len: self.path.len(), is_reported: found.is_some() };
        self.missing_instance.get_or_insert(missing);
        let exports = self.instance(ty, None);
        self.missing_instance = outer.and(self.missing_instance);
        exports
    }

    /// Returns the item for one import. It is `None` if none is needed, or if an error was noted.
    fn item(
        &mut self,
        ty: &'a ComponentItem,
        definition: Option<&Definition>,
    ) -> Result<Option<Item>> {
        use {ComponentItem as Wanted, Definition as Found};
        Ok(match (ty, definition) {
            (Wanted::Type(_) | Wanted::OtherType, _) => None,
            (Wanted::ComponentInstance(ty), Some(Found::Instance(definitions))) => {
                Some(Item::Instance(self.instance(ty, Some(definitions))?))
            }
            (Wanted::ComponentInstance(ty), _) => {
                Some(Item::Instance(self.missing_instance(ty, definition)?))
            }
            (&Wanted::Resource(placeholder), _) => {
                Some(Item::Resource(self.resource(placeholder, definition)))
            }
            (Wanted::ComponentFunc(ty), Some(Found::Func(make))) => {
                let ty = ty.map_resources(&|placeholder| self.resources[&placeholder].ty);
                let host = make(&ty).map_err(|found| self.incompatible(&ty, found));
                host.ok().map(|host| Item::Func(Callee::Host(host)))
            }
            (Wanted::ComponentFunc(_), None) if let Some(stub) = self.stub => {
                let message = format!("called the unknown import {}", quoted(&self.path));
                Some(Item::Func(Callee::Host(stub(message))))
            }
            (Wanted::Module(ty), Some(Found::Module(module))) => {
                if module.engine() != self.component.engine() {
                    return Err(Error::usage(
                        "an imported module must have the component's engine",
                    ));
                }
                let checked = self.component.0.syntax.check_module(&module.0.syntax, &ty.0);
                let checked = checked
                    .map_err(|why| self.incompatible("a module", format_args!("one with {why}")));
                checked.ok().map(|()| Item::Module(module.clone()))
            }
            (_, Some(found)) => {
                self.incompatible(ty.kind(), found.kind());
                None
            }
            (_, None) => {
                self.unknown();
                None
            }
        })
    }

    fn resource(
        &mut self,
        placeholder: ResourceType,
        definition: Option<&Definition>,
    ) -> ResourceInst {
        // A type that was imported before is only given another name here, as by WIT's `use`.
        if let Some(known) = self.resources.get(&placeholder).cloned() {
            if matches!(definition, Some(Definition::Resource(other)) if other.ty != known.ty) {
                self.incompatible("a resource type that was imported before", "another");
            }
            return known;
        }
        let mut resource = ResourceInst { ty: ResourceType::host::<Unknown>(), destructor: None };
        match definition {
            Some(Definition::Resource(found)) => resource = found.clone(),
            Some(found) => self.incompatible("a resource type", found.kind()),
            None if self.stub.is_some() => {}
            None => self.unknown(),
        }
        self.resources.entry(placeholder).or_insert(resource).clone()
    }

    fn unknown(&mut self) {
        let path = match &mut self.missing_instance {
            Some(MissingInstance { is_reported: true, .. }) => return,
            Some(MissingInstance { path_len, is_reported }) => {
                *is_reported = true;
                &self.path[..*path_len]
            }
            None => &self.path,
        };
        self.errors.add(|| format!("unknown import {}", quoted(path)));
    }

    fn incompatible(&mut self, expected: impl Display, found: impl Display) {
        self.errors.add(|| {
            let (name, expected, found) =
                (quoted(&self.path), Printable(expected), Printable(found));
            format!("incompatible import type for {name}: expected {expected}, found {found}")
        });
    }
}

pub(super) fn quoted(path: &[&str]) -> String {
    Vec::from_iter(path.iter().map(|name| format!("{:?}", Printable(name)))).join(" ")
}

impl ComponentItem {
    fn kind(&self) -> &'static str {
        match self {
            Self::ComponentFunc(_) => "a function",
            Self::Module(_) => "a module",
            Self::Component => "a component",
            _ => "a type",
        }
    }
}

impl Definition {
    fn kind(&self) -> &'static str {
        match self {
            Self::Func(_) => "a function",
            Self::Instance(_) => "an instance",
            Self::Module(_) => "a module",
            Self::Resource(_) => "a resource type",
        }
    }
}
