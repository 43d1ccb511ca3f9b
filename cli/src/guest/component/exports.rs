//! Finds the function of a component that a user's name stands for.
//!
//! A component exports most of its functions inside *interfaces*, such as `area` inside
//! `demo:shapes/geometry@1.0.0`. As in Wasmtime, that function's full name is
//! `demo:shapes/geometry.area@1.0.0`. A user may leave out the version, the package, or all but
//! `area`, as long as only one function fits.

use interp::component::types::{ComponentFunc, ComponentItem};
use interp::component::{Component, ComponentExportIndex};
use interp_parser::Printable;

use crate::process::Failure;
use crate::text::{listing, printable, unknown_name};

/// A function that the component exports, directly or in an interface.
pub(super) struct Export<'a> {
    interface: Option<&'a str>,
    name: &'a str,
    pub(super) ty: &'a ComponentFunc,
}

impl Export<'_> {
    /// Returns the names of the function, from the full one to the bare one.
    fn names(&self) -> Vec<String> {
        let (name, Some(interface)) = (self.name, self.interface) else {
            return vec![self.name.into()];
        };
        let (path, version) = interface.split_at(interface.find('@').unwrap_or(interface.len()));
        let last = path.rsplit_once('/').map_or(path, |(_, last)| last);
        let (full, unversioned) = (format!("{path}.{name}{version}"), format!("{path}.{name}"));
        vec![full, unversioned, format!("{last}.{name}"), name.into()]
    }

    fn full_name(&self) -> String {
        self.names().swap_remove(0)
    }

    /// Returns the function's line in a hint.
    fn line(&self) -> String {
        format!("{}: {}", printable(&self.full_name()), Printable(self.ty))
    }

    /// Returns the index by which an instance of `component` finds the function.
    pub(super) fn index(&self, component: &Component) -> ComponentExportIndex {
        let interface = self.interface.and_then(|name| component.get_export_index(None, name));
        let index = component.get_export_index(interface.as_ref(), self.name);
        index.expect("the names are those of the component's exports")
    }
}

fn functions<'a>(component: &'a Component) -> Vec<Export<'a>> {
    let function = |interface, (name, item): (_, &'a ComponentItem)| match item {
        ComponentItem::ComponentFunc(ty) => Some(Export { interface, name, ty }),
        _ => None,
    };
    let mut all = Vec::new();
    for (name, item) in component.exports() {
        match item {
            ComponentItem::ComponentInstance(interface) => {
                all.extend(interface.exports().filter_map(|inner| function(Some(name), inner)));
            }
            _ => all.extend(function(None, (name, item))),
        }
    }
    all
}

/// Returns the one function that has `name` among its names.
pub(super) fn find<'a>(component: &'a Component, name: &str) -> Result<Export<'a>, Failure> {
    let mut found = functions(component);
    found.retain(|export| export.names().iter().any(|it| it == name));
    // A function outside all interfaces has no longer name, so a full name must win.
    if let Some(exact) = found.iter().position(|export| export.full_name() == name) {
        return Ok(found.swap_remove(exact));
    }
    Err(Failure::Usage(match found.len() {
        1 => return Ok(found.remove(0)),
        0 => {
            let known = functions(component).into_iter().flat_map(|export| export.names());
            format!("{}\n{}", unknown_name("function", name, known), list(component))
        }
        count => format!(
            "`{}` is ambiguous\nhint: use the full name of one of these {count} functions{}",
            printable(name),
            listing(found.iter().map(Export::line))
        ),
    }))
}

/// Returns a hint that lists the exported functions with their types.
pub(super) fn list(component: &Component) -> String {
    match &*functions(component) {
        [] => "hint: the component exports no function at all".into(),
        all => format!("hint: the exported functions are{}", listing(all.iter().map(Export::line))),
    }
}
