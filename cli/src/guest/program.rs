//! [`Program`]: the code of a run, which is either core modules or one component.
//!
//! Only the file's contents tell which of the two the user has named. `commands/run` and the tools
//! treat both alike through this type, and `modules.rs` and `component/` do what differs.
//!
//! `commands/run` creates the `Store` that holds the guest's state, and calls [`Program::run`] with
//! the [`Policy`], which holds the user's settings for the run.

use interp::component::Component;
use interp::{Backtrace, Engine, Module, Store};
use interp_wasi::WasiCtx;

use super::component;
use super::modules::Modules;
use crate::files::load::{Loaded, load, load_any};
use crate::policy::Policy;
use crate::process::Failure;
use crate::text::printable;
use crate::views::outlines::{Outlines, is_same_module};

/// The validated code of a run.
pub(crate) enum Program {
    Modules(Modules),
    Component(Component),
}

impl Program {
    /// Loads every file before any code runs, so that nothing runs if one of them is invalid.
    pub(crate) fn load(engine: &Engine, policy: &Policy) -> Result<Self, Failure> {
        let mut preloads = Vec::new();
        for preload in &policy.preloads {
            preloads.push((preload.clone(), load(engine, &preload.path, "--preload")?));
        }
        let (program, checked) = match load_any(engine, &policy.module)? {
            Loaded::Module(main) => {
                (Self::Modules(Modules { main, preloads }), policy.check_for_module())
            }
            Loaded::Component(it) => (Self::Component(it), policy.check_for_component()),
        };
        checked.map(|()| program).map_err(|message| Failure::Usage(message.into()))
    }

    /// Returns the engine for which the code was loaded, and which its store must have.
    pub(crate) fn engine(&self) -> &Engine {
        match self {
            Self::Modules(modules) => modules.main.engine(),
            Self::Component(component) => component.engine(),
        }
    }

    /// Returns the names and the instructions of all the core modules, for a tool to show.
    pub(crate) fn outlines(&self) -> Outlines {
        match self {
            Self::Modules(Modules { main, preloads }) => {
                Outlines::new(main, preloads.iter().map(|(it, module)| (&*it.name, module)))
            }
            Self::Component(component) => Outlines::of_component(component.core_modules()),
        }
    }

    /// Returns whether the program imports a function of WASI that opens files by their paths.
    pub(crate) fn imports_path_call(&self) -> bool {
        match self {
            Self::Modules(modules) => modules.import_path_call(),
            Self::Component(component) => {
                component.imports().any(|(name, _)| name.starts_with("wasi:filesystem/preopens"))
            }
        }
    }

    /// Says which modules the innermost frames of a backtrace belong to, as in "frame 0 is in
    /// lib.wat; frames 1 to 3 are in app.wat". Returns `None` if there is only one module.
    pub(crate) fn modules_of(&self, backtrace: &Backtrace, policy: &Policy) -> Option<String> {
        // A group is a sequence of neighbouring frames that belong to the same module.
        const MAX_GROUPS: usize = 8;
        let names = self.module_names(policy);
        if names.len() < 2 || backtrace.frames().is_empty() {
            return None;
        }
        let groups = backtrace.frames().chunk_by(|a, b| is_same_module(a.module(), b.module()));
        let mut parts = Vec::new();
        let mut first = 0;
        for group in groups.take(MAX_GROUPS) {
            let (_, name) = names.iter().find(|(it, _)| is_same_module(it, group[0].module()))?;
            let name = printable(name);
            parts.push(match group.len() {
                1 => format!("frame {first} is in {name}"),
                count => format!("frames {first} to {} are in {name}", first + count - 1),
            });
            first += group.len();
        }
        Some(parts.join("; "))
    }

    /// Returns each core module with its file or, in a component, with the name that the tools and
    /// `inspect --func` know it by.
    fn module_names(&self, policy: &Policy) -> Vec<(&Module, String)> {
        match self {
            Self::Modules(modules) => {
                let paths = modules.preloads.iter().map(|(it, _)| &it.path).chain([&policy.module]);
                modules.all().zip(paths.map(|path| path.display().to_string())).collect()
            }
            Self::Component(component) => {
                let outlines = self.outlines();
                let names = outlines.modules().iter().map(|it| it.name.clone().unwrap_or_default());
                component.core_modules().iter().zip(names).collect()
            }
        }
    }

    /// Instantiates the program, and calls the function that the policy asks for. With
    /// `trap_unknown_imports`, a missing function import is no error until it is called.
    pub(crate) fn run(
        &self,
        store: &mut Store<WasiCtx>,
        policy: &Policy,
        trap_unknown_imports: bool,
    ) -> Result<(), Failure> {
        match self {
            Self::Modules(modules) => modules.run(store, policy, trap_unknown_imports),
            Self::Component(it) => component::run(it, store, policy, trap_unknown_imports),
        }
    }
}
