//! [`ResourceTable`]: a place for the host's objects, whose indices serve as their representations.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::any::Any;
use core::fmt;

use super::Resource;
use crate::api::Error;

/// Holds objects of any types for a host, and gives a [`Resource`] for each. Keep one in the data of
/// the store.
///
/// An object can be the *child* of another, on which it depends. The parent then cannot be deleted
/// before the child.
///
/// ```
/// use interp::component::ResourceTable;
///
/// let mut table = ResourceTable::new();
/// let name = table.push(String::from("Ada"))?;
/// table.get_mut(&name)?.push('!');
/// assert_eq!(table.delete(name)?, "Ada!");
/// assert!(table.is_empty());
/// # Ok::<(), interp::Error>(())
/// ```
pub struct ResourceTable {
    entries: Vec<Option<Entry>>,
    /// The positions of the empty entries.
    free: Vec<u32>,
    max_capacity: usize,
}

struct Entry {
    object: Box<dyn Any + Send>,
    parent: Option<u32>,
    children: usize,
}

/// The reason why a [`ResourceTable`] has refused. `?` turns it into an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ResourceTableError {
    /// The table has as many objects as it may hold.
    #[error("the host's table of resources is full")]
    Full,
    /// The table has no object with this representation.
    #[error("the resource is not in the host's table")]
    NotPresent,
    /// The object with this representation has another type.
    #[error("the resource has another type")]
    WrongType,
    /// The object cannot be deleted, because others depend on it.
    #[error("the resource was dropped before its children")]
    HasChildren,
}

type Result<T> = core::result::Result<T, ResourceTableError>;

impl ResourceTable {
    /// Makes an empty table, which holds up to a million objects.
    pub fn new() -> Self {
        Self { entries: Vec::new(), free: Vec::new(), max_capacity: 1_000_000 }
    }

    /// Sets the most objects that the table holds. A guest can ask for objects without end, and they
    /// do not count against the store's memory budget.
    pub fn set_max_capacity(&mut self, objects: usize) {
        self.max_capacity = objects;
    }

    /// The number of objects in the table.
    pub fn len(&self) -> usize {
        self.entries.len() - self.free.len()
    }

    /// Whether the table has no object.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds an object, and returns an owned handle to it.
    pub fn push<T: Send + 'static>(&mut self, object: T) -> Result<Resource<T>> {
        self.add(Box::new(object), None).map(Resource::new_own)
    }

    /// Adds an object that must be deleted before `parent` is.
    pub fn push_child<T: Send + 'static, U: 'static>(
        &mut self,
        object: T,
        parent: &Resource<U>,
    ) -> Result<Resource<T>> {
        self.get(parent)?;
        let rep = self.add(Box::new(object), Some(parent.rep()))?;
        self.entry_mut(parent.rep())?.children += 1;
        Ok(Resource::new_own(rep))
    }

    /// Returns the object behind a handle.
    pub fn get<T: 'static>(&self, resource: &Resource<T>) -> Result<&T> {
        let entry = self.entries.get(resource.rep() as usize).and_then(Option::as_ref);
        let entry = entry.ok_or(ResourceTableError::NotPresent)?;
        entry.object.downcast_ref().ok_or(ResourceTableError::WrongType)
    }

    /// Returns the object behind a handle, for changing it.
    pub fn get_mut<T: 'static>(&mut self, resource: &Resource<T>) -> Result<&mut T> {
        self.entry_mut(resource.rep())?.object.downcast_mut().ok_or(ResourceTableError::WrongType)
    }

    /// Takes an object out of the table.
    pub fn delete<T: 'static>(&mut self, resource: Resource<T>) -> Result<T> {
        self.get(&resource)?;
        let object = self.remove(resource.rep())?;
        object.downcast().map(|object| *object).or(Err(ResourceTableError::WrongType))
    }

    fn add(&mut self, object: Box<dyn Any + Send>, parent: Option<u32>) -> Result<u32> {
        if self.len() >= self.max_capacity.min(u32::MAX as usize) {
            return Err(ResourceTableError::Full);
        }
        let rep = self.free.pop().unwrap_or_else(|| {
            self.entries.push(None);
            self.entries.len() as u32 - 1
        });
        self.entries[rep as usize] = Some(Entry { object, parent, children: 0 });
        Ok(rep)
    }

    fn remove(&mut self, rep: u32) -> Result<Box<dyn Any + Send>> {
        let entry = self.entries[rep as usize].take_if(|entry| entry.children == 0);
        let Entry { object, parent, .. } = entry.ok_or(ResourceTableError::HasChildren)?;
        self.free.push(rep);
        if let Some(parent) = parent {
            self.entry_mut(parent)?.children -= 1;
        }
        Ok(object)
    }

    fn entry_mut(&mut self, rep: u32) -> Result<&mut Entry> {
        let entry = self.entries.get_mut(rep as usize).and_then(Option::as_mut);
        entry.ok_or(ResourceTableError::NotPresent)
    }
}

impl Default for ResourceTable {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for ResourceTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResourceTable").field("len", &self.len()).finish_non_exhaustive()
    }
}

impl From<ResourceTableError> for Error {
    fn from(error: ResourceTableError) -> Self {
        Self::host(error)
    }
}
