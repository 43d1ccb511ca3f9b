//! Writes the Rust type for a use of a WIT type.
//!
//! A value is owned, except as the argument of an export: there the runtime only copies it into the
//! guest, so the host can keep it.
//!
//! | WIT | Owned | As an argument |
//! | --- | --- | --- |
//! | `option<string>` | `Option<String>` | `Option<&str>` |
//! | `list<string>` | `Vec<String>` | `&[String]` |
//! | `point`, a record of numbers | `Point` | `Point` |
//! | `person`, a record with a string | `Person` | `&Person` |
//! | `borrow<file>`, of the host | `Resource<File>` | `Resource<File>` |
//!
//! The code spells out every path, as in `::core::option::Option`, because WIT may define an
//! `%option`.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use wit_parser::{Function, Handle, Type, TypeDefKind, TypeId};

use super::modules::path_to;
use super::world::{Role, World};
use crate::names::{Scope, snake_case};

pub(super) struct Types<'a> {
    pub(super) world: &'a World<'a>,
    contents: HashMap<TypeId, Contents>,
}

/// What the values of a type hold at any depth. That decides how they are passed, and which traits
/// can be derived.
#[derive(Clone, Copy, Default)]
pub(super) struct Contents {
    /// A string, a list or a map.
    pub(super) allocation: bool,
    /// A `Resource<T>` or a `ResourceAny`.
    pub(super) handle: bool,
    /// A `Resource<T>`, which cannot be cloned.
    pub(super) typed_handle: bool,
}

impl<'a> Types<'a> {
    pub(super) fn new(world: &'a World<'a>) -> Self {
        let mut types = Self { world, contents: HashMap::new() };
        for interface in &world.interfaces {
            for resource in &interface.resources {
                let typed_handle = match interface.role {
                    Role::Imported | Role::Reused => true,
                    Role::Supplied | Role::Exported => resource.host_type.is_some(),
                };
                let contents = Contents { allocation: false, handle: true, typed_handle };
                types.contents.insert(resource.id, contents);
            }
        }
        for (id, _) in &world.resolve.types {
            types.find_contents(Type::Id(id));
        }
        types
    }

    fn find_contents(&mut self, ty: Type) -> Contents {
        if let Type::Id(id) = ty
            && !self.contents.contains_key(&id)
        {
            let kind = self.kind(id);
            let allocation = matches!(kind, TypeDefKind::List(_) | TypeDefKind::Map(..));
            let mut all = Contents { allocation, ..Contents::default() };
            for part in parts(kind) {
                let Contents { allocation, handle, typed_handle } = self.find_contents(part);
                all.allocation |= allocation;
                all.handle |= handle;
                all.typed_handle |= typed_handle;
            }
            self.contents.insert(id, all);
        }
        self.contents(ty)
    }

    pub(super) fn contents(&self, ty: Type) -> Contents {
        match ty {
            Type::Id(id) => self.contents[&id],
            _ => Contents { allocation: ty == Type::String, ..Contents::default() },
        }
    }

    pub(super) fn kind(&self, id: TypeId) -> &'a TypeDefKind {
        &self.world.resolve.types[id].kind
    }

    /// Returns the owned form of `ty`, for code in the module `from`.
    pub(super) fn owned(&self, ty: Type, from: &[Ident]) -> TokenStream {
        match ty {
            Type::Bool => quote!(bool),
            Type::U8 => quote!(u8),
            Type::U16 => quote!(u16),
            Type::U32 => quote!(u32),
            Type::U64 => quote!(u64),
            Type::S8 => quote!(i8),
            Type::S16 => quote!(i16),
            Type::S32 => quote!(i32),
            Type::S64 => quote!(i64),
            Type::F32 => quote!(f32),
            Type::F64 => quote!(f64),
            Type::Char => quote!(char),
            Type::String => quote!(::interp::component::__private::String),
            Type::ErrorContext => unreachable!("`supported.rs` has refused this type"),
            Type::Id(id) => match self.world.type_names.get(&id) {
                Some((module, name)) => path_to(module, name, from),
                None => self.structure(id, from, &|part| self.owned(part, from)),
            },
        }
    }

    /// Returns the form of `ty` as an argument, whose references have this `lifetime`.
    pub(super) fn argument(&self, ty: Type, from: &[Ident], lifetime: &TokenStream) -> TokenStream {
        let id = match ty {
            Type::String => return quote!(&#lifetime str),
            Type::Id(id) if self.contents(ty).allocation => id,
            _ => return self.owned(ty, from),
        };
        match self.kind(id) {
            TypeDefKind::List(element) => {
                let element = self.owned(*element, from);
                quote!(&#lifetime [#element])
            }
            TypeDefKind::Record(_) | TypeDefKind::Variant(_) | TypeDefKind::Map(..) => {
                let owned = self.owned(ty, from);
                quote!(&#lifetime #owned)
            }
            _ => self.structure(id, from, &|part| self.argument(part, from, lifetime)),
        }
    }

    /// Spells out a type that needs no definition in Rust. `write` gives the form of its parts.
    pub(super) fn structure(
        &self,
        id: TypeId,
        from: &[Ident],
        write: &dyn Fn(Type) -> TokenStream,
    ) -> TokenStream {
        let kind = self.kind(id);
        let parts = parts(kind).into_iter().map(write);
        match kind {
            TypeDefKind::Type(ty) => write(*ty),
            TypeDefKind::Tuple(_) => quote!((#(#parts,)*)),
            TypeDefKind::Option(_) => quote!(::core::option::Option<#(#parts),*>),
            TypeDefKind::List(_) => quote!(::interp::component::__private::Vec<#(#parts),*>),
            TypeDefKind::Map(..) => quote!(::interp::component::__private::BTreeMap<#(#parts),*>),
            TypeDefKind::Result(result) => {
                let [ok, error] = [result.ok, result.err].map(|it| it.map_or(quote!(()), write));
                quote!(::core::result::Result<#ok, #error>)
            }
            TypeDefKind::Handle(Handle::Own(id) | Handle::Borrow(id)) => self.handle(*id, from),
            _ => unreachable!("a `{}` has a name, or has been refused", kind.as_str()),
        }
    }

    /// Returns the type of a handle to `resource`.
    pub(super) fn handle(&self, resource: TypeId, from: &[Ident]) -> TokenStream {
        let name = self.owned(Type::Id(resource), from);
        match self.contents[&resource].typed_handle {
            true => quote!(::interp::component::Resource<#name>),
            // The name of such a resource is an alias for `ResourceAny`.
            false => name,
        }
    }

    /// Returns the type that `function` returns in Rust, and the tuple in which the runtime has it.
    pub(super) fn result(&self, function: &Function, from: &[Ident]) -> (TokenStream, TokenStream) {
        match function.result.map(|ty| self.owned(ty, from)) {
            Some(ty) => (quote!(#ty), quote!((#ty,))),
            None => (quote!(()), quote!(())),
        }
    }
}

/// Returns the names of a function's parameters. They leave `store` free for the generated code.
pub(super) fn parameter_names(function: &Function) -> Vec<Ident> {
    let mut scope = Scope::reserving(&["store"]);
    function.params.iter().map(|it| scope.claim(snake_case(&it.name))).collect()
}

/// Returns the types that a type is made of.
pub(super) fn parts(kind: &TypeDefKind) -> Vec<Type> {
    match kind {
        TypeDefKind::Record(record) => record.fields.iter().map(|field| field.ty).collect(),
        TypeDefKind::Variant(variant) => variant.cases.iter().filter_map(|case| case.ty).collect(),
        TypeDefKind::Tuple(tuple) => tuple.types.clone(),
        TypeDefKind::Result(result) => result.ok.into_iter().chain(result.err).collect(),
        TypeDefKind::Map(key, value) => vec![*key, *value],
        TypeDefKind::Type(ty) | TypeDefKind::Option(ty) | TypeDefKind::List(ty) => vec![*ty],
        TypeDefKind::Handle(Handle::Own(id) | Handle::Borrow(id)) => vec![Type::Id(*id)],
        _ => Vec::new(),
    }
}
