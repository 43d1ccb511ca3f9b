//! [`Signature`], which describes one row of a table of imports as data.
//!
//! A row gives a call's name, and the names and Rust types of its parameters and results. The macro
//! `import_table!` makes a signature for each row, next to the host function. With it, the trace
//! and the report of refusals can interpret the raw integers of any call, and an embedder can list
//! the calls.

use std::fmt;

use interp::{FuncType, ValType};

use super::params::{Args, Param, WasmInteger};
use super::trace::Show;
use crate::bind::guest_memory::GuestMemory;
use crate::resource::Result;

/// The name and the type of one WASI call. [`signatures`](crate::signatures) lists them all.
///
/// A signature displays with the meaning of each parameter and result, while [`Self::ty`] gives the
/// plain WebAssembly type:
///
/// ```
/// let call = interp_wasi::signatures().iter().find(|call| call.name() == "fd_read").unwrap();
/// assert_eq!(call.to_string(), "fd_read(fd: Fd, iovs: Iovecs) -> (nread: Size)");
/// // `iovs` is an address and a length, and `nread` is the address for the result.
/// assert_eq!(call.ty().params(), [interp::ValType::I32; 4]);
/// ```
#[derive(Debug)]
pub struct Signature {
    /// The module from which a guest imports the call.
    pub(crate) module: &'static str,
    pub(crate) name: &'static str,
    pub(crate) params: &'static [Parameter],
    /// The name and the type name of each result that is stored in the guest's memory.
    pub(crate) results: &'static [(&'static str, &'static str)],
    /// Whether the WebAssembly function has a return value. `proc_exit` has none.
    pub(crate) returns: bool,
}

/// One parameter of a row, such as `iovs[iovs_len]: Iovecs`.
#[derive(Debug)]
pub(crate) struct Parameter {
    name: &'static str,
    /// The type as the row spells it, such as `Iovecs`. A call's descriptor is found by the
    /// spelling `Fd`, and [`Self::is_path_or_address`] goes by the spelling too.
    pub(crate) type_name: &'static str,
    /// The type of the WebAssembly parameters that carry this parameter.
    wasm: ValType,
    /// The number of those WebAssembly parameters: 1, or 2 for an address and a length.
    pub(crate) width: usize,
    /// Decodes an argument, and describes it for the trace.
    pub(crate) show: fn(&mut Args<'_>, &GuestMemory<'_>) -> Result<String>,
}

impl Parameter {
    /// Whether the parameter is a path or a network address. Traces and refusals show the text of
    /// such an argument even if it is invalid, because it says what the call was about.
    ///
    /// The test compares names, so it must follow if one of these types is renamed. `Address`
    /// belongs to the extension `agentos`.
    pub(crate) fn is_path_or_address(&self) -> bool {
        matches!(self.type_name, "Path" | "AnyPath" | "Address")
    }

    /// Describes a parameter of the type `P`. `Param` decodes such an argument from the guest's
    /// integers, and `Show` formats it for the trace.
    pub(crate) const fn of<P: Param + Show>(name: &'static str, type_name: &'static str) -> Self {
        let show: fn(&mut Args<'_>, &GuestMemory<'_>) -> _ =
            |args, memory| Ok(P::from_args(args, memory)?.show());
        Self { name, type_name, wasm: P::Wasm::TYPE, width: P::WIDTH, show }
    }
}

impl Signature {
    /// Pairs each parameter with its one or two values among the WebAssembly arguments `raw`.
    pub(crate) fn arguments<'a>(
        &self,
        mut raw: &'a [u64],
    ) -> impl Iterator<Item = (&Parameter, &'a [u64])> {
        self.params.iter().map(move |param| {
            // `split_off` removes the values from the front of `raw`.
            let values = raw.split_off(..param.width).expect("`raw` was built from the same row");
            (param, values)
        })
    }

    /// Whether the call needs the guest's table of descriptors. Only `poll_oneoff` has descriptors
    /// that are not among its parameters.
    pub(crate) fn uses_descriptors(&self) -> bool {
        self.name == "poll_oneoff" || self.params.iter().any(|param| param.type_name == "Fd")
    }

    /// Whether this is the call that a guest imports as `name` from `module`.
    pub(crate) fn is(&self, module: &str, name: &str) -> bool {
        (self.module, self.name) == (module, name)
    }

    /// The name under which a guest imports the call.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The type with which a guest imports the call.
    pub fn ty(&self) -> FuncType {
        let params = self.params.iter().flat_map(|param| [param.wasm].repeat(param.width));
        let pointers = self.results.iter().map(|_| ValType::I32);
        FuncType::new(params.chain(pointers), self.returns.then_some(ValType::I32))
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}({})",
            self.name,
            list(self.params.iter().map(|param| (param.name, param.type_name)))
        )?;
        if !self.results.is_empty() {
            write!(f, " -> ({})", list(self.results.iter().copied()))?;
        }
        Ok(())
    }
}

/// Formats pairs of a name and a type as `a: A, b: B`.
fn list(items: impl Iterator<Item = (&'static str, &'static str)>) -> String {
    items.map(|(name, ty)| format!("{name}: {ty}")).collect::<Vec<_>>().join(", ")
}
