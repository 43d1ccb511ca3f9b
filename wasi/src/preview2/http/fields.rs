//! The resource `fields`.
//!
//! Fields that the guest has made are mutable. Once they belong to a message they are not, since
//! they may already be on the wire. A guest that asks a message for its headers shares them,
//! through a child of the message.

use std::sync::Arc;

use interp::component::Resource;

use super::HeaderError;
use crate::http::{self, FieldError};
use crate::preview2::table::{Borrow, Call, Own};
use crate::system::CallResult;

/// The object behind a `fields`.
pub(crate) enum Fields {
    Mutable(http::Fields),
    Immutable(Arc<http::Fields>),
}

impl Fields {
    fn read(&self) -> &http::Fields {
        match self {
            Self::Mutable(fields) => fields,
            Self::Immutable(fields) => fields,
        }
    }
}

/// Takes the fields behind `handle` for a message.
pub(super) fn freeze(call: &mut Call<'_>, handle: Own<Fields>) -> CallResult<Arc<http::Fields>> {
    Ok(match call.delete(handle)? {
        Fields::Mutable(fields) => Arc::new(fields),
        Fields::Immutable(fields) => fields,
    })
}

/// Returns the fields that `part` finds in `message`, as a child of it.
pub(super) fn of_message<M: 'static>(
    call: &mut Call<'_>,
    message: &Resource<M>,
    part: fn(&M) -> &Arc<http::Fields>,
) -> CallResult<Own<Fields>> {
    let fields = part(call.table.get(message)?).clone();
    call.push_child(Fields::Immutable(fields), message)
}

/// Converts an error for the guest. `header-error` has no case for a size, so that is a trap.
fn for_guest<T>(
    call: &Call<'_>,
    result: Result<T, FieldError>,
) -> CallResult<Result<T, HeaderError>> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(FieldError::InvalidSyntax) => Ok(Err(HeaderError::InvalidSyntax)),
        Err(FieldError::Forbidden) => Ok(Err(HeaderError::Forbidden)),
        Err(error @ (FieldError::TooLarge | FieldError::NoMemory)) => Err(call.trap(error).into()),
    }
}

fn change(
    call: &mut Call<'_>,
    this: &Resource<Fields>,
    change: impl FnOnce(&mut http::Fields) -> Result<(), FieldError>,
) -> CallResult<Result<(), HeaderError>> {
    let Fields::Mutable(fields) = call.table.get_mut(this)? else {
        return Ok(Err(HeaderError::Immutable));
    };
    let result = change(fields);
    for_guest(call, result)
}

pub(super) fn new(call: &mut Call<'_>) -> CallResult<Own<Fields>> {
    call.push(Fields::Mutable(http::Fields::new(&call.ctx.held_bytes)?))
}

pub(super) fn from_list(
    call: &mut Call<'_>,
    entries: Vec<(String, Vec<u8>)>,
) -> CallResult<Result<Own<Fields>, HeaderError>> {
    let mut fields = http::Fields::new(&call.ctx.held_bytes)?;
    let appended = entries.iter().try_for_each(|(name, value)| fields.append(name, value));
    match for_guest(call, appended)? {
        Ok(()) => call.push(Fields::Mutable(fields)).map(Ok),
        Err(error) => Ok(Err(error)),
    }
}

pub(super) fn get(
    call: &mut Call<'_>,
    this: Borrow<Fields>,
    name: String,
) -> CallResult<Vec<Vec<u8>>> {
    Ok(call.table.get(&this)?.read().get(&name).map(Vec::from).collect())
}

pub(super) fn has(call: &mut Call<'_>, this: Borrow<Fields>, name: String) -> CallResult<bool> {
    Ok(call.table.get(&this)?.read().get(&name).next().is_some())
}

pub(super) fn set(
    call: &mut Call<'_>,
    this: Borrow<Fields>,
    name: String,
    values: Vec<Vec<u8>>,
) -> CallResult<Result<(), HeaderError>> {
    change(call, &this, |fields| fields.set(&name, &values))
}

pub(super) fn delete(
    call: &mut Call<'_>,
    this: Borrow<Fields>,
    name: String,
) -> CallResult<Result<(), HeaderError>> {
    set(call, this, name, Vec::new())
}

pub(super) fn append(
    call: &mut Call<'_>,
    this: Borrow<Fields>,
    name: String,
    value: Vec<u8>,
) -> CallResult<Result<(), HeaderError>> {
    change(call, &this, |fields| fields.append(&name, &value))
}

pub(super) fn entries(
    call: &mut Call<'_>,
    this: Borrow<Fields>,
) -> CallResult<Vec<(String, Vec<u8>)>> {
    let entries = call.table.get(&this)?.read().entries();
    Ok(entries.map(|(name, value)| (name.into(), value.into())).collect())
}

pub(super) fn clone(call: &mut Call<'_>, this: Borrow<Fields>) -> CallResult<Own<Fields>> {
    let copy = call.table.get(&this)?.read().try_clone(&call.ctx.held_bytes)?;
    call.push(Fields::Mutable(copy))
}
