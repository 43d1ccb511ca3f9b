//! Granting directories and files.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::{fs, io};

use super::{WasiCtxBuilder, bytes, invalid, refuse_nul, with_all_rights};
use crate::fs::bundle::open_bundle;
use crate::fs::host;
use crate::fs::mount::{self, FileGrant, FileSource, Grant, Mode, MountPlan, NameOrigin};
use crate::fs::node::{self, Node};
use crate::resource::Errno::EEXIST;
use crate::resource::{Access, Directory, Name};
use crate::system::descriptors::Descriptor;

/// How deep a grant may lie in the guest's tree.
const MAX_DEPTH: usize = 64;

/// The grants of directories and files so far.
#[derive(Default)]
pub(super) struct FileGrants {
    /// The plan of each [tree](Location::tree).
    plans: BTreeMap<Vec<u8>, MountPlan>,
    preopens: Vec<Preopen>,
    warnings: Vec<String>,
}

type Root = Arc<dyn Directory>;

struct Preopen {
    name: Vec<u8>,
    location: Location,
    /// It is there only so that the guest can reach a file.
    is_only_for_file: bool,
}

/// Where the name of a grant lies among the guest's files. A guest takes `data` and `/data` for the same.
///
/// | Name | `tree` | `path` |
/// | --- | --- | --- |
/// | `/app/out` | | `app`, `out` |
/// | `../data` | `..` | `data` |
#[derive(PartialEq)]
struct Location {
    /// The name up to its last `..`, which is empty for the main tree. No directory has an entry that
    /// leads to its `..`, so a grant with such a name lies in a tree of its own.
    tree: Vec<u8>,
    /// The way down from the root of that tree.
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

impl WasiCtxBuilder {
    /// Grants the folder `host` and all beneath it, for reading and writing, under the name `guest`.
    ///
    /// Grants nest by their names: `/app/out` is also reached through `/app`, and keeps its own mode.
    /// A name with `..` nests only in names that are the same up to there: `../data` is not in `/`.
    /// Fails if the folder cannot be opened, or if `guest` is granted already.
    pub fn preopen_dir(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        self.grant_host_directory(host.as_ref(), guest.as_ref(), Mode::ReadWrite)
    }

    /// Like [`Self::preopen_dir`], but every change fails with `EROFS`.
    pub fn preopen_dir_read_only(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        self.grant_host_directory(host.as_ref(), guest.as_ref(), Mode::ReadOnly)
    }

    /// Like [`Self::preopen_dir`], for the root of a [`MemoryFs`](crate::MemoryFs) or of your own file
    /// system.
    pub fn mount(
        &mut self,
        root: Arc<dyn Node>,
        guest: impl AsRef<OsStr>,
        mode: Mode,
    ) -> io::Result<&mut Self> {
        self.grant_directory(
            Grant::Directory(node::mount(root)?, mode),
            guest.as_ref(),
            NameOrigin::NoHostPath,
        )
    }

    /// Like [`Self::preopen_dir_read_only`], for the tree that GNU tar would extract from an archive.
    ///
    /// The files of a plain archive are read in place when the guest asks for them. One that is packed
    /// with gzip, or that comes through a pipe, is unpacked into memory, up to 512 MiB. Named pipes and
    /// devices are left out, with a [warning](Self::warnings).
    pub fn bundle(
        &mut self,
        archive: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        let archive = archive.as_ref();
        let (root, warnings) = open_bundle(archive).map_err(cannot_open("bundle", archive))?;
        self.mount(root, guest, Mode::ReadOnly)?;
        self.files
            .warnings
            .extend(warnings.iter().map(|it| format!("{}: {it}", archive.display())));
        Ok(self)
    }

    /// Warnings about the grants so far, one line each, such as a device that was left out of a bundle.
    pub fn warnings(&self) -> &[String] {
        &self.files.warnings
    }

    /// Grants one file at the path `guest`, and none of its siblings. One that may be written is
    /// created if it is missing. The guest cannot rename or remove it. `host` may also be a pipe, such
    /// as `/dev/stdin` or what a shell makes of `<(command)`.
    ///
    /// Unless a granted directory holds it, its parent becomes an otherwise empty read-only preopen.
    pub fn file(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
        access: Access,
    ) -> io::Result<&mut Self> {
        let (host, guest) = (host.as_ref(), guest.as_ref());
        let source = file_source(host, access).map_err(cannot_open("file", host))?;
        let mut location = Location::of(guest)?;
        let Some(parent) =
            Path::new(guest).parent().filter(|_| Path::new(guest).file_name().is_some())
        else {
            return Err(invalid(format!("{guest:?} is not a name for a file")));
        };
        let grant = Grant::File(Box::new(FileGrant { source, access }));
        self.files.add(&location, grant, guest, NameOrigin::of(host, guest))?;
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
            _ => invalid(format!("{guest:?} would put one grant inside a file")),
        })
    }

    /// The root of the main tree, and the preopens in the order of their grants.
    pub(super) fn build(self) -> io::Result<(Option<Root>, Vec<Descriptor>)> {
        let mut needed: Vec<Preopen> = Vec::new();
        for preopen in self.preopens {
            let Location { tree, path } = &preopen.location;
            let is_listed = needed.iter().any(|earlier| earlier.location == preopen.location);
            if !preopen.is_only_for_file || !is_listed && !self.plans[tree].reaches(path) {
                needed.push(preopen);
            }
        }
        let roots = self.plans.into_iter().map(|(tree, plan)| Ok((tree, plan.build()?)));
        let mut roots = roots.collect::<io::Result<BTreeMap<_, _>>>()?;
        let open = |Preopen { name, location: Location { tree, path }, .. }| {
            let mut descriptor = with_all_rights(mount::open_mount_point(&roots[&tree], &path)?);
            descriptor.preopen = Some(Vec::into_boxed_slice(name));
            Ok(descriptor)
        };
        let preopens = needed.into_iter().map(open).collect::<io::Result<_>>()?;
        Ok((roots.remove(&Vec::new()), preopens))
    }
}

fn file_source(path: &Path, access: Access) -> io::Result<FileSource> {
    if access != Access::Read && !path.exists() {
        fs::File::options().append(true).create(true).open(path)?;
    }
    if fs::metadata(path)?.is_dir() {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let real = match path.canonicalize() {
        // The file exists, but in no directory: the path leads to a descriptor, as `/dev/stdin` does.
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            return host::Unnamed::hold(path, access).map(FileSource::Unnamed);
        }
        real => real?,
    };
    let (parent, name) = real.parent().zip(real.file_name()).ok_or(io::ErrorKind::IsADirectory)?;
    let (parent, name) = (host::enter_directory(parent)?, Name::from_grant(name.as_bytes()));
    Ok(FileSource::Entry { parent, name })
}

fn cannot_open(what: &str, path: &Path) -> impl FnOnce(io::Error) -> io::Error {
    move |error| {
        io::Error::new(error.kind(), format!("cannot open the {what} {}: {error}", path.display()))
    }
}
