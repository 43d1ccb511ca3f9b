//! Joins the granted directories and files into one tree.
//!
//! A grant inside another, such as `/app/out` inside `/app`, is *mounted* there: the guest reaches
//! it through the outer one, and it keeps its own [`Mode`]. The builder collects the grants in a
//! [`MountPlan`], and builds the tree from that.
//!
//! The tree is fixed when a context is built. Each directory on the way from one grant to another
//! inside it is opened then, and cannot be renamed or removed. So no path reaches the files that a
//! mount hides.
//!
//! | File | Holds |
//! | --- | --- |
//! | `directory` | A directory that is read-only, or that has mounts in it. |
//! | `file` | A file that is granted by itself, and a file that is read-only. |
//! | `dev_null` | Our own `/dev/null`. |
//! | `accidental_nesting` | Detects grants that nest only because a guest takes `.` for `/`. |

mod accidental_nesting;
mod dev_null;
mod directory;
mod file_grant;
mod read_only_file;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use accidental_nesting::NameOrigin;
pub(crate) use dev_null::DevNull;
pub(crate) use directory::link_destination;
use directory::{MountPoint, MountPoints, MountedDirectory};
pub(crate) use file_grant::{FileGrant, FileSource};

use crate::fs::memory::MemoryFs;
use crate::fs::node;
use crate::resource::Errno::{EEXIST, ENOTDIR};
use crate::resource::{Directory, Filestat, Name, OpenOptions, Resource, Result, Times};

/// What a guest may do with a directory that it is granted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// List and read. Every change fails with `EROFS`.
    ReadOnly,
    /// Everything.
    ReadWrite,
}

pub(crate) enum Grant {
    Directory(Arc<dyn Directory>, Mode),
    File(Box<dyn MountedFile>),
}

/// What is mounted without the directory that it is in.
pub(crate) trait MountedFile: Send + Sync {
    fn open(&self, options: OpenOptions) -> Result<Resource>;
    fn stat(&self) -> Result<Filestat>;
    fn set_times(&self, times: Times) -> Result;
}

/// A place in the guest's tree, with the grants at and beneath it.
#[derive(Default)]
pub(crate) struct MountPlan {
    grant: Option<Grant>,
    name_origin: NameOrigin,
    children: BTreeMap<Name, MountPlan>,
}

impl MountPlan {
    /// Fails with `EEXIST` if the place is taken, and with `ENOTDIR` if a file would hold a grant.
    pub(crate) fn add(&mut self, path: &[Name], grant: Grant, name_origin: NameOrigin) -> Result {
        match (path, &self.grant, &grant) {
            ([], Some(_), _) => Err(EEXIST),
            (_, Some(Grant::File(_)), _) => Err(ENOTDIR),
            ([], _, Grant::File(_)) if !self.children.is_empty() => Err(ENOTDIR),
            ([], ..) => {
                (self.grant, self.name_origin) = (Some(grant), name_origin);
                Ok(())
            }
            ([name, rest @ ..], ..) => {
                self.children.entry(name.clone()).or_default().add(rest, grant, name_origin)
            }
        }
    }

    /// Whether a granted directory is at `path` or above it.
    pub(crate) fn reaches(&self, path: &[Name]) -> bool {
        self.grant.is_some()
            || path.split_first().is_some_and(|(name, rest)| {
                self.children.get(name).is_some_and(|child| child.reaches(rest))
            })
    }

    /// The root of the guest's tree. Where no grant provides a directory, it has an empty read-only one.
    pub(crate) fn build(self) -> Result<Arc<dyn Directory>> {
        match self.build_over(None, NameOrigin::NoHostPath)? {
            Mount::Directory(root) => Ok(root),
            Mount::File(_) => Err(ENOTDIR),
        }
    }

    /// `below` is what the enclosing mount has at this place, and `outer` is how the nearest enclosing
    /// folder of the host is named.
    fn build_over(
        self,
        underlying: Option<(Arc<dyn Directory>, Mode)>,
        outer: NameOrigin,
    ) -> Result<Mount> {
        let (directory, mode) = match (self.grant, underlying) {
            (Some(Grant::File(file)), _) => return Ok(Mount::File(file)),
            (Some(Grant::Directory(directory, mode)), _) | (None, Some((directory, mode))) => {
                (directory, mode)
            }
            (None, None) => (node::mount(MemoryFs::new(0).root())?, Mode::ReadOnly),
        };
        let name_origin =
            if self.name_origin == NameOrigin::NoHostPath { outer } else { self.name_origin };
        let mount_points = self.children.into_iter().map(|(name, child)| {
            let underlying = match directory.open(&name, OpenOptions::DIRECTORY) {
                Ok(Resource::Directory(underlying)) => Some((underlying, mode)),
                _ => None,
            };
            let is_intended = child.is_intended_in(name_origin);
            Ok((
                name,
                MountPoint { mount: child.build_over(underlying, name_origin)?, is_intended },
            ))
        });
        let mount_points: BTreeMap<_, _> = mount_points.collect::<Result<_>>()?;
        Ok(Mount::Directory(MountedDirectory::wrap(
            directory,
            mode,
            MountPoints::new(mount_points),
        )))
    }

    /// Whether this place leads to a grant that was meant to lie in the one around it.
    fn is_intended_in(&self, outer: NameOrigin) -> bool {
        match self.grant {
            Some(_) => !self.name_origin.nests_by_accident_in(outer),
            None => self.children.values().any(|child| child.is_intended_in(outer)),
        }
    }
}

/// What stands in place of a directory's own entry.
enum Mount {
    Directory(Arc<dyn Directory>),
    File(Box<dyn MountedFile>),
}

/// The directory at a place of the plan. The tree that was built from it has each of those open.
pub(crate) fn open_mount_point(root: &Arc<dyn Directory>, path: &[Name]) -> Result<Resource> {
    path.iter()
        .try_fold(root.clone(), |directory, name| directory.enter(name))
        .map(Resource::Directory)
}

/// The same tree with `/dev/null` in it.
pub(crate) fn with_dev_null(root: Option<Arc<dyn Directory>>) -> Result<Arc<dyn Directory>> {
    let mut plan = MountPlan {
        grant: root.map(|root| Grant::Directory(root, Mode::ReadWrite)),
        ..MountPlan::default()
    };
    plan.add(
        &[Name::from_grant(b"dev"), Name::from_grant(b"null")],
        Grant::File(Box::new(DevNull)),
        NameOrigin::NoHostPath,
    )?;
    plan.build()
}
