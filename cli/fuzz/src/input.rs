//! Reads choices from the fuzzer's bytes, as one would from a random number generator.
//!
//! Each choice takes its own bytes, so when the fuzzer changes one byte, it changes one choice.
//! Past the end of the input every byte reads as zero, so no choice can fail.

use fastrand::Rng;
use interp::EngineKind;

/// Returns between 50 and 499 random bytes, as an input to start from.
pub(crate) fn random_bytes(rng: &mut Rng) -> Vec<u8> {
    (0..rng.usize(50..500)).map(|_| rng.u8(..)).collect()
}

/// The bytes that have not been read yet.
pub(crate) struct Input<'a>(pub(crate) &'a [u8]);

impl<'a> Input<'a> {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    /// Returns a number below `end`.
    pub(crate) fn below(&mut self, end: usize) -> usize {
        usize::from(self.byte()) % end
    }

    /// Returns true in about one of `count` cases.
    pub(crate) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub(crate) fn pick<T: Clone>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())].clone()
    }

    pub(crate) fn engine(&mut self) -> EngineKind {
        self.pick(EngineKind::ALL)
    }

    pub(crate) fn bytes(&mut self, at_most: usize) -> &'a [u8] {
        let len = self.below(at_most + 1).min(self.0.len());
        self.0.split_off(..len).unwrap_or_default()
    }

    /// Returns a number that is mostly small. Otherwise it is an edge case, such as the maximum or
    /// a value near a power of two, or any number at all.
    pub(crate) fn number(&mut self) -> u64 {
        match self.byte() {
            byte @ 0..128 => (byte % 4).into(),
            byte @ 128..200 => (byte % 20).into(),
            200..220 => u64::MAX,
            220..245 => (1_u64 << self.below(64)).wrapping_sub(self.below(3) as u64),
            _ => u64::from_le_bytes([(); 8].map(|()| self.byte())),
        }
    }
}
