//! Bundles: read-only file systems that are served from a tar archive.
//!
//! A bundle has the names, contents and times that GNU tar would extract, but nothing is written to
//! disk. [`WasiCtxBuilder::bundle`](crate::WasiCtxBuilder::bundle) calls [`open_bundle`], which
//! reads the header of each *member* (a file, directory or link in the archive) and builds an
//! *index*: a [`MemoryFs`] whose files only record where their bytes lie in the archive. The bytes
//! are read when a guest asks for them.
//!
//! ```text
//! archive  | header: etc/hosts, 20 bytes | data, padded | zeros |
//!          0                             512            1024
//!
//! index    /  ->  etc  ->  hosts: the 20 bytes at 512
//! ```
//!
//! | File | Holds |
//! | --- | --- |
//! | `archive` | The bytes of the tar archive, readable at any offset. |
//! | `gzip` | Unpacking an archive that is compressed. |
//! | `header` | Decoding a header block. |
//! | `pax` | Decoding an extended (*pax*) header, whose records override a header's fields. |
//! | `sparse` | Decoding the map of a file with holes, runs of zeros that are not stored. |
//! | `members` | Combining those three into one description of each member. |
//! | `index` | Entering the members into a tree, as extracting them would. |
//! | `archived_file` | Reading a file's bytes from the archive. |
//! | `warnings` | Messages about members that are not served as they were archived. |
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

/// Opens the archive at `path`, and returns the root directory of the bundle. Also returns a few
/// short warnings about members that are left out or changed.
pub(crate) fn open_bundle(path: &Path) -> io::Result<(Arc<dyn Node>, Vec<String>)> {
    let archive = Arc::new(Archive::open(path)?);
    let mut members = Members::new(&archive);
    let mut index = Index::new(&archive);
    let mut warnings = Warnings::default();
    while let Some(member) = members.next(&mut warnings)? {
        index.add(member, &mut warnings)?;
    }
    Ok((MemoryFs::from_tree(index.finish()?).root(), warnings.into_messages()))
}

/// Makes the error for a malformed archive. Callers put the name of the archive or of a member in
/// front of `message`, so the message may refer to that as "it".
fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, message.into())
}

#[cfg(test)]
mod tests {
    use tar::{Builder, EntryType, Header};

    use super::open_bundle;

    /// Returns the warnings for an archive of empty members. Each link points to `pipe`.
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
            concat!(
                r#"the entry "link": it is left out, "#,
                "since it is a hard link to a named pipe or a device"
            ),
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
