//! Compares our verdict on a component with that of `wasmparser`, the *oracle*.

use interp_parser::Features;
use interp_parser::component::{Component, annotate};
use wasmparser::{Validator, WasmFeatures};

/// The oracle's messages for things that the spec allows. The oracle cannot judge these rules, so
/// the parser's tests have a valid and an invalid component for each.
const STRICTER: [&str; 4] = [
    // Once the type of a function, an instance or a component is exported, the oracle takes the
    // original for the export, and lets no import be equal to it.
    "type not valid to be used as import",
    // The oracle cannot hide a resource type behind an ascribed `(sub resource)`.
    "ascribed type * resource types are not the same",
    // The oracle follows a later draft of the spec, which has these two rules. The first applies
    // to aliases out of a component's type, and not only out of a component.
    "transitively refers to resources",
    "map value type cannot contain a handle",
];

/// Returns whether `message` has all the parts of `pattern`, between which stands a `*`.
fn fits(message: &str, pattern: &str) -> bool {
    pattern.split(" * ").all(|part| message.contains(part))
}

/// Returns whether `bytes` are a valid component, after checking that the oracle agrees and that
/// the component can be shown. `describe` says which component it was.
pub fn judge(bytes: &[u8], describe: impl Fn() -> String) -> bool {
    let features = WasmFeatures::WASM3
        | WasmFeatures::LEGACY_EXCEPTIONS
        | WasmFeatures::WIDE_ARITHMETIC
        | WasmFeatures::CUSTOM_PAGE_SIZES
        | WasmFeatures::COMPONENT_MODEL
        | WasmFeatures::CM_MAP
        | WasmFeatures::CM_IMPLEMENTS;
    let theirs = Validator::new_with_features(features).validate_all(bytes).map(drop);
    let ours = Component::new(bytes, Features::default());
    match (&ours, &theirs) {
        (Ok(component), Ok(())) => {
            assert!(component.wit().to_string().contains("world root {"));
            let mut end = 0;
            annotate(bytes, &mut |note| {
                assert_eq!(note.bytes.start, end, "{}", describe());
                end = note.bytes.end;
            });
            assert_eq!(end, bytes.len(), "{}", describe());
        }
        (Err(error), Err(_)) => {
            assert!(error.offset() <= bytes.len(), "{error}: {}", describe());
            annotate(bytes, &mut drop);
        }
        (Ok(_), Err(error)) if STRICTER.iter().any(|it| fits(error.message(), it)) => {}
        // The spec wants that export to come first, and the oracle lets it come later.
        (Err(error), Ok(())) if error.to_string().contains("that has not been exported") => {}
        _ => panic!("we say {ours:?}, and the oracle {theirs:?}: {}", describe()),
    }
    ours.is_ok() && theirs.is_ok()
}
