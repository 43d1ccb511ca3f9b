//! A tree that is served from a tar archive. Only its index is held in memory.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tar::{Archive, Entry, EntryType};

use super::memory::{create_dir_all, find, names, put};
use super::tree::{Contents, ROOT, Tree};
use super::{MemoryFs, Node};

/// The index may take this much for each byte of the archive. One name can imply many directories.
const INDEX_PER_BYTE: u64 = 4;

pub(crate) fn open_bundle(path: &Path) -> io::Result<(Arc<dyn Node>, Vec<String>)> {
    let file = File::open(path)?;
    let len = file.metadata()?.len();
    check_start(&file)?;
    let mut tree = Tree::new(len.saturating_mul(INDEX_PER_BYTE));
    tree.set_times(ROOT, Some(SystemTime::UNIX_EPOCH), Some(SystemTime::UNIX_EPOCH));
    // The library's message quotes the bytes that it stumbled over.
    let broken = |_| invalid("it is not a tar archive, or it is damaged".into());
    for entry in Archive::new(&file).entries_with_seek()? {
        let mut entry = entry.map_err(broken)?;
        let name = entry.path_bytes().escape_ascii().to_string();
        add(&mut tree, &mut entry, len)
            .map_err(|error| invalid(format!("the entry \"{name}\": {error}")))?;
    }
    tree.archive = Some(file);
    Ok((MemoryFs::from_tree(tree).root(), Vec::new()))
}

fn check_start(file: &File) -> io::Result<()> {
    const COMPRESSIONS: [(&[u8], &str); 5] = [
        (b"\x1f\x8b", "gzip"),
        (b"BZh9", "bzip2"),
        (b"\xfd7zXZ", "xz"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"PK\x03\x04", "zip"),
    ];
    let mut start = [0; 8];
    let len = file.read_at(&mut start, 0)?;
    match COMPRESSIONS.iter().find(|(magic, _)| start.starts_with(magic)) {
        Some((_, format)) => {
            Err(invalid(format!("it is compressed with {format}; a bundle is a plain tar archive")))
        }
        None if len == 0 => Err(invalid("it is empty".into())),
        None => Ok(()),
    }
}

fn add(tree: &mut Tree, entry: &mut Entry<'_, &File>, archive_len: u64) -> io::Result<()> {
    let is_sparse = entry
        .pax_extensions()?
        .into_iter()
        .flatten()
        .flatten()
        .any(|pair| pair.key_bytes().starts_with(b"GNU.sparse."));
    let (path, target) = (entry.path()?, entry.link_name_bytes().unwrap_or_default());
    let names = names(&path).or(Err(invalid("its name holds `..`".into())))?;
    let mut create =
        |contents| put(tree, &path, |tree, dir, name| tree.create(dir, name, contents));
    let ino = match entry.header().entry_type() {
        EntryType::Regular | EntryType::Continuous if !is_sparse => {
            let start = entry.raw_file_position();
            let end = start.checked_add(entry.size()).filter(|&end| end <= archive_len);
            create(Contents::Archived(
                start..end.ok_or_else(|| invalid("the archive ends inside it".into()))?,
            ))?
        }
        EntryType::Symlink => create(Contents::Symlink(target.into()))?,
        EntryType::Directory => create_dir_all(tree, &names)?,
        EntryType::Link => {
            let ino = find(tree, &entry.link_name()?.unwrap_or_default())?;
            put(tree, &path, |tree, dir, name| tree.link(dir, name, ino).map(|()| ino))?
        }
        // A comment on the whole archive, such as `git archive` writes.
        EntryType::XGlobalHeader => return Ok(()),
        _ => return Err(invalid("only plain files, directories and links can be served".into())),
    };
    let modified = SystemTime::UNIX_EPOCH
        .checked_add(Duration::from_secs(entry.header().mtime().unwrap_or(0)));
    tree.set_times(ino, modified, modified);
    if let Ok(mode) = entry.header().mode() {
        tree.set_permissions(ino, mode);
    }
    Ok(())
}

fn invalid(message: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message)
}
