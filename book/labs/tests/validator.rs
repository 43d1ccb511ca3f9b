//! A validator for a subset. Each function takes an `i32` and an `i64`, and returns an `i32`.

use interp_labs::instructions;
use interp_labs::validator::validate;
use interp_parser::ValType::{I32, I64};
use interp_parser::{Features, Module};

/// Holds yours to the real validator, and returns the verdict of both.
#[track_caller]
fn is_valid(body: &str) -> bool {
    let module = wat::parse_str(format!("(func (param i32 i64) (result i32) {body})")).unwrap();
    let real = Module::new(&module, Features::default()).map(drop);
    let yours = validate(&[I32, I64], Some(I32), &instructions(&module));
    assert_eq!(
        yours.is_ok(),
        real.is_ok(),
        "`{body}`: yours says {yours:?}, the real one {real:?}"
    );
    real.is_ok()
}

#[test]
fn operands_must_be_there_and_have_their_types() {
    assert!(is_valid("local.get 0 i32.const 1 i32.add"));
    assert!(is_valid("local.get 1 i64.const 1 i64.add i32.wrap_i64"));
    assert!(!is_valid("local.get 1 i32.const 1 i32.add"));
    assert!(!is_valid("i32.const 1 i32.add"));
    assert!(!is_valid("local.get 2"));
}

#[test]
fn a_block_leaves_just_its_result_and_cannot_reach_below_itself() {
    assert!(is_valid("block (result i32) i32.const 1 end"));
    assert!(!is_valid("i32.const 1 i32.const 2"));
    assert!(!is_valid("i32.const 1 block (result i32) i32.eqz end"));
}

#[test]
fn a_branch_carries_what_its_label_takes() {
    assert!(is_valid("block (result i32) i32.const 1 local.get 0 br_if 0 end"));
    assert!(is_valid("loop (result i32) br 0 end"));
    assert!(!is_valid("block (result i32) br 0 end"));
    assert!(!is_valid("i32.const 1 br 1"));
}

#[test]
fn dead_code_makes_operands_up_but_is_still_checked() {
    assert!(is_valid("unreachable i32.add"));
    assert!(is_valid("i64.const 1 i32.const 2 return"));
    assert!(!is_valid("unreachable i64.const 0 i32.eqz"));
    assert!(!is_valid("block unreachable end"));
    assert!(!is_valid("unreachable block drop end"));
}

#[test]
fn random_bodies_get_the_real_verdict() {
    let words = "i32.const 1,i64.const 1,i32.add,i32.eqz,i32.wrap_i64,local.get 0,local.set 1,drop,\
        br 0,br 1,br_if 0,return,unreachable,block,block (result i32),loop (result i32),end";
    let (words, mut rng) = (Vec::from_iter(words.split(',')), fastrand::Rng::with_seed(1));
    let valid = (0..3000).filter(|_| {
        let (mut body, mut open) = (Vec::new(), 0);
        for word in (0..rng.usize(1..7)).map(|_| words[rng.usize(..words.len())]) {
            match word {
                "end" if open == 0 => continue,
                "end" => open -= 1,
                _ => open += usize::from(word.starts_with("block") || word.starts_with("loop")),
            }
            body.push(word);
        }
        is_valid(&(body.join(" ") + &" end".repeat(open)))
    });
    assert!((100..2900).contains(&valid.count()), "the test must try both verdicts");
}
