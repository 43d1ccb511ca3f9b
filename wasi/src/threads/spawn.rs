//! The import `wasi` `thread-spawn`.
//!
//! It returns the new thread's id, or a negative number if there is no new thread. The proposal
//! allows any such number, and ours is an errno with a minus sign:
//!
//! | Errno | Cause |
//! | --- | --- |
//! | `ENOTCAPABLE` | The guest has not been granted threads. |
//! | `EAGAIN` | The budget of threads is used up, or the host cannot start another. |
//! | `ENOMEM` | The new instance does not fit the memory budget. |
//! | `ENOEXEC` | The module lacks `wasi_thread_start`, or has an import that cannot be shared. |
//!
//! The call needs the runtime's `Caller` in order to make an instance, which a row of a table of
//! imports does not get. So it is linked by hand, and only passes its outcome through `run_call`,
//! which traces and audits it like any other.

use interp::threads::{Entry, Thread};
use interp::{Caller, Error, ErrorKind, Linker, Trap};

use super::Group;
use crate::bind::host_function::run_call;
use crate::bind::results::ReturnValue;
use crate::bind::signature::{Parameter, Signature};
use crate::resource::Errno::{EAGAIN, ENOEXEC, ENOMEM, ENOTCAPABLE};
use crate::system::{CallError, CallResult, WasiCtx};

const SIGNATURE: &Signature = &Signature {
    module: "wasi",
    name: "thread-spawn",
    params: &[Parameter::of::<u32>("start_arg", "u32")],
    results: &[],
    returns: true,
};

/// Defines the import `wasi` `thread-spawn`. `ctx` finds the context in the store's data, as for
/// [`add_to_linker`](crate::add_to_linker).
///
/// This grants nothing: each spawn fails until the guest has its [`Threads`](crate::Threads).
///
/// # Errors
///
/// Fails if the linker has such a definition already.
pub fn add_threads_to_linker<T: Send + 'static>(
    linker: &mut Linker<T>,
    ctx: fn(&mut T) -> &mut WasiCtx,
) -> Result<(), Error> {
    let thread_spawn = move |mut caller: Caller<'_, T>, start_arg: i32| {
        let spawned = spawn(&mut caller, ctx, start_arg);
        let raw = [start_arg.cast_unsigned().into()];
        let outcome = run_call(caller, ctx, SIGNATURE, &raw, |_, _| spawned.map(ReturnValue))?;
        Ok(outcome.map_or_else(|errno| -(errno as i32), |ReturnValue(id)| id.cast_signed()))
    };
    linker.func_wrap(SIGNATURE.module, SIGNATURE.name, thread_spawn).map(drop)
}

/// Starts a thread, and returns its id.
fn spawn<T: Send + 'static>(
    caller: &mut Caller<'_, T>,
    ctx: fn(&mut T) -> &mut WasiCtx,
    start_arg: i32,
) -> CallResult<u32> {
    let parent = ctx(caller.data_mut());
    let group = parent.thread.as_ref().and_then(|thread| thread.group.upgrade());
    let group = group.and_then(|group| group.downcast::<Group<T>>().ok()).ok_or(ENOTCAPABLE)?;

    let member = group.roster.enroll(&mut parent.waiter)?;
    let id = member.id;
    let data = (group.new_data)(parent.sibling(id));
    let args = [id.cast_signed(), start_arg];
    let entry = Entry { name: "wasi_thread_start", args, initializer: "_initialize" };
    let thread = Thread::new(caller, id, data, entry).map_err(|error| match error.kind() {
        _ if error.trap() == Some(Trap::OutOfFuel) => CallError::Stop(error),
        ErrorKind::Usage => ENOEXEC.into(),
        _ => ENOMEM.into(),
    })?;
    group.runner.clone().start(thread, member).or(Err(EAGAIN))?;
    Ok(id)
}
