//! Decodes the integers that a guest passes into the typed arguments of a call.
//!
//! Each type that a table uses for a parameter implements [`Param`]. Its `from_args` takes one or
//! two integers from the front of [`Args`], and checks them. For example:
//!
//! ```text
//! path_filestat_get(dir: Fd, flags: Lookupflags, path[path_len]: Path)
//!
//! integers     type          argument
//! 3            Fd            Fd(3)
//! 1            Lookupflags   SYMLINK_FOLLOW
//! 0x100, 6     Path          "in.txt", copied from the 6 bytes at address 0x100
//! ```
//!
//! An address outside the guest's memory gives `EFAULT`, and an unknown flag or case gives
//! `EINVAL`. Whether a descriptor is open is not checked here, but by the call itself. The call
//! also checks a bare [`Pointer`], because only the call knows how many bytes it points to.

use interp::ValType;

use crate::bind::guest_memory::{GuestMemory, Iovecs, Pointer, Span};
use crate::resource::Errno::EINVAL;
use crate::resource::{
    Advice, AnyPath, Clock, Fd, Fdflags, Fstflags, Lookupflags, Oflags, RelativePath, Result,
    Riflags, Rights, Sdflags, Whence,
};

/// The WebAssembly arguments that have not been decoded yet, each zero-extended to 64 bits.
pub(crate) struct Args<'a>(std::slice::Iter<'a, u64>);

impl<'a> Args<'a> {
    pub(crate) fn new(raw: &'a [u64]) -> Self {
        Self(raw.iter())
    }

    fn i64(&mut self) -> u64 {
        *self.0.next().expect("the table gives each parameter as many values as it takes")
    }

    fn i32(&mut self) -> u32 {
        self.i64() as u32
    }

    pub(crate) fn pointer(&mut self) -> Pointer {
        Pointer(self.i32())
    }
}

/// A Rust type that stands for one of WebAssembly's integer types.
pub(crate) trait WasmInteger {
    const TYPE: ValType;
}

impl WasmInteger for u32 {
    const TYPE: ValType = ValType::I32;
}

impl WasmInteger for u64 {
    const TYPE: ValType = ValType::I64;
}

/// A type that a parameter can have in a table of imports.
pub(crate) trait Param: Sized {
    /// The type of the integers in which the guest passes the parameter.
    type Wasm: WasmInteger;
    /// The number of those integers: 1, or 2 for an address and a length.
    const WIDTH: usize = 1;

    /// Takes `WIDTH` integers from `args`, checks them, and converts them.
    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self>;
}

/// A range of the guest's memory that the call reads or fills. Its bounds have been checked.
#[derive(Clone, Copy)]
pub(crate) struct Buffer(pub(crate) Span);

/// A relative path whose text has been checked. It has not been looked up in any directory yet.
///
/// Rows must spell this type `Path`. Traces and refusals find a call's paths by that spelling, in
/// `Parameter::is_path_or_address`, and would silently miss any other.
pub(crate) type Path = RelativePath;

/// A signal, by preview1's number.
pub(crate) type Signal = u32;

impl Param for Buffer {
    type Wasm = u32;
    const WIDTH: usize = 2;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        memory.span(args.pointer(), args.i32()).map(Self)
    }
}

impl Param for Path {
    type Wasm = u32;
    const WIDTH: usize = 2;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        let Buffer(text) = Buffer::from_args(args, memory)?;
        Self::new(&memory.path(text))
    }
}

impl Param for AnyPath {
    type Wasm = u32;
    const WIDTH: usize = 2;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        let Buffer(text) = Buffer::from_args(args, memory)?;
        Self::new(&memory.path(text))
    }
}

impl Param for Iovecs {
    type Wasm = u32;
    const WIDTH: usize = 2;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        memory.iovecs(args.pointer(), args.i32())
    }
}

/// Implements [`Param`] for types that are passed as one integer. Each line names the types, then
/// the integer type that carries them, and then the function that converts the integer.
macro_rules! scalars {
    ($($($ty:ty),+: $wasm:ty = $convert:expr;)*) => {$($(
        impl Param for $ty {
            type Wasm = $wasm;

            fn from_args(args: &mut Args<'_>, _: &GuestMemory<'_>) -> Result<Self> {
                let convert: fn($wasm) -> Result<Self> = $convert;
                convert(args.i64() as $wasm)
            }
        }
    )+)*};
}

scalars! {
    u32: u32 = Ok;
    i32: u32 = |bits| Ok(bits.cast_signed());
    u64: u64 = Ok;
    i64: u64 = |bits| Ok(bits.cast_signed());
    Fd: u32 = |number| Ok(Self(number));
    Pointer: u32 = |address| Ok(Self(address));
    Advice, Clock, Whence: u32 = |number| Self::from_number(number.into());
    Fdflags, Fstflags, Lookupflags, Oflags, Riflags, Sdflags: u32 = flags;
    // Unknown bits are no error here, because some guests ask for all rights by setting all bits.
    // No descriptor holds such a right, so the guest gains nothing.
    Rights: u64 = |bits| Ok(Self::from_bits_retain(bits));
}

/// Converts `bits` to a set of flags. Fails with `EINVAL` if an unknown bit is set.
pub(crate) fn flags<F: bitflags::Flags<Bits: TryFrom<u32>>>(bits: u32) -> Result<F> {
    bits.try_into().ok().and_then(F::from_bits).ok_or(EINVAL)
}
