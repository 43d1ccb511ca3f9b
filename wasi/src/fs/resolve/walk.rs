//! Resolving a path by hand, over any [`Directory`].

use std::sync::Arc;

use super::{Place, Resolved, Start};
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
    start: Start<'_>,
    path: &RelativePath,
    follow_last: impl Fn(bool) -> bool,
) -> Result<Resolved> {
    let (start, place) = (Arc::clone(start.directory), start.place.cloned());
    let mut walk =
        Walk { start, place, trail: Vec::new(), ahead: Vec::new(), slash: false, symlinks: 0 };
    walk.put_ahead(path);
    while let Some(component) = walk.ahead.pop() {
        match component {
            Component::Current => {}
            Component::Parent => walk.ascend()?,
            Component::Entry(name) if !walk.ahead.is_empty() => walk.descend(&name)?,
            Component::Entry(name) => {
                if follow_last(walk.slash)
                    && let Ok(target) = walk.here().read_link(&name)
                {
                    walk.follow(&target)?;
                } else {
                    return Ok(Resolved {
                        parent: Arc::clone(walk.here()),
                        name,
                        slash: walk.slash,
                        place: walk.place,
                    });
                }
            }
        }
    }
    // The path ended in `.` or `..`, so it names the directory where we stand.
    Ok(Resolved {
        parent: Arc::clone(walk.here()),
        name: Name::dot(),
        slash: false,
        place: walk.place,
    })
}

struct Walk {
    start: Arc<dyn Directory>,
    /// Where we stand, if the walk is in a root.
    place: Option<Place>,
    /// The directories that we have entered and not left, the deepest last.
    trail: Vec<Arc<dyn Directory>>,
    /// The components still to visit, the next one last.
    ahead: Vec<Component>,
    /// A slash comes after the final component.
    slash: bool,
    symlinks: usize,
}

impl Walk {
    fn here(&self) -> &Arc<dyn Directory> {
        self.trail.last().unwrap_or(&self.start)
    }

    fn depth(&self) -> usize {
        self.place.as_ref().map_or(self.trail.len(), |place| place.names.len())
    }

    fn put_ahead(&mut self, path: &RelativePath) {
        self.slash |= self.ahead.is_empty() && path.ends_in_slash();
        self.ahead.extend(path.components().rev());
    }

    // ANCHOR: ascend
    /// Goes back along the trail. The host's own `..` could lead anywhere once a directory has moved.
    fn ascend(&mut self) -> Result {
        let is_on_trail = self.trail.pop().is_some();
        match &mut self.place {
            None if !is_on_trail => return Err(ENOTCAPABLE),
            None => {}
            Some(Place { root, names }) => {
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
        match self.here().enter(name) {
            Ok(_) if self.depth() >= MAX_DEPTH => return Err(ENAMETOOLONG),
            Ok(directory) => {
                self.trail.push(directory);
                self.place.iter_mut().for_each(|place| place.names.push(name.clone()));
            }
            Err(ENOTDIR) => self.follow(&self.here().read_link(name).or(Err(ENOTDIR))?)?,
            Err(errno) => return Err(errno),
        }
        Ok(())
    }
    // ANCHOR_END: descend

    // ANCHOR: follow
    /// A link's target takes the link's place in the path, under the same rules as the guest's text.
    fn follow(&mut self, target: &[u8]) -> Result {
        self.symlinks += 1;
        if self.symlinks > MAX_SYMLINKS {
            return Err(ELOOP);
        }
        let target = AnyPath::new(target)?;
        if target.is_absolute() {
            let place = self.place.as_mut().ok_or(ENOTCAPABLE)?;
            place.names.clear();
            self.trail.clear();
            self.start = place.root.clone();
        }
        self.put_ahead(&target.to_relative());
        Ok(())
    }
    // ANCHOR_END: follow
}
