//! Modules that are too large, and modules that are cut short.

use interp_parser::{ErrorKind, Features, Module};

fn leb(number: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    leb128::write::unsigned(&mut bytes, number as u64).unwrap();
    bytes
}

/// A list that claims `count` items, and has a byte for each. No item needs to be read.
fn list(count: usize) -> Vec<u8> {
    [leb(count), vec![0xff; count]].concat()
}

#[test]
fn a_count_past_its_limit_is_refused_by_name_before_any_item() {
    let cases: [(u8, &[u8], &str, usize); 16] = [
        (1, b"", "types", 1_000_000),
        (1, b"\x01\x4e", "types", 1_000_000),
        (1, b"\x01\x60", "parameters or results", 1000),
        (1, b"\x01\x60\x00", "parameters or results", 1000),
        (1, b"\x01\x5f", "fields", 10_000),
        (2, b"", "imports", 1_000_000),
        (3, b"", "functions", 1_000_000),
        (4, b"", "tables", 100_000),
        (5, b"", "memories", 100),
        (6, b"", "globals", 1_000_000),
        (7, b"", "exports", 1_000_000),
        (9, b"", "segments", 10_000_000),
        (9, b"\x01\x01\x00", "elements in a segment", 10_000_000),
        (10, b"\x01", "bytes in a function", 8 << 20),
        (11, b"", "segments", 10_000_000),
        (13, b"", "tags", 1_000_000),
    ];
    for (id, before, what, limit) in cases {
        let refusal = |count| {
            let content = [before, &list(count)].concat();
            let bytes = [&b"\0asm\x01\0\0\0"[..], &[id], &leb(content.len()), &content].concat();
            Module::new(&bytes, Features::default()).unwrap_err()
        };
        assert_ne!(refusal(limit).kind(), ErrorKind::Limit, "{what}");
        let message = refusal(limit + 1).to_string();
        assert!(
            message.starts_with(&format!("too many {what}: the limit is {limit}")),
            "{message}"
        );
    }
}

#[test]
fn a_module_that_is_cut_anywhere_is_called_that() {
    let text = r#"(memory 1) (func $named (export "f") (data.drop 0)) (data "some data")"#;
    let bytes = wat::parse_str(text).unwrap();
    let refusal = |len| Module::new(&bytes[..len], Features::default()).err();
    assert!(refusal(0).unwrap().to_string().contains("the file is empty"));
    let refusals: Vec<_> = (1..bytes.len()).filter_map(refusal).collect();
    for error in &refusals {
        assert!(error.to_string().contains("the file is cut off"), "{error}");
    }
    let longer = Module::new(&[&bytes[..], b"\n"].concat(), Features::default()).unwrap_err();
    assert!(!longer.to_string().contains("cut off"), "{longer}");
    // The header, the types, and all but the names are modules too.
    assert_eq!(refusals.len(), bytes.len() - 1 - 3);
}
