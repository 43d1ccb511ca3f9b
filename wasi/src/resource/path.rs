//! Paths and names whose text has been checked.

use std::ffi::{CStr, CString};

use crate::resource::Errno::{EINVAL, ENAMETOOLONG, ENOENT, ENOTCAPABLE};
use crate::resource::Result;

/// The longest path or link target, as on Linux.
pub(crate) const MAX_PATH_LEN: usize = 4095;

/// A path that is not empty.
pub(crate) struct AnyPath(CString);

/// A path that is neither empty nor absolute. It may still hold `..` and links.
pub(crate) struct RelativePath(CString);

// ANCHOR: name
/// One entry of a directory, or `.` for the directory itself. Only this module makes one.
///
/// It is never `..`, and holds no slash, not even at its end: a host follows a link whose name ends
/// in a slash, also when it is told not to follow links.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Name(CString);
// ANCHOR_END: name

impl AnyPath {
    pub(crate) fn new(text: &[u8]) -> Result<Self> {
        match text {
            [] => Err(ENOENT),
            _ if text.len() > MAX_PATH_LEN => Err(ENAMETOOLONG),
            // The host would stop reading at a NUL, and act on another path.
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

    /// As it reads from where it starts, which is the root if it is absolute.
    pub(crate) fn to_relative(&self) -> RelativePath {
        let start = self.as_bytes().iter().position(|&byte| byte != b'/');
        RelativePath(start.map_or_else(|| c".".into(), |start| self.0.as_c_str()[start..].into()))
    }
}

impl RelativePath {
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

    /// There is at least one.
    pub(crate) fn components(&self) -> impl DoubleEndedIterator<Item = Component> {
        let parts = self.0.as_bytes().split(|&byte| byte == b'/');
        parts.filter(|part| !part.is_empty()).map(|part| match part {
            b"." => Component::Current,
            b".." => Component::Parent,
            name => Component::Entry(Name(part_of_c_string(name))),
        })
    }

    /// The directories to go through, if any; the name in the last of them; and whether a slash
    /// follows that name.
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

pub(crate) enum Component {
    Current,
    Parent,
    Entry(Name),
}

impl Name {
    pub(crate) fn dot() -> Self {
        Self(c".".into())
    }

    /// A part of a name that the embedder gave, without a slash or a NUL.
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
