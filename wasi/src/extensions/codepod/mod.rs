//! The ABI of codepod: long-lived shells that run one command at a time, and a Python that can fetch
//! URLs and call the embedder's extensions.
//!
//! A guest is linked by its kind, which the embedder states. Every kind also gets preview1.
//!
//! | Kind | Imports from `codepod` |
//! | --- | --- |
//! | shell | 4 for processes and time, 11 for files, 2 for the command loop |
//! | python | 1 for the network, 2 for extensions |
//! | any other command | none |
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
//! let ctx = WasiCtx::builder().allow_clocks().allow_random().preopen_dir_read_only("tools", "/bin")?.build()?;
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
use crate::extensions::{Network, Supervisor};
use crate::system::{Exit, WasiCtx};

/// The most bytes in a file that a shell reads, in each of a command's outputs, and in an HTTP body.
const MAX_DATA_SIZE: usize = 8 << 20;

type Extension = Box<dyn Fn(&str, &str) -> Result<String, String> + Send + Sync>;

/// What codepod's guests are granted: that of a [`WasiCtx`], and the network and extensions.
pub struct Pod {
    ctx: WasiCtx,
    services: Services,
}

/// What all guests of a pod share.
struct Services {
    supervisor: Supervisor,
    client: Client,
    extensions: BTreeMap<String, Extension>,
    /// The commands of the kind python.
    python_commands: Vec<String>,
}

impl Pod {
    /// Guests see the files of `ctx` as one tree that also has `/dev/null`. Commands are found in it as
    /// `NAME` or `NAME.wasm`, in a directory of `PATH` or else in `/bin`, `/usr/bin` or `/usr/local/bin`.
    pub fn new(supervisor: &Supervisor, ctx: WasiCtx) -> io::Result<Self> {
        let (client, extensions, python_commands) = Default::default();
        let services =
            Services { supervisor: supervisor.clone(), client, extensions, python_commands };
        Ok(Self { ctx: ctx.into_single_root()?, services })
    }

    /// Lets guests of the kind python make HTTP and HTTPS requests to where `network` allows connections.
    pub fn network(&mut self, network: &Network) -> &mut Self {
        self.services.client.peers = network.peers.clone();
        self
    }

    /// For HTTPS, trusts the certificates in this PEM text, and no longer the public authorities.
    pub fn trust_only(&mut self, pem: impl AsRef<[u8]>) -> io::Result<&mut Self> {
        self.services.client.trust_only(pem.as_ref()).map(|()| self)
    }

    /// Offers an extension to guests of the kind python. It gets the name of a method and its arguments
    /// as JSON, and returns the output or an error message. While it runs, nothing can stop the guest.
    pub fn extension(
        &mut self,
        name: impl Into<String>,
        invoke: impl Fn(&str, &str) -> Result<String, String> + Send + Sync + 'static,
    ) -> &mut Self {
        self.services.extensions.insert(name.into(), Box::new(invoke));
        self
    }

    /// States that a command which a shell starts under this name is of the kind python.
    pub fn python_command(&mut self, name: impl Into<String>) -> &mut Self {
        self.services.python_commands.push(name.into());
        self
    }

    /// Runs a command of the kind python, with the arguments and the stdio of the context.
    pub fn run_python(self, module: &Module) -> Result<Exit, Error> {
        let services = Arc::new(self.services);
        guest::run(&services, self.ctx, module, Kind::Python)
            .map_err(|error| services.supervisor.acknowledge_interrupt(error))
    }

    /// Starts the default shell. `module` is that of all shells, in the export style or the loop style.
    pub fn into_shells(self, module: &Module) -> Result<Shells, Error> {
        Shells::new(Arc::new(self.services), self.ctx, module)
    }
}

impl fmt::Debug for Pod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pod").finish_non_exhaustive()
    }
}
