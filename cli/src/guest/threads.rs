//! What the command does for a guest with threads: it makes the shared memory that the guest
//! imports, and adds the runtime settings that its threads need.
//!
//! Those settings slow a guest down a little, and most guests have no threads. So the modules are
//! loaded first, and [`configure`] goes by what they import.

use std::collections::BTreeMap;

use interp::{Config, ExternType, FuncType, Linker, Memory, MemoryType, Module, Store, ValType};
use interp_wasi::WasiCtx;

use super::modules::Modules;
use crate::policy::THREAD_SPAWN;
use crate::process::Failure;

/// Adds the settings for the threads of `modules` to `config`, and returns whether the guest is to
/// be granted threads. With `must_repeat`, they take turns in an order that a seed decides.
pub(crate) fn configure(modules: &Modules, config: &mut Config, must_repeat: bool) -> bool {
    let can_spawn = modules.all().any(imports_spawn);
    // Even a lone thread can wait on a shared memory. Only the scheduler of turns lets that wait
    // pass on virtual clocks, and reports it if it never ends.
    let takes_turns = must_repeat && (can_spawn || modules.all().any(|it| it.has_shared_memory()));
    if takes_turns {
        config.take_turns(true);
    } else if can_spawn {
        // When one thread ends the guest, the others are stopped by interrupts.
        config.interruptible(true);
    }
    takes_turns || can_spawn
}

fn imports_spawn(module: &Module) -> bool {
    module.imports().any(|it| (it.module(), it.name()) == THREAD_SPAWN)
}

/// Returns whether one of `modules` imports `thread-spawn`, but exports no function in which a
/// thread could start. Each of its spawns then fails.
pub(crate) fn lacks_entry(modules: &Modules) -> bool {
    let entry_type = ExternType::Func(FuncType::new([ValType::I32; 2], []));
    let has_entry = |module: &Module| {
        module.exports().any(|it| it.name() == "wasi_thread_start" && *it.ty() == entry_type)
    };
    modules.all().any(|module| imports_spawn(module) && !has_entry(module))
}

/// Makes each shared memory that `modules` import, under whatever name, unless a preload exports
/// it. A guest with threads imports its memory so that all its instances can have the same one.
pub(super) fn define_shared_memories(
    modules: &Modules,
    linker: &mut Linker<WasiCtx>,
    store: &mut Store<WasiCtx>,
) -> Result<(), Failure> {
    let is_exported = |from, name| {
        let mut preloads = modules.preloads.iter().filter(|(preload, _)| preload.name == from);
        preloads.any(|(_, module)| module.exports().any(|export| export.name() == name))
    };
    let mut wanted: BTreeMap<_, MemoryType> = BTreeMap::new();
    for import in modules.imports() {
        if let ExternType::Memory(ty) = *import.ty()
            && ty.is_shared()
            && !is_exported(import.module(), import.name())
        {
            // If several modules import one memory, it must lie within the limits of each.
            let limits = &mut wanted.entry((import.module(), import.name())).or_insert(ty).limits;
            (limits.min, limits.max) =
                (limits.min.max(ty.limits.min), limits.max.min(ty.limits.max));
        }
    }
    for ((module, name), ty) in wanted {
        linker.define(module, name, Memory::new(&mut *store, ty)?)?;
    }
    Ok(())
}
