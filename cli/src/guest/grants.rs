//! Turns the grants of a [`Policy`] into the resources that the guest holds.
//!
//! The *guest* is the WebAssembly program, and a *grant* is the user's permission for it to use
//! something. Its system calls, those of WASI, work on a `WasiCtx`. That context starts out empty:
//! without a grant, the guest cannot even read the clock.
//!
//! [`Grants::builder`] adds the guest's arguments and variables, its standard streams, files,
//! sockets and network addresses, and the limits that WASI enforces. `commands/run` then adds its
//! callbacks, and builds the context.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ffi::OsStr;
use std::io;
use std::net::TcpListener;
use std::os::fd::AsFd;
use std::path::{Component, Path, PathBuf};

use interp_wasi::{Access, Bundle, HostGrant, MemoryFs, Mode, Network, WasiCtx, WasiCtxBuilder};

use crate::files::wrong_kind::explain_refused_bundle;
use crate::policy::{Ambient, Mount, MountKind, Policy};
use crate::process::eprint_line;

/// How many bytes each `--tmp-dir` holds, unless `--tmp-size` is given.
const DEFAULT_TMP_SIZE: u64 = 64 << 20;

/// What the guests of one policy share: the requests of `interp serve`, or the runs of a debugger.
///
/// Each path and each host name is looked up only for the first guest. A later lookup could follow
/// a symbolic link that an earlier guest has made, and so lead out of the grants.
#[derive(Clone, Default)]
pub(crate) struct Grants {
    network: Option<Network>,
    /// The directories and files, by their positions among the policy's mounts.
    host_grants: BTreeMap<usize, HostGrant>,
    bundles: BTreeMap<PathBuf, Bundle>,
    warnings: Vec<String>,
}

impl Grants {
    /// Opens everything that `policy` grants, but for what an earlier call has kept.
    pub(crate) fn builder(&mut self, policy: &Policy) -> io::Result<WasiCtxBuilder> {
        grant_all(policy, self)
    }

    pub(crate) fn print_warnings(&self) {
        self.warnings.iter().for_each(|it| eprint_line(format_args!("interp: warning: {it}")));
    }

    fn host_grant(
        &mut self,
        position: usize,
        open: impl FnOnce() -> io::Result<HostGrant>,
    ) -> io::Result<&HostGrant> {
        Ok(match self.host_grants.entry(position) {
            Entry::Occupied(kept) => kept.into_mut(),
            Entry::Vacant(place) => place.insert(open()?),
        })
    }

    fn bundle(&mut self, archive: &Path) -> io::Result<&Bundle> {
        if !self.bundles.contains_key(archive) {
            let bundle = Bundle::open(archive).map_err(|it| explain_refused_bundle(it, archive))?;
            self.bundles.insert(archive.into(), bundle);
        }
        Ok(&self.bundles[archive])
    }
}

fn grant_all(policy: &Policy, shared: &mut Grants) -> io::Result<WasiCtxBuilder> {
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
    // `host` is a path on this machine, and `guest` is the path under which the guest sees it. To
    // *preopen* a directory is to open it for the guest before it starts.
    for (position, Mount { kind, host, guest }) in policy.mounts.iter().enumerate() {
        let directory = |mode| move || HostGrant::directory(host, mode);
        let file = |access| move || HostGrant::file(host, access);
        let mut grant = |open: &dyn Fn() -> io::Result<HostGrant>| {
            ctx.shared_grant(shared.host_grant(position, open)?, guest).map(drop)
        };
        match kind {
            MountKind::Dir => grant(&directory(Mode::ReadWrite)),
            MountKind::RoDir => grant(&directory(Mode::ReadOnly)),
            MountKind::File => grant(&file(Access::ReadWrite)),
            MountKind::RoFile => grant(&file(Access::Read)),
            MountKind::WoFile => grant(&file(Access::Write)),
            MountKind::TmpDir => {
                ctx.mount(MemoryFs::new(tmp_size).root(), guest, Mode::ReadWrite).map(drop)
            }
            MountKind::Bundle => {
                shared.bundle(host).and_then(|it| ctx.shared_bundle(it, guest)).map(drop)
            }
        }
        .map_err(|error| with_hint(error, host, guest))?;
        if policy.abi.is_some()
            && Path::new(guest).components().any(|it| it == Component::ParentDir)
        {
            eprint_line(format_args!(
                "interp: warning: no path leads to {guest:?}, because --abi puts all grants into \
                 one directory tree, where no name can contain `..`; choose a name with HOST:GUEST"
            ));
        }
    }
    shared.warnings = ctx.warnings().to_vec();
    for address in &policy.listen {
        ctx.socket(listen(address)?)?;
    }
    ctx.network(match &mut shared.network {
        Some(network) => network,
        none => none.insert(network(policy)?),
    });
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

/// Adds a hint if a mount failed because the host's path contains a colon. `--dir 12:30` is read as
/// the host's `12` under the name `30`, even if the user meant a folder called `12:30`.
fn with_hint(error: io::Error, host: &Path, guest: &OsStr) -> io::Error {
    let whole = [host.as_os_str(), guest].join(OsStr::new(":"));
    match error.kind() == io::ErrorKind::NotFound && Path::new(&whole).exists() {
        true => io::Error::other(format!("{error}\nhint: write HOST::GUEST if HOST has a colon")),
        false => error,
    }
}

/// Returns the addresses that the guest may connect to or bind. Host names are resolved here.
fn network(policy: &Policy) -> io::Result<Network> {
    let mut network = Network::default();
    for address in &policy.allow_net {
        network.allow_connect(address)?;
    }
    for address in &policy.allow_bind {
        network.allow_bind(address)?;
    }
    Ok(network)
}

/// Listens on `address`. Text that cannot be `HOST:PORT` is not sent to the host's resolver.
pub(crate) fn bind(address: &str) -> io::Result<TcpListener> {
    let failure = |error: io::Error| {
        io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"))
    };
    let (host, port) = address.rsplit_once(':').unwrap_or_default();
    if matches!(host, "" | "*") || host.contains('/') || port.parse::<u16>().is_err() {
        return Err(failure(io::Error::new(io::ErrorKind::InvalidInput, "write HOST:PORT")));
    }
    TcpListener::bind(address).map_err(failure)
}

fn listen(address: &str) -> io::Result<TcpListener> {
    let listener = bind(address)?;
    // With port 0 the system chooses a free port. The guest cannot tell the user which, so we do.
    if address.ends_with(":0") {
        eprint_line(format_args!("interp: listening on {}", listener.local_addr()?));
    }
    Ok(listener)
}
