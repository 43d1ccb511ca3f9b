//! The fast engine: an interpreter of threaded code, and the default of the two engines.
//!
//! WebAssembly is a stack machine, and an interpreter that follows it literally spends most of its
//! time pushing, popping and decoding. This engine does that work once, on a function's first call,
//! and keeps the result. It generates no machine code.
//!
//! ```text
//! WebAssembly  --translate-->  IR  --encode-->  threaded code
//!
//! local.get 0
//! local.get 1
//! i32.mul          s2 = i32.mul s0, s1          Binary<I32Mul, InSlot, InSlot>  0 1 2
//! i32.const 3
//! i32.add          s2 = i32.add s2, 3           Binary<I32Add, InAcc, InCode>   3 2
//! end              return s2                    Return<InAcc>
//! ```
//!
//! In the last column, each name stands for the address of a function that the Rust compiler made
//! from that type, and the numbers are the operands that follow the address. The function does its
//! work and jumps straight to the next address. Most calls and returns within one instance (one
//! instantiated module) stay in this code too. For other work, such as a call of the host, a
//! function's first call or a `memory.grow`, the code exits to [`Machine::run`].
//!
//! # Terms
//!
//! | Term | Meaning |
//! | --- | --- |
//! | frame | The parameters, locals and operands of one call, as an array of slots. |
//! | slot | An untyped 8-byte cell of a frame, written `s0`, `s1` and so on. A vector takes two. |
//! | IR | The intermediate representation: instructions that name slots and have no stack. |
//! | accumulator | A register (`acc`) with a copy of the latest result, which saves a load. |
//! | place | Where an operand is: in a slot, in an accumulator, or in the code as a constant. |
//! | step | A Rust type that implements one IR instruction for given places of its operands. |
//! | handler | The function that runs a step and then passes control on. |
//! | dispatch | The jump from one handler to the next. |
//! | threaded code | An array that holds each instruction's handler, and then its operands. |
//! | role | The name under which the encoder writes an operand and a step reads it. |
//! | machine | The Rust code that starts the handlers, and does the work that they cannot do. |
//! | exit | A return from the handlers to the machine. |
//! | superinstruction | A handler that runs two or three steps with no dispatch between them. |
//! | fuel | A budget that each instruction draws on, to limit a guest's work (`limits/fuel.rs`). |
//! | straight-line run | Instructions up to the next branch or label. Fuel is charged per run. |
//! | slow path | The way to run a rare instruction: exit, and use the code of `engine/shared`. |
//! | safepoint | An instruction at which the garbage collector may look into the frame. |
//! | stack map | The set of slots that hold references at a safepoint. |
//! | memory 0 | An instance's first linear memory. Most modules have no other. |
//!
//! # Files
//!
//! Each entry uses only those above it.
//!
//! | Entry | Job |
//! | --- | --- |
//! | [`ir`] | Defines the IR, and facts about it that both later stages need. |
//! | [`simd`] | Computes with vectors, by SSE where the processor has it. |
//! | [`code`] | Defines the format of threaded code, and the role of each operand in it. |
//! | [`translate`] | Turns a function's WebAssembly into IR. |
//! | [`handlers`] | Defines the steps, the handlers, and the invariants of their `unsafe` code. |
//! | [`encode`] | Turns IR into threaded code, by selecting a handler for each instruction. |
//! | [`machine`] | Owns the call stack, starts the handlers, and serves their exits. |
//! | [`listing`] | Prints threaded code, as `interp inspect --func F --fast` shows it. |
//!
//! # Giving an instruction a handler
//!
//! A numeric or vector operation gets its handlers from its row in `numerics` (and a vector
//! operation needs a row in `simd/sse.rs`). Any other instruction takes the slow path until it has:
//!
//! 1. a variant of `Inst` or `Expr` in `ir/mod.rs`, and its text in `listing.rs`;
//! 2. an arm in `Translator::translate_live` that emits the variant;
//! 3. a step in `handlers/data.rs` or `handlers/control.rs`, with any new roles in `code/role.rs`;
//! 4. an arm in `Encoder::inst` or `Encoder::expr` that writes the operands and selects the step;
//! 5. a case in `encode/tests.rs`, which checks that the step and the encoder agree.
//!
//! To get superinstructions, a step needs only a line in `handlers/superinstructions.rs`.

mod code;
mod encode;
mod handlers;
mod ir;
mod listing;
mod machine;
mod simd;
mod translate;

pub(crate) use code::Code;
pub use listing::Threaded;
pub(crate) use listing::list;
pub(crate) use machine::Machine;
