//! What to run, with which grants and budgets. It comes from the command line or from a manifest.

pub(crate) mod manifest;
mod units;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use interp_wasi::Budget;

use crate::text::plain;

#[derive(Default)]
pub(crate) struct Policy {
    pub(crate) module: PathBuf,
    /// In a manifest, `module` has the manifest's folder in front of this.
    pub(crate) module_as_written: OsString,
    pub(crate) preloads: Vec<Preload>,
    /// What the user chose as the guest's argument 0.
    pub(crate) argv0: Option<OsString>,
    /// The guest's arguments. [`Self::settle_arguments`] puts argument 0 in front.
    pub(crate) argv: Vec<OsString>,
    pub(crate) invoke: Option<String>,
    /// The parameters of the function to invoke.
    pub(crate) params: Vec<OsString>,
    pub(crate) env: Vec<(OsString, OsString)>,
    pub(crate) allow: Vec<Ambient>,
    pub(crate) mounts: Vec<Mount>,
    pub(crate) listen: Vec<String>,
    pub(crate) abi: Option<Abi>,
    pub(crate) allow_net: Vec<String>,
    pub(crate) allow_bind: Vec<String>,
    pub(crate) deterministic: Option<u64>,
    pub(crate) budgets: Budgets,
}

impl Policy {
    /// For the top of a page.
    pub(crate) fn title(&self) -> String {
        plain(&self.module.file_name().unwrap_or_default().to_string_lossy())
    }

    /// Completes `argv` and `params`, once all arguments are known.
    ///
    /// With `invoke`, the words `1 2 -- a b` give the function `1 2` and the guest `a b`. Without a `--`,
    /// both get all of them.
    pub(crate) fn settle_arguments(&mut self) {
        if self.invoke.is_some() {
            self.params = self.argv.iter().take_while(|&word| word != "--").cloned().collect();
            if self.params.len() < self.argv.len() {
                self.argv.drain(..=self.params.len());
            }
        }
        let default = match (self.abi, self.module.file_name()) {
            // agentOS's shell runs a job by starting its own name, which must mean something to the guest.
            (Some(Abi::Agentos), Some(name)) => name,
            _ => &self.module_as_written,
        };
        self.argv.insert(0, self.argv0.as_deref().unwrap_or(default).into());
    }

    /// Refuses a grant or a choice that would have no effect.
    pub(crate) fn check(&self) -> Result<(), &'static str> {
        match self.abi {
            None | Some(Abi::Axeberg) if !self.allow_net.is_empty() => {
                Err("allow-net needs --abi agentos, codepod-shell or codepod-python")
            }
            abi if abi != Some(Abi::Agentos) && !self.allow_bind.is_empty() => {
                Err("allow-bind needs --abi agentos")
            }
            Some(_) if self.invoke.is_some() => {
                Err("an ABI decides what is called, so it cannot go with invoke")
            }
            Some(_) if !self.preloads.is_empty() => {
                Err("an ABI decides what is linked, so it cannot go with preload")
            }
            _ => Ok(()),
        }
    }
}

/// A module whose exports the later modules can import under `name`.
#[derive(Clone)]
pub(crate) struct Preload {
    pub(crate) name: String,
    pub(crate) path: PathBuf,
}

impl Preload {
    pub(crate) fn parse(text: &OsStr) -> Result<Self, String> {
        let parts = split(text, "=").filter(|(_, path)| !path.is_empty());
        parts
            .and_then(|(name, path)| Some(Self { name: name.to_str()?.into(), path: path.into() }))
            .ok_or_else(|| "expected NAME=MODULE".into())
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Abi {
    Agentos,
    CodepodShell,
    CodepodPython,
    Axeberg,
}

/// What the command line grants unasked.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Ambient {
    Stdin,
    Stdout,
    Stderr,
    Clock,
    Random,
}

/// As it is written in an option or a manifest.
pub(crate) fn name_of(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

/// A directory or a file that is granted.
#[derive(Clone)]
pub(crate) struct Mount {
    pub(crate) kind: MountKind,
    /// Empty for a directory in memory.
    pub(crate) host: PathBuf,
    pub(crate) guest: OsString,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum MountKind {
    Dir,
    RoDir,
    File,
    RoFile,
    WoFile,
    TmpDir,
    Bundle,
}

impl MountKind {
    pub(crate) const ALL: [Self; 7] = [
        Self::Dir,
        Self::RoDir,
        Self::File,
        Self::RoFile,
        Self::WoFile,
        Self::TmpDir,
        Self::Bundle,
    ];

    /// The name of its option and of its key in a manifest, the form of its value, and what it does.
    pub(crate) fn option(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::Dir => (
                "dir",
                "HOST[:GUEST]",
                "A directory to read and write; `.` is shown to the guest as `/`",
            ),
            Self::RoDir => ("ro-dir", "HOST[:GUEST]", "A directory to read"),
            Self::File => {
                ("file", "HOST[:GUEST]", "One file to read and write; it is created if missing")
            }
            Self::RoFile => ("ro-file", "HOST[:GUEST]", "One file to read"),
            Self::WoFile => {
                ("wo-file", "HOST[:GUEST]", "One file to write; it is created if missing")
            }
            Self::TmpDir => ("tmp-dir", "GUEST", "An empty directory in memory"),
            Self::Bundle => {
                ("bundle", "ARCHIVE.tar:GUEST", "The tree in a .tar or .tar.gz archive, to read")
            }
        }
    }

    pub(crate) fn parse(self, text: &OsStr) -> Result<Mount, String> {
        let (host, guest) = match (self, split(text, "::").or_else(|| split(text, ":"))) {
            (Self::TmpDir, _) => ("".as_ref(), text),
            (Self::Bundle, None) => ("".as_ref(), "".as_ref()),
            (_, parts) => parts.unwrap_or((text, text)),
        };
        if guest.is_empty() || host.is_empty() && self != Self::TmpDir {
            return Err(format!("expected {}", self.option().1));
        }
        // Go and CPython find a working directory only under this name.
        let guest = if guest == "." || guest == "./" { "/".as_ref() } else { guest };
        Ok(Mount { kind: self, host: host.into(), guest: guest.into() })
    }
}

pub(crate) fn split<'a>(text: &'a OsStr, separator: &str) -> Option<(&'a OsStr, &'a OsStr)> {
    let bytes = text.as_bytes();
    let at = bytes.windows(separator.len()).position(|window| window == separator.as_bytes())?;
    Some((OsStr::from_bytes(&bytes[..at]), OsStr::from_bytes(&bytes[at + separator.len()..])))
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Budgets")]
#[group(conflicts_with = "manifest")]
pub(crate) struct Budgets {
    /// Trap with "out of fuel" past N instructions
    #[arg(long, value_name = "N")]
    pub(crate) fuel: Option<u64>,
    /// Exit with status 124 after this long, such as 500ms or 2s
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    pub(crate) timeout: Option<Duration>,
    /// For memories, tables and the GC heap together, such as 64MiB
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) max_memory: Option<u64>,
    /// For stdout and stderr together
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) max_output: Option<u64>,
    /// By how much files may grow
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) max_write: Option<u64>,
    /// Open descriptors [default: 1000]
    #[arg(long, value_name = "N")]
    pub(crate) max_fds: Option<u64>,
    /// Processes at once, with --abi agentos [default: 256]
    #[arg(long, value_name = "N")]
    pub(crate) max_processes: Option<u64>,
    /// What each --tmp-dir holds [default: 64MiB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) tmp_size: Option<u64>,
    /// Calls in progress [default: 100000]
    #[arg(long, value_name = "N")]
    pub(crate) max_call_depth: Option<u64>,
    /// For their locals and operands [default: 32MiB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) max_stack: Option<u64>,
}

impl Budgets {
    /// Those that WASI keeps.
    pub(crate) fn of_calls(&self) -> [(Budget, Option<u64>); 4] {
        [
            (Budget::Output, self.max_output),
            (Budget::Write, self.max_write),
            (Budget::Fds, self.max_fds),
            (Budget::Processes, self.max_processes),
        ]
    }
}
