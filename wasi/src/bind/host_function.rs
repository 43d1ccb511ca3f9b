//! From a row of a table to a host function.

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

/// Defines `SIGNATURES`, and `link`, which gives a linker those of them that are `wanted`.
/// `link_as` does the same, but lets its caller choose the module for each call.
///
/// A parameter written `name[len]` is two in WebAssembly: an address and a length. Each result is one
/// more, the address where it goes. The WebAssembly function returns the errno, unless the row ends in
/// `=> reply`: then it returns what `reply` makes of the outcome. `name as method` picks another method.
macro_rules! import_table {
    ($Ctx:ty; $($module:literal {$(
        $(#[$noreturn:ident])?
        $name:ident $(as $method:ident)? ($($param:ident $([$len:ident])?: $ty:ty),*)
        $(-> ($($result:ident: $rty:ty),+))? $(=> $encoder:ident)?;
    )*})*) => {
        const SIGNATURES: &[$crate::bind::signature::Signature] = &[$($($crate::bind::signature::Signature {
            module: $module,
            name: stringify!($name),
            params: &[$($crate::bind::signature::Parameter::of::<$ty>(stringify!($param), stringify!($ty))),*],
            results: &[$($((stringify!($result), stringify!($rty))),+)?],
            returns: stringify!($($noreturn)?).is_empty(),
        },)*)*];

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
            use $crate::bind::{host_function::*, params::Param};
            let mut signatures = SIGNATURES.iter();
            $($(if let Some(signature) = signatures.next() && let Some(module) = module_for(signature) {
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

macro_rules! invoke {
    ($call:ident, $method:ident $($name:ident)?, $($param:ident)*) => {
        $call.$method($($param),*)
    };
}

/// A method that disagrees with its row does not compile.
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

pub(crate) fn errno<R>(outcome: Result<R>) -> u32 {
    outcome.err().map_or(0, |errno| errno as u32)
}

/// Runs one call on the WebAssembly arguments `raw`.
///
/// The places for the results are checked first, and `body` checks every argument before it acts.
/// So a call with a bad pointer has no effect at all.
pub(crate) fn run_call<T, Ctx: AbiContext, R: Results>(
    mut caller: Caller<'_, T>,
    ctx: fn(&mut T) -> &mut Ctx,
    signature: &Signature,
    raw: &[u64],
    body: impl FnOnce(&mut Call<'_, Ctx>, &mut Args<'_>) -> CallResult<R>,
) -> Result<Result<R>, Error> {
    let (exports_memory, mut call) = prepare_call(&mut caller, ctx)?;
    // The arguments are described now, since the call may overwrite them.
    let is_traced = !call.ctx.wasi().call_listeners.is_empty();
    let described =
        is_traced.then(|| (trace::describe(signature, raw, &call.memory), Recording::start()));

    // ANCHOR: run_call
    let (params, pointers) = raw.split_at(raw.len() - signature.results.len());
    let outcome = R::check_pointers(&mut Args::new(pointers), &call.memory)
        .map_err(CallError::from)
        .and_then(|spans| {
            let results = body(&mut call, &mut Args::new(params))?;
            results.store(spans, &mut call.memory);
            Ok(results)
        });
    // ANCHOR_END: run_call

    let mut call = Call { ctx: call.ctx.wasi(), memory: call.memory };
    if let Some((described, recording)) = described {
        let outcome = outcome.as_ref().map(R::show);
        trace::report(call.ctx, &described, recording.finish(), signature, outcome);
    }
    match outcome {
        Ok(results) => call.ctx.waiter.end_call(true).map(|()| Ok(results)),
        Err(error) => handle_error(&mut call, signature, raw, error, exports_memory).map(Err),
    }
}

/// Also says whether the guest exports a memory.
fn prepare_call<'a, T, Ctx: AbiContext>(
    caller: &'a mut Caller<'_, T>,
    ctx: fn(&mut T) -> &mut Ctx,
) -> Result<(bool, Call<'a, Ctx>), Error> {
    if let Some(interrupt) = caller.interrupt_handle().cloned() {
        ctx(caller.data_mut()).wasi().waiter.set_interrupt(&interrupt);
    }
    let exported = caller.get_export("memory").and_then(Extern::into_memory);
    let (bytes, data) = match exported {
        Some(memory) => memory.data_and_store_mut(caller)?,
        None => (&mut [][..], caller.data_mut()),
    };
    let ctx = ctx(data);
    ctx.check_can_call()?;
    ctx.wasi().waiter.begin_call()?;
    Ok((exported.is_some(), Call { ctx, memory: GuestMemory::new(bytes) }))
}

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
    if error.errno() == Some(Errno::EBADF)
        && (signature.name == "fd_prestat_get" || signature.name.starts_with("path_"))
    {
        call.ctx.usage.has_sought_directory.store(true, Relaxed);
    }
    match error.into_errno()? {
        Errno::EFAULT if !exports_memory => Err(Error::msg(format_args!(
            "{} needs the module to export its memory as \"memory\"",
            signature.name
        ))),
        errno => call.ctx.waiter.end_call(false).map(|()| errno),
    }
}
