//! The type that a reference has at run time. Spec: Execution > Values, `valid-ref`.

use interp_parser::{HeapType, RefType};

use super::{Arena, FuncInst, Heap, ObjectKind, RawStore, TypeRegistry};
use crate::values::{FuncAddr, Ref, Referent, Trap, TypeAddr};

/// Whether a reference has a type of the store, given that it belongs to that type's hierarchy.
#[inline(never)]
pub(crate) fn has_type(
    types: &TypeRegistry,
    funcs: &Arena<FuncAddr, FuncInst>,
    heap: &Heap,
    reference: Ref,
    ty: RefType,
) -> bool {
    let found = match reference.referent() {
        Referent::Null => return ty.is_nullable(),
        // A conversion to `extern` leaves a reference as it is.
        _ if ty.heap_type() == HeapType::Extern => return true,
        Referent::I31(_) => HeapType::I31,
        Referent::Func(func) => HeapType::Defined(funcs[func].ty.into()),
        Referent::Object(object) => match heap.kind(object) {
            ObjectKind::Struct(ty) | ObjectKind::Array(ty) => HeapType::Defined(ty.into()),
            ObjectKind::Exception(_) => HeapType::Exn,
            ObjectKind::Host => HeapType::Any,
        },
    };
    found == ty.heap_type() || types.space.heap_matches(found, ty.heap_type())
}

impl RawStore {
    // ANCHOR: check_callee
    /// Checks the function that an indirect call has found. Spec: `exec-call_indirect`.
    #[inline]
    pub(crate) fn check_callee(
        &self,
        func: FuncAddr,
        expected: TypeAddr,
    ) -> Result<FuncAddr, Trap> {
        match self.funcs[func].ty {
            ty if ty == expected || self.types.is_subtype(ty, expected) => Ok(func),
            _ => Err(Trap::IndirectCallTypeMismatch),
        }
    }
    // ANCHOR_END: check_callee

    pub(crate) fn has_type(&self, reference: Ref, ty: RefType) -> bool {
        has_type(&self.types, &self.funcs, &self.heap, reference, ty)
    }
}
