//! [`Command`]: a component that is a program, and so exports the interface `wasi:cli/run`.

use interp::component::{Component, Instance, TypedFunc};
use interp::{AsContext, AsContextMut, Error};

/// The lookup of an export accepts any compatible version.
const RUN: &str = "wasi:cli/run@0.2.0";

/// The entry point of a program. The [module's documentation](super) has an example.
#[derive(Clone, Copy, Debug)]
pub struct Command(TypedFunc<(), (Result<(), ()>,)>);

impl Command {
    /// Whether `component` exports `wasi:cli/run` in a version `0.2.x`.
    pub fn is_exported_by(component: &Component) -> bool {
        component.get_export_index(None, RUN).is_some()
    }

    /// Finds the function `run` of `instance`.
    ///
    /// # Errors
    ///
    /// Fails if the instance does not export that function, or if the function has the wrong type.
    pub fn new(store: impl AsContext, instance: &Instance) -> Result<Self, Error> {
        let run = instance
            .get_export_index(&store, None, RUN)
            .and_then(|interface| instance.get_export_index(&store, Some(&interface), "run"))
            .ok_or_else(|| Error::msg("the component does not export `run` of wasi:cli/run@0.2"))?;
        instance.get_typed_func(&store, run).map(Self)
    }

    /// Runs the program, and returns whether it has succeeded.
    ///
    /// # Errors
    ///
    /// Fails if the guest traps. If it calls `exit`, the error is an [`Exit`](crate::Exit).
    pub fn run<T: 'static>(&self, store: impl AsContextMut<Data = T>) -> Result<bool, Error> {
        self.0.call(store, ()).map(|(status,)| status.is_ok())
    }

    /// Returns the function `run` itself, for a call that can be paused.
    pub fn func(&self) -> TypedFunc<(), (Result<(), ()>,)> {
        self.0
    }
}
