//! From a call that failed to a [`Refusal`].

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use super::Call;
use super::params::{Args, Buffer, Param};
use super::signature::{Parameter, Signature};
use crate::observe::refusal::{Refusal, is_refusal};
use crate::resource::Errno::EBADF;
use crate::resource::{Fd, MAX_PATH_LEN};
use crate::system::Failure;

/// A call that failed has left its arguments as they were.
pub(crate) fn refusal(
    call: &Call<'_>,
    signature: &Signature,
    raw: &[u64],
    failure: &Failure,
) -> Option<Refusal> {
    let of_kind = |is_wanted: fn(&Parameter) -> bool| {
        signature
            .arguments(raw)
            .filter(move |(param, _)| is_wanted(param))
            .map(|(_, values)| values)
    };
    let fd = of_kind(|param| param.type_name == "Fd").next().map(|values| Fd(values[0] as u32));
    let (errno, budget) = match *failure {
        Failure::Budget(budget) => (budget.errno(), Some(budget)),
        Failure::Errno(errno) if is_refusal(errno) => (errno, None),
        Failure::Errno(EBADF)
            if fd.is_some_and(|fd| {
                call.ctx.withheld.contains(&fd) && call.ctx.fds.get(fd).is_err()
            }) =>
        {
            (EBADF, None)
        }
        Failure::Errno(_) | Failure::Blocked | Failure::Stop(_) => return None,
    };
    let text =
        |bytes: &[u8]| OsString::from(OsStr::from_bytes(&bytes[..bytes.len().min(MAX_PATH_LEN)]));
    let paths = of_kind(Parameter::is_name)
        .filter_map(|values| Buffer::lift(&mut Args::new(values), &call.memory).ok());
    Some(Refusal {
        call: signature.name,
        fd: fd.map(|fd| fd.0),
        preopen: fd.and_then(|fd| call.ctx.fds.get(fd).ok()?.preopen.as_deref().map(text)),
        paths: paths.map(|Buffer(span)| text(call.memory.get(span))).collect(),
        errno: errno.name(),
        budget,
    })
}
