//! Shared memories: how they are made, imported, grown and copied, by guests and by the host.

use std::thread;

use fastrand::Rng;
use interp::*;

use crate::{Guest, PAGE, engines, shared_memory, until};

#[test]
fn an_import_must_match_in_sharedness_and_limits() {
    for engine in engines() {
        let (memory, mut linker) = (shared_memory(&engine, 2), Linker::new(&engine));
        linker.shared_memory("env", "memory", &memory).unwrap();
        let import = |linker: &Linker<()>, ty| {
            let wat = format!(r#"(import "env" "memory" (memory {ty}))"#);
            Guest::new(linker, &engine, &wat).map(drop).map_err(|error| error.kind())
        };
        assert_eq!(["1 2 shared", "0 3 shared"].map(|ty| import(&linker, ty)), [Ok(()); 2]);
        for ty in ["1", "1 2", "1 1 shared", "2 2 shared", "i64 1 2 shared"] {
            assert_eq!(import(&linker, ty), Err(ErrorKind::Link), "{ty}");
        }
        memory.grow(1).unwrap();
        assert_eq!(import(&linker, "2 2 shared"), Ok(()));

        let (mut store, mut linker) = (Store::new(&engine, ()), Linker::new(&engine));
        let unshared = Memory::new(&mut store, MemoryType::new(1, Some(2))).unwrap();
        linker.define("env", "memory", unshared).unwrap();
        let module =
            Module::new(&engine, r#"(import "env" "memory" (memory 1 2 shared))"#).unwrap();
        assert_eq!(linker.instantiate(&mut store, &module).unwrap_err().kind(), ErrorKind::Link);
    }
}

#[test]
fn each_instantiation_writes_its_data_segments_again() {
    let wat = r#"(import "env" "memory" (memory 1 1 shared)) (data (i32.const 0) "\07")"#;
    for engine in engines() {
        let memory = shared_memory(&engine, 1);
        for _ in 0..2 {
            memory.atomic_store32(0, 0x0101).unwrap();
            Guest::with(&engine, &memory, wat);
            assert_eq!(memory.atomic_load32(0).unwrap(), 0x0107);
        }
    }
}

#[test]
fn a_spinning_thread_sees_the_pages_that_another_adds() {
    // Each access runs in a call that began while the memory had one page.
    for (access, expected) in [
        ("(i32.load (i32.const 0x10000))", Ok(7)),
        ("(i32.load (i32.const 0xfffe))", Ok(7 << 16)),
        ("(i32.atomic.load (i32.const 0x10000))", Ok(7)),
        ("(i32x4.extract_lane 0 (v128.load (i32.const 0x10000)))", Ok(7)),
        (
            "(i32.store8 (i32.const 0x10001) (i32.const 1)) (i32.load (i32.const 0x10000))",
            Ok(0x107),
        ),
        (
            "(memory.copy (i32.const 8) (i32.const 0x10000) (i32.const 4)) (i32.load (i32.const 8))",
            Ok(7),
        ),
        (
            "(memory.fill (i32.const 0x10000) (i32.const 9) (i32.const 1)) (i32.load (i32.const 0x10000))",
            Ok(9),
        ),
        ("(memory.size)", Ok(2)),
        ("(memory.grow (i32.const 1))", Ok(2)),
        ("(i32.load (i32.const 0x1fffd))", Err(Trap::MemoryOutOfBounds)),
    ] {
        let wat = format!(
            r#"(import "env" "memory" (memory 1 3 shared))
            (func (export "f") (result i32)
                (i32.atomic.store (i32.const 0) (i32.const 1))
                (loop (br_if 0 (i32.atomic.load (i32.const 0))))
                {access})"#
        );
        for engine in engines() {
            let memory = shared_memory(&engine, 3);
            let mut guest = Guest::with(&engine, &memory, &wat);
            let spinner = thread::spawn(move || guest.call::<(), u32>("f", ()));
            until(|| memory.atomic_load32(0).unwrap() == 1);
            memory.grow(1).unwrap();
            memory.write(PAGE, &[7]).unwrap();
            memory.atomic_store32(0, 0).unwrap();
            assert_eq!(spinner.join().unwrap(), expected, "{access}");
        }
    }
}

#[test]
fn threads_that_grow_at_once_get_different_pages() {
    // Each thread counts on each page that it has added, until the memory is full.
    let wat = r#"(import "env" "memory" (memory 1 500 shared))
        (func (export "claim") (local $page i32)
            (loop
                (br_if 1 (i32.eq (local.tee $page (memory.grow (i32.const 1))) (i32.const -1)))
                (drop (i32.atomic.rmw.add (i32.shl (local.get $page) (i32.const 16)) (i32.const 1)))
                (br 0)))"#;
    let memory = shared_memory(&Engine::default(), 500);
    let guests = Vec::from_iter(engines().map(|engine| Guest::with(&engine, &memory, wat)));
    thread::scope(|scope| {
        for mut guest in guests {
            scope.spawn(move || guest.call::<(), ()>("claim", ()).unwrap());
        }
    });
    for page in 1..500 {
        assert_eq!(memory.atomic_load32(page << 16).unwrap(), 1, "page {page}");
    }
}

/// Has `guest` copy at random from its memory "from" to its memory "to", and compares both with a
/// model. They have 64 bytes each, and may be one memory.
fn check_copies(mut guest: Guest, is_one_memory: bool) {
    let mut rng = Rng::with_seed(0);
    for _ in 0..60 {
        let [mut source, mut target] = [[0; 64]; 2];
        rng.fill(&mut source);
        rng.fill(&mut target);
        guest.write("to", &target);
        guest.write("from", &source);
        target = if is_one_memory { source } else { target };
        let [to, from, len] = [(); 3].map(|()| rng.usize(..44));
        let fits = to.max(from) + len <= 64;
        if fits {
            target[to..][..len].copy_from_slice(&source[from..][..len]);
        }
        let outcome = guest.call("copy", (to as u32, from as u32, len as u32));
        assert_eq!(outcome, if fits { Ok(()) } else { Err(Trap::MemoryOutOfBounds) });
        assert_eq!(guest.read("to", 64), target, "{len} bytes from {from} to {to}");
        assert_eq!(guest.read("from", 64), if is_one_memory { target } else { source });
    }
}

#[test]
fn memory_copy_works_between_any_two_kinds_of_memory() {
    let kinds = [("i32", ""), ("i32", "shared"), ("i64", ""), ("i64", "shared")];
    let ty = |(address, shared)| format!("{address} 64 64 {shared} (pagesize 1)");
    // Copies to memory 0 from the memory `source`. `to` and `from` are their address types.
    let func = |source, to, from| {
        let widen = |ty| if ty == "i64" { "i64.extend_i32_u" } else { "" };
        let [to, from, len] = [to, from, if to == from { to } else { "i32" }].map(widen);
        format!(
            r#"(export "to" (memory 0)) (export "from" (memory {source}))
            (func (export "copy") (param i32 i32 i32)
                local.get 0 {to} local.get 1 {from} local.get 2 {len} memory.copy 0 {source})"#
        )
    };
    for engine in engines() {
        for to in kinds {
            for from in kinds {
                let wat =
                    format!("(memory {}) (memory {}) {}", ty(to), ty(from), func(1, to.0, from.0));
                check_copies(Guest::alone(&engine, &wat), false);
            }
            let wat = format!("(memory {}) {}", ty(to), func(0, to.0, to.0));
            check_copies(Guest::alone(&engine, &wat), true);
        }
        // A module may import one shared memory twice.
        let memory =
            SharedMemory::new(&engine, MemoryType::new(64, Some(64)).with_byte_pages().shared());
        let import = format!(r#"(import "env" "memory" (memory {}))"#, ty(kinds[1]));
        let wat = import.repeat(2) + &func(1, "i32", "i32");
        check_copies(Guest::with(&engine, &memory.unwrap(), &wat), true);
    }
}

#[test]
fn a_shared_memory_needs_a_fitting_type_and_the_proposal() {
    let refusal = |engine: &Engine, ty| SharedMemory::new(engine, ty).unwrap_err().kind();
    let (engine, ty) = (Engine::default(), MemoryType::new(1, Some(1)));
    assert_eq!(refusal(&engine, ty), ErrorKind::Usage);
    assert_eq!(refusal(&engine, MemoryType::new(1, None).shared()), ErrorKind::Usage);
    assert_eq!(refusal(&engine, MemoryType::new(2, Some(1)).shared()), ErrorKind::Limit);
    assert_eq!(
        refusal(&engine, MemoryType::new64(u64::MAX, Some(u64::MAX)).shared()),
        ErrorKind::Limit
    );
    let without_threads = Engine::new(Config::new().proposal(Proposal::Threads, false));
    assert_eq!(refusal(&without_threads, ty.shared()), ErrorKind::Disabled);
}

#[test]
fn the_host_grows_a_memory_up_to_its_maximum() {
    let memory =
        SharedMemory::new(&Engine::default(), MemoryType::new(0, Some(2)).shared()).unwrap();
    assert_eq!((memory.size(), memory.data_size()), (0, 0));
    assert_eq!([1, 0, 1].map(|delta| memory.clone().grow(delta).unwrap()), [0, 1, 1]);
    for delta in [1, u64::MAX] {
        assert_eq!(memory.grow(delta).unwrap_err().kind(), ErrorKind::Limit);
    }
    assert_eq!((memory.size(), memory.data_size()), (2, 2 * PAGE));
    assert_eq!(memory.ty(), MemoryType::new(2, Some(2)).shared());
    assert_eq!(format!("{memory:?}"), format!("SharedMemory({:?})", memory.ty()));
}

#[test]
fn the_hosts_accesses_are_checked_as_a_guests_are() {
    let (memory, mut bytes) = (shared_memory(&Engine::default(), 2), [9; 4]);
    let trap = |outcome: Result<(), Error>| outcome.unwrap_err().trap().unwrap();
    for address in [PAGE - 3, PAGE + 1, usize::MAX] {
        assert_eq!(trap(memory.write(address, &bytes)), Trap::MemoryOutOfBounds);
        assert_eq!(trap(memory.read(address, &mut bytes)), Trap::MemoryOutOfBounds);
    }
    assert_eq!((bytes, memory.atomic_load32(PAGE as u64 - 4).unwrap()), ([9; 4], 0));
    memory.write(PAGE, &[]).unwrap();

    memory.atomic_store32(PAGE as u64 - 4, 0x0403_0201).unwrap();
    memory.read(PAGE - 4, &mut bytes).unwrap();
    assert_eq!(bytes, [1, 2, 3, 4]);
    for (address, expected) in [
        (2, Trap::UnalignedAtomic),
        (PAGE as u64, Trap::MemoryOutOfBounds),
        (u64::MAX - 3, Trap::MemoryOutOfBounds),
    ] {
        let outcomes = [
            memory.atomic_load32(address).map(drop),
            memory.atomic_store32(address, 1),
            memory.atomic_notify(address, 1).map(drop),
            memory.atomic_wait32(address, 1, None).map(drop),
        ];
        assert_eq!(outcomes.map(trap), [expected; 4]);
    }
}

#[test]
fn the_two_handles_convert_into_each_other() {
    for engine in engines() {
        let wat = r#"(memory (export "shared") 1 2 shared) (memory (export "own") 1) (data (i32.const 0) "\05")"#;
        let mut guest = Guest::alone(&engine, wat);
        assert_eq!(guest.memory("own").shared(&guest.store).unwrap(), None);
        let handle = guest.memory("shared");
        let memory = handle.shared(&guest.store).unwrap().unwrap();
        assert_eq!(memory.add_to(&mut guest.store).unwrap(), handle);
        assert_ne!(memory, shared_memory(&engine, 2));

        let mut other = Store::new(&engine, ());
        assert_eq!(handle.shared(&other).unwrap_err().kind(), ErrorKind::Usage);
        let other_handle = memory.add_to(&mut other).unwrap();
        assert_eq!(other_handle.shared(&other).unwrap().as_ref(), Some(&memory));
        assert_eq!(other_handle.grow(&mut other, 1).unwrap(), 1);
        assert_eq!(handle.size(&guest.store).unwrap(), 2);

        drop((guest, other));
        assert_eq!(memory.atomic_load32(0).unwrap(), 5);
    }
}

#[test]
fn the_bytes_of_a_shared_memory_cannot_be_borrowed() {
    let mut store = Store::new(&Engine::default(), ());
    let memory = Memory::new(&mut store, MemoryType::new(1, Some(1)).shared()).unwrap();
    let errors = [
        memory.data(&store).unwrap_err(),
        memory.data_mut(&mut store).unwrap_err(),
        memory.data_and_store_mut(&mut store).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(error.kind(), ErrorKind::Usage);
        assert!(error.to_string().contains("`Memory::shared`"), "{error}");
    }
}
