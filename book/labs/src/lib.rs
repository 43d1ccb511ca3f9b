//! The labs of the course. Write your code in `yours/`, and check it with `cargo lab NAME`.
//!
//! This file has what the labs and their tests share.

#[cfg_attr(feature = "yours", path = "../yours/mod.rs", allow(unused))]
#[cfg_attr(not(feature = "yours"), path = "../solutions/mod.rs")]
mod labs;

use std::rc::Rc;

use interp_parser::{Features, Module, Operator};
pub use labs::*;

/// Why bytes are no LEB128 number.
#[derive(Debug, PartialEq, Eq)]
pub enum Leb128Error {
    /// They end in the middle of it.
    UnexpectedEnd,
    /// It takes more bytes than its width needs.
    TooLong,
    /// Its value does not fit its width.
    TooLarge,
}

/// Why the small machine stops.
#[derive(Debug, PartialEq, Eq)]
pub enum Trap {
    /// It ran `unreachable`.
    Unreachable,
    /// It divided by zero.
    DivideByZero,
    /// A quotient does not fit.
    Overflow,
}

/// Some of WASI's error numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Errno {
    /// There is no such descriptor.
    Badf = 8,
    /// An address lies outside the memory.
    Fault = 21,
    /// The host could not read or write.
    Io = 29,
    /// There are too many symbolic links.
    Loop = 32,
    /// There is no such entry.
    Noent = 44,
    /// It is no directory.
    Notdir = 54,
    /// The path leads out of its directory.
    Notcapable = 76,
}

/// An open directory of a host.
pub trait Directory {
    /// Looks one name up, and follows no link. As on a real host, `..` leads to wherever the parent
    /// is now.
    fn entry(&self, name: &str) -> Option<Entry>;
}

/// What a name stands for.
#[derive(Clone)]
pub enum Entry {
    /// A directory.
    Directory(Rc<dyn Directory>),
    /// A file with this content.
    File(&'static str),
    /// A symbolic link to this path.
    Link(&'static str),
}

/// The instructions of a module's first function, with its final `end`. They need not be valid.
pub fn instructions(module: &[u8]) -> Vec<Operator> {
    let outline =
        Module::without_bodies(module, Features::default()).expect("only a body is wrong");
    let body = &module[outline.bodies[0].clone()];
    let mut rest = body.strip_prefix(&[0]).expect("the labs have parameters, and no other locals");
    let mut all = Vec::new();
    while let Ok((op, len)) = Operator::decode(rest) {
        all.push(op);
        rest = &rest[len..];
    }
    all
}
