//! A row of the table, as data.

use std::fmt;

use interp::{FuncType, ValType};

use super::param::{Args, Param, Wasm};
use super::trace::Show;
use crate::abi::Result;
use crate::guest_memory::GuestMemory;

/// The name and type of one call. It displays with the meaning of each parameter and result:
///
/// ```
/// let call = interp_wasi::signatures().iter().find(|call| call.name() == "fd_read").unwrap();
/// assert_eq!(call.to_string(), "fd_read(fd: Fd, iovs: Iovecs) -> (nread: Size)");
/// assert_eq!(call.ty().params(), [interp::ValType::I32; 4]);
/// ```
#[derive(Debug)]
pub struct Signature {
    pub(super) name: &'static str,
    pub(super) params: &'static [Parameter],
    /// The name and the type of each.
    pub(super) results: &'static [(&'static str, &'static str)],
    pub(super) returns: bool,
}

#[derive(Debug)]
pub(super) struct Parameter {
    name: &'static str,
    pub(super) type_name: &'static str,
    wasm: ValType,
    /// The number of WebAssembly parameters that it takes.
    pub(super) width: usize,
    /// Checks an argument, and describes it for the trace.
    pub(super) show: fn(&mut Args<'_>, &GuestMemory<'_>) -> Result<String>,
}

impl Parameter {
    pub(super) const fn of<P: Param + Show>(name: &'static str, type_name: &'static str) -> Self {
        let show: fn(&mut Args<'_>, &GuestMemory<'_>) -> _ =
            |args, memory| Ok(P::lift(args, memory)?.show());
        Self { name, type_name, wasm: P::Wasm::TYPE, width: P::WIDTH, show }
    }
}

impl Signature {
    /// Each parameter with its part of the WebAssembly arguments `raw`.
    pub(super) fn arguments<'a>(
        &self,
        mut raw: &'a [u64],
    ) -> impl Iterator<Item = (&Parameter, &'a [u64])> {
        self.params.iter().map(move |param| {
            (param, raw.split_off(..param.width).expect("`raw` was built from the same row"))
        })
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
