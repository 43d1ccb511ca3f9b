//! Defines the types that have names in WIT.
//!
//! ```text
//! record point { x: s32, is-set: bool }
//! type path = list<point>;
//! ```
//!
//! becomes
//!
//! ```text
//! #[derive(Debug, Clone, Copy)]
//! pub struct Point { pub x: i32, pub is_set: bool }
//! impl_component_type!(record Point { "x" => x: i32, "is-set" => is_set: bool });
//! pub type Path = Vec<Point>;
//! ```

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use wit_parser::{Docs, Flags, Record, Type, TypeDefKind, TypeId};

use super::modules::{docs, path_to};
use super::types::Types;
use super::world::Interface;
use crate::flags;
use crate::names::{Scope, camel_case, snake_case, upper_case};

/// Defines all types of `interface`.
pub(super) fn all(types: &Types, interface: &Interface) -> TokenStream {
    let define = |&id| {
        let (module, name) = &types.world.type_names[&id];
        let docs = docs(&types.world.resolve.types[id].docs);
        Definition { types, id, module, name, docs }.write(interface)
    };
    interface.types.iter().map(define).collect()
}

struct Definition<'a> {
    types: &'a Types<'a>,
    id: TypeId,
    module: &'a [Ident],
    name: &'a Ident,
    docs: TokenStream,
}

/// The label, the payload and the comment of a case of a variant or an enum.
type Case<'a> = (&'a str, Option<Type>, &'a Docs);

impl Definition<'_> {
    fn write(&self, interface: &Interface) -> TokenStream {
        let Self { types, id, module, .. } = *self;
        let mut code = match types.kind(id) {
            TypeDefKind::Record(record) => self.record(record),
            TypeDefKind::Variant(variant) => {
                let cases = variant.cases.iter().map(|it| (&*it.name, it.ty, &it.docs));
                self.cases(quote!(variant), &[], cases.collect())
            }
            TypeDefKind::Enum(it) => {
                let cases = it.cases.iter().map(|it| (&*it.name, None, &it.docs));
                self.cases(quote!(enum), &["PartialEq", "Eq"], cases.collect())
            }
            TypeDefKind::Flags(flags) => self.flags(flags),
            TypeDefKind::Resource => return self.resource(interface),
            _ => return self.alias(types.structure(id, module, &|ty| types.owned(ty, module))),
        };
        code.extend(self.is_error().then(|| self.error_traits()));
        code
    }

    fn alias(&self, target: TokenStream) -> TokenStream {
        let Self { name, docs, .. } = self;
        quote!(#docs pub type #name = #target;)
    }

    fn resource(&self, interface: &Interface) -> TokenStream {
        let Self { name, docs, .. } = self;
        let resource = interface.resources.iter().find(|it| it.id == self.id);
        if let Some(host_type) = resource.and_then(|it| it.host_type.as_ref()) {
            self.alias(path_to(&[], host_type, self.module))
        } else if self.types.contents(Type::Id(self.id)).typed_handle {
            // This type has no values. It only tells a `Resource<File>` from other handles.
            quote!(#docs pub enum #name {})
        } else {
            self.alias(quote!(::interp::component::ResourceAny))
        }
    }

    fn record(&self, record: &Record) -> TokenStream {
        let mut scope = Scope::default();
        let (mut fields, mut members) = (Vec::new(), Vec::new());
        for field in &record.fields {
            let (label, docs) = (&field.name, docs(&field.docs));
            let (name, ty) =
                (scope.claim(snake_case(label)), self.types.owned(field.ty, self.module));
            fields.push(quote!(#docs pub #name: #ty));
            members.push(quote!(#label => #name: #ty));
        }
        let (Self { name, docs, .. }, derives) = (self, self.derives(&[]));
        quote! {
            #docs #derives
            pub struct #name { #(#fields),* }
            ::interp::impl_component_type!(record #name { #(#members),* });
        }
    }

    /// Defines a variant or an enum, as `kind` says, which also derives `traits`.
    fn cases(&self, kind: TokenStream, traits: &[&str], cases: Vec<Case>) -> TokenStream {
        let mut scope = Scope::default();
        let (mut variants, mut members) = (Vec::new(), Vec::new());
        for (label, payload, comment) in cases {
            let (name, docs) = (scope.claim(camel_case(label)), docs(comment));
            let payload =
                payload.map(|ty| self.types.owned(ty, self.module)).map(|ty| quote!((#ty)));
            variants.push(quote!(#docs #name #payload));
            members.push(quote!(#label => #name #payload));
        }
        let (Self { name, docs, .. }, derives) = (self, self.derives(traits));
        quote! {
            #docs #derives
            pub enum #name { #(#variants),* }
            ::interp::impl_component_type!(#kind #name { #(#members),* });
        }
    }

    fn flags(&self, Flags { flags }: &Flags) -> TokenStream {
        let flags = flags.iter().map(|flag| flags::Flag {
            attributes: docs(&flag.docs),
            name: format_ident!("{}", upper_case(&flag.name)),
            label: flag.name.clone(),
        });
        let (docs, derives) = (&self.docs, self.additional_derives(flags::TRAITS));
        let attributes = quote!(#docs #derives);
        flags::Flags { attributes, name: self.name.clone(), flags: flags.collect() }.expand()
    }

    /// Derives `traits`, and whichever others the type's contents allow.
    fn derives(&self, traits: &[&str]) -> TokenStream {
        let contents = self.types.contents(Type::Id(self.id));
        let mut traits = [&["Debug"], traits].concat();
        traits.extend((!contents.typed_handle).then_some("Clone"));
        traits.extend((!contents.typed_handle && !contents.allocation).then_some("Copy"));
        // A handle can be neither hashed nor serialised.
        let additional = (!contents.handle).then(|| self.additional_derives(&traits));
        let traits = traits.iter().map(|name| format_ident!("{name}"));
        quote!(#[derive(#(#traits),*)] #additional)
    }

    /// Derives the traits in `additional_derives`, but for those that the type has `already`.
    fn additional_derives(&self, already: &[&str]) -> TokenStream {
        let paths = self.types.world.options.additional_derives.iter().filter(|path| {
            path.segments.last().is_some_and(|last| already.iter().all(|name| last.ident != name))
        });
        quote!(#(#[derive(#paths)])*)
    }

    /// Returns whether some `result` has this type as its error.
    fn is_error(&self) -> bool {
        self.types.world.resolve.types.iter().any(|(_, ty)| match &ty.kind {
            TypeDefKind::Result(result) => result.err.is_some_and(|error| self.is(error)),
            _ => false,
        })
    }

    /// Returns whether `ty` is this type, or an alias for it.
    fn is(&self, ty: Type) -> bool {
        let Type::Id(id) = ty else { return false };
        id == self.id
            || matches!(self.types.kind(id), TypeDefKind::Type(target) if self.is(*target))
    }

    /// Implements Rust's `Error`, so that the host can pass the guest's error on with `?`.
    fn error_traits(&self) -> TokenStream {
        let name = self.name;
        quote! {
            impl ::core::fmt::Display for #name {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    ::core::fmt::Debug::fmt(self, f)
                }
            }

            impl ::core::error::Error for #name {}
        }
    }
}
