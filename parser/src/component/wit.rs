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

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::fmt::{self, Display, Formatter, Result};
use core::{mem, ptr};

use super::names::{ExternName, InterfaceName, Name};
use super::syntax::{FuncType, ValueType};
use super::types::{ComponentType, Extern, ExternType, Externs, Type, TypeId, Types};

/// The words that WIT reserves. As a name, such a word needs a `%` in front.
const KEYWORDS: &str = "as async bool borrow char constructor enum error-context export f32 f64 \
    flags from func future import include interface list map option own package record resource \
    result s16 s32 s64 s8 static stream string tuple type u16 u32 u64 u8 use variant with world";

pub(super) fn write(f: &mut Formatter<'_>, types: &Types, ty: &ComponentType) -> Result {
    let externs = || ty.imports.iter().chain(ty.exports.iter());
    let mut printer = Printer {
        f,
        types,
        depth: 0,
        package: None,
        homes: BTreeMap::new(),
        body: Body::default(),
    };
    externs().for_each(|item| printer.find_homes(item, None));
    writeln!(printer.f, "package root:component;\n")?;
    printer
        .block("world root", |p| p.body(&[("import ", &ty.imports), ("export ", &ty.exports)]))?;

    // An interface may be both imported and exported. The fuller of the two is shown.
    let mut interfaces = BTreeMap::<_, &Externs>::new();
    for (name, exports) in externs().filter_map(|it| interface_name(it).zip(exports(types, it))) {
        let shown = interfaces.entry(name).or_insert(exports);
        if exports.iter().len() > shown.iter().len() {
            *shown = exports;
        }
    }
    let interfaces = Vec::from_iter(interfaces);
    for interfaces in interfaces.chunk_by(|(a, _), (b, _)| package(*a) == package(*b)) {
        let name = package(interfaces[0].0);
        printer.package = Some(name);
        writeln!(printer.f)?;
        printer.block(format_args!("package {}", path(name)), |p| {
            interfaces.iter().try_for_each(|(name, exports)| {
                p.block(format_args!("interface {}", id(name.label)), |p| p.body(&[("", exports)]))
            })
        })?;
    }
    Ok(())
}

/// The place that first gives a type a name.
#[derive(Clone, Copy)]
struct Home<'a> {
    /// The imported or exported instance that exports the type, or `None` for the world itself.
    instance: Option<&'a Extern>,
    label: &'a str,
}

/// What is known about the world or the interface that is being written.
#[derive(Default)]
struct Body<'a> {
    /// The labels of the types that it names itself.
    labels: BTreeMap<TypeId, &'a str>,
    /// The types that it has mentioned without naming them itself. They need a `use`.
    borrowed: BTreeMap<TypeId, Home<'a>>,
}

struct Printer<'a, 'f> {
    f: &'a mut Formatter<'f>,
    types: &'a Types,
    /// The number of blocks around the next line.
    depth: usize,
    /// The package that is being written, or `None` in the world.
    package: Option<InterfaceName<'a>>,
    homes: BTreeMap<TypeId, Home<'a>>,
    body: Body<'a>,
}

impl<'a> Printer<'a, '_> {
    fn find_homes(&mut self, item: &'a Extern, instance: Option<&'a Extern>) {
        if let ExternType::Type { id, .. } = item.ty {
            self.homes.entry(id).or_insert(Home { instance, label: item.name.as_str() });
        } else if let Some(exports) = exports(self.types, item) {
            exports.iter().for_each(|export| self.find_homes(export, Some(item)));
        }
    }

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

    /// Writes the content of a world or an interface. Each list comes with the word that stands in
    /// front of its functions and interfaces, which in an interface is none.
    fn body(&mut self, lists: &[(&str, &'a Externs)]) -> Result {
        let outer = mem::take(&mut self.body);
        for item in lists.iter().flat_map(|(_, externs)| externs.iter()) {
            if let ExternType::Type { id, .. } = item.ty {
                self.body.labels.entry(id).or_insert(item.name.as_str());
            }
        }
        for &(direction, externs) in lists {
            let mut methods = BTreeMap::<_, Vec<_>>::new();
            for item in externs.iter() {
                methods.entry(parts(&item.name).resource()).or_default().push(item);
            }
            for item in methods.get(&None).into_iter().flatten() {
                let methods = methods.get(&Some(item.name.as_str())).map_or(&[][..], Vec::as_slice);
                self.item(direction, item, methods)?;
            }
        }
        // WIT lets a `use` come after the mentions of its type.
        for home in mem::replace(&mut self.body, outer).borrowed.into_values() {
            self.use_line(home, home.label)?;
        }
        Ok(())
    }

    /// Writes an import or an export. If it is a resource type, `methods` are its functions.
    fn item(&mut self, direction: &str, item: &'a Extern, methods: &[&'a Extern]) -> Result {
        let (types, is_in_world) = (self.types, !direction.is_empty());
        let name = item.name.as_str();
        match (parts(&item.name), &item.ty, item.ty.id().map(|id| &*types[id])) {
            (ExternName::Label(_), ExternType::Func(_), Some(Type::Func(func))) => {
                self.func(format_args!("{direction}{}: func", id(name)), &func.params, func.result)
            }
            (
                ExternName::Label(_),
                &ExternType::Type { id, equal_to },
                Some(Type::Value(_) | Type::Resource(_)),
            ) => self.type_def(item, id, equal_to, methods),
            (parts, ExternType::Instance(_), Some(Type::Instance(ty))) if is_in_world => {
                match (parts, interface_name(item).map(path)) {
                    (ExternName::Interface(_), Some(path)) => {
                        self.line(format_args!("{direction}{path};"))
                    }
                    (_, Some(path)) => self.line(format_args!("{direction}{}: {path};", id(name))),
                    (_, None) => self
                        .block(format_args!("{direction}{}: interface", id(name)), |p| {
                            p.body(&[("", &ty.exports)])
                        }),
                }
            }
            (_, ty, _) => self.line(format_args!("// {direction}{name}: {}", ty.sort())),
        }
    }

    /// Writes the definition of the type `ty`, which `item` gives a name to.
    fn type_def(
        &mut self,
        item: &'a Extern,
        ty: TypeId,
        equal_to: Option<TypeId>,
        methods: &[&'a Extern],
    ) -> Result {
        let label = item.name.as_str();
        // The first place to name a type defines it, and other places refer to that one. Labels are
        // compared by address, because two interfaces may use the same word.
        let is_other = |other: &str| !ptr::eq(other, label);
        let local =
            equal_to.and_then(|it| self.body.labels.get(&it).copied()).filter(|it| is_other(it));
        let home =
            equal_to.and_then(|it| self.homes.get(&it).copied()).filter(|it| is_other(it.label));
        match (local, home, &*self.types[ty]) {
            (Some(other), ..) if methods.is_empty() => {
                self.line(format_args!("type {} = {};", id(label), id(other)))
            }
            (_, Some(home), _) if methods.is_empty() => self.use_line(home, label),
            (.., Type::Value(ty)) if ty.needs_name() => {
                self.block(format_args!("{} {}", ty.keyword(), id(label)), |p| p.members(ty))
            }
            (.., Type::Value(ty)) => {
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

    /// Brings the type that lives at `home` into the current body, as `label`.
    fn use_line(&mut self, home: Home<'_>, label: &str) -> Result {
        let (theirs, ours) = (id(home.label), id(label));
        let renamed = fmt::from_fn(|f| match home.label == label {
            true => write!(f, "{theirs}"),
            false => write!(f, "{theirs} as {ours}"),
        });
        match home.instance.map(|instance| (instance.name.as_str(), interface_name(instance))) {
            // A package that spelled its own name out would seem to depend on itself.
            Some((_, Some(name))) if self.package == Some(package(name)) => {
                self.line(format_args!("use {}.{{{renamed}}};", id(name.label)))
            }
            Some((_, Some(name))) => self.line(format_args!("use {}.{{{renamed}}};", path(name))),
            Some((instance, None)) => self.line(format_args!("// use {instance}.{{{renamed}}};")),
            None => self.line(format_args!("// use root.{{{renamed}}};")),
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
        let Some(Type::Func(FuncType { params, result })) = item.ty.id().map(|id| &*types[id])
        else {
            unreachable!("validation allows only functions in a resource");
        };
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
        if let Some(label) = self.body.labels.get(&ty) {
            return write!(self.f, "{}", id(label));
        }
        match (self.homes.get(&ty), &*self.types[ty]) {
            (_, Type::Value(ty)) if !ty.needs_name() => self.anonymous(ty),
            (Some(&home), _) => {
                self.body.borrowed.insert(ty, home);
                write!(self.f, "{}", id(home.label))
            }
            (None, _) => unreachable!("validation requires a name for such a type"),
        }
    }

    /// Writes a type that WIT spells out in place, such as `list<u8>`.
    fn anonymous(&mut self, ty: &'a ValueType<TypeId>) -> Result {
        let mut arguments = Vec::from_iter(ty.members().into_iter().map(|(_, ty)| ty));
        // `result<t, _>` is written as `result<t>`, and `result<_, _>` as `result`.
        while arguments.pop_if(|last| last.is_none()).is_some() {}
        if let &ValueType::Own(resource) = ty {
            return self.mention(resource);
        }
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

/// Returns the exports of `item` if it is an instance.
fn exports<'a>(types: &'a Types, item: &Extern) -> Option<&'a Externs> {
    let ExternType::Instance(id) = item.ty else { return None };
    if let Type::Instance(ty) = &*types[id] { Some(&ty.exports) } else { None }
}

/// Returns the interface that `item` is named after, or says that it implements.
fn interface_name(item: &Extern) -> Option<InterfaceName<'_>> {
    InterfaceName::parse(item.implements.as_ref().unwrap_or(&item.name).as_str()).ok()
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
