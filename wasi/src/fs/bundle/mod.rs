//! Bundles: read-only trees that are served from a tar archive.
//!
//! A bundle has the names, contents and times that GNU tar would extract. Opening one reads the
//! headers and builds an index in memory. The bytes of a file are read when a guest asks for them.
//!
//! | Module | Job |
//! | --- | --- |
//! | `archive` | Gives the bytes of the tar archive at any offset, after unpacking gzip. |
//! | `header`, `pax`, `sparse` | Decode a header block, an extended header, and the map of a sparse file. |
//! | `members` | Combines those into one description of each member. |
//! | `index` | Enters the members into a tree, as extracting them would. |
//!
//! We take only the layouts of the blocks from the `tar` crate. Its reader splits pax records at
//! newlines, ignores global headers and negative times, and does not tell where a file's holes are.

mod archive;
mod archived_file;
mod gzip;
mod header;
mod index;
mod members;
mod pax;
mod sparse;
mod warnings;

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use self::archive::Archive;
pub(super) use self::archived_file::ArchivedFile;
use self::index::Index;
use self::members::Members;
use self::warnings::Warnings;
use super::node::Node;
use crate::fs::memory::MemoryFs;

/// Returns the root, and a few short warnings about what the bundle does not serve as it was archived.
pub(crate) fn open_bundle(path: &Path) -> io::Result<(Arc<dyn Node>, Vec<String>)> {
    let archive = Arc::new(Archive::open(path)?);
    let (mut members, mut index) = (Members::new(&archive), Index::new(&archive));
    let mut warnings = Warnings::default();
    while let Some(member) = members.next(&mut warnings)? {
        index.add(member, &mut warnings)?;
    }
    Ok((MemoryFs::from_tree(index.finish()?).root(), warnings.into_messages()))
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message.into())
}

#[cfg(test)]
mod tests {
    use tar::{Builder, EntryType, Header};

    use super::open_bundle;

    fn warnings(members: &[(&str, EntryType)]) -> Vec<String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut builder = Builder::new(&file);
        for &(name, kind) in members {
            let mut header = Header::new_gnu();
            header.set_entry_type(kind);
            header.set_link_name("pipe").unwrap();
            builder.append_data(&mut header, name, &[][..]).unwrap();
        }
        builder.finish().unwrap();
        open_bundle(file.path()).unwrap().1
    }

    #[test]
    fn what_is_not_served_as_archived_gets_a_warning() {
        let members = [
            ("file", EntryType::Regular),
            ("pipe", EntryType::Fifo),
            ("é\n", EntryType::Char),
            ("link", EntryType::Link),
            ("z", EntryType::new(b'Z')),
        ];
        let expected = [
            r#"the entry "pipe": it is left out, since it is a named pipe"#,
            r#"the entry "é\n": it is left out, since it is a device"#,
            r#"the entry "link": it is left out, since it is a hard link to a named pipe or a device"#,
            r#"the entry "z": its type is unknown, so it is served as a regular file"#,
        ];
        assert_eq!(warnings(&members), expected);
    }

    #[test]
    fn warnings_are_few_and_short() {
        let warnings = warnings(&[(&*"n".repeat(10_000), EntryType::Fifo); 25]);
        assert_eq!(warnings[10..], ["warnings that are not shown: 15"]);
        assert!(warnings.iter().all(|warning| warning.len() < 300));
    }
}
