//! Memories: the arrays of bytes that guests load from and store to.
//!
//! A memory's size is counted in *pages*, which have 64 KiB unless its type says otherwise. The
//! type gives an initial size and perhaps a maximum, and a memory never shrinks.
//!
//! [`MemInst`] applies these rules, checks bounds, and charges each page to the store's
//! [`MemoryAccount`], which enforces the memory budget. The bytes themselves are a
//! [`LinearMemory`]. Spec: Execution > Runtime Structure, `syntax-meminst`.
//!
//! A memory whose type is *shared* belongs to the stores of several threads, and its bytes are in a
//! [`SharedMemInst`]. Another thread may write them at any moment, so they are never lent out as a
//! slice of `u8`. Each method that touches bytes has a second arm for them, which uses [`racy`].

use alloc::format;
use alloc::sync::Arc;
use core::ops::Range;
use core::ptr::NonNull;

use interp_parser::{AtomicOp, MemoryType};

use super::{LinearMemory, SharedMemInst, checked_range, racy};
use crate::limits::MemoryAccount;
use crate::numerics::atomic::replacement;
use crate::values::{LittleEndian, Result, Trap};

/// The largest size of a memory, which is also the limit of the WebAssembly JS API. Only a memory
/// with 64-bit addresses can reach it.
const MAX_BYTES: u64 = 16 << 30;

pub(crate) struct MemInst {
    /// The type that the memory was created with. Its minimum is the initial size.
    pub(crate) declared: MemoryType,
    bytes: Bytes,
}

enum Bytes {
    Own(LinearMemory),
    Shared(Arc<SharedMemInst>),
}

#[cfg(feature = "std")]
impl From<Arc<SharedMemInst>> for MemInst {
    fn from(shared: Arc<SharedMemInst>) -> Self {
        Self { declared: shared.declared, bytes: Bytes::Shared(shared) }
    }
}

impl MemInst {
    /// Allocates a zeroed memory with the minimum size of `ty`.
    pub(crate) fn new(ty: MemoryType, account: &mut MemoryAccount) -> Result<Self> {
        let bytes = match ty.is_shared() {
            false => Bytes::Own(allocate_initial(ty, account, LinearMemory::new)?),
            true => Bytes::Shared(Arc::new(SharedMemInst::new(ty, account.sibling())?)),
        };
        Ok(Self { declared: ty, bytes })
    }

    /// Returns the memory's type, with the current size as its minimum.
    pub(crate) fn ty(&self) -> MemoryType {
        let mut ty = self.declared;
        ty.limits.min = self.pages();
        ty
    }

    /// Returns the size in bytes.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        match &self.bytes {
            Bytes::Own(linear) => linear.bytes().len(),
            Bytes::Shared(shared) => shared.bytes().len(),
        }
    }

    pub(crate) fn pages(&self) -> u64 {
        self.len() as u64 / self.declared.page_size()
    }

    /// Returns how many bytes growing by `delta` pages would add, or `None` if the memory would
    /// exceed its maximum.
    pub(crate) fn bytes_to_grow(&self, delta: u64) -> Option<u64> {
        size_in_bytes(self.declared, self.pages().checked_add(delta)?)?;
        Some(delta * self.declared.page_size())
    }

    /// Adds `delta` zeroed pages, and returns the old size in pages. Returns `None` if the maximum,
    /// the budget or the host does not allow that. Spec: `grow-mem`.
    pub(crate) fn grow(&mut self, delta: u64, account: &mut MemoryAccount) -> Option<u64> {
        let (old_pages, bytes) = (self.pages(), self.bytes_to_grow(delta)?);
        match &mut self.bytes {
            Bytes::Own(linear) => {
                account.charge(bytes, || linear.grow(linear.bytes().len() + bytes as usize))?;
                Some(old_pages)
            }
            Bytes::Shared(shared) => shared.grow(delta),
        }
    }

    #[inline(always)]
    pub(crate) fn shared(&self) -> Option<&Arc<SharedMemInst>> {
        if let Bytes::Shared(shared) = &self.bytes { Some(shared) } else { None }
    }

    /// Borrows all the bytes, unless the memory is shared.
    pub(crate) fn unshared_bytes(&self) -> Option<&[u8]> {
        if let Bytes::Own(linear) = &self.bytes { Some(linear.bytes()) } else { None }
    }

    /// Borrows all the bytes mutably, unless the memory is shared.
    #[inline(always)]
    pub(crate) fn unshared_bytes_mut(&mut self) -> Option<&mut [u8]> {
        if let Bytes::Own(linear) = &mut self.bytes { Some(linear.bytes_mut()) } else { None }
    }

    /// Returns the bytes as a raw pointer, which the fast engine keeps while it runs. The pointer
    /// stays valid until the memory grows, and for a shared memory as long as that lives.
    #[inline(always)]
    pub(crate) fn as_raw(&mut self) -> NonNull<[u8]> {
        match &mut self.bytes {
            Bytes::Own(linear) => linear.as_raw(),
            Bytes::Shared(shared) => {
                let bytes = NonNull::from_ref(shared.bytes());
                NonNull::slice_from_raw_parts(bytes.cast(), bytes.len())
            }
        }
    }

    /// Returns the range of the `len` bytes at address `start`, or traps if it is out of bounds.
    /// The methods that take a range expect one from here.
    #[inline(always)]
    pub(crate) fn range(&self, start: u64, len: u64) -> Result<Range<usize>, Trap> {
        checked_range(start, len, self.len()).ok_or(Trap::MemoryOutOfBounds)
    }

    /// Reads a value at `address`, or traps if that is out of bounds.
    #[inline(always)]
    pub(crate) fn load<T: LittleEndian>(&self, address: u64) -> Result<T, Trap> {
        let range = self.range(address, T::SIZE as u64)?;
        Ok(match &self.bytes {
            Bytes::Own(linear) => T::read(&linear.bytes()[range]),
            Bytes::Shared(shared) => racy::load(&shared.bytes()[range]),
        })
    }

    /// Writes a value at `address`, or traps if that is out of bounds.
    #[inline(always)]
    pub(crate) fn store<T: LittleEndian>(&mut self, address: u64, value: T) -> Result<(), Trap> {
        let range = self.range(address, T::SIZE as u64)?;
        match &mut self.bytes {
            Bytes::Own(linear) => value.write(&mut linear.bytes_mut()[range]),
            Bytes::Shared(shared) => racy::store(&shared.bytes()[range], value),
        }
        Ok(())
    }

    /// Returns the range of an atomic access of `size` bytes, whose `address` must be a multiple of
    /// that size.
    #[inline(always)]
    pub(crate) fn atomic_range(&self, address: u64, size: u8) -> Result<Range<usize>, Trap> {
        let range = self.range(address, size.into())?;
        // The size is a power of two.
        if address & u64::from(size - 1) == 0 { Ok(range) } else { Err(Trap::UnalignedAtomic) }
    }

    /// Makes the access `op` to an [atomic range](Self::atomic_range), with the operands that follow
    /// the address. Returns the integer that was there before. No other thread can write in between.
    ///
    /// A handler of the fast engine calls this. It is not inlined, and takes only scalars, because
    /// a handler that lends out a part of its native stack frame cannot end in a jump.
    #[inline(never)]
    pub(crate) fn atomic(
        &mut self,
        op: AtomicOp,
        at: Range<usize>,
        first: u64,
        second: u64,
    ) -> u64 {
        let change = |old| replacement(op, old, [first, second]);
        match &mut self.bytes {
            // No other thread can see this memory, so plain accesses are atomic enough.
            Bytes::Own(linear) => match &mut linear.bytes_mut()[at] {
                bytes @ [_] => update::<1>(bytes, change),
                bytes @ [_, _] => update::<2>(bytes, change),
                bytes @ [_, _, _, _] => update::<4>(bytes, change),
                bytes => update::<8>(bytes, change),
            },
            Bytes::Shared(shared) => racy::update(&shared.bytes()[at], change),
        }
    }

    /// Copies a range of the memory into `to`, which must have the same length.
    pub(crate) fn read(&self, from: Range<usize>, to: &mut [u8]) {
        match &self.bytes {
            Bytes::Own(linear) => to.copy_from_slice(&linear.bytes()[from]),
            Bytes::Shared(shared) => racy::read(&shared.bytes()[from], to),
        }
    }

    /// Copies `from` into a range of the memory, which must have the same length.
    pub(crate) fn write(&mut self, to: Range<usize>, from: &[u8]) {
        match &mut self.bytes {
            Bytes::Own(linear) => linear.bytes_mut()[to].copy_from_slice(from),
            Bytes::Shared(shared) => racy::write(&shared.bytes()[to], from),
        }
    }

    pub(crate) fn fill(&mut self, to: Range<usize>, byte: u8) {
        match &mut self.bytes {
            Bytes::Own(linear) => linear.bytes_mut()[to].fill(byte),
            Bytes::Shared(shared) => racy::fill(&shared.bytes()[to], byte),
        }
    }

    /// Copies between two ranges of this memory, which may overlap.
    pub(crate) fn copy_within(&mut self, to: Range<usize>, from: Range<usize>) {
        match &mut self.bytes {
            Bytes::Own(linear) => linear.bytes_mut().copy_within(from, to.start),
            Bytes::Shared(shared) => racy::copy(&shared.bytes()[to], &shared.bytes()[from]),
        }
    }

    /// Copies a range of another memory into a range of this one.
    pub(crate) fn copy_from(&mut self, to: Range<usize>, source: &Self, from: Range<usize>) {
        match (&mut self.bytes, &source.bytes) {
            (Bytes::Own(linear), _) => source.read(from, &mut linear.bytes_mut()[to]),
            (Bytes::Shared(_), Bytes::Own(source)) => self.write(to, &source.bytes()[from]),
            (Bytes::Shared(shared), Bytes::Shared(source)) => {
                racy::copy(&shared.bytes()[to], &source.bytes()[from])
            }
        }
    }
}

/// Replaces the integer of `N` bytes at the start of `bytes` with `change` of it, unless that is
/// `None`. Returns the old integer.
#[inline(always)]
fn update<const N: usize>(bytes: &mut [u8], change: impl Fn(u64) -> Option<u64>) -> u64 {
    let mut old = [0; 8];
    old[..N].copy_from_slice(&bytes[..N]);
    let old = u64::from_le_bytes(old);
    if let Some(new) = change(old) {
        bytes[..N].copy_from_slice(&new.to_le_bytes()[..N]);
    }
    old
}

/// Charges the initial size of a memory of the type `ty` to `account`, and calls `allocate` with
/// that size and the maximum size, both in bytes.
pub(super) fn allocate_initial<B>(
    ty: MemoryType,
    account: &mut MemoryAccount,
    allocate: impl FnOnce(usize, usize) -> Option<B>,
) -> Result<B> {
    let pages = ty.limits.min;
    let max = usize::try_from(max_pages(ty) * ty.page_size()).unwrap_or(usize::MAX);
    let bytes = pages.saturating_mul(ty.page_size());
    let allocated = account.charge(bytes, || allocate(size_in_bytes(ty, pages)?, max));
    allocated.ok_or_else(|| account.allocation_error(&format!("a memory of {pages} pages"), bytes))
}

/// Returns the most pages that the declared maximum, the width of addresses and [`MAX_BYTES`] all
/// allow.
fn max_pages(ty: MemoryType) -> u64 {
    ty.limits.max.unwrap_or(u64::MAX).min(ty.addressable_pages()).min(MAX_BYTES / ty.page_size())
}

/// Converts `pages` to bytes. Returns `None` if that is above the maximum, or does not fit a
/// `usize`.
pub(super) fn size_in_bytes(ty: MemoryType, pages: u64) -> Option<usize> {
    if pages > max_pages(ty) {
        return None;
    }
    usize::try_from(pages * ty.page_size()).ok()
}
