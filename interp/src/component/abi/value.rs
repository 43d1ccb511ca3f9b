//! [`Value`]: a value that has been lifted out of one side of a call, and is yet to be lowered into
//! the other.
//!
//! A `Value` is always used together with its type, so it has no labels and only one form for each
//! despecialized type. The embedder never sees one: `api/` converts it to a `Val` or a Rust type.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use super::{trap, trap_if};
use crate::api::Result;
use crate::component::types::{Despecialized, ResourceType, Scalar, Type};
use crate::limits::MemoryAccount;
use crate::limits::fuel::{price_of_bytes, price_of_values};
use crate::values::Trap;

// ANCHOR: value
/// A value on its way.
#[derive(Clone)]
pub enum Value {
    /// A bool, a number, a char or flags, as the bits of the core value that carries it.
    Scalar(u64),
    /// A string, with the encoding that it came from.
    String(String, SourceEncoding),
    /// A list of integers or floats, as the bytes that it has in memory.
    Numbers(Vec<u8>),
    /// Any other list.
    List(Vec<Value>),
    /// The fields of a record or a tuple.
    Record(Vec<Value>),
    /// The number of a case, and its payload.
    Variant(u32, Option<Box<Value>>),
    /// An `own` or a `borrow`.
    Handle(Handle),
}
// ANCHOR_END: value

/// The encoding that a string was lifted from. It decides how much room lowering asks for at first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SourceEncoding {
    /// The host's strings also have this encoding.
    Utf8,
    /// The option `utf16`.
    Utf16,
    /// The option `latin1+utf16`, where the sender has chosen Latin-1.
    Latin1,
    /// The option `latin1+utf16`, where the sender has chosen UTF-16.
    TaggedUtf16,
}

/// An object of a resource type that is on its way, and so has no index in any instance's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handle {
    pub(in crate::component) ty: ResourceType,
    /// The *representation*: the number by which the type's implementation knows the object.
    pub(in crate::component) rep: u32,
    pub(in crate::component) is_owned: bool,
    /// The key in the host's table, while the host holds an object of a guest's type.
    pub(in crate::component) host_key: Option<HostKey>,
}

/// Names an entry in the host's table of handles. No key is used twice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::component) struct HostKey(pub(in crate::component) u64);

impl Value {
    /// Returns the fuel that copying this value costs. The prices are those of `memory.copy` for
    /// bytes, and of `table.copy` for anything else.
    pub(in crate::component) fn price(&self) -> u64 {
        let (mut values, mut bytes) = (0, 0);
        self.count(&mut values, &mut bytes);
        price_of_values(values) + price_of_bytes(bytes)
    }

    fn count(&self, values: &mut u64, bytes: &mut u64) {
        *values += 1;
        match self {
            Self::String(text, _) => *bytes += text.len() as u64,
            Self::Numbers(numbers) => *bytes += numbers.len() as u64,
            Self::List(parts) | Self::Record(parts) => {
                parts.iter().for_each(|part| part.count(values, bytes));
            }
            Self::Variant(_, Some(payload)) => payload.count(values, bytes),
            Self::Scalar(_) | Self::Variant(_, None) | Self::Handle(_) => {}
        }
    }

    /// Calls `visit` with each handle in this value of the type `ty`, and with the handle's type.
    pub(in crate::component) fn for_each_handle(
        &mut self,
        ty: &Type,
        visit: &mut dyn FnMut(&mut Handle, &Type) -> Result<()>,
    ) -> Result<()> {
        if !ty.has_handles() {
            return Ok(());
        }
        match (self, ty.despecialize()) {
            (Self::Handle(handle), _) => visit(handle, ty),
            (Self::List(elements), Despecialized::List(ty)) => {
                elements.iter_mut().try_for_each(|element| element.for_each_handle(ty, visit))
            }
            (Self::Record(values), Despecialized::Record(fields)) => {
                let mut fields = values.iter_mut().zip(&fields.types);
                fields.try_for_each(|(value, ty)| value.for_each_handle(ty, visit))
            }
            (Self::Variant(case, payload), Despecialized::Variant(cases)) => {
                match payload.as_mut().zip(cases.payloads[*case as usize].as_ref()) {
                    Some((payload, ty)) => payload.for_each_handle(ty, visit),
                    None => Ok(()),
                }
            }
            _ => unreachable!("a value has the form of its type"),
        }
    }
}

const CANONICAL_FLOAT32_NAN: u32 = 0x7fc0_0000;
const CANONICAL_FLOAT64_NAN: u64 = 0x7ff8_0000_0000_0000;

impl Scalar {
    /// Returns the value that core code means by `bits`. Core code may leave anything in the bits
    /// that the type does not need, but the receiver can rely on them.
    #[inline]
    pub(in crate::component) fn normalize(self, bits: u64) -> Result<u64> {
        let low = bits as u32;
        Ok(match self {
            Self::Bool => (low != 0).into(),
            Self::Signed(1) => (low as i8 as u32).into(),
            Self::Signed(2) => (low as i16 as u32).into(),
            Self::Signed(size) | Self::Unsigned(size) => bits & (u64::MAX >> (64 - 8 * size)),
            Self::Flags(count) => bits & ((1 << count) - 1),
            Self::F32 if f32::from_bits(low).is_nan() => CANONICAL_FLOAT32_NAN.into(),
            Self::F64 if f64::from_bits(bits).is_nan() => CANONICAL_FLOAT64_NAN,
            Self::F32 => low.into(),
            Self::F64 => bits,
            Self::Char => match char::from_u32(low) {
                Some(char) => char.into(),
                None => return Err(trap(format_args!("invalid `char` bit pattern {low:#x}"))),
            },
        })
    }
}

/// Reads an integer of up to eight little-endian bytes.
#[inline]
pub(in crate::component) fn int_from_bytes(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |int, &byte| int << 8 | u64::from(byte))
}

/// The bytes of the host's memory that the arguments or the result of one call may still take.
///
/// The guest's own memory is no bound for them. A list of a million strings takes 8 MB there, and
/// all the strings may be the same 100 MB.
pub(in crate::component) struct Allowance(pub(in crate::component) usize);

impl Allowance {
    const MIN: usize = 1 << 20;
    const MAX: usize = 1 << 30;

    /// The values last only for a moment, so they are not charged to the store's memory budget.
    /// They may be as large again as that budget.
    pub(in crate::component) fn new(account: &MemoryAccount) -> Self {
        Self(account.limit().unwrap_or(Self::MAX).clamp(Self::MIN, Self::MAX))
    }

    pub(in crate::component) fn take(&mut self, bytes: usize) -> Result<()> {
        trap_if(bytes > self.0, "value too large: the host may not use that much memory for it")?;
        self.0 -= bytes;
        Ok(())
    }

    /// Returns an empty vector with room for `len` items.
    pub(in crate::component) fn vec<T>(&mut self, len: usize) -> Result<Vec<T>> {
        self.take(len.saturating_mul(size_of::<T>()))?;
        let mut items = Vec::new();
        items.try_reserve_exact(len).or(Err(Trap::OutOfMemory))?;
        Ok(items)
    }
}
