//! Grants that nest only by accident.
//!
//! A guest has no working directory but `/`, so to it `.` and `/` are the same. With the grants `.` and
//! `/home/ada/photos`, the name of the second therefore lies inside the first, although nobody meant to
//! put it there. A path that spells the name out must still lead to the photos. But a listing of `.`
//! must not show a directory `home`, or a guest that empties `.` would remove them.

use std::ffi::OsStr;
use std::path::{Component, Path};

/// How a grant got the name under which the guest finds it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum NameOrigin {
    /// It has no path on the host, as a directory in memory has none.
    #[default]
    NoHostPath,
    /// Its name is not its path on the host.
    Renamed,
    /// Its name is its path on the host, from the working directory.
    RelativeHostPath,
    /// Its name is its path on the host, from the root.
    AbsoluteHostPath,
}

impl NameOrigin {
    pub(crate) fn of(host: &Path, guest: &OsStr) -> Self {
        let is_name =
            |part: &Component<'_>| !matches!(part, Component::RootDir | Component::CurDir);
        let names = |path| Path::components(path).filter(is_name);
        match names(host).eq(names(Path::new(guest))) {
            false => Self::Renamed,
            true if host.is_absolute() => Self::AbsoluteHostPath,
            true => Self::RelativeHostPath,
        }
    }

    /// Whether the name of this grant lies in that of `outer` only because `.` and `/` are confused.
    ///
    /// A renamed folder may be the guest's `.` too, as `project` is in `--dir project:.`.
    pub(super) fn nests_by_accident_in(self, outer: Self) -> bool {
        matches!(
            (self, outer),
            (Self::AbsoluteHostPath, Self::RelativeHostPath | Self::Renamed)
                | (Self::RelativeHostPath, Self::AbsoluteHostPath)
        )
    }
}
