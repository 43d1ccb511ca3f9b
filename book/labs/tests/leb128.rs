//! A LEB128 reader, from the easy cases to the edges.

use interp_labs::Leb128Error::*;
use interp_labs::leb128::{signed, unsigned};

#[test]
fn a_small_number_takes_one_byte_and_leaves_the_rest() {
    assert_eq!(unsigned(&[0x05, 0xff], 32), Ok((5, 1)));
    assert_eq!(unsigned(&[0x7f], 32), Ok((127, 1)));
}

#[test]
fn the_lowest_group_comes_first() {
    assert_eq!(unsigned(&[0xe5, 0x8e, 0x26], 32), Ok((624_485, 3)));
}

#[test]
fn bit_six_of_the_last_byte_is_the_sign() {
    assert_eq!(signed(&[0x7f], 32), Ok((-1, 1)));
    assert_eq!(signed(&[0x40], 32), Ok((-64, 1)));
    assert_eq!(signed(&[0xc0, 0x00], 32), Ok((64, 2)));
}

#[test]
fn a_number_may_be_padded_up_to_its_width() {
    assert_eq!(unsigned(&[0x80, 0x80, 0x80, 0x80, 0x00], 32), Ok((0, 5)));
    assert_eq!(unsigned(&[0x80, 0x80, 0x80, 0x80, 0x80, 0x00], 32), Err(TooLong));
    assert_eq!(unsigned(&[0x80, 0x80], 32), Err(UnexpectedEnd));
}

#[test]
fn spare_bits_must_be_zeros_or_copies_of_the_sign() {
    assert_eq!(unsigned(&[0xff, 0xff, 0xff, 0xff, 0x0f], 32), Ok((u32::MAX.into(), 5)));
    assert_eq!(unsigned(&[0x80, 0x80, 0x80, 0x80, 0x10], 32), Err(TooLarge));
    assert_eq!(signed(&[0x80, 0x80, 0x80, 0x80, 0x78], 32), Ok((i32::MIN.into(), 5)));
    assert_eq!(signed(&[0x80, 0x80, 0x80, 0x80, 0x08], 32), Err(TooLarge));
    assert_eq!(signed(&[0xff, 0xff, 0xff, 0xff, 0x77], 32), Err(TooLarge));
    assert_eq!(unsigned(&[&[0xff; 9][..], &[0x03]].concat(), 64), Err(TooLarge));
}

#[test]
fn whatever_another_library_writes_is_read_back() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..10_000 {
        let (value, mut first, mut second) = (rng.i64(..) >> rng.u32(..64), Vec::new(), Vec::new());
        leb128::write::signed(&mut first, value).unwrap();
        assert_eq!(signed(&first, 64), Ok((value, first.len())));
        leb128::write::unsigned(&mut second, value.cast_unsigned()).unwrap();
        assert_eq!(unsigned(&second, 64), Ok((value.cast_unsigned(), second.len())));
    }
}
