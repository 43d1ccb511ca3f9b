//! One shell, in either of the two ways to drive it.

use std::sync::Arc;

use interp::{Error, Func, Instance, Memory, Module, Paused, Store, Trap, Val, WasmTyList};

use super::Services;
use super::guest::{self, Guest, Kind};
use crate::bind::guest_memory::{GuestMemory, Pointer};
use crate::extensions::shared::supervisor::{NextStep, SliceEnd};
use crate::system::{Exit, WasiCtx};

/// Why a shell in the loop style is suspended between two commands.
#[derive(Debug, thiserror::Error)]
#[error("the shell waits for a command where it cannot have one")]
pub(super) struct AwaitsCommand;

pub(super) struct Shell {
    store: Store<Guest>,
    style: Style,
}

enum Style {
    /// The host calls the guest for each command.
    Export(Exports),
    /// The guest calls the host, and stands in that call until there is a command.
    Loop(Option<Paused<Vec<Val>>>),
}

#[derive(Clone, Copy)]
struct Exports {
    memory: Memory,
    alloc: Func,
    dealloc: Func,
    run: Func,
}

impl Shell {
    pub(super) fn start(
        services: &Arc<Services>,
        wasi: WasiCtx,
        module: &Module,
    ) -> Result<Self, Error> {
        let (mut store, instance) = guest::instantiate(services, wasi, module, Kind::Shell)?;
        let (start, exports) =
            (NextStep::start(&store, instance)?, find_exports(&store, instance)?);
        let style = match (exports, run_until_idle(&mut store, start)) {
            (Some(exports), Ok(SliceEnd::Finished(_))) => Style::Export(exports),
            (Some(exports), Err(error)) if error.downcast_ref() == Some(&Exit(0)) => {
                Style::Export(exports)
            }
            (None, Ok(SliceEnd::Suspended(paused))) => Style::Loop(Some(paused)),
            (_, Err(error)) => return Err(error),
            (Some(_), Ok(_)) => return Err(Error::host(AwaitsCommand)),
            (None, Ok(_)) => {
                return Err(Error::msg(
                    "the shell neither exports `__run_command` nor asks for a command",
                ));
            }
        };
        Ok(Self { store, style })
    }

    pub(super) fn wasi(&mut self) -> &mut WasiCtx {
        &mut self.store.data_mut().wasi
    }

    /// Returns the result as JSON, of at most `capacity` bytes. After an error the shell is of no use.
    pub(super) fn run(&mut self, command: &str, capacity: u32) -> Result<Vec<u8>, Error> {
        self.store.data_mut().pending_answer = None;
        match &mut self.style {
            Style::Export(exports) => exports.run(&mut self.store, command, capacity),
            Style::Loop(waiting) => {
                self.store.data_mut().command = Some(command.into());
                let step =
                    NextStep::Resume(waiting.take().expect("a shell that has failed is dropped"));
                let SliceEnd::Suspended(paused) = run_until_idle(&mut self.store, step)? else {
                    return Err(Error::msg("the shell has ended"));
                };
                *waiting = Some(paused);
                self.store
                    .data_mut()
                    .result
                    .take()
                    .ok_or_else(|| Error::msg("the shell gave no result"))
            }
        }
    }
}

fn find_exports(store: &Store<Guest>, instance: Instance) -> Result<Option<Exports>, Error> {
    fn func<P: WasmTyList, R: WasmTyList>(
        store: &Store<Guest>,
        instance: Instance,
        name: &str,
    ) -> Result<Func, Error> {
        instance.get_typed_func::<P, R>(store, name)?;
        Ok(instance.get_func(store, name).expect("it has a type"))
    }
    if instance.get_export(store, "__run_command").is_none() {
        return Ok(None);
    }
    Ok(Some(Exports {
        memory: instance
            .get_memory(store, "memory")
            .ok_or_else(|| Error::msg("the shell exports no memory"))?,
        alloc: func::<u32, u32>(store, instance, "__alloc")?,
        dealloc: func::<(u32, u32), ()>(store, instance, "__dealloc")?,
        run: func::<(u32, u32, u32, u32), u32>(store, instance, "__run_command")?,
    }))
}

impl Exports {
    fn run(self, store: &mut Store<Guest>, command: &str, capacity: u32) -> Result<Vec<u8>, Error> {
        let outside = |_| Error::msg("the shell's buffer lies outside its memory");
        let len =
            u32::try_from(command.len()).map_err(|_| Error::msg("the command is too long"))?;
        let (text, out) = (call(store, self.alloc, &[len])?, call(store, self.alloc, &[capacity])?);
        let mut memory = GuestMemory::new(self.memory.data_mut(store)?);
        let span = memory
            .span(Pointer(out), capacity)
            .and(memory.span(Pointer(text), len))
            .map_err(outside)?;
        memory.get_mut(span).copy_from_slice(command.as_bytes());
        let used = call(store, self.run, &[text, len, out, capacity])?;
        // The command has run, so trying again with more room would run it twice.
        if used > capacity {
            return Err(Error::msg(format_args!(
                "the command's result takes more than {capacity} bytes"
            )));
        }
        let memory = GuestMemory::new(self.memory.data_mut(store)?);
        let result = memory.get(memory.span(Pointer(out), used).map_err(outside)?).to_vec();
        call(store, self.dealloc, &[text, len])?;
        call(store, self.dealloc, &[out, capacity])?;
        Ok(result)
    }
}

/// A function without a result gives 0.
fn call(store: &mut Store<Guest>, func: Func, params: &[u32]) -> Result<u32, Error> {
    let params = params.iter().map(|param| Val::I32(param.cast_signed())).collect();
    match run_until_idle(store, NextStep::Call(func, params))? {
        SliceEnd::Finished(results) if let [Val::I32(result)] = results[..] => {
            Ok(result.cast_unsigned())
        }
        SliceEnd::Finished(_) => Ok(0),
        _ => Err(Error::host(AwaitsCommand)),
    }
}

/// Runs a call until it ends or the shell waits for a command. When it is time to stop, a shell that
/// asks about that gets one more slice in which to do so by itself, and so keeps its state.
fn run_until_idle(store: &mut Store<Guest>, mut step: NextStep) -> Result<SliceEnd, Error> {
    let (supervisor, mut has_had_grace) = (store.data().services.supervisor.clone(), false);
    loop {
        let Guest { wasi, is_cooperative, .. } = store.data();
        if wasi.waiter.check_interrupt().is_err()
            && (!is_cooperative || std::mem::replace(&mut has_had_grace, true))
        {
            return Err(Trap::Interrupted.into());
        }
        step = match supervisor.run_slice(store, step)? {
            SliceEnd::Preempted(step) => step,
            SliceEnd::Suspended(paused)
                if paused.cause().downcast_ref::<AwaitsCommand>().is_none() =>
            {
                return Err(paused.into_cause());
            }
            ended => return Ok(ended),
        };
    }
}
