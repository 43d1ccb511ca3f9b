//! The atomic instructions, but for `wait` and `notify`.
//!
//! Both engines compute these with the same functions, so comparing the engines proves little. The
//! [`Access`] here is a second implementation, which takes nothing from the runtime's table of
//! instructions, not even their names.

use std::thread;

use fastrand::Rng;
use interp::*;

use crate::{Guest, engines, shared_memory};

/// The tested memories have pages of one byte, and this many, so that a test can compare them whole.
const LEN: usize = 36;

/// An atomic instruction, such as `i64.atomic.rmw16.add_u`.
#[derive(Clone, Copy)]
struct Access {
    type_bits: usize,
    bits: usize,
    action: &'static str,
}

impl Access {
    fn all() -> Vec<Self> {
        let widths = [(32, 8), (32, 16), (32, 32), (64, 8), (64, 16), (64, 32), (64, 64)];
        let actions = ["load", "store", "add", "sub", "and", "or", "xor", "xchg", "cmpxchg"];
        let with_actions =
            |(type_bits, bits)| actions.map(|action| Self { type_bits, bits, action });
        widths.into_iter().flat_map(with_actions).collect()
    }

    fn name(self) -> String {
        let Self { type_bits, bits, action } = self;
        let (bits, sign) =
            if bits < type_bits { (bits.to_string(), "_u") } else { (String::new(), "") };
        match action {
            "load" => format!("i{type_bits}.atomic.load{bits}{sign}"),
            "store" => format!("i{type_bits}.atomic.store{bits}"),
            _ => format!("i{type_bits}.atomic.rmw{bits}.{action}{sign}"),
        }
    }

    /// Returns a function that takes an address and two operands, and gives a result, all as `i64`.
    /// `i32.wrap_i64` may leave the high bits in a slot, where the instruction must ignore them.
    fn func(self, address_bits: usize, offset: u64) -> String {
        let get = |local, bits| {
            format!("local.get {local} {} ", if bits == 32 { "i32.wrap_i64" } else { "" })
        };
        let (operand_count, result) = match self.action {
            "load" => (0, ""),
            "store" => (1, "i64.const 0"),
            "cmpxchg" => (2, ""),
            _ => (1, ""),
        };
        let result =
            if result.is_empty() && self.type_bits == 32 { "i64.extend_i32_u" } else { result };
        let operands: String =
            (1..=operand_count).map(|local| get(local, self.type_bits)).collect();
        let (name, address) = (self.name(), get(0, address_bits));
        format!(
            r#"(func (export "{name} {offset}") (param i64 i64 i64) (result i64)
                {address} {operands} {name} $tested offset={offset} {result})"#
        )
    }

    /// Does to `memory` what the instruction must do.
    fn model(self, memory: &mut [u8], address: u128, [a, b]: [u64; 2]) -> Result<u64, Trap> {
        let size = self.bits / 8;
        if address + size as u128 > memory.len() as u128 {
            return Err(Trap::MemoryOutOfBounds);
        } else if !address.is_multiple_of(size as u128) {
            return Err(Trap::UnalignedAtomic);
        }
        let (cell, mut old) = (&mut memory[address as usize..][..size], [0; 8]);
        old[..size].copy_from_slice(cell);
        let old = u64::from_le_bytes(old);
        let new = match self.action {
            "store" | "xchg" => a,
            "add" => old.wrapping_add(a),
            "sub" => old.wrapping_sub(a),
            "and" => old & a,
            "or" => old | a,
            "xor" => old ^ a,
            "cmpxchg" if *cell == a.to_le_bytes()[..size] => b,
            _ => old,
        };
        cell.copy_from_slice(&new.to_le_bytes()[..size]);
        Ok(if self.action == "store" { 0 } else { old })
    }
}

/// Runs each instruction at each address of a memory, and past its end.
fn compare_with_model(engine: &Engine, address_bits: usize, shared: &str, earlier_memory: &str) {
    let (accesses, mut rng) = (Access::all(), Rng::with_seed(0));
    let highest = u64::MAX >> (64 - address_bits);
    // With the last offset, the sum with an address of 8 or more does not fit the address type.
    let offsets = [0, 3, highest - 7];
    let mut wat = format!(
        r#"{earlier_memory} (memory $tested (export "m") i{address_bits} {LEN} {LEN} {shared} (pagesize 1))"#
    );
    wat.extend(accesses.iter().flat_map(|it| offsets.map(|offset| it.func(address_bits, offset))));
    let mut guest = Guest::alone(engine, &wat);
    for (access, offset) in accesses.iter().flat_map(|&it| offsets.map(|offset| (it, offset))) {
        let name = format!("{} {offset}", access.name());
        for address in (0..=LEN as u64).chain([1 << 32, u64::MAX - 7, u64::MAX]) {
            let mut model = [0; LEN];
            rng.fill(&mut model);
            guest.write("m", &model);
            let effective = u128::from(address & highest) + u128::from(offset);
            // Half of the first operands match the memory in the bits that are accessed, and only there.
            let load = Access { action: "load", ..access };
            let first = match load.model(&mut model, effective, [0; 2]) {
                Ok(old) if rng.bool() => old | rng.u64(..).unbounded_shl(access.bits as u32),
                _ => rng.u64(..),
            };
            let second = rng.u64(..);
            let got = guest.call(&name, (address, first, second));
            let expected = access.model(&mut model, effective, [first, second]);
            let case =
                format_args!("{name} at {address}, i{address_bits} {shared} {earlier_memory}");
            assert_eq!((got, guest.read("m", LEN)), (expected, model.to_vec()), "{case}");
        }
    }
}

#[test]
fn each_instruction_agrees_with_the_model_on_each_kind_of_memory() {
    assert_eq!(Access::all().len(), interp_parser::AtomicOp::ALL.len() - 3);
    for &kind in EngineKind::ALL {
        let engine = Engine::new(Config::new().engine(kind));
        for (address_bits, shared) in [(32, ""), (32, "shared"), (64, ""), (64, "shared")] {
            compare_with_model(&engine, address_bits, shared, "");
            compare_with_model(&engine, address_bits, shared, "(memory 1)");
        }
    }
}

#[test]
fn no_update_is_lost_under_contention() {
    // The narrow counters share one word, so an update that wrote more than its own bytes would
    // undo its neighbours' updates.
    let wat = r#"(import "env" "memory" (memory 1 1 shared))
        (func (export "count") (param $rounds i32) (local $old i32)
            (loop $round
                (drop (i32.atomic.rmw8.add_u (i32.const 0) (i32.const 1)))
                (drop (i64.atomic.rmw8.sub_u (i32.const 1) (i64.const 1)))
                (drop (i32.atomic.rmw16.add_u (i32.const 2) (i32.const 1)))
                (loop $retry
                    (local.set $old (i32.atomic.load (i32.const 4)))
                    (br_if $retry (i32.ne (local.get $old) (i32.atomic.rmw.cmpxchg (i32.const 4)
                        (local.get $old) (i32.add (local.get $old) (i32.const 1))))))
                (drop (i64.atomic.rmw.add (i32.const 8) (i64.const 0xffffffff)))
                (br_if $round (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1))))))"#;
    // A shared memory belongs to no engine, so all four work on the same one.
    let memory = shared_memory(&Engine::default(), 1);
    let guests = Vec::from_iter(engines().map(|engine| Guest::with(&engine, &memory, wat)));
    let (rounds, total) = (10_000, 10_000 * guests.len() as u32);
    thread::scope(|scope| {
        for mut guest in guests {
            scope.spawn(move || guest.call::<u32, ()>("count", rounds).unwrap());
        }
    });
    let mut bytes = [0; 16];
    memory.read(0, &mut bytes).unwrap();
    assert_eq!(bytes[..2], [total as u8, total.wrapping_neg() as u8]);
    assert_eq!(bytes[2..4], (total as u16).to_le_bytes());
    assert_eq!(bytes[4..8], total.to_le_bytes());
    assert_eq!(bytes[8..], (u64::from(total) * 0xffff_ffff).to_le_bytes());
}
