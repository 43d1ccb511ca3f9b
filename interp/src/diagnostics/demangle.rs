//! The names that Rust and C++ give to a linker.

use alloc::borrow::Cow;
use alloc::string::String;
use core::fmt::{self, Write};

/// A mangled name can refer back to its own parts, and so stand for one of exponential length.
const MAX_LEN: usize = 4096;

/// A name as it stood in a Rust or C++ source. Any other name is left as it is.
///
/// ```
/// assert_eq!(interp::demangle("_ZN4core3fmt5write17h0123456789abcdefE"), "core::fmt::write");
/// assert_eq!(interp::demangle("_ZN5shape4areaEii"), "shape::area(int, int)");
/// assert_eq!(interp::demangle("main"), "main");
/// ```
pub fn demangle(name: &str) -> Cow<'_, str> {
    let mut out = BoundedString(String::new());
    let written = match rustc_demangle::try_demangle(name) {
        _ if name.len() > MAX_LEN || !name.starts_with('_') => Err(fmt::Error),
        Ok(rust) => write!(out, "{rust:#}"),
        Err(_) if name.starts_with("_Z") => cpp_demangle::Symbol::new(name)
            .or(Err(fmt::Error))
            .and_then(|cpp| cpp.structured_demangle(&mut out, &Default::default())),
        Err(_) => Err(fmt::Error),
    };
    written.map_or(name.into(), |()| out.0.into())
}

struct BoundedString(String);

impl Write for BoundedString {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        (self.0.len() + text.len() <= MAX_LEN).then(|| self.0.push_str(text)).ok_or(fmt::Error)
    }
}
