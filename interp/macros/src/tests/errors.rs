//! The message for each kind of wrong input.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::{bindgen, derive, flags};

fn options_error(options: TokenStream) -> String {
    bindgen::expand(options).unwrap_err().to_string()
}

fn world_error(items: &str) -> String {
    let wit = format!("package a:b;\nworld w {{\n{items}\n}}");
    options_error(quote!({ inline: #wit }))
}

#[test]
fn what_the_runtime_lacks_is_refused_by_name() {
    let many = |count, item: fn(u32) -> String| Vec::from_iter((0..count).map(item)).join(", ");
    let params = format!("import f: func({});", many(21, |at| format!("p{at}: u8")));
    let tuple = format!("type t = tuple<{}>;", many(13, |_| "u8".into()));
    for (items, expected) in [
        ("import f: async func();", "3:8: async is not supported"),
        ("export f: func() -> option<stream<u8>>;", "3:8: `stream` is not supported"),
        ("import i: interface { record r { a: future } }", "3:30: `future` is not supported"),
        ("import f: func(e: error-context);", "3:8: `error-context` is not supported"),
        ("type t = list<u8, 4>;", "3:6: `fixed-length list` is not supported"),
        ("import f: get() -> u8;", "3:8: getters and setters are not supported"),
        (&params, "3:8: a function can have at most 20 parameters"),
        (&tuple, "3:6: a tuple can have at most 12 fields"),
    ] {
        assert_eq!(world_error(items), format!("inline:{expected}"));
    }
}

#[test]
fn bad_wit_is_quoted_with_its_place() {
    let error = world_error("import f: func(a: nothing);");
    for part in ["`nothing` does not exist", "inline:3:19", "import f: func(a: nothing);"] {
        assert!(error.contains(part), "{error}");
    }
}

#[test]
fn without_a_path_the_wit_is_beside_the_manifest() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("wit");
    for arguments in [quote!(), quote!("plugin"), quote!({})] {
        let error = options_error(arguments);
        assert!(error.contains(folder.to_str().unwrap()), "{error}");
    }
}

#[test]
fn wrong_options_are_refused() {
    let wit = "package a:b; interface i { resource r; f: func(); } world w { import i; }";
    for (options, expected) in [
        (quote!(tracing: true), "unknown option `tracing`: expected `world`, `path`"),
        (quote!(world: "w", world: "w"), "`world` is given twice"),
        (quote!(world: "x"), "World `x` not found"),
        (quote!(async: true), "async is not supported"),
        (quote!(imports: { default: trappable | async }), "async is not supported"),
        (quote!(exports: { default: async }), "`exports` has no settings, because async is not"),
        (quote!(imports: { default: store }), "expected `trappable`"),
        (quote!(imports: { "a:b/i.g": trappable }), r#"the key "a:b/i.g" applies to no imported"#),
        (quote!(with: { "a:b/i.f": T }), r#"the key "a:b/i.f" applies to no imported interface"#),
        (quote!(with: { "a:b/i.r": _ }), "expected a type"),
        (quote!(with: { "a:b": [u8] }), "expected a module or `_`"),
    ] {
        let error = options_error(quote!({ inline: #wit, #options }));
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_type_that_no_component_has_is_not_derived() {
    for (item, expected) in [
        ("struct A { a: u8 }", "expected `#[component(record)]`"),
        ("#[component(enum)] struct A { a: u8 }", "expected `record` for a struct"),
        ("#[component(record)] struct A {}", "an empty record is not a component's type"),
        ("#[component(record)] struct A(u8);", "a field needs a name"),
        ("#[component(record)] struct A<T> where T: Eq { a: T }", "write these bounds in the list"),
        ("#[component(enum)] enum A { B(u8) }", "only a `variant` can carry a value"),
        ("#[component(variant)] enum A { B(u8, u8) }", "a case can carry only one value"),
        ("#[component(enum)] enum A { #[component(label = \"b\")] B }", "expected `name = "),
    ] {
        let error = derive::expand("Lift", item.parse().unwrap()).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_type_has_1_to_32_flags() {
    for (count, is_valid) in [(0, false), (1, true), (32, true), (33, false)] {
        let names = (0..count).map(|at: u32| format_ident!("F{at}"));
        let flags = syn::parse2::<flags::Flags>(quote!(Set { #(const #names;)* }));
        assert_eq!(flags.map(|it| it.expand()).is_ok(), is_valid);
    }
}
