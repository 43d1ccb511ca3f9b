//! Resolve a path without leaving a directory.

use std::rc::Rc;

use crate::{Directory, Entry, Errno};

const MAX_LINKS: usize = 40;

/// The next to visit comes last. A final slash leaves an empty name, so a file before it is refused.
fn names(path: &str) -> Result<impl Iterator<Item = &str>, Errno> {
    match path {
        "" => Err(Errno::Noent),
        _ if path.starts_with('/') => Err(Errno::Notcapable),
        _ => Ok(path.rsplit('/')),
    }
}

/// Never asks the host for `..`.
pub fn walk(start: Rc<dyn Directory>, path: &str) -> Result<Entry, Errno> {
    let (mut here, mut trail, mut links) = (start, Vec::new(), 0);
    let mut ahead = Vec::from_iter(names(path)?);
    while let Some(name) = ahead.pop() {
        match name {
            "" | "." => {}
            ".." => here = trail.pop().ok_or(Errno::Notcapable)?,
            _ => match here.entry(name).ok_or(Errno::Noent)? {
                Entry::Directory(next) => trail.push(std::mem::replace(&mut here, next)),
                Entry::Link(_) if links == MAX_LINKS => return Err(Errno::Loop),
                Entry::Link(target) => {
                    links += 1;
                    ahead.extend(names(target)?);
                }
                file if ahead.is_empty() => return Ok(file),
                _ => return Err(Errno::Notdir),
            },
        }
    }
    Ok(Entry::Directory(here))
}
