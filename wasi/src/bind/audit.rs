//! Finds the descriptor and the paths among the arguments of a call that failed, so that the
//! embedder can be told what was refused. A *refusal* is a failure for lack of a grant, a right or
//! budget. `run_call` in `host_function.rs` calls [`report`] after a failure, if the embedder has
//! asked for these reports.
//!
//! The call's [`Signature`], which is its row in a table of imports, says which argument is which.
//! A parameter is recognised by how the row spells its type: `Fd` is a descriptor, and `Path`,
//! `AnyPath` and `Address` are text. If a row spells such a type in another way, it still compiles,
//! but its refusals silently lose the descriptor or the path.

use super::Call;
use super::params::{Args, Buffer, Param};
use super::signature::{Parameter, Signature};
use crate::observe::refusal::reported_path;
use crate::resource::Fd;
use crate::system::CallError;

/// Reports the call to the embedder, if its `error` is a refusal. `raw` holds the WebAssembly
/// arguments. A call that failed has written nothing, so its paths can still be read from memory.
/// A shared memory gives the copies that the call has used.
pub(super) fn report(call: &Call<'_>, signature: &Signature, raw: &[u64], error: &CallError) {
    // Yields the integers of each argument whose parameter `is_wanted` accepts.
    let of_kind = |is_wanted: fn(&Parameter) -> bool| {
        signature
            .arguments(raw)
            .filter(move |(param, _)| is_wanted(param))
            .map(|(_, values)| values)
    };
    // A call with two descriptors, such as `path_rename`, is reported with the first.
    let fd = of_kind(|param| param.type_name == "Fd").next().map(|values| Fd(values[0] as u32));
    // A path is decoded as a plain buffer, because its text may be the reason for the refusal. A
    // path that lies outside the memory is left out.
    let paths = of_kind(Parameter::is_path_or_address)
        .filter_map(|values| Buffer::from_args(&mut Args::new(values), &call.memory).ok())
        .map(|Buffer(span)| reported_path(&call.memory.text(span)));
    call.ctx.report_if_refused(signature.name, fd, paths, error);
}
