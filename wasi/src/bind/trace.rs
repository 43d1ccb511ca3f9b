//! Formats the trace that `interp --trace` prints: a line for each call, with its arguments and
//! results decoded.
//!
//! ```text
//! [WASI] path_open(3, "in.txt", O_RDONLY) -> fd=4
//! [WASI] fd_read(4, 1024 bytes) -> nread=12
//! [WASI] fd_prestat_get(4) -> EBADF
//! ```
//!
//! `run_call` in `host_function.rs` builds a line in two steps. Before the call, [`describe`]
//! formats the part to the left of the arrow, from the raw integers and the call's [`Signature`],
//! which is its row in the table of imports. After the call, [`report`] adds the outcome, and hands
//! the line to the embedder. Each type of argument or result formats itself through [`Show`].

use bitflags::Flags;

use super::params::{Args, Buffer, Param, Path};
use super::signature::{Parameter, Signature};
use crate::bind::guest_memory::{GuestMemory, Iovecs, Pointer};
use crate::observe::call_details::Detail;
use crate::observe::quote::quote;
use crate::resource::Errno::{EFAULT, ENAMETOOLONG};
use crate::resource::{
    Access, Advice, AnyPath, Clock, Errno, Fd, Fdflags, Fdstat, Filestat, Fstflags, Lookupflags,
    Oflags, Prestat, Result, Riflags, Rights, Roflags, Sdflags, Whence,
};
use crate::system::{CallError, WasiCtx};

/// Formats a call with its arguments, such as `fd_read(4, 1024 bytes)`. `raw` holds the WebAssembly
/// arguments.
pub(crate) fn describe(signature: &Signature, raw: &[u64], memory: &GuestMemory<'_>) -> String {
    let show = |(param, values): (&Parameter, _)| {
        (param.show)(&mut Args::new(values), memory)
            .unwrap_or_else(|errno| describe_invalid(param, values, errno, memory))
    };
    let mut shown: Vec<String> = signature.arguments(raw).map(show).collect();
    // `path_open` has five sets of flags and rights, which would bury the path. So we show it like
    // C's `open`, with only the directory, the path and one set of `O_` flags. The pattern must
    // match the row of `path_open` in `preview1/mod.rs`, where the path takes two integers and the
    // address for the result comes last.
    if let ("path_open", &[_, _, _, _, oflags, base, _, fdflags, _]) = (signature.name, raw) {
        let (dir, path) = (shown[0].clone(), shown[2].clone());
        shown = vec![dir, path, open_flags(oflags, base, fdflags)];
    }
    format!("{}({})", signature.name, shown.join(", "))
}

/// Appends the outcome to `call`, the text from [`describe`], and gives the finished record to the
/// embedder's listeners. A successful `outcome` holds the text of each result.
pub(crate) fn report(
    ctx: &WasiCtx,
    call: &str,
    details: Vec<Detail>,
    signature: &Signature,
    outcome: Result<Vec<String>, &CallError>,
) {
    let ending = match outcome {
        // The call was suspended so that other guests can run. It will be made again, and gets its
        // line when it finishes.
        Err(CallError::Blocked) => return,
        // The call returns its value directly, so the row has no name for the value.
        Ok(values) if signature.results.is_empty() && !values.is_empty() => {
            format!(" -> {}", values.concat())
        }
        Ok(values) if values.is_empty() => " -> OK".to_owned(),
        Ok(values) => {
            let named = signature
                .results
                .iter()
                .zip(values)
                .map(|((name, _), value)| format!("{name}={value}"));
            format!(" -> {}", named.collect::<Vec<_>>().join(", "))
        }
        // A call that stops the guest, such as `proc_exit`, has no errno and gets no arrow.
        Err(error) => {
            error.errno().map(|errno| format!(" -> {}", errno.name())).unwrap_or_default()
        }
    };
    ctx.report_call(format!("{call}{ending}"), details);
}

/// Describes an argument that failed to decode with `errno`. This argument explains why the call
/// fails, so the trace shows as much of it as it can.
fn describe_invalid(
    param: &Parameter,
    values: &[u64],
    errno: Errno,
    memory: &GuestMemory<'_>,
) -> String {
    match (values, errno) {
        ([address, len], EFAULT) => format!("<bad pointer: {len} at {address:#x}>"),
        ([_, len], ENAMETOOLONG) => format!("<path of {len} bytes>"),
        _ if param.is_path_or_address()
            && let Ok(Buffer(text)) = Buffer::from_args(&mut Args::new(values), memory) =>
        {
            quote(&memory.text(text))
        }
        // An example is a list of iovecs with too many buffers, or too many bytes in all.
        ([address, len], _) => format!("<too much: {len} at {address:#x}>"),
        _ => values[0].to_string(),
    }
}

/// Formats the arguments of `path_open` as the flags of C's `open`, such as `O_WRONLY|O_CREAT`.
/// `base` holds the rights that the guest asks for, which say whether it reads or writes.
fn open_flags(oflags: u64, base: u64, fdflags: u64) -> String {
    let access = match Access::of(Rights::from_bits_retain(base)) {
        Access::Read => "O_RDONLY",
        Access::Write => "O_WRONLY",
        Access::ReadWrite => "O_RDWR",
    };
    let oflags = Oflags::from_bits_truncate(oflags as u16).iter_names().map(|(name, _)| name);
    let fdflags = Fdflags::from_bits_truncate(fdflags as u16).iter_names().map(|(name, _)| name);
    oflags.chain(fdflags).fold(access.to_owned(), |all, name| all + "|O_" + name)
}

fn flag_names(flags: &impl Flags) -> String {
    let names: Vec<_> = flags.iter_names().map(|(name, _)| name).collect();
    if names.is_empty() { "0".to_owned() } else { names.join("|") }
}

/// Formats an argument or a result for the trace.
pub(crate) trait Show {
    fn show(&self) -> String;
}

/// Implements [`Show`] from rows of the form `types = function;`.
macro_rules! show {
    ($($($ty:ty),+ = $show:expr;)*) => {$($(
        impl Show for $ty {
            fn show(&self) -> String {
                let show: fn(&Self) -> String = $show;
                show(self)
            }
        }
    )+)*};
}

show! {
    u32, i32, u64, i64, Advice, Clock, Whence = Self::to_string;
    Fdflags, Fstflags, Lookupflags, Oflags, Riflags, Roflags, Sdflags = flag_names;
    Rights = |rights| format!("{:#x}", rights.bits());
    Fd = |fd| fd.0.to_string();
    Pointer = |pointer| format!("{:#x}", pointer.0);
    Path = |path| quote(path.as_c_str().to_bytes());
    AnyPath = |path| quote(path.as_c_str().to_bytes());
    Buffer = |buffer| format!("{} bytes", buffer.0.len());
    Iovecs = |iovecs| format!("{} bytes", iovecs.total_len());
    Prestat = |prestat| format!("{{name_len={}}}", prestat.name_len);
    Filestat = |stat| format!("{{{}, size={}}}", stat.filetype, stat.size);
    Fdstat = |stat| {
        format!("{{{}, flags={}, rights={}}}", stat.filetype, stat.flags.show(), stat.base.show())
    };
}
