//! The target whose input is a component.
//!
//! Our verdict on its validity must be that of `wasmparser`. A valid component is then instantiated
//! with stubs for its imports, and its functions are called. The runtime relies on validation at
//! each step of that, so a rule that both validators lack would show as a panic here.

use fastrand::Rng;
use interp::component::types::ComponentItem;
use interp::component::{Component, ComponentExportIndex, Linker, Type, Val};
use interp::{Config, Engine, EngineKind, MemoryBudget, Store};
use interp_generators::component::{Generator, oracle};
use interp_parser::Features;
use interp_parser::component::is_component;

/// Returns a demo, or a generated component, in the binary format.
pub(crate) fn seed(rng: &mut Rng) -> Vec<u8> {
    let assemble = |text: &str| interp::to_binary(text.into()).unwrap();
    if rng.u8(..8) == 0 {
        return assemble(include_str!("../../demos/count.wat"));
    }
    let judge = &mut |text: &str| {
        interp_parser::component::Component::new(&assemble(text), Features::default()).is_ok()
    };
    assemble(&Generator { rng: rng.fork(), judge }.component())
}

pub(crate) fn run(input: &[u8]) -> bool {
    if !is_component(input) || !oracle::judge(input, String::new) {
        return false;
    }
    let outcomes = Vec::from_iter(EngineKind::ALL.iter().map(|&kind| call_exports(input, kind)));
    assert_eq!(outcomes[0], outcomes[1]);
    true
}

/// Returns the outcome of each call, each in a new instance, or else that of the instantiation.
fn call_exports(bytes: &[u8], kind: EngineKind) -> Vec<Result<String, String>> {
    let engine = Engine::new(Config::new().engine(kind).consume_fuel(true).canonicalize_nans(true));
    let component = Component::from_binary(&engine, bytes).unwrap();
    let call = |export: Option<ComponentExportIndex>| {
        let mut store = Store::new(&engine, ());
        store.set_fuel(10_000)?;
        store.set_memory_budget(&MemoryBudget::new(4 << 20))?;
        let instance =
            Linker::new(&engine).trap_unknown_imports(true).instantiate(&mut store, &component)?;
        let Some(export) = export else { return Ok(String::new()) };
        let func = instance.get_func(&store, export).unwrap();
        let ty = func.ty(&store)?;
        let args = Vec::from_iter(ty.params().map(|(_, ty)| sample(&ty)));
        let mut results = vec![Val::Bool(false); ty.results().len()];
        func.call(&mut store, &args, &mut results)?;
        Ok(results.iter().map(Val::to_string).collect())
    };
    let mut exports = vec![None];
    for (name, item) in component.exports() {
        let outer = component.get_export_index(None, name);
        match item {
            ComponentItem::ComponentFunc(_) => exports.push(outer),
            ComponentItem::ComponentInstance(instance) => {
                let funcs = instance
                    .exports()
                    .filter(|(_, it)| matches!(it, ComponentItem::ComponentFunc(_)));
                exports.extend(
                    funcs.map(|(name, _)| component.get_export_index(outer.as_ref(), name)),
                );
            }
            _ => {}
        }
    }
    let outcomes = exports.into_iter().take(10).map(call);
    outcomes.map(|outcome| outcome.map_err(|error: interp::Error| error.to_string())).collect()
}

/// Returns a value of the type `ty`. For a type that has no row here, the call is refused.
fn sample(ty: &Type) -> Val {
    let payload = |ty: Option<Type>| ty.as_ref().map(sample).map(Box::new);
    match ty {
        Type::U8 => Val::U8(1),
        Type::U32 => Val::U32(1),
        Type::S64 => Val::S64(-1),
        Type::Float32 => Val::Float32(1.5),
        Type::String => Val::String("añ€".into()),
        Type::List(list) => Val::List(vec![sample(&list.ty())]),
        Type::Tuple(tuple) => Val::Tuple(tuple.types().map(|ty| sample(&ty)).collect()),
        Type::Record(record) => Val::Record(
            record.fields().map(|field| (field.name.into(), sample(&field.ty))).collect(),
        ),
        Type::Option(option) => Val::Option(payload(Some(option.ty()))),
        Type::Result(result) => Val::Result(Ok(payload(result.ok()))),
        _ => Val::Bool(true),
    }
}
