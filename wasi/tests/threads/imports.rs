//! What a new thread gets for each kind of import: the table in `interp/src/api/threads/copy.rs`.

use std::sync::atomic::{AtomicI32, Ordering::Relaxed};

use interp::{
    Caller, Error, ExnRef, Extern, FuncType, Global, GlobalType, Memory, MemoryType, RefType,
    Store, Table, TableType, Tag, Val, ValType,
};

use crate::guest::*;

/// Runs `$thread` in the main thread, and then in another.
const IN_BOTH: &str = "(func $main (call $thread (i32.const 0)) (call $spawn_all (i32.const 1)) (call $join (i32.const 1)))";

fn add_library(guest: &mut Guest, name: &str, text: &str) {
    let instance = guest.instantiate(text);
    guest.linker.instance(&guest.store, name, instance).unwrap();
}

#[test]
fn of_what_a_module_defines_only_a_shared_memory_is_shared() {
    for setup in Setup::all() {
        let log = setup.guest().run(&format!(
            "(memory $private 1) (memory $own 1 1 shared) (table $table 0 funcref)
            (global $global (mut i32) (i32.const 0))
            (func $thread (param i32)
                (call $log (i32.atomic.rmw.add $own (i32.const 0) (i32.const 1)))
                (call $log (i32.atomic.rmw.add $private (i32.const 0) (i32.const 1)))
                (call $log (table.grow $table (ref.null func) (i32.const 1)))
                (call $log (global.get $global))
                (global.set $global (i32.const 1)))
            {IN_BOTH}"
        ));
        assert_eq!(log, [0, 0, 0, 0, 1, 0, 0, 0]);
    }
}

#[test]
fn a_host_function_is_the_same_closure() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        let count = AtomicI32::new(7);
        guest.linker.func_wrap("host", "count", move || count.fetch_add(1, Relaxed)).unwrap();
        let log = guest.run(&format!(
            r#"(import "host" "count" (func $count (result i32)))
            (func $thread (param i32) (call $log (call $count))) {IN_BOTH}"#
        ));
        assert_eq!(log, [7, 8]);
    }
}

/// Both `left` and `right` import `base`, of which the thread must get a single copy.
#[test]
fn a_thread_gets_a_new_instance_of_each_library_that_it_needs() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        let base = r#"(module
            (import "host" "log" (func $log (param i32)))
            (global (export "count") (mut i32) (i32.const 0))
            (start $start) (func $start (call $log (i32.const -1)))
            (func (export "_initialize") (call $log (i32.const -2))))"#;
        add_library(&mut guest, "base", base);
        add_library(&mut guest, "unused", &base.replace("const -", "const -10"));
        for name in ["left", "right"] {
            let text = r#"(module
                (import "base" "count" (global $count (mut i32)))
                (func (export "next") (result i32)
                    (global.set $count (i32.add (global.get $count) (i32.const 1)))
                    (global.get $count)))"#;
            add_library(&mut guest, name, text);
        }
        let log = guest.run(&format!(
            r#"(import "left" "next" (func $left (result i32)))
            (import "right" "next" (func $right (result i32)))
            (func $thread (param i32) (call $log (call $left)) (call $log (call $right)))
            {IN_BOTH}"#
        ));
        assert_eq!(log, [-1, -101, 1, 2, -1, -2, 1, 2]);
    }
}

#[test]
fn a_library_with_a_shared_memory_keeps_it_and_is_not_initialized_again() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        let library = r#"(module
            (memory 1 1 shared)
            (func (export "_initialize") unreachable)
            (func (export "next") (result i32) (i32.atomic.rmw.add (i32.const 0) (i32.const 1))))"#;
        add_library(&mut guest, "library", library);
        let log = guest.run(&format!(
            r#"(import "library" "next" (func $next (result i32)))
            (func $thread (param i32) (call $log (call $next))) {IN_BOTH}"#
        ));
        assert_eq!(log, [0, 1]);
    }
}

#[test]
fn a_librarys_tag_table_and_memory_are_those_of_its_new_instance() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        let library = r#"(module
            (tag $tag (export "tag") (param i32))
            (memory (export "memory") 1) (data (i32.const 0) "\05")
            (table (export "table") funcref (elem $throw))
            (func $throw (throw $tag (i32.load (i32.const 0)))))"#;
        add_library(&mut guest, "library", library);
        let log = guest.run(&format!(
            r#"(import "library" "tag" (tag $tag (param i32)))
            (import "library" "memory" (memory $theirs 1))
            (import "library" "table" (table 1 funcref))
            (func $thread (param i32)
                (drop (i32.atomic.rmw.add $theirs (i32.const 0) (i32.const 1)))
                (call $log (block (result i32)
                    (try_table (catch $tag 0) (call_indirect (i32.const 0)))
                    unreachable)))
            {IN_BOTH}"#
        ));
        assert_eq!(log, [6, 6]);
    }
}

#[test]
fn the_hosts_tags_and_constants_are_copied() {
    for setup in Setup::all() {
        let mut guest = setup.guest();
        let tag = Tag::new(&mut guest.store, &FuncType::new([ValType::I32], [])).unwrap();
        let ty = GlobalType::new(ValType::I32, false);
        let constant = Global::new(&mut guest.store, ty, Val::I32(42)).unwrap();
        let throw = |mut caller: Caller<'_, Host>, payload: i32| -> Result<(), Error> {
            let tag = caller.get_export("tag").and_then(Extern::into_tag).unwrap();
            Err(ExnRef::new(&mut caller, tag, &[Val::I32(payload)])?.into())
        };
        guest.linker.define("host", "tag", tag).unwrap();
        guest.linker.define("host", "constant", constant).unwrap();
        guest.linker.func_wrap("host", "throw", throw).unwrap();
        let log = guest.run(&format!(
            r#"(import "host" "tag" (tag $tag (param i32)))
            (import "host" "constant" (global $constant i32))
            (import "host" "throw" (func $throw (param i32)))
            (export "tag" (tag $tag))
            (func $thread (param i32)
                (call $log (block (result i32)
                    (try_table (catch $tag 0) (call $throw (global.get $constant)))
                    unreachable)))
            {IN_BOTH}"#
        ));
        assert_eq!(log, [42, 42]);
    }
}

#[test]
fn any_other_item_of_the_host_fails_the_spawn() {
    fn global(store: &mut Store<Host>, content: ValType, mutable: bool, val: Val) -> Extern {
        Global::new(store, GlobalType::new(content, mutable), val).unwrap().into()
    }
    for setup in Setup::unseeded() {
        let mut guest = setup.guest();
        let store = &mut guest.store;
        let null = || Val::FuncRef(None);
        let table = TableType::new(RefType::FUNCREF, 1, None);
        let items = [
            ("(global (mut i32))", global(store, ValType::I32, true, Val::I32(0))),
            ("(global funcref)", global(store, ValType::Ref(RefType::FUNCREF), false, null())),
            ("(table 1 funcref)", Table::new(&mut *store, table, null()).unwrap().into()),
            ("(memory 1)", Memory::new(store, MemoryType::new(1, None)).unwrap().into()),
        ];
        for (ty, item) in items {
            guest.linker.define("host", ty, item).unwrap();
            guest.load(&format!(
                r#"(import "host" "{ty}" {ty})
                (func $thread (param i32))
                (func $main (call $log (call $spawn (i32.const 0))))"#
            ));
            guest.call("main").unwrap();
            assert_eq!(guest.take_log(), [ENOEXEC], "{ty}");
        }
        guest.finish().unwrap();
    }
}
