//! Takes the place of `chain.rs` in a build without components, where no fiber has callers.

use crate::engine::reference::StepHook;
use crate::store::{Marker, RawStore, Roots};

#[derive(Default)]
pub(super) struct Callers;

impl Callers {
    #[inline(always)]
    pub(super) fn shown_to<R>(
        &self,
        hook: Option<&mut dyn StepHook>,
        run: impl FnOnce(Option<&mut dyn StepHook>) -> R,
    ) -> R {
        run(hook)
    }
}

impl Roots for Callers {
    #[inline(always)]
    fn trace(&self, _: &RawStore, _: &mut Marker) {}
}
