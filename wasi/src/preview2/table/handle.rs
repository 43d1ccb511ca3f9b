//! [`Own`] and [`Borrow`]: the handles that a function takes and returns.
//!
//! The runtime's `Resource` stands for both kinds of handle. These two wrap it, so that a row says
//! which kind it means. A guest that imports a function with the other kind then fails to link.
//! Otherwise it could lend an object to a function that destroys it, and keep the handle.

use std::ops::Deref;

use interp::component::__private::Value;
use interp::component::{ComponentType, Lift, Lower, Resource, Type};

use super::shape::{Shape, Wit};

/// A Rust type whose values are the objects of a resource type. A row of a table implements this.
pub(in crate::preview2) trait Object: Send + 'static {
    /// The resource type's name in WIT.
    const NAME: &'static str;
}

/// Defines a kind of handle. Its name is also that of its variant in [`Type`] and in [`Shape`].
macro_rules! handles {
    ($($(#[$doc:meta])* $kind:ident)*) => {$(
        $(#[$doc])*
        pub(crate) struct $kind<T>(pub(crate) Resource<T>);

        impl<T> Deref for $kind<T> {
            type Target = Resource<T>;

            fn deref(&self) -> &Resource<T> {
                &self.0
            }
        }

        impl<T: 'static> ComponentType for $kind<T> {
            fn matches(ty: &Type) -> bool {
                matches!(ty, Type::$kind(_)) && Resource::<T>::matches(ty)
            }
        }

        impl<T: 'static> Lift for $kind<T> {
            fn lift(value: Value) -> Self {
                Self(Resource::lift(value))
            }
        }

        impl<T: 'static> Lower for $kind<T> {
            fn lower(&self) -> Value {
                self.0.lower()
            }
        }

        impl<T: Object> Wit for $kind<T> {
            const SHAPE: Shape = Shape::$kind(T::NAME);
        }
    )*};
}

handles! {
    /// A handle whose holder must destroy the object in the end.
    Own
    /// A handle that the guest has lent for the length of a call.
    Borrow
}

impl<T: 'static> Own<T> {
    pub(super) fn from_rep(rep: u32) -> Self {
        Self(Resource::new_own(rep))
    }
}
