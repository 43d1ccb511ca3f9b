//! The package `wasi:filesystem`.
//!
//! A `descriptor` is an entry in the same table that preview1 uses, so the limit on descriptors, the
//! mounts and the budgets apply unchanged. As in preview1, a path is relative to a directory and
//! must stay beneath it. What differs is that a file has no offset: a guest passes one to each read
//! or write, or asks for a stream that keeps its own.
//!
//! | File | Holds |
//! | --- | --- |
//! | `types` | The records, flags and error codes, and their conversions. |
//! | `descriptor` | The functions on any descriptor, and the preopens. |
//! | `contents` | Reading and writing a file, directly or through a stream. |
//! | `listing` | Reading the entries of a directory. |
//! | `path` | The functions that take a path. |

mod contents;
mod descriptor;
mod listing;
mod path;
mod types;

use self::descriptor::Descriptor;
use self::listing::DirectoryEntryStream;
use self::types::{
    Advice, DescriptorFlags, DescriptorStat, DescriptorType, DirectoryEntry, ErrorCode,
    MetadataHashValue, NewTimestamp, OpenFlags, PathFlags,
};
use super::io::{InputStream, IoError, OutputStream};
use super::table::{Borrow, Fallible, Own, interfaces};

/// The result of a function of this package.
type FsResult<T = ()> = Fallible<T, ErrorCode>;

interfaces! {
    "wasi:filesystem/types" {
        resource "descriptor" Descriptor => descriptor::drop_descriptor;
        resource "directory-entry-stream" DirectoryEntryStream;

        "[method]descriptor.read-via-stream"
            contents::read_via_stream(this: Borrow<Descriptor>, offset: u64)
            -> Result<Own<InputStream>, ErrorCode>;
        "[method]descriptor.write-via-stream"
            contents::write_via_stream(this: Borrow<Descriptor>, offset: u64)
            -> Result<Own<OutputStream>, ErrorCode>;
        "[method]descriptor.append-via-stream" contents::append_via_stream(this: Borrow<Descriptor>)
            -> Result<Own<OutputStream>, ErrorCode>;
        "[method]descriptor.read" contents::read(this: Borrow<Descriptor>, length: u64, offset: u64)
            -> Result<(Vec<u8>, bool), ErrorCode>;
        "[method]descriptor.write"
            contents::write(this: Borrow<Descriptor>, buffer: Vec<u8>, offset: u64)
            -> Result<u64, ErrorCode>;
        "[method]descriptor.set-size" contents::set_size(this: Borrow<Descriptor>, size: u64)
            -> Result<(), ErrorCode>;
        "[method]descriptor.advise"
            contents::advise(this: Borrow<Descriptor>, offset: u64, length: u64, advice: Advice)
            -> Result<(), ErrorCode>;

        "[method]descriptor.get-flags" descriptor::get_flags(this: Borrow<Descriptor>)
            -> Result<DescriptorFlags, ErrorCode>;
        "[method]descriptor.get-type" descriptor::get_type(this: Borrow<Descriptor>)
            -> Result<DescriptorType, ErrorCode>;
        "[method]descriptor.stat" descriptor::stat(this: Borrow<Descriptor>)
            -> Result<DescriptorStat, ErrorCode>;
        "[method]descriptor.metadata-hash" descriptor::metadata_hash(this: Borrow<Descriptor>)
            -> Result<MetadataHashValue, ErrorCode>;
        "[method]descriptor.is-same-object"
            descriptor::is_same_object(this: Borrow<Descriptor>, other: Borrow<Descriptor>) -> bool;
        "[method]descriptor.set-times" descriptor::set_times(
            this: Borrow<Descriptor>, accessed: NewTimestamp, modified: NewTimestamp,
        ) -> Result<(), ErrorCode>;
        "[method]descriptor.sync" descriptor::sync(this: Borrow<Descriptor>)
            -> Result<(), ErrorCode>;
        "[method]descriptor.sync-data" descriptor::sync_data(this: Borrow<Descriptor>)
            -> Result<(), ErrorCode>;

        "[method]descriptor.open-at" path::open_at(
            this: Borrow<Descriptor>, path_flags: PathFlags, path: String,
            open_flags: OpenFlags, flags: DescriptorFlags,
        ) -> Result<Own<Descriptor>, ErrorCode>;
        "[method]descriptor.stat-at"
            path::stat_at(this: Borrow<Descriptor>, path_flags: PathFlags, path: String)
            -> Result<DescriptorStat, ErrorCode>;
        "[method]descriptor.metadata-hash-at"
            path::metadata_hash_at(this: Borrow<Descriptor>, path_flags: PathFlags, path: String)
            -> Result<MetadataHashValue, ErrorCode>;
        "[method]descriptor.set-times-at" path::set_times_at(
            this: Borrow<Descriptor>, path_flags: PathFlags, path: String,
            accessed: NewTimestamp, modified: NewTimestamp,
        ) -> Result<(), ErrorCode>;
        "[method]descriptor.readlink-at" path::readlink_at(this: Borrow<Descriptor>, path: String)
            -> Result<String, ErrorCode>;
        "[method]descriptor.create-directory-at"
            path::create_directory_at(this: Borrow<Descriptor>, path: String)
            -> Result<(), ErrorCode>;
        "[method]descriptor.remove-directory-at"
            path::remove_directory_at(this: Borrow<Descriptor>, path: String)
            -> Result<(), ErrorCode>;
        "[method]descriptor.unlink-file-at"
            path::unlink_file_at(this: Borrow<Descriptor>, path: String) -> Result<(), ErrorCode>;
        "[method]descriptor.symlink-at"
            path::symlink_at(this: Borrow<Descriptor>, target: String, path: String)
            -> Result<(), ErrorCode>;
        "[method]descriptor.link-at" path::link_at(
            this: Borrow<Descriptor>, old_path_flags: PathFlags, old_path: String,
            new_descriptor: Borrow<Descriptor>, new_path: String,
        ) -> Result<(), ErrorCode>;
        "[method]descriptor.rename-at" path::rename_at(
            this: Borrow<Descriptor>, old_path: String,
            new_descriptor: Borrow<Descriptor>, new_path: String,
        ) -> Result<(), ErrorCode>;

        "[method]descriptor.read-directory" listing::read_directory(this: Borrow<Descriptor>)
            -> Result<Own<DirectoryEntryStream>, ErrorCode>;
        "[method]directory-entry-stream.read-directory-entry"
            listing::read_directory_entry(this: Borrow<DirectoryEntryStream>)
            -> Result<Option<DirectoryEntry>, ErrorCode>;

        "filesystem-error-code" contents::filesystem_error_code(error: Borrow<IoError>)
            -> Option<ErrorCode>;
    }

    "wasi:filesystem/preopens" {
        "get-directories" descriptor::get_directories() -> Vec<(Own<Descriptor>, String)>;
    }
}
