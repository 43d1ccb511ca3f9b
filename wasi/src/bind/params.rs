//! From WebAssembly's integers to typed arguments.
//!
//! An address outside the memory is `EFAULT`. An unknown flag or case is `EINVAL`.

use interp::ValType;

use crate::bind::guest_memory::{GuestMemory, Iovecs, Pointer, Span};
use crate::resource::Errno::EINVAL;
use crate::resource::*;

/// The WebAssembly arguments that have not been taken yet, each widened with zeros.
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

/// An integer type of WebAssembly.
pub(crate) trait WasmInteger {
    const TYPE: ValType;
}

impl WasmInteger for u32 {
    const TYPE: ValType = ValType::I32;
}

impl WasmInteger for u64 {
    const TYPE: ValType = ValType::I64;
}

/// The type of a parameter in the table.
pub(crate) trait Param: Sized {
    /// How it is passed, and in how many values.
    type Wasm: WasmInteger;
    const WIDTH: usize = 1;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self>;
}

/// Bytes for the call to read or to fill.
#[derive(Clone, Copy)]
pub(crate) struct Buffer(pub(crate) Span);

/// A path, which is checked as text but not yet resolved.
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
        Self::new(memory.read("path", Buffer::from_args(args, memory)?.0))
    }
}

impl Param for AnyPath {
    type Wasm = u32;
    const WIDTH: usize = 2;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        Self::new(memory.read("path", Buffer::from_args(args, memory)?.0))
    }
}

impl Param for Iovecs {
    type Wasm = u32;
    const WIDTH: usize = 2;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        memory.iovecs(args.pointer(), args.i32())
    }
}

/// Makes parameters of types that are passed as one integer, given the conversion from it.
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
    // Some guests ask for all rights by setting all bits. An unknown right is one that nobody holds.
    Rights: u64 = |bits| Ok(Self::from_bits_retain(bits));
}

pub(crate) fn flags<F: bitflags::Flags<Bits: TryFrom<u32>>>(bits: u32) -> Result<F> {
    bits.try_into().ok().and_then(F::from_bits).ok_or(EINVAL)
}
