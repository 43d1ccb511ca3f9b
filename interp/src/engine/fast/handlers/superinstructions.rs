//! Handlers that run two or more instructions.
//!
//! Most of an interpreter's time goes to the jump from one handler to the next: the processor must
//! guess its target, and remembers only so many. So we list the steps that compiled code is mostly made
//! of, and let the compiler make a handler for every pair of them, and for every three of the most
//! common. No sequence is chosen for any one program.

use alloc::boxed::Box;
use core::any::TypeId;
use core::hash::{Hash, Hasher};

use once_cell::race::OnceBox;

use super::{InAcc as A, InCode as C, InSlot as S, *};
use crate::numerics::access;
use crate::numerics::scalar::*;

/// A step's place in the list below.
pub(in crate::engine::fast) type Rank = u8;

/// The listed steps, in a hash table with linear probing.
pub(in crate::engine::fast) struct Sequences([Option<(TypeId, Rank)>; 256]);

/// A `TypeId` is a hash already.
struct Bits(u64);

impl Hasher for Bits {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        self.0 ^= bytes.first().copied().map_or(0, u64::from);
    }
}

impl Sequences {
    pub(in crate::engine::fast) fn get() -> &'static Self {
        static SEQUENCES: OnceBox<Sequences> = OnceBox::new();
        SEQUENCES.get_or_init(|| {
            let mut table = Box::new(Self([None; _]));
            for (&step, rank) in IDS.iter().zip(0..) {
                table.0[table.position(step)] = Some((step, rank));
            }
            table
        })
    }

    /// Where a step is, or else the free place that it would take.
    fn position(&self, step: TypeId) -> usize {
        let mut bits = Bits(0);
        step.hash(&mut bits);
        let mut position = bits.finish() as u8;
        while self.0[usize::from(position)].is_some_and(|(listed, _)| listed != step) {
            position = position.wrapping_add(1);
        }
        position.into()
    }

    pub(in crate::engine::fast) fn rank(&self, step: TypeId) -> Option<Rank> {
        self.0[self.position(step)].map(|(_, rank)| rank)
    }

    /// The handler for the most steps from the first on, and their count, if that is more than one.
    pub(in crate::engine::fast) fn longest(
        &self,
        steps: &[Option<Rank>],
    ) -> Option<(Handler, usize)> {
        let rank = |index: usize| steps.get(index).copied().flatten().map(usize::from);
        let (first, second) = (rank(0)?, rank(1).filter(|_| !cfg!(without = "sequences"))?);
        let triple = || Some((*TRIPLES.get(first)?.get(second)?.get(rank(2)?)?, 3));
        triple().or_else(|| Some((*PAIRS.get(first)?.get(second)?, 2)))
    }
}

/// The groups are for triples and pairs, for pairs, and for the second place in a pair.
macro_rules! sequences {
    ([$($top:ty,)*] [$($common:ty,)*] [$($last:ty,)*]) => {
        const TOP: usize = [$(TypeId::of::<$top>()),*].len();
        const FIRST: usize = TOP + [$(TypeId::of::<$common>()),*].len();
        const IDS: &[TypeId] = &[$(TypeId::of::<$top>(),)* $(TypeId::of::<$common>(),)* $(TypeId::of::<$last>(),)*];

        const fn pairs<First: Step>() -> [Handler; IDS.len()] {
            [$(handler::<(First, $top)>,)* $(handler::<(First, $common)>,)* $(handler::<(First, $last)>,)*]
        }

        const fn thirds<Two: Step>() -> [Handler; TOP] {
            [$(handler::<(Two, $top)>),*]
        }

        const fn triples<First: Step>() -> [[Handler; TOP]; TOP] {
            [$(thirds::<(First, $top)>()),*]
        }

        static PAIRS: [[Handler; IDS.len()]; FIRST] = [$(pairs::<$top>(),)* $(pairs::<$common>(),)*];
        static TRIPLES: [[[Handler; TOP]; TOP]; TOP] = [$(triples::<$top>()),*];
    };
}

// Without optimisation they would save nothing, and double the time to build.
#[cfg(not(optimized))]
sequences!([Move<u64, S>, Binary<I32Add, S, C>, Fuel,] [Load<access::I32Load, Near<S>>, Paying<Branch<If, I32Ne, A, C>>,] [Jump,]);

#[cfg(optimized)]
sequences! {
    [
        Load<access::I32Load, Near<S>>,
        Binary<I32Add, S, C>,
        Store<access::I32Store, A, Near<S>>,
        Binary<I32Add, A, S>,
        Load<access::I32Load, Near<A>>,
        Binary<I32Add, A, C>,
        Load<access::I64Load, Near<S>>,
        Load<access::I32Load8U, Near<S>>,
        Move<u64, S>,
        Move<u64, C>,
        GetGlobal<u64, Own>,
        SetGlobal<u64, A, Own>,
        Store<access::I32Store, S, Near<A>>,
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
        Load<access::I32Load, Near<Sum<A, S>>>,
        Load<access::I32Load, Near<Sum<A, C>>>,
        Load<access::I32Load8U, Near<A>>,
        Load<access::I32Load8U, Near<Sum<S, C>>>,
        Load<access::I32Load16U, Near<S>>,
        Load<access::I64Load, Near<A>>,
        Load<access::F32Load, Near<A>>,
        Load<access::F32Load, Near<S>>,
        Load<access::F64Load, Near<A>>,
        Load<access::F64Load, Near<S>>,
        Store<access::I32Store, S, Near<S>>,
        Store<access::I32Store, C, Near<S>>,
        Store<access::I32Store8, A, Near<S>>,
        Store<access::I32Store16, A, Near<S>>,
        Store<access::I64Store, A, Near<S>>,
        Store<access::I64Store, S, Near<S>>,
        Store<access::F32Store, A, Near<S>>,
        Store<access::F64Store, A, Near<S>>,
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
        Paying<Branch<If, I32Ne, A, C>>,
        Paying<Branch<If, I32Eq, A, C>>,
        Paying<Branch<If, I32Ne, S, C>>,
        Paying<Branch<If, I32Eq, S, C>>,
        Paying<Branch<If, I32Ne, A, S>>,
        Paying<Branch<If, I32LtU, A, S>>,
        Paying<Branch<If, I32LtU, S, C>>,
        Paying<Branch<Unless, I32And, S, C>>,
        Paying<Branch<If, I64Ne, A, C>>,
        Paying<Branch<If, I64Eq, A, C>>,
    ]
    [
        Jump,
        JumpTable<S>,
        JumpTable<A>,
        Paying<Jump>,
        Paying<JumpTable<S>>,
        Paying<JumpTable<A>>,
        Call<Direct>,
        Return<S>,
        Return<A>,
    ]
}
