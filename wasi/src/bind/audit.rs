//! Finds the descriptor and the paths among the arguments of a call that failed, so that the
//! embedder can be told what was refused.
//!
//! The call's [`Signature`] says which argument is which, so this works for every row of every
//! table.

use super::Call;
use super::params::{Args, Buffer, Param};
use super::signature::{Parameter, Signature};
use crate::observe::refusal::reported_path;
use crate::resource::Fd;
use crate::system::CallError;

/// Reports the call to the embedder, if its `error` is a refusal. `raw` holds the WebAssembly
/// arguments. A call that failed has written nothing, so its paths can still be read from memory.
pub(super) fn report(call: &Call<'_>, signature: &Signature, raw: &[u64], error: &CallError) {
    let of_kind = |is_wanted: fn(&Parameter) -> bool| {
        signature
            .arguments(raw)
            .filter(move |(param, _)| is_wanted(param))
            .map(|(_, values)| values)
    };
    let fd = of_kind(|param| param.type_name == "Fd").next().map(|values| Fd(values[0] as u32));
    let paths = of_kind(Parameter::is_path_or_address)
        .filter_map(|values| Buffer::from_args(&mut Args::new(values), &call.memory).ok())
        .map(|Buffer(span)| reported_path(call.memory.get(span)));
    call.ctx.report_if_refused(signature.name, fd, paths, error);
}
