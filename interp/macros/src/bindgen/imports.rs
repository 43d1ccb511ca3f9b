//! Writes the traits that the host implements, and the functions that add them to a linker.
//!
//! ```text
//! interface files {
//!     resource file { size: func() -> u64; }
//!     open: func(name: string) -> file;
//! }
//! ```
//!
//! becomes
//!
//! ```text
//! pub trait HostFile {
//!     fn size(&mut self, self_: Resource<File>) -> u64;
//!     fn drop(&mut self, rep: Resource<File>) -> Result<(), Error>;
//! }
//! pub trait Host: HostFile {
//!     fn open(&mut self, name: String) -> Resource<File>;
//! }
//! pub fn add_to_linker<T, U: Host>(linker: &mut Linker<T>, get: fn(&mut T) -> &mut U) -> .. {
//!     let mut instance = linker.instance("files")?;
//!     instance.func_wrap("open", move |mut store, (name,): (String,)| {
//!         Ok(Host::open(get(store.data_mut()), name)).map(|result| (result,))
//!     })?;
//!     ...
//! }
//! ```

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use wit_parser::{Function, FunctionKind, Type};

use super::modules::{docs, path_to};
use super::types::{Types, parameter_names};
use super::world::{Interface, Resource, Role, World};
use crate::names::{Scope, snake_case};

/// Writes the traits for an imported interface, or for the world's own imports.
pub(super) fn traits(types: &Types, interface: &Interface) -> TokenStream {
    if interface.name.is_none() && interface.has_only_types() {
        return TokenStream::new();
    }
    let mut writer = Writer { types, interface, definitions: TokenStream::new() };
    let resources =
        TokenStream::from_iter(interface.resources.iter().map(|it| writer.resource(it)));
    let host = &interface.item;
    let methods = writer.methods(host, &interface.functions, Scope::default());
    let supertraits = interface.resources.iter().map(|it| &it.item);
    let add_to_linker = writer.add_to_linker();
    quote! {
        #resources

        /// What the host implements for the guest.
        pub trait #host: #(#supertraits)+* {
            #methods
        }

        #add_to_linker
    }
}

struct Writer<'a> {
    types: &'a Types<'a>,
    interface: &'a Interface<'a>,
    /// For each method so far, the statement that defines it in a linker.
    definitions: TokenStream,
}

impl Writer<'_> {
    fn resource(&mut self, resource: &Resource) -> TokenStream {
        let Resource { id, label, item: host, functions, .. } = resource;
        let module = &self.interface.module;
        let (ty, handle) =
            (self.types.owned(Type::Id(*id), module), self.types.handle(*id, module));
        let ty = quote!(::interp::component::ResourceType::host::<#ty>());
        self.definitions.extend(quote! {
            instance.resource(#label, #ty, move |mut store, rep| {
                #host::drop(get(store.data_mut()), ::interp::component::Resource::new_own(rep))
            })?;
        });
        let reserved = if functions.iter().any(|it| is_constructor(it)) {
            &["drop", "new"][..]
        } else {
            &["drop"]
        };
        let methods = self.methods(host, functions, Scope::reserving(reserved));
        let summary = format!("The host's implementation of the resource `{label}`.");
        quote! {
            #[doc = #summary]
            pub trait #host {
                #methods

                /// Destroys an object, because the guest has dropped its owned handle.
                fn drop(&mut self, rep: #handle) -> ::core::result::Result<(), ::interp::Error>;
            }
        }
    }

    /// Declares the methods of the trait `host`.
    fn methods(&mut self, host: &Ident, functions: &[&Function], mut scope: Scope) -> TokenStream {
        let declare = |function: &&Function| {
            let method = match is_constructor(function) {
                true => format_ident!("new"),
                false => scope.claim(snake_case(function.item_name())),
            };
            self.method(host, &method, function)
        };
        functions.iter().map(declare).collect()
    }

    fn method(&mut self, host: &Ident, method: &Ident, function: &Function) -> TokenStream {
        let Self { types, interface, .. } = *self;
        let params =
            Vec::from_iter(function.params.iter().map(|it| types.owned(it.ty, &interface.module)));
        let (mut result, _) = types.result(function, &interface.module);

        // The names from WIT could hide `get`, so the closure numbers its arguments.
        let arguments = Vec::from_iter((0..params.len()).map(|at| format_ident!("argument{at}")));
        let mut call = quote!(#host::#method(get(store.data_mut()), #(#arguments),*));
        if types.world.options.is_trappable(&interface.keys, &function.name) {
            result = quote!(::core::result::Result<#result, ::interp::Error>);
        } else {
            call = quote!(::core::result::Result::Ok(#call));
        }
        let make_tuple = function.result.map(|_| quote!(.map(|result| (result,))));
        let name = &function.name;
        self.definitions.extend(quote! {
            instance.func_wrap(#name, move |mut store, (#(#arguments,)*): (#(#params,)*)| {
                #call #make_tuple
            })?;
        });

        let (docs, names) = (docs(&function.docs), parameter_names(function));
        quote! {
            #docs
            #[allow(clippy::too_many_arguments)]
            fn #method(&mut self, #(#names: #params),*) -> #result;
        }
    }

    fn add_to_linker(self) -> TokenStream {
        let Self { types, interface: Interface { name, item: host, .. }, definitions } = self;
        let signature = linker_signature(quote!(#host));
        let body = quote!(#definitions ::core::result::Result::Ok(()));
        let world = &types.world.name;
        match name {
            Some(name) => quote! {
                /// Defines this interface in `linker`. `get` finds its host in the store's data.
                pub fn add_to_linker #signature {
                    let mut instance = linker.instance(#name)?;
                    #body
                }
            },
            None => quote! {
                impl #world {
                    /// Defines only those imports in `linker` that are in no interface.
                    pub fn add_to_linker_imports #signature {
                        let mut instance = linker.root();
                        #body
                    }
                }
            },
        }
    }
}

/// Writes the world's `add_to_linker`, which calls that of each interface.
pub(super) fn link_world(world: &World) -> TokenStream {
    let imported = world.interfaces.iter().filter(|it| it.role == Role::Imported);
    let (hosts, functions): (Vec<_>, Vec<_>) = imported
        .filter(|interface| !interface.has_only_types())
        .map(|Interface { name, module, item, .. }| {
            let function = match name {
                Some(_) => quote!(#(#module::)* add_to_linker),
                None => quote!(Self::add_to_linker_imports),
            };
            (path_to(module, item, &[]), function)
        })
        .unzip();
    if hosts.is_empty() {
        return TokenStream::new();
    }
    let (name, signature) = (&world.name, linker_signature(quote!(#(#hosts)+*)));
    quote! {
        impl #name {
            /// Defines the world's imports in `linker`, but for the interfaces in `with`. `get`
            /// finds their host in the store's data.
            pub fn add_to_linker #signature {
                #(#functions(linker, get)?;)*
                ::core::result::Result::Ok(())
            }
        }
    }
}

/// Returns what follows the name of an `add_to_linker`, whose host must implement `traits`.
fn linker_signature(traits: TokenStream) -> TokenStream {
    quote! {
        <_T: 'static, _U: #traits + ?::core::marker::Sized + 'static>(
            linker: &mut ::interp::component::Linker<_T>,
            get: fn(&mut _T) -> &mut _U,
        ) -> ::core::result::Result<(), ::interp::Error>
    }
}

fn is_constructor(function: &Function) -> bool {
    matches!(function.kind, FunctionKind::Constructor(_))
}
