//! Reads the values and types that a module is made of. Spec: Binary Format > Values, Types.

use alloc::vec::Vec;
use core::ops::Range;

use crate::error::ErrorKind::Malformed;
use crate::error::{Result, unsupported};
use crate::limits;
use crate::types::{FuncType, GlobalType, Limits, MemoryType, RefType, TableType, ValType};

/// A cursor in a part of a module. Offsets count from the start of the whole.
pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    pub(crate) offset: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(module: &'a [u8], part: Range<usize>) -> Self {
        Self { bytes: &module[..part.end], offset: part.start }
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }

    pub(crate) fn finish(&self) -> Result<()> {
        if self.rest().is_empty() {
            Ok(())
        } else {
            Malformed.at(self.offset, "section size mismatch")
        }
    }

    #[inline]
    pub(crate) fn byte(&mut self) -> Result<u8> {
        self.array().map(|[byte]| byte)
    }

    #[inline]
    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let Some(&bytes) = self.rest().first_chunk() else {
            return Malformed.at(self.offset, "unexpected end");
        };
        self.offset += N;
        Ok(bytes)
    }

    /// LEB128 of at most `bits` bits: seven to a byte, lowest first. Spec: `binary-int`.
    #[inline]
    fn leb128(&mut self, bits: u32, signed: bool) -> Result<i128> {
        let start = self.offset;
        let mut value = 0;
        for shift in (0..bits).step_by(7) {
            let byte = self.byte()?;
            value |= i128::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                if signed && byte & 0x40 != 0 {
                    value |= -1 << (shift + 7);
                }
                let fits = matches!(value >> (bits - u32::from(signed)), 0 | -1);
                return if fits { Ok(value) } else { Malformed.at(start, "integer too large") };
            }
        }
        Malformed.at(start, "integer representation too long")
    }

    #[inline]
    pub(crate) fn u32(&mut self) -> Result<u32> {
        if let Some(&byte @ ..0x80) = self.bytes.get(self.offset) {
            self.offset += 1;
            return Ok(byte.into());
        }
        Ok(self.leb128(32, false)? as u32)
    }

    #[inline]
    pub(crate) fn signed(&mut self, bits: u32) -> Result<i64> {
        Ok(self.leb128(bits, true)? as i64)
    }

    /// The offset of a load or a store. Only memory64 encodes it in more than 32 bits.
    #[inline]
    pub(crate) fn mem_offset(&mut self) -> Result<u64> {
        let start = self.offset;
        self.u32().map(u64::from).or_else(|_| {
            self.offset = start;
            self.leb128(64, false).and_then(|_| unsupported(start, "memory64"))
        })
    }

    /// A count of items. Each takes a byte or more, which bounds what a small file can claim.
    fn count(&mut self) -> Result<usize> {
        let (start, count) = (self.offset, self.u32()? as usize);
        if count > self.rest().len() {
            Malformed.at(start, "length out of bounds")
        } else {
            Ok(count)
        }
    }

    pub(crate) fn vec<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        (0..self.count()?).map(|_| item(self)).collect()
    }

    /// Skips bytes that follow their own length, and says where they are.
    pub(crate) fn sized(&mut self) -> Result<Range<usize>> {
        let len = self.count()?;
        self.offset += len;
        Ok(self.offset - len..self.offset)
    }

    pub(crate) fn name(&mut self) -> Result<&'a str> {
        let (start, range) = (self.offset, self.sized()?);
        str::from_utf8(&self.bytes[range])
            .or_else(|_| Malformed.at(start, "malformed UTF-8 encoding"))
    }

    pub(crate) fn val_type(&mut self) -> Result<ValType> {
        let start = self.offset;
        Ok(match self.byte()? {
            0x7f => ValType::I32,
            0x7e => ValType::I64,
            0x7d => ValType::F32,
            0x7c => ValType::F64,
            0x7b => ValType::V128,
            0x70 => ValType::Ref(RefType::FUNCREF),
            0x6f => ValType::Ref(RefType::EXTERNREF),
            0x63 | 0x64 => return unsupported(start, "function-references"),
            0x69 | 0x74 => return unsupported(start, "exception-handling"),
            0x6a..=0x6e | 0x71..=0x73 => return unsupported(start, "gc"),
            _ => return Malformed.at(start, "malformed value type"),
        })
    }

    pub(crate) fn ref_type(&mut self) -> Result<RefType> {
        match (self.offset, self.val_type()?) {
            (_, ValType::Ref(ty)) => Ok(ty),
            (start, _) => Malformed.at(start, "malformed reference type"),
        }
    }

    pub(crate) fn func_type(&mut self) -> Result<FuncType> {
        let start = self.offset;
        match self.byte()? {
            0x60 => {
                let (params, results) = (self.vec(Self::val_type)?, self.vec(Self::val_type)?);
                limits::PARAMS.check(start, params.len().max(results.len()) as u64)?;
                Ok(FuncType { params: params.into(), results: results.into() })
            }
            0x4e..=0x50 | 0x5e | 0x5f => unsupported(start, "gc"),
            _ => Malformed.at(start, "malformed function type"),
        }
    }

    fn limits(&mut self) -> Result<Limits> {
        match (self.offset, self.byte()?) {
            (_, 0) => Ok(Limits { min: self.u32()?.into(), max: None }),
            (_, 1) => Ok(Limits { min: self.u32()?.into(), max: Some(self.u32()?.into()) }),
            (start, 2 | 3 | 6 | 7) => unsupported(start, "threads"),
            (start, 4 | 5) => unsupported(start, "memory64"),
            (start, 8..16) => unsupported(start, "custom-page-sizes"),
            (start, _) => Malformed.at(start, "malformed limits flags"),
        }
    }

    pub(crate) fn table_type(&mut self) -> Result<TableType> {
        Ok(TableType { element: self.ref_type()?, limits: self.limits()? })
    }

    pub(crate) fn memory_type(&mut self) -> Result<MemoryType> {
        Ok(MemoryType { limits: self.limits()? })
    }

    pub(crate) fn global_type(&mut self) -> Result<GlobalType> {
        match (self.val_type()?, self.offset, self.byte()?) {
            (content, _, flag @ (0 | 1)) => Ok(GlobalType { content, mutable: flag == 1 }),
            (_, start, _) => Malformed.at(start, "malformed mutability"),
        }
    }
}
