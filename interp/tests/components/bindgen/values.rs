//! Every kind of value type, on its way from the host through a guest to the host, and back.

use std::collections::BTreeMap;

use interp::component::{Linker, bindgen};
use interp::{Engine, Store};

use self::test::values::shapes::{Host, Shape, Style};
use super::{component, relay, store};
use crate::engines;

bindgen!({
    inline: "
        package test:values;

        interface shapes {
            record point { x: s32, y: f64 }
            type path = list<point>;
            /// ```
            /// This is not Rust, and [this] is no link.
            /// ```
            variant shape { nothing, line(path), label(string) }
            enum colour { red, dark-blue }
            flags style { bold, dashed, filled }
            record drawing {
                shapes: list<shape>,
                style: style,
                fill: option<colour>,
                numbers: tuple<bool, char, u8, s8, u16, s16, u32, u64, s64, f32>,
                tags: map<string, u32>,
                state: result,
            }

            reverse: func(drawing: drawing) -> drawing;
            describe: func(name: string, path: path, at: point, note: option<string>,
                pair: tuple<list<u8>, result<string>>) -> result<string, colour>;
        }

        world relay {
            import shapes;
            use shapes.{drawing as picture, path, point, colour};

            export reverse: func(drawing: picture) -> picture;
            export describe: func(name: string, path: path, at: point, note: option<string>,
                pair: tuple<list<u8>, result<string>>) -> result<string, colour>;
        }",
    additional_derives: [PartialEq, Clone],
});

struct Studio;

impl Host for Studio {
    fn reverse(&mut self, mut drawing: Picture) -> Picture {
        drawing.shapes.reverse();
        Picture { style: !drawing.style, ..drawing }
    }

    fn describe(
        &mut self,
        name: String,
        path: Vec<Point>,
        at: Point,
        note: Option<String>,
        pair: (Vec<u8>, Result<String, ()>),
    ) -> Result<String, Colour> {
        Ok(format!("{name} {path:?} {at:?} {} {pair:?}", note.ok_or(Colour::DarkBlue)?))
    }
}

fn instantiate(engine: &Engine) -> (Store<Studio>, Relay) {
    let reverse = r#"(param "drawing" $drawing) (result $drawing)"#;
    let describe = r#"(param "name" string) (param "path" (list $point)) (param "at" $point)
        (param "note" (option string)) (param "pair" (tuple (list u8) (result string)))
        (result (result string (error $colour)))"#;
    let flat = "i32 i32 i32 i32 i32 f64 i32 i32 i32 i32 i32 i32 i32 i32";
    let relays = relay("reverse", reverse, "i32", r#"$shapes "reverse""#)
        + &relay("describe", describe, flat, r#"$shapes "describe""#);
    let guest = format!(
        r#"(import "test:values/shapes" (instance $shapes
            (type $p (record (field "x" s32) (field "y" f64)))
            (export "point" (type $point (eq $p)))
            (type $s (variant (case "nothing") (case "line" (list $point)) (case "label" string)))
            (export "shape" (type $shape (eq $s)))
            (type $c (enum "red" "dark-blue"))
            (export "colour" (type $colour (eq $c)))
            (type $f (flags "bold" "dashed" "filled"))
            (export "style" (type $style (eq $f)))
            (type $d (record (field "shapes" (list $shape)) (field "style" $style)
                (field "fill" (option $colour))
                (field "numbers" (tuple bool char u8 s8 u16 s16 u32 u64 s64 f32))
                (field "tags" (map string u32)) (field "state" (result))))
            (export "drawing" (type $drawing (eq $d)))
            (export "reverse" (func {reverse}))
            (export "describe" (func {describe}))))
        (alias export $shapes "point" (type $point))
        (alias export $shapes "colour" (type $colour))
        (alias export $shapes "drawing" (type $drawing))
        {relays}
        (export "reverse" (func $reverse))
        (export "describe" (func $describe))"#
    );
    let mut linker = Linker::new(engine);
    Relay::add_to_linker(&mut linker, |studio| studio).unwrap();
    let mut store = store(engine, Studio);
    let relay = Relay::instantiate(&mut store, &component(engine, &guest), &linker).unwrap();
    (store, relay)
}

#[test]
fn each_kind_of_value_passes_in_both_directions() {
    let line = Shape::Line(vec![Point { x: -1, y: 0.5 }, Point { x: 2, y: 1e100 }]);
    let picture = Picture {
        shapes: vec![Shape::Nothing, line.clone(), Shape::Label("größe".into())],
        style: Style::BOLD | Style::FILLED,
        fill: Some(Colour::DarkBlue),
        numbers: (true, '🦀', 255, -128, 65535, -2, u32::MAX, u64::MAX, i64::MIN, -1.5),
        tags: BTreeMap::from([("a".into(), 1), ("b".into(), 2)]),
        state: Err(()),
    };
    let shapes = vec![Shape::Label("größe".into()), line, Shape::Nothing];
    let expected = Picture { shapes, style: Style::DASHED, ..picture.clone() };
    for engine in engines() {
        let (mut store, relay) = instantiate(&engine);
        assert_eq!(relay.call_reverse(&mut store, &picture).unwrap(), expected);
    }
}

#[test]
fn an_export_borrows_its_arguments() {
    let (name, bytes, at) = (String::from("name"), vec![1, 2], Point { x: 3, y: 4.0 });
    for engine in engines() {
        let (mut store, relay) = instantiate(&engine);
        let text = relay.call_describe(
            &mut store,
            &name,
            &[at],
            at,
            Some(&name[1..]),
            (&bytes, Ok(&name)),
        );
        assert_eq!(
            text.unwrap().unwrap(),
            r#"name [Point { x: 3, y: 4.0 }] Point { x: 3, y: 4.0 } ame ([1, 2], Ok("name"))"#
        );
    }
}

#[test]
fn the_error_of_a_result_is_an_error_in_rust() {
    for engine in engines() {
        let (mut store, relay) = instantiate(&engine);
        let at = Point { x: 0, y: 0.0 };
        let result = relay.call_describe(&mut store, "", &[], at, None, (&[], Err(()))).unwrap();
        let error: Box<dyn std::error::Error> = result.unwrap_err().into();
        assert_eq!(error.to_string(), "DarkBlue");
    }
}
