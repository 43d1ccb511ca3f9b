//! A small WASI preview1 for the page: arguments, standard streams, clocks, sleeping, random bytes
//! and exit. No directory or socket is granted.
//!
//! Why not use `interp-wasi`? Even its upper layers are written in terms of Unix descriptors and
//! paths, and it waits with `poll`, none of which a browser has. Only its tables of errnos and
//! rights are compiled into this crate. The tests check the calls here against that crate.
//!
//! - `table.rs` lists the calls and their types.
//! - `calls.rs` has the state of a guest, and carries out a call.
//! - `poll.rs` has the one call that waits.
//! - `memory.rs` reads and writes the guest's memory.

mod calls;
#[allow(dead_code, unused_imports, reason = "the page returns only a few of the errnos")]
#[path = "../../../../wasi/src/resource/errno.rs"]
mod errno;
mod memory;
mod poll;
#[allow(dead_code, reason = "the page has only streams")]
#[path = "../../../../wasi/src/resource/rights.rs"]
mod rights;
mod table;
#[cfg(test)]
mod tests;

use interp::{Caller, Error, Extern, ImportType, Linker, Val};

pub(crate) use self::calls::Wasi;
use self::errno::Errno;
use self::memory::GuestMemory;
use self::table::{CALLS, Signature};
use crate::run::Host;

const MODULE: &str = "wasi_snapshot_preview1";

/// The error with which `proc_exit` unwinds the guest. It holds the status.
#[derive(Debug, thiserror::Error)]
#[error("the guest exited with status {0}")]
pub(crate) struct Exit(pub(crate) u32);

/// Returns whether `import` has the name of a WASI call.
pub(crate) fn provides(import: &ImportType<'_>) -> bool {
    import.module() == MODULE && CALLS.iter().any(|call| call.name == import.name())
}

/// Defines every call of WASI preview1.
pub(crate) fn define(linker: &mut Linker<Host>) -> Result<(), Error> {
    for call in CALLS {
        linker.func_new(MODULE, call.name, call.ty(), move |caller, params, results| {
            let errno = run_call(caller, call, params)?;
            results.fill(Val::I32(errno.map_or(0, |errno| errno as i32)));
            Ok(())
        })?;
    }
    Ok(())
}

/// Carries out one call, and tells the recorder about it. Returns the errno, if the call failed.
fn run_call(
    mut caller: Caller<'_, Host>,
    call: &Signature,
    params: &[Val],
) -> Result<Option<Errno>, Error> {
    let args = params.iter().map(|param| match *param {
        Val::I32(number) => number.cast_unsigned().into(),
        Val::I64(number) => number.cast_unsigned(),
        _ => unreachable!("the table has only integer parameters"),
    });
    let args: Vec<u64> = args.collect();
    let exported = caller.get_export("memory").and_then(Extern::into_memory);
    let (bytes, host) = match exported {
        Some(memory) if memory.ty(&caller)?.is_shared() => {
            return Err(Error::msg(format_args!(
                "{} cannot use a shared memory in the playground; the interp command can",
                call.name
            )));
        }
        Some(memory) => memory.data_and_store_mut(&mut caller)?,
        None => (&mut [][..], caller.data_mut()),
    };
    let mut memory = GuestMemory::new(bytes, host.recorder.is_some());
    // `proc_exit` has no outcome, since it does not return.
    let outcome = call.returns().then(|| host.wasi.call(call, &args, &mut memory));
    if let Some(recorder) = &mut host.recorder {
        let args: Vec<_> = args.iter().map(u64::to_string).collect();
        let ending = match outcome {
            None => String::new(),
            Some(Ok(())) => " -> success".into(),
            Some(Err(errno)) => format!(" -> {}", errno.name()),
        };
        let reads = memory.into_reads();
        let details = reads.iter().map(|(what, range)| {
            ("memory", format!("{what} at {:#x}: {} bytes", range.start, range.end - range.start))
        });
        let summary = format!("{}({}){ending}", call.name, args.join(", "));
        recorder.call(summary, details.collect(), reads.iter().map(|(_, range)| range.clone()));
    }
    match outcome {
        None => Err(Error::host(Exit(args[0] as u32))),
        Some(Err(Errno::EFAULT)) if exported.is_none() => Err(Error::msg(format_args!(
            "{} needs the module to export its memory as \"memory\"",
            call.name
        ))),
        Some(outcome) => Ok(outcome.err()),
    }
}
