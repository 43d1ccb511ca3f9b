//! [`WasiCtxBuilder`], with which an embedder grants things to a guest.
//!
//! This file has the grants of arguments, variables, clocks, randomness and sockets, the budgets,
//! and the step that builds the [`WasiCtx`].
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
use crate::fs::host;
use crate::observe::call_record::{CallListener, CallRecord};
use crate::observe::refusal::{Refusal, RefusalObserver};
use crate::resource::{Budget, Fd, Resource, Rights};
use crate::system::WasiCtx;
use crate::system::clocks::{Clocks, HostClocks};
use crate::system::descriptors::{DEFAULT_MAX_FDS, Descriptor, DescriptorTable};
use crate::system::deterministic::{DeterministicStdio, SeededRandom, VirtualClocks};
use crate::system::random::{HostRandom, Random};
use crate::system::usage::Usage;
use crate::system::wait::Waiter;

/// The most bytes in the arguments, and in the environment, with a NUL after each entry. Linux
/// allows as much for both together.
pub(crate) const MAX_STRINGS_SIZE: usize = 2 << 20;

/// Collects the grants of a [`WasiCtx`].
///
/// Descriptors 0 to 2 are stdio, and stay closed unless granted. Preopened directories follow from
/// 3 in the order given, and then the sockets. Arguments, variables and names are the bytes of an
/// [`OsStr`], and need not be UTF-8.
///
/// ```
/// let folder = tempfile::tempdir()?;
/// let ctx = interp_wasi::WasiCtx::builder()
///     .args(["sort", "/data/names.txt"])
///     .env("LANG", "C")
///     .allow_clocks()
///     .inherit_stdio()?
///     .preopen_dir(folder.path(), "/data")?
///     .build()?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Default)]
pub struct WasiCtxBuilder {
    args: Vec<Vec<u8>>,
    env: Vec<(Vec<u8>, Vec<u8>)>,
    stdio: [Option<Resource>; 3],
    files: FileGrants,
    sockets: Vec<Descriptor>,
    clocks: Option<Source<dyn Clocks>>,
    random: Option<Source<dyn Random>>,
    seed: Option<u64>,
    usage: Usage,
    max_fds: Option<usize>,
    call_listeners: Vec<CallListener>,
    refusal_observer: Option<RefusalObserver>,
}

enum Source<T: ?Sized> {
    /// The host's, unless the run is deterministic.
    Host,
    Custom(Box<T>),
}

impl WasiCtxBuilder {
    /// Adds an argument. By custom, the first is the program's name.
    pub fn arg(&mut self, arg: impl AsRef<OsStr>) -> &mut Self {
        self.args.push(bytes(arg));
        self
    }

    /// Adds several arguments.
    pub fn args(&mut self, args: impl IntoIterator<Item: AsRef<OsStr>>) -> &mut Self {
        self.args.extend(args.into_iter().map(bytes));
        self
    }

    /// Sets an environment variable, in place of an earlier one of the same name.
    pub fn env(&mut self, key: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> &mut Self {
        let key = bytes(key);
        self.env.retain(|(earlier, _)| *earlier != key);
        self.env.push((key, bytes(value)));
        self
    }

    /// Grants the host's clocks. Without any, reading or waiting for a clock gives `ENOSYS`. Nor
    /// does the guest then see when a file in memory, a pipe or its stdout was last used: those times are 0.
    pub fn allow_clocks(&mut self) -> &mut Self {
        self.clocks = Some(Source::Host);
        self
    }

    /// Grants clocks of your own.
    pub fn clocks(&mut self, clocks: impl Clocks + 'static) -> &mut Self {
        self.clocks = Some(Source::Custom(Box::new(clocks)));
        self
    }

    /// Grants the host's randomness. Without any, `random_get` gives `ENOSYS`.
    pub fn allow_random(&mut self) -> &mut Self {
        self.random = Some(Source::Host);
        self
    }

    /// Grants randomness of your own.
    pub fn random(&mut self, random: impl Random + 'static) -> &mut Self {
        self.random = Some(Source::Custom(Box::new(random)));
        self
    }

    /// Makes the same input give the same run, together with `Config::canonicalize_nans`. It grants
    /// nothing, but changes what is granted:
    ///
    /// - The host's clocks become virtual. They start in the year 2000, move a microsecond each time
    ///   that they are read, and skip a sleep.
    /// - The host's randomness becomes a stream that `seed` decides.
    /// - Listings are sorted, files are numbered as the guest meets them, and their times change only
    ///   when it sets them.
    /// - Stdio looks like pipes that are always ready, and a read returns at most one line.
    pub fn deterministic(&mut self, seed: u64) -> &mut Self {
        self.seed = Some(seed);
        self
    }

    /// Sets a budget. By default there are 1,000 descriptors and 256 processes, and no limit on the rest.
    pub fn limit(&mut self, budget: Budget, amount: u64) -> &mut Self {
        match budget {
            Budget::Output => self.usage.output.limit = Some(amount),
            Budget::Write => self.usage.write.limit = Some(amount),
            Budget::Processes => self.usage.processes.limit = Some(amount),
            Budget::Fds => self.max_fds = Some(amount.try_into().unwrap_or(usize::MAX)),
        }
        self
    }

    /// Calls `observer` for each refusal, before the guest learns of it.
    pub fn on_refusal(&mut self, observer: impl FnMut(&Refusal) + Send + 'static) -> &mut Self {
        self.refusal_observer = Some(Arc::new(Mutex::new(observer)));
        self
    }

    /// Grants a listening or a connected socket. Anything else is an error.
    ///
    /// On the host the socket becomes non-blocking, and so does any clone of it. To the guest it
    /// blocks until the guest asks otherwise.
    pub fn socket(&mut self, socket: impl Into<OwnedFd>) -> io::Result<&mut Self> {
        self.sockets.push(with_all_rights(host::adopt_socket(socket.into())?));
        Ok(self)
    }

    /// Writes a line after each call, such as `[WASI] path_open(3, "in.txt", O_RDONLY) -> fd=4`.
    pub fn trace(&mut self, mut to: impl Write + Send + 'static) -> &mut Self {
        // One write, so that lines stay whole. If it fails, the guest must not notice.
        self.on_call(move |call| _ = to.write_all(format!("{call}\n").as_bytes()))
    }

    /// Tells `listener`, beside any earlier ones, of each call and of what was done for it.
    pub fn on_call(&mut self, listener: impl FnMut(&CallRecord) + Send + 'static) -> &mut Self {
        self.call_listeners.push(Arc::new(Mutex::new(listener)));
        self
    }

    /// Moves the grants into a context, and leaves this builder empty.
    ///
    /// Fails on what a guest would misread (a NUL in an argument or a variable, or `=` in a
    /// variable's name), on more than 2 MiB of arguments or of variables, and on more descriptors than
    /// the guest may hold.
    pub fn build(&mut self) -> io::Result<WasiCtx> {
        let Self {
            args,
            env,
            stdio,
            files,
            sockets,
            clocks,
            random,
            seed,
            usage,
            max_fds,
            call_listeners,
            refusal_observer,
        } = mem::take(self);
        let env = env.into_iter().map(|(key, value)| match key.contains(&b'=') {
            true => Err(invalid(format!("the variable name \"{}\" holds `=`", key.escape_ascii()))),
            false => Ok([key, value].join(&b'=')),
        });
        let (args, env) = (
            check_strings("argument", args)?,
            check_strings("variable", env.collect::<Result<_, _>>()?)?,
        );

        let (usage, max_fds) = (Arc::new(usage), max_fds.unwrap_or(DEFAULT_MAX_FDS));
        let (mut fds, mut ungranted_stdio) =
            (DescriptorTable::new(max_fds, usage.clone()), Vec::new());
        let wrap_stdio =
            |resource| if seed.is_some() { DeterministicStdio::wrap(resource) } else { resource };
        for (fd, descriptor) in (0..).map(Fd).zip(stdio::descriptors(stdio, wrap_stdio)) {
            match descriptor {
                Some(descriptor) => fds.insert(fd, descriptor),
                None => ungranted_stdio.push(fd),
            }
        }
        let (tree, preopens) = files.build()?;
        // A guest looks for preopens only up to the first descriptor that is none.
        for (fd, descriptor) in (3..).map(Fd).zip(preopens.into_iter().chain(sockets)) {
            fds.insert(fd, descriptor);
        }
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
            tree,
            deterministic_files: seed.map(|_| Arc::default()),
            refusal_observer,
            clocks: clocks.map(Arc::from),
            random: random.map(|random| Arc::new(Mutex::new(random))),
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

fn check_strings(what: &str, strings: Vec<Vec<u8>>) -> io::Result<Vec<Vec<u8>>> {
    if strings.iter().map(|string| string.len() + 1).sum::<usize>() > MAX_STRINGS_SIZE {
        return Err(invalid(format!("the {what}s take more than {} MiB", MAX_STRINGS_SIZE >> 20)));
    }
    strings
        .iter()
        .try_for_each(|string| refuse_nul(&format!("the {what}"), string))
        .map(|()| strings)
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
