//! Components that are small in the binary, but would be huge or deep once they are understood.

use interp_parser::component::Component;
use interp_parser::{ErrorKind, Features};

use crate::{assemble, validate};

const HEADER: &[u8] = b"\0asm\x0d\0\x01\0";

#[track_caller]
fn exceeds(bytes: &[u8], what: &str) {
    let error = Component::new(bytes, Features::default()).unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.to_string().contains(what), "{error}");
}

fn with_section(id: u8, content: &[u8]) -> Vec<u8> {
    let mut bytes = [HEADER, &[id]].concat();
    leb128::write::unsigned(&mut bytes, content.len() as u64).unwrap();
    [&bytes, content].concat()
}

/// Returns `first` and then `count` copies of `next`, in which `#` is the number of the copy.
fn chain(first: &str, next: &str, count: u32) -> String {
    first.to_owned() + &String::from_iter((0..count).map(|n| next.replace('#', &n.to_string())))
}

#[test]
fn a_type_that_doubles_with_each_definition_is_refused() {
    let tuples = |count| chain("(type u8)", "(type (tuple # #))", count);
    validate(&tuples(18)).unwrap();
    exceeds(&assemble(&tuples(60)), "parts in an expanded type");

    let twice = r#"(type (instance (alias outer 1 # (type))
        (export "a" (instance (type 0))) (export "b" (instance (type 0)))))"#;
    exceeds(&assemble(&chain("(type (instance))", twice, 60)), "parts in an expanded type");
}

#[test]
fn resource_types_that_double_with_each_definition_are_refused() {
    let twice = "(component (alias outer 1 # (component))
        (instance (instantiate 0)) (instance (instantiate 0)))";
    let components = chain("(component (type (resource (rep i32))))", twice, 60);
    exceeds(&assemble(&components), "steps of type checking");
}

#[test]
fn a_large_type_cannot_be_compared_without_end() {
    let tuples = chain("(type u8)", "(type (tuple # #))", 17);
    let first = format!(r#"{tuples} (component {tuples} (import "t" (type (eq 17))))"#);
    let instances =
        |count| chain(&first, r#"(instance (instantiate 0 (with "t" (type 17))))"#, count);
    validate(&instances(2)).unwrap();
    exceeds(&assemble(&instances(1000)), "steps of type checking");
}

#[test]
fn the_deepest_type_and_the_deepest_nesting_fit_on_a_test_s_stack() {
    let lists = |count| chain("(type u8)", "(type (list #))", count);
    let deep = lists(97);
    let mut bytes = assemble(&format!(
        r#"{deep} (component {deep} (import "t" (type (eq 97))) (export "t" (type 98)))
        (instance (instantiate 0 (with "t" (type 97)))) (export "t" (type 97))"#
    ));
    assert!(
        Component::new(&bytes, Features::default()).unwrap().wit().to_string().contains("<u8>")
    );
    exceeds(&assemble(&lists(100)), "levels in a type");

    for _ in 0..99 {
        bytes = with_section(4, &bytes);
    }
    Component::new(&bytes, Features::default()).unwrap();
    exceeds(&with_section(4, &bytes), "levels of nesting");
    // Each repetition is an instance type whose one declaration is another type.
    exceeds(
        &with_section(7, &[&[1], &*[0x42, 1, 1].repeat(100_000)].concat()),
        "levels of nesting",
    );
}

#[test]
fn entries_and_names_are_limited() {
    // The count is 2^20, and each type is `bool`.
    let types = [&[0x80, 0x80, 0x40], &*[0x7f].repeat(1 << 20)].concat();
    exceeds(&with_section(7, &types), "definitions and list entries");

    exceeds(&assemble(&"(core module)".repeat(10_001)), "core modules");

    let import = |len| format!(r#"(import "{}" (func))"#, "a".repeat(len));
    validate(&import(1000)).unwrap();
    exceeds(&assemble(&import(1001)), "bytes in a name");
}
