//! Links and runs the core modules of a run: the main module, and those of `--preload`.
//!
//! A `Module` is only code. To *instantiate* it is to resolve its imports and create its memories,
//! tables and globals in a `Store`. A `Linker` holds the names that can be imported. Here those are
//! WASI's calls, and the exports of each preload under that preload's name. The preloads are
//! instantiated in order, so each can import from the earlier ones, and the main module comes last.
//!
//! All instances live in one store. So they share its limits on work and memory, and its `WasiCtx`,
//! the open files and other state behind WASI's system calls.

use interp::{Engine, ImportType, Instance, Linker, Module, Store};
use interp_wasi::WasiCtx;

use super::link_hints::with_link_hint;
use super::{invoke, threads};
use crate::policy::{Policy, Preload, WASI_MODULES, WASI_UNSTABLE};
use crate::process::Failure;

/// The validated modules of a run.
pub(crate) struct Modules {
    pub(crate) main: Module,
    pub(crate) preloads: Vec<(Preload, Module)>,
}

impl Modules {
    /// Makes the modules those of `engine`, before any of them is instantiated.
    pub(crate) fn move_to(&mut self, engine: &Engine) -> Result<(), Failure> {
        let mut modules = self.preloads.iter_mut().map(|(_, it)| it).chain([&mut self.main]);
        Ok(modules.try_for_each(|module| module.move_to(engine))?)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Module> {
        self.preloads.iter().map(|(_, module)| module).chain([&self.main])
    }

    pub(super) fn imports(&self) -> impl Iterator<Item = ImportType<'_>> {
        self.all().flat_map(Module::imports)
    }

    /// Returns whether any module imports a WASI call that takes a path, such as `path_open`.
    pub(super) fn import_path_call(&self) -> bool {
        self.imports()
            .any(|it| WASI_MODULES.contains(&it.module()) && it.name().starts_with("path_"))
    }

    /// Instantiates the modules, and calls the function that the policy asks for.
    pub(super) fn run(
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
