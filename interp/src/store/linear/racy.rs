//! Reading and writing bytes that other threads may write at the same moment.
//!
//! A guest may race on a shared memory, and WebAssembly says what it then sees: old bytes, new
//! bytes, or a mixture. In Rust, a race between ordinary accesses is undefined behaviour, and so is
//! a `&[u8]` whose bytes change. So shared bytes are a `&[AtomicU8]`, and every access to them is
//! one of Rust's atomic accesses:
//!
//! | The guest or the host does | We do |
//! | --- | --- |
//! | An atomic instruction | One `SeqCst` access of the instruction's width |
//! | A plain load or store at an aligned address | One `Relaxed` access of that width, up to 8 bytes |
//! | Any other load or store | `Relaxed` accesses to its parts |
//! | A copy or a fill | `Relaxed` accesses of 8 bytes, and single bytes at the two ends |
//!
//! A `Relaxed` access is an ordinary `mov` or `ldr`. It only forbids the compiler to assume that
//! the bytes hold still, for example by loading a value again after it has checked that value.
//!
//! # What this assumes beyond Rust's memory model
//!
//! MIXED-SIZES: Rust gives no meaning to atomic accesses that race and overlap with different
//! sizes, such as a store of 4 bytes and a load of one of them. A guest can do just that. We assume
//! that the compiler emits one instruction of the stated width for each access, and that the
//! processor lets each byte that is read come from some write to that byte. x86-64 and AArch64
//! document this. The values may surprise the guest, but the runtime never trusts them: bounds
//! are checked against the memory's length, which lies outside these bytes.
//!
//! To avoid the assumption, every access would have to be made byte by byte, and the atomic
//! instructions under a lock. But the spec forbids tearing an aligned plain access of up to 4 bytes.

#[cfg(target_has_atomic = "64")]
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicU8, AtomicU16, AtomicU32};

use crate::values::LittleEndian;

/// The number of bytes that a copy or a fill moves at a time.
const STRIDE: usize = size_of::<u64>();

/// Defines [`Word`] from rows of a variant, its atomic type and its integer type.
macro_rules! words {
    ($($(#[$cfg:meta])* $variant:ident $atomic:ident $int:ident)*) => {
        /// Bytes that the processor accesses in one step. Their value is a little-endian integer,
        /// which the methods pass as a `u64`. A write drops the bits that do not fit.
        #[derive(Clone, Copy)]
        enum Word<'a> { $($(#[$cfg])* $variant(&'a $atomic),)* }

        #[allow(clippy::unnecessary_cast, reason = "the casts narrow all rows but the last")]
        impl<'a> Word<'a> {
            /// Views `bytes` as one word, if they have the size and the alignment of one.
            #[inline(always)]
            fn of(bytes: &'a [AtomicU8]) -> Option<Self> {
                $($(#[$cfg])*
                if bytes.len() == size_of::<$atomic>() {
                    let word = bytes.as_ptr().cast::<$atomic>();
                    // SAFETY: the word has the size of `bytes` and is aligned, and an atomic type
                    // may be written through a shared reference, as `bytes` may. Other views of
                    // the same bytes may exist, which is what MIXED-SIZES is about.
                    return word.is_aligned().then(|| Self::$variant(unsafe { &*word }));
                })*
                None
            }

            #[inline(always)]
            fn load(self) -> u64 {
                match self {
                    $($(#[$cfg])* Self::$variant(word) => $int::from_le(word.load(Relaxed)) as u64,)*
                }
            }

            #[inline(always)]
            fn store(self, value: u64) {
                match self {
                    $($(#[$cfg])* Self::$variant(word) => word.store((value as $int).to_le(), Relaxed),)*
                }
            }

            #[inline(always)]
            fn update(self, change: impl Fn(u64) -> Option<u64>) -> u64 {
                match self {
                    $($(#[$cfg])* Self::$variant(word) => {
                        let change = |old| Some((change($int::from_le(old) as u64)? as $int).to_le());
                        let (Ok(old) | Err(old)) = word.fetch_update(SeqCst, SeqCst, change);
                        $int::from_le(old) as u64
                    })*
                }
            }
        }
    };
}

words! {
    U8 AtomicU8 u8
    U16 AtomicU16 u16
    U32 AtomicU32 u32
    #[cfg(target_has_atomic = "64")]
    U64 AtomicU64 u64
}

/// Replaces the integer in `bytes` with `change` of it, in one atomic step, and returns the old
/// integer. If `change` gives `None`, nothing is written. It is called again whenever another
/// thread has written in between.
///
/// There must be 1, 2, 4 or 8 bytes, at an address that is a multiple of their number.
#[inline(always)]
pub(crate) fn update(bytes: &[AtomicU8], change: impl Fn(u64) -> Option<u64>) -> u64 {
    Word::of(bytes).expect("the caller checked the alignment").update(change)
}

/// Loads a value from exactly `T::SIZE` bytes, as a plain load instruction does.
#[inline(always)]
pub(crate) fn load<T: LittleEndian>(bytes: &[AtomicU8]) -> T {
    let (low, high) = bytes.split_at(T::SIZE.min(8));
    T::read(&(u128::from(load_bits(low)) | u128::from(load_bits(high)) << 64).to_le_bytes())
}

/// Stores a value in exactly `T::SIZE` bytes, as a plain store instruction does.
#[inline(always)]
pub(crate) fn store<T: LittleEndian>(bytes: &[AtomicU8], value: T) {
    let mut bits = [0; 16];
    value.write(&mut bits);
    let (bits, (low, high)) = (u128::from_le_bytes(bits), bytes.split_at(T::SIZE.min(8)));
    store_bits(low, bits as u64);
    store_bits(high, (bits >> 64) as u64);
}

// ANCHOR: load_bits
/// Loads up to 8 bytes as an integer. Compilers often copy a struct by 8 bytes where it is aligned
/// only to 4, so we try the two halves before we go byte by byte.
#[inline(always)]
fn load_bits(bytes: &[AtomicU8]) -> u64 {
    if let Some(word) = Word::of(bytes) {
        word.load()
    } else if let Some([low, high]) = halves(bytes) {
        low.load() | high.load() << 32
    } else {
        bytes.iter().rfold(0, |bits, byte| bits << 8 | u64::from(byte.load(Relaxed)))
    }
}
// ANCHOR_END: load_bits

/// Stores the low bits of an integer in up to 8 bytes.
#[inline(always)]
fn store_bits(bytes: &[AtomicU8], bits: u64) {
    if let Some(word) = Word::of(bytes) {
        word.store(bits);
    } else if let Some([low, high]) = halves(bytes) {
        low.store(bits);
        high.store(bits >> 32);
    } else {
        bytes.iter().zip(bits.to_le_bytes()).for_each(|(to, byte)| to.store(byte, Relaxed));
    }
}

/// Views 8 bytes as two words, if their address is a multiple of 4.
#[inline(always)]
fn halves(bytes: &[AtomicU8]) -> Option<[Word<'_>; 2]> {
    let bytes: &[AtomicU8; 8] = bytes.try_into().ok()?;
    Some([Word::of(&bytes[..4])?, Word::of(&bytes[4..])?])
}

/// Calls `visit` with the start and the length of each piece of `bytes`: the bytes before the first
/// aligned word, each aligned word, and the bytes after the last. With `backwards`, the order is
/// reversed.
#[inline(always)]
fn for_each_piece(bytes: &[AtomicU8], backwards: bool, mut visit: impl FnMut(usize, usize)) {
    let head = (bytes.as_ptr().addr().wrapping_neg() % STRIDE).min(bytes.len());
    let tail = (bytes.len() - head) % STRIDE;
    let words = (head..bytes.len() - tail).step_by(STRIDE);
    if backwards {
        visit(bytes.len() - tail, tail);
        words.rev().for_each(|at| visit(at, STRIDE));
        visit(0, head);
    } else {
        visit(0, head);
        words.for_each(|at| visit(at, STRIDE));
        visit(bytes.len() - tail, tail);
    }
}

/// Copies shared bytes out into a buffer of the same length.
pub(crate) fn read(from: &[AtomicU8], to: &mut [u8]) {
    for_each_piece(from, false, |at, len| {
        to[at..][..len].copy_from_slice(&load_bits(&from[at..][..len]).to_le_bytes()[..len]);
    });
}

/// Copies a buffer into shared bytes of the same length.
pub(crate) fn write(to: &[AtomicU8], from: &[u8]) {
    for_each_piece(to, false, |at, len| {
        let mut bits = [0; STRIDE];
        bits[..len].copy_from_slice(&from[at..][..len]);
        store_bits(&to[at..][..len], u64::from_le_bytes(bits));
    });
}

/// Copies between two ranges of the same length, which may overlap.
pub(crate) fn copy(to: &[AtomicU8], from: &[AtomicU8]) {
    // A copy to higher addresses starts at the end, so that it reads each byte before it
    // overwrites it.
    for_each_piece(to, to.as_ptr() > from.as_ptr(), |at, len| {
        store_bits(&to[at..][..len], load_bits(&from[at..][..len]));
    });
}

pub(crate) fn fill(to: &[AtomicU8], byte: u8) {
    let bits = u64::from_le_bytes([byte; STRIDE]);
    for_each_piece(to, false, |at, len| store_bits(&to[at..][..len], bits));
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;
    use crate::values::V128;

    const LEN: usize = 48;

    /// Bytes that count up from 1, as shared bytes and as a plain model of them.
    fn counting() -> (Vec<AtomicU8>, Vec<u8>) {
        ((1..=LEN as u8).map(AtomicU8::new).collect(), (1..=LEN as u8).collect())
    }

    fn contents(bytes: &[AtomicU8]) -> Vec<u8> {
        bytes.iter().map(|byte| byte.load(Relaxed)).collect()
    }

    #[test]
    fn loads_and_stores_agree_with_a_slice_at_every_alignment() {
        fn check<T: LittleEndian>() {
            for at in 0..16 {
                let (shared, mut model) = counting();
                store(&shared[at + 9..][..T::SIZE], load::<T>(&shared[at..][..T::SIZE]));
                T::read(&model[at..]).write(&mut model[at + 9..]);
                assert_eq!(contents(&shared), model, "{} bytes at {at}", T::SIZE);
            }
        }
        for check in [check::<u8>, check::<u16>, check::<u32>, check::<u64>, check::<V128>] {
            check();
        }
    }

    #[test]
    fn bulk_operations_agree_with_a_slice_for_every_overlap() {
        for (to, from, len) in (0..20 * 20 * 28).map(|n| (n % 20, n / 20 % 20, n / 400)) {
            let (shared, mut model) = counting();
            copy(&shared[to..][..len], &shared[from..][..len]);
            model.copy_within(from..from + len, to);
            assert_eq!(contents(&shared), model, "copy {len} from {from} to {to}");

            let buffer = &mut [0; LEN][..len];
            read(&shared[from..][..len], buffer);
            assert_eq!(*buffer, model[from..][..len]);
            fill(&shared[from..][..len], 0xff);
            write(&shared[to..][..len], buffer);
            model[from..][..len].fill(0xff);
            model[to..][..len].copy_from_slice(buffer);
            assert_eq!(contents(&shared), model, "fill at {from}, then write {len} at {to}");
        }
    }
}
