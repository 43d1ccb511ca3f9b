//! Writes the three ways to get the struct of a world. For `world plugin`, they are:
//!
//! ```text
//! Plugin::new(&store, &instance)                          from an instance that exists
//! PluginPre::new(instance_pre)?.instantiate(&mut store)   for many instances of one component
//! Plugin::instantiate(&mut store, &component, &linker)    for one
//! ```

use proc_macro2::TokenStream;
use quote::quote;

use super::exports::export_path;
use super::world::{Role, World};

pub(super) fn methods(world: &World) -> TokenStream {
    let (name, pre) = (&world.name, world.pre_name());
    let exported = world.interfaces.iter().filter(|it| it.role == Role::Exported);
    let paths = exported.flat_map(|interface| {
        let of_resources = interface.resources.iter().flat_map(|it| &it.functions);
        interface.functions.iter().chain(of_resources).map(|it| export_path(interface, it))
    });
    let summary = format!("A component that is linked, and can be instantiated as a [`{name}`].");
    quote! {
        impl #name {
            /// Finds the world's exports in `instance`. Fails if a function is missing, or has
            /// another type.
            pub fn new(
                store: impl ::interp::AsContext,
                instance: &::interp::component::Instance,
            ) -> ::core::result::Result<Self, ::interp::Error> {
                Self::_find(&store, instance)
            }

            /// Instantiates `component` with the imports in `linker`, and finds its exports.
            pub fn instantiate<_T: 'static>(
                store: impl ::interp::AsContextMut<Data = _T>,
                component: &::interp::component::Component,
                linker: &::interp::component::Linker<_T>,
            ) -> ::core::result::Result<Self, ::interp::Error> {
                #pre::new(linker.instantiate_pre(component)?)?.instantiate(store)
            }
        }

        #[doc = #summary]
        pub struct #pre<_T> {
            instance_pre: ::interp::component::InstancePre<_T>,
        }

        impl<_T: 'static> #pre<_T> {
            /// Fails if the component lacks a function that the world exports. The types of these
            /// functions are checked for each instance, because its resource types are its own.
            pub fn new(
                instance_pre: ::interp::component::InstancePre<_T>,
            ) -> ::core::result::Result<Self, ::interp::Error> {
                let component = instance_pre.component();
                ::interp::component::__private::check_exports(component, &[#(#paths),*])?;
                ::core::result::Result::Ok(Self { instance_pre })
            }

            /// The engine that the component was loaded for.
            pub fn engine(&self) -> &::interp::Engine {
                self.instance_pre.component().engine()
            }

            /// The component with its imports.
            pub fn instance_pre(&self) -> &::interp::component::InstancePre<_T> {
                &self.instance_pre
            }

            /// Makes an instance in `store`, and finds its exports.
            pub fn instantiate(
                &self,
                mut store: impl ::interp::AsContextMut<Data = _T>,
            ) -> ::core::result::Result<#name, ::interp::Error> {
                let instance = self.instance_pre.instantiate(&mut store)?;
                #name::new(store, &instance)
            }
        }

        impl<_T> ::core::clone::Clone for #pre<_T> {
            fn clone(&self) -> Self {
                Self { instance_pre: ::core::clone::Clone::clone(&self.instance_pre) }
            }
        }

        impl<_T> ::core::fmt::Debug for #pre<_T> {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.debug_tuple(::core::stringify!(#pre)).field(&self.instance_pre).finish()
            }
        }
    }
}
