//! What a runtime must do to instantiate a component. The validator writes this *plan* on its way.
//!
//! Most definitions in a real component are types, or aliases of types. Once validation has checked
//! them, a runtime has no use for their indices, so they have no [`Step`]. Only resource types
//! exist at run time, because each instance makes its own. A step names one by its [`ResourceId`].
//!
//! ```text
//! definition                                      step
//! (import "files" (instance $files ...))          Import "files"
//!                                                 Bind resource 0 to its export "file"
//! (alias export $files "file" (type $file))
//! (type $name (list u8))
//! (core func (canon resource.drop $file))         ResourceDrop of resource 0
//! ```

use alloc::vec::Vec;
use core::ops::Range;

use super::names::Name;
use super::syntax::{Alias, CoreInstance, Index, StringEncoding};
use super::types::{ResourceId, TypeId};
use crate::syntax::{FuncType as CoreFuncType, Module};

/// The plans of a component and of all components inside it.
#[derive(Default)]
pub struct Plan {
    /// The core modules, each with the place of its bytes in the binary.
    pub modules: Vec<(Module, Range<usize>)>,
    /// The steps of each component. The outermost component is the last.
    pub components: Vec<Vec<Step>>,
}

/// One step of an instantiation. Most add an item to an index space.
pub enum Step {
    /// The module at this position of [`Plan::modules`].
    CoreModule(usize),
    CoreInstance(CoreInstance),
    /// The component at this position of [`Plan::components`].
    Component(usize),
    Instantiate {
        component: Index,
        args: Vec<(Name, Operand)>,
    },
    /// An instance that is only a list of exports.
    Gather(Vec<(Name, Operand)>),
    Alias(Alias),
    DefineResource {
        id: ResourceId,
        destructor: Option<Index>,
    },
    Lift {
        core_func: Index,
        options: Options,
        ty: TypeId,
    },
    Lower {
        func: Index,
        options: Options,
        ty: TypeId,
        core_type: CoreFuncType,
    },
    ResourceNew(ResourceId),
    ResourceDrop(ResourceId),
    ResourceRep(ResourceId),
    Import(Name),
    Export(Name, Operand),
    /// Says what a resource type stands for that the latest item has brought into the component.
    /// The `path` leads to it from that item, through the exports of instances.
    Bind {
        id: ResourceId,
        path: Vec<Name>,
    },
}

/// An item that is passed to another component, or exported.
#[derive(Clone, Copy)]
pub enum Operand {
    Item(Index),
    Resource(ResourceId),
}

/// The options of one `canon lift` or `canon lower`.
#[derive(Clone, Copy, Default)]
pub struct Options {
    pub string_encoding: StringEncoding,
    pub memory: Option<Index>,
    pub realloc: Option<Index>,
    pub post_return: Option<Index>,
}
