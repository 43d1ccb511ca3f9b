//! Writes the structs through which the host calls the guest.
//!
//! The world, each exported interface and each of its resources get a struct of the same shape. It
//! holds a `TypedFunc` for each function, and the structs of the level below.
//!
//! ```text
//! interface text {
//!     resource buffer { .. }
//!     count: func(word: string) -> u32;
//! }
//! ```
//!
//! becomes
//!
//! ```text
//! pub struct Guest { func_count: TypedFunc<(&'static str,), (u32,)>, buffer: GuestBuffer }
//! impl Guest {
//!     pub fn call_count(&self, store: impl AsContextMut, word: &str) -> Result<u32, Error> { .. }
//!     pub fn func_count(&self) -> TypedFunc<(&'static str,), (u32,)> { .. }
//!     pub fn buffer(&self) -> &GuestBuffer { .. }
//! }
//! ```
//!
//! `TypedFunc` is covariant, so the one for a `&'static str` takes any `&str`.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use wit_parser::Function;

use super::modules::{docs, path_to};
use super::types::{Types, parameter_names};
use super::world::{Interface, Resource, Role};
use crate::names::{Scope, snake_case};

/// The functions that other files add to the world's struct.
const WORLD_FUNCTIONS: &[&str] = &["new", "instantiate", "add_to_linker", "add_to_linker_imports"];

/// Writes the structs for an exported interface, or the world's own struct.
pub(super) fn structs(types: &Types, interface: &Interface) -> TokenStream {
    let is_world = interface.name.is_none();
    let scope = Scope::reserving(if is_world { WORLD_FUNCTIONS } else { &[] });
    let mut outer = Struct::new(types, interface, &interface.functions, scope);
    let mut code = TokenStream::new();
    for Resource { label, item, functions, .. } in &interface.resources {
        let summary = format!("The guest's functions for the resource `{label}`.");
        let inner = Struct::new(types, interface, functions, Scope::default());
        code.extend(inner.write(item, quote!(#[doc = #summary])));
        outer.add_struct(snake_case(label), quote!(#item), &summary);
    }
    let mut docs = docs(interface.docs);
    if is_world {
        for Interface { name, role, module, item, .. } in &types.world.interfaces {
            if let (Some(name), Role::Exported) = (name, role) {
                // `exports::a::type_::c` has the accessor `a_type_c`.
                let words = Vec::from_iter(module[1..].iter().map(Ident::to_string));
                let words = Vec::from_iter(words.iter().map(|it| it.trim_end_matches('_')));
                let summary = format!("The guest's interface `{name}`.");
                outer.add_struct(words.join("_"), path_to(module, item, &[]), &summary);
            }
        }
    } else {
        docs = quote!(#[doc = "The guest's functions in this interface."]);
    }
    code.extend(outer.write(&interface.item, docs));
    code
}

struct Struct {
    /// The names of the methods, which the fields share.
    scope: Scope,
    fields: TokenStream,
    /// For each field, the code that looks it up in an `instance`.
    lookups: TokenStream,
    methods: TokenStream,
}

impl Struct {
    fn new(types: &Types, interface: &Interface, functions: &[&Function], scope: Scope) -> Self {
        let (fields, lookups, methods) = Default::default();
        let mut this = Self { scope, fields, lookups, methods };
        for function in functions {
            this.add_function(types, interface, function);
        }
        this
    }

    fn add_function(&mut self, types: &Types, interface: &Interface, function: &Function) {
        let name = snake_case(function.item_name());
        let [call, field] = ["call", "func"].map(|it| self.scope.claim(format!("{it}_{name}")));
        let [params, stored_params] = [quote!(), quote!('static)].map(|lifetime| {
            let argument = |ty| types.argument(ty, &interface.module, &lifetime);
            Vec::from_iter(function.params.iter().map(|it| argument(it.ty)))
        });
        let (result, results) = types.result(function, &interface.module);
        let ty = quote!(::interp::component::TypedFunc<(#(#stored_params,)*), #results>);
        let path = export_path(interface, function);
        self.fields.extend(quote!(#field: #ty,));
        self.lookups.extend(quote! {
            #field: ::interp::component::__private::typed_export(store, instance, #path)?,
        });

        let (docs, names) = (docs(&function.docs), parameter_names(function));
        let unwrap_tuple = function.result.map(|_| quote!(.map(|(result,)| result)));
        let summary = format!("The function behind [`Self::{call}`], for a call that can pause.");
        self.methods.extend(quote! {
            #docs
            #[allow(clippy::too_many_arguments)]
            pub fn #call(
                &self,
                store: impl ::interp::AsContextMut<Data: 'static>,
                #(#names: #params),*
            ) -> ::core::result::Result<#result, ::interp::Error> {
                self.#field.call(store, (#(#names,)*)) #unwrap_tuple
            }

            #[doc = #summary]
            pub fn #field(&self) -> #ty {
                self.#field
            }
        });
    }

    /// Adds a struct of the level below, with an accessor called `name`.
    fn add_struct(&mut self, name: String, ty: TokenStream, summary: &str) {
        let field = self.scope.claim(name);
        self.fields.extend(quote!(#field: #ty,));
        self.lookups.extend(quote!(#field: #ty::_find(store, instance)?,));
        self.methods.extend(quote! {
            #[doc = #summary]
            pub fn #field(&self) -> &#ty {
                &self.#field
            }
        });
    }

    fn write(self, name: &Ident, docs: TokenStream) -> TokenStream {
        let Self { fields, lookups, methods, .. } = self;
        quote! {
            #docs
            #[derive(Clone, Debug)]
            pub struct #name { #fields }

            impl #name {
                pub(crate) fn _find(
                    store: &impl ::interp::AsContext,
                    instance: &::interp::component::Instance,
                ) -> ::core::result::Result<Self, ::interp::Error> {
                    ::core::result::Result::Ok(Self { #lookups })
                }

                #methods
            }
        }
    }
}

/// Returns the names that lead to an exported function, as in `&["a:b/text", "count"]`.
pub(super) fn export_path(interface: &Interface, function: &Function) -> TokenStream {
    let names = interface.name.iter().chain([&function.name]);
    quote!(&[#(#names),*])
}
