//! Joins the granted directories and files into one tree.
//!
//! A *grant* is a directory or a file that the embedder gives to the guest, under a path of the
//! embedder's choice. A grant inside another is *mounted* there: the guest reaches it through the
//! outer grant, and it keeps its own [`Mode`]. [`WasiCtxBuilder`](crate::WasiCtxBuilder), with
//! which the embedder sets up a guest, collects the grants in a [`MountPlan`], and builds a tree of
//! open [`Directory`] values from that. A path here is a list of [`Name`]s, one for each component.
//!
//! For example, take the read-only grant `/app` and the writable grant `/app/var/out`:
//!
//! ```text
//! /             no grant: an empty read-only directory, with the mount point `app`
//! └ app         the first grant: read-only, with the mount point `var`
//!   └ var       the first grant's own `var`, or an empty directory if that cannot be opened:
//!     │         read-only, with the mount point `out`
//!     └ out     the second grant: writable, and hides any `var/out` of the first
//! ```
//!
//! The first three are each wrapped in a [`MountedDirectory`], which looks a name up among its
//! mount points before it asks the real directory. The last needs no wrapper.
//!
//! The tree is fixed before the guest starts. Each directory on the way from one grant to another
//! inside it is opened then, and the guest cannot rename or remove it. So even if the first grant
//! were writable, the guest could not uncover its `var/out` by moving `var` aside.
//!
//! | Type | Is | Example above |
//! | --- | --- | --- |
//! | [`Grant`] | One directory or file, as the embedder gave it. | `/app/var/out` |
//! | [`MountPlan`] | The grants, arranged by path, before the tree is built. | |
//! | [`MountedDirectory`] | A directory of the tree that is read-only or has mounts. | `/app/var` |
//! | [`MountPoints`] | The map from names to mount points in one such directory. | `{out}` |
//! | [`MountPoint`] | A value in that map: a `Mount`, and whether listings show it. | `out` |
//! | [`Mount`] | The directory or file that the guest finds at a mount point. | |
//! | [`MountedFile`] | The trait of a file that is granted without its directory. | |
//!
//! # Grants that nest by accident
//!
//! A guest starts in the directory `/`, so the grant named `.` is also the root of the tree. With
//! `--dir . --dir /home/ada`, the second grant therefore lands inside the first, which the user did
//! not mean. To recognise this, each grant has a [`NameOrigin`], which says whether its path in the
//! guest repeats a relative or an absolute path of the host. The one effect is that a listing of
//! `.` leaves out `home`, unless `.` has a real directory of that name. The path `home/ada` still
//! opens, so this is no part of confinement.
//!
//! | File | Holds |
//! | --- | --- |
//! | `directory` | A directory that is read-only, or that has mounts in it. |
//! | `file_grant` | A file that is granted by itself. |
//! | `read_only_file` | An open file that refuses every change. |
//! | `dev_null` | Our own `/dev/null`. |
//! | `accidental_nesting` | `NameOrigin`, and the rule for which grants nest by accident. |

mod accidental_nesting;
mod dev_null;
mod directory;
mod file_grant;
mod read_only_file;

use std::collections::BTreeMap;
use std::sync::Arc;

pub(crate) use accidental_nesting::NameOrigin;
pub(crate) use dev_null::DevNull;
use directory::{MountPoint, MountPoints, MountedDirectory};
pub(crate) use directory::{is_read_only, link_destination};
pub(crate) use file_grant::{FileGrant, FileSource};

use crate::fs::memory::MemoryFs;
use crate::fs::node;
use crate::resource::Errno::{EEXIST, ENOTDIR};
use crate::resource::{Directory, Filestat, Name, OpenOptions, Resource, Result, Times};

/// Whether a guest may change a directory that it is granted.
///
/// The mode holds for everything beneath the directory, except for other grants inside it, which
/// keep their own modes. It restricts only the guest, not the embedder.
///
/// ```
/// use interp::{Engine, Linker, Module, Store};
/// use interp_wasi::{MemoryFs, Mode, WasiCtx};
///
/// // The guest creates `new` in the first granted directory, which is descriptor 3.
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (import "wasi_snapshot_preview1" "path_create_directory"
///         (func $mkdir (param i32 i32 i32) (result i32)))
///     (memory (export "memory") 1)
///     (data (i32.const 0) "new")
///     (func (export "run") (result i32)
///         (call $mkdir (i32.const 3) (i32.const 0) (i32.const 3))))"#)?;
/// let mut linker = Linker::new(&engine);
/// interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;
///
/// const EROFS: i32 = 69;
/// for (mode, errno) in [(Mode::ReadOnly, EROFS), (Mode::ReadWrite, 0)] {
///     let fs = MemoryFs::new(1 << 20);
///     let ctx = WasiCtx::builder().mount(fs.root(), "/data", mode)?.build()?;
///     let mut store = Store::new(&engine, ctx);
///     let instance = linker.instantiate(&mut store, &module)?;
///     let run = instance.get_typed_func::<(), i32>(&store, "run")?;
///     assert_eq!(run.call(&mut store, ())?, errno);
///     assert_eq!(fs.metadata("new").is_ok(), mode == Mode::ReadWrite);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// The guest may list directories and read files. Every change fails with `EROFS`.
    ReadOnly,
    /// The guest may also create, write, rename and remove.
    ReadWrite,
}

/// A directory or a file that the embedder gives to the guest.
pub(crate) enum Grant {
    Directory(Arc<dyn Directory>, Mode),
    File(Box<dyn MountedFile>),
}

/// A file that is mounted by itself, without the directory that it is in: a [`FileGrant`] or
/// [`DevNull`]. The file is not open yet, and each call of `open` opens it anew.
pub(crate) trait MountedFile: Send + Sync {
    fn open(&self, options: OpenOptions) -> Result<Resource>;
    fn stat(&self) -> Result<Filestat>;
    fn set_times(&self, times: Times) -> Result;
}

/// A tree of the grants' paths. Each node is one path, with the grants at and beneath it.
#[derive(Default)]
pub(crate) struct MountPlan {
    /// `None` if this path only leads to grants further down.
    grant: Option<Grant>,
    /// How this path relates to the grant's path on the host. `NoHostPath` if there is no grant.
    name_origin: NameOrigin,
    children: BTreeMap<Name, MountPlan>,
}

impl MountPlan {
    /// Adds `grant` at `path`. Fails with `EEXIST` if that path is granted already, and with
    /// `ENOTDIR` if one grant would lie inside a granted file.
    pub(crate) fn add(&mut self, path: &[Name], grant: Grant, name_origin: NameOrigin) -> Result {
        match (path, &self.grant, &grant) {
            ([], Some(_), _) => Err(EEXIST),
            (_, Some(Grant::File(_)), _) => Err(ENOTDIR),
            ([], _, Grant::File(_)) if !self.children.is_empty() => Err(ENOTDIR),
            ([], ..) => {
                self.grant = Some(grant);
                self.name_origin = name_origin;
                Ok(())
            }
            ([name, rest @ ..], ..) => {
                self.children.entry(name.clone()).or_default().add(rest, grant, name_origin)
            }
        }
    }

    /// Whether a grant covers `path`, by being at `path` or above it. Grants beneath `path` do not
    /// count.
    pub(crate) fn covers(&self, path: &[Name]) -> bool {
        self.grant.is_some()
            || path.split_first().is_some_and(|(name, rest)| {
                self.children.get(name).is_some_and(|child| child.covers(rest))
            })
    }

    /// Opens the directories of the plan, and returns the root of the guest's tree. Where no grant
    /// provides a directory, the tree gets an empty read-only one.
    pub(crate) fn build(self) -> Result<Arc<dyn Directory>> {
        match self.build_over(None, NameOrigin::NoHostPath)? {
            Mount::Directory(root) => Ok(root),
            Mount::File(_) => Err(ENOTDIR),
        }
    }

    /// Builds the part of the tree at and beneath this node.
    ///
    /// `underlying` is the directory that the enclosing grant has at this path, if any. It is used
    /// unless this node has a grant of its own. `outer` is the [`NameOrigin`] of the nearest
    /// enclosing grant that has a path on the host, and only affects listings.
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
            // The root of a new file system in memory serves as the empty directory.
            (None, None) => (node::open_root(MemoryFs::new(0).root())?, Mode::ReadOnly),
        };
        let name_origin =
            if self.name_origin == NameOrigin::NoHostPath { outer } else { self.name_origin };
        let mut mount_points = BTreeMap::new();
        for (name, child) in self.children {
            // Every error counts as "no directory here": the entry may be missing, a file, a
            // symbolic link or unreadable. The grants further down are mounted all the same.
            let underlying = match directory.open(&name, OpenOptions::DIRECTORY) {
                Ok(Resource::Directory(underlying)) => Some((underlying, mode)),
                _ => None,
            };
            let is_intended = child.is_intended_in(name_origin);
            let mount = child.build_over(underlying, name_origin)?;
            mount_points.insert(name, MountPoint { mount, is_intended });
        }
        let mount_points = MountPoints::new(mount_points);
        Ok(Mount::Directory(MountedDirectory::wrap(directory, mode, mount_points)))
    }

    /// Whether this node is or leads to a grant that the user meant to put inside the enclosing
    /// grant, whose [`NameOrigin`] is `outer`. If not, listings hide this node's name, but paths
    /// through it still work.
    fn is_intended_in(&self, outer: NameOrigin) -> bool {
        match self.grant {
            Some(_) => !self.name_origin.nests_by_accident_in(outer),
            None => self.children.values().any(|child| child.is_intended_in(outer)),
        }
    }
}

/// A directory or a file that is mounted at a name, and hides any real entry of that name.
enum Mount {
    Directory(Arc<dyn Directory>),
    File(Box<dyn MountedFile>),
}

/// Returns the directory at `path`, which must be a path of the plan that `root` was built from.
/// The tree already holds each such directory open.
pub(crate) fn open_mount_point(root: &Arc<dyn Directory>, path: &[Name]) -> Result<Resource> {
    path.iter()
        .try_fold(root.clone(), |directory, name| directory.enter(name))
        .map(Resource::Directory)
}

/// Returns a tree that is `root` with `/dev/null` mounted in it. Without a `root`, the tree holds
/// nothing else. The extensions, which are the ABIs other than WASI, give this tree to their
/// guests.
pub(crate) fn with_dev_null(root: Option<Arc<dyn Directory>>) -> Result<Arc<dyn Directory>> {
    // `ReadWrite` only means that the new wrapper adds no restriction. A read-only `root` keeps its
    // own wrapper inside the new one, and so stays read-only.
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
