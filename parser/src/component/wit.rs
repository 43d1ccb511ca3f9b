//! Writes a component's type in WIT, the language in which people describe such types.
//!
//! A *world* lists the imports and the exports. An instance among them is an *interface*, and one
//! with a name such as `wasi:io/poll` is spelled out after the world, in its package:
//!
//! ```text
//! package root:component;
//!
//! world root {
//!   import wasi:io/poll@0.2.0;
//!   export wait: func(seconds: u32);
//! }
//!
//! package wasi:io@0.2.0 {
//!   interface poll {
//!     resource pollable {
//!       block: func();
//!     }
//!   }
//! }
//! ```
//!
//! A binary does not record the name of its world, so that is always `root`. An interface shows
//! only the part that the component uses.
//!
//! The types contain no names, only `TypeId`s. Validation has ensured that an import or an export
//! names each one that WIT cannot write in place. So a first pass finds the [`Home`] of every named
//! type, and the second writes a name wherever it meets one of those ids.

use alloc::borrow::Cow;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{self, Display, Formatter, Result};
use core::mem;

use super::names::{ExternName, InterfaceName, Name};
use super::syntax::{FuncType, ValueType};
use super::types::{ComponentType, Extern, ExternType, ResourceId, Type, TypeId, Types};

/// The words that WIT reserves. As a name, such a word needs a `%` in front.
const KEYWORDS: &str = "as async bool borrow char constructor enum error-context export f32 f64 \
    flags from func future import include interface list map option own package record resource \
    result s16 s32 s64 s8 static stream string tuple type u16 u32 u64 u8 use variant with world";

pub(super) fn write(f: &mut Formatter<'_>, types: &Types, ty: &ComponentType) -> Result {
    let (imports, exports) = (Vec::from_iter(ty.imports.iter()), Vec::from_iter(ty.exports.iter()));
    let mut homes = Homes::default();
    imports.iter().chain(&exports).for_each(|item| homes.find(types, item, None));
    let mut printer = Printer { f, types, homes, depth: 0, body: Body::default() };
    writeln!(printer.f, "package root:component;\n")?;
    printer
        .block("world root", |p| p.body(None, &[("import ", &imports), ("export ", &exports)]))?;

    // Several instances may have one interface, and each may have only a part of it.
    let mut interfaces = BTreeMap::<_, (&str, Vec<_>)>::new();
    for item in imports.iter().chain(&exports) {
        let name = interface_of(item);
        if let (Ok(parts), &ExternType::Instance(ty)) = (InterfaceName::parse(name), &item.ty) {
            let (_, items) = interfaces.entry(parts).or_insert((name, Vec::new()));
            items.extend(types.exports_of(ty).iter());
        }
    }
    let interfaces = Vec::from_iter(interfaces);
    for interfaces in interfaces.chunk_by(|(a, _), (b, _)| package(*a) == package(*b)) {
        writeln!(printer.f)?;
        printer.block(format_args!("package {}", path(package(interfaces[0].0))), |p| {
            interfaces.iter().try_for_each(|(parts, (name, items))| {
                let head = format_args!("interface {}", id(parts.label));
                p.block(head, |p| p.body(Some(name), &[("", items)]))
            })
        })?;
    }
    Ok(())
}

/// The place that first gives a type a name.
#[derive(Clone, Copy, PartialEq)]
struct Home<'a> {
    /// The interface that has the type, or `None` for the world itself.
    interface: Option<&'a str>,
    label: &'a str,
}

#[derive(Default)]
struct Homes<'a> {
    of_types: BTreeMap<TypeId, Home<'a>>,
    /// A resource type can have several `TypeId`s, but WIT must define it only once.
    of_resources: BTreeMap<ResourceId, Home<'a>>,
}

impl<'a> Homes<'a> {
    /// Notes the types that `item` names. The item stands in `interface`.
    fn find(&mut self, types: &'a Types, item: &'a Extern, interface: Option<&'a str>) {
        match item.ty {
            ExternType::Type { id, .. } => {
                let home = Home { interface, label: item.name.as_str() };
                self.of_types.entry(id).or_insert(home);
                if let Type::Resource(resource) = *types[id] {
                    self.of_resources.entry(resource).or_insert(home);
                }
            }
            ExternType::Instance(id) => {
                let interface = Some(interface_of(item));
                types.exports_of(id).iter().for_each(|it| self.find(types, it, interface));
            }
            _ => {}
        }
    }
}

/// What is known about the world or the interface that is being written.
#[derive(Default)]
struct Body<'a> {
    /// Its name, or `None` for the world.
    interface: Option<&'a str>,
    /// The label by which it refers to each named type.
    labels: BTreeMap<TypeId, Cow<'a, str>>,
    /// Every name in it, in lower case.
    taken: BTreeSet<String>,
    /// The types that it mentions but does not name itself, with their labels. Each needs a `use`.
    used: Vec<(Home<'a>, Cow<'a, str>)>,
    /// The last number that was appended to a label to make it unique.
    suffix: u32,
}

impl<'a> Body<'a> {
    /// Gives a label to the type `ty` from another `home`.
    fn add_use(&mut self, ty: TypeId, home: Home<'a>) {
        let mut label = Cow::Borrowed(home.label);
        while !self.taken.insert(label.to_ascii_lowercase()) {
            self.suffix += 1;
            label = format!("{}-{}", home.label, self.suffix).into();
        }
        self.labels.insert(ty, label.clone());
        self.used.push((home, label));
    }
}

struct Printer<'a, 'f> {
    f: &'a mut Formatter<'f>,
    types: &'a Types,
    homes: Homes<'a>,
    /// The number of blocks around the next line.
    depth: usize,
    body: Body<'a>,
}

impl<'a> Printer<'a, '_> {
    fn indent(&mut self) -> Result {
        write!(self.f, "{:1$}", "", 2 * self.depth)
    }

    fn line(&mut self, text: impl Display) -> Result {
        self.indent()?;
        writeln!(self.f, "{text}")
    }

    fn block(&mut self, head: impl Display, content: impl FnOnce(&mut Self) -> Result) -> Result {
        self.line(format_args!("{head} {{"))?;
        self.depth += 1;
        content(self)?;
        self.depth -= 1;
        self.line("}")
    }

    /// Writes the content of an interface, or of the world. Each list comes with the word that
    /// stands in front of its functions and interfaces, which in an interface is none.
    fn body(&mut self, interface: Option<&'a str>, lists: &[(&str, &[&'a Extern])]) -> Result {
        let outer = mem::replace(&mut self.body, Body { interface, ..Body::default() });
        for item in lists.iter().flat_map(|&(_, items)| items) {
            self.body.taken.insert(item.name.as_str().to_ascii_lowercase());
            if let ExternType::Type { id, .. } = item.ty {
                self.body.labels.entry(id).or_insert(item.name.as_str().into());
            }
        }
        let mut type_names = BTreeSet::new();
        for &(direction, items) in lists {
            // The functions of a resource are written inside it, and the rest are under `None`.
            let (mut groups, mut seen) = (BTreeMap::<_, Vec<_>>::new(), BTreeSet::new());
            for &item in items.iter().filter(|item| seen.insert(&item.name)) {
                groups.entry(parts(&item.name).resource()).or_default().push(item);
            }
            for item in groups.get(&None).into_iter().flatten() {
                let methods = groups.get(&Some(item.name.as_str())).map_or(&[][..], Vec::as_slice);
                match item.ty {
                    // A world has one namespace for the types that it imports and exports.
                    ExternType::Type { .. } if !type_names.insert(&item.name) => {
                        self.comment(direction, item)?;
                    }
                    _ => self.item(direction, item, methods)?,
                }
            }
        }
        // WIT lets a `use` come after the mentions of its type.
        for (home, label) in mem::take(&mut self.body.used) {
            self.refer_to(home, &label)?;
        }
        self.body = outer;
        Ok(())
    }

    /// Writes an import or an export. If it is a resource type, `methods` are its functions.
    fn item(&mut self, direction: &str, item: &'a Extern, methods: &[&'a Extern]) -> Result {
        let (types, name, name_parts) = (self.types, item.name.as_str(), parts(&item.name));
        let is_label = matches!(name_parts, ExternName::Label(_));
        match item.ty {
            ExternType::Func(ty) if is_label => {
                let FuncType { params, result } = types.func_type_of(ty);
                self.func(format_args!("{direction}{}: func", id(name)), params, *result)
            }
            ExternType::Type { id, equal_to }
                if is_label && matches!(*types[id], Type::Value(_) | Type::Resource(_)) =>
            {
                self.type_def(name, id, equal_to, methods)
            }
            ExternType::Instance(ty) if self.body.interface.is_none() => {
                match InterfaceName::parse(interface_of(item)).map(path) {
                    Ok(path) if is_label => {
                        self.line(format_args!("{direction}{}: {path};", id(name)))
                    }
                    Ok(path) => self.line(format_args!("{direction}{path};")),
                    Err(_) => self.block(format_args!("{direction}{}: interface", id(name)), |p| {
                        p.body(Some(name), &[("", &Vec::from_iter(types.exports_of(ty).iter()))])
                    }),
                }
            }
            _ => self.comment(direction, item),
        }
    }

    /// Writes an item that WIT cannot express.
    fn comment(&mut self, direction: &str, item: &Extern) -> Result {
        self.line(format_args!("// {direction}{}: {}", item.name.as_str(), item.ty.sort()))
    }

    /// Writes the type `ty`, which gets the name `label` here.
    fn type_def(
        &mut self,
        label: &'a str,
        ty: TypeId,
        equal_to: Option<TypeId>,
        methods: &[&'a Extern],
    ) -> Result {
        // The first place to name a type defines it, and other places refer to that one.
        let here = Home { interface: self.body.interface, label };
        let named = equal_to.and_then(|other| self.homes.of_types.get(&other).copied());
        let origin = match *self.types[ty] {
            // A resource type is defined at its first home, even if no `equal_to` leads there. A
            // later name prefers to refer to the name that it was declared equal to.
            Type::Resource(resource) => {
                let first = self.homes.of_resources[&resource];
                Some(named.filter(|&home| first != here && home != here).unwrap_or(first))
            }
            _ => named,
        };
        match (origin.filter(|&home| home != here), &*self.types[ty]) {
            (Some(home), _) => {
                self.refer_to(home, label)?;
                methods.iter().try_for_each(|method| self.comment("", method))
            }
            (None, Type::Value(ty)) if ty.needs_name() => {
                self.block(format_args!("{} {}", ty.keyword(), id(label)), |p| p.members(ty))
            }
            (None, Type::Value(ty)) => {
                self.indent()?;
                write!(self.f, "type {} = ", id(label))?;
                self.anonymous(ty)?;
                writeln!(self.f, ";")
            }
            _ if methods.is_empty() => self.line(format_args!("resource {};", id(label))),
            _ => self.block(format_args!("resource {}", id(label)), |p| {
                methods.iter().try_for_each(|method| p.method(method))
            }),
        }
    }

    /// Makes `label` another name for the type that lives at `home`.
    fn refer_to(&mut self, home: Home<'_>, label: &str) -> Result {
        let (theirs, ours) = (id(home.label), id(label));
        if home.interface == self.body.interface {
            return self.line(format_args!("type {ours} = {theirs};"));
        }
        let names = fmt::from_fn(|f| match home.label == label {
            true => write!(f, "{{{theirs}}}"),
            false => write!(f, "{{{theirs} as {ours}}}"),
        });
        let parse = |name| InterfaceName::parse(name).ok();
        let own_package = self.body.interface.and_then(parse).map(package);
        match home.interface.and_then(parse) {
            // A package that spelled its own name out would seem to depend on itself.
            Some(name) if own_package == Some(package(name)) => {
                self.line(format_args!("use {}.{names};", id(name.label)))
            }
            Some(name) => self.line(format_args!("use {}.{names};", path(name))),
            // WIT can use types only from an interface in a package.
            None => self.line(format_args!("// use {}.{names};", home.interface.unwrap_or("root"))),
        }
    }

    /// Writes the fields, cases or labels of a type, one to a line.
    fn members(&mut self, ty: &'a ValueType<TypeId>) -> Result {
        let (before, after) = if let ValueType::Record(_) = ty { (": ", "") } else { ("(", ")") };
        ty.members().into_iter().try_for_each(|(label, ty)| {
            self.indent()?;
            write!(self.f, "{}", id(label.map_or("", Name::as_str)))?;
            if let Some(ty) = ty {
                self.f.write_str(before)?;
                self.mention(ty)?;
                self.f.write_str(after)?;
            }
            writeln!(self.f, ",")
        })
    }

    /// Writes a function inside its resource, where WIT leaves out what goes without saying.
    fn method(&mut self, item: &'a Extern) -> Result {
        let types = self.types;
        let ty = item.ty.id().expect("validation allows only functions in a resource");
        let FuncType { params, result } = types.func_type_of(ty);
        match parts(&item.name) {
            ExternName::Method { label, .. } => {
                self.func(format_args!("{}: func", id(label)), &params[1..], *result)
            }
            ExternName::Static { label, .. } => {
                self.func(format_args!("{}: static func", id(label)), params, *result)
            }
            _ => {
                let can_fail =
                    |&id: &_| matches!(*types[id], Type::Value(ValueType::Result { .. }));
                self.func("constructor", params, result.filter(can_fail))
            }
        }
    }

    fn func(
        &mut self,
        head: impl Display,
        params: &[(Name, TypeId)],
        result: Option<TypeId>,
    ) -> Result {
        self.indent()?;
        write!(self.f, "{head}(")?;
        for (position, (label, ty)) in params.iter().enumerate() {
            write!(self.f, "{}{}: ", if position == 0 { "" } else { ", " }, id(label.as_str()))?;
            self.mention(*ty)?;
        }
        self.f.write_str(")")?;
        if let Some(result) = result {
            self.f.write_str(" -> ")?;
            self.mention(result)?;
        }
        writeln!(self.f, ";")
    }

    /// Writes a type where another type or a function mentions it.
    fn mention(&mut self, ty: TypeId) -> Result {
        if !self.body.labels.contains_key(&ty) {
            match &*self.types[ty] {
                Type::Value(ty) if !ty.needs_name() => return self.anonymous(ty),
                // Validation has required a name for every other type.
                _ => self.body.add_use(ty, self.homes.of_types[&ty]),
            }
        }
        write!(self.f, "{}", id(&self.body.labels[&ty]))
    }

    /// Writes a type that WIT spells out in place, such as `list<u8>`.
    fn anonymous(&mut self, ty: &'a ValueType<TypeId>) -> Result {
        // WIT writes an owning handle as the bare name of its resource.
        if let &ValueType::Own(resource) = ty {
            return self.mention(resource);
        }
        let mut arguments = Vec::from_iter(ty.members().into_iter().map(|(_, ty)| ty));
        // `result<t, _>` is written as `result<t>`, and `result<_, _>` as `result`.
        while arguments.pop_if(|last| last.is_none()).is_some() {}
        self.f.write_str(ty.keyword())?;
        for (position, argument) in arguments.iter().enumerate() {
            self.f.write_str(if position == 0 { "<" } else { ", " })?;
            match argument {
                Some(ty) => self.mention(*ty)?,
                None => self.f.write_str("_")?,
            }
        }
        self.f.write_str(if arguments.is_empty() { "" } else { ">" })
    }
}

fn parts(name: &Name) -> ExternName<'_> {
    ExternName::parse(name.as_str()).expect("validation has parsed the name")
}

/// Returns the interface that an instance says it implements, or else the instance's own name.
fn interface_of(item: &Extern) -> &str {
    item.implements.as_ref().unwrap_or(&item.name).as_str()
}

/// Returns the name of an interface's package, which is its own name with an empty label.
fn package(name: InterfaceName<'_>) -> InterfaceName<'_> {
    InterfaceName { label: "", ..name }
}

/// Writes the name of an interface or of a package.
fn path(name: InterfaceName<'_>) -> impl Display {
    fmt::from_fn(move |f| {
        write!(f, "{}:{}", id(name.namespace), id(name.package))?;
        if !name.label.is_empty() {
            write!(f, "/{}", id(name.label))?;
        }
        name.version.map_or(Ok(()), |version| write!(f, "@{version}"))
    })
}

/// Writes a label as an identifier of WIT.
fn id(label: &str) -> impl Display {
    let escape = if KEYWORDS.split(' ').any(|keyword| keyword == label) { "%" } else { "" };
    fmt::from_fn(move |f| write!(f, "{escape}{label}"))
}
