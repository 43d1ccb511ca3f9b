//! The package `wasi:random`.
//!
//! All three interfaces draw from the source that the guest was granted. They differ if it was
//! granted none, since no function has an error to return. The secure ones then trap, because a
//! guest would make keys of whatever they gave. The insecure ones promise nothing, and return
//! zeros. That lets a guest run whose library only wants to seed its hash tables.

use super::table::{Call, interfaces};
use crate::resource::Errno::ENOSYS;
use crate::system::{CallError, CallResult};

interfaces! {
    "wasi:random/random" {
        "get-random-bytes" get_random_bytes(len: u64) -> Vec<u8>;
        "get-random-u64" get_random_u64() -> u64;
    }

    "wasi:random/insecure" {
        "get-insecure-random-bytes" get_insecure_random_bytes(len: u64) -> Vec<u8>;
        "get-insecure-random-u64" get_insecure_random_u64() -> u64;
    }

    "wasi:random/insecure-seed" {
        "insecure-seed" insecure_seed() -> (u64, u64);
    }
}

/// The most bytes that one call returns. It cannot return fewer than it was asked for, so a longer
/// request traps.
const MAX_LEN: u64 = 64 << 20;

fn zeros(call: &Call<'_>, len: u64) -> CallResult<Vec<u8>> {
    if len > MAX_LEN {
        let what = format_args!("was asked for {len} bytes, but returns at most {MAX_LEN}");
        return Err(call.trap(what).into());
    }
    Ok(vec![0; len as usize])
}

fn get_random_bytes(call: &mut Call<'_>, len: u64) -> CallResult<Vec<u8>> {
    let mut bytes = zeros(call, len)?;
    call.ctx.fill_random(&mut bytes).map(|()| bytes)
}

fn get_random_u64(call: &mut Call<'_>) -> CallResult<u64> {
    let mut bytes = [0; 8];
    call.ctx.fill_random(&mut bytes).map(|()| u64::from_le_bytes(bytes))
}

/// Fills `bytes` if the guest was granted randomness, and otherwise only reports the refusal.
fn fill_if_granted(call: &Call<'_>, bytes: &mut [u8]) -> CallResult {
    match call.ctx.fill_random(bytes) {
        Err(error @ CallError::Errno(ENOSYS)) => {
            call.report_if_refused(&error);
            Ok(())
        }
        outcome => outcome,
    }
}

fn get_insecure_random_bytes(call: &mut Call<'_>, len: u64) -> CallResult<Vec<u8>> {
    let mut bytes = zeros(call, len)?;
    fill_if_granted(call, &mut bytes).map(|()| bytes)
}

fn get_insecure_random_u64(call: &mut Call<'_>) -> CallResult<u64> {
    let mut bytes = [0; 8];
    fill_if_granted(call, &mut bytes).map(|()| u64::from_le_bytes(bytes))
}

fn insecure_seed(call: &mut Call<'_>) -> CallResult<(u64, u64)> {
    let mut halves = [[0; 8]; 2];
    fill_if_granted(call, halves.as_flattened_mut())?;
    Ok(halves.map(u64::from_le_bytes).into())
}
