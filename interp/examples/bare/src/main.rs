//! Runs a module without `std`, as firmware would: with an allocator and a panic handler of our
//! own. Here the C library stands in for the board. It calls `main`, and does the printing.
//!
//! ```sh
//! cargo run --release --manifest-path interp/examples/bare/Cargo.toml
//! ```
#![no_std]
#![no_main]

extern crate alloc;

use alloc::format;
use core::alloc::{GlobalAlloc, Layout};
use core::cell::UnsafeCell;
use core::ffi::c_int;
use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use interp::{Config, Engine, EngineKind, Error, Linker, Module, Store};

/// This module, in the binary format, because the text format needs `std`:
///
/// ```text
/// (import "host" "double" (func (param i32) (result i32)))
/// (memory 1)
/// (func (export "run") (result i32)
///   (drop (i32.atomic.rmw.add (i32.const 0) (i32.const 21)))
///   (atomic.fence)
///   (call 0 (i32.atomic.load (i32.const 0))))
/// ```
///
/// The atomic instructions work without `std`, on a memory that is not shared.
const MODULE: &[u8] = b"\0asm\x01\0\0\0\
    \x01\x0a\x02\x60\x01\x7f\x01\x7f\x60\x00\x01\x7f\
    \x02\x0f\x01\x04host\x06double\x00\x00\
    \x03\x02\x01\x01\
    \x05\x03\x01\x00\x01\
    \x07\x07\x01\x03run\x00\x01\
    \x0a\x18\x01\x16\x00\
    \x41\x00\x41\x15\xfe\x1e\x02\x00\x1a\
    \xfe\x03\x00\
    \x41\x00\xfe\x10\x02\x00\x10\x00\x0b";

fn run(kind: EngineKind) -> Result<i32, Error> {
    let engine = Engine::new(Config::new().engine(kind));
    let (mut store, mut linker) = (Store::new(&engine, ()), Linker::new(&engine));
    linker.func_wrap("host", "double", |x: i32| 2 * x)?;
    let instance = linker.instantiate(&mut store, &Module::new(&engine, MODULE)?)?;
    instance.get_typed_func::<(), i32>(&store, "run")?.call(&mut store, ())
}

/// Runs the module on each engine. The exit status is the number of engines that failed.
#[unsafe(no_mangle)]
extern "C" fn main() -> c_int {
    let failed = EngineKind::ALL.iter().filter(|&&kind| {
        let outcome = run(kind);
        print(&format!("{kind}: {outcome:?}\n"));
        !matches!(outcome, Ok(42))
    });
    failed.count() as c_int
}

#[link(name = "c")]
unsafe extern "C" {
    fn write(fd: c_int, bytes: *const u8, len: usize) -> isize;
    safe fn abort() -> !;
}

fn print(text: &str) {
    // SAFETY: the pointer and the length are those of one slice.
    unsafe { write(1, text.as_ptr(), text.len()) };
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    print("panic\n");
    abort()
}

const ARENA_SIZE: usize = 1 << 20;

/// A bump allocator: it hands out the bytes of one array in order, and never frees them.
struct Arena {
    bytes: UnsafeCell<[u8; ARENA_SIZE]>,
    used: AtomicUsize,
}

#[global_allocator]
static ARENA: Arena = Arena { bytes: UnsafeCell::new([0; ARENA_SIZE]), used: AtomicUsize::new(0) };

// SAFETY: each byte is handed out once, by an atomic update of `used`.
unsafe impl Sync for Arena {}

// SAFETY: blocks never overlap, because each is claimed by an atomic update of `used`. Each block
// is aligned, and lies within `bytes`.
unsafe impl GlobalAlloc for Arena {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let base = self.bytes.get().cast::<u8>();
        let start =
            |used: usize| (base.addr() + used).next_multiple_of(layout.align()) - base.addr();
        let end = |used| start(used).checked_add(layout.size()).filter(|&end| end <= ARENA_SIZE);
        self.used
            .fetch_update(Relaxed, Relaxed, end)
            .map_or(core::ptr::null_mut(), |used| base.wrapping_add(start(used)))
    }

    unsafe fn dealloc(&self, _: *mut u8, _: Layout) {}
}
