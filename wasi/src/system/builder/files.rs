//! The methods of [`WasiCtxBuilder`] that grant directories and files.
//!
//! A guest finds its files through *preopens*: directory descriptors that are open when it starts,
//! each with a name such as `/app`. Grants also nest by their names. After granting `/app` and
//! `/app/out`, the guest has two preopens, and the path `out/log` from the first one leads into the
//! second grant.
//!
//! To make that work, each grant is added to a [`MountPlan`], a tree of names.
//! [`FileGrants::build`] turns the plan into mounted directories, and opens the preopens in them.
//!
//! A guest's C library picks the preopen whose name is the longest prefix of a path, and opens the
//! rest beneath it. That is why even a name such as `../data` works, although no path can lead
//! upward out of a preopen. Such a grant cannot be reached from the others, so it gets a tree of
//! mounts of its own, apart from the *main tree*.
//!
//! With each grant goes its [`NameOrigin`], which says whether the grant's name is also its path on
//! the host. Two such grants can nest by accident, as `.` and `/tmp` do. The inner one is then left
//! out of the outer one's listing, so that a guest which empties `.` does not empty `/tmp` too (see
//! `fs/mount/accidental_nesting.rs`).

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs, io};

use super::{WasiCtxBuilder, bytes, invalid, refuse_nul, with_all_rights};
use crate::fs::bundle::open_bundle;
use crate::fs::host;
use crate::fs::mount::{self, FileGrant, FileSource, Grant, Mode, MountPlan, NameOrigin};
use crate::fs::node::{self, Node};
use crate::resource::Errno::EEXIST;
use crate::resource::{Access, Directory, Name};
use crate::system::descriptors::Descriptor;

/// The most components in the name of a grant. The plan recurses once for each component.
const MAX_DEPTH: usize = 64;

/// The grants of directories and files that the builder has collected.
#[derive(Default)]
pub(super) struct FileGrants {
    /// The mounts of each [tree](Location::tree). Usually there is only the main tree.
    plans: BTreeMap<Vec<u8>, MountPlan>,
    preopens: Vec<Preopen>,
    warnings: Vec<String>,
}

/// The top directory of one tree of mounts.
type Root = Arc<dyn Directory>;

/// A directory that is to become one of the guest's preopens.
struct Preopen {
    /// The name that the guest is told.
    name: Vec<u8>,
    location: Location,
    /// Whether this is the parent of a granted file, and not a grant itself. Such a preopen is left
    /// out if the guest can reach the file through another one.
    is_only_for_file: bool,
}

/// The place of a grant among the guest's files, parsed from the grant's name. `data` and `/data`
/// are the same place, because a guest treats the two names alike.
///
/// | Name | `tree` | `path` |
/// | --- | --- | --- |
/// | `/app/out` | | `app`, `out` |
/// | `../data` | `..` | `data` |
#[derive(PartialEq)]
struct Location {
    /// The name up to its last `..`, which is empty for the main tree. No path can lead upward out
    /// of a tree, so a grant with such a name is put in a separate tree.
    tree: Vec<u8>,
    /// The names that lead from the root of that tree to the grant.
    path: Vec<Name>,
}

impl Location {
    fn of(guest: &OsStr) -> io::Result<Self> {
        refuse_nul("the name", guest.as_bytes())?;
        let parts = guest.as_bytes().split(|&byte| byte == b'/');
        let parts: Vec<_> = parts.filter(|part| !matches!(*part, b"" | b".")).collect();
        if parts.len() > MAX_DEPTH {
            return Err(invalid(format!("{guest:?} has more than {MAX_DEPTH} parts")));
        }
        let last_dot_dot = parts.iter().rposition(|&part| part == b"..");
        let (tree, path) = parts.split_at(last_dot_dot.map_or(0, |index| index + 1));
        Ok(Self {
            tree: tree.join(&b'/'),
            path: path.iter().copied().map(Name::from_grant).collect(),
        })
    }
}

/// A tar archive that has been read once, so that [`WasiCtxBuilder::shared_bundle`] can grant its
/// files to many guests.
#[derive(Clone)]
pub struct Bundle {
    root: Arc<dyn Node>,
    warnings: Vec<String>,
}

impl Bundle {
    /// Reads the list of the archive's members.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read, is malformed or is too large.
    pub fn open(archive: impl AsRef<Path>) -> io::Result<Self> {
        let archive = archive.as_ref();
        let (root, warnings) = open_bundle(archive).map_err(cannot_open("bundle", archive))?;
        let warnings = warnings.iter().map(|it| format!("{}: {it}", archive.display())).collect();
        Ok(Self { root, warnings })
    }
}

impl fmt::Debug for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bundle").finish_non_exhaustive()
    }
}

/// A directory or a file of the host whose path has been looked up once, so that
/// [`WasiCtxBuilder::shared_grant`] can grant it to many guests.
///
/// Why not grant the same path to each? A guest that can write to a directory on that path could
/// put a symbolic link there, and the next guest would be granted the link's target.
#[derive(Clone)]
pub struct HostGrant {
    /// This is never opened again. It only decides the grant's [`NameOrigin`].
    path: PathBuf,
    held: Held,
}

#[derive(Clone)]
enum Held {
    Directory(Arc<dyn Directory>, Mode),
    File(Arc<FileSource>, Access),
}

impl HostGrant {
    /// Opens the directory `host`.
    ///
    /// # Errors
    ///
    /// Fails if the directory cannot be opened.
    pub fn directory(host: impl AsRef<Path>, mode: Mode) -> io::Result<Self> {
        let host = host.as_ref();
        let directory = host::open_directory(host).map_err(cannot_open("folder", host))?;
        Ok(Self { path: host.into(), held: Held::Directory(directory, mode) })
    }

    /// Finds or creates the file `host`, as [`WasiCtxBuilder::file`] does.
    ///
    /// # Errors
    ///
    /// Fails if `host` is a directory, or cannot be found or created.
    pub fn file(host: impl AsRef<Path>, access: Access) -> io::Result<Self> {
        let host = host.as_ref();
        let source = file_source(host, access).map_err(cannot_open("file", host))?;
        Ok(Self { path: host.into(), held: Held::File(source.into(), access) })
    }
}

impl fmt::Debug for HostGrant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HostGrant").field("path", &self.path).finish_non_exhaustive()
    }
}

impl WasiCtxBuilder {
    /// Grants the directory `host` and everything beneath it, for reading and writing. The guest
    /// sees it under the name `guest`.
    ///
    /// Grants nest by their names. A grant named `/app/out` can also be reached through a grant
    /// named `/app`, and stays read-only or writable as it was granted. A name with `..` nests only
    /// in names that are the same up to the last `..`, so `../data` is not inside `/`.
    ///
    /// # Errors
    ///
    /// Fails if the directory cannot be opened. Also fails if the name `guest` is already granted,
    /// lies inside a granted file, contains a NUL, or has more than 64 components.
    pub fn preopen_dir(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        self.grant_host_directory(host.as_ref(), guest.as_ref(), Mode::ReadWrite)
    }

    /// Like [`Self::preopen_dir`], but any attempt by the guest to change something fails with
    /// `EROFS`.
    pub fn preopen_dir_read_only(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        self.grant_host_directory(host.as_ref(), guest.as_ref(), Mode::ReadOnly)
    }

    /// Like [`Self::preopen_dir`], but grants the root of a [`MemoryFs`](crate::MemoryFs) or of
    /// your own file system, which is any type that implements [`Node`].
    ///
    /// # Errors
    ///
    /// Fails if `root` is not a directory, or if [`Self::preopen_dir`] would refuse the name.
    pub fn mount(
        &mut self,
        root: Arc<dyn Node>,
        guest: impl AsRef<OsStr>,
        mode: Mode,
    ) -> io::Result<&mut Self> {
        self.grant_directory(
            Grant::Directory(node::open_root(root)?, mode),
            guest.as_ref(),
            NameOrigin::NoHostPath,
        )
    }

    /// Like [`Self::preopen_dir_read_only`], but grants the files that GNU tar would extract from
    /// `archive`.
    ///
    /// The files of a plain archive are read in place when the guest asks for them. An archive that
    /// is compressed with gzip, or that comes through a pipe, is unpacked into memory, up to 512
    /// MiB. Named pipes and devices are left out, with a [warning](Self::warnings).
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read, is malformed or is too large, or if
    /// [`Self::preopen_dir`] would refuse the name.
    pub fn bundle(
        &mut self,
        archive: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        self.shared_bundle(&Bundle::open(archive)?, guest)
    }

    /// Like [`Self::bundle`], for an archive that has been read already.
    ///
    /// # Errors
    ///
    /// Fails if [`Self::preopen_dir`] would refuse the name.
    pub fn shared_bundle(
        &mut self,
        bundle: &Bundle,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        self.mount(bundle.root.clone(), guest, Mode::ReadOnly)?;
        self.files.warnings.extend_from_slice(&bundle.warnings);
        Ok(self)
    }

    /// Returns the warnings about the grants so far, one line each. For example, there is a warning
    /// when a device is left out of a bundle.
    pub fn warnings(&self) -> &[String] {
        &self.files.warnings
    }

    /// Grants the single file `host` at the path `guest`, without the other files in its directory.
    ///
    /// If `access` allows writing, a missing file is created. The guest cannot rename or remove the
    /// file. `host` may also be a pipe, such as `/dev/stdin` or the path that a shell substitutes
    /// for `<(command)`.
    ///
    /// A guest can open a file only through a directory. So unless a granted directory contains the
    /// path `guest`, the path's parent becomes a read-only preopen that holds only granted files.
    ///
    /// ```
    /// use interp_wasi::{Access, WasiCtx};
    ///
    /// let folder = tempfile::tempdir()?;
    /// let log = folder.path().join("log.txt");
    /// let ctx = WasiCtx::builder().file(&log, "/out/log", Access::Write)?.build()?;
    ///
    /// assert!(log.exists());
    /// let (_, preopen) = ctx.describe_descriptors().next().unwrap();
    /// assert!(preopen.starts_with(r#"DIRECTORY "/out""#));
    /// # Ok::<(), std::io::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails if `host` is a directory, or cannot be found or created. Also fails if `guest` does
    /// not end in a file name, or if [`Self::preopen_dir`] would refuse that name.
    pub fn file(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
        access: Access,
    ) -> io::Result<&mut Self> {
        self.shared_grant(&HostGrant::file(host, access)?, guest)
    }

    /// Like [`Self::preopen_dir`] or [`Self::file`], for a directory or a file that has been found
    /// already. The guest gets a handle of its own to it.
    ///
    /// # Errors
    ///
    /// Fails if the host has no descriptor left, or if those methods would refuse the name.
    pub fn shared_grant(
        &mut self,
        grant: &HostGrant,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        let guest = guest.as_ref();
        let name_origin = NameOrigin::of(&grant.path, guest);
        match grant.held.clone() {
            Held::Directory(directory, mode) => {
                let directory = host::reopen_directory(&directory)
                    .map_err(|errno| cannot_open("folder", &grant.path)(errno.into()))?;
                self.grant_directory(Grant::Directory(directory, mode), guest, name_origin)
            }
            Held::File(source, access) => {
                self.grant_file(FileGrant { source, access }, guest, name_origin)
            }
        }
    }

    fn grant_file(
        &mut self,
        file: FileGrant,
        guest: &OsStr,
        name_origin: NameOrigin,
    ) -> io::Result<&mut Self> {
        let mut location = Location::of(guest)?;
        let guest_path = Path::new(guest);
        let (Some(parent), Some(_)) = (guest_path.parent(), guest_path.file_name()) else {
            return Err(invalid(format!("{guest:?} is not a name for a file")));
        };
        self.files.add(&location, Grant::File(Box::new(file)), guest, name_origin)?;
        // From here on, `location` is the file's parent, which may have to become a preopen.
        location.path.pop();
        let is_root = location.tree.is_empty() && location.path.is_empty();
        let name = if is_root { b"/".into() } else { bytes(parent) };
        self.files.preopens.push(Preopen { name, location, is_only_for_file: true });
        Ok(self)
    }

    fn grant_host_directory(
        &mut self,
        host: &Path,
        guest: &OsStr,
        mode: Mode,
    ) -> io::Result<&mut Self> {
        let directory = host::open_directory(host).map_err(cannot_open("folder", host))?;
        self.grant_directory(Grant::Directory(directory, mode), guest, NameOrigin::of(host, guest))
    }

    fn grant_directory(
        &mut self,
        grant: Grant,
        guest: &OsStr,
        name_origin: NameOrigin,
    ) -> io::Result<&mut Self> {
        let location = Location::of(guest)?;
        self.files.add(&location, grant, guest, name_origin)?;
        self.files.preopens.push(Preopen { name: bytes(guest), location, is_only_for_file: false });
        Ok(self)
    }
}

impl FileGrants {
    /// Adds a grant to the plan of its tree. `guest` is the grant's name, for error messages.
    fn add(
        &mut self,
        at: &Location,
        grant: Grant,
        guest: &OsStr,
        name_origin: NameOrigin,
    ) -> io::Result<()> {
        let plan = self.plans.entry(at.tree.clone()).or_default();
        plan.add(&at.path, grant, name_origin).map_err(|errno| match errno {
            EEXIST => invalid(format!("{guest:?} is granted twice")),
            // The only other error is `ENOTDIR`.
            _ => invalid(format!("{guest:?} would put one grant inside a file")),
        })
    }

    /// Mounts the grants. Returns the root of the main tree, which the extensions show to their
    /// guests as `/`, and the descriptors of the preopens in the order in which they were granted.
    pub(super) fn build(self) -> io::Result<(Option<Root>, Vec<Descriptor>)> {
        // Keep every granted directory. Keep the parent of a granted file only if no earlier
        // preopen is the same directory, and no grant lies at or above it.
        let mut needed: Vec<Preopen> = Vec::new();
        for preopen in self.preopens {
            let Location { tree, path } = &preopen.location;
            let is_listed = needed.iter().any(|earlier| earlier.location == preopen.location);
            let is_redundant =
                preopen.is_only_for_file && (is_listed || self.plans[tree].covers(path));
            if !is_redundant {
                needed.push(preopen);
            }
        }
        let roots = self.plans.into_iter().map(|(tree, plan)| Ok((tree, plan.build()?)));
        let mut roots = roots.collect::<io::Result<BTreeMap<_, _>>>()?;
        let open = |Preopen { name, location: Location { tree, path }, .. }| {
            // A read-only grant gets all rights too. Its mount is what refuses a change.
            let mut descriptor = with_all_rights(mount::open_mount_point(&roots[&tree], &path)?);
            descriptor.preopen = Some(Vec::into_boxed_slice(name));
            Ok(descriptor)
        };
        let preopens = needed.into_iter().map(open).collect::<io::Result<_>>()?;
        // The main tree is the one whose name is empty.
        Ok((roots.remove(&Vec::new()), preopens))
    }
}

/// Finds the file for a single-file grant, and creates it first if it may be written and is
/// missing.
fn file_source(path: &Path, access: Access) -> io::Result<FileSource> {
    if access != Access::Read && !path.exists() {
        fs::File::options().append(true).create(true).open(path)?;
    }
    if fs::metadata(path)?.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let real = match path.canonicalize() {
        // The file exists, but has no name in any directory. The path leads to an open descriptor
        // of a pipe or of a removed file, as `/dev/stdin` can.
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            return host::UnnamedFile::hold(path, access).map(FileSource::Unnamed);
        }
        real => real?,
    };
    let (parent, name) = real.parent().zip(real.file_name()).ok_or(io::ErrorKind::IsADirectory)?;
    // The parent is opened only to look the name up in it, never to list it.
    let parent = host::enter_directory(parent)?;
    let name = Name::from_grant(name.as_bytes());
    Ok(FileSource::Entry { parent, name })
}

fn cannot_open(what: &str, path: &Path) -> impl FnOnce(io::Error) -> io::Error {
    move |error| {
        io::Error::new(error.kind(), format!("cannot open the {what} {}: {error}", path.display()))
    }
}
