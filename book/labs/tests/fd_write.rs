//! `fd_write`, on a memory of 64 bytes and then for a real guest.

use interp::{Caller, Engine, Linker, Module, Store};
use interp_labs::Errno;
use interp_labs::fd_write::fd_write;

/// With these iovecs at 0, and `abcdefgh` at 56.
fn memory(iovecs: &[[u32; 2]]) -> Vec<u8> {
    let mut memory: Vec<_> =
        iovecs.as_flattened().iter().flat_map(|word| word.to_le_bytes()).collect();
    memory.resize(56, 0xff);
    [&memory[..], b"abcdefgh"].concat()
}

#[track_caller]
fn assert_refused(iovecs: &[[u32; 2]], args: [u32; 4], errno: Errno) {
    let (mut after, mut stdout) = (memory(iovecs), Vec::new());
    assert_eq!(fd_write(&mut after, &mut stdout, args), Err(errno));
    assert_eq!((stdout, after), (Vec::new(), memory(iovecs)), "a refused call has no effect");
}

#[test]
fn the_buffers_are_written_in_order_and_counted() {
    let (mut memory, mut stdout) = (memory(&[[60, 4], [0, 0], [56, 2]]), Vec::new());
    assert_eq!(fd_write(&mut memory, &mut stdout, [1, 0, 3, 41]), Ok(()));
    assert_eq!((&stdout[..], &memory[41..45]), (&b"efghab"[..], &[6, 0, 0, 0][..]));
}

#[test]
fn another_descriptor_is_refused() {
    assert_refused(&[[56, 8]], [2, 0, 1, 40], Errno::Badf);
}

#[test]
fn every_address_is_checked_before_anything_is_written() {
    assert_refused(&[[56, 8], [56, 9]], [1, 0, 2, 40], Errno::Fault);
    assert_refused(&[[56, 8]], [1, 60, 1, 40], Errno::Fault);
    assert_refused(&[[56, 8]], [1, 0, 1, 61], Errno::Fault);
}

#[test]
fn no_sum_or_product_wraps_around() {
    assert_refused(&[[0xffff_fff0, 0x20]], [1, 0, 1, 40], Errno::Fault);
    assert_refused(&[[56, 8]], [1, 0, 0x2000_0001, 40], Errno::Fault);
    assert_refused(&[[56, 8]], [1, 0, 1, u32::MAX], Errno::Fault);
}

#[test]
fn bytes_that_got_through_are_reported() {
    let (mut memory, mut room) = (memory(&[[56, 2], [58, 6]]), [0; 3]);
    let mut stdout = &mut room[..];
    assert_eq!(fd_write(&mut memory, &mut stdout, [1, 0, 2, 40]), Ok(()));
    assert_eq!(memory[40..44], [3, 0, 0, 0]);
    assert_eq!(fd_write(&mut memory, &mut stdout, [1, 0, 2, 40]), Err(Errno::Io));
}

#[test]
fn a_real_guest_greets_through_it() -> Result<(), interp::Error> {
    let engine = Engine::default();
    let (mut linker, mut store) = (Linker::new(&engine), Store::new(&engine, Vec::new()));
    let call = |mut caller: Caller<'_, Vec<u8>>, fd: u32, iovs: u32, count: u32, nwritten: u32| {
        let memory = caller.get_export("memory").unwrap().into_memory().unwrap();
        let (memory, stdout) = memory.data_and_store_mut(&mut caller).unwrap();
        fd_write(memory, stdout, [fd, iovs, count, nwritten])
            .map_or_else(|errno| errno as u32, |()| 0)
    };
    linker.func_wrap("wasi_snapshot_preview1", "fd_write", call)?;
    let instance = linker
        .instantiate(&mut store, &Module::new(&engine, include_str!("../../wat/write.wat"))?)?;
    instance.get_typed_func::<(), ()>(&store, "_start")?.call(&mut store, ())?;
    assert_eq!(store.data(), b"Hello, world!\n");
    Ok(())
}
