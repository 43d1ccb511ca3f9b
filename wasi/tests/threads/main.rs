//! Tests of wasi-threads through the library, on both engines and with both schedulers.
//!
//! `guest` is the harness, and `library.wat` has the functions that all guests share. No test
//! depends on how long anything takes, so a lost wake-up shows as a test that never ends.
//!
//! | File | Tests |
//! | --- | --- |
//! | `spawning.rs` | The grant, the ids, and the limit on the number of threads |
//! | `imports.rs` | What a new thread gets for each kind of import |
//! | `endings.rs` | That whatever stops one thread ends all, and frees everything |
//! | `budgets.rs` | That fuel and the other budgets count for the whole guest |
//! | `descriptors.rs` | The one table of descriptors, and calls that block |
//! | `turns.rs` | The scheduler that makes races repeat |
//! | `generated.rs` | That generated racy guests repeat, on both engines and under tools |
//! | `stress.rs` | Everything at once, from many OS threads |

mod guest;

mod budgets;
mod descriptors;
mod endings;
mod generated;
mod imports;
mod spawning;
mod stress;
mod turns;
