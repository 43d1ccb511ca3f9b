//! `flags!`, which `bindgen!` uses too: a set of up to 32 flags, held as the bits of a number.
//!
//! ```text
//! Style { const BOLD; const FILLED; }
//! ```
//!
//! becomes
//!
//! ```text
//! pub struct Style { bits: u32 }
//! impl Style {
//!     pub const BOLD: Self = Self { bits: 1 << 0 };
//!     pub const FILLED: Self = Self { bits: 1 << 1 };
//!     ...
//! }
//! impl_component_type!(flags Style { "bold", "filled" });
//! ```

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Result, Token, braced};

use crate::derive::{is_ours, label};

/// The most flags that the Component Model allows in one type.
const MAX_FLAGS: usize = 32;

/// The traits that every type of flags has.
pub(crate) const TRAITS: &[&str] =
    &["Clone", "Copy", "Debug", "Default", "PartialEq", "Eq", "PartialOrd", "Ord", "Hash"];

pub(crate) struct Flags {
    pub(crate) attributes: TokenStream,
    pub(crate) name: Ident,
    pub(crate) flags: Vec<Flag>,
}

pub(crate) struct Flag {
    pub(crate) attributes: TokenStream,
    pub(crate) name: Ident,
    pub(crate) label: String,
}

impl Parse for Flags {
    fn parse(input: ParseStream) -> Result<Self> {
        let attributes = input.call(Attribute::parse_outer)?;
        let name: Ident = input.parse()?;
        let body;
        braced!(body in input);
        let flags = Vec::from_iter(body.parse_terminated(Flag::parse, Token![;])?);
        if !(1..=MAX_FLAGS).contains(&flags.len()) {
            return Err(Error::new_spanned(name, format!("expected 1 to {MAX_FLAGS} flags")));
        }
        Ok(Self { attributes: quote!(#(#attributes)*), name, flags })
    }
}

impl Parse for Flag {
    fn parse(input: ParseStream) -> Result<Self> {
        let attributes = input.call(Attribute::parse_outer)?;
        input.parse::<Token![const]>()?;
        let name = input.parse()?;
        let label = label(&attributes, &name)?;
        let others = attributes.iter().filter(|it| !is_ours(it));
        Ok(Self { attributes: quote!(#(#others)*), name, label })
    }
}

impl Flags {
    pub(crate) fn expand(&self) -> TokenStream {
        let Self { attributes, name, flags } = self;
        let constants = flags.iter().enumerate().map(|(bit, Flag { attributes, name, .. })| {
            quote!(#attributes pub const #name: Self = Self { bits: 1 << #bit };)
        });
        let all = u32::MAX >> (MAX_FLAGS - flags.len());
        let derived = TRAITS.iter().filter(|&&it| it != "Debug").map(|it| format_ident!("{it}"));
        let labels = flags.iter().map(|flag| &flag.label);
        let (operators, debug) = (self.operators(), self.debug());
        quote! {
            #attributes
            #[derive(#(#derived),*)]
            pub struct #name {
                bits: u32,
            }

            impl #name {
                #(#constants)*

                /// Returns the set without any flag.
                pub const fn empty() -> Self {
                    Self { bits: 0 }
                }

                /// Returns the set of all flags.
                pub const fn all() -> Self {
                    Self { bits: #all }
                }

                /// Returns whether every flag of `other` is in this set.
                pub const fn contains(&self, other: Self) -> bool {
                    self.bits & other.bits == other.bits
                }

                /// Returns whether some flag of `other` is in this set.
                pub const fn intersects(&self, other: Self) -> bool {
                    self.bits & other.bits != 0
                }

                /// Returns the set as a number, whose lowest bit is the first flag.
                pub const fn bits(&self) -> u32 {
                    self.bits
                }

                const fn from_bits_retain(bits: u32) -> Self {
                    Self { bits }
                }
            }

            #operators
            #debug
            ::interp::impl_component_type!(flags #name { #(#labels),* });
        }
    }

    /// Implements `|`, `&` and `^` with their assignments, and `!`.
    fn operators(&self) -> TokenStream {
        let name = &self.name;
        let binary = ["BitOr", "BitAnd", "BitXor"].map(|operator| {
            let method = format_ident!("{}", operator.to_lowercase());
            let assign_method = format_ident!("{method}_assign");
            let (operator, assign) =
                (format_ident!("{operator}"), format_ident!("{operator}Assign"));
            quote! {
                impl ::core::ops::#operator for #name {
                    type Output = Self;

                    fn #method(self, other: Self) -> Self {
                        Self { bits: ::core::ops::#operator::#method(self.bits, other.bits) }
                    }
                }

                impl ::core::ops::#assign for #name {
                    fn #assign_method(&mut self, other: Self) {
                        ::core::ops::#assign::#assign_method(&mut self.bits, other.bits);
                    }
                }
            }
        });
        quote! {
            #(#binary)*

            impl ::core::ops::Not for #name {
                type Output = Self;

                fn not(self) -> Self {
                    self ^ Self::all()
                }
            }
        }
    }

    /// Implements `Debug`, which writes a set as `{BOLD, FILLED}`.
    fn debug(&self) -> TokenStream {
        let name = &self.name;
        let flags = self.flags.iter().map(|flag| &flag.name);
        quote! {
            impl ::core::fmt::Debug for #name {
                fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    let mut set = f.debug_set();
                    #(if self.contains(Self::#flags) {
                        set.entry(&::core::format_args!(::core::stringify!(#flags)));
                    })*
                    set.finish()
                }
            }
        }
    }
}
