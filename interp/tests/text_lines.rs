//! Errors and backtraces of a text module give the line and column. In these tests, `»` marks the
//! position that is expected.

#[expect(dead_code, reason = "these tests load their modules themselves")]
mod common;

use interp::*;

/// The text without its marks, and the position of each.
fn unmark(marked: &str) -> (String, Vec<String>) {
    let positions = marked.match_indices('»').map(|(at, _)| {
        let before = marked[..at].replace('»', "");
        let column = before.rsplit('\n').next().unwrap().chars().count();
        format!("line {}, column {}", 1 + before.matches('\n').count(), 1 + column)
    });
    (marked.replace('»', ""), positions.collect())
}

/// The text with each line ending, with and without a byte-order mark, and in each encoding.
fn as_saved(text: &str) -> impl Iterator<Item = Vec<u8>> {
    let texts = ["\n", "\r\n", "\r"].map(|ending| text.replace('\n', ending));
    texts.into_iter().flat_map(|text| [format!("\u{feff}{text}"), text]).flat_map(|text| {
        let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), text.clone().into_bytes()]
    })
}

#[track_caller]
fn check_refusal(engine: &Engine, fields: &str) {
    let (text, positions) = unmark(&format!("(module ;; é\n(; é ;) {fields}\n)"));
    for bytes in as_saved(&text) {
        let message = Module::new(engine, bytes).unwrap_err().to_string();
        assert!(message.contains(&format!("at {}", positions[0])), "{positions:?}: {message}");
    }
}

#[test]
fn an_error_in_a_body_has_the_place_of_its_instruction() {
    for fields in [
        "(func)\n(func i32.const 1\ni64.const 2\n»i32.add\ndrop)",
        "(func (drop\n(»i32.add\n(i32.const 1)\n(i64.const 2))))",
        "(import \"a\" \"b\" (func)) \
         (func (import \"a\" \"c\"))\n(func (local i32 i64)\n»local.get 2)",
        "(func (if (i32.const 1)\n(then nop)\n(else\n(»call 9))))",
        "(func (»if\n(f32.const 1)\n(then)))",
        "(func (if (result i32) (i32.const 1)\n(then)\n(»else (i32.const 1))) drop)",
        "(func (block (result i32)\nnop\n») drop)",
        "(func (result i32)\nnop ;; )\n(; ) ;) »)\n(func)",
        "(func)\n(func block\n»)\n(func)",
        "(func)\n(»func (local (ref 7)))",
        "(func nop\n»memory.discard)",
        "(func\n»oops)",
    ] {
        check_refusal(&Engine::default(), fields);
    }
}

#[test]
fn a_folded_try_does_not_move_the_places_in_it_or_after_it() {
    for fields in [
        // These are invalid.
        "(func (try (do) (catch_all)) (try (do »i32.add)))",
        "(func (»try (param i32) (do drop)))",
        "(func (try (result i32) (do (i32.const 1)) (catch_all)») drop)",
        "(func (try (do) (»catch 7)))",
        "(func (try (do (try (do) (»delegate 9))) (delegate 0)))",
        "(func (result i32) (try (do) (delegate 0))»)",
        "(func (try (do))) (»memory 2 1)",
        // These have a fault in their syntax.
        "(func (try (do) (catch_all »oops)))",
        "(func (try $t (do) (delegate »$t)))",
        "(func (try (do) (delegate»)))",
        "(func (try (do) (delegate 0 »0)))",
        "(func (try (do) (delegate 0) »(catch_all)))",
        "(func (try (do) (catch_all) »(catch_all)))",
        "(tag) (func (try (do) (catch 0) »(delegate 0)))",
        "(func (try (do) »nop))",
        "(func (try nop (»do)))",
        "(func (try (do (»result i32))))",
    ] {
        check_refusal(&Engine::default(), fields);
    }
}

#[test]
fn an_error_outside_the_bodies_has_the_place_of_its_field() {
    for fields in [
        "(rec (type (struct)) (type (struct)))\n(»type (sub 0 (struct)))",
        "(type (struct))\n(»rec (type (array (ref 9))))",
        "(rec (type (struct)) (type (struct))) (func)\n(»func (param (ref 9)))",
        "(func nop\n»block (param (ref 9)) end)",
        "(import \"a\" \"b\" (func))\n(»import \"a\" \"c\" (memory 2 1))",
        "(func)\n(»func (type 9))",
        "(table 1 funcref)\n(»table 2 1 funcref)",
        "(memory 1)\n(»memory 1 shared)",
        "(tag)\n(»tag (result i32))",
        "(global i32 (i32.const 0))\n(»global i32 (i64.const 0))",
        "(func (export \"a\"))\n(»export \"a\" (func 0))",
        "(export \"a\" (func 0))\n(»func (export \"a\"))",
        "(func (param i32))\n(start »0)",
        "(func) (table funcref (elem 0))\n(»elem (i32.const 0) 0 9)",
        "(memory (data \"a\")) (@custom \"data\" (before first) \"\")\n(»data (i64.const 0))",
    ] {
        check_refusal(&Engine::default(), fields);
    }
    let without_simd = Engine::new(Config::new().proposal(Proposal::Simd, false));
    check_refusal(&without_simd, "(func)\n(»func (param v128))");
}

#[test]
fn a_refusal_quotes_the_line_and_keeps_its_cause() {
    let (engine, text) = (Engine::default(), "(module\r\n\t(func i32.add))\r\n");
    let error = Module::from_vec(&engine, text.into()).unwrap_err();
    let message = "type mismatch: expected i32, found nothing (at offset 0x17)";
    let quote = "at line 2, column 8:\n   (func i32.add))\n         ^";
    assert_eq!(error.to_string(), format!("{message}\n{quote}"));
    assert_eq!(error.downcast_ref::<interp_parser::Error>().unwrap().offset(), 0x17);
    let binary = wat::parse_str(text).unwrap();
    assert_eq!(error.refused_binary(), Some(&*binary));
    assert_eq!(Module::new(&engine, binary).unwrap_err().to_string(), message);
}

#[test]
fn a_binary_that_is_spelt_as_text_has_no_lines() {
    let text = r#"(module binary "\00asm\01\00\00\00" "\08\01\00")"#;
    let error = Module::new(&Engine::default(), text).unwrap_err();
    assert_eq!(error.to_string(), "unknown function 0 (at offset 0xa)");
}

#[test]
fn each_frame_of_a_backtrace_has_the_place_of_its_instruction() {
    let (text, positions) = unmark(
        r#"(module (; é ;)
        (func $inner (param i32) (result i32)
            (»i32.div_u
                (i32.const 1)
                (local.get 0)))
        (func (export "run")
            i32.const 0
            »call $inner
            drop))"#,
    );
    for engine in common::engines() {
        for bytes in as_saved(&text) {
            let (module, mut store) =
                (Module::new(&engine, bytes).unwrap(), common::store(&engine));
            assert_eq!(module.binary(), wat::parse_str(&text).unwrap());
            let instance = Linker::new(&engine).instantiate(&mut store, &module).unwrap();
            let run = instance.get_typed_func::<(), ()>(&store, "run").unwrap();
            let expected = format!(
                "   0: inner (func 0) at offset 0x2a ({})\n   \
                 1: run (func 1) at offset 0x30 ({})\n",
                positions[0], positions[1]
            );
            let error = run.call(&mut store, ()).unwrap_err();
            assert_eq!(error.backtrace().unwrap().to_string(), expected);
        }
    }
}

#[test]
fn a_segment_that_does_not_fit_has_its_place() {
    for (fields, trap) in [
        (r#"(memory 1) (data "") (»data (i32.const 65536) "x")"#, Trap::MemoryOutOfBounds),
        ("(table 1 funcref) (func) (elem func 0) (»elem (i32.const 1) 0)", Trap::TableOutOfBounds),
    ] {
        let (text, positions) = unmark(&format!("(module\n{fields})"));
        for engine in common::engines() {
            let module = Module::new(&engine, &text).unwrap();
            let error =
                Linker::new(&engine).instantiate(common::store(&engine), &module).unwrap_err();
            assert_eq!(error.trap(), Some(trap));
            assert!(
                error.to_string().starts_with(&format!("{trap}\nat {}:", positions[0])),
                "{error}"
            );
        }
    }
}
