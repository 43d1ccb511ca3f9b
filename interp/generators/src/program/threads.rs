//! The templates for the threads proposal: atomic instructions, and plain accesses to any memory.
//!
//! A module has two memories. Each is shared or not, and has 32-bit or 64-bit addresses. Only one
//! thread runs it, so no `notify` would ever end a `wait`. Every `wait` therefore has a timeout of
//! at most a nanosecond. A trap ends the call, so only a few accesses are misaligned or out of bounds.

use interp_parser::{AtomicKind, AtomicOp};

use super::{Generator, I32, I64, Memory, Type, V128};

impl Generator {
    /// Chooses the memories. The fast engine has most of its special forms for a first memory that
    /// is neither shared nor 64-bit, so about half of the modules have such a one.
    pub(super) fn choose_memories(&mut self) -> Vec<Memory> {
        let mut memory = |one_in| Memory {
            address: if self.rng.u8(..one_in) == 0 { I64 } else { I32 },
            is_shared: self.rng.u8(..one_in) == 0,
        };
        vec![memory(4), memory(2)]
    }

    /// Returns any atomic instruction, and observes its result.
    pub(super) fn atomic_statement(&mut self) -> String {
        if self.rng.u8(..30) == 0 {
            return "(atomic.fence)".into();
        }
        let op = *self.rng.choice(AtomicOp::ALL).unwrap();
        self.atomic(op) + &self.observe_all(&Vec::from_iter(result(op)))
    }

    /// Returns an atomic instruction that gives a `ty`.
    pub(super) fn atomic_value(&mut self, ty: Type) -> String {
        let fitting = AtomicOp::ALL.iter().filter(|&&op| result(op) == Some(ty));
        let op = *self.rng.choice(Vec::from_iter(fitting)).unwrap();
        self.atomic(op)
    }

    fn atomic(&mut self, op: AtomicOp) -> String {
        let memory = self.rng.usize(..self.memories.len());
        let Memory { address: address_type, is_shared } = self.memories[memory];
        // On a memory that is not shared, a `wait` always traps.
        if op.kind() == AtomicKind::Wait && !is_shared && self.rng.u8(..8) > 0 {
            return self.constant(I32);
        }
        let size = u64::from(op.bytes());
        let offset = match self.rng.u8(..200) {
            0 | 1 => 1,
            2 => 65536 - size,
            3 if address_type == I64 => size.wrapping_neg(),
            3 => (1 << 32) - size,
            _ => size * self.rng.u64(..3),
        };
        let (params, _) = op.signature();
        let mut operands = Vec::from_iter(params[1..].iter().map(|&ty| self.value(integer(ty))));
        let mut address = format!(
            "({address_type}.and {} ({address_type}.const -{size}))",
            self.address_in(memory)
        );
        // A random value is seldom the expected one, so half of the comparisons read it first.
        if matches!(op.kind(), AtomicKind::Cmpxchg | AtomicKind::Wait) && self.rng.bool() {
            address = format!("({address_type}.const {})", size * self.rng.u64(..8));
            operands[0] = format!("({}.load {memory} offset={offset} {address})", params[1]);
        }
        if op.kind() == AtomicKind::Wait {
            operands[1] = format!("(i64.and {} (i64.const 1))", operands[1]);
        }
        format!("({} {memory} offset={offset} {address} {})", op.name(), operands.concat())
    }

    /// Returns a load, a store or a bulk operation. Unlike the other templates, which use the first
    /// memory, it uses any.
    pub(super) fn any_memory_statement(&mut self) -> String {
        let g = self;
        let [memory, other] = [(); 2].map(|()| g.rng.usize(..g.memories.len()));
        let address_type = g.memories[memory].address;
        // The length of a copy has the narrower of the two address types.
        let length_type = if address_type == I64 { g.memories[other].address } else { I32 };
        let (address, at) = (g.address_in(memory), format!("{memory} offset={}", g.rng.u8(..9)));
        let ty = [I32, I64, V128][g.rng.usize(..3)];
        let (loads, stores) = match ty {
            I32 => ("load load8_s load16_u", "store store8 store16"),
            I64 => ("load load16_s load32_u", "store store16 store32"),
            _ => ("load load16x4_u load8_splat load64_zero", "store"),
        };
        one_of!(
            g,
            format!("({ty}.{} {at} {address}) {}", g.pick(loads), g.observe_all(&[ty])),
            format!("({ty}.{} {at} {address} {})", g.pick(stores), g.value(ty)),
            format!("({ty}.{} {at} {address} {})", g.pick(stores), g.value(ty)),
            format!("(v128.store{}_lane {at} 1 {address} {})", g.pick("8 16 32 64"), g.value(V128)),
            format!(
                "(v128.load{}_lane {at} 1 {address} {}) {}",
                g.pick("8 16 32 64"),
                g.value(V128),
                g.observe_all(&[V128])
            ),
            format!(
                "(memory.copy {memory} {other} {address} {} ({length_type}.const {}))",
                g.address_in(other),
                g.rng.u8(..)
            ),
            format!(
                "(memory.fill {memory} {address} {} ({address_type}.const {}))",
                g.value(I32),
                g.rng.u8(..)
            ),
            format!(
                "(memory.init {memory} $passive {address} (i32.const 2) (i32.const {}))",
                g.rng.u8(..30)
            ),
            format!(
                "(memory.grow {memory} ({address_type}.const {})) (memory.size {memory}) {}",
                g.rng.u8(..3),
                g.observe_all(&[address_type; 2])
            ),
        )
    }
}

fn integer(ty: interp::ValType) -> Type {
    if ty == interp::ValType::I64 { I64 } else { I32 }
}

fn result(op: AtomicOp) -> Option<Type> {
    op.signature().1.first().copied().map(integer)
}
