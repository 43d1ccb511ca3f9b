//! From a row of the table to a host function.

use interp::{Caller, Error, Extern};

use super::calls::Call;
use super::param::Args;
use super::record::Results;
use super::{Signature, audit, trace};
use crate::WasiCtx;
use crate::abi::Errno;
use crate::failure::{Failure, Outcome};
use crate::guest_memory::GuestMemory;

/// Defines `signatures` and `add_to_linker` from the rows of the table.
macro_rules! table {
    ($(
        $(#[$noreturn:ident])?
        $name:ident($($param:ident $([$len:ident])?: $ty:ty),*) $(-> ($($result:ident: $rty:ty),+))?;
    )*) => {
        /// A constant for each call, under the call's own name.
        #[expect(non_upper_case_globals)]
        impl Signature {$(
            const $name: Self = Self {
                name: stringify!($name),
                params: &[$(signature::Parameter::of::<$ty>(stringify!($param), stringify!($ty))),*],
                results: &[$($((stringify!($result), stringify!($rty))),+)?],
                returns: stringify!($($noreturn)?).is_empty(),
            };
        )*}

        /// Every call that [`add_to_linker`] defines, in the order of the specification.
        pub fn signatures() -> &'static [Signature] {
            &[$(Signature::$name),*]
        }

        /// Defines the calls of the module `wasi_snapshot_preview1`. `ctx` finds a guest's
        /// [`WasiCtx`] in the data of its store.
        ///
        /// A guest that passes pointers must export its memory as `memory`. Its `proc_exit` ends
        /// the run with an [`Exit`](crate::Exit) error.
        ///
        /// Fails if the linker defines one of the calls already, and does not allow shadowing.
        pub fn add_to_linker<T: 'static>(
            linker: &mut Linker<T>,
            ctx: fn(&mut T) -> &mut WasiCtx,
        ) -> Result<(), Error> {
            $(linker.func_wrap(
                "wasi_snapshot_preview1",
                stringify!($name),
                move |caller: Caller<'_, T>,
                      $($param: <$ty as Param>::Wasm, $($len: u32,)?)*
                      $($($result: u32),+)?| {
                    let raw = [$($param.into(), $($len.into(),)?)* $($($result.into()),+)?];
                    let errno = serve(caller, ctx, &Signature::$name, &raw, |call, _args| {
                        $(let $param = <$ty>::lift(_args, &call.memory)?;)*
                        // A method that disagrees with its row does not compile.
                        #[allow(unused_parens)]
                        let outcome: Outcome<($($($rty),+)?)> = call.$name($($param),*);
                        outcome
                    });
                    reply!(errno $(, $noreturn)?)
                },
            )?;)*
            Ok(())
        }
    };
}

/// A call that never returns has no errno in its type.
macro_rules! reply {
    ($errno:ident) => {
        $errno
    };
    ($errno:ident, noreturn) => {
        $errno.map(drop)
    };
}

pub(super) use {reply, table};

/// Runs one call on the WebAssembly arguments `raw`, and returns its errno.
///
/// The places for the results are checked first, and `body` checks every argument before it acts.
/// So a call with a bad pointer has no effect at all.
pub(super) fn serve<T, R: Results>(
    mut caller: Caller<'_, T>,
    ctx: fn(&mut T) -> &mut WasiCtx,
    signature: &Signature,
    raw: &[u64],
    body: impl FnOnce(&mut Call<'_>, &mut Args<'_>) -> Outcome<R>,
) -> Result<u32, Error> {
    if let Some(interrupt) = caller.interrupt_handle().cloned() {
        ctx(caller.data_mut()).waiter.listen_to(&interrupt);
    }
    let exported = caller.get_export("memory").and_then(Extern::into_memory);
    let (bytes, data) = match exported {
        Some(memory) => memory.data_and_store_mut(&mut caller)?,
        None => (&mut [][..], caller.data_mut()),
    };
    let mut call = Call { ctx: ctx(data), memory: GuestMemory::new(bytes) };
    // The arguments are described now, since the call may overwrite them.
    let described = call.ctx.trace.is_some().then(|| trace::describe(signature, raw, &call.memory));

    let (params, pointers) = raw.split_at(raw.len() - signature.results.len());
    let outcome = R::places(&mut Args::new(pointers), &call.memory)
        .map_err(Failure::from)
        .and_then(|places| {
            let results = body(&mut call, &mut Args::new(params))?;
            results.store(places, &mut call.memory);
            Ok(results)
        });

    if let (Some(described), Some(to)) = (described, &mut call.ctx.trace) {
        trace::write_line(to, &described, signature, outcome.as_ref().map(R::show));
    }
    if let (Err(failure), Some(_)) = (&outcome, &call.ctx.observer)
        && let (Some(refusal), Some(observer)) =
            (audit::refusal(&call, signature, raw, failure), &mut call.ctx.observer)
    {
        observer(&refusal);
    }
    match outcome {
        Ok(_) => Ok(0),
        Err(Failure::Errno(Errno::EFAULT)) if exported.is_none() => Err(Error::msg(format_args!(
            "{} needs the module to export its memory as \"memory\"",
            signature.name
        ))),
        Err(Failure::Errno(errno)) => Ok(errno as u32),
        Err(Failure::Budget(budget)) => Ok(budget.errno() as u32),
        Err(Failure::Stop(error)) => Err(error),
    }
}
