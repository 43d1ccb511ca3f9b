//! The macros that `interp::component` exports with the Cargo feature `bindgen`. Depend on
//! `interp-runtime`, and not on this crate.
//!
//! | Part | Holds |
//! | --- | --- |
//! | `names.rs` | Rust's names for WIT's labels, and the reverse |
//! | `derive.rs` | The three derive macros |
//! | `flags.rs` | `flags!` |
//! | `bindgen/` | `bindgen!` |
//!
//! No macro here knows the canonical ABI. They only list each type's members for the runtime's
//! `impl_component_type!`, and call the API that a host could call by hand. The tests that run
//! guests through the generated code are in `interp/tests/components/bindgen/`.

mod bindgen;
mod derive;
mod flags;
mod names;
#[cfg(test)]
mod tests;

use proc_macro::TokenStream;

/// Makes the traits and the types for a host of a world in WIT. Call it outside any function.
///
/// ```
/// use interp::component::{Component, Linker, bindgen};
/// use interp::{Engine, Error, Store};
///
/// bindgen!({
///     inline: "
///         package demo:dice;
///         world game {
///             import roll: func(sides: u8) -> u8;
///             export play: func() -> u32;
///         }",
/// });
///
/// struct LoadedDie;
///
/// impl GameImports for LoadedDie {
///     fn roll(&mut self, sides: u8) -> u8 {
///         sides
///     }
/// }
///
/// fn main() -> Result<(), Error> {
///     let engine = Engine::default();
///     let component = Component::new(&engine, r#"(component
///         (import "roll" (func $roll (param "sides" u8) (result u8)))
///         (core func $roll (canon lower (func $roll)))
///         (core module $Main
///             (import "" "roll" (func $roll (param i32) (result i32)))
///             (func (export "play") (result i32)
///                 (i32.add (call $roll (i32.const 6)) (call $roll (i32.const 20)))))
///         (core instance $main (instantiate $Main
///             (with "" (instance (export "roll" (func $roll))))))
///         (func (export "play") (result u32) (canon lift (core func $main "play"))))"#)?;
///
///     let mut linker = Linker::new(&engine);
///     Game::add_to_linker(&mut linker, |die| die)?;
///     let mut store = Store::new(&engine, LoadedDie);
///     let game = Game::instantiate(&mut store, &component, &linker)?;
///     assert_eq!(game.call_play(&mut store)?, 26);
///     Ok(())
/// }
/// ```
///
/// # Arguments
///
/// `bindgen!()` takes the only world in the folder `wit`, `bindgen!("world")` selects one there,
/// and `bindgen!("world" in "path")` looks elsewhere. The form with braces has these options:
///
/// | Option | Meaning |
/// | --- | --- |
/// | `world: "a:b/c"` | The world. Its plain name is enough if it is in the main package. |
/// | `path: "wit"` | A file or a folder, or a list of them, relative to the crate's `Cargo.toml`. |
/// | `inline: "..."` | The WIT itself. It can use the packages in `path`. |
/// | `features: ["f"]` | Includes the items that are marked `@unstable(feature = f)`. |
/// | `imports: { default: trappable }` | The host's methods return a `Result`, whose error stops the guest. A key such as `"a:b/c"` or `"a:b/c.[method]file.read"` selects only some. |
/// | `with: { "a:b/c.file": Type }` | Handles to this imported resource are `Resource<Type>`. |
/// | `with: { "a:b/c": _ }` | Something else links this interface. It gets types but no traits, and its handles are `ResourceAny`. |
/// | `with: { "a:b/c": module }` | The same, but its types are those that another `bindgen!` has made in `module`. |
/// | `additional_derives: [Hash, serde::Serialize]` | More traits for each type that holds no handle. |
///
/// In place of an interface, a key can name its package (`"a:b"`) or its namespace (`"a"`). A
/// version is optional.
///
/// # What is generated
///
/// | WIT | Rust |
/// | --- | --- |
/// | `world plugin` | `Plugin` with `add_to_linker`, `instantiate` and `new`, and `PluginPre` |
/// | `import f: func()` | A method of the trait `PluginImports` |
/// | `import a:b/c` | The module `a::b::c`, with the trait `Host` and its own `add_to_linker` |
/// | `resource file` in an import | The trait `HostFile`, with `new` for the constructor, and `drop` |
/// | `export f: func()` | `Plugin::call_f`, and `Plugin::func_f` for its `TypedFunc` |
/// | `export a:b/c` | `Plugin::a_b_c`, which returns an `exports::a::b::c::Guest` |
/// | `resource file` in an export | `Guest::file`, which returns a `GuestFile`. Handles are `ResourceAny`. |
///
/// A name that is a keyword, or that the generated code needs, gets an underscore at its end. Async
/// functions, streams and futures are refused.
#[proc_macro]
pub fn bindgen(input: TokenStream) -> TokenStream {
    finish(bindgen::expand(input.into()))
}

/// Defines a type that stands for a component's `flags`. The flags are listed in the order of WIT,
/// and get their labels as the members of a [derived type](macro@ComponentType) do.
///
/// ```
/// interp::component::flags! {
///     Access {
///         const READ;
///         #[component(name = "exec")]
///         const EXECUTE;
///     }
/// }
///
/// assert!(Access::all().contains(Access::READ));
/// assert_eq!(!Access::READ, Access::EXECUTE);
/// ```
#[proc_macro]
pub fn flags(input: TokenStream) -> TokenStream {
    finish(syn::parse(input).map(|flags: flags::Flags| flags.expand()))
}

/// Lets a struct stand for a component's `record`, and an enum for a `variant` or an `enum`.
///
/// The members must be in the order of WIT. A member's label is its name in lower case with
/// hyphens, unless `#[component(name = "...")]` gives another.
///
/// ```
/// use interp::component::{ComponentType, Lift, Lower};
///
/// // record pixel { is-set: bool, RGB: u32 }
/// #[derive(ComponentType, Lift, Lower)]
/// #[component(record)]
/// struct Pixel {
///     is_set: bool,
///     #[component(name = "RGB")]
///     colour: u32,
/// }
///
/// // variant shape { nothing, one-dot(pixel) }
/// #[derive(ComponentType, Lift, Lower)]
/// #[component(variant)]
/// enum Shape {
///     Nothing,
///     OneDot(Pixel),
/// }
/// ```
#[proc_macro_derive(ComponentType, attributes(component))]
pub fn derive_component_type(input: TokenStream) -> TokenStream {
    finish(derive::expand("ComponentType", input.into()))
}

/// Lets the host receive a [derived type](macro@ComponentType) from a guest.
#[proc_macro_derive(Lift, attributes(component))]
pub fn derive_lift(input: TokenStream) -> TokenStream {
    finish(derive::expand("Lift", input.into()))
}

/// Lets the host pass a [derived type](macro@ComponentType) to a guest.
#[proc_macro_derive(Lower, attributes(component))]
pub fn derive_lower(input: TokenStream) -> TokenStream {
    finish(derive::expand("Lower", input.into()))
}

/// Returns the generated code, or else code that makes the compiler report the error.
fn finish(code: syn::Result<proc_macro2::TokenStream>) -> TokenStream {
    code.unwrap_or_else(syn::Error::into_compile_error).into()
}
