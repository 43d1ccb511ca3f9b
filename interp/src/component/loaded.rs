//! [`Component`]: a component that is ready to be instantiated in any number of stores.
//!
//! The parser validates the binary and writes a *plan*, the steps of an instantiation. This file
//! adds what those steps need, so that no instantiation has to: a [`Module`] for each core module,
//! and the tree for each function type.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt::{self, Display};
use core::ops::Range;

use interp_parser::component::Component as Syntax;
use interp_parser::component::names::Name;
use interp_parser::component::plan::{Plan, Step};
use interp_parser::component::types::TypeId;

use super::types::{ComponentFunc, ComponentId, ComponentInstance, ComponentItem, Converter};
use super::versions::find_compatible;
use crate::api::{Error, Result};
use crate::module::{Engine, Input, Module};
use crate::store::Handle;

/// A component that has been decoded and validated.
///
/// Like a [`Module`], it has no state of its own. Clones are cheap and share their code, also
/// between threads. A [`Linker`](super::Linker) instantiates it.
///
/// ```
/// use interp::Engine;
/// use interp::component::Component;
///
/// # #[cfg(feature = "wat")] {
/// let text = r#"(component (import "log" (func (param "line" string))))"#;
/// let component = Component::new(&Engine::default(), text)?;
/// assert!(component.imports().map(|(name, _)| name).eq(["log"]));
/// assert!(component.wit().to_string().contains("import log: func(line: string);"));
/// # }
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone)]
pub struct Component(pub(super) Arc<Contents>);

pub(super) struct Contents {
    /// Tells this component's export indices from those of others.
    id: ComponentId,
    pub(super) engine: Engine,
    pub(super) syntax: Syntax,
    /// The length of the binary.
    pub(super) size: usize,
    pub(super) modules: Vec<Module>,
    /// The steps of each component inside this one, and last its own.
    pub(super) steps: Vec<Vec<Step>>,
    /// The type of each function that a step lifts or lowers.
    pub(super) func_types: BTreeMap<TypeId, ComponentFunc>,
    pub(super) imports: ComponentInstance,
    pub(super) exports: ComponentInstance,
    /// The exports, each followed by its own if it is an instance.
    pub(super) all_exports: Vec<Export>,
}

/// An export of a component, or of an instance that the component exports.
pub(super) struct Export {
    pub(super) name: Name,
    pub(super) ty: ComponentItem,
    /// The position after this export's own exports.
    end: usize,
}

/// Names an export of a [`Component`], for all its instances. Looking an export up by its index
/// needs no search, and is the way to reach the exports of an exported instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ComponentExportIndex(Handle<usize>);

impl Component {
    /// Decodes and validates a component in the binary format or, with the `wat` feature, in the
    /// text format. The settings of `engine` apply to the core modules inside it.
    ///
    /// Fails for the same reasons as [`Module::new`], and [`Error::kind`] says for which.
    pub fn new(engine: &Engine, bytes: impl AsRef<[u8]>) -> Result<Self> {
        let bytes = bytes.as_ref();
        #[cfg(feature = "wat")]
        if crate::module::text::is_text(bytes) {
            return Self::from_binary(engine, &crate::module::text::assemble(bytes)?);
        }
        Self::from_binary(engine, bytes)
    }

    /// Loads a component from a file, as [`Component::new`] does from bytes.
    #[cfg(feature = "std")]
    pub fn from_file(engine: &Engine, path: impl AsRef<std::path::Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = std::fs::read(path).map_err(|error| {
            let message = alloc::format!("cannot read {}: {error}", path.display());
            Error::host(std::io::Error::new(error.kind(), message))
        })?;
        Self::new(engine, bytes)
    }

    /// Loads a component as [`Component::new`] does, but accepts only the binary format.
    pub fn from_binary(engine: &Engine, bytes: &[u8]) -> Result<Self> {
        let parsed = Syntax::with_plan(bytes, engine.0.features, &Input::workers(engine));
        let (syntax, Plan { modules, components: steps }) = parsed.map_err(Error::from_parser)?;
        let module = |(syntax, range): (_, Range<usize>)| {
            Module::from_parts(engine, syntax, Input::binary(bytes[range].to_vec()))
        };
        let (ty, types) = syntax.ty();
        let id = ComponentId::unique();
        let mut converter = Converter::new(types, id);
        let func_types = steps.iter().flatten().filter_map(|step| match *step {
            Step::Lift { ty, .. } | Step::Lower { ty, .. } => Some((ty, converter.func(ty))),
            _ => None,
        });
        let func_types = func_types.collect();
        let (imports, exports) = (converter.externs(&ty.imports), converter.externs(&ty.exports));
        let mut all_exports = Vec::new();
        list_exports(&exports, &mut all_exports);
        Ok(Self(Arc::new(Contents {
            id,
            engine: engine.clone(),
            syntax,
            size: bytes.len(),
            modules: modules.into_iter().map(module).collect(),
            steps,
            func_types,
            imports,
            exports,
            all_exports,
        })))
    }

    /// The engine that this component was loaded for.
    pub fn engine(&self) -> &Engine {
        &self.0.engine
    }

    /// Returns the name and the type of each import, in the order of the binary.
    pub fn imports(&self) -> impl ExactSizeIterator<Item = (&str, &ComponentItem)> {
        self.0.imports.exports()
    }

    /// Returns the name and the type of each export, in the order of the binary.
    pub fn exports(&self) -> impl ExactSizeIterator<Item = (&str, &ComponentItem)> {
        self.0.exports.exports()
    }

    /// Returns the core modules inside the component, at any depth, in the order of the binary.
    pub fn core_modules(&self) -> &[Module] {
        &self.0.modules
    }

    /// Looks up an export of the component, or of its exported `instance`, and returns its type
    /// and its index.
    ///
    /// If `name` has a version and no export has exactly that name, a compatible version is found:
    /// `wasi:cli/run@0.2.0` also finds `wasi:cli/run@0.2.6`.
    pub fn get_export(
        &self,
        instance: Option<&ComponentExportIndex>,
        name: &str,
    ) -> Option<(ComponentItem, ComponentExportIndex)> {
        let all = &self.0.all_exports;
        let within = match instance {
            Some(&instance) => self.position(instance).map(|at| at + 1..all[at].end)?,
            None => 0..all.len(),
        };
        let names = self.exports_within(within).map(|at| (all[at].name.as_str(), at));
        let at = find_compatible(name, names)?;
        Some((all[at].ty.clone(), ComponentExportIndex(self.0.id.handle(at))))
    }

    /// Looks up an export as [`Component::get_export`] does, and returns only its index.
    pub fn get_export_index(
        &self,
        instance: Option<&ComponentExportIndex>,
        name: &str,
    ) -> Option<ComponentExportIndex> {
        self.get_export(instance, name).map(|(_, index)| index)
    }

    /// Returns the imports and the exports with their types, in the interface language WIT.
    pub fn wit(&self) -> impl Display {
        self.0.syntax.wit()
    }

    /// Returns the position of an export in `all_exports`, unless it is another component's.
    pub(super) fn position(&self, index: ComponentExportIndex) -> Option<usize> {
        self.0.id.resolve(index.0).ok()
    }

    /// Returns the positions of the outermost exports in a part of `all_exports`.
    fn exports_within(&self, part: Range<usize>) -> impl Iterator<Item = usize> {
        let mut next = part.start;
        core::iter::from_fn(move || {
            let position = Some(next).filter(|it| part.contains(it))?;
            next = self.0.all_exports[position].end;
            Some(position)
        })
    }
}

/// Appends the exports of `instance` to `all`. The parser's limits on types bound the list's length
/// and the depth of this recursion.
fn list_exports(instance: &ComponentInstance, all: &mut Vec<Export>) {
    for (name, ty) in instance.0.iter() {
        let at = all.len();
        all.push(Export { name: name.clone(), ty: ty.clone(), end: at + 1 });
        if let ComponentItem::ComponentInstance(inner) = ty {
            list_exports(inner, all);
            all[at].end = all.len();
        }
    }
}

impl fmt::Debug for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Component").field("bytes", &self.0.size).finish_non_exhaustive()
    }
}
