//! Turns the mangled symbols of Rust and C++ back into the names that the source used.
//!
//! A compiler encodes a function's path, and in C++ its parameter types, into one identifier for
//! the linker. A module's *name section*, which names its functions for tools, may hold that form.
//! Backtraces show it demangled. The crates `rustc_demangle` and `cpp_demangle` do the work; this
//! file chooses between them, and bounds the length of the result.

use alloc::borrow::Cow;
use alloc::string::String;
use core::fmt::{self, Write};

/// The most bytes in a name, before and after demangling. A mangled name can refer back to its own
/// parts, so a short one can stand for a name of exponential length.
const MAX_LEN: usize = 4096;

/// Returns the name that a mangled Rust or C++ symbol had in the source. Any other name is returned
/// as it is, and so is a name that takes more than 4,096 bytes in either form.
///
/// ```
/// assert_eq!(interp::demangle("_ZN4core3fmt5write17h0123456789abcdefE"), "core::fmt::write");
/// assert_eq!(interp::demangle("_ZN5shape4areaEii"), "shape::area(int, int)");
/// assert_eq!(interp::demangle("main"), "main");
/// ```
pub fn demangle(name: &str) -> Cow<'_, str> {
    let mut out = BoundedString(String::new());
    let written = match rustc_demangle::try_demangle(name) {
        // `rustc_demangle` also accepts symbols without the underscore, which may be plain names.
        _ if name.len() > MAX_LEN || !name.starts_with('_') => Err(fmt::Error),
        // The alternate format leaves out the hash at the end of a Rust symbol.
        Ok(rust) => write!(out, "{rust:#}"),
        Err(_) if name.starts_with("_Z") => cpp_demangle::Symbol::new(name)
            .or(Err(fmt::Error))
            .and_then(|cpp| cpp.structured_demangle(&mut out, &Default::default())),
        Err(_) => Err(fmt::Error),
    };
    if written.is_ok() { Cow::Owned(out.0) } else { Cow::Borrowed(name) }
}

/// A string that fails a write which would make it longer than [`MAX_LEN`].
struct BoundedString(String);

impl Write for BoundedString {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.0.len() + text.len() > MAX_LEN {
            return Err(fmt::Error);
        }
        self.0.push_str(text);
        Ok(())
    }
}
