//! The grants of files and directories: `--dir`, `--ro-file`, `--bundle` and the others.
//!
//! The *guest*, a WebAssembly program, can reach only the files that it is granted. A *mount* makes
//! something visible to it under a path of the user's choice. For example, `--ro-dir data:/in` lets
//! the guest read the host machine's `data` as `/in`.
//!
//! The options, and the keys of a manifest (a run's TOML file), are both generated from
//! [`MountKind::ALL`] and [`MountKind::option`]. This file only parses them, and `guest/grants.rs`
//! opens the files.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use super::split_once;

/// One granted file, directory or archive.
#[derive(Clone)]
pub(crate) struct Mount {
    pub(crate) kind: MountKind,
    /// The path on the host. It is empty for [`MountKind::TmpDir`], which exists only in memory.
    pub(crate) host: PathBuf,
    /// The path under which the guest sees it.
    pub(crate) guest: OsString,
}

/// The kinds of mount, one for each option. `Ro` is read-only, and `Wo` write-only.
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

/// The texts of the command-line option for one kind of mount.
pub(crate) struct MountOption {
    /// The option's name without `--`, which is also the manifest's key.
    pub(crate) name: &'static str,
    /// The form of the option's value, as `--help` shows it.
    pub(crate) value_form: &'static str,
    pub(crate) help: &'static str,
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

    pub(crate) fn option(self) -> MountOption {
        let (name, value_form, help) = match self {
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
        };
        MountOption { name, value_form, help }
    }

    /// Parses an option's value, such as `data:/in`. Without a guest path, the host's path serves
    /// as both, except for a bundle, which needs one. `::` separates the two as well, for a host
    /// path that contains a colon.
    pub(crate) fn parse(self, text: &OsStr) -> Result<Mount, String> {
        let wrong_form = || format!("expected {}", self.option().value_form);
        let parts = split_once(text, "::").or_else(|| split_once(text, ":"));
        let (host, guest) = match self {
            Self::TmpDir => ("".as_ref(), text),
            Self::Bundle => parts.ok_or_else(wrong_form)?,
            _ => parts.unwrap_or((text, text)),
        };
        if guest.is_empty() || (host.is_empty() && self != Self::TmpDir) {
            return Err(wrong_form());
        }
        // Go and CPython find their working directory only if it is mounted as `/`.
        let guest = if guest == "." || guest == "./" { "/".as_ref() } else { guest };
        Ok(Mount { kind: self, host: host.into(), guest: guest.into() })
    }
}
