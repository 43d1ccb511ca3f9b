//! The WIT of a component, and the explanation of its bytes.

use interp_parser::component::annotate;

use crate::{assemble, validate};

#[test]
fn wit_shows_every_kind_of_type_and_item() {
    let component = validate(
        r#"(import "demo:io/streams@1.0.0" (instance $streams
            (export "stream" (type $stream (sub resource)))
            (type $mode (flags "read" "write"))
            (export "mode" (type $mode' (eq $mode)))
            (export "[constructor]stream" (func (param "mode" $mode') (result (own $stream))))
            (export "[method]stream.read"
                (func (param "self" (borrow $stream)) (param "len" u64) (result (result (list u8)))))
            (export "[static]stream.close" (func (param "it" (own $stream))))))
        (alias export $streams "stream" (type $stream))
        (alias export $streams "mode" (type $mode))
        (import "demo:io/files@1.0.0" (instance
            (export "pipe" (type $pipe (eq $stream)))
            (export "tube" (type (eq $pipe)))
            (export "file" (type $file (sub resource)))
            (export "[constructor]file" (func (result (result (own $file) (error string)))))
            (export "open" (func (param "mode" $mode) (result (result (error (own $pipe))))))))
        (type $point (record (field "x" s32) (field "y" (option f64))))
        (import "point" (type $point' (eq $point)))
        (type $shape (variant (case "dot" $point') (case "none")))
        (import "shape" (type (eq $shape)))
        (type $table (map string (tuple char bool)))
        (import "table" (type $table' (eq $table)))
        (import "find" (func $find (param "in" $table') (result (result))))
        (import "store" (implements "demo:kv/store") (instance (export "clear" (func))))
        (import "engine" (core module))
        (instance $tools (export "find" (func $find)))
        (export "find" (func $find))
        (export "tools" (instance $tools))"#,
    );
    insta::assert_snapshot!(component.unwrap().wit(), @r#"
    package root:component;

    world root {
      import demo:io/streams@1.0.0;
      import demo:io/files@1.0.0;
      record point {
        x: s32,
        y: option<f64>,
      }
      variant shape {
        dot(point),
        none,
      }
      type table = map<string, tuple<char, bool>>;
      import find: func(in: table) -> result;
      import store: demo:kv/store;
      // import engine: core module
      export find: func(in: table) -> result;
      export tools: interface {
        find: func(in: map<string, tuple<char, bool>>) -> result;
      }
    }

    package demo:io@1.0.0 {
      interface files {
        use streams.{%stream as pipe};
        type tube = pipe;
        resource file {
          constructor() -> result<file, string>;
        }
        open: func(mode: mode) -> result<_, pipe>;
        use streams.{mode};
      }
      interface streams {
        resource %stream {
          constructor(mode: mode);
          read: func(len: u64) -> result<list<u8>>;
          close: static func(it: %stream);
        }
        flags mode {
          read,
          write,
        }
      }
    }

    package demo:kv {
      interface store {
        clear: func();
      }
    }
    "#);
}

/// Returns the WIT of a component on one line, after the line of its package.
fn wit(definitions: &str) -> String {
    let wit = validate(definitions).unwrap().wit().to_string();
    Vec::from_iter(wit.split_whitespace().skip(2)).join(" ")
}

#[test]
fn wit_defines_a_resource_type_once() {
    let twice = r#"(type $r (resource (rep i32))) (export "a" (type $r)) (export "b" (type $r))"#;
    assert_eq!(wit(twice), "world root { resource a; type b = a; }");

    let both_ways = r#"(import "r" (type $r (sub resource))) (export "r" (type $r))"#;
    assert_eq!(wit(both_ways), "world root { resource r; // export r: type }");

    let passed_on = r#"(import "a:b/x" (instance $x (export "r" (type (sub resource)))))
        (export "a:b/y" (instance $x))"#;
    let package = "package a:b { interface x { resource r; } interface y { use x.{r}; } }";
    assert_eq!(wit(passed_on), format!("world root {{ import a:b/x; export a:b/y; }} {package}"));
}

#[test]
fn wit_merges_an_interface_that_is_imported_and_exported() {
    let definitions = r#"(import "a:b/x" (instance $x (export "r" (type (sub resource)))))
        (import "f" (func $f))
        (instance $more (export "r" (type $x "r")) (export "f" (func $f)))
        (export "a:b/x" (instance $more))"#;
    assert!(wit(definitions).ends_with("package a:b { interface x { resource r; f: func(); } }"));
}

#[test]
fn wit_renames_types_from_two_interfaces_that_have_one_label() {
    let definitions = r#"(type $i (instance (export "t" (type (sub resource)))))
        (import "a:b/x" (instance $x (type $i))) (import "a:b/y" (instance $y (type $i)))
        (alias export $x "t" (type $xt)) (alias export $y "t" (type $yt))
        (import "f" (func (param "a" (own $xt)) (param "b" (own $yt))))"#;
    let expected = "import f: func(a: t, b: t-1); use a:b/x.{t}; use a:b/y.{t as t-1}; }";
    assert!(wit(definitions).contains(expected), "{}", wit(definitions));
}

#[test]
fn the_notes_go_on_into_a_core_module() {
    let bytes = assemble(r#"(core module (memory 1)) (type (option u8)) (export "t" (type 0))"#);
    let mut text = String::new();
    annotate(&bytes, &mut |note| {
        text += &format!("{:2} {}{}\n", note.bytes.start, "  ".repeat(note.depth), note.text);
    });
    insta::assert_snapshot!(text, @r#"
     0 magic number "\x00asm"
     4 version 13
     6 layer 1: a component
     8 core module section
     9   size: 13
    10   magic number "\x00asm"
    14   version 1
    18   memory section
    19     size: 3
    20     memories: 1
    21       limits with no maximum
    22       minimum pages: 1
    23 type section
    24   size: 3
    25   types: 1
    26     option
    27       u8
    28 export section
    29   size: 7
    30   exports: 1
    31     a name
    32       length of the name: 1
    33       "t"
    34       sort: type
    35       type: 0
    36       no ascribed type
    "#);
}
