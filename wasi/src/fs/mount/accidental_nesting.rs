//! Detects grants that lie inside one another only by accident.
//!
//! A *grant* is a directory or a file that the embedder gives to the guest under a *name*, which is
//! its path in the guest. A guest starts in the directory `/`, so to the guest `.` and `/` are one
//! directory, and so are `src` and `/src`. With the grants `.` and `/home/ada/photos`, the second
//! therefore lies inside the first, although nobody meant to put it there.
//!
//! A path that spells that name out must still lead to the photos. But a listing of `.` must not
//! show a directory `home`, or a guest that empties `.` would remove the photos too. So
//! [`super::MountPlan`] keeps a [`NameOrigin`] for each grant, and uses it to decide which mount
//! points a listing shows.

use std::ffi::OsStr;
use std::path::{Component, Path};

/// How a grant's name in the guest relates to its path on the host. The examples use the command's
/// option `--dir HOST:GUEST`, in which the name defaults to the path on the host.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum NameOrigin {
    /// The grant has no path on the host. A directory in memory is an example.
    #[default]
    NoHostPath,
    /// The name differs from the path on the host, as in `--dir build:/out`.
    Renamed,
    /// The name is the path on the host, which is relative, as in `--dir src`.
    RelativeHostPath,
    /// The name is the path on the host, which is absolute, as in `--dir /home/ada`.
    AbsoluteHostPath,
}

impl NameOrigin {
    /// Compares a grant's path on the host with its name in the guest. The comparison ignores a
    /// leading `/` or `./`.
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

    /// Given that this grant lies inside the grant `outer`, returns whether that is only because
    /// relative and absolute names start at the same directory in the guest. That is the case for
    /// `/home/ada` inside `.`, and for `src` inside `/`.
    ///
    /// A renamed outer directory counts like a relative one, since it may be the guest's `.` too,
    /// as `project` is in `--dir project:.`.
    pub(super) fn nests_by_accident_in(self, outer: Self) -> bool {
        matches!(
            (self, outer),
            (Self::AbsoluteHostPath, Self::RelativeHostPath | Self::Renamed)
                | (Self::RelativeHostPath, Self::AbsoluteHostPath)
        )
    }
}
