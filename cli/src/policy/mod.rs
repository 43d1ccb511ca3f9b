//! Describes a run: which module to run, with which grants and budgets.
//!
//! A *grant* gives the guest, the WebAssembly program, access to something such as a directory or
//! the clock. A *budget* limits how much it may use. A [`Policy`] holds both as plain data. It
//! comes either from the command line (`commands/run/options.rs`) or from a *manifest*, which is a
//! TOML file with the same settings. The `guest` layer then carries it out.
//!
//! - `mounts.rs` has the grants of files and directories, such as `--dir`.
//! - `budgets.rs` has the budgets, such as `--fuel`.
//! - `abi.rs` names the *ABIs* that `--abi` can choose. Each is the set of system calls of another
//!   system, such as agentOS. Without `--abi`, a guest gets WASI, the standard set.
//! - `engine.rs` has `--engine` and `--disable`, which a manifest cannot set.
//! - `manifest.rs` parses a manifest.
//! - `units.rs` parses sizes and durations, for both options and manifests.
//!
//! # Adding a setting
//!
//! 1. Add a field to [`Policy`], and an option to `RunOptions` in `commands/run/options.rs`. Copy
//!    the option's value in `RunOptions::policy`. For a budget, one field in [`Budgets`] does all
//!    of this, because that struct is a part of both the options and the policy.
//! 2. Add its key to `KEYS` in `manifest.rs`.
//! 3. Make it take effect: in `guest/grants.rs` if WASI enforces it, and in `guest/store.rs` if
//!    the runtime does.
//! 4. Record it in `grants` in `commands/run/audit.rs`.

mod abi;
mod budgets;
mod engine;
pub(crate) mod manifest;
mod mounts;
pub(crate) mod units;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::ValueEnum;

pub(crate) use self::abi::{Abi, THREAD_SPAWN, WASI_MODULES, WASI_UNSTABLE, is_for_threads};
pub(crate) use self::budgets::Budgets;
pub(crate) use self::engine::{EngineOptions, ProposalOptions};
pub(crate) use self::mounts::{Mount, MountKind};
use crate::text::printable;

/// Everything that decides what a guest is, and what it may do.
#[derive(Default)]
pub(crate) struct Policy {
    /// The path from which the main module or the component is read.
    pub(crate) module: PathBuf,
    /// The module's name as the user wrote it. It differs from `module` for a manifest, whose
    /// folder is put in front of each path.
    pub(crate) module_as_written: OsString,
    pub(crate) preloads: Vec<Preload>,
    /// The guest's argument 0, if the user has chosen one.
    pub(crate) argv0: Option<OsString>,
    /// The guest's arguments. [`Self::finish_arguments`] puts argument 0 in front.
    pub(crate) argv: Vec<OsString>,
    /// The exported function to call in place of `_start`, the usual entry point. For a
    /// component this is a whole call, such as `add(1, 2)`.
    pub(crate) invoke: Option<String>,
    /// The parameters of the function to invoke, still as text.
    pub(crate) params: Vec<OsString>,
    pub(crate) env: Vec<(OsString, OsString)>,
    pub(crate) allow: Vec<Ambient>,
    pub(crate) mounts: Vec<Mount>,
    /// The addresses at which the guest is given a listening TCP socket.
    pub(crate) listen: Vec<String>,
    pub(crate) abi: Option<Abi>,
    /// The addresses to which a component, or the guest of an ABI, may connect.
    pub(crate) allow_net: Vec<String>,
    /// The addresses that a component, or the guest of agentOS, may bind.
    pub(crate) allow_bind: Vec<String>,
    /// The seed for the guest's random numbers, if the run must be repeatable.
    pub(crate) deterministic: Option<u64>,
    pub(crate) budgets: Budgets,
}

impl Policy {
    /// Returns the module's file name, as the title of a flame graph or of the page of `explain`.
    pub(crate) fn title(&self) -> String {
        printable(&self.module.file_name().unwrap_or_default().to_string_lossy())
    }

    /// Completes `argv` and `params`. Call it once, after all arguments have been added to `argv`.
    ///
    /// With `invoke`, the words `1 2 -- a b` give the function `1 2` and the guest `a b`. Without a
    /// `--`, both get all the words.
    pub(crate) fn finish_arguments(&mut self) {
        if self.invoke.is_some() {
            self.params = self.argv.iter().take_while(|&word| word != "--").cloned().collect();
            if self.params.len() < self.argv.len() {
                self.argv.drain(..=self.params.len());
            }
        }
        let default = match (self.abi, self.module.file_name()) {
            // The shell of agentOS runs a job by starting the program that its argument 0 names. A
            // path of the host would mean nothing inside the guest.
            (Some(Abi::Agentos), Some(name)) => name,
            _ => &self.module_as_written,
        };
        self.argv.insert(0, self.argv0.as_deref().unwrap_or(default).into());
    }

    /// Refuses a setting that would have no effect together with the others.
    pub(crate) fn check(&self) -> Result<(), &'static str> {
        match self.abi {
            // The rest depends on whether the file holds a module or a component.
            None => Ok(()),
            Some(_) if self.invoke.is_some() => {
                Err("an ABI decides what is called, so it cannot go with invoke")
            }
            Some(_) if !self.preloads.is_empty() => {
                Err("an ABI decides what is linked, so it cannot go with preload")
            }
            Some(_) => self.check_for_module(),
        }
    }

    /// Refuses a setting that a core module could not use. WASI preview1 has no call that takes a
    /// network address.
    pub(crate) fn check_for_module(&self) -> Result<(), &'static str> {
        match self.abi {
            None | Some(Abi::Axeberg) if !self.allow_net.is_empty() => Err(
                "allow-net needs --abi agentos, codepod-shell or codepod-python, or a component",
            ),
            abi if abi != Some(Abi::Agentos) && !self.allow_bind.is_empty() => {
                Err("allow-bind needs --abi agentos, or a component")
            }
            _ => Ok(()),
        }
    }

    /// Refuses a setting that a component could not use.
    pub(crate) fn check_for_component(&self) -> Result<(), &'static str> {
        if !self.preloads.is_empty() {
            Err("preload links core modules, so it cannot go with a component\n\
                 hint: compose the components into one first, with a tool such as `wac`")
        } else if !self.listen.is_empty() {
            Err("a component cannot be handed a socket, so listen cannot go with it\n\
                 hint: --allow-bind ADDR:PORT lets it listen by itself")
        } else {
            Ok(())
        }
    }
}

/// A module that is instantiated before the main one, as `--preload NAME=MODULE` asks. Later
/// modules can import its exports, by giving `name` as the module that they import from.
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

/// One of the basic grants, which need no path or address. The command line gives all of these
/// unless `--deny` withdraws them, while a manifest gives only those that it lists under `allow`.
#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Ambient {
    Stdin,
    Stdout,
    Stderr,
    Clock,
    Random,
}

/// Returns the name of an enum's value as an option or a manifest spells it, such as
/// `codepod-shell`.
pub(crate) fn value_name(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

/// Works like `str::split_once`, on an argument that need not be UTF-8.
pub(crate) fn split_once<'a>(text: &'a OsStr, separator: &str) -> Option<(&'a OsStr, &'a OsStr)> {
    let bytes = text.as_bytes();
    let at = bytes.windows(separator.len()).position(|window| window == separator.as_bytes())?;
    Some((OsStr::from_bytes(&bytes[..at]), OsStr::from_bytes(&bytes[at + separator.len()..])))
}
