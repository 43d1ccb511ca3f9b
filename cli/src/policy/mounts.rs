use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use super::split_once;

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
        let (host, guest) = match (self, split_once(text, "::").or_else(|| split_once(text, ":"))) {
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
