//! Large arrays and tables, whose zeros are not written until the guest writes them.

mod common;

use common::{engines, instantiate};
use interp::*;

#[test]
fn a_table_keeps_its_elements_and_its_bounds_as_it_grows() {
    let wat = r#"(table (export "table") 1 funcref) (func $f (export "f"))
        (func (export "call") (param i32) (call_indirect (local.get 0)))
        (func (export "get") (param i32) (drop (table.get (local.get 0))))"#;
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
        let table = instance.get_table(&store, "table").unwrap();
        let (f, mut model) = (instance.get_func(&store, "f"), vec![None]);
        for (delta, init) in [(1, f), (1, None), (3000, None), (1, f), (2, None), (9000, f)] {
            table.grow(&mut store, delta, Val::FuncRef(init)).unwrap();
            model.resize(model.len() + delta as usize, init);
            for (index, &func) in (0..).zip(&model) {
                assert_eq!(table.get(&mut store, index).unwrap(), Val::FuncRef(func));
            }
            let mut trap = |name, index: usize| {
                let func = instance.get_typed_func::<u32, ()>(&store, name).unwrap();
                func.call(&mut store, index as u32).unwrap_err().trap().unwrap()
            };
            assert_eq!(trap("call", 0), Trap::UninitializedElement);
            assert_eq!(trap("call", model.len()), Trap::UndefinedElement);
            assert_eq!(trap("get", model.len()), Trap::TableOutOfBounds);
        }
    }
}

#[test]
fn large_and_small_arrays_keep_their_elements_through_copies_and_collections() {
    let wat = r#"(type $ints (array (mut i32))) (table $arrays 4 (ref null $ints))
        (func (export "new") (param i32 i32 i32)
            (table.set (local.get 0) (array.new $ints (local.get 1) (local.get 2))))
        (func (export "get") (param i32 i32) (result i32)
            (array.get $ints (table.get (local.get 0)) (local.get 1)))
        (func (export "set") (param i32 i32 i32)
            (array.set $ints (table.get (local.get 0)) (local.get 1) (local.get 2)))
        (func (export "copy") (param i32 i32 i32 i32 i32)
            (array.copy $ints $ints (table.get (local.get 0)) (local.get 1)
                (table.get (local.get 2)) (local.get 3) (local.get 4)))"#;
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
        let [new, set] = ["new", "set"]
            .map(|name| instance.get_typed_func::<(u32, u32, u32), ()>(&store, name).unwrap());
        let get = instance.get_typed_func::<(u32, u32), u32>(&store, "get").unwrap();
        let copy =
            instance.get_typed_func::<(u32, u32, u32, u32, u32), ()>(&store, "copy").unwrap();
        // The first eight elements of each array.
        let (rng, mut model) = (&mut fastrand::Rng::with_seed(0), [[0; 8]; 4]);
        for round in 0..100 {
            let array = if round < 4 { round } else { rng.u32(..4) };
            // An array of 65,536 is the smallest that is large.
            let (init, len) = (rng.u32(..2), rng.choice([8, 65_535, 65_536, 70_000]).unwrap());
            new.call(&mut store, (array, init, len)).unwrap();
            model[array as usize] = [init; 8];
            assert_eq!(get.call(&mut store, (array, len - 1)).unwrap(), init);
            let past_the_end = get.call(&mut store, (array, len)).unwrap_err();
            assert_eq!(past_the_end.trap(), Some(Trap::ArrayOutOfBounds));
            if round < 4 {
                continue;
            }
            let [dst, to, src, from] = [(); 4].map(|()| rng.u32(..4));
            set.call(&mut store, (src, from, round)).unwrap();
            model[src as usize][from as usize] = round;
            copy.call(&mut store, (dst, to, src, from, 4)).unwrap();
            let source = model[src as usize];
            model[dst as usize][to as usize..][..4].copy_from_slice(&source[from as usize..][..4]);
            if rng.bool() {
                store.gc();
            }
            for (array, index) in (0..4).flat_map(|array| (0..8).map(move |index| (array, index))) {
                let expected = model[array as usize][index as usize];
                assert_eq!(get.call(&mut store, (array, index)).unwrap(), expected);
            }
        }
    }
}

#[test]
fn a_lone_reference_in_a_large_array_is_traced_and_a_negative_zero_is_written() {
    let wat = r#"(type $floats (array f64)) (type $refs (array (mut (ref null $floats))))
        (global $refs (ref $refs) (array.new_default $refs (i32.const 100_001)))
        (func (export "set")
            (array.set $refs (global.get $refs) (i32.const 100_000)
                (array.new $floats (f64.const -0) (i32.const 40_000))))
        (func (export "get") (result f64)
            (array.get $floats (array.get $refs (global.get $refs) (i32.const 100_000))
              (i32.const 9)))"#;
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
        instance.get_typed_func::<(), ()>(&store, "set").unwrap().call(&mut store, ()).unwrap();
        store.gc();
        let get = instance.get_typed_func::<(), f64>(&store, "get").unwrap();
        assert_eq!(get.call(&mut store, ()).unwrap().to_bits(), (-0.0_f64).to_bits());
    }
}

#[test]
fn a_large_array_starts_as_zeros_where_a_dead_one_was() {
    let wat = r#"(type $words (array (mut i64)))
        (func (export "run") (param $len i32) (result i64) (local $array (ref $words))
            (local.set $array (array.new_default $words (local.get $len)))
            (i64.or (array.get $words (local.get $array) (i32.const 0))
                (array.get $words (local.get $array) (i32.sub (local.get $len) (i32.const 1))))
            (array.set $words (local.get $array) (i32.const 0) (i64.const 7))
            (array.set $words (local.get $array) (i32.sub (local.get $len) (i32.const 1))
              (i64.const 7)))"#;
    for engine in engines() {
        let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, wat);
        let run = instance.get_typed_func::<u32, i64>(&store, "run").unwrap();
        for len in [60_000, 60_000, 40_000, 60_000, 40_000, 60_001, 200_000, 33_000] {
            assert_eq!(run.call(&mut store, len).unwrap(), 0);
            assert!((8 * len as usize..8 * len as usize + 100).contains(&store.heap_size()));
            store.gc();
        }
    }
}
