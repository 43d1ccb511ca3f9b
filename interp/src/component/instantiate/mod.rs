//! Makes an instance of a component, by taking the steps of its plan in order.
//!
//! Instantiating a component is like running a short program whose variables are index spaces. Each
//! step makes one item out of earlier ones, and appends it to the space of its sort:
//!
//! ```text
//! step                                   makes
//! (import "log" (func))                  func 0: the host's function
//! (canon lower (func 0))                 core func 0, which lifts its arguments and calls func 0
//! (instance (export "log" (func 0)))     core instance 0: only a name for core func 0
//! (instantiate $main (with "host" 0))    core instance 1: a real instance, whose start function runs
//! (alias core export 1 "run")            core func 1
//! (canon lift (core func 1))             func 1, which lowers its arguments and calls core func 1
//! (export "run" (func 1))
//! ```
//!
//! A nested component is like a function that this program calls, and gets a [`Scope`] of its own.
//! Validation has checked every index and every type, so a step can fail only if it exceeds a limit
//! or a start function traps.
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | The loop, and the steps for components and instances |
//! | `scope.rs` | The index spaces |
//! | `cost.rs` | The limit on the work |
//! | `core_steps.rs` | The steps for core instances, and for the functions that `canon` makes |

mod core_steps;
mod cost;
mod scope;

use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;

use interp_parser::component::names::Name;
use interp_parser::component::plan::{Operand, Step};
use interp_parser::component::syntax::{Alias, Index, Sort};
use interp_parser::component::types::ResourceId;

pub(super) use self::core_steps::destructor_type;
use self::cost::{Cost, INSTANCE_BYTES, STEP_BYTES};
use self::scope::Scope;
use super::Component;
use super::store::items::{Exports, Item, ResourceInst};
use super::store::{ComponentInst, Components, Status};
use super::types::{ComponentAddr, ComponentInstance, ComponentItem};
use crate::api::{Error, Result, Store};
use crate::values::{Addr, ErrorKind};

/// How deeply instances may be exported from each other. Freeing one recurses this far.
const MAX_DEPTH: usize = 100;

/// Instantiates `component`. The linker has checked the `imports`.
pub(super) fn instantiate<T: 'static>(
    store: &mut Store<T>,
    component: &Component,
    imports: Arc<Exports>,
) -> Result<ComponentAddr> {
    let instances = &Components::of(&mut store.components).instances;
    let root = ComponentAddr::new(instances.items.len() as u32);
    let cost = Cost::new(component.0.size);
    let (scopes, active) = (Vec::new(), Vec::new());
    let mut instantiation = Instantiation { store, component, root, scopes, active, cost };
    instantiation.enter(component.0.steps.len() - 1, None, imports)?;
    let exports = instantiation.run();
    let instance = &mut Components::of(&mut store.components).instances[root];
    // A start function may have passed the host an object, whose destructor must not run.
    let exports = exports.inspect_err(|_| instance.status = Status::Poisoned)?;
    let (_, all) = instance.exports.insert((component.clone(), Vec::new()));
    list_items(&component.0.exports, &exports, all);
    Ok(root)
}

/// Appends the item of each export to `all`, in the order of the component's list of all exports.
fn list_items(ty: &ComponentInstance, exports: &Exports, all: &mut Vec<Option<Item>>) {
    for (name, ty) in ty.0.iter() {
        // A name for a value type has no item.
        let item = exports.items.get(name);
        all.push(item.cloned());
        if let (ComponentItem::ComponentInstance(ty), Some(Item::Instance(exports))) = (ty, item) {
            list_items(ty, exports, all);
        }
    }
}

struct Instantiation<'a, T> {
    store: &'a mut Store<T>,
    component: &'a Component,
    root: ComponentAddr,
    /// A scope stays after its instance is complete, because a component that it has defined and
    /// exported can still refer to it.
    scopes: Vec<Scope<'a>>,
    /// The positions in `scopes` of the instances that are being made, outermost first.
    active: Vec<usize>,
    cost: Cost,
}

impl<'a, T: 'static> Instantiation<'a, T> {
    /// Begins an instance of the component with these `steps`, which the scope `outer` has defined.
    fn enter(&mut self, steps: usize, outer: Option<usize>, imports: Arc<Exports>) -> Result<()> {
        self.spend(INSTANCE_BYTES)?;
        let instance = ComponentInst {
            handles: Default::default(),
            resource_types: Default::default(),
            may_leave: true,
            status: Status::Ready,
            exports: None,
        };
        let instance = self.components().instances.alloc(instance)?;
        self.active.push(self.scopes.len());
        self.scopes.push(Scope::new(&self.component.0.steps[steps], instance, outer, imports));
        Ok(())
    }

    /// Takes steps until the outermost instance is complete, and returns its exports.
    fn run(&mut self) -> Result<Arc<Exports>> {
        loop {
            if let Some(step) = self.scope().steps.next() {
                self.spend(STEP_BYTES)?;
                self.step(step)?;
                continue;
            }
            let exports = Arc::new(mem::take(&mut self.scope().exports));
            self.active.pop();
            if self.active.is_empty() {
                return Ok(exports);
            }
            self.scope().push(None, Item::Instance(exports));
        }
    }

    fn step(&mut self, step: &Step) -> Result<()> {
        let (name, item) = match *step {
            Step::CoreModule(module) => {
                (None, Item::Module(self.component.0.modules[module].clone()))
            }
            Step::Component(steps) => (None, Item::Component { steps, scope: self.position() }),
            Step::Instantiate { component, ref args } => {
                let Item::Component { steps, scope } = *self.scope().item(component) else {
                    unreachable!("the index is that of a component")
                };
                let imports = self.gather(args)?;
                return self.enter(steps, Some(scope), imports);
            }
            Step::Gather(ref exports) => (None, Item::Instance(self.gather(exports)?)),
            Step::Alias(Alias::Export {
                instance: Index(Sort::CoreInstance, at),
                ref name,
                ..
            }) => {
                let item = self.core_export(at, name.as_str())?;
                self.scope().push_core(item);
                return Ok(());
            }
            Step::Alias(Alias::Export { instance, ref name, .. }) => {
                (Some(name), self.scope().item(instance).export(name).clone())
            }
            Step::Alias(Alias::Outer { count, item }) => {
                let outer = |at: usize, _| self.scopes[at].outer.expect("validation has counted");
                (None, self.scopes[(0..count).fold(self.position(), outer)].item(item).clone())
            }
            Step::Import(ref name) => (Some(name), self.scope().imports.items[name].clone()),
            Step::Export(ref name, operand) => {
                let item = self.scope().operand(operand);
                self.scope().exports.add(name, item.clone())?;
                (Some(name), item)
            }
            Step::Bind { id, ref path } => {
                self.spend(path.len() * STEP_BYTES)?;
                let latest = self.scope().latest.as_ref().expect("an item precedes the step");
                let Item::Resource(resource) = path.iter().fold(latest, Item::export).clone()
                else {
                    unreachable!("the path leads to a resource type")
                };
                self.bind(id, resource);
                return Ok(());
            }
            Step::Lift { core_func, options, ty } => {
                (None, self.canon_lift(core_func, options, ty))
            }
            Step::DefineResource { id, destructor } => {
                self.define_resource(id, destructor);
                return Ok(());
            }
            Step::CoreInstance(ref instance) => return self.core_instance(instance),
            Step::Lower { func, options, ty, ref core_type } => {
                return self.canon_lower(func, options, ty, core_type);
            }
            Step::ResourceNew(id) => return self.resource_new(id),
            Step::ResourceRep(id) => return self.resource_rep(id),
            Step::ResourceDrop(id) => return self.resource_drop(id),
        };
        self.scope().push(name, item);
        Ok(())
    }

    fn gather(&mut self, items: &[(Name, Operand)]) -> Result<Arc<Exports>> {
        self.spend(items.len() * STEP_BYTES)?;
        let mut exports = Exports::default();
        for (name, operand) in items {
            exports.add(name, self.scope().operand(*operand))?;
        }
        Ok(Arc::new(exports))
    }

    /// Records that the component's resource type `id` is `resource` in the current instance.
    fn bind(&mut self, id: ResourceId, resource: ResourceInst) {
        let instance = self.scope().instance;
        self.components().instances[instance].resource_types.0.insert(id, resource.ty);
        // The host can drop an object too, and needs its destructor then.
        let destructor = resource.destructor.clone().map(|destructor| (destructor, self.root));
        self.components().destructors.entry(resource.ty).or_insert(destructor);
        self.scope().resources.insert(id, resource);
    }

    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.cost.add(bytes, &mut self.store.raw)
    }

    fn position(&self) -> usize {
        *self.active.last().expect("an instance is being made")
    }

    fn scope(&mut self) -> &mut Scope<'a> {
        let position = self.position();
        &mut self.scopes[position]
    }

    fn components(&mut self) -> &mut Components {
        Components::of(&mut self.store.components)
    }
}

impl Item {
    /// Returns an export that validation has found in the type of this instance.
    fn export(&self, name: &Name) -> &Self {
        let Self::Instance(exports) = self else { unreachable!("the item is an instance") };
        &exports.items[name]
    }
}

impl Exports {
    pub(super) fn add(&mut self, name: &Name, item: Item) -> Result<()> {
        if let Item::Instance(inner) = &item {
            self.depth = self.depth.max(inner.depth + 1);
        }
        if self.depth > MAX_DEPTH {
            let message = format!("instances are nested more than {MAX_DEPTH} levels deep");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        self.items.insert(name.clone(), item);
        Ok(())
    }
}
