//! Generates modules with `wasm-smith`, which knows every instruction and every shape of type.
//!
//! `wasm-smith` turns any string of bytes, its *entropy*, into a valid module. This file configures
//! it for modules that are small, import nothing and export everything, so that a test can
//! instantiate them and look at all their state. A `memory.atomic.wait` in such a module may have
//! any timeout, so run it only on an engine that does not allow blocking.

use arbitrary::Unstructured;
use wasm_smith::{Config, InstructionKind as Kind, InstructionKinds, MemoryOffsetChoices, Module};

/// The WebAssembly features that a generated module may use.
#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    /// Every feature that interp supports.
    Everything,
    /// Only the features on which wasmi can serve as an oracle. That leaves out GC, exceptions,
    /// threads and typed references, which wasmi lacks, and relaxed SIMD, whose results may differ.
    Wasmi,
    /// Only the features of `mini`, the runtime that the course builds: WebAssembly 2.0 without
    /// SIMD, and extended constant expressions.
    Mini,
}

/// Returns the binary module for `seed`.
pub fn generate(seed: u64, dialect: Dialect) -> Vec<u8> {
    let (mut rng, mut entropy) = (fastrand::Rng::with_seed(seed), vec![0; 1 << 15]);
    rng.fill(&mut entropy);
    from_entropy(&mut rng, dialect, &entropy)
}

/// Returns a binary module. `rng` chooses the configuration, and `entropy` chooses the contents.
pub fn from_entropy(rng: &mut fastrand::Rng, dialect: Dialect, entropy: &[u8]) -> Vec<u8> {
    let is_full = dialect == Dialect::Everything;
    // `wasm-smith` picks evenly among the instructions that fit the stack, and most instructions
    // are vector instructions. We leave kinds out at random, so that the others appear more often.
    let mut kinds = vec![Kind::Control, Kind::Variable, Kind::Memory, Kind::Parametric];
    kinds.extend(
        [Kind::Numeric, Kind::Vector, Kind::Reference, Kind::Table, Kind::Aggregate]
            .into_iter()
            .filter(|_| rng.u8(..3) > 0),
    );
    let mut config = Config {
        allowed_instructions: InstructionKinds::new(&kinds),
        disallow_traps: rng.u8(..4) > 0,
        canonicalize_nans: true,
        export_everything: true,
        max_imports: 0,
        min_types: 3,
        max_types: 12,
        min_funcs: 6,
        max_funcs: 12,
        max_instructions: [40, 100, 400][rng.usize(..3)],
        max_globals: 10,
        max_tags: 3,
        min_memories: 1,
        max_memories: rng.usize(1..4),
        max_memory32_bytes: 1 << 17,
        max_memory64_bytes: 1 << 17,
        memory_max_size_required: true,
        memory_offset_choices: MemoryOffsetChoices(98, 1, 1),
        max_tables: 3,
        max_table_elements: 50,
        table_max_size_required: true,
        max_data_segments: 3,
        max_element_segments: 3,
        max_elements: 8,
        limit_arrays_in_const_exprs: true,
        custom_page_sizes_enabled: true,
        gc_enabled: is_full && rng.u8(..4) > 0,
        exceptions_enabled: is_full,
        relaxed_simd_enabled: is_full,
        // There are so many atomic instructions that they would crowd out the other accesses.
        threads_enabled: is_full && rng.u8(..3) == 0,
        compact_imports_enabled: false,
        ..Config::default()
    };
    if dialect == Dialect::Mini {
        config.max_memories = 1;
        config.custom_page_sizes_enabled = false;
        config.memory64_enabled = false;
        config.simd_enabled = false;
        config.tail_call_enabled = false;
        config.wide_arithmetic_enabled = false;
    }
    Module::new(config, &mut Unstructured::new(entropy))
        .expect("the configuration can be met")
        .to_bytes()
}
