//! Type checks at run time: for casts such as `ref.test` and `ref.cast`, and for indirect calls.
//!
//! Validation knows only a reference's declared type, such as `anyref`. A cast asks about the thing
//! that it actually refers to. [`has_type`] finds that thing's exact type in the store, and asks
//! whether it is the target type or a subtype of it. For a reference to a `$circle` struct, where
//! `$circle` is a declared subtype of `$shape`:
//!
//! ```text
//! any > eq > struct > $shape > $circle     a cast to any of these succeeds
//! array, i31, $square                      a cast to one of these fails
//! ```
//!
//! Here `>` means "is a supertype of". `eq` covers the references that can be compared, and an
//! `i31` is a small integer that is stored in the reference itself. Such a name for what a
//! reference points to is a [`HeapType`], and a [`RefType`] adds whether null is allowed.
//!
//! Reference types form four separate *hierarchies*, whose tops are `any`, `func`, `extern` (values
//! of the host) and `exn` (exceptions). Validation allows a cast only within one hierarchy. Spec:
//! Execution > Values, `valid-ref`.

use interp_parser::{HeapType, RefType};

use super::{Arena, FuncInst, Heap, ObjectKind, RawStore, TypeRegistry};
use crate::values::{FuncAddr, Ref, Referent, Trap, TypeAddr};

/// Returns whether `reference` has the type `ty`.
///
/// The reference must belong to the hierarchy of `ty`. If `ty` names a type that a module defined,
/// it must do so by its address in `types`. The parts of the store are separate parameters, because
/// the fast engine borrows them separately.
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
        // `extern.convert_any` does not change a reference's bits, so an `externref` can refer to
        // an `i31` or to any object.
        _ if ty.heap_type() == HeapType::Extern => return true,
        Referent::I31(_) => HeapType::I31,
        Referent::Func(func) => HeapType::Defined(funcs[func].ty.into()),
        Referent::Object(object) => match heap.kind(object) {
            ObjectKind::Struct(ty) | ObjectKind::Array(ty) => HeapType::Defined(ty.into()),
            ObjectKind::Exception(_) => HeapType::Exn,
            // After `any.convert_extern`, a host value has the type `any` and no more specific one.
            ObjectKind::Host => HeapType::Any,
        },
    };
    found == ty.heap_type() || types.space.heap_matches(found, ty.heap_type())
}

impl RawStore {
    // ANCHOR: check_callee
    /// Checks the type of the function that an indirect call found. Spec: `exec-call_indirect`.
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

    /// Calls [`has_type`] with the parts of this store.
    pub(crate) fn has_type(&self, reference: Ref, ty: RefType) -> bool {
        has_type(&self.types, &self.funcs, &self.heap, reference, ty)
    }
}
