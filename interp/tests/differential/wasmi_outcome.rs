//! Runs a module on wasmi, with the same steps and arguments as `interp_generators::outcome::run`,
//! and records the outcomes in the same form.

use interp::Trap;
use interp_generators::outcome::{Ending, Outcome, argument_bits, digest};
use wasmi::*;

pub(crate) fn run(wasm: &[u8], seed: u64, steps: usize) -> Vec<Outcome> {
    if steps == 0 {
        return Vec::new();
    }
    let engine =
        Engine::new(Config::default().wasm_custom_page_sizes(true).wasm_wide_arithmetic(true));
    let (module, mut store) = (Module::new(&engine, wasm).unwrap(), Store::new(&engine, ()));
    let instance = match Linker::new(&engine).instantiate_and_start(&mut store, &module) {
        Ok(instance) => instance,
        Err(error) => return vec![observe(&store, &[], Err(error))],
    };
    // wasmi does not keep the order of the exports, so we take the order from our own module.
    let ours = interp::Module::new(&interp::Engine::default(), wasm).unwrap();
    let exports: Vec<Extern> =
        ours.exports().map(|export| instance.get_export(&store, export.name()).unwrap()).collect();
    let (mut outcomes, mut rng) =
        (vec![observe(&store, &exports, Ok(Vec::new()))], fastrand::Rng::with_seed(seed));
    for func in exports.iter().filter_map(|item| item.into_func()).take(steps - 1) {
        let ty = func.ty(&store);
        let params: Vec<Val> =
            ty.params().iter().map(|&ty| argument(ty, argument_bits(&mut rng))).collect();
        let mut results = vec![Val::I32(0); ty.results().len()];
        let result = func.call(&mut store, &params, &mut results).map(|()| results);
        outcomes.push(observe(&store, &exports, result));
    }
    outcomes
}

fn argument(ty: ValType, bits: u64) -> Val {
    match ty {
        ValType::I32 => Val::I32(bits as i32),
        ValType::I64 => Val::I64(bits as i64),
        ValType::F32 => Val::F32((bits as f32).into()),
        ValType::F64 => Val::F64((bits as f64).into()),
        ValType::V128 => Val::V128(u128::from(bits).pow(2).into()),
        _ => Val::default_for_ty(ty),
    }
}

fn observe(store: &Store<()>, exports: &[Extern], result: Result<Vec<Val>, Error>) -> Outcome {
    let state = exports.iter().filter_map(|item| match item {
        Extern::Global(global) => Some(show(&global.get(store))),
        Extern::Memory(memory) => Some(digest(memory.data(store))),
        Extern::Table(table) => {
            let elements =
                (0..table.size(store)).map(|index| show(&table.get(store, index).unwrap().into()));
            Some(digest(elements.collect::<String>().as_bytes()))
        }
        Extern::Func(_) => None,
    });
    let ending = match result {
        Ok(results) => Ending::Return(results.iter().map(show).collect()),
        Err(error) => trap(&error).map_or_else(|| Ending::Other(error.to_string()), Ending::Trap),
    };
    Outcome { ending, state: state.collect(), fuel: None, internals: None }
}

fn trap(error: &Error) -> Option<Trap> {
    use errors::{ErrorKind, InstantiationError};
    if let ErrorKind::Instantiation(InstantiationError::ElementSegmentDoesNotFit { .. }) =
        error.kind()
    {
        return Some(Trap::TableOutOfBounds);
    }
    Some(match error.as_trap_code()? {
        TrapCode::UnreachableCodeReached => Trap::Unreachable,
        TrapCode::MemoryOutOfBounds => Trap::MemoryOutOfBounds,
        TrapCode::TableOutOfBounds => Trap::TableOutOfBounds,
        TrapCode::IndirectCallToNull => Trap::UninitializedElement,
        TrapCode::IntegerDivisionByZero => Trap::IntegerDivideByZero,
        TrapCode::IntegerOverflow => Trap::IntegerOverflow,
        TrapCode::BadConversionToInteger => Trap::InvalidConversionToInteger,
        TrapCode::StackOverflow => Trap::CallStackExhausted,
        TrapCode::BadSignature => Trap::IndirectCallTypeMismatch,
        _ => return None,
    })
}

fn show(val: &Val) -> String {
    match val {
        Val::I32(x) => x.to_string(),
        Val::I64(x) => x.to_string(),
        Val::F32(x) => format!("{:#x}", x.to_bits()),
        Val::F64(x) => format!("{:#x}", x.to_bits()),
        Val::V128(x) => format!("{:#034x}", x.as_u128()),
        Val::FuncRef(func) => (if func.is_null() { "null" } else { "funcref" }).into(),
        Val::ExternRef(_) => "null".into(),
    }
}
