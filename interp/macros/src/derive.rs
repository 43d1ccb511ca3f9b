//! `#[derive(ComponentType, Lift, Lower)]`. Each lists the type's members with their labels, and
//! leaves the rest to the runtime's `impl_component_type!`.
//!
//! ```text
//! #[derive(Lift)]
//! #[component(record)]
//! struct Pixel { is_set: bool, #[component(name = "RGB")] colour: u32 }
//! ```
//!
//! becomes
//!
//! ```text
//! impl_component_type!(Lift for record Pixel [] {
//!     "is-set" => is_set: bool, "RGB" => colour: u32
//! });
//! ```

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{Attribute, Data, DeriveInput, Error, Field, Fields, LitStr, Result, Variant};

use crate::names::label_for;

/// Implements the trait called `trait_name` for the type that `input` defines.
pub(crate) fn expand(trait_name: &str, input: TokenStream) -> Result<TokenStream> {
    let DeriveInput { attrs, ident: name, mut generics, data, .. } = syn::parse2(input)?;
    let trait_name = format_ident!("{trait_name}");
    let Some(attribute) = attrs.iter().find(|it| is_ours(it)) else {
        let message = "expected `#[component(record)]`, `#[component(variant)]` or \
                       `#[component(enum)]` on this type";
        return Err(Error::new_spanned(name, message));
    };
    let kind = attribute.parse_args_with(Ident::parse_any)?;
    let members: Result<Vec<_>> = match (kind.to_string().as_str(), &data) {
        ("record", Data::Struct(data)) => data.fields.iter().map(field).collect(),
        ("variant", Data::Enum(data)) => data.variants.iter().map(variant_case).collect(),
        ("enum", Data::Enum(data)) => data.variants.iter().map(enum_case).collect(),
        _ => {
            let message = "expected `record` for a struct, and `variant` or `enum` for an enum";
            return Err(Error::new_spanned(kind, message));
        }
    };
    let members = members?;
    if members.is_empty() {
        return Err(Error::new_spanned(name, format!("an empty {kind} is not a component's type")));
    }

    if let Some(clause) = &generics.where_clause {
        return Err(Error::new_spanned(clause, "write these bounds in the list of parameters"));
    }
    for parameter in generics.type_params_mut() {
        parameter.bounds.push(syn::parse_quote!(::interp::component::#trait_name));
    }
    let (parameters, arguments, _) = generics.split_for_impl();
    Ok(quote! {
        ::interp::impl_component_type!(
            #trait_name for #kind #name #arguments [#parameters] { #(#members),* }
        );
    })
}

fn field(Field { attrs, ident, ty, .. }: &Field) -> Result<TokenStream> {
    let name = ident.as_ref().ok_or_else(|| Error::new_spanned(ty, "a field needs a name"))?;
    let label = label(attrs, name)?;
    Ok(quote!(#label => #name: #ty))
}

fn variant_case(Variant { attrs, ident: name, fields, .. }: &Variant) -> Result<TokenStream> {
    let label = label(attrs, name)?;
    match fields {
        Fields::Unit => Ok(quote!(#label => #name)),
        Fields::Unnamed(payload) if fields.len() == 1 => {
            let ty = &payload.unnamed[0].ty;
            Ok(quote!(#label => #name(#ty)))
        }
        _ => Err(Error::new_spanned(fields, "a case can carry only one value, without a name")),
    }
}

fn enum_case(case: &Variant) -> Result<TokenStream> {
    if !case.fields.is_empty() {
        return Err(Error::new_spanned(&case.fields, "only a `variant` can carry a value"));
    }
    variant_case(case)
}

/// Returns a member's label: the one in `#[component(name = "...")]`, or else one from its name.
pub(crate) fn label(attributes: &[Attribute], name: &Ident) -> Result<String> {
    let mut label = label_for(name);
    for attribute in attributes.iter().filter(|it| is_ours(it)) {
        attribute.parse_nested_meta(|setting| {
            if !setting.path.is_ident("name") {
                return Err(setting.error("expected `name = \"...\"`"));
            }
            label = setting.value()?.parse::<LitStr>()?.value();
            Ok(())
        })?;
    }
    Ok(label)
}

/// Returns whether this is a `#[component(...)]`.
pub(crate) fn is_ours(attribute: &Attribute) -> bool {
    attribute.path().is_ident("component")
}
