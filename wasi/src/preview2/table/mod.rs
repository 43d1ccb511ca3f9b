//! The macro [`interfaces!`], which turns each row of a table into a host function.
//!
//! ```text
//! "wasi:io/poll" {
//!     resource "pollable" Pollable;
//!     "[method]pollable.ready" poll::ready(this: Borrow<Pollable>) -> bool;
//! }
//! ```
//!
//! The second row defines a function whose type follows from its Rust types. The runtime lifts the
//! guest's arguments, [`call::run_call`] passes them to `poll::ready` with a [`Call`], and the
//! runtime lowers the result. The trace, the report of refusals and the list of functions all come
//! from the row too.
//!
//! | File | Holds |
//! | --- | --- |
//! | `call` | [`Call`], which is all that a function can reach, and the steps around each call. |
//! | `failure` | How the error of an operation becomes an error code of WIT, or a trap. |
//! | `handle` | [`Own`] and [`Borrow`], the handles to the host's objects. |
//! | `shape` | A type of WIT as data, and the macro [`wit_types!`] that declares one. |
//! | `function` | A row of a table, as data. |
//! | `trace` | Describes a value for the trace. |

pub(super) mod call;
pub(super) mod failure;
pub(super) mod function;
pub(super) mod handle;
pub(super) mod shape;
mod trace;

use interp::component::{ComponentNamedList, Lift, LinkerInstance, Lower, ResourceType};
use interp::{Error, StoreContextMut};

pub(super) use self::call::Call;
pub(super) use self::failure::{Fallible, FromErrno};
use self::function::Function;
use self::handle::Object;
pub(super) use self::handle::{Borrow, Own};
pub(super) use self::shape::wit_types;
#[cfg(feature = "http")]
pub(super) use self::trace::describe;
use crate::system::WasiCtx;

/// Defines the host functions of a package, from a table of rows for each of its interfaces.
///
/// | Row | Meaning |
/// | --- | --- |
/// | `resource "name" Type;` | A resource type. Dropping a handle deletes its object. |
/// | `resource "name" Type => path;` | The same, but the function at `path` is the destructor. |
/// | `"name" path(param: Type, ...) -> Type;` | A function, which need not have a result. |
///
/// The function at `path` takes a [`Call`] and the parameters. It returns a `CallResult` of the
/// row's type. If that type is a `Result` with an error code, it can return a [`Fallible`] instead.
/// A function that waits may be suspended and called again, so it must have no effect before it
/// waits, or else record its progress.
///
/// The macro defines `FUNCTIONS`, which has the rows as data, and `link`, which adds them to a
/// linker.
macro_rules! interfaces {
    ($($interface:literal {
        $(resource $resource:literal $Object:ty $(=> $destructor:path)?;)*
        $($name:literal $($path:ident)::+ ($($param:ident: $ty:ty),* $(,)?) $(-> $result:ty)?;)*
    })*) => {
        $($(impl $crate::preview2::table::handle::Object for $Object {
            const NAME: &str = $resource;
        })*)*

        pub(in crate::preview2) const FUNCTIONS: &[$crate::preview2::Function] = {
            use $crate::preview2::table::{function::Function, shape::Wit};
            &[$(
                $(Function {
                    interface: $interface,
                    name: concat!("[resource-drop]", $resource),
                    path: concat!($resource, ".drop"),
                    params: &[<$crate::preview2::table::Own<$Object>>::SHAPE],
                    results: &[],
                },)*
                $(Function {
                    interface: $interface,
                    name: $name,
                    path: concat!($interface, ".", $name),
                    params: &[$(<$ty>::SHAPE),*],
                    results: &[$(<$result>::SHAPE)?],
                },)*
            )*]
        };

        pub(in crate::preview2) fn link<T: 'static>(
            linker: &mut interp::component::Linker<T>,
            ctx: fn(&mut T) -> &mut $crate::system::WasiCtx,
        ) -> std::result::Result<(), interp::Error> {
            use $crate::preview2::table::{self, call::run_call, function::Function};
            let mut functions = FUNCTIONS.iter();
            let mut next = || functions.next().expect("each row has a function");
            $(
                let name = format!("{}@{}", $interface, $crate::preview2::VERSION);
                let instance = &mut linker.instance(&name)?;
                // Each `body` is an item and not a closure, so it is not compiled again for each `T`.
                $({
                    fn body(
                        ctx: &mut $crate::system::WasiCtx,
                        function: &'static Function,
                        params: (table::Own<$Object>,),
                    ) -> std::result::Result<(), interp::Error> {
                        run_call(ctx, function, params, |call, (handle,)| {
                            table::destructor!($($destructor)?)(call, handle)
                        })
                    }
                    table::define_resource(instance, next(), ctx, body)?;
                })*
                $({
                    fn body(
                        ctx: &mut $crate::system::WasiCtx,
                        function: &'static Function,
                        params: ($($ty,)*),
                    ) -> std::result::Result<($($result,)?), interp::Error> {
                        run_call(ctx, function, params, |call, ($($param,)*)| {
                            $($path)::+(call, $($param),*)
                        })
                        $(.map(|result: $result| (result,)))?
                    }
                    table::define_function(instance, next(), ctx, body)?;
                })*
            )*
            Ok(())
        }
    };
}

/// Picks the destructor that a row names, or else the one that only deletes the object.
macro_rules! destructor {
    () => {
        $crate::preview2::table::Call::discard
    };
    ($destructor:path) => {
        $destructor
    };
}

pub(super) use {destructor, interfaces};

/// The part of a host function that does not depend on the type of the store's data.
type Body<Params, Results> = fn(&mut WasiCtx, &'static Function, Params) -> Result<Results, Error>;

pub(super) fn define_function<T: 'static, Params, Results>(
    instance: &mut LinkerInstance<'_, T>,
    function: &'static Function,
    ctx: fn(&mut T) -> &mut WasiCtx,
    body: Body<Params, Results>,
) -> Result<(), Error>
where
    Params: ComponentNamedList + Lift + 'static,
    Results: ComponentNamedList + Lower + 'static,
{
    instance.func_wrap(function.name, move |mut store, params| {
        body(context_of(&mut store, ctx), function, params)
    })
}

pub(super) fn define_resource<T: 'static, O: Object>(
    instance: &mut LinkerInstance<'_, T>,
    function: &'static Function,
    ctx: fn(&mut T) -> &mut WasiCtx,
    body: Body<(Own<O>,), ()>,
) -> Result<(), Error> {
    instance.resource(O::NAME, ResourceType::host::<O>(), move |mut store, rep| {
        body(context_of(&mut store, ctx), function, (Own::from_rep(rep),))
    })
}

/// Finds the guest's context, and lets the store's interrupt end its waits.
fn context_of<'a, T>(
    store: &'a mut StoreContextMut<'_, T>,
    ctx: fn(&mut T) -> &mut WasiCtx,
) -> &'a mut WasiCtx {
    let interrupt = store.interrupt_handle().cloned();
    let ctx = ctx(store.data_mut());
    if let Some(interrupt) = interrupt {
        ctx.waiter.set_interrupt(&interrupt);
    }
    ctx
}
