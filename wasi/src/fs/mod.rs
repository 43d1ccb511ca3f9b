//! File systems: the implementations of the traits in [`crate::resource`], and path resolution.
//!
//! A guest, the WebAssembly program, reaches only the directories and files that the embedder, the
//! program that runs it, has *granted* to it. Each of those may be on the host, in memory or in an
//! archive. The traits `Directory`, `File` and `Stream` hide which.
//!
//! Nothing here knows about a guest's descriptors, their rights, or the limits on what the guest
//! may use. The layer above, [`crate::system`], checks those first, and then calls into this layer.
//!
//! | Folder | Holds |
//! | --- | --- |
//! | `resolve` | Turns a guest's path into an open directory and a name, without ever escaping. |
//! | `host` | The host's files, directories, pipes and sockets, on top of [`crate::os`]. |
//! | `node` | The public `Node` trait for virtual file systems, and POSIX behaviour on top of it. |
//! | `memory` | `MemoryFs`, a file system of `Node`s that lives in memory. |
//! | `bundle` | A read-only `MemoryFs` whose files are read from a tar archive. |
//! | `mount` | Joins the granted directories and files into one tree, and enforces read-only. |

pub(crate) mod bundle;
pub(crate) mod host;
pub(crate) mod memory;
pub(crate) mod mount;
pub(crate) mod node;
pub(crate) mod resolve;
