//! The target that misuses the runtime's safe Rust API. Any step may fail, but none may panic.
//!
//! It creates two stores with an instance of [`GUEST`] in each, and keeps every handle and value
//! that it sees in one [`Pool`]. Each step takes something from the pool and uses it with either
//! store. That produces handles of the wrong store, values of the wrong type, and calls that are
//! paused and resumed in any order. The guest also calls back into the host, which takes further
//! steps while the guest is running. At the end, the memory budget must have got all its bytes
//! back.

use std::sync::LazyLock;

use interp::*;

use crate::input::Input;

/// A module that exports each kind of item, and whose functions call the host, allocate and throw.
static GUEST: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let text = r#"
    (type $node (sub (struct
        (field (mut (ref null $node))) (field (mut i8)) (field (mut funcref)))))
    (type $list (array (mut anyref)))
    (type $step (func (param i32) (result i32)))
    (import "host" "meddle" (func $meddle (type $step)))
    (memory (export "memory") 1 8) (table (export "table") 4 100 funcref)
    (table (export "nodes") 2 9 (ref null $node))
    (global $kept (export "kept") (mut (ref null $node)) (struct.new_default $node))
    (global (export "list") (mut anyref) (array.new_default $list (i32.const 3)))
    (tag $oops (export "oops") (param (ref null $node) v128))
    (elem (i32.const 0) $meddle $nest $poke)
    (func $poke (export "poke") (type $step)
        (i32.store (local.get 0) (call $meddle (i32.load (local.get 0))))
        (i32.load (i32.sub (i32.shl (memory.size) (i32.const 16)) (i32.const 4))))
    (func $nest (export "nest") (type $step) (local $mine (ref null $node))
        (local.set $mine (struct.new $node (global.get $kept) (local.get 0) (ref.func $nest)))
        (if (local.get 0) (then (drop (call $nest (i32.sub (local.get 0) (i32.const 1))))))
        (drop (call_indirect (type $step) (i32.const 0) (i32.rem_u (local.get 0) (i32.const 4))))
        (global.set $kept (local.get $mine))
        (struct.get_u $node 1 (local.get $mine)))
    (func (export "tail") (param (ref $step)) (result i32)
        (return_call_ref $step (i32.const 1) (local.get 0)))
    (func (export "next") (param (ref $node)) (result anyref) (struct.get $node 0 (local.get 0)))
    (func (export "throw") (param (ref null $node))
        (throw $oops (local.get 0) (v128.const i64x2 1 2)))
    (func (export "rethrow") (param exnref) (throw_ref (local.get 0)))
    (func (export "catch") (result exnref)
        (block (result exnref)
            (try_table (catch_all_ref 0) (drop (call $poke (i32.const 0))))
            (ref.null exn)))
    (func (export "fill") (param i32) (memory.fill (i32.const 0) (i32.const 0) (local.get 0)))
    (func (export "convert") (param externref) (result anyref)
        (any.convert_extern (local.get 0)))"#;
    to_binary(text.into()).unwrap()
});

/// The fuzzer's input, and all handles that have been seen, from either store. For each step the
/// pool moves into the store that is used, so that host functions can reach it.
#[derive(Default)]
struct Pool {
    input: Vec<u8>,
    /// How many bytes of `input` have been used.
    read: usize,
    items: Vec<Extern>,
    vals: Vec<Val>,
    paused: Vec<Paused<Vec<Val>>>,
    /// How many steps have not failed.
    successes: usize,
}

impl Pool {
    /// Makes a `choice` with the unread input, and advances past the bytes that it took.
    fn choose<R>(&mut self, choice: impl FnOnce(&mut Input<'_>, &Self) -> R) -> R {
        let mut input = Input(&self.input[self.read..]);
        let chosen = choice(&mut input, self);
        self.read = self.input.len() - input.0.len();
        chosen
    }

    fn below(&mut self, end: usize) -> usize {
        self.choose(|input, _| input.below(end))
    }

    fn number(&mut self) -> u64 {
        self.choose(|input, _| input.number())
    }

    fn val(&mut self) -> Val {
        self.choose(|input, pool| match input.below(8) {
            0..3 => Val::I32(input.number() as i32),
            3 => input.pick(&[
                Val::V128(1),
                Val::F64(1.0),
                Val::AnyRef(None),
                Val::FuncRef(None),
                Val::ExnRef(None),
            ]),
            _ => input.pick(&pool.vals),
        })
    }

    /// Returns some values. Usually there are as many as `wanted`, but sometimes not.
    fn vals(&mut self, wanted: usize) -> Vec<Val> {
        let count = if self.below(8) == 7 { self.below(4) } else { wanted };
        (0..count).map(|_| self.val()).collect()
    }

    /// Adds the results of a finished call, or the paused call itself, to the pool.
    fn keep(&mut self, progress: Progress<Vec<Val>>) {
        match progress {
            Progress::Finished(results) => self.vals.extend(results),
            Progress::Paused(paused) => self.paused.push(paused),
        }
    }
}

/// A store, or a host function's view of one.
trait Host: AsContextMut<Data = Pool> {
    fn pool(&mut self) -> &mut Pool;
    fn collect(&mut self);
}

impl Host for Store<Pool> {
    fn pool(&mut self) -> &mut Pool {
        self.data_mut()
    }

    fn collect(&mut self) {
        self.gc();
    }
}

impl Host for Caller<'_, Pool> {
    fn pool(&mut self) -> &mut Pool {
        self.data_mut()
    }

    fn collect(&mut self) {
        self.gc();
    }
}

pub(crate) fn run(input: &[u8]) -> bool {
    let mut pool = Pool { input: input[..input.len().min(1000)].into(), ..Pool::default() };
    let kind = pool.choose(|input, _| input.engine());
    let engine = Engine::new(
        Config::new().engine(kind).consume_fuel(true).interruptible(true).max_call_depth(40),
    );
    let (module, mut linker) = (Module::new(&engine, &*GUEST).unwrap(), Linker::new(&engine));
    linker.func_wrap("host", "meddle", take_random_steps).unwrap();
    let budget = MemoryBudget::new(1 << 20);
    let mut stores = [(); 2].map(|()| {
        let mut store = Store::new(&engine, Pool::default());
        store.set_memory_budget(&budget).and(store.set_fuel(1000)).unwrap();
        let instance = linker.instantiate(&mut store, &module).unwrap();
        pool.items.extend(instance.exports(&store).unwrap().map(|(_, item)| item));
        store
    });
    pool.vals.push(Val::AnyRef(Some(AnyRef::from_i31(-1))));
    while pool.read < pool.input.len() {
        let store = &mut stores[usize::from(pool.below(4) == 3)];
        match pool.below(16) {
            0..8 => store.set_fuel([1000, 1000, 30, 3][pool.below(4)]).unwrap(),
            8 => store.interrupt_handle().unwrap().interrupt(),
            9 => _ = store.start_profile(),
            10 => _ = store.finish_profile(),
            _ => {}
        }
        *store.data_mut() = pool;
        step(store);
        pool = std::mem::take(store.data_mut());
    }
    drop(stores);
    assert_eq!(budget.used(), 0);
    pool.successes > 2
}

/// The host function that the guest imports. After up to two steps, it returns, throws an
/// exception, pauses the guest, or fails.
fn take_random_steps(mut caller: Caller<'_, Pool>, _: i32) -> Result<i32, Error> {
    for _ in 0..caller.pool().below(3) {
        step(&mut caller);
    }
    match (caller.pool().below(8), caller.pool().val()) {
        (5.., Val::ExnRef(Some(exception))) => Err(exception.into()),
        (6, _) => Err(Error::msg("later").suspend()),
        (7, _) => Err(Error::msg("never")),
        _ => Ok(0),
    }
}

/// Does one random thing: uses an export or a value, resumes a call, or drops values and collects
/// garbage.
fn step(host: &mut impl Host) {
    let outcome = match host.pool().below(8) {
        0..4 => use_item(host),
        4..6 => use_val(host),
        6 => resume(host),
        _ => {
            let pool = host.pool();
            let kept = 1 + pool.below(pool.vals.len());
            pool.vals.truncate(kept);
            host.collect();
            return;
        }
    };
    match outcome {
        Ok(()) => host.pool().successes += 1,
        Err(error) => {
            assert_ne!(error.to_string(), "");
            assert_ne!(error.backtrace().map(Backtrace::to_string).as_deref(), Some(""));
            host.pool().vals.extend(error.exception().map(|it| Val::ExnRef(Some(it.clone()))));
        }
    }
}

fn resume(host: &mut impl Host) -> Result<(), Error> {
    let pool = host.pool();
    let index = pool.below(pool.paused.len().max(1));
    let paused = (index < pool.paused.len()).then(|| pool.paused.swap_remove(index));
    let (paused, results) = (paused.ok_or_else(|| Error::msg("nothing is paused"))?, pool.vals(1));
    let progress = match pool.below(4) {
        0 | 1 => paused.resume(&mut *host)?,
        2 => paused.resume_with(&mut *host, &results)?,
        _ => return Ok(()),
    };
    host.pool().keep(progress);
    Ok(())
}

/// Calls, reads, writes or grows one of the exports of either instance.
fn use_item(host: &mut impl Host) -> Result<(), Error> {
    let pool = host.pool();
    let item = pool.choose(|input, pool| input.pick(&pool.items));
    let (how, number, val) = (pool.below(4), pool.number(), pool.val());
    let found = match (item, how) {
        (Extern::Func(func), 0) => Val::FuncRef(Some(func)),
        (Extern::Func(func), _) => {
            let count = func.ty(&*host).map_or(1, |ty| ty.params().len());
            let params = host.pool().vals(count);
            return func
                .call_resumable(&mut *host, &params)
                .map(|progress| host.pool().keep(progress));
        }
        (Extern::Memory(memory), 0) => return memory.data_mut(host).map(|bytes| bytes.fill(0)),
        (Extern::Memory(memory), _) => return memory.grow(host, number).map(drop),
        (Extern::Table(table), 0) => return table.set(host, number, val),
        (Extern::Table(table), 1) => return table.grow(host, number, val).map(drop),
        (Extern::Table(table), _) => table.get(&mut *host, number)?,
        (Extern::Global(global), 0) => return global.set(host, val),
        (Extern::Global(global), 1) => {
            let ty = GlobalType::new(unchecked_type(number), true);
            return Global::new(&mut *host, ty, val).and(global.ty(host)).map(drop);
        }
        (Extern::Global(global), _) => global.get(&mut *host)?,
        (Extern::Tag(tag), _) => {
            let payload = [val, if how == 0 { Val::I32(0) } else { Val::V128(0) }];
            Val::ExnRef(Some(ExnRef::new(&mut *host, tag, &payload)?))
        }
        _ => return Ok(()),
    };
    host.pool().vals.push(found);
    Ok(())
}

/// Returns a reference type with an arbitrary index, which the store may not have.
fn unchecked_type(index: u64) -> ValType {
    RefType::new(true, HeapType::Defined(interp_parser::TypeIdx(index as u32))).into()
}

/// Reads or writes the object that a value refers to, or creates a new object.
fn use_val(host: &mut impl Host) -> Result<(), Error> {
    let pool = host.pool();
    let (how, number, val, other) = (pool.below(4), pool.number(), pool.val(), pool.val());
    let ty = HeapType::Defined(interp_parser::TypeIdx(number as u32));
    let found = match val {
        Val::AnyRef(Some(any)) if let Some(object) = any.as_struct(&*host) => match how {
            0 => return object.set_field(host, number as usize, other),
            _ => object.field(&mut *host, number as usize)?,
        },
        Val::AnyRef(Some(any)) if let Some(array) = any.as_array(&*host) => match how {
            0 => return array.set(host, number as u32, other),
            _ => array.get(&mut *host, number as u32)?,
        },
        Val::AnyRef(Some(any)) => Val::ExternRef(Some(any.into())),
        Val::ExternRef(Some(value)) => {
            value.data(host).map(drop).map(|()| Val::AnyRef(Some(value.clone().into())))?
        }
        Val::ExnRef(Some(exception)) => exception.payload(&mut *host)?.swap_remove(0),
        _ => match how {
            0 => Val::ExternRef(Some(ExternRef::new(&mut *host, number)?)),
            1 => {
                let fields = [other, val, Val::FuncRef(None)];
                Val::AnyRef(Some(StructRef::new(&mut *host, ty, &fields)?.into()))
            }
            2 => Val::AnyRef(Some(ArrayRef::new(&mut *host, ty, &[other])?.into())),
            _ => {
                let ty = FuncType::new(
                    [ValType::I32],
                    [if number < 2 { ValType::I32 } else { unchecked_type(number - 2) }],
                );
                let body = move |_: Caller<'_, Pool>, _: &[Val], results: &mut [Val]| {
                    results[0] = other.clone();
                    Ok(())
                };
                Val::FuncRef(Some(Func::new(&mut *host, ty, body)?))
            }
        },
    };
    host.pool().vals.push(found);
    Ok(())
}
