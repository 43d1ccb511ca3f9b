//! Lets a tool name the functions of all modules in a run, so that it can follow a call from one
//! module into another.
//!
//! A run has a main module, and may have *preloads*, from `--preload NAME=MODULE`. An [`Outline`]
//! knows the names and instructions of one module, and [`Outlines`] holds one for each. In messages
//! and in the user's input, a preload's function has the preload's name in front, as in
//! `lib:triple` or, by index, `lib:0`.
//!
//! A component's core modules are all equals, so each has its name in front, as in `libc:malloc`.
//! The user may give its position instead, as in `3:malloc`. A name without a prefix may mean a
//! function in each of the modules.
//!
//! A `FuncIdx` numbers a function within its own module. The imported functions come first, and
//! have no *body*, that is, no instructions.

use std::collections::{BTreeMap, BTreeSet};

use interp::{FrameView, MachineView, Module};
use interp_parser::FuncIdx;

use super::outline::{Line, LookupError, Outline};
use crate::text::{printable, unknown_name};

/// The most functions that a message lists.
const MAX_LISTED: usize = 8;

/// All modules of a run.
#[derive(Default)]
pub(crate) struct Outlines {
    /// The main module and then the preloads, or a component's modules in the order of its binary.
    modules: Vec<ProgramModule>,
    pub(crate) is_component: bool,
}

/// A function, with its module.
pub(crate) type FoundFunc<'a> = (&'a ProgramModule, FuncIdx);

/// One module of the run, with its outline.
pub(crate) struct ProgramModule {
    /// The module's position in [`Outlines`].
    pub(crate) index: usize,
    /// The prefix of the module's functions. A main module has none, nor a component's only one.
    pub(crate) name: Option<String>,
    loaded: Module,
    pub(crate) outline: Outline,
}

impl Outlines {
    /// `preloads` gives each preload with its name.
    pub(crate) fn new<'a>(
        main: &Module,
        preloads: impl IntoIterator<Item = (&'a str, &'a Module)>,
    ) -> Self {
        let mut modules = vec![ProgramModule::new(0, None, main)];
        for (name, loaded) in preloads {
            modules.push(ProgramModule::new(modules.len(), Some(name.to_owned()), loaded));
        }
        Self { modules, is_component: false }
    }

    /// Describes the core modules of a component. Each keeps the name that it gives itself. If that is
    /// missing or not unique, the module's position is added, as in `module#0` or `Code#2`.
    pub(crate) fn of_component(loaded: &[Module]) -> Self {
        let new = |(index, module)| ProgramModule::new(index, None, module);
        let mut modules: Vec<_> = loaded.iter().enumerate().map(new).collect();
        // Any other name could be taken for a position.
        let is_plain =
            |name: &str| name.starts_with(|c: char| !c.is_numeric()) && !name.contains('#');
        let mut uses = BTreeMap::<_, usize>::new();
        for name in modules.iter().filter_map(|module| module.outline.names.module()) {
            *uses.entry(name.to_owned()).or_default() += 1;
        }
        for module in modules.iter_mut().filter(|_| loaded.len() > 1) {
            module.name = Some(match module.outline.names.module() {
                Some(name) if uses[name] == 1 && is_plain(name) => name.into(),
                Some(name) if is_plain(name) => format!("{name}#{}", module.index),
                _ => format!("module#{}", module.index),
            });
        }
        Self { modules, is_component: true }
    }

    pub(crate) fn modules(&self) -> &[ProgramModule] {
        &self.modules
    }

    /// Returns the entry for a module that the runtime has run.
    pub(crate) fn of(&self, loaded: &Module) -> &ProgramModule {
        let module = self.modules.iter().find(|module| is_same_module(&module.loaded, loaded));
        module.expect("only the program's modules have code")
    }

    /// Returns the module and the function that `frame`, a call in progress, is running.
    pub(crate) fn func_of(&self, frame: &FrameView<'_>) -> FoundFunc<'_> {
        (self.of(frame.module()), FuncIdx(frame.func_index()))
    }

    /// Returns the [`ProgramModule::index`] of the module that `frame` is running.
    pub(crate) fn module_index_of(&self, frame: &FrameView<'_>) -> usize {
        let (module, _) = self.func_of(frame);
        module.index
    }

    /// Splits `lib:rest` into the module `lib` and `rest`, if `text` has such a prefix. A module's
    /// name may have colons too, so the longest name that fits is taken.
    fn split_prefix<'t>(&self, text: &'t str) -> Option<(&ProgramModule, &'t str)> {
        let by_name = self.modules.iter().filter_map(|module| {
            Some((module, text.strip_prefix(module.name.as_deref()?)?.strip_prefix(':')?))
        });
        let by_position = text.split_once(':').filter(|_| self.is_component);
        let by_position = by_position
            .and_then(|(at, rest)| Some((self.modules.get(at.parse::<usize>().ok()?)?, rest)));
        // `lib::triple` has no such prefix: it is one name in C++ or Rust.
        let fitting = by_name.chain(by_position).filter(|(_, rest)| !rest.starts_with(':'));
        fitting.min_by_key(|(_, rest)| rest.len())
    }

    /// Splits `text` into a module and the rest. Text without a prefix refers to the main module,
    /// and is an error in a component, unless that has only one module.
    pub(crate) fn split<'t>(
        &self,
        text: &'t str,
    ) -> Result<(&ProgramModule, &'t str), LookupError> {
        let main = self.modules.first().filter(|first| first.name.is_none());
        self.split_prefix(text).or(main.map(|main| (main, text))).ok_or_else(|| {
            let (count, text) = (self.modules.len(), printable(text));
            LookupError(format!("the component has {count} modules, so write `MODULE:{text}`"))
        })
    }

    /// Finds the functions that a user may mean by `text`. There is at least one, and only in a
    /// component can there be more. They are then all defined, or else all imported.
    pub(crate) fn find_all(&self, text: &str) -> Result<Vec<FoundFunc<'_>>, LookupError> {
        let (modules, name) = match self.split_prefix(text) {
            Some((module, name)) => (std::slice::from_ref(module), name),
            None => (&self.modules[..], text),
        };
        if name.parse::<u32>().is_ok() {
            let (module, index) = self.split(text)?;
            return Ok(vec![(module, module.outline.find(index)?)]);
        }
        let name = name.strip_prefix('$').unwrap_or(name);
        let named = modules
            .iter()
            .flat_map(|module| module.outline.funcs_named(name).map(|func| (module.index, func)));
        // The main module comes first, and so hides the functions of the preloads.
        let named: BTreeSet<_> =
            named.take(if self.is_component { usize::MAX } else { 1 }).collect();
        let named = named.into_iter().map(|(index, func)| (&self.modules[index], func));
        let (defined, imported): (Vec<_>, _) =
            named.partition(|&(module, func)| module.outline.body(func).is_some());
        [defined, imported].into_iter().find(|found| !found.is_empty()).ok_or_else(|| {
            let known = modules.iter().flat_map(|module| module.outline.func_names());
            LookupError(unknown_name("function", name, known))
        })
    }

    /// Finds the one function that `text` means, which must have a body. A function that is imported
    /// from a preload is followed to its definition.
    pub(crate) fn find_defined(&self, text: &str) -> Result<FoundFunc<'_>, LookupError> {
        let found = self.find_all(text)?;
        let (mut module, mut func) = found[0];
        if self.is_component {
            module.outline.defined(func)?;
            let ambiguity = || format!("`{}` may mean {}", printable(text), titles(&found, " or "));
            return if found.len() == 1 { Ok(found[0]) } else { Err(LookupError(ambiguity())) };
        }
        // A module imports only from earlier ones, so a chain of imports visits each at most once.
        // Nothing is linked yet, so the imports may still form a cycle, which this bound also ends.
        for _ in &self.modules {
            let Some(import) = module.outline.import(func) else { break };
            let mut sources =
                self.modules.iter().filter(|it| it.name.as_deref() == Some(&import.module));
            let source = sources.find_map(|it| Some((it, it.outline.exported(&import.name)?)));
            (module, func) = source.unwrap_or((module, func));
        }
        module.outline.defined(func).map(|func| (module, func))
    }
}

impl ProgramModule {
    fn new(index: usize, name: Option<String>, loaded: &Module) -> Self {
        Self { index, name, loaded: loaded.clone(), outline: Outline::of(loaded) }
    }

    /// Puts `NAME:` in front of `text` if this module has a name.
    pub(crate) fn qualify(&self, text: impl ToString) -> String {
        self.name.as_ref().map_or(String::new(), |name| printable(name) + ":") + &text.to_string()
    }

    /// Describes a function, as in `lib:triple (func 0)`.
    pub(crate) fn title(&self, func: FuncIdx) -> String {
        self.qualify(self.outline.title(func))
    }

    pub(crate) fn binary(&self) -> &[u8] {
        self.loaded.binary()
    }

    /// Returns the instructions of `func`, which must not be imported.
    pub(crate) fn lines(&self, func: FuncIdx) -> Vec<Line> {
        self.outline.list(self.binary(), func).lines
    }
}

/// Lists the titles of the first few of `funcs`, with `separator` between them.
pub(crate) fn titles(funcs: &[FoundFunc<'_>], separator: &str) -> String {
    let listed = funcs.iter().take(MAX_LISTED).map(|&(module, func)| module.title(func));
    let more = (funcs.len() > MAX_LISTED).then(|| format!("{} more", funcs.len() - MAX_LISTED));
    listed.chain(more).collect::<Vec<_>>().join(separator)
}

/// Returns words such as `, in instance 2` if the module of `frame` has several instances, and
/// otherwise nothing.
pub(crate) fn instance_note(machine: &MachineView<'_>, frame: &FrameView<'_>) -> String {
    let mut siblings = machine.instances().filter(|it| is_same_module(it.module(), frame.module()));
    siblings.nth(1).map_or(String::new(), |_| format!(", in instance {}", frame.instance().id()))
}

/// Returns whether two handles refer to the same loaded module. The clones of a `Module` share its
/// bytes, so the address of the bytes identifies it.
pub(crate) fn is_same_module(a: &Module, b: &Module) -> bool {
    std::ptr::eq(a.binary(), b.binary())
}
