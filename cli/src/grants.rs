//! What the command line grants to the guest.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use interp_wasi::WasiCtx;

use crate::args::Run;
use crate::report::Failure;

pub(crate) fn context(options: &Run) -> Result<WasiCtx, Failure> {
    let mut ctx = WasiCtx::builder();
    ctx.allow_clocks()
        .allow_random()
        .inherit_stdio()
        .map_err(|error| Failure::Input(format!("stdio: {error}")))?;
    if options.trace {
        ctx.trace(std::io::stderr());
    }
    ctx.args(&options.argv);
    for entry in &options.env {
        if entry.as_bytes().first().is_none_or(|&first| first == b'=') {
            return Err(Failure::Usage(format!("--env {entry:?} names no variable")));
        } else if let Some((key, value)) = split(entry, "=") {
            ctx.env(key, value);
        } else if let Some(value) = std::env::var_os(entry) {
            ctx.env(entry, value);
        }
    }
    for dir in &options.dir {
        let (host, guest) = split(dir, "::").or_else(|| split(dir, ":")).unwrap_or((dir, dir));
        // Go and CPython find a working directory only under this name.
        let guest = if guest == "." || guest == "./" { "/".as_ref() } else { guest };
        ctx.preopen_dir(host, guest).map_err(|error| Failure::Input(error.to_string()))?;
    }
    ctx.build().map_err(|error| Failure::Input(error.to_string()))
}

fn split<'a>(text: &'a OsStr, separator: &str) -> Option<(&'a OsStr, &'a OsStr)> {
    let bytes = text.as_bytes();
    let at = bytes.windows(separator.len()).position(|window| window == separator.as_bytes())?;
    Some((OsStr::from_bytes(&bytes[..at]), OsStr::from_bytes(&bytes[at + separator.len()..])))
}
