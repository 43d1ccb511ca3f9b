//! From a policy to what the guest holds.

use std::ffi::OsStr;
use std::io;
use std::net::TcpListener;
use std::os::fd::AsFd;
use std::path::{Component, Path};

use interp_wasi::{Access, MemoryFs, Mode, WasiCtx, WasiCtxBuilder};

use crate::files::wrong_kind::explain_refused_bundle;
use crate::policy::{Ambient, Mount, MountKind, Policy};
use crate::process::eprint_line;

const DEFAULT_TMP_SIZE: u64 = 64 << 20;

pub(crate) fn builder(policy: &Policy) -> io::Result<WasiCtxBuilder> {
    let mut ctx = WasiCtx::builder();
    ctx.args(&policy.argv);
    for (key, value) in &policy.env {
        ctx.env(key, value);
    }
    // ANCHOR: ambient
    for ambient in &policy.allow {
        match ambient {
            Ambient::Stdin => ctx.stdin(io::stdin().as_fd().try_clone_to_owned()?)?,
            Ambient::Stdout => ctx.stdout(io::stdout().as_fd().try_clone_to_owned()?)?,
            Ambient::Stderr => ctx.stderr(io::stderr().as_fd().try_clone_to_owned()?)?,
            Ambient::Clock => ctx.allow_clocks(),
            Ambient::Random => ctx.allow_random(),
        };
    }
    // ANCHOR_END: ambient
    let tmp_size = policy.budgets.tmp_size.unwrap_or(DEFAULT_TMP_SIZE);
    for Mount { kind, host, guest } in &policy.mounts {
        match kind {
            MountKind::Dir => ctx.preopen_dir(host, guest),
            MountKind::RoDir => ctx.preopen_dir_read_only(host, guest),
            MountKind::File => ctx.file(host, guest, Access::ReadWrite),
            MountKind::RoFile => ctx.file(host, guest, Access::Read),
            MountKind::WoFile => ctx.file(host, guest, Access::Write),
            MountKind::TmpDir => ctx.mount(MemoryFs::new(tmp_size).root(), guest, Mode::ReadWrite),
            MountKind::Bundle => {
                ctx.bundle(host, guest).map_err(|error| explain_refused_bundle(error, host))
            }
        }
        .map_err(|error| with_hint(error, host, guest))?;
        if policy.abi.is_some()
            && Path::new(guest).components().any(|it| it == Component::ParentDir)
        {
            eprint_line(format_args!(
                "interp: warning: no path leads to {guest:?}, as this ABI has one tree; choose a name with HOST:GUEST"
            ));
        }
    }
    ctx.warnings()
        .iter()
        .for_each(|warning| eprint_line(format_args!("interp: warning: {warning}")));
    for address in &policy.listen {
        ctx.socket(listen(address)?)?;
    }
    if let Some(seed) = policy.deterministic {
        ctx.deterministic(seed);
    }
    for (budget, amount) in policy.budgets.wasi_limits() {
        if let Some(amount) = amount {
            ctx.limit(budget, amount);
        }
    }
    Ok(ctx)
}

/// A colon in the name of a folder is taken for the start of its name for the guest.
fn with_hint(error: io::Error, host: &Path, guest: &OsStr) -> io::Error {
    let whole = [host.as_os_str(), guest].join(OsStr::new(":"));
    match error.kind() == io::ErrorKind::NotFound && Path::new(&whole).exists() {
        true => io::Error::other(format!("{error}\nhint: write HOST::GUEST if HOST has a colon")),
        false => error,
    }
}

fn listen(address: &str) -> io::Result<TcpListener> {
    let failure = |error: io::Error| {
        io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"))
    };
    let listener = TcpListener::bind(address).map_err(failure)?;
    // The system chose the port, and the guest has no way to tell anyone.
    if address.ends_with(":0") {
        eprint_line(format_args!("interp: listening on {}", listener.local_addr()?));
    }
    Ok(listener)
}
