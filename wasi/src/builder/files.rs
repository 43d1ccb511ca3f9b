//! Granting directories and files.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;
use std::{fs, io};

use super::{WasiCtxBuilder, bytes, invalid, refuse_nul, with_all_rights};
use crate::abi::Errno::EEXIST;
use crate::descriptors::Descriptor;
use crate::host;
use crate::mount::{self, FileGrant, Grant, Mode, Plan};
use crate::resolve::Name;
use crate::resource::{Access, Directory};
use crate::vfs::{self, Node};

/// How deep a grant may lie in the guest's tree.
const MAX_DEPTH: usize = 64;

/// The grants of directories and files so far.
#[derive(Default)]
pub(super) struct Files {
    plan: Plan,
    preopens: Vec<Preopen>,
}

type Root = Arc<dyn Directory>;

struct Preopen {
    name: Vec<u8>,
    place: Vec<Name>,
    /// It is there only so that the guest can reach a file.
    holds_file: bool,
}

impl WasiCtxBuilder {
    /// Grants the folder `host` and all beneath it, for reading and writing, under the name `guest`.
    ///
    /// Grants nest by their names: `/app/out` is also reached through `/app`, and keeps its own mode.
    /// Fails if the folder cannot be opened, or if `guest` is granted already.
    pub fn preopen_dir(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        self.directory(open_folder(host.as_ref())?, guest.as_ref(), Mode::ReadWrite)
    }

    /// Like [`Self::preopen_dir`], but every change fails with `EROFS`.
    pub fn preopen_dir_read_only(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        self.directory(open_folder(host.as_ref())?, guest.as_ref(), Mode::ReadOnly)
    }

    /// Like [`Self::preopen_dir`], for the root of a [`MemoryFs`](crate::MemoryFs) or of your own file
    /// system.
    pub fn mount(
        &mut self,
        root: Arc<dyn Node>,
        guest: impl AsRef<OsStr>,
        mode: Mode,
    ) -> io::Result<&mut Self> {
        self.directory(vfs::mount(root)?, guest.as_ref(), mode)
    }

    /// Like [`Self::preopen_dir_read_only`], for the tree in a plain tar archive. Files are read from
    /// the archive when the guest asks for them.
    pub fn bundle(
        &mut self,
        archive: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        let root =
            vfs::open_bundle(archive.as_ref()).map_err(cannot_open("bundle", archive.as_ref()))?;
        self.mount(root, guest, Mode::ReadOnly)
    }

    /// Grants one file at the path `guest`, and none of its siblings. One that may be written is
    /// created if it is missing. The guest cannot rename or remove it.
    ///
    /// Unless a granted directory holds it, its parent becomes an otherwise empty read-only preopen.
    pub fn file(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
        access: Access,
    ) -> io::Result<&mut Self> {
        let (guest, grant) = (
            guest.as_ref(),
            file_grant(host.as_ref(), access).map_err(cannot_open("file", host.as_ref()))?,
        );
        let mut place = place(guest)?;
        let Some(parent) =
            Path::new(guest).parent().filter(|_| Path::new(guest).file_name().is_some())
        else {
            return Err(invalid(format!("{guest:?} is not a name for a file")));
        };
        self.files.add(&place, Grant::File(Box::new(grant)), guest)?;
        place.pop();
        let name = if place.is_empty() { b"/".into() } else { bytes(parent) };
        self.files.preopens.push(Preopen { name, place, holds_file: true });
        Ok(self)
    }

    fn directory(
        &mut self,
        directory: Arc<dyn Directory>,
        guest: &OsStr,
        mode: Mode,
    ) -> io::Result<&mut Self> {
        let place = place(guest)?;
        self.files.add(&place, Grant::Directory(directory, mode), guest)?;
        self.files.preopens.push(Preopen { name: bytes(guest), place, holds_file: false });
        Ok(self)
    }
}

impl Files {
    fn add(&mut self, place: &[Name], grant: Grant, guest: &OsStr) -> io::Result<()> {
        self.plan.add(place, grant).map_err(|errno| match errno {
            EEXIST => invalid(format!("{guest:?} is granted twice")),
            _ => invalid(format!("{guest:?} would put one grant inside a file")),
        })
    }

    /// The whole tree, and the preopens in the order of their grants.
    pub(super) fn build(self) -> io::Result<(Option<Root>, Vec<Descriptor>)> {
        let mut needed: Vec<Preopen> = Vec::new();
        for preopen in self.preopens {
            let is_listed = needed.iter().any(|earlier| earlier.place == preopen.place);
            if !preopen.holds_file || !is_listed && !self.plan.reaches(&preopen.place) {
                needed.push(preopen);
            }
        }
        if needed.is_empty() {
            return Ok((None, Vec::new()));
        }
        let root = self.plan.build()?;
        let open = |Preopen { name, place, .. }| {
            let mut descriptor = with_all_rights(mount::open_place(&root, &place)?);
            descriptor.preopen = Some(Vec::into_boxed_slice(name));
            Ok(descriptor)
        };
        let preopens = needed.into_iter().map(open).collect::<io::Result<_>>()?;
        Ok((Some(root), preopens))
    }
}

/// Where a name lies in the guest's tree. A guest takes `data` and `/data` for the same.
fn place(guest: &OsStr) -> io::Result<Vec<Name>> {
    refuse_nul("the name", guest.as_bytes())?;
    let parts =
        guest.as_bytes().split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b"."));
    let place: Vec<Name> = parts.map(Name::of_grant).collect();
    if place.len() > MAX_DEPTH {
        Err(invalid(format!("{guest:?} has more than {MAX_DEPTH} parts")))
    } else {
        Ok(place)
    }
}

fn open_folder(path: &Path) -> io::Result<Arc<dyn Directory>> {
    host::open_directory(path).map_err(cannot_open("folder", path))
}

fn file_grant(path: &Path, access: Access) -> io::Result<FileGrant> {
    if access != Access::Read && !path.exists() {
        fs::File::options().append(true).create(true).open(path)?;
    }
    let path = path.canonicalize()?;
    match (path.parent(), path.file_name().map(OsString::from)) {
        (Some(parent), Some(name)) if !path.is_dir() => Ok(FileGrant {
            parent: host::enter_directory(parent)?,
            name: Name::of_grant(name.as_bytes()),
            access,
        }),
        _ => Err(io::ErrorKind::IsADirectory.into()),
    }
}

fn cannot_open(what: &str, path: &Path) -> impl FnOnce(io::Error) -> io::Error {
    move |error| {
        io::Error::new(error.kind(), format!("cannot open the {what} {}: {error}", path.display()))
    }
}
