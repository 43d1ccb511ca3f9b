//! What to run, with which grants and budgets. It comes from the command line or from a manifest.

mod abi;
mod budgets;
mod engine;
pub(crate) mod manifest;
mod mounts;
mod units;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::ValueEnum;

pub(crate) use self::abi::{Abi, WASI_MODULES, WASI_UNSTABLE};
pub(crate) use self::budgets::Budgets;
pub(crate) use self::engine::{EngineOptions, ProposalOptions};
pub(crate) use self::mounts::{Mount, MountKind};
use crate::text::printable;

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
        printable(&self.module.file_name().unwrap_or_default().to_string_lossy())
    }

    /// Completes `argv` and `params`, once all arguments are known.
    ///
    /// With `invoke`, the words `1 2 -- a b` give the function `1 2` and the guest `a b`. Without a `--`,
    /// both get all of them.
    pub(crate) fn finish_arguments(&mut self) {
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
        let parts = split_once(text, "=").filter(|(_, path)| !path.is_empty());
        parts
            .and_then(|(name, path)| Some(Self { name: name.to_str()?.into(), path: path.into() }))
            .ok_or_else(|| "expected NAME=MODULE".into())
    }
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
pub(crate) fn value_name(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

pub(crate) fn split_once<'a>(text: &'a OsStr, separator: &str) -> Option<(&'a OsStr, &'a OsStr)> {
    let bytes = text.as_bytes();
    let at = bytes.windows(separator.len()).position(|window| window == separator.as_bytes())?;
    Some((OsStr::from_bytes(&bytes[..at]), OsStr::from_bytes(&bytes[at + separator.len()..])))
}
