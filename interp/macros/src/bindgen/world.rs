//! Lays a world out: gives each interface a module and a role, and each type a name.
//!
//! | In the world | Module |
//! | --- | --- |
//! | `import wasi:io/poll@0.2.0;` | `wasi::io::poll` |
//! | The same, if the WIT has another version of `wasi:io` too | `wasi::io0_2_0::poll` |
//! | `import log: interface { .. }` | `log` |
//! | `export demo:shapes/geometry;` | `exports::demo::shapes::geometry` |
//! | `export run: interface { .. }` | `exports::run` |
//! | A type or a function of the world itself | The one that calls the macro |
//!
//! The paths in these rows differ in length, so an import never has the module of an export, even
//! in a namespace called `exports`.

use std::collections::HashMap;

use proc_macro2::Ident;
use quote::format_ident;
use syn::Result;
use wit_parser::{
    Docs, Function, IndexMap, InterfaceId, PackageName, Resolve, TypeDefKind, TypeId, WorldItem,
    WorldKey,
};

use super::keys::Keys;
use super::options::Options;
use super::source::Source;
use super::with::{Supplier, With};
use crate::names::{Scope, camel_case, snake_case};

pub(super) struct World<'a> {
    pub(super) resolve: &'a Resolve,
    pub(super) options: &'a Options,
    /// The name of the world's struct, as in `Plugin`.
    pub(super) name: Ident,
    /// The imports and then the exports. The world's own items count as an interface on each side.
    pub(super) interfaces: Vec<Interface<'a>>,
    /// The module and the name of each type that has a name in WIT.
    pub(super) type_names: HashMap<TypeId, (Vec<Ident>, Ident)>,
    pub(super) with: With<'a>,
}

pub(super) struct Interface<'a> {
    /// The name under which a component imports or exports it. The world's own items have none.
    pub(super) name: Option<String>,
    pub(super) role: Role,
    pub(super) module: Vec<Ident>,
    /// The trait of an import or the struct of an export: `Host`, `Guest`, or the world's own.
    pub(super) item: Ident,
    pub(super) docs: &'a Docs,
    pub(super) types: Vec<TypeId>,
    pub(super) resources: Vec<Resource<'a>>,
    /// The functions that belong to no resource.
    pub(super) functions: Vec<&'a Function>,
    pub(super) keys: Keys,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// The host implements the interface through the generated traits.
    Imported,
    /// The guest implements the interface.
    Exported,
    /// `with: { "a:b/c": _ }`: something else links the interface, so only its types are generated.
    Supplied,
    /// `with: { "a:b/c": path }`: something else links the interface, and has its types too.
    Reused,
}

pub(super) struct Resource<'a> {
    pub(super) id: TypeId,
    pub(super) label: &'a str,
    /// The trait or the struct for its functions, as in `HostFile` or `GuestFile`.
    pub(super) item: Ident,
    pub(super) functions: Vec<&'a Function>,
    /// The alias for the host's own type, if `with` gives one.
    pub(super) host_type: Option<Ident>,
}

type Items = IndexMap<WorldKey, WorldItem>;

impl<'a> World<'a> {
    pub(super) fn new(source: &'a Source, options: &'a Options) -> Result<Self> {
        let wit = &source.resolve.worlds[source.world];
        let name = Scope::default().claim(camel_case(&wit.name));
        let mut world = Self {
            resolve: &source.resolve,
            options,
            with: With::new(&options.with, &name),
            name,
            interfaces: Vec::new(),
            type_names: HashMap::new(),
        };
        for (items, role) in [(&wit.imports, Role::Imported), (&wit.exports, Role::Exported)] {
            for (key, item) in items {
                if let WorldItem::Interface { id, .. } = item {
                    world.add_interface(key, *id, role)?;
                }
            }
            world.add_own_items(items, &wit.docs, role)?;
        }
        Ok(world)
    }

    /// The name of the struct that holds an `InstancePre`, as in `PluginPre`.
    pub(super) fn pre_name(&self) -> Ident {
        format_ident!("{}Pre", self.name)
    }

    fn add_interface(&mut self, key: &WorldKey, id: InterfaceId, mut role: Role) -> Result<()> {
        let wit = &self.resolve.interfaces[id];
        let name = self.resolve.name_world_key(key);
        let (mut labels, keys) = match (key, &wit.name, wit.package) {
            (WorldKey::Interface(_), Some(label), Some(package)) => {
                let package = &self.resolve.packages[package].name;
                let labels = vec![package.namespace.clone(), self.label_of(package), label.clone()];
                (labels, Keys::in_package(package, label))
            }
            _ => (vec![name.clone()], Keys::plain(&name)),
        };
        if role == Role::Exported {
            labels.insert(0, "exports".into());
        }
        let mut module =
            Vec::from_iter(labels.iter().map(|it| Scope::default().claim(snake_case(it))));
        if role == Role::Imported {
            match self.with.supplier(&keys, &module)? {
                Some(Supplier::Unnamed) => role = Role::Supplied,
                Some(Supplier::Module(path)) => (role, module) = (Role::Reused, path),
                None => {}
            }
        }
        let item = format_ident!("{}", role.side());
        let interface = Interface::new(Some(name), role, module, item, &wit.docs, keys);
        let types = wit.types.iter().map(|(label, &id)| (label.as_str(), id)).collect();
        let scope = Scope::reserving(&["Host", "Guest"]);
        self.add(interface, scope, types, wit.functions.values().collect())
    }

    fn add_own_items(&mut self, items: &'a Items, docs: &'a Docs, role: Role) -> Result<()> {
        let (mut types, mut functions) = (Vec::new(), Vec::new());
        for entry in items {
            match entry {
                (WorldKey::Name(label), WorldItem::Type { id, .. }) => types.push((&**label, *id)),
                (_, WorldItem::Function(function)) => functions.push(function),
                _ => {}
            }
        }
        let (name, imports) = (self.name.clone(), format_ident!("{}Imports", self.name));
        let reserved = [&name, &imports, &self.pre_name()].map(Ident::to_string);
        let scope = Scope::reserving(&reserved.each_ref().map(String::as_str));
        let item = if role == Role::Imported { imports } else { name };
        let interface = Interface::new(None, role, Vec::new(), item, docs, Keys::default());
        self.add(interface, scope, types, functions)
    }

    /// Names the types of an interface in `scope`, and sorts its functions by their resources.
    fn add(
        &mut self,
        mut interface: Interface<'a>,
        mut scope: Scope,
        types: Vec<(&'a str, TypeId)>,
        functions: Vec<&'a Function>,
    ) -> Result<()> {
        let functions_of =
            |owner| functions.iter().copied().filter(|it| it.kind.resource() == owner).collect();
        interface.functions = functions_of(None);
        for &(label, id) in &types {
            interface.types.push(id);
            self.type_names.insert(id, (interface.module.clone(), scope.claim(camel_case(label))));
        }
        for (label, id) in types {
            if self.resolve.types[id].kind == TypeDefKind::Resource {
                let item = scope.claim(format!("{}{}", interface.role.side(), camel_case(label)));
                let host_type = match interface.role {
                    Role::Imported | Role::Supplied => {
                        self.with.host_type(&interface.keys, label)?
                    }
                    Role::Exported | Role::Reused => None,
                };
                let functions = functions_of(Some(id));
                interface.resources.push(Resource { id, label, item, functions, host_type });
            }
        }
        self.interfaces.push(interface);
        Ok(())
    }

    /// Returns the label for a package's module, which has the version if that makes a difference.
    fn label_of(&self, package: &PackageName) -> String {
        let is_same =
            |it: &&PackageName| (&it.namespace, &it.name) == (&package.namespace, &package.name);
        match &package.version {
            Some(version) if self.resolve.package_names.keys().filter(is_same).count() > 1 => {
                format!("{}{version}", package.name).replace(['.', '+'], "-")
            }
            _ => package.name.clone(),
        }
    }
}

impl<'a> Interface<'a> {
    fn new(
        name: Option<String>,
        role: Role,
        module: Vec<Ident>,
        item: Ident,
        docs: &'a Docs,
        keys: Keys,
    ) -> Self {
        let (types, resources, functions) = Default::default();
        Self { name, role, module, item, docs, types, resources, functions, keys }
    }

    /// Returns whether the interface has only value types, so that there is nothing to link.
    pub(super) fn has_only_types(&self) -> bool {
        self.functions.is_empty() && self.resources.is_empty()
    }
}

impl Role {
    /// Who implements an interface in this role.
    fn side(self) -> &'static str {
        if self == Self::Exported { "Guest" } else { "Host" }
    }
}
