//! What is refused, in which class and with which words.

use interp_parser::{ErrorKind, Features, Module};

fn refusal(wat: &str) -> String {
    let error = Module::new(&wat::parse_str(wat).unwrap(), Features::default()).unwrap_err();
    format!("{:?}: {error}", error.kind())
}

fn with_section(id: u8, content: &[u8]) -> Result<Module, ErrorKind> {
    Module::new(
        &[b"\0asm\x01\0\0\0", &[id, content.len() as u8][..], content].concat(),
        Features::default(),
    )
    .map_err(|error| error.kind())
}

#[test]
fn errors_name_the_rule_and_the_offset() {
    insta::assert_snapshot!(refusal("(func local.get 3 drop)"), @"Invalid: unknown local 3 (at offset 0x17)");
    insta::assert_snapshot!(refusal("(func unreachable i64.const 0 i32.eqz drop)"), @"Invalid: type mismatch: expected i32, found i64 (at offset 0x1a)");
}

#[test]
fn integers_may_be_padded_up_to_their_width() {
    assert!(with_section(1, b"\x80\x80\x80\x80\x00").is_ok());
    for count in [&b"\x80\x80\x80\x80\x80\x00"[..], b"\x80\x80\x80\x80\x10"] {
        assert_eq!(with_section(1, count).unwrap_err(), ErrorKind::Malformed);
    }
}

#[test]
fn a_count_cannot_exceed_the_bytes_left() {
    let mut count = Vec::new();
    leb128::write::unsigned(&mut count, u32::MAX.into()).unwrap();
    for section in [1, 7, 11] {
        assert_eq!(with_section(section, &count).unwrap_err(), ErrorKind::Malformed);
    }
}

#[test]
fn only_a_data_count_above_zero_announces_a_data_section() {
    let is_called_cut_off = |count: u8| {
        // The data count, and then a code section with a body for which there is no function.
        let bytes = [&b"\0asm\x01\0\0\0\x0c\x01"[..], &[count], b"\x0a\x04\x01\x02\x00\x0b"];
        let error = Module::new(&bytes.concat(), Features::default()).unwrap_err();
        error.to_string().contains("cut off before its data section")
    };
    assert_eq!([0, 1].map(is_called_cut_off), [false, true]);
}
