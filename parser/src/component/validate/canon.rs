//! The rules for canonical functions. CanonicalABI: Canonical Definitions.
//!
//! `canon lift` and `canon lower` stand at the border between core code and a component's types.
//! Whatever crosses it in memory needs the option `memory`. If the core code *receives* such a
//! value, the runtime must also ask it for room, which needs the option `realloc`.

use super::Validator;
use super::flatten::Context;
use super::scope::{Item, Origin};
use crate::component::gates::Gate;
use crate::component::plan::Options;
use crate::component::syntax::{Canon, CanonOption, CoreExternType, Index};
use crate::component::types::{ExternType, Type, TypeId};
use crate::error::Result;
use crate::syntax::ValType::I32;
use crate::syntax::{AddressType, FuncType as CoreFuncType, MemoryType};

impl Validator {
    /// Checks a canonical function, and returns its type.
    pub(super) fn canon(&mut self, canon: &Canon) -> Result<Item> {
        let core_type = match *canon {
            Canon::Lift { core_func, ref options, ty } => {
                let func = self.type_id(ty)?;
                let is_func = matches!(*self.types[func], Type::Func(_));
                self.require(is_func, format_args!("{ty} is not a function type"))?;
                let expected = self.core_signature(func, options, Context::Lift)?;
                self.expect_core_func(core_func, &expected, "the lifted function")?;
                return Ok(ExternType::Func(func).into());
            }
            Canon::Lower { func, ref options } => {
                self.core_signature(self.type_id(func)?, options, Context::Lower)?
            }
            Canon::ResourceDrop(ty) => {
                self.resource_at(ty)?;
                CoreFuncType::new([I32], [])
            }
            // Only the component that has defined a resource type knows what its `i32`s mean.
            Canon::ResourceNew(ty) | Canon::ResourceRep(ty) => {
                let (_, resource) = self.resource_at(ty)?;
                let is_local = self.scope.resources.get(&resource) == Some(&Origin::Defined);
                self.require(is_local, format_args!("{ty} is not defined by this component"))?;
                CoreFuncType::new([I32], [I32])
            }
        };
        Ok(Item::Core(CoreExternType::Func(self.intern_core_func(&core_type)?)))
    }

    /// Checks that `options` suffice to lift or lower a function of the type `func`, and returns
    /// the type of the core function.
    fn core_signature(
        &mut self,
        func: TypeId,
        options: &[CanonOption],
        context: Context,
    ) -> Result<CoreFuncType> {
        let Options { memory, realloc, post_return, .. } = self.options(options)?;
        let flat = self.flatten_functype(func, context)?;
        let func = self.types.func_type_of(func);
        let has_pointer = |ty: TypeId| self.types.facts(ty).has_pointer;
        let params_use_memory =
            flat.params_in_memory || func.params.iter().any(|&(_, ty)| has_pointer(ty));
        let needs_realloc = match context {
            Context::Lift => params_use_memory,
            // The caller has made room for the result itself, but not for what that points to.
            Context::Lower => func.result.is_some_and(has_pointer),
        };
        // A result with a pointer has a length too, so it is never flat.
        let needs_memory = params_use_memory || flat.results_in_memory || realloc.is_some();
        self.require(memory.is_some() || !needs_memory, "the option `memory` is required")?;
        self.require(realloc.is_some() || !needs_realloc, "the option `realloc` is required")?;

        if let Some(memory) = memory {
            self.canonical_memory(memory)?;
        }
        if let Some(realloc) = realloc {
            // It takes the old pointer, the old size, the alignment and the new size.
            self.expect_core_func(realloc, &CoreFuncType::new([I32; 4], [I32]), "`realloc`")?;
        }
        if let Some(post_return) = post_return {
            self.require(context == Context::Lift, "only `canon lift` can have a `post-return`")?;
            let expected = CoreFuncType::new(flat.ty.results().iter().copied(), []);
            self.expect_core_func(post_return, &expected, "`post-return`")?;
        }
        Ok(flat.ty)
    }

    pub(super) fn options(&self, list: &[CanonOption]) -> Result<Options> {
        let (mut options, mut encoding) = (Options::default(), None);
        for &option in list {
            let (name, is_new) = match option {
                CanonOption::StringEncoding(it) => {
                    ("string-encoding", encoding.replace(it).is_none())
                }
                CanonOption::Memory(it) => ("memory", options.memory.replace(it).is_none()),
                CanonOption::Realloc(it) => ("realloc", options.realloc.replace(it).is_none()),
                CanonOption::PostReturn(it) => {
                    ("post-return", options.post_return.replace(it).is_none())
                }
            };
            self.require(is_new, format_args!("the option `{name}` is given twice"))?;
        }
        Ok(Options { string_encoding: encoding.unwrap_or_default(), ..options })
    }

    /// Checks that a memory is a subtype of `(memory 0)`.
    fn canonical_memory(&self, index: Index) -> Result<()> {
        let ty = self.core_item(index)?;
        if let CoreExternType::Memory(MemoryType { address: AddressType::I64, .. }) = ty {
            return Gate::Memory64.refuse(self.offset);
        }
        self.match_core(ty, CoreExternType::Memory(MemoryType::new(0, None)))
            .map_err(|error| error.within("type mismatch in the option `memory`"))
    }
}
