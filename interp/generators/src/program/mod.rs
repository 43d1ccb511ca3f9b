//! Generates programs that are shaped like a compiler's output: nested expressions over a few
//! locals, counted loops, and addresses that are in bounds.
//!
//! Such programs run for long. They are also full of the patterns that the fast engine folds and
//! fuses, which `wasm-smith` produces only by chance.
//!
//! The generator writes the text format by recursive descent. `Generator::statement` returns code
//! that leaves the stack as it was, and `Generator::value` returns code that pushes one value of a
//! given type. Each picks one of its templates at random, and fills the holes by calling the other
//! or itself. For example, a statement may come out as:
//!
//! ```text
//! (local.set 2 (i32.add (local.get 0) (i32.load (i32.const 17))))
//! ```
//!
//! A wrong value must not go unnoticed. So the programs *observe* their values: they mix them into
//! the exported global `$sum`, which a test compares between the engines.
//!
//! `exceptions.rs` and `threads.rs` have templates that only [`Dialect::Everything`] uses. The other
//! dialects must draw no random number for those, because the course names some of their seeds.

/// Evaluates one of the expressions, chosen at random, and none of the others.
macro_rules! one_of {
    ($g:ident, $($choice:expr),+ $(,)?) => {{
        let choices: &[&dyn Fn(&mut Generator) -> String] =
            &[$(&|#[allow(unused_variables)] $g| $choice),+];
        choices[$g.rng.usize(..choices.len())]($g)
    }};
}

mod exceptions;
mod threads;

use std::fmt::Write;

use fastrand::Rng;

use crate::smith::Dialect;

const I32: &str = "i32";
const I64: &str = "i64";
const F32: &str = "f32";
const F64: &str = "f64";
const V128: &str = "v128";
const NODE: &str = "(ref null $node)";
/// The types to choose from. A repeated type is chosen more often. The last two need SIMD
/// and GC.
const TYPES: [&str; 9] = [I32, I32, I32, I64, I64, F32, F64, V128, NODE];
/// How many functions are generated for each module.
const FUNCS: usize = 5;

/// A value type, as the text format writes it.
type Type = &'static str;

/// The definitions that every module has. The bits of a NaN may differ between runtimes, so a float
/// is observed only through `$f32` or `$f64`, which replace any NaN by the canonical one.
const PRELUDE: &str = r#"
    (global $sum (export "sum") (mut i64) (i64.const 0))
    (global $i32 (export "i32") (mut i32) (i32.const 512))
    (func $f32 (param f32) (result f32)
        (select (local.get 0) (f32.const nan) (f32.eq (local.get 0) (local.get 0))))
    (func $f64 (param f64) (result f64)
        (select (local.get 0) (f64.const nan) (f64.eq (local.get 0) (local.get 0))))"#;
/// The further definitions of a module that uses every feature. `$some` replaces a null by a new
/// node, so that reading a field never traps.
const FULL_PRELUDE: &str = r#"
    (import "host" "collect" (func $collect (result i32)))
    (type $node (struct (field (mut i16)) (field (mut (ref null $node))) (field (mut i64))))
    (type $bytes (array (mut i8)))
    (tag $failure (param i32 (ref null $node)))
    (tag $other)
    (data $passive "Pack my box with five dozen liquor jugs")
    (func $some (param (ref null $node)) (result (ref $node))
        (br_on_non_null 0 (local.get 0)) (struct.new_default $node))"#;

#[derive(Clone, Copy)]
struct Memory {
    address: Type,
    is_shared: bool,
}

impl Memory {
    /// Returns the definition and the contents of the memory with this `index`.
    fn define(self, index: usize) -> String {
        let Self { address, is_shared } = self;
        let (name, shared) = (["memory", "second"][index], if is_shared { "shared" } else { "" });
        format!(
            r#"(memory (export "{name}") {address} 1 2 {shared})
            (data (memory {index}) ({address}.const 0) "The quick brown fox jumps over the lazy dog")"#
        )
    }
}

struct Generator {
    rng: Rng,
    /// Whether the program may use GC, exceptions, atomics and any kind of memory.
    is_full: bool,
    /// Whether the program must do without SIMD, tail calls and wide arithmetic.
    is_mini: bool,
    memories: Vec<Memory>,
    /// The parameters and results of each function. A function calls only the functions after it,
    /// so there is no recursion.
    funcs: Vec<(Vec<Type>, Vec<Type>)>,
    /// The index of the function that is being generated.
    current: usize,
    /// The types of the current function's parameters and locals, without the loop counters.
    locals: Vec<Type>,
    /// For each open block, the types that a branch to it carries. `None` marks a block to which no
    /// random branch may go. Every loop is marked so, because such a branch would skip its counter.
    labels: Vec<Option<Vec<Type>>>,
    /// The positions in `labels` of the open catch clauses, which a `rethrow` can name.
    clauses: Vec<usize>,
    /// How many more constructs may be nested.
    depth: usize,
}

/// Returns the binary module for `seed`.
pub fn generate(seed: u64, dialect: Dialect) -> Vec<u8> {
    let (rng, is_full) = (Rng::with_seed(seed), dialect == Dialect::Everything);
    let mut g = Generator {
        rng,
        is_full,
        is_mini: dialect == Dialect::Mini,
        memories: vec![Memory { address: I32, is_shared: false }],
        funcs: Vec::new(),
        current: 0,
        locals: Vec::new(),
        labels: Vec::new(),
        clauses: Vec::new(),
        depth: 5,
    };
    if is_full {
        g.memories = g.choose_memories();
    }
    g.funcs = (0..FUNCS).map(|_| (g.types(5), g.types(3))).collect();
    let mut text = String::from(if is_full { FULL_PRELUDE } else { "" });
    text.extend(g.memories.iter().enumerate().map(|(index, memory)| memory.define(index)));
    text += PRELUDE;
    let names: String = (0..FUNCS).map(|func| format!(" ${func}")).collect();
    write!(text, "(table funcref (elem{names}))").unwrap();
    (0..FUNCS).for_each(|func| text += &g.func(func));
    wat::parse_str(&text).unwrap_or_else(|error| panic!("seed {seed}: {error}"))
}

impl Generator {
    /// Picks one of the space-separated `words`.
    fn pick(&mut self, words: &'static str) -> &'static str {
        self.rng.choice(words.split(' ').collect::<Vec<_>>()).unwrap()
    }

    /// Returns those of the [`TYPES`] that the dialect has.
    fn allowed_types(&self) -> &'static [Type] {
        &TYPES[..TYPES.len() - usize::from(!self.is_full) - usize::from(self.is_mini)]
    }

    fn ty(&mut self) -> Type {
        let types = self.allowed_types();
        types[self.rng.usize(..types.len())]
    }

    fn types(&mut self, max_len: usize) -> Vec<Type> {
        (0..self.rng.usize(..=max_len)).map(|_| self.ty()).collect()
    }

    fn signature(&self, func: usize) -> String {
        format!(
            "(param {}) (result {})",
            self.funcs[func].0.join(" "),
            self.funcs[func].1.join(" ")
        )
    }

    /// Generates function number `func`, and an exported wrapper that calls it and observes its
    /// results.
    fn func(&mut self, func: usize) -> String {
        let (params, results) = self.funcs[func].clone();
        let declared = [self.allowed_types(), &self.types(4)].concat();
        (self.current, self.locals, self.labels) =
            (func, [&params[..], &declared].concat(), vec![Some(results.clone())]);
        let counters: String =
            (0..self.depth).map(|depth| format!("(local $count{depth} i32)")).collect();
        let locals = format!(
            "(param {}) RESULTS (local {}) {counters}",
            params.join(" "),
            declared.join(" ")
        );
        let body: String = (0..4).map(|_| self.statement()).collect();
        let observed: String = (0..self.locals.len())
            .map(|i| self.observe(self.locals[i], format!("(local.get {i})")))
            .collect();
        let arguments: String = (0..params.len()).map(|i| format!("(local.get {i})")).collect();
        format!(
            "(func ${func} {} {body} {observed} {}) \
             (func (export \"{func}\") {} {arguments} (call ${func}) {})",
            locals.replace("RESULTS", &format!("(result {})", results.join(" "))),
            self.values(&results),
            locals.replace("RESULTS", ""),
            self.observe_all(&results),
        )
    }

    /// Returns code that mixes `value` into `$sum`. An empty `value` stands for the top operand.
    fn observe(&mut self, ty: Type, value: String) -> String {
        let bits = match ty {
            I32 => format!("(i64.extend_i32_u {value})"),
            F32 => format!("(i64.extend_i32_u (i32.reinterpret_f32 (call $f32 {value})))"),
            F64 => format!("(i64.reinterpret_f64 (call $f64 {value}))"),
            V128 => format!("(i64x2.extract_lane {} {value})", self.rng.u8(..2)),
            NODE => format!("(struct.get $node 2 (call $some {value}))"),
            _ => value,
        };
        format!("(global.set $sum (i64.add {bits} (i64.mul (global.get $sum) (i64.const 31))))")
    }

    /// Returns code that pops values of these `types` from the stack and observes them.
    fn observe_all(&mut self, types: &[Type]) -> String {
        types.iter().rev().map(|ty| self.observe(ty, String::new())).collect()
    }

    fn local(&mut self, ty: Type) -> usize {
        let fitting: Vec<_> =
            (0..self.locals.len()).filter(|&index| self.locals[index] == ty).collect();
        self.rng.choice(fitting).unwrap()
    }

    fn nested(&mut self, generate: impl FnOnce(&mut Self) -> String) -> String {
        self.depth -= 1;
        let text = generate(self);
        self.depth += 1;
        text
    }

    /// Returns the inside of a block: some statements, and then values of these `types`. `label` is
    /// the block's entry in [`Self::labels`].
    fn body(&mut self, label: Option<&[Type]>, types: &[Type]) -> String {
        self.labels.push(label.map(<[_]>::to_vec));
        let statements: String = (0..self.rng.usize(..3)).map(|_| self.statement()).collect();
        let text = statements + &self.values(types);
        self.labels.pop();
        text
    }

    fn values(&mut self, types: &[Type]) -> String {
        types.iter().map(|ty| self.value(ty)).collect()
    }

    /// Picks the target of a branch, and returns its label and the types that the branch carries.
    fn label(&mut self) -> (usize, Vec<Type>) {
        let labels = self.labels.iter().rev().enumerate();
        let labels: Vec<_> =
            labels.filter_map(|(label, types)| Some((label, types.clone()?))).collect();
        // The smaller of two draws favours inner blocks, so that a branch skips little code.
        labels[self.rng.usize(..labels.len()).min(self.rng.usize(..labels.len()))].clone()
    }

    /// Puts code under a condition that holds for one value in eight.
    fn rarely(&mut self, then: impl FnOnce(&mut Self) -> String) -> String {
        let condition = self.value(I32);
        self.labels.push(None);
        let text = format!(
            "(if (i32.eq (i32.and {condition} (i32.const 7)) (i32.const 3)) (then {}))",
            then(self)
        );
        self.labels.pop();
        text
    }

    fn statement(&mut self) -> String {
        if self.depth == 0 {
            return String::new();
        }
        let ty = self.ty();
        self.nested(|g| {
            if g.is_full && g.rng.u8(..4) == 0 {
                return one_of!(
                    g,
                    g.atomic_statement(),
                    g.any_memory_statement(),
                    g.exception_statement()
                );
            }
            one_of!(
                g,
                format!("(local.set {} {})", g.local(ty), g.value(ty)),
                format!("(local.set {} {})", g.local(ty), g.value(ty)),
                {
                    let value = g.value(ty);
                    g.observe(ty, value)
                },
                format!("(global.set $i32 {})", g.value(I32)),
                format!(
                    "({} offset={} {} {})",
                    g.pick("i32.store i32.store8 i32.store16"),
                    g.rng.u8(..9),
                    g.address(),
                    g.value(I32)
                ),
                format!(
                    "({} {} {})",
                    g.pick("i64.store i64.store8 i64.store32"),
                    g.address(),
                    g.value(I64)
                ),
                format!("(f64.store {} (call $f64 {}))", g.address(), g.value(F64)),
                if g.is_mini {
                    format!("(f32.store {} (call $f32 {}))", g.address(), g.value(F32))
                } else {
                    format!(
                        "({} {} {})",
                        ["v128.store", "v128.store16_lane 5"][g.rng.usize(..2)],
                        g.address(),
                        g.value(V128)
                    )
                },
                {
                    let (op, to) = (g.pick("copy fill"), g.address());
                    let from = if op == "copy" { g.address() } else { g.address32() };
                    let len = format!("({}.const {})", g.memories[0].address, g.rng.u8(..));
                    format!("(memory.{op} {to} {from} {len})")
                },
                format!(
                    "(if {} (then {}) (else {}))",
                    g.condition(),
                    g.body(Some(&[]), &[]),
                    g.body(Some(&[]), &[])
                ),
                g.counted_loop(),
                g.counted_loop(),
                g.switch(),
                {
                    let types = g.types(3);
                    format!(
                        "(block (result {}) {}) {}",
                        types.join(" "),
                        g.body(Some(&types), &types),
                        g.observe_all(&types)
                    )
                },
                {
                    let (label, types) = g.label();
                    format!(
                        "{} (br_if {label} {}) {}",
                        g.values(&types),
                        g.condition(),
                        g.observe_all(&types)
                    )
                },
                g.rarely(|g| {
                    let (label, types) = g.label();
                    format!("(br {label} {})", g.values(&types))
                }),
                g.call(|_| true, "call")
                    .map(|(call, types)| call + &g.observe_all(&types))
                    .unwrap_or_default(),
                if g.is_mini {
                    let own = g.funcs[g.current].1.clone();
                    g.rarely(|g| format!("(return {})", g.values(&own)))
                } else {
                    let own = g.funcs[g.current].1.clone();
                    g.rarely(|g| g.call(|types| types == own, "return_call").unwrap_or_default().0)
                },
                if g.is_full { g.gc_statement() } else { String::new() },
                if g.is_full { g.gc_statement() } else { String::new() },
            )
        })
    }

    fn gc_statement(&mut self) -> String {
        let g = self;
        one_of!(
            g,
            format!("(struct.set $node 1 (call $some {}) {})", g.value(NODE), g.value(NODE)),
            format!("(struct.set $node 2 (call $some {}) {})", g.value(NODE), g.value(I64)),
            g.observe(I32, "(call $collect)".into()),
            {
                let value = g.gc_integer();
                g.observe(I32, value)
            },
        )
    }

    /// Returns a loop of one to four rounds, whose counter runs down, up, or up in steps of four.
    fn counted_loop(&mut self) -> String {
        let (count, rounds, body) =
            (format!("$count{}", self.depth), self.rng.u8(1..5), self.body(None, &[]));
        let (start, step, test) = match self.rng.u8(..3) {
            0 => (rounds, -1, "NEXT".into()),
            1 => (0, 1, format!("(i32.{} NEXT (i32.const {rounds}))", self.pick("lt_u lt_s ne"))),
            _ => (0, 4, format!("(i32.ne (i32.const {}) NEXT)", 4 * rounds)),
        };
        let test = test.replace(
            "NEXT",
            &format!("(local.tee {count} (i32.add (local.get {count}) (i32.const {step})))"),
        );
        format!("(local.set {count} (i32.const {start})) (loop {body} (br_if 0 {test}))")
    }

    /// Returns a `br_table` that chooses between two nested blocks.
    fn switch(&mut self) -> String {
        let types = self.types(2);
        let block = format!("(block (result {})", types.join(" "));
        self.labels.extend([Some(types.clone()), Some(types.clone())]);
        // The extra `i64` lies below the values that the branch carries, so the engine has to move
        // those values down when it takes the branch.
        let table = format!(
            "{} (br_table 0 1 0 {} (i32.and {} (i32.const 3)))",
            self.value(I64),
            self.values(&types),
            self.value(I32)
        );
        self.labels.pop();
        let case = self.observe_all(&types) + &self.statement() + &self.values(&types);
        self.labels.pop();
        format!("{block} {block} {table}) {case}) {}", self.observe_all(&types))
    }

    /// Returns a direct or an indirect call of a later function whose results `has_results`
    /// accepts, together with those results. `opcode` is `call` or `return_call`.
    fn call(
        &mut self,
        has_results: impl Fn(&[Type]) -> bool,
        opcode: &str,
    ) -> Option<(String, Vec<Type>)> {
        let func = self.rng.choice(
            (self.current + 1..FUNCS)
                .filter(|&func| has_results(&self.funcs[func].1))
                .collect::<Vec<_>>(),
        )?;
        let (params, results) = self.funcs[func].clone();
        let call = match self.rng.bool() {
            true => format!("({opcode} ${func} {})", self.values(&params)),
            false => format!(
                "({opcode}_indirect {} {} (i32.const {func}))",
                self.signature(func),
                self.values(&params)
            ),
        };
        Some((call, results))
    }

    /// Returns an expression for an address that is in the bounds of the first memory.
    fn address(&mut self) -> String {
        self.address_in(0)
    }

    fn address_in(&mut self, memory: usize) -> String {
        match self.memories[memory].address {
            I64 => format!("(i64.extend_i32_u {})", self.address32()),
            _ => self.address32(),
        }
    }

    fn address32(&mut self) -> String {
        let g = self;
        one_of!(
            g,
            format!("(i32.const {})", g.rng.u8(..)),
            format!("(i32.and {} (i32.const 255))", g.value(I32)),
            format!("(i32.add {} {})", g.address_part(), g.address_part()),
            // The sum wraps around.
            format!("(i32.add (i32.or {} (i32.const -64)) (i32.const 100))", g.value(I32)),
            format!(
                "(i32.wrap_i64 (i64.add (i64.extend_i32_u {}) (i64.const {})))",
                g.address_part(),
                g.pick("8 0x100000010")
            ),
        )
    }

    fn address_part(&mut self) -> String {
        let g = self;
        one_of!(
            g,
            format!("(i32.const {})", g.rng.u8(..)),
            format!("(local.tee {} (i32.and {} (i32.const 127)))", g.local(I32), g.value(I32)),
            format!(
                "(i32.shl (i32.and {} (i32.const 31)) (i32.const {}))",
                g.value(I32),
                g.rng.u8(..4)
            ),
        )
    }

    fn condition(&mut self) -> String {
        let (g, int, float) = (self, [I32, I32, I64], [F32, F64]);
        let (int, float) = (int[g.rng.usize(..3)], float[g.rng.usize(..2)]);
        one_of!(
            g,
            g.value(I32),
            format!("(i32.eqz {})", g.condition()),
            format!("({int}.eqz {})", g.value(int)),
            format!(
                "({int}.{} {})",
                g.pick("eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u"),
                g.values(&[int; 2])
            ),
            format!(
                "({int}.{} {})",
                g.pick("eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u"),
                g.values(&[int; 2])
            ),
            format!("({float}.{} {})", g.pick("eq ne lt gt le ge"), g.values(&[float; 2])),
        )
    }

    fn value(&mut self, ty: Type) -> String {
        if self.depth == 0 || self.rng.u8(..3) == 0 {
            return if self.rng.u8(..3) == 0 {
                self.constant(ty)
            } else {
                format!("(local.get {})", self.local(ty))
            };
        }
        self.nested(|g| {
            if g.rng.u8(..3) > 0 {
                g.operation(ty)
            } else {
                one_of!(
                    g,
                    format!("(local.tee {} {})", g.local(ty), g.value(ty)),
                    format!("(local.tee {} {})", g.local(ty), g.value(ty)),
                    format!("(select (result {ty}) {} {})", g.values(&[ty; 2]), g.condition()),
                    format!("(block (result {ty}) {})", g.body(Some(&[ty]), &[ty])),
                    format!(
                        "(if (result {ty}) {} (then {}) (else {}))",
                        g.condition(),
                        g.body(Some(&[ty]), &[ty]),
                        g.body(Some(&[ty]), &[ty])
                    ),
                    g.value(ty) + &g.statement(),
                    g.call(|types| types == [ty], "call")
                        .map_or_else(|| g.constant(ty), |(call, _)| call),
                )
            }
        })
    }

    fn constant(&mut self, ty: Type) -> String {
        match ty {
            I32 => {
                format!("(i32.const {})", self.pick("0 1 2 7 -1 -8 255 33 0x80000000 0x12345678"))
            }
            I64 => format!(
                "(i64.const {})",
                self.pick("0 1 5 -1 65 0xffffffff 0x100000000 0x123456789abcdef")
            ),
            V128 => format!("(v128.const i32x4 1 -2 {} {})", self.rng.u32(..), self.rng.u8(..)),
            NODE => "(ref.null $node)".into(),
            _ => format!("({ty}.const {})", self.pick("0 -0 1 -2.5 1e10 inf nan 0.1")),
        }
    }

    fn operation(&mut self, ty: Type) -> String {
        let g = self;
        match ty {
            I32 | I64 if g.is_full && g.rng.u8(..12) == 0 => g.atomic_value(ty),
            I32 | I64 if g.rng.bool() => one_of!(
                g,
                format!("({ty}.add {})", g.values(&[ty; 2])),
                format!(
                    "({ty}.{} {})",
                    g.pick("add sub mul and or xor shl shr_s shr_u rotl rotr"),
                    g.values(&[ty; 2])
                ),
                format!(
                    "({ty}.{} {} {})",
                    g.pick("add mul and shl shr_u"),
                    g.value(ty),
                    g.constant(ty)
                ),
                format!(
                    "({ty}.{} {} ({ty}.or {} ({ty}.const 1)))",
                    g.pick("div_u rem_u rem_s"),
                    g.value(ty),
                    g.value(ty)
                ),
                format!("({ty}.{} {})", g.pick("clz ctz popcnt extend8_s extend16_s"), g.value(ty)),
                format!(
                    "({ty}.{} offset={} {})",
                    g.pick("load load load8_u load8_s load16_u load16_s"),
                    g.rng.u8(..9),
                    g.address()
                ),
            ),
            I32 => one_of!(
                g,
                g.condition(),
                format!("(i32.wrap_i64 {})", g.value(I64)),
                format!("(i32.load {})", g.address()),
                format!("(i32.{} (global.get $i32) {})", g.pick("add sub"), g.constant(I32)),
                format!("(i32.trunc_sat_f32_s {})", g.value(F32)),
                if g.is_mini {
                    format!("(i32.trunc_sat_f64_u {})", g.value(F64))
                } else {
                    format!(
                        "({} {})",
                        g.pick("i8x16.bitmask i32x4.all_true v128.any_true"),
                        g.value(V128)
                    )
                },
                if g.is_full { g.gc_integer() } else { "(memory.size)".into() },
            ),
            I64 if g.is_mini => one_of!(
                g,
                format!("(i64.extend_i32_{} {})", g.pick("u s"), g.value(I32)),
                format!("(i64.trunc_sat_f64_{} {})", g.pick("u s"), g.value(F64)),
                format!("(i64.load32_{} {})", g.pick("u s"), g.address()),
            ),
            I64 => one_of!(
                g,
                format!("(i64.extend_i32_{} {})", g.pick("u u s"), g.value(I32)),
                format!("(i64.trunc_sat_f64_s {})", g.value(F64)),
                format!(
                    "(i64.xor (i64.{} {}))",
                    g.pick("mul_wide_s mul_wide_u"),
                    g.values(&[I64; 2])
                ),
                format!("(i64.xor (i64.{} {}))", g.pick("add128 sub128"), g.values(&[I64; 4])),
            ),
            F32 | F64 => one_of!(
                g,
                format!("({ty}.{} {})", g.pick("add sub mul div min max"), g.values(&[ty; 2])),
                format!("({ty}.{} {})", g.pick("add sub mul"), g.values(&[ty; 2])),
                format!("({ty}.{} {})", g.pick("neg abs sqrt floor nearest"), g.value(ty)),
                format!("({ty}.convert_i32_s {})", g.value(I32)),
                format!("({ty}.load {})", g.address()),
                if ty == F32 {
                    format!("(f32.demote_f64 {})", g.value(F64))
                } else {
                    format!("(f64.promote_f32 {})", g.value(F32))
                },
            ),
            V128 => one_of!(
                g,
                format!(
                    "({} {})",
                    g.pick("i32x4.add i16x8.mul i8x16.sub_sat_u v128.xor i8x16.swizzle i64x2.lt_s"),
                    g.values(&[V128; 2])
                ),
                format!("(v128.bitselect {})", g.values(&[V128; 3])),
                format!(
                    "(i8x16.shuffle 0 17 2 31 4 5 6 16 8 9 10 11 12 13 30 15 {})",
                    g.values(&[V128; 2])
                ),
                format!(
                    "({} {})",
                    ["i32x4.replace_lane 2", "i16x8.shl", "i8x16.shr_s"][g.rng.usize(..3)],
                    g.values(&[V128, I32])
                ),
                format!("(i64x2.splat {})", g.value(I64)),
                format!("(v128.{} {})", g.pick("load load8x8_s load32_splat"), g.address()),
                format!("(v128.load32_lane 1 {} {})", g.address(), g.value(V128)),
            ),
            _ => one_of!(
                g,
                format!("(struct.new $node {})", g.values(&[I32, NODE, I64])),
                format!("(struct.new $node {})", g.values(&[I32, NODE, I64])),
                format!("(struct.get $node 1 (call $some {}))", g.value(NODE)),
                format!(
                    "(ref.cast {NODE} (any.convert_extern (extern.convert_any {})))",
                    g.value(NODE)
                ),
            ),
        }
    }

    /// Returns an `i32` expression that uses the GC heap.
    fn gc_integer(&mut self) -> String {
        let g = self;
        one_of!(
            g,
            "(call $collect)".into(),
            // The first reference waits on the stack during a collection.
            format!(
                "(ref.eq {} {} {})",
                g.value(NODE),
                g.observe(I32, "(call $collect)".into()),
                g.value(NODE)
            ),
            format!("(ref.eq {})", g.values(&[NODE; 2])),
            format!("(ref.test (ref struct) {})", g.value(NODE)),
            format!("(struct.get_{} $node 0 (call $some {}))", g.pick("s u"), g.value(NODE)),
            format!("(i31.get_{} (ref.i31 {}))", g.pick("s u"), g.value(I32)),
            format!(
                "(array.get_s $bytes (array.new $bytes {} (i32.const 3)) (i32.const 2))",
                g.value(I32)
            ),
        )
    }
}
