//! A row of the table, as data.

use std::fmt;

use interp::{FuncType, ValType};

use super::params::{Args, Param, WasmInteger};
use super::trace::Show;
use crate::bind::guest_memory::GuestMemory;
use crate::resource::Result;

/// The name and type of one call. It displays with the meaning of each parameter and result:
///
/// ```
/// let call = interp_wasi::signatures().iter().find(|call| call.name() == "fd_read").unwrap();
/// assert_eq!(call.to_string(), "fd_read(fd: Fd, iovs: Iovecs) -> (nread: Size)");
/// assert_eq!(call.ty().params(), [interp::ValType::I32; 4]);
/// ```
#[derive(Debug)]
pub struct Signature {
    pub(crate) module: &'static str,
    pub(crate) name: &'static str,
    pub(crate) params: &'static [Parameter],
    /// The name and the type of each.
    pub(crate) results: &'static [(&'static str, &'static str)],
    pub(crate) returns: bool,
}

#[derive(Debug)]
pub(crate) struct Parameter {
    name: &'static str,
    pub(crate) type_name: &'static str,
    wasm: ValType,
    /// The number of WebAssembly parameters that it takes.
    pub(crate) width: usize,
    /// Checks an argument, and describes it for the trace.
    pub(crate) show: fn(&mut Args<'_>, &GuestMemory<'_>) -> Result<String>,
}

impl Parameter {
    /// Whether it says what a call is about, so that a reader wants to see it even if it is wrong.
    pub(crate) fn is_path_or_address(&self) -> bool {
        matches!(self.type_name, "Path" | "AnyPath" | "Address")
    }

    pub(crate) const fn of<P: Param + Show>(name: &'static str, type_name: &'static str) -> Self {
        let show: fn(&mut Args<'_>, &GuestMemory<'_>) -> _ =
            |args, memory| Ok(P::from_args(args, memory)?.show());
        Self { name, type_name, wasm: P::Wasm::TYPE, width: P::WIDTH, show }
    }
}

impl Signature {
    /// Each parameter with its part of the WebAssembly arguments `raw`.
    pub(crate) fn arguments<'a>(
        &self,
        mut raw: &'a [u64],
    ) -> impl Iterator<Item = (&Parameter, &'a [u64])> {
        self.params.iter().map(move |param| {
            (param, raw.split_off(..param.width).expect("`raw` was built from the same row"))
        })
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

fn list(items: impl Iterator<Item = (&'static str, &'static str)>) -> String {
    items.map(|(name, ty)| format!("{name}: {ty}")).collect::<Vec<_>>().join(", ")
}
