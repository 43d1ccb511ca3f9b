//! The derive macros and `flags!`, for hosts that write no WIT.

use interp::component::{ComponentType, Lift, Linker, Lower, flags};

use super::{component, relay, store};
use crate::engines;

// ANCHOR: embed_derive
#[derive(ComponentType, Lift, Lower, Debug, PartialEq)]
#[component(record)]
struct Entry {
    file_kind: Kind,
    #[component(name = "mode")]
    access: Access,
    size: Size,
}

#[derive(ComponentType, Lift, Lower, Debug, PartialEq)]
#[component(enum)]
enum Kind {
    File,
    SymbolicLink,
}

#[derive(ComponentType, Lift, Lower, Debug, PartialEq)]
#[component(variant)]
enum Size {
    Unknown,
    Bytes(u32),
}

flags! {
    Access {
        const READ;
        const WRITE;
        const SET_OWNER;
    }
}
// ANCHOR_END: embed_derive

/// Stands for the same record as [`Entry`], but can only be passed.
#[derive(ComponentType, Lower)]
#[component(record)]
struct View<'a, S> {
    file_kind: &'a Kind,
    mode: Access,
    size: S,
}

#[derive(ComponentType, Lift, Lower)]
#[component(record)]
struct Mislabelled {
    file_kind: Kind,
    access: Access,
    size: Size,
}

#[test]
fn derived_types_pass_in_both_directions() {
    let ty = r#"(param "entry" $entry) (result $entry)"#;
    let guest = format!(
        r#"(type $k (enum "file" "symbolic-link")) (import "kind" (type $kind (eq $k)))
        (type $a (flags "read" "write" "set-owner")) (import "access" (type $access (eq $a)))
        (type $s (variant (case "unknown") (case "bytes" u32))) (import "size" (type $size (eq $s)))
        (type $e (record (field "file-kind" $kind) (field "mode" $access) (field "size" $size)))
        (import "entry" (type $entry (eq $e)))
        (import "invert" (func $invert {ty}))
        {}
        (export "invert" (func $relay))"#,
        relay("relay", ty, "i32 i32 i32 i32", "$invert")
    );
    for engine in engines() {
        let (mut linker, mut store) = (Linker::new(&engine), store(&engine, ()));
        let invert = |entry: Entry| Entry { access: !entry.access, ..entry };
        linker.root().func_wrap("invert", move |_, (entry,)| Ok((invert(entry),))).unwrap();
        let instance = linker.instantiate(&mut store, &component(&engine, &guest)).unwrap();

        let func = instance.get_typed_func::<_, (Entry,)>(&store, "invert").unwrap();
        let view =
            View { file_kind: &Kind::SymbolicLink, mode: Access::WRITE, size: Size::Bytes(9) };
        let access = Access::READ | Access::SET_OWNER;
        let expected = Entry { file_kind: Kind::SymbolicLink, access, size: Size::Bytes(9) };
        assert_eq!(func.call(&mut store, (view,)).unwrap().0, expected);

        assert!(instance.get_typed_func::<(Mislabelled,), (Entry,)>(&store, "invert").is_err());
        assert!(instance.get_typed_func::<(View<u32>,), (Entry,)>(&store, "invert").is_err());
    }
}

#[test]
fn flags_are_a_set() {
    let mut access = Access::READ | Access::SET_OWNER;
    assert_eq!((access.bits(), format!("{access:?}")), (0b101, "{READ, SET_OWNER}".into()));
    assert!(access.contains(Access::READ) && !access.contains(Access::all()));
    assert!(access.intersects(Access::all()) && !access.intersects(Access::WRITE));
    access ^= Access::READ | Access::WRITE;
    assert_eq!(access, !Access::READ);
    access &= Access::READ;
    assert_eq!([access, Access::default()], [Access::empty(); 2]);
}
