//! Types for a guest's paths, which prove that the text has been checked.
//!
//! | Type | Guarantee | Example |
//! | --- | --- | --- |
//! | [`AnyPath`] | Not empty, not too long, and without a NUL. | `/a/../b` |
//! | [`RelativePath`] | In addition, it does not start with a slash. | `a/../b/` |
//! | [`Name`] | A single component, which is not `..`. | `b` |
//!
//! These checks look only at the text. [`crate::fs::resolve`] then follows a relative path through
//! the file system, and makes sure that `..` and symbolic links do not lead outside the directory
//! where the path starts. It ends with an open directory and one `Name` in it.

use std::ffi::{CStr, CString};

use crate::resource::Errno::{EINVAL, ENAMETOOLONG, ENOENT, ENOTCAPABLE};
use crate::resource::Result;

/// The greatest length in bytes of a path or of a symbolic link's target, as on Linux.
pub(crate) const MAX_PATH_LEN: usize = 4095;

/// A path that is not empty. It may be absolute, as the target of a symbolic link can be.
///
/// `Parameter::is_path_or_address` in `bind/signature.rs` recognises this type by its name. If it
/// is renamed and that method does not follow, refusals silently lose such paths.
pub(crate) struct AnyPath(CString);

/// A path that is neither empty nor absolute. It may still contain `..` and symbolic links.
pub(crate) struct RelativePath(CString);

// ANCHOR: name
/// The name of one entry of a directory, or `.`. Only this module can construct a `Name`.
///
/// A name is never `..`, and contains no slash. Even a trailing slash is ruled out, because it
/// makes the host follow a symbolic link that it was told not to follow.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Name(CString);
// ANCHOR_END: name

impl AnyPath {
    pub(crate) fn new(text: &[u8]) -> Result<Self> {
        match text {
            [] => Err(ENOENT),
            _ if text.len() > MAX_PATH_LEN => Err(ENAMETOOLONG),
            // The host would take a NUL for the end of the text, and act on a different path.
            _ => CString::new(text).map(Self).or(Err(EINVAL)),
        }
    }

    pub(crate) fn as_c_str(&self) -> &CStr {
        &self.0
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    pub(crate) fn is_absolute(&self) -> bool {
        self.as_bytes().starts_with(b"/")
    }

    /// Returns the path without its leading slashes: `/a/b` becomes `a/b`, and `/` becomes `.`. If
    /// the path was absolute, the caller must resolve the result from the root directory, which
    /// only the guests of the extensions have.
    pub(crate) fn to_relative(&self) -> RelativePath {
        let start = self.as_bytes().iter().position(|&byte| byte != b'/');
        RelativePath(start.map_or_else(|| c".".into(), |start| self.0.as_c_str()[start..].into()))
    }
}

impl RelativePath {
    /// Checks `text` as [`AnyPath::new`] does, and refuses an absolute path with `ENOTCAPABLE`.
    pub(crate) fn new(text: &[u8]) -> Result<Self> {
        let path = AnyPath::new(text)?;
        if path.is_absolute() { Err(ENOTCAPABLE) } else { Ok(Self(path.0)) }
    }

    pub(crate) fn as_c_str(&self) -> &CStr {
        &self.0
    }

    pub(crate) fn ends_in_slash(&self) -> bool {
        self.0.as_bytes().ends_with(b"/")
    }

    /// Returns the parts between the slashes. There is always at least one part.
    pub(crate) fn components(&self) -> impl DoubleEndedIterator<Item = Component> {
        let parts = self.0.as_bytes().split(|&byte| byte == b'/');
        parts.filter(|part| !part.is_empty()).map(|part| match part {
            b"." => Component::Current,
            b".." => Component::Parent,
            name => Component::Entry(Name(part_of_c_string(name))),
        })
    }

    /// Splits the path into its parent directories, its last name, and whether a slash follows that
    /// name. A path that ends in `.` or `..` counts as a parent as a whole.
    ///
    /// | Path | Parent | Name | Trailing slash |
    /// | --- | --- | --- | --- |
    /// | `c` | none | `c` | no |
    /// | `a/b/c/` | `a/b/` | `c` | yes |
    /// | `a/..` | `a/..` | `.` | no |
    pub(crate) fn split_last(&self) -> (Option<Self>, Name, bool) {
        let Some(Component::Entry(name)) = self.components().next_back() else {
            return (Some(Self(self.0.clone())), Name::dot(), false);
        };
        let text = self.0.as_bytes();
        let slashes = text.iter().rev().take_while(|&&byte| byte == b'/').count();
        let directories = &text[..text.len() - slashes - name.0.count_bytes()];
        let directories = (!directories.is_empty()).then(|| Self(part_of_c_string(directories)));
        (directories, name, slashes > 0)
    }
}

/// One part of a path: `.`, `..`, or the name of an entry.
pub(crate) enum Component {
    Current,
    Parent,
    Entry(Name),
}

impl Name {
    pub(crate) fn dot() -> Self {
        Self(c".".into())
    }

    /// Makes a name from one component of a path that the embedder gave in a grant. The caller,
    /// `system/builder/files.rs`, ensures that `part` is not `..`, and contains neither a slash nor
    /// a NUL.
    pub(crate) fn from_grant(part: &[u8]) -> Self {
        assert_ne!(part, b"..", "the builder starts another tree at each `..`");
        Self(part_of_c_string(part))
    }

    pub(crate) fn is_dot(&self) -> bool {
        self.0.as_bytes() == b"."
    }

    pub(crate) fn as_c_str(&self) -> &CStr {
        &self.0
    }
}

fn part_of_c_string(part: &[u8]) -> CString {
    CString::new(part).expect("a part of a C string holds no NUL")
}
