//! Resolving a path by hand, over any [`Directory`].

use std::sync::Arc;

use super::{BaseDirectory, PathFromRoot, ResolvedPath};
use crate::resource::Errno::{ELOOP, ENAMETOOLONG, ENOTCAPABLE, ENOTDIR};
use crate::resource::{AnyPath, Component, Directory, Name, RelativePath, Result};

/// The most links that one path may go through, as on Linux.
const MAX_SYMLINKS: usize = 40;

/// Each level holds one of the host's descriptors, and a guest must not be able to take them all.
const MAX_DEPTH: usize = 256;

/// Goes from one open directory to the next, and reads each link instead of letting the host follow
/// it. Whatever is renamed meanwhile, every directory was reached by a plain name from the one
/// before.
///
/// `follow_last` decides about a link in the last place, given whether a slash comes after it.
pub(super) fn walk(
    start: BaseDirectory<'_>,
    path: &RelativePath,
    follow_last: impl Fn(bool) -> bool,
) -> Result<ResolvedPath> {
    let (start, path_from_root) = (Arc::clone(start.directory), start.path_from_root.cloned());
    let mut walk = Walk {
        start,
        path_from_root,
        trail: Vec::new(),
        ahead: Vec::new(),
        has_trailing_slash: false,
        symlinks_followed: 0,
    };
    walk.prepend(path);
    while let Some(component) = walk.ahead.pop() {
        match component {
            Component::Current => {}
            Component::Parent => walk.ascend()?,
            Component::Entry(name) if !walk.ahead.is_empty() => walk.descend(&name)?,
            Component::Entry(name) => {
                if follow_last(walk.has_trailing_slash)
                    && let Ok(target) = walk.current().read_link(&name)
                {
                    walk.follow(&target)?;
                } else {
                    return Ok(ResolvedPath {
                        parent: Arc::clone(walk.current()),
                        name,
                        has_trailing_slash: walk.has_trailing_slash,
                        path_from_root: walk.path_from_root,
                    });
                }
            }
        }
    }
    // The path ended in `.` or `..`, so it names the directory where we stand.
    Ok(ResolvedPath {
        parent: Arc::clone(walk.current()),
        name: Name::dot(),
        has_trailing_slash: false,
        path_from_root: walk.path_from_root,
    })
}

struct Walk {
    start: Arc<dyn Directory>,
    /// Where we stand, if the walk is in a root.
    path_from_root: Option<PathFromRoot>,
    /// The directories that we have entered and not left, the deepest last.
    trail: Vec<Arc<dyn Directory>>,
    /// The components still to visit, the next one last.
    ahead: Vec<Component>,
    /// A slash comes after the final component.
    has_trailing_slash: bool,
    symlinks_followed: usize,
}

impl Walk {
    fn current(&self) -> &Arc<dyn Directory> {
        self.trail.last().unwrap_or(&self.start)
    }

    fn depth(&self) -> usize {
        self.path_from_root
            .as_ref()
            .map_or(self.trail.len(), |path_from_root| path_from_root.names.len())
    }

    fn prepend(&mut self, path: &RelativePath) {
        self.has_trailing_slash |= self.ahead.is_empty() && path.ends_in_slash();
        self.ahead.extend(path.components().rev());
    }

    // ANCHOR: ascend
    /// Goes back along the trail. The host's own `..` could lead anywhere once a directory has moved.
    fn ascend(&mut self) -> Result {
        let is_on_trail = self.trail.pop().is_some();
        match &mut self.path_from_root {
            None if !is_on_trail => return Err(ENOTCAPABLE),
            None => {}
            Some(PathFromRoot { root, names }) => {
                names.pop();
                if !is_on_trail {
                    self.start =
                        names.iter().try_fold(root.clone(), |above, name| above.enter(name))?;
                }
            }
        }
        Ok(())
    }
    // ANCHOR_END: ascend

    // ANCHOR: descend
    fn descend(&mut self, name: &Name) -> Result {
        match self.current().enter(name) {
            Ok(_) if self.depth() >= MAX_DEPTH => return Err(ENAMETOOLONG),
            Ok(directory) => {
                self.trail.push(directory);
                self.path_from_root
                    .iter_mut()
                    .for_each(|path_from_root| path_from_root.names.push(name.clone()));
            }
            Err(ENOTDIR) => self.follow(&self.current().read_link(name).or(Err(ENOTDIR))?)?,
            Err(errno) => return Err(errno),
        }
        Ok(())
    }
    // ANCHOR_END: descend

    // ANCHOR: follow
    /// A link's target takes the link's place in the path, under the same rules as the guest's text.
    fn follow(&mut self, target: &[u8]) -> Result {
        self.symlinks_followed += 1;
        if self.symlinks_followed > MAX_SYMLINKS {
            return Err(ELOOP);
        }
        let target = AnyPath::new(target)?;
        if target.is_absolute() {
            let path_from_root = self.path_from_root.as_mut().ok_or(ENOTCAPABLE)?;
            path_from_root.names.clear();
            self.trail.clear();
            self.start = path_from_root.root.clone();
        }
        self.prepend(&target.to_relative());
        Ok(())
    }
    // ANCHOR_END: follow
}
