//! [`WasiCtxBuilder`], with which an embedder grants things to a guest.
//!
//! This file has the grants of arguments, variables, clocks, randomness, sockets and the network,
//! the budgets, and the step that builds the [`WasiCtx`].
//!
//! | File | Holds |
//! | --- | --- |
//! | `files` | The grants of directories, single files and bundles. |
//! | `stdio` | The grants of stdin, stdout and stderr. |

mod files;
pub(crate) mod stdio;

use std::ffi::OsStr;
use std::io::{self, ErrorKind, Write};
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex};
use std::{fmt, mem};

use self::files::FileGrants;
pub use self::files::{Bundle, HostGrant};
use crate::fs::host;
use crate::observe::call_record::{CallListener, CallRecord};
use crate::observe::refusal::{Refusal, RefusalObserver};
use crate::resource::{Budget, Fd, Resource, Rights};
use crate::system::WasiCtx;
use crate::system::clocks::{Clocks, HostClocks};
use crate::system::descriptors::{DEFAULT_MAX_FDS, Descriptor, DescriptorTable};
use crate::system::deterministic::{DeterministicStdio, SeededRandom, VirtualClocks};
use crate::system::network::Network;
use crate::system::random::{HostRandom, Random};
use crate::system::usage::Usage;
use crate::system::wait::Waiter;

/// The most bytes in the arguments, and separately in the environment, counting a NUL after each
/// entry. Linux allows this much for both together.
pub(crate) const MAX_STRINGS_SIZE: usize = 2 << 20;

/// Collects the grants for a [`WasiCtx`]. A guest can use only what is granted here.
///
/// Descriptors 0 to 2 are stdio, and stay closed unless they are granted. The granted directories,
/// which WASI calls *preopens*, follow from 3, in the order of their grants, and then come the
/// sockets. Arguments, variables and names are passed as the bytes of an [`OsStr`], and need not be
/// UTF-8.
///
/// ```
/// use interp_wasi::{Budget, Capture, WasiCtx};
///
/// let (folder, output) = (tempfile::tempdir()?, Capture::new(1 << 20));
/// let ctx = WasiCtx::builder()
///     .args(["sort", "/data/names.txt"])
///     .env("LANG", "C")
///     .allow_clocks()
///     .stdout_writer(output.clone())
///     .limit(Budget::Write, 1 << 20)
///     .preopen_dir(folder.path(), "/data")?
///     .build()?;
///
/// let open: Vec<u32> = ctx.describe_descriptors().map(|(fd, _)| fd).collect();
/// assert_eq!(open, [1, 3]);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Default)]
pub struct WasiCtxBuilder {
    args: Vec<Vec<u8>>,
    env: Vec<(Vec<u8>, Vec<u8>)>,
    stdio: [Option<Resource>; 3],
    files: FileGrants,
    sockets: Vec<Descriptor>,
    network: Network,
    clocks: Option<Source<dyn Clocks>>,
    random: Option<Source<dyn Random>>,
    /// Present if the run is to be deterministic.
    seed: Option<u64>,
    usage: Usage,
    max_fds: Option<usize>,
    call_listeners: Vec<CallListener>,
    refusal_observer: Option<RefusalObserver>,
}

/// Where the granted clocks or the granted randomness come from.
enum Source<T: ?Sized> {
    /// The host's own, or their deterministic replacement if the builder has a seed.
    Host,
    /// The embedder's implementation, which is used even in a deterministic run.
    Custom(Box<T>),
}

impl WasiCtxBuilder {
    /// Adds an argument. By convention, the first argument is the program's name.
    pub fn arg(&mut self, arg: impl AsRef<OsStr>) -> &mut Self {
        self.args.push(bytes(arg));
        self
    }

    /// Adds several arguments.
    pub fn args(&mut self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> &mut Self {
        self.args.extend(args.into_iter().map(bytes));
        self
    }

    /// Sets an environment variable, and replaces any earlier variable of the same name.
    pub fn env(&mut self, key: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> &mut Self {
        let key = bytes(key);
        self.env.retain(|(earlier, _)| *earlier != key);
        self.env.push((key, bytes(value)));
        self
    }

    /// Grants the host's clocks.
    ///
    /// A guest without clocks gets `ENOSYS` when it reads a clock or waits for one. It also sees 0
    /// for those times of a file in memory, a pipe or its stdout that would reveal the current
    /// time.
    pub fn allow_clocks(&mut self) -> &mut Self {
        self.clocks = Some(Source::Host);
        self
    }

    /// Grants your own implementation of the clocks, in place of the host's.
    pub fn clocks(&mut self, clocks: impl Clocks + 'static) -> &mut Self {
        self.clocks = Some(Source::Custom(Box::new(clocks)));
        self
    }

    /// Grants the host's randomness. A guest without randomness gets `ENOSYS` from `random_get`.
    pub fn allow_random(&mut self) -> &mut Self {
        self.random = Some(Source::Host);
        self
    }

    /// Grants your own source of randomness, in place of the host's.
    pub fn random(&mut self, random: impl Random + 'static) -> &mut Self {
        self.random = Some(Source::Custom(Box::new(random)));
        self
    }

    /// Makes the run repeatable, so that the same input gives the same behaviour. Turn on the
    /// engine's `Config::canonicalize_nans` as well, because the bits of a NaN can differ between
    /// processors.
    ///
    /// This method grants nothing, but changes how the other grants behave:
    ///
    /// - The host's clocks become virtual. They start in the year 2000, advance by a microsecond
    ///   each time that they are read, and skip over a sleep.
    /// - The host's randomness becomes a sequence that `seed` determines.
    /// - Directory listings are sorted. Inodes are numbered in the order in which the guest sees
    ///   them, and a file's times change only when the guest sets them.
    /// - Stdio looks like pipes that are always ready, and a read returns at most one line.
    /// - [`Threads`](crate::Threads) take turns in an order that `seed` determines. This needs the
    ///   engine's `Config::take_turns`.
    pub fn deterministic(&mut self, seed: u64) -> &mut Self {
        self.seed = Some(seed);
        self
    }

    /// Limits a budget to `amount`. By default, a guest may have 1,000 descriptors, 256
    /// processes and 64 threads, and the other budgets are unlimited.
    pub fn limit(&mut self, budget: Budget, amount: u64) -> &mut Self {
        match budget {
            Budget::Output => self.usage.output.limit = Some(amount),
            Budget::Write => self.usage.write.limit = Some(amount),
            Budget::Processes => self.usage.processes.limit = Some(amount),
            Budget::Threads => self.usage.threads.limit = Some(amount),
            Budget::Fds => self.max_fds = Some(amount.try_into().unwrap_or(usize::MAX)),
        }
        self
    }

    /// Calls `observer` for each [`Refusal`], before the call returns to the guest. It replaces any
    /// earlier observer.
    pub fn on_refusal(&mut self, observer: impl FnMut(&Refusal) + Send + 'static) -> &mut Self {
        self.refusal_observer = Some(Arc::new(Mutex::new(observer)));
        self
    }

    /// Grants a listening or a connected socket.
    ///
    /// On the host, the socket becomes non-blocking, and so does any clone of it. To the guest it
    /// still appears to block, unless the guest sets the flag `NONBLOCK`.
    ///
    /// # Errors
    ///
    /// Fails if the descriptor is not a socket.
    pub fn socket(&mut self, socket: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        self.sockets.push(with_all_rights(host::adopt_socket(socket.into())?));
        Ok(self)
    }

    /// Grants the addresses that `network` allows, in place of any earlier ones. Without this, the
    /// guest can neither connect nor bind.
    ///
    /// Preview1 has no call that takes an address, so this matters only to the other ABIs.
    pub fn network(&mut self, network: &Network) -> &mut Self {
        self.network = network.clone();
        self
    }

    /// Writes a line to `to` after each call, such as `[WASI] path_open(3, "in.txt", O_RDONLY) ->
    /// fd=4`. Errors in writing are ignored.
    pub fn trace(&mut self, mut to: impl Write + Send + 'static) -> &mut Self {
        // A single write keeps the line in one piece. A failed write must not affect the guest.
        self.on_call(move |call| _ = to.write_all(format!("{call}\n").as_bytes()))
    }

    /// Calls `listener` with a [`CallRecord`] after each call. Earlier listeners stay in place.
    pub fn on_call(&mut self, listener: impl FnMut(&CallRecord) + Send + 'static) -> &mut Self {
        self.call_listeners.push(Arc::new(Mutex::new(listener)));
        self
    }

    /// Moves the grants into a new context, and leaves this builder empty.
    ///
    /// # Errors
    ///
    /// Fails in these cases:
    ///
    /// - An argument or a variable contains a NUL, or a variable's name contains `=`. The guest
    ///   would misread such a string.
    /// - The arguments, or the variables, take more than 2 MiB.
    /// - The grants need more descriptors than [`Budget::Fds`] allows.
    /// - A granted directory cannot be opened as a preopen.
    pub fn build(&mut self) -> io::Result<WasiCtx> {
        let Self {
            args,
            env,
            stdio,
            files,
            sockets,
            network,
            clocks,
            random,
            seed,
            usage,
            max_fds,
            call_listeners,
            refusal_observer,
        } = mem::take(self);
        let args = check_strings("argument", args)?;
        let env = env.into_iter().map(|(key, value)| match key.contains(&b'=') {
            true => Err(invalid(format!("the variable name \"{}\" holds `=`", key.escape_ascii()))),
            false => Ok([key, value].join(&b'=')),
        });
        let env = check_strings("variable", env.collect::<Result<_, _>>()?)?;

        let usage = Arc::new(usage);
        let max_fds = max_fds.unwrap_or(DEFAULT_MAX_FDS);
        let mut fds = DescriptorTable::new(max_fds, usage.clone());
        let mut ungranted_stdio = Vec::new();
        let wrap_stdio =
            |resource| if seed.is_some() { DeterministicStdio::wrap(resource) } else { resource };
        for (fd, descriptor) in (0..).map(Fd).zip(stdio::descriptors(stdio, wrap_stdio)) {
            match descriptor {
                Some(descriptor) => fds.insert(fd, descriptor),
                None => ungranted_stdio.push(fd),
            }
        }
        let (mount_root, preopens) = files.build()?;
        // The sockets come last, because a guest stops looking for preopens at the first descriptor
        // that is not a preopen.
        for (fd, descriptor) in (3..).map(Fd).zip(preopens.into_iter().chain(sockets)) {
            fds.insert(fd, descriptor);
        }
        // `insert` records the number of open descriptors in `usage`, but does not check it.
        if usage.of(Budget::Fds) > max_fds as u64 {
            return Err(invalid(format!(
                "the grants take more descriptors than the {max_fds} of {}",
                Budget::Fds
            )));
        }

        let clocks = clocks.map(|source| match (source, seed) {
            (Source::Custom(clocks), _) => clocks,
            (Source::Host, Some(_)) => Box::new(VirtualClocks::default()),
            (Source::Host, None) => Box::new(HostClocks),
        });
        let random = random.map(|source| match (source, seed) {
            (Source::Custom(random), _) => random,
            (Source::Host, Some(seed)) => Box::new(SeededRandom(seed)),
            (Source::Host, None) => Box::new(HostRandom),
        });
        Ok(WasiCtx {
            args,
            env,
            fds,
            ungranted_stdio,
            usage,
            mount_root,
            thread: None,
            #[cfg(feature = "components")]
            objects: Arc::default(),
            #[cfg(feature = "components")]
            held_bytes: Default::default(),
            #[cfg(feature = "http")]
            http_client: None,
            seed,
            deterministic_files: seed.map(|_| Arc::default()),
            refusal_observer,
            clocks: clocks.map(Arc::from),
            random: random.map(|random| Arc::new(Mutex::new(random))),
            network: Arc::new(network),
            waiter: Waiter::default(),
            umask: None,
            next_permissions: None,
            call_listeners,
        })
    }
}

impl fmt::Debug for WasiCtxBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WasiCtxBuilder").finish_non_exhaustive()
    }
}

fn with_all_rights(resource: Resource) -> Descriptor {
    Descriptor::new(resource, Rights::all(), Rights::all())
}

fn bytes(text: impl AsRef<OsStr>) -> Vec<u8> {
    text.as_ref().as_encoded_bytes().to_vec()
}

/// Checks the total size of the arguments or of the variables, and that none contains a NUL. `what`
/// names one such string, for the error message.
fn check_strings(what: &str, strings: Vec<Vec<u8>>) -> io::Result<Vec<Vec<u8>>> {
    if strings.iter().map(|string| string.len() + 1).sum::<usize>() > MAX_STRINGS_SIZE {
        return Err(invalid(format!("the {what}s take more than {} MiB", MAX_STRINGS_SIZE >> 20)));
    }
    for string in &strings {
        refuse_nul(&format!("the {what}"), string)?;
    }
    Ok(strings)
}

fn refuse_nul(what: &str, text: &[u8]) -> io::Result<()> {
    if text.contains(&0) {
        return Err(invalid(format!("{what} \"{}\" holds a NUL", text.escape_ascii())));
    }
    Ok(())
}

fn invalid(message: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, message)
}
