//! The macro [`import_table!`], which turns each row of a table into a host function, and
//! [`run_call`], which does the steps that all those functions share. A table lists the imports of
//! one ABI, such as WASI preview1, whose table is in `preview1/mod.rs`.
//!
//! # One row, and what it becomes
//!
//! ```text
//! fd_write(fd: Fd, iovs[iovs_len]: Iovecs) -> (nwritten: Size);
//! ```
//!
//! This row yields a [`Signature`], which describes it as data, and roughly this host function:
//!
//! ```text
//! |caller, fd: u32, iovs: u32, iovs_len: u32, nwritten: u32| {
//!     let raw = [fd, iovs, iovs_len, nwritten];           // each widened to a u64
//!     let outcome = run_call(caller, ctx, signature, &raw, |call, args| {
//!         let fd = Fd::from_args(args, &call.memory)?;        // takes one value
//!         let iovs = Iovecs::from_args(args, &call.memory)?;  // takes two values
//!         call.fd_write(fd, iovs)                             // written by hand
//!     });
//!     outcome.map(errno::<Size>)                          // 0, or the error's number
//! }
//! ```
//!
//! `nwritten` is the address at which `run_call` stores the method's result. `call` is a [`Call`],
//! which holds the guest's context and its memory.
//!
//! # Two kinds of failure
//!
//! `run_call` returns a `Result` inside a `Result`. The inner error is an [`Errno`], which the
//! guest receives as the function's return value. The outer error stops the guest, as `proc_exit`
//! does, or *suspends* it, as an interrupt does. The embedder can resume a suspended guest later.

use std::sync::atomic::Ordering::Relaxed;

use interp::{Caller, Error, Extern};

use super::params::Args;
use super::results::Results;
use super::signature::Signature;
use super::{AbiContext, Call, audit, trace};
use crate::bind::guest_memory::GuestMemory;
use crate::observe::call_details::Recording;
use crate::resource::{Errno, Result};
use crate::system::{CallError, CallResult};

/// Defines the host functions of an ABI, given the type of its context and a table of rows for each
/// module of imports.
///
/// | In a row | Meaning |
/// | --- | --- |
/// | `name: Type` | One WebAssembly parameter, which `Type::from_args` decodes. |
/// | `name[len]: Type` | Two parameters, an address and a length, decoded together. |
/// | `-> (name: Type, ...)` | For each result, a further parameter: the address to store it at. |
/// | `import as method(...)` | The call runs `method`, and not the method named `import`. |
/// | `=> encoder` | The function returns `encoder(outcome)`, and not an errno. |
/// | `#[noreturn]` | The function has no return value. |
///
/// The macro defines three items:
///
/// - `SIGNATURES` has the rows as data, in order.
/// - `link` defines in a linker each call that `wanted` accepts.
/// - `link_as` defines each call in the module that `module_for` names, or skips it on `None`.
macro_rules! import_table {
    ($Ctx:ty; $($module:literal {$(
        $(#[$noreturn:ident])?
        $name:ident $(as $method:ident)? ($($param:ident $([$len:ident])?: $ty:ty),*)
        $(-> ($($result:ident: $rty:ty),+))? $(=> $encoder:ident)?;
    )*})*) => {
        const SIGNATURES: &[$crate::bind::signature::Signature] = &[$($(
            $crate::bind::signature::Signature {
                module: $module,
                name: stringify!($name),
                params: &[$($crate::bind::signature::Parameter::of::<$ty>(
                    stringify!($param),
                    stringify!($ty),
                )),*],
                results: &[$($((stringify!($result), stringify!($rty))),+)?],
                returns: stringify!($($noreturn)?).is_empty(),
            },
        )*)*];

        pub(crate) fn link<T: 'static>(
            linker: &mut interp::Linker<T>,
            ctx: fn(&mut T) -> &mut $Ctx,
            wanted: impl Fn(&$crate::bind::signature::Signature) -> bool,
        ) -> std::result::Result<(), interp::Error> {
            link_as(linker, ctx, &|signature| wanted(signature).then_some(signature.module))
        }

        fn link_as<T: 'static>(
            linker: &mut interp::Linker<T>,
            ctx: fn(&mut T) -> &mut $Ctx,
            module_for: &dyn Fn(&$crate::bind::signature::Signature) -> Option<&'static str>,
        ) -> std::result::Result<(), interp::Error> {
            // The glob brings in `run_call`, `errno` and the two helper macros below.
            use $crate::bind::{host_function::*, params::Param};
            let mut signatures = SIGNATURES.iter();
            // This `if` is repeated for each row, so each takes the next signature.
            $($(if let Some(signature) = signatures.next()
                && let Some(module) = module_for(signature)
            {
                linker.func_wrap(module, signature.name,
                    move |caller: interp::Caller<'_, T>,
                          $($param: <$ty as Param>::Wasm, $($len: u32,)?)*
                          $($($result: u32),+)?| {
                        let raw = [$($param.into(), $($len.into(),)?)* $($($result.into()),+)?];
                        let outcome = run_call(caller, ctx, signature, &raw, |call, _args| {
                            $(let $param = <$ty>::from_args(_args, &call.memory)?;)*
                            invoke!(call, $($method)? $name, $($param)*)
                        });
                        outcome.map(return_encoder!($($noreturn)? $($encoder)? ($($($rty),+)?)))
                    },
                )?;
            })*)*
            Ok(())
        }
    };
}

/// Calls the method that the row names after `as`, or else the method with the import's name.
/// Either way, that is the first of the one or two identifiers.
macro_rules! invoke {
    ($call:ident, $method:ident $($name:ident)?, $($param:ident)*) => {
        $call.$method($($param),*)
    };
}

/// Picks the function that turns a call's outcome into the WebAssembly return value: nothing for
/// `#[noreturn]`, the row's own encoder if it names one, and otherwise [`errno`].
///
/// `errno` is given the row's result types, so a method that returns other types does not compile.
macro_rules! return_encoder {
    (noreturn $results:tt) => {
        drop::<$crate::resource::Result>
    };
    ($encoder:ident $results:tt) => {
        $encoder
    };
    (($result:ty)) => {
        errno::<$result>
    };
    ($results:ty) => {
        errno::<$results>
    };
}

pub(crate) use {import_table, invoke, return_encoder};

/// Returns 0 for success, and otherwise the number of the error.
pub(crate) fn errno<R>(outcome: Result<R>) -> u32 {
    outcome.err().map_or(0, |errno| errno as u32)
}

/// Runs one call, with the tracing and the reporting that surround it.
///
/// `raw` holds the WebAssembly arguments: first the parameters, and then the addresses for the
/// results. `ctx` finds the guest's context in the store's data. `body` decodes the parameters and
/// runs the call's method.
///
/// The addresses for the results are checked first, and `body` decodes every argument before it
/// acts. A call with a bad pointer therefore has no effect at all.
pub(crate) fn run_call<T, Ctx: AbiContext, R: Results>(
    mut caller: Caller<'_, T>,
    ctx: fn(&mut T) -> &mut Ctx,
    signature: &Signature,
    raw: &[u64],
    body: impl FnOnce(&mut Call<'_, Ctx>, &mut Args<'_>) -> CallResult<R>,
) -> Result<Result<R>, Error> {
    let (exports_memory, mut call) = prepare_call(&mut caller, ctx)?;
    if call.ctx.wasi().thread.is_some() && signature.uses_descriptors() {
        call.ctx.wasi().take_descriptors()?;
    }
    // The trace describes the arguments before the call, because the call may overwrite them. The
    // recording of the call's steps starts after that, so that it does not list the trace's own
    // reads of memory.
    let is_traced = !call.ctx.wasi().call_listeners.is_empty();
    let described =
        is_traced.then(|| (trace::describe(signature, raw, &call.memory), Recording::start()));

    let (params, pointers) = raw.split_at(raw.len() - signature.results.len());
    let outcome = R::check_pointers(&mut Args::new(pointers), &call.memory)
        .map_err(CallError::from)
        .and_then(|spans| {
            let results = body(&mut call, &mut Args::new(params))?;
            results.store(spans, &mut call.memory);
            Ok(results)
        });

    // The remaining steps need only the `WasiCtx` inside the ABI's context.
    let mut call = Call { ctx: call.ctx.wasi(), memory: call.memory };
    if let Some((described, recording)) = described {
        let outcome = outcome.as_ref().map(R::show);
        trace::report(call.ctx, &described, recording.finish(), signature, outcome);
    }
    // `end_call` can still suspend the guest, if it shares its thread and must let others run.
    let outcome = match outcome {
        Ok(results) => call.ctx.waiter.end_call(true).map(|()| Ok(results)),
        Err(error) => handle_error(&mut call, signature, raw, error, exports_memory).map(Err),
    };
    call.ctx.put_descriptors_back();
    outcome
}

/// Finds the guest's context and memory. The flag that it returns says whether the guest exports a
/// memory. A guest that exports none gets an empty one, and can make the calls without pointers.
fn prepare_call<'a, T, Ctx: AbiContext>(
    caller: &'a mut Caller<'_, T>,
    ctx: fn(&mut T) -> &mut Ctx,
) -> Result<(bool, Call<'a, Ctx>), Error> {
    // If this call has to wait, the store's interrupt must be able to end the wait. The waiter is
    // the part of the context that blocks the guest.
    if let Some(interrupt) = caller.interrupt_handle().cloned() {
        ctx(caller.data_mut()).wasi().waiter.set_interrupt(&interrupt);
    }
    let exported = caller.get_export("memory").and_then(Extern::into_memory);
    let (memory, data) = match exported {
        Some(memory) if let Some(shared) = memory.shared(&*caller)? => {
            (GuestMemory::shared(shared), caller.data_mut())
        }
        Some(memory) => {
            let (bytes, data) = memory.data_and_store_mut(caller)?;
            (GuestMemory::unshared(bytes), data)
        }
        None => (GuestMemory::unshared(&mut []), caller.data_mut()),
    };
    let ctx = ctx(data);
    ctx.check_can_call()?;
    ctx.wasi().waiter.begin_call()?;
    Ok((exported.is_some(), Call { ctx, memory }))
}

/// Reports a failed call to the embedder if it is a refusal: a failure for lack of a grant, a right
/// or budget. Returns the errno for the guest, or else the error that stops or suspends the guest.
fn handle_error(
    call: &mut Call<'_>,
    signature: &Signature,
    raw: &[u64],
    error: CallError,
    exports_memory: bool,
) -> Result<Errno, Error> {
    if call.ctx.refusal_observer.is_some() {
        audit::report(call, signature, raw, &error);
    }
    // The guest has looked for a directory and found none. If the guest then fails, the `interp`
    // command hints that it may need `--dir`.
    if error.errno() == Some(Errno::EBADF)
        && (signature.name == "fd_prestat_get" || signature.name.starts_with("path_"))
    {
        call.ctx.usage.has_sought_directory.store(true, Relaxed);
    }
    match error.into_errno()? {
        // Without a memory every pointer is bad, and an errno would hide the real mistake.
        Errno::EFAULT if !exports_memory => Err(Error::msg(format_args!(
            "{} needs the module to export its memory as \"memory\"",
            signature.name
        ))),
        errno => call.ctx.waiter.end_call(false).map(|()| errno),
    }
}
