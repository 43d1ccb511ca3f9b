//! What the code from `bindgen!` calls: the lookup of an export by its *path*, such as
//! `["demo:shapes/geometry", "area"]`, with errors that name it.

// The generated code cannot name `std` or `alloc`, because its crate may have only one of them.
pub use alloc::collections::BTreeMap;
use alloc::format;
pub use alloc::string::String;
pub use alloc::vec::Vec;

use super::imports::quoted;
use super::{ComponentNamedList, Instance, Lift, Lower, TypedFunc};
use crate::api::{AsContext, Error, Result};
use crate::component::types::ComponentItem;
use crate::component::{Component, ComponentExportIndex};

/// Checks that `component` exports a function at each of the `paths`.
pub fn check_exports(component: &Component, paths: &[&[&str]]) -> Result<()> {
    paths.iter().try_for_each(|path| find_func(component, path).map(drop))
}

/// Looks up the function at `path`, and checks its type.
pub fn typed_export<Params, Results>(
    store: impl AsContext,
    instance: &Instance,
    path: &[&str],
) -> Result<TypedFunc<Params, Results>>
where
    Params: ComponentNamedList + Lower,
    Results: ComponentNamedList + Lift,
{
    let index = find_func(instance.exports(store.as_context().0)?.0, path)?;
    let func = instance.get_typed_func(store, index);
    func.map_err(|error| Error::usage(format!("export {}: {error}", quoted(path))))
}

fn find_func(component: &Component, path: &[&str]) -> Result<ComponentExportIndex> {
    let missing = || Error::usage(format!("the component exports no function {}", quoted(path)));
    let mut parent = None;
    for name in path {
        let index = parent.map(|(_, index)| index);
        parent = Some(component.get_export(index.as_ref(), name).ok_or_else(missing)?);
    }
    match parent {
        Some((ComponentItem::ComponentFunc(_), index)) => Ok(index),
        _ => Err(missing()),
    }
}
