//! A shared memory counts against one budget, for as long as the memory lives.

use interp::*;

use crate::{Guest, PAGE, engines, shared_memory};

const IMPORTS: &str = r#"(import "env" "memory" (memory 1 9 shared))
    (func (export "grow") (result i32) (memory.grow (i32.const 1)))"#;
const DEFINES: &str = r#"(memory (export "memory") 1 9 shared)"#;

fn store_with(engine: &Engine, budget: &MemoryBudget) -> Store<()> {
    let mut store = Store::new(engine, ());
    store.set_memory_budget(budget).unwrap();
    store
}

/// Instantiates `wat` in a store that has had its budget from the start.
fn guest(
    linker: &Linker<()>,
    engine: &Engine,
    budget: &MemoryBudget,
    wat: &str,
) -> Result<Guest, Error> {
    let mut store = store_with(engine, budget);
    let instance = linker.instantiate(&mut store, &Module::new(engine, wat)?)?;
    Ok(Guest { store, instance })
}

#[test]
fn several_stores_are_charged_once_and_the_last_owner_gives_back() {
    for engine in engines() {
        let (memory, mut linker) = (shared_memory(&engine, 9), Linker::new(&engine));
        linker.shared_memory("env", "memory", &memory).unwrap();
        let (first, second) = (MemoryBudget::new(3 * PAGE), MemoryBudget::new(0));
        let mut guests =
            [&first, &first, &second].map(|it| guest(&linker, &engine, it, IMPORTS).unwrap());
        assert_eq!((first.used(), second.used()), (PAGE, 0));

        // Whoever grows the memory, the first budget pays.
        assert_eq!(guests[2].call("grow", ()), Ok(1));
        assert_eq!(memory.grow(1).unwrap(), 2);
        assert!(guests.iter_mut().all(|guest| guest.call("grow", ()) == Ok(-1)));
        assert_eq!(memory.grow(1).unwrap_err().kind(), ErrorKind::Limit);
        assert!(first.has_refused());

        drop((guests, linker));
        assert_eq!(first.used(), 3 * PAGE);
        drop(memory);
        assert_eq!((first.used(), first.peak(), second.peak()), (0, 3 * PAGE, 0));
    }
}

#[test]
fn a_memory_that_does_not_fit_is_neither_imported_nor_defined() {
    for engine in engines() {
        let (memory, mut linker) = (shared_memory(&engine, 9), Linker::new(&engine));
        linker.shared_memory("env", "memory", &memory).unwrap();
        let (small, enough) = (MemoryBudget::new(PAGE - 1), MemoryBudget::new(PAGE));
        for wat in [IMPORTS, DEFINES] {
            let error = guest(&linker, &engine, &small, wat).err().unwrap();
            assert_eq!(error.kind(), ErrorKind::Limit);
            assert!(error.to_string().contains("does not fit the memory budget"), "{error}");
        }
        memory.add_to(&mut store_with(&engine, &enough)).unwrap();
        assert_eq!((small.used(), enough.used()), (0, PAGE));
    }
}

#[test]
fn a_defined_memory_stays_charged_after_its_store_is_gone() {
    for engine in engines() {
        let budget = MemoryBudget::new(PAGE);
        let guest = guest(&Linker::new(&engine), &engine, &budget, DEFINES).unwrap();
        let memory = guest.memory("memory").shared(&guest.store).unwrap();
        drop(guest);
        assert_eq!(budget.used(), PAGE);
        drop(memory);
        assert_eq!(budget.used(), 0);
    }
}

#[test]
fn a_later_budget_takes_the_memory_over_unless_another_stores_budget_pays() {
    for engine in engines() {
        let memory = shared_memory(&engine, 9);
        let [mut payer, mut other] = [(); 2].map(|()| Guest::with(&engine, &memory, IMPORTS));
        let budgets = [(); 3].map(|()| MemoryBudget::new(PAGE));
        let used = || budgets.each_ref().map(MemoryBudget::used);
        payer.store.set_memory_budget(&budgets[0]).unwrap();
        other.store.set_memory_budget(&budgets[1]).unwrap();
        assert_eq!(used(), [PAGE, 0, 0]);
        payer.store.set_memory_budget(&budgets[2]).unwrap();
        assert_eq!(used(), [0, 0, PAGE]);
        assert_eq!(other.call("grow", ()), Ok(-1));
    }
}

#[test]
fn a_budget_that_is_refused_changes_nothing() {
    for engine in engines() {
        let wat = "(memory 1) (memory 1 1 shared) (memory 1 1 shared)";
        let old = MemoryBudget::new(4 * PAGE);
        let mut guest = guest(&Linker::new(&engine), &engine, &old, wat).unwrap();
        for pages in 0..3 {
            let new = MemoryBudget::new(pages * PAGE);
            assert_eq!(guest.store.set_memory_budget(&new).unwrap_err().kind(), ErrorKind::Limit);
            assert_eq!((old.used(), new.used()), (3 * PAGE, 0), "a budget of {pages} pages");
        }
    }
}
