//! Superinstructions: handlers that run two or three instructions in a row.
//!
//! Most of an interpreter's time goes to *dispatch*, the jump from one instruction's handler to the
//! next. The processor must predict the target of that jump, and remembers only so many. A
//! superinstruction needs one dispatch for several instructions.
//!
//! A *step* is the type that implements one instruction, and a pair of steps `(A, B)` is a step
//! too. So this file only lists the steps that compiled code is mostly made of. The compiler makes
//! a handler for every pair of them, and for every three of the most common. No combination is
//! chosen for any one program.
//!
//! The encoder asks for the [`longest`](Superinstructions::longest) match at every instruction, and
//! replaces only the handler's address. For `*p += 1`:
//!
//! ```text
//! instruction                 step    its handler runs
//! s2 = i32.load [s0]          Load    ((Load, Binary), Store)
//! s2 = i32.add acc, 1         Binary  (Binary, Store)
//! i32.store [s0], acc         Store   Store, with the next instruction if that is listed
//! ```
//!
//! The first handler runs all three, and skips over the other two addresses. Those stay valid, so a
//! jump may still land on the second or the third instruction.
//!
//! To add superinstructions, add a step to one of the groups at the end of this file. There, `S`,
//! `A` and `C` say that an operand is in a slot of the frame, in an accumulator (a register with
//! the latest result), or a constant in the code. The number of handlers, and with it the time to
//! build, grows with the cube of the first group and the square of the whole list.
//!
//! The glossary in `fast/mod.rs` defines the engine's other terms.

use alloc::boxed::Box;
use core::any::TypeId;
use core::hash::{Hash, Hasher};

use once_cell::race::OnceBox;

// The list at the end names dozens of types. The steps and their parameters come from `data.rs`,
// `control.rs` and `operands.rs`, and operations such as `I32Add` from `numerics::scalar`.
use super::{InAcc as A, InCode as C, InSlot as S, *};
use crate::numerics::access;
use crate::numerics::scalar::*;

/// A step's index in the list at the end of this file, counted through all three groups.
pub(in crate::engine::fast) type StepIndex = u8;

/// Maps the `TypeId` of each listed step to its index. It is a hash table with linear probing,
/// which must keep at least one bucket empty. So the list must have fewer than 256 steps.
pub(in crate::engine::fast) struct Superinstructions([Option<(TypeId, StepIndex)>; 256]);

/// Keeps one byte of what it is given. That is enough for 256 buckets, because a `TypeId` is a hash
/// already.
struct FirstByteHasher(u64);

impl Hasher for FirstByteHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 ^= bytes.first().copied().map_or(0, u64::from);
    }
}

impl Superinstructions {
    /// Returns the table, which is built on first use.
    pub(in crate::engine::fast) fn get() -> &'static Self {
        static TABLE: OnceBox<Superinstructions> = OnceBox::new();
        TABLE.get_or_init(|| {
            let mut table = Box::new(Self([None; _]));
            for (&step, index) in IDS.iter().zip(0..) {
                table.0[table.bucket(step)] = Some((step, index));
            }
            table
        })
    }

    /// Returns the bucket that holds `step`, or else the empty bucket where it would go.
    fn bucket(&self, step: TypeId) -> usize {
        let mut hasher = FirstByteHasher(0);
        step.hash(&mut hasher);
        let mut bucket = hasher.finish() as u8;
        while self.0[usize::from(bucket)].is_some_and(|(other, _)| other != step) {
            bucket = bucket.wrapping_add(1);
        }
        bucket.into()
    }

    /// Returns the index of a step, or `None` if it is not listed.
    pub(in crate::engine::fast) fn index_of(&self, step: TypeId) -> Option<StepIndex> {
        self.0[self.bucket(step)].map(|(_, index)| index)
    }

    /// Finds the longest superinstruction for the start of `steps`, which are the indices of
    /// consecutive instructions. Returns its handler and how many of the steps it runs.
    pub(in crate::engine::fast) fn longest(
        &self,
        steps: &[Option<StepIndex>],
    ) -> Option<(Handler, usize)> {
        // A build can leave superinstructions out, to measure their gain. See `build.rs`.
        if cfg!(without = "superinstructions") {
            return None;
        }
        let listed = |nth: usize| steps.get(nth).copied().flatten().map(usize::from);
        let (first, second) = (listed(0)?, listed(1)?);
        // The groups are numbered in order, so a step that may not stand in some place has an
        // index beyond the end of that table.
        let triple = || TRIPLES.get(first)?.get(second)?.get(listed(2)?);
        if let Some(&handler) = triple() {
            return Some((handler, 3));
        }
        let &handler = PAIRS.get(first)?.get(second)?;
        Some((handler, 2))
    }
}

/// Builds the tables `PAIRS` and `TRIPLES` of handlers from three groups of steps:
///
/// 1. The most common steps, which may stand anywhere in a triple or a pair.
/// 2. Common steps, which may stand anywhere in a pair.
/// 3. Steps that always jump, and so can only end a pair.
///
/// `PAIRS[a][b]` is the handler for the steps with the indices `a` and `b`, and `TRIPLES[a][b][c]`
/// likewise. A macro cannot repeat over one list inside a repetition over the same list, so each
/// inner dimension is a generic function.
macro_rules! superinstructions {
    ([$($most_common:ty,)*] [$($common:ty,)*] [$($last:ty,)*]) => {
        const MOST_COMMON: usize = [$(TypeId::of::<$most_common>()),*].len();
        const PAIR_STARTERS: usize = MOST_COMMON + [$(TypeId::of::<$common>()),*].len();
        const IDS: &[TypeId] = &[
            $(TypeId::of::<$most_common>(),)*
            $(TypeId::of::<$common>(),)*
            $(TypeId::of::<$last>(),)*
        ];

        const fn pairs<First: Step>() -> [Handler; IDS.len()] {
            [
                $(handler::<(First, $most_common)>,)*
                $(handler::<(First, $common)>,)*
                $(handler::<(First, $last)>,)*
            ]
        }

        const fn thirds<Two: Step>() -> [Handler; MOST_COMMON] {
            [$(handler::<(Two, $most_common)>),*]
        }

        const fn triples<First: Step>() -> [[Handler; MOST_COMMON]; MOST_COMMON] {
            [$(thirds::<(First, $most_common)>()),*]
        }

        static PAIRS: [[Handler; IDS.len()]; PAIR_STARTERS] =
            [$(pairs::<$most_common>(),)* $(pairs::<$common>(),)*];
        static TRIPLES: [[[Handler; MOST_COMMON]; MOST_COMMON]; MOST_COMMON] =
            [$(triples::<$most_common>()),*];
    };
}

// Without optimisation, the full list would save nothing and double the time to build. This short
// one lets the tests of a debug build run superinstructions too.
#[cfg(not(optimized))]
superinstructions! {
    [Move<u64, S>, Binary<I32Add, S, C>, Fuel,]
    [Load<access::I32Load, Memory0<S>>, WithFuel<Branch<If, I32Ne, A, C>>,]
    [Jump,]
}

#[cfg(optimized)]
superinstructions! {
    [
        Load<access::I32Load, Memory0<S>>,
        Binary<I32Add, S, C>,
        Store<access::I32Store, A, Memory0<S>>,
        Binary<I32Add, A, S>,
        Load<access::I32Load, Memory0<A>>,
        Binary<I32Add, A, C>,
        Load<access::I64Load, Memory0<S>>,
        Load<access::I32Load8U, Memory0<S>>,
        Move<u64, S>,
        Move<u64, C>,
        GetGlobal<u64, Own>,
        SetGlobal<u64, A, Own>,
        Store<access::I32Store, S, Memory0<A>>,
        Fuel,
    ]
    [
        Move<u64, A>,
        Select<u64, A, S, S>,
        Binary<I32Add, S, S>,
        Binary<I32Sub, S, A>,
        Binary<I32Sub, S, S>,
        Binary<I32Mul, A, C>,
        Binary<I32And, A, C>,
        Binary<I32And, S, C>,
        Binary<I32And, A, S>,
        Binary<I32Or, A, S>,
        Binary<I32Xor, A, S>,
        Binary<I32Shl, A, C>,
        Binary<I32Shl, S, C>,
        Binary<I32ShrU, A, C>,
        Binary<I32ShrU, S, C>,
        Binary<I64Add, A, C>,
        Binary<I64Add, S, C>,
        Binary<I64Add, A, S>,
        Binary<I64And, A, C>,
        Unary<I64ExtendI32U, S>,
        Binary<F32Add, A, S>,
        Binary<F32Mul, A, S>,
        Binary<F64Add, A, S>,
        Binary<F64Mul, A, S>,
        Binary<F64Sub, A, S>,
        Load<access::I32Load, Memory0<Sum<A, S>>>,
        Load<access::I32Load, Memory0<Sum<A, C>>>,
        Load<access::I32Load8U, Memory0<A>>,
        Load<access::I32Load8U, Memory0<Sum<S, C>>>,
        Load<access::I32Load16U, Memory0<S>>,
        Load<access::I64Load, Memory0<A>>,
        Load<access::F32Load, Memory0<A>>,
        Load<access::F32Load, Memory0<S>>,
        Load<access::F64Load, Memory0<A>>,
        Load<access::F64Load, Memory0<S>>,
        Store<access::I32Store, S, Memory0<S>>,
        Store<access::I32Store, C, Memory0<S>>,
        Store<access::I32Store8, A, Memory0<S>>,
        Store<access::I32Store16, A, Memory0<S>>,
        Store<access::I64Store, A, Memory0<S>>,
        Store<access::I64Store, S, Memory0<S>>,
        Store<access::F32Store, A, Memory0<S>>,
        Store<access::F64Store, A, Memory0<S>>,
        Branch<If, I32Ne, A, C>,
        Branch<If, I32Eq, A, C>,
        Branch<If, I32Ne, S, C>,
        Branch<If, I32Eq, S, C>,
        Branch<If, I32Ne, A, S>,
        Branch<If, I32LtU, A, S>,
        Branch<If, I32LtU, S, C>,
        Branch<Unless, I32And, S, C>,
        Branch<If, I64Ne, A, C>,
        Branch<If, I64Eq, A, C>,
        WithFuel<Branch<If, I32Ne, A, C>>,
        WithFuel<Branch<If, I32Eq, A, C>>,
        WithFuel<Branch<If, I32Ne, S, C>>,
        WithFuel<Branch<If, I32Eq, S, C>>,
        WithFuel<Branch<If, I32Ne, A, S>>,
        WithFuel<Branch<If, I32LtU, A, S>>,
        WithFuel<Branch<If, I32LtU, S, C>>,
        WithFuel<Branch<Unless, I32And, S, C>>,
        WithFuel<Branch<If, I64Ne, A, C>>,
        WithFuel<Branch<If, I64Eq, A, C>>,
    ]
    [
        Jump,
        JumpTable<S>,
        JumpTable<A>,
        WithFuel<Jump>,
        WithFuel<JumpTable<S>>,
        WithFuel<JumpTable<A>>,
        Call<Direct>,
        Return<S>,
        Return<A>,
    ]
}
