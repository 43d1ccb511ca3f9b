//! Handles that pass between the host and a guest.

use interp::component::{Linker, Resource, ResourceAny, ResourceTable, ResourceType, Val};
use interp::{Engine, ErrorKind, MemoryBudget, Trap};

use crate::{Guest, engines};

/// Defines the type `counter`. `dropped` returns the sum of the representations destroyed so far.
const DEFINER: &str = r#"(component
    (import "during" (func $during))
    (core module $State
        (global $sum (mut i32) (i32.const 0))
        (func (export "dtor") (param i32) (global.set $sum (i32.add (global.get $sum) (local.get 0))))
        (func (export "dropped") (result i32) (global.get $sum)))
    (core instance $state (instantiate $State))
    (type $counter' (resource (rep i32) (dtor (core func $state "dtor"))))
    (export $counter "counter" (type $counter'))
    (core func $new (canon resource.new $counter'))
    (core func $drop (canon resource.drop $counter'))
    (core func $during (canon lower (func $during)))
    (core module $M
        (import "" "new" (func $new (param i32) (result i32))) (import "" "during" (func $during))
        (func (export "read") (param i32) (result i32) (call $during) (local.get 0))
        (func (export "both") (param i32 i32))
        (func (export "hoard") (loop (drop (call $new (i32.const 0))) (br 0))))
    (core instance $m (instantiate $M
        (with "" (instance (export "new" (func $new)) (export "during" (func $during))))))
    (func (export "new") (param "rep" u32) (result (own $counter)) (canon lift (core func $new)))
    (func (export "eat") (param "it" (own $counter)) (canon lift (core func $drop)))
    (func (export "read") (param "it" (borrow $counter)) (result u32) (canon lift (core func $m "read")))
    (func (export "both") (param "a" (borrow $counter)) (param "b" (own $counter)) (canon lift (core func $m "both")))
    (func (export "hoard") (canon lift (core func $m "hoard")))
    (func (export "dropped") (result u32) (canon lift (core func $state "dropped"))))"#;

/// The data is a handle that the host tries to drop while the guest runs `read`.
fn definer(engine: &Engine) -> Guest<Option<ResourceAny>> {
    let mut linker = Linker::<Option<ResourceAny>>::new(engine);
    let mut root = linker.root();
    root.func_wrap("during", |mut store, ()| {
        if let Some(lent) = store.data_mut().take() {
            let error = lent.resource_drop(store).unwrap_err();
            assert_eq!(error.to_string(), "the resource is lent to a call that is in progress");
        }
        Ok(())
    })
    .unwrap();
    Guest::new(&linker, DEFINER)
}

fn new_counter(guest: &mut Guest<Option<ResourceAny>>, rep: u32) -> ResourceAny {
    let new = guest.instance.get_typed_func::<(u32,), (ResourceAny,)>(&guest.store, "new");
    new.unwrap().call(&mut guest.store, (rep,)).unwrap().0
}

#[test]
fn the_host_lends_gives_and_drops_a_guest_s_object_exactly_once() {
    for engine in engines() {
        let guest = &mut definer(&engine);
        let (first, second) = (new_counter(guest, 1), new_counter(guest, 20));
        assert_eq!(Some(first.ty()), guest.instance.get_resource(&guest.store, "counter"));
        assert_eq!((first.owned(), first.host_rep()), (true, None));

        *guest.store.data_mut() = Some(first);
        assert_eq!(guest.wave("read", &[Val::Resource(first)]), "1");
        assert_eq!(*guest.store.data(), None);
        let twice = guest.call("both", &[Val::Resource(first), Val::Resource(first)]);
        assert_eq!(twice.unwrap_err().kind(), ErrorKind::Usage);

        first.resource_drop(&mut guest.store).unwrap();
        guest.call("eat", &[Val::Resource(second)]).unwrap();
        for gone in [first, second] {
            assert_eq!(gone.resource_drop(&mut guest.store).unwrap_err().kind(), ErrorKind::Usage);
            let error = guest.call("read", &[Val::Resource(gone)]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Usage);
        }
        assert_eq!(guest.wave("dropped", &[]), "21");
    }
}

#[test]
fn an_object_of_another_instance_is_refused() {
    for engine in engines() {
        let (first, second) = (&mut definer(&engine), &mut definer(&engine));
        let (foreign, own) = (new_counter(first, 1), new_counter(second, 2));
        let error = second.call("both", &[Val::Resource(foreign), Val::Resource(own)]).unwrap_err();
        assert_eq!(error.to_string(), "the resource has another type than the function needs");
        assert_eq!(foreign.resource_drop(&mut second.store).unwrap_err().kind(), ErrorKind::Usage);
        // The failed call has taken nothing.
        own.resource_drop(&mut second.store).unwrap();
        assert_eq!(second.wave("dropped", &[]), "2");
    }
}

#[test]
fn the_table_of_handles_counts_against_the_memory_budget() {
    for engine in engines() {
        let mut guest = definer(&engine);
        let budget = MemoryBudget::new(100_000);
        guest.store.set_memory_budget(&budget).unwrap();
        assert_eq!(guest.call("hoard", &[]).unwrap_err().trap(), Some(Trap::OutOfMemory));
        assert!(budget.used() > 40_000);
    }
}

/// Uses the host's type `file`. Each export passes its numbers on as handles.
const USER: &str = r#"(component
    (import "file" (type $file (sub resource)))
    (import "other" (type $other (sub resource)))
    (import "open" (func $open (param "size" u32) (result (own $file))))
    (import "size" (func $size (param "it" (borrow $file)) (result u32)))
    (import "close" (func $close (param "it" (own $file))))
    (core func $open (canon lower (func $open)))
    (core func $size (canon lower (func $size)))
    (core func $close (canon lower (func $close)))
    (core func $drop (canon resource.drop $file))
    (core func $drop-other (canon resource.drop $other))
    (core module $M (func (export "keep") (param i32)))
    (core instance $m (instantiate $M))
    (func (export "open") (param "size" u32) (result u32) (canon lift (core func $open)))
    (func (export "size") (param "index" u32) (result u32) (canon lift (core func $size)))
    (func (export "close") (param "index" u32) (canon lift (core func $close)))
    (func (export "drop") (param "index" u32) (canon lift (core func $drop)))
    (func (export "drop-other") (param "index" u32) (canon lift (core func $drop-other)))
    (func (export "keep-borrow") (param "it" (borrow $file)) (canon lift (core func $m "keep")))
    (func (export "drop-borrow") (param "it" (borrow $file)) (canon lift (core func $drop)))
    (func (export "give-borrow") (param "it" (borrow $file)) (canon lift (core func $close))))"#;

struct File(u32);

fn user(engine: &Engine) -> Guest<ResourceTable> {
    let mut linker = Linker::<ResourceTable>::new(engine);
    let mut root = linker.root();
    root.resource("file", ResourceType::host::<File>(), |mut store, rep| {
        Ok(store.data_mut().delete(Resource::<File>::new_own(rep)).map(drop)?)
    })
    .unwrap();
    root.resource("other", ResourceType::host_dynamic(0), |_, _| Ok(())).unwrap();
    root.func_wrap("open", |mut store, (size,)| Ok((store.data_mut().push(File(size))?,))).unwrap();
    root.func_wrap("size", |store, (file,): (Resource<File>,)| {
        assert!(!file.owned());
        Ok((store.data().get(&file)?.0,))
    })
    .unwrap();
    root.func_wrap("close", |mut store, (file,): (Resource<File>,)| {
        assert!(file.owned());
        Ok(store.data_mut().delete(file).map(drop)?)
    })
    .unwrap();
    Guest::new(&linker, USER)
}

#[test]
fn a_guest_opens_uses_and_drops_the_host_s_objects() {
    for engine in engines() {
        let mut guest = user(&engine);
        assert_eq!([10, 20, 30].map(|size| guest.wave("open", &[Val::U32(size)])), ["1", "2", "3"]);
        assert_eq!(guest.wave("size", &[Val::U32(2)]), "20");
        guest.call("drop", &[Val::U32(1)]).unwrap();
        guest.call("close", &[Val::U32(2)]).unwrap();
        assert_eq!(guest.store.data().len(), 1);
        // The index that was freed last is used first.
        assert_eq!(guest.wave("open", &[Val::U32(40)]), "2");
        guest.traps("size", &[Val::U32(1)], "unknown handle index 1");
        guest.traps("size", &[Val::U32(2)], "cannot enter component instance");

        let mut guest = user(&engine);
        guest.call("open", &[Val::U32(0)]).unwrap();
        guest.traps("drop-other", &[Val::U32(1)], "handle index 1 used with the wrong type");
    }
}

#[test]
fn a_borrow_must_be_dropped_and_cannot_be_given_away() {
    let lend = |guest: &mut Guest<ResourceTable>| {
        [Val::Resource(guest.store.data_mut().push(File(0)).unwrap().into())]
    };
    for engine in engines() {
        let mut guest = user(&engine);
        let file = lend(&mut guest);
        guest.call("drop-borrow", &file).unwrap();
        assert_eq!(guest.store.data().len(), 1, "dropping a borrow runs no destructor");
        guest.traps("keep-borrow", &file, "borrow handles still remain");

        let mut guest = user(&engine);
        let file = lend(&mut guest);
        guest.traps("give-borrow", &file, "handle index 1 is a borrow");
    }
}

#[test]
fn a_table_keeps_a_parent_until_its_children_are_gone_and_has_a_limit() {
    use interp::component::ResourceTableError::{Full, HasChildren, NotPresent, WrongType};
    let mut table = ResourceTable::new();
    table.set_max_capacity(2);
    let parent = table.push(File(1)).unwrap();
    let child = table.push_child("child", &parent).unwrap();
    assert_eq!(table.push(()).err(), Some(Full));
    assert_eq!(table.delete(Resource::<File>::new_own(child.rep())).err(), Some(WrongType));
    assert_eq!(table.delete(Resource::<File>::new_own(parent.rep())).err(), Some(HasChildren));
    assert_eq!(table.delete(child), Ok("child"));
    let again = Resource::<File>::new_own(parent.rep());
    assert_eq!(table.delete(parent).unwrap().0, 1);
    assert_eq!(table.get(&again).err(), Some(NotPresent));
}

#[test]
fn the_host_drops_its_own_object_even_if_an_instance_that_knows_the_type_has_failed() {
    for engine in engines() {
        let mut guest = user(&engine);
        guest.traps("size", &[Val::U32(1)], "unknown handle index 1");
        let file = ResourceAny::from(guest.store.data_mut().push(File(0)).unwrap());
        file.resource_drop(&mut guest.store).unwrap();
        assert!(guest.store.data().is_empty());
    }
}

#[test]
fn an_abandoned_call_ends_its_loans() {
    let borrower = r#"(component
        (import "counter" (type $counter (sub resource)))
        (import "wait" (func $wait (param "it" (borrow $counter))))
        (core func $wait (canon lower (func $wait)))
        (func (export "lend") (param "it" (borrow $counter)) (canon lift (core func $wait))))"#;
    for engine in engines() {
        let guest = &mut definer(&engine);
        let counter = new_counter(guest, 5);
        let mut linker = Linker::<Option<ResourceAny>>::new(&engine);
        let mut root = linker.root();
        root.resource("counter", counter.ty(), |_, _| Ok(())).unwrap();
        root.func_wrap::<_, _, ()>("wait", |mut store, (borrowed,)| {
            *store.data_mut() = Some(borrowed);
            Err(interp::Error::msg("later").suspend())
        })
        .unwrap();
        let borrower = interp::component::Component::new(&engine, borrower).unwrap();
        let lend =
            linker.instantiate(&mut guest.store, &borrower).unwrap().get_func(&guest.store, "lend");
        let paused = lend.unwrap().call_resumable(&mut guest.store, &[Val::Resource(counter)]);
        let borrowed = [Val::Resource(guest.store.data_mut().take().unwrap())];
        assert_eq!(guest.wave("read", &borrowed), "5");
        assert_eq!(counter.resource_drop(&mut guest.store).unwrap_err().kind(), ErrorKind::Usage);

        drop(paused.unwrap());
        assert_eq!(guest.call("read", &borrowed).unwrap_err().kind(), ErrorKind::Usage);
        counter.resource_drop(&mut guest.store).unwrap();
        assert_eq!(guest.wave("dropped", &[]), "5");
    }
}

#[test]
fn the_borrows_of_nested_calls_count_against_the_memory_budget() {
    // `again` lends one handle a thousand times to itself, without end.
    let text = r#"(component
        (type $r (resource (rep i32)))
        (core func $new (canon resource.new $r))
        (core module $A (memory (export "memory") 1) (table (export "table") 1 funcref)
            (func (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 0x8000))
            (func (export "again") (param i32 i32)
                (call_indirect (param i32 i32) (i32.const 0) (local.get 1) (i32.const 0))))
        (core instance $a (instantiate $A))
        (func $again (param "all" (list (borrow $r))) (canon lift (core func $a "again")
            (memory (core memory $a "memory")) (realloc (core func $a "realloc"))))
        (core func $again (canon lower (func $again) (memory (core memory $a "memory"))))
        (core module $B (import "a" "memory" (memory 1)) (import "a" "table" (table 1 funcref))
            (import "" "again" (func $again (param i32 i32))) (import "" "new" (func $new (param i32) (result i32)))
            (elem (i32.const 0) func $again)
            (func (export "run") (local $at i32)
                (drop (call $new (i32.const 0)))
                (loop (i32.store (local.get $at) (i32.const 1))
                    (br_if 0 (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 4))) (i32.const 4000))))
                (call $again (i32.const 0) (i32.const 1000))))
        (core instance $b (instantiate $B (with "a" (instance $a))
            (with "" (instance (export "again" (func $again)) (export "new" (func $new))))))
        (func (export "run") (canon lift (core func $b "run"))))"#;
    for engine in engines() {
        let mut guest = Guest::alone(&engine, text);
        guest.store.set_memory_budget(&MemoryBudget::new(200_000)).unwrap();
        assert_eq!(guest.call("run", &[]).unwrap_err().trap(), Some(Trap::OutOfMemory));
    }
}
