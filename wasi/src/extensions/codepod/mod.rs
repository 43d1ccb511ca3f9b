//! The ABI of codepod: long-lived shells that run one command at a time, and a Python that can
//! fetch URLs and call the embedder's extensions.
//!
//! A [`Pod`] holds the grants. It either runs one Python program, or becomes a set of [`Shells`]. A
//! shell can start *tools*, which are WASI commands among the granted files.
//!
//! The imports that a guest gets depend on its *kind*. The embedder states the kind, and it is
//! never guessed from the module. Every kind also gets WASI preview1.
//!
//! | Kind | Imports from `codepod` |
//! | --- | --- |
//! | shell | 4 for processes and time, 11 for files, 2 for the command loop |
//! | python | 1 for the network, 2 for extensions |
//! | any other tool | none |
//!
//! This runs two commands in codepod's own shell:
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use interp::{Config, Module};
//! use interp_wasi::codepod::{Pod, Shells};
//! use interp_wasi::{Supervisor, WasiCtx};
//!
//! let supervisor = Supervisor::new(&Config::new());
//! let module = Module::new(supervisor.engine(), std::fs::read("codepod-shell-exec.wasm")?)?;
//! let ctx = WasiCtx::builder()
//!     .allow_clocks()
//!     .allow_random()
//!     .preopen_dir_read_only("tools", "/bin")?
//!     .build()?;
//! let mut shells = Pod::new(&supervisor, ctx)?.into_shells(&module)?;
//! shells.set_timeout(Some(Duration::from_secs(2)));
//! shells.run(Shells::DEFAULT, "X=3")?;
//! assert_eq!(shells.run(Shells::DEFAULT, "seq $X | wc -l")?.stdout, "3\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The files of this folder:
//
// - `imports`: the tables of imports, and codepod's error codes.
// - `calls/`: one method for each import.
// - `guest`: the state of one guest of any kind, and how it is linked and run.
// - `shells`: the public set of named shells, with timeouts and limits on output.
// - `shell_instance`: one running shell, and the two ways to hand it a command.
// - `console`: runs the lines of stdin as commands.
// - `glob`: finds the paths that match a pattern.
// - `fetch/`: the HTTP client.

mod calls;
mod console;
mod fetch;
mod glob;
mod guest;
mod imports;
mod shell_instance;
mod shells;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::{fmt, io};

use interp::{Error, Module};

use self::fetch::Client;
use self::guest::Kind;
pub use self::imports::{python_has_import, shell_has_import};
pub use self::shells::{Output, Shells, Stop};
use crate::extensions::Supervisor;
use crate::system::network::Network;
use crate::system::{Exit, WasiCtx};

/// The most bytes in a file that a shell reads, in a command's result, in each output of a tool,
/// in a line of the console's input, and in the body of an HTTP response.
const MAX_DATA_SIZE: usize = 8 << 20;

/// A function of the embedder that Python can call. See [`Pod::extension`].
type Extension = Box<dyn Fn(&str, &str) -> Result<String, String> + Send + Sync>;

/// The grants for codepod's guests: those of a [`WasiCtx`], and also extensions.
///
/// Here a guest of the kind python calls an extension, and prints the answer:
///
/// ```
/// use interp::{Config, Module};
/// use interp_wasi::codepod::Pod;
/// use interp_wasi::{Capture, Supervisor, WasiCtx};
///
/// let supervisor = Supervisor::new(&Config::new());
/// let module = Module::new(supervisor.engine(), r#"(module
///     (import "codepod" "host_extension_invoke"
///         (func $invoke (param i32 i32 i32 i32) (result i32)))
///     (import "wasi_snapshot_preview1" "fd_write"
///         (func $write (param i32 i32 i32 i32) (result i32)))
///     (memory (export "memory") 1)
///     (data (i32.const 16) "{\"extension\":\"loud\",\"method\":\"hi\"}")
///     (func (export "_start")
///         ;; The answer goes to address 64. Its address and length form the iovec at address 0.
///         (i32.store (i32.const 0) (i32.const 64))
///         (i32.store (i32.const 4)
///             (call $invoke (i32.const 16) (i32.const 34) (i32.const 64) (i32.const 100)))
///         (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))"#)?;
///
/// let stdout = Capture::new(100);
/// let mut pod = Pod::new(&supervisor, WasiCtx::builder().stdout_writer(stdout.clone()).build()?)?;
/// pod.extension("loud", |method, _args| Ok(method.to_uppercase()));
/// assert_eq!(pod.run_python(&module)?.status(), 0);
/// assert_eq!(stdout.take(), br#"{"ok":true,"result":"HI"}"#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Pod {
    ctx: WasiCtx,
    services: Services,
}

/// The parts of a pod that all its guests share.
struct Services {
    supervisor: Supervisor,
    client: Client,
    extensions: BTreeMap<String, Extension>,
    /// The names of the tools that are linked as the kind python.
    python_commands: Vec<String>,
}

impl Pod {
    /// Creates a pod whose guests share the grants and the budgets of `ctx`.
    ///
    /// Guests see the files as one tree, which also has `/dev/null`. A tool is the first file
    /// `NAME` or `NAME.wasm` in the directories of `PATH`, and then in `/bin`, `/usr/bin` and
    /// `/usr/local/bin`.
    pub fn new(supervisor: &Supervisor, ctx: WasiCtx) -> io::Result<Self> {
        let services = Services {
            supervisor: supervisor.clone(),
            client: Client::default(),
            extensions: BTreeMap::new(),
            python_commands: Vec::new(),
        };
        Ok(Self { ctx: ctx.into_single_root()?, services })
    }

    /// Lets guests of the kind python make HTTP and HTTPS requests to the addresses that `network`
    /// allows connections to, in place of those that the context grants.
    pub fn network(&mut self, network: &Network) -> &mut Self {
        self.ctx.network = network.clone().into();
        self
    }

    /// Makes HTTPS trust only the certificates in this PEM text, in place of the public certificate
    /// authorities and of the network's own. Fails if the text is malformed or holds no
    /// certificate.
    pub fn trust_only(&mut self, pem: impl AsRef<[u8]>) -> io::Result<&mut Self> {
        self.services.client.trust_only(pem.as_ref()).map(|()| self)
    }

    /// Offers guests of the kind python an extension, a function that they can call by `name`.
    ///
    /// `invoke` gets the name of a method, and the method's arguments as JSON. It returns the
    /// output or an error message. Neither a timeout nor an interrupt can stop the guest while
    /// `invoke` runs.
    pub fn extension(
        &mut self,
        name: impl Into<String>,
        invoke: impl Fn(&str, &str) -> Result<String, String> + Send + Sync + 'static,
    ) -> &mut Self {
        self.services.extensions.insert(name.into(), Box::new(invoke));
        self
    }

    /// Declares that the tool which a shell starts under this name is of the kind python, and so
    /// gets the imports for the network and for extensions.
    pub fn python_command(&mut self, name: impl Into<String>) -> &mut Self {
        self.services.python_commands.push(name.into());
        self
    }

    /// Runs `module` as a guest of the kind python, with the arguments and the stdio of the
    /// context, and returns its exit status.
    ///
    /// Fails if the module cannot be instantiated, traps, runs out of fuel or is interrupted.
    pub fn run_python(self, module: &Module) -> Result<Exit, Error> {
        let services = Arc::new(self.services);
        guest::run(&services, self.ctx, module, Kind::Python)
            .map_err(|error| services.supervisor.acknowledge_interrupt(error))
    }

    /// Starts the default shell, and returns the set of shells. Every shell is an instance of
    /// `module`.
    ///
    /// The module must either export `__run_command`, which the host then calls for each command,
    /// or ask for its commands in a loop, with `host_read_command`. Fails if it does neither, or if
    /// its `_start` fails.
    pub fn into_shells(self, module: &Module) -> Result<Shells, Error> {
        Shells::new(Arc::new(self.services), self.ctx, module)
    }
}

impl fmt::Debug for Pod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pod").finish_non_exhaustive()
    }
}
