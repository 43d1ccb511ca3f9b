//! A small stack machine. Each function has two locals, and the second starts as zero.

use interp_labs::{Trap, instructions, machine};
use interp_parser::{Features, Module};

fn run(argument: i32, body: &str) -> Result<i32, Trap> {
    let module = wat::parse_str(format!("(func (param i32 i32) (result i32) {body})")).unwrap();
    Module::new(&module, Features::default()).unwrap();
    machine::run(&mut [argument, 0], &instructions(&module))
}

#[test]
fn the_right_operand_is_on_top() {
    assert_eq!(run(7, "local.get 0 i32.const 2 i32.sub"), Ok(5));
    assert_eq!(run(-1, "local.get 0 i32.const 2 i32.lt_s"), Ok(1));
    assert_eq!(run(7, "local.get 0 local.set 1 local.get 1 i32.const 9 drop"), Ok(7));
}

#[test]
fn sums_wrap_and_quotients_trap() {
    assert_eq!(run(i32::MAX, "local.get 0 i32.const 1 i32.add"), Ok(i32::MIN));
    assert_eq!(run(0, "i32.const 1 local.get 0 i32.div_s"), Err(Trap::DivideByZero));
    assert_eq!(run(i32::MIN, "local.get 0 i32.const -1 i32.div_s"), Err(Trap::Overflow));
    assert_eq!(run(0, "unreachable"), Err(Trap::Unreachable));
}

#[test]
fn a_branch_leaves_as_many_blocks_as_it_says() {
    let body = "block block local.get 0 br_if 1 block end i32.const 1 return end end i32.const 2";
    assert_eq!([0, 1].map(|argument| run(argument, body)), [Ok(1), Ok(2)]);
    assert_eq!(run(0, "block i32.const 3 br 1 end unreachable"), Ok(3));
}

#[test]
fn a_branch_keeps_its_result_and_drops_what_lies_below() {
    let body = "i32.const 100 block (result i32) i32.const 1 i32.const 2 br 0 end i32.add";
    assert_eq!(run(0, body), Ok(102));
}

#[test]
fn a_branch_to_a_loop_goes_back() {
    let factorial = "(local.set 1 (i32.const 1))
        (block (loop
            (br_if 1 (i32.eqz (local.get 0)))
            (local.set 1 (i32.mul (local.get 1) (local.get 0)))
            (local.set 0 (i32.sub (local.get 0) (i32.const 1)))
            (br 0)))
        (local.get 1)";
    assert_eq!([0, 5, 10].map(|n| run(n, factorial)), [Ok(1), Ok(120), Ok(3_628_800)]);
}

#[test]
fn a_branch_to_a_loop_carries_nothing() {
    let body = "i32.const 100 loop (result i32)
        (local.set 0 (i32.sub (local.get 0) (i32.const 1))) i32.const 7 local.get 0 br_if 0
        end i32.add";
    assert_eq!(run(3, body), Ok(107));
}
