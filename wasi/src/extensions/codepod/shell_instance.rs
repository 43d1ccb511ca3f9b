//! One running shell, and the two ways to hand it a command.
//!
//! A shell of the codepod ABI keeps its variables and its working directory in its own memory, so
//! its instance must stay alive between commands. `shells.rs` holds a [`Shell`] for each name, and
//! calls [`Shell::run`] with a command's text. The result is JSON with the exit code and the
//! output. How the two are exchanged depends on the shell's *style*:
//!
//! ```text
//! export style: the host calls the guest      loop style: the guest calls the host
//!
//! _start returns                              _start never returns
//! for each command, the host calls:           for each command, the guest calls:
//!     __alloc, for both buffers                   host_read_command(out)
//!     __run_command(text, out) -> length          host_write_result(json)
//!     __dealloc, for both buffers
//! ```
//!
//! A shell has the export style if it exports `__run_command`. In the loop style,
//! `host_read_command` suspends the guest when there is no command. The host keeps that paused
//! call, and resumes it with the next command.

use std::sync::Arc;

use interp::{Error, Func, Instance, Memory, Module, Paused, Store, Trap, Val, WasmTyList};

use super::Services;
use super::guest::{self, Guest, Kind};
use crate::bind::guest_memory::{GuestMemory, Pointer};
use crate::extensions::shared::supervisor::{NextStep, SliceEnd};
use crate::system::{Exit, WasiCtx};

/// The cause with which `host_read_command` suspends a shell that has no command to run.
///
/// In the loop style this is the normal state between commands. The embedder sees it as an error
/// only if the shell cannot be kept suspended there.
#[derive(Debug, thiserror::Error)]
#[error("a start function, or a shell with `__run_command`, cannot wait in `host_read_command`")]
pub(super) struct AwaitsCommand;

pub(super) struct Shell {
    store: Store<Guest>,
    style: Style,
}

enum Style {
    /// The host calls the guest for each command.
    Export(Exports),
    /// The guest asks the host for each command. This holds the call of `_start`, which is paused
    /// in `host_read_command`. It is `None` while a command runs, and after one has failed.
    Loop(Option<Paused<Vec<Val>>>),
}

/// The exports of a shell in the export style.
#[derive(Clone, Copy)]
struct Exports {
    memory: Memory,
    /// `__alloc(size) -> address`
    alloc: Func,
    /// `__dealloc(address, size)`
    dealloc: Func,
    /// `__run_command(text, text_len, out, capacity) -> result_len`
    run: Func,
}

impl Shell {
    /// Instantiates a shell, and runs its `_start` until the shell is ready for a command.
    pub(super) fn start(
        services: &Arc<Services>,
        wasi: WasiCtx,
        module: &Module,
    ) -> Result<Self, Error> {
        let (mut store, instance) = guest::instantiate(services, wasi, module, Kind::Shell)?;
        let start = NextStep::start(&store, instance)?;
        let exports = find_exports(&store, instance)?;
        let style = match (exports, run_until_idle(&mut store, start)) {
            (Some(exports), Ok(SliceEnd::Finished(_))) => Style::Export(exports),
            // A `_start` that ends with `proc_exit(0)` counts as one that has returned.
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

    /// Runs one command, and returns its result as JSON. In the export style, `capacity` is the
    /// size of the buffer for that result.
    ///
    /// After an error, the shell's state is unknown, and the caller must drop the shell.
    pub(super) fn run(&mut self, command: &str, capacity: u32) -> Result<Vec<u8>, Error> {
        // An answer that was kept for a retry in the last command must not serve this one.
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

/// Returns the exports of the export style, or `None` if there is no `__run_command`. Fails if the
/// shell has that function but another export is missing, or if a type is wrong.
fn find_exports(store: &Store<Guest>, instance: Instance) -> Result<Option<Exports>, Error> {
    fn func<P: WasmTyList, R: WasmTyList>(
        store: &Store<Guest>,
        instance: Instance,
        name: &str,
    ) -> Result<Func, Error> {
        instance.get_typed_func::<P, R>(store, name)?;
        Ok(instance.get_func(store, name).expect("the export was just checked"))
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
    /// Copies `command` into the shell's memory, calls `__run_command`, and copies the result out.
    fn run(self, store: &mut Store<Guest>, command: &str, capacity: u32) -> Result<Vec<u8>, Error> {
        let outside = |_| Error::msg("the shell's buffer lies outside its memory");
        let len =
            u32::try_from(command.len()).map_err(|_| Error::msg("the command is too long"))?;
        let text = call(store, self.alloc, &[len])?;
        let out = call(store, self.alloc, &[capacity])?;
        let mut memory = GuestMemory::of(self.memory, store)?;
        // Both buffers are checked before the command has any effect.
        memory.span(Pointer(out), capacity).map_err(outside)?;
        let span = memory.span(Pointer(text), len).map_err(outside)?;
        memory.set(span, command.as_bytes());
        let used = call(store, self.run, &[text, len, out, capacity])?;
        // The command has already run, so a retry with a larger buffer would run it twice.
        if used > capacity {
            return Err(Error::msg(format_args!(
                "the command's result takes more than {capacity} bytes"
            )));
        }
        // The command may have grown the memory, so its bytes are borrowed afresh.
        let memory = GuestMemory::of(self.memory, store)?;
        let result = memory.get(memory.span(Pointer(out), used).map_err(outside)?).into_owned();
        call(store, self.dealloc, &[text, len])?;
        call(store, self.dealloc, &[out, capacity])?;
        Ok(result)
    }
}

/// Calls an export of the shell, and returns its `i32` result, or 0 if it has no result.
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

/// Runs a call, one slice of fuel at a time, until it returns or the shell waits for a command.
///
/// Fuel is the counter that instructions draw on, and a slice is a fixed amount of it. Between
/// slices, a timeout or a cancellation stops the shell with [`Trap::Interrupted`]. But a
/// *cooperative* shell, one that polls `host_check_cancel`, first gets one more slice. If it ends
/// the command within that slice, it keeps its state.
fn run_until_idle(store: &mut Store<Guest>, mut step: NextStep) -> Result<SliceEnd, Error> {
    let supervisor = store.data().services.supervisor.clone();
    let mut has_had_extra_slice = false;
    loop {
        let Guest { wasi, is_cooperative, .. } = store.data();
        if wasi.waiter.check_interrupt().is_err() {
            if !is_cooperative || has_had_extra_slice {
                return Err(Trap::Interrupted.into());
            }
            has_had_extra_slice = true;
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
