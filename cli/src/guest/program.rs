//! Loads, links and runs the modules of a run: the main module, and those of `--preload`.
//!
//! A `Module` is only code. To *instantiate* it is to resolve its imports and create its memories,
//! tables and globals in a `Store`. A `Linker` holds the names that can be imported. Here those are
//! WASI's calls, and the exports of each preload under that preload's name. The preloads are
//! instantiated in order, so each can import from the earlier ones, and the main module comes last.
//!
//! All instances live in one store. So they share its limits on work and memory, and its `WasiCtx`,
//! the open files and other state behind WASI's system calls. `commands/run` creates that store,
//! and calls [`Program::run`] with the [`Policy`], which holds the user's settings for the run.

use interp::{Backtrace, Engine, ImportType, Instance, Linker, Module, Store};
use interp_wasi::WasiCtx;

use super::link_hints::with_link_hint;
use super::{invoke, threads};
use crate::files::load::load;
use crate::policy::{Policy, Preload, WASI_MODULES, WASI_UNSTABLE};
use crate::process::Failure;
use crate::text::printable;
use crate::views::outlines::{Outlines, is_same_module};

/// The validated modules of a run.
pub(crate) struct Program {
    pub(crate) main: Module,
    pub(crate) preloads: Vec<(Preload, Module)>,
}

impl Program {
    /// Loads every module before any of them runs, so that nothing runs if one of them is invalid.
    pub(crate) fn load(engine: &Engine, policy: &Policy) -> Result<Self, Failure> {
        let mut preloads = Vec::new();
        for preload in &policy.preloads {
            preloads.push((preload.clone(), load(engine, &preload.path)?));
        }
        Ok(Self { main: load(engine, &policy.module)?, preloads })
    }

    /// Returns the names and the instructions of all the modules, for a tool to show.
    pub(crate) fn outlines(&self) -> Outlines {
        let preloads = self.preloads.iter().map(|(preload, module)| (&*preload.name, module));
        Outlines::new(&self.main, preloads)
    }

    /// Makes the modules those of `engine`, before any of them is instantiated.
    pub(crate) fn move_to(&mut self, engine: &Engine) -> Result<(), Failure> {
        let mut modules = self.preloads.iter_mut().map(|(_, it)| it).chain([&mut self.main]);
        Ok(modules.try_for_each(|module| module.move_to(engine))?)
    }

    pub(super) fn modules(&self) -> impl Iterator<Item = &Module> {
        self.preloads.iter().map(|(_, module)| module).chain([&self.main])
    }

    pub(super) fn imports(&self) -> impl Iterator<Item = ImportType<'_>> {
        self.modules().flat_map(Module::imports)
    }

    /// Returns whether any module imports a WASI call that takes a path, such as `path_open`.
    pub(crate) fn imports_path_call(&self) -> bool {
        self.imports()
            .any(|it| WASI_MODULES.contains(&it.module()) && it.name().starts_with("path_"))
    }

    /// Says which files the innermost frames of a backtrace belong to, as in "frame 0 is in
    /// lib.wat; frames 1 to 3 are in app.wat". Returns `None` if there is only one module.
    pub(crate) fn files_of(&self, backtrace: &Backtrace, policy: &Policy) -> Option<String> {
        // A group is a sequence of neighbouring frames that belong to the same module.
        const MAX_GROUPS: usize = 8;
        if self.preloads.is_empty() {
            return None;
        }
        let groups = backtrace.frames().chunk_by(|a, b| is_same_module(a.module(), b.module()));
        let mut parts = Vec::new();
        let mut first = 0;
        for group in groups.take(MAX_GROUPS) {
            let preload =
                self.preloads.iter().find(|(_, module)| is_same_module(module, group[0].module()));
            let path = preload.map_or(&policy.module, |(preload, _)| &preload.path);
            let path = printable(&path.to_string_lossy());
            parts.push(match group.len() {
                1 => format!("frame {first} is in {path}"),
                count => format!("frames {first} to {} are in {path}", first + count - 1),
            });
            first += group.len();
        }
        Some(parts.join("; "))
    }

    /// Instantiates the modules, and calls the function that the policy asks for. With
    /// `trap_unknown_imports`, a missing function import is no error until it is called.
    pub(crate) fn run(
        &self,
        store: &mut Store<WasiCtx>,
        policy: &Policy,
        trap_unknown_imports: bool,
    ) -> Result<(), Failure> {
        let mut linker = Linker::new(self.main.engine());
        linker.trap_unknown_imports(trap_unknown_imports);
        // The closure finds the `WasiCtx` in the store's data, which here is nothing else.
        interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;
        // Defining the calls of the older WASI takes time, and few programs import them.
        if self.imports().any(|import| import.module() == WASI_UNSTABLE) {
            interp_wasi::add_unstable_to_linker(&mut linker, |ctx| ctx)?;
        }
        interp_wasi::add_threads_to_linker(&mut linker, |ctx| ctx)?;
        threads::define_shared_memories(self, &mut linker, store)?;
        for (Preload { name, path }, module) in &self.preloads {
            let add_path = |failure| match failure {
                Failure::Input(message) => Failure::of_file(path, message),
                other => other,
            };
            let instance = instantiate(&linker, store, module).map_err(add_path)?;
            linker.instance(&*store, name, instance).map_err(|error| add_path(error.into()))?;
            invoke::initialize(store, instance).map_err(add_path)?;
        }
        let instance = instantiate(&linker, store, &self.main)?;
        match &policy.invoke {
            None => invoke::start(store, instance, &self.main),
            Some(name) => invoke::export(store, instance, &self.main, name, &policy.params),
        }
    }
}

fn instantiate(
    linker: &Linker<WasiCtx>,
    store: &mut Store<WasiCtx>,
    module: &Module,
) -> Result<Instance, Failure> {
    linker.instantiate(store, module).map_err(|error| with_link_hint(error, module, None))
}
