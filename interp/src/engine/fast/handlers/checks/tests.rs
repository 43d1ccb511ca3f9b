//! Plants a fault for each check, and expects the panic that names the broken invariant.
//!
//! A test writes threaded code by hand, as a faulty encoder might, and runs it as the body of a
//! function. To plant a fault in the machine's state, the code runs a step that does the damage.
//! No test reaches undefined behaviour, because each check comes before the access that it guards.
//!
//! `handlers/mod.rs` states the invariants, and the glossary in `fast/mod.rs` defines the terms.

use alloc::boxed::Box;
use alloc::format;
use core::any::TypeId;
use core::ptr::NonNull;

use interp_parser::ValType::{F32, I32, I64};
use interp_parser::{AtomicOp, FuncIdx, MemIdx};

use crate::engine::fast::code::tags::StepTag;
use crate::engine::fast::code::{Code, role};
use crate::engine::fast::handlers::*;
use crate::numerics::access::I32Load;
use crate::numerics::scalar::I32Sub;
use crate::store::GlobalInst;
use crate::{Engine, Linker, Module, Store};

/// Runs the code that `write` assembles, in a frame of two slots, and returns its result. The
/// module has one function, one global and one page of memory.
fn run_code(write: impl FnOnce(&mut Code)) -> i32 {
    run_code_on(UNSHARED, write)
}

const UNSHARED: &str = "(memory 1)";
const SHARED: &str = "(memory 1 2 shared)";

/// Does the same in a module that has this `memory`.
fn run_code_on(memory: &str, write: impl FnOnce(&mut Code)) -> i32 {
    let mut code = Code { frame_size: 2, ..Code::default() };
    write(&mut code);
    let text = format!(
        r#"{memory} (global i64 (i64.const 9)) (func (export "f") (result i32) i32.const 0)"#
    );
    let engine = Engine::default();
    let module = Module::new(&engine, wat::parse_str(text).unwrap()).unwrap();
    assert!(module.0.code.fast[0].set(Box::new(code)).is_ok());
    let mut store = Store::new(&engine, ());
    let instance = Linker::new(&engine).instantiate(&mut store, &module).unwrap();
    instance.get_typed_func(&store, "f").unwrap().call(&mut store, ()).unwrap()
}

/// Appends an instruction for the step `S` with the given operands.
macro_rules! inst {
    ($code:ident, $step:ty $(, $role:expr => $operand:expr)*) => {{
        $code.put(role::handler(), Some(handler::<$step> as Handler));
        $($code.put($role, $operand);)*
        $code.tags.end_instruction(StepTag { id: TypeId::of::<$step>(), needs_simd: false });
    }};
}

type Subtract = Binary<I32Sub, InCode, InCode>;

/// Appends `s1 = i32.sub 7, 2`.
fn subtract(code: &mut Code) {
    inst!(code, Subtract,
        role::FIRST.in_code(I32) => 7,
        role::SECOND.in_code(I32) => 2,
        role::RESULT.in_slot(I32) => 1);
}

/// Appends `return acc`.
fn ret(code: &mut Code) {
    inst!(code, Return<InAcc>);
}

/// Appends `s1 = i32.load [0]`, with `offset_plus_size` as the encoded offset.
fn load(code: &mut Code, offset_plus_size: u32) {
    inst!(code, Load<I32Load, Memory0<InCode>>,
        role::ADDRESS.in_code(I32) => 0,
        role::OFFSET_PLUS_SIZE => offset_plus_size,
        role::RESULT.in_slot(I32) => 1);
}

type LoadShared = SharedLoad<I32Load, Memory0<InCode>>;

/// Appends the same load for a shared memory.
fn load_shared(code: &mut Code, offset_plus_size: u32) {
    inst!(code, LoadShared,
        role::ADDRESS.in_code(I32) => 0,
        role::OFFSET_PLUS_SIZE => offset_plus_size,
        role::RESULT.in_slot(I32) => 1);
}

/// Appends `s1 = own global`, for the global that lies `offset` bytes after the first.
fn get_global(code: &mut Code, offset: usize) {
    inst!(code, GetGlobal<u64, Own>,
        role::OWN_GLOBAL => offset as u32, role::RESULT.in_slot(I64) => 1);
}

/// Runs a step that does `$damage`, and then a return or the instruction that `$write` appends for
/// the step `$next`. The two form one superinstruction, so no dispatch, which has checks of its
/// own, comes between them.
macro_rules! run_damaged {
    (|$vm:ident| $damage:expr) => {
        run_damaged!(|$vm| $damage, Return<InAcc>, ret)
    };
    (|$vm:ident| $damage:expr, $next:ty, $write:expr) => {
        run_damaged!(|$vm| $damage, $next, $write, UNSHARED)
    };
    (|$vm:ident| $damage:expr, $next:ty, $write:expr, $memory:expr) => {{
        struct Damage;
        impl Step for Damage {
            fn run($vm: &mut Vm<'_, '_>) -> Flow {
                $damage;
                Ok(())
            }
        }
        run_code_on($memory, |code| {
            inst!(code, Damage);
            code.patch(0, role::handler(), Some(handler::<(Damage, $next)> as Handler));
            $write(code);
            ret(code);
        })
    }};
}

#[test]
fn code_without_a_fault_passes() {
    let run_one = |write: fn(&mut Code)| {
        run_code(|code| {
            write(code);
            ret(code);
        })
    };
    assert_eq!(run_one(subtract), 5);
    assert_eq!(run_one(|code| load(code, 4)), 0);
    assert_eq!(run_one(|code| get_global(code, 0)), 9);
    assert_eq!(run_damaged!(|_vm| {}, Subtract, subtract), 5);
}

#[test]
#[should_panic = "CODE-WELL-FORMED: the handler reads FIRST as a constant I32 (size 1), \
                  but the encoder wrote SECOND as a constant I32"]
fn two_operands_are_swapped() {
    run_code(|code| {
        inst!(code, Subtract, role::SECOND.in_code(I32) => 2, role::FIRST.in_code(I32) => 7);
    });
}

#[test]
#[should_panic = "CODE-WELL-FORMED: the handler reads FIRST as a constant I32 (size 1), \
                  but the encoder wrote FIRST as the slot of I32"]
fn a_slot_is_read_as_a_constant() {
    run_code(|code| inst!(code, Subtract, role::FIRST.in_slot(I32) => 0));
}

#[test]
#[should_panic = "CODE-WELL-FORMED: the handler reads JUMP_OFFSET (size 1), \
                  but the encoder wrote RESULT as the slot"]
fn a_slot_is_read_as_a_jump_offset() {
    run_code(|code| inst!(code, Jump, role::RESULT.in_slot(I32) => 0));
}

#[test]
#[should_panic = "but the encoder wrote FIRST as a constant F32 (size 1)"]
fn a_constant_has_another_type() {
    run_code(|code| inst!(code, Subtract, role::FIRST.in_code(F32) => 7_f32));
}

#[test]
#[should_panic = "but the encoder wrote FIRST as a constant I32 (size 2)"]
fn a_constant_has_another_size() {
    run_code(|code| inst!(code, Subtract, role::FIRST.in_code(I32) => 7_u64));
}

#[test]
#[should_panic = "CODE-WELL-FORMED: the handler reads FUEL_COST outside its instruction"]
fn an_operand_is_missing() {
    run_code(|code| {
        inst!(code, Fuel);
        ret(code);
    });
}

#[test]
#[should_panic = "CODE-WELL-FORMED: the handler left SLOT_COUNT (size 1) unread"]
fn an_operand_is_left_unread() {
    run_code(|code| inst!(code, Fuel, role::FUEL_COST => 0, role::SLOT_COUNT => 0));
}

#[test]
#[should_panic = "CODE-WELL-FORMED: the handler left SLOT_COUNT (size 1) unread"]
fn an_operand_is_left_unread_by_an_instruction_that_exits() {
    run_code(|code| inst!(code, Return<InAcc>, role::SLOT_COUNT => 0));
}

#[test]
#[should_panic = "CODE-WELL-FORMED: an instruction should start at word"]
fn a_jump_lands_on_an_operand() {
    run_code(|code| inst!(code, Jump, role::JUMP_OFFSET => 0));
}

#[test]
#[should_panic = "CODE-WELL-FORMED: `ip` points to no word of function 0"]
fn the_code_falls_off_its_end() {
    run_code(subtract);
}

#[test]
#[should_panic = "CODE-WELL-FORMED: the handler reads TABLE_ENTRY outside its instruction"]
fn a_jump_table_is_shorter_than_it_says() {
    run_code(|code| {
        inst!(code, JumpTable<InCode>,
            role::INDEX.in_code(I32) => 1, role::LAST_ENTRY => 1, role::TABLE_ENTRY => 4);
        ret(code);
    });
}

#[test]
#[should_panic = "CODE-WELL-FORMED: the handler runs another step than the encoder chose"]
fn a_superinstruction_has_the_wrong_second_step() {
    run_code(|code| {
        subtract(code);
        ret(code);
        code.patch(0, role::handler(), Some(handler::<(Subtract, Unreachable)> as Handler));
    });
}

#[test]
#[should_panic = "CODE-WELL-FORMED: JUMP_OFFSET is patched over HANDLER"]
fn the_encoder_patches_the_wrong_word() {
    run_code(|code| {
        ret(code);
        code.patch(0, role::JUMP_OFFSET, 0);
    });
}

#[test]
#[should_panic = "SLOT-IN-FRAME: slots 2..3 are used, but function 0 has 2"]
fn a_slot_lies_beyond_the_frame() {
    run_code(|code| inst!(code, Return<InSlot>, role::STORED.in_slot(I64) => 2));
}

#[test]
#[should_panic = "SLOT-IN-FRAME: `fp` has changed since the dispatch"]
fn the_frame_pointer_moves() {
    run_damaged!(|vm| vm.fp = vm.fp.wrapping_add(1));
}

#[test]
#[should_panic = "SLOT-IN-FRAME: the frame of function 0 ends beyond the stack"]
fn a_call_is_given_room_that_does_not_exist() {
    let call = |code: &mut Code| {
        inst!(code, Call<Direct>, role::CALLEE => FuncIdx(0), role::CALLEE_FRAME => 1000);
    };
    // The first call exits to the machine, which grows both stacks. The second finds a free
    // frame, and believes the false end of the slots.
    run_damaged!(|vm| vm.ctx.slots_end = usize::MAX, Call<Direct>, call);
}

#[test]
#[should_panic = "GLOBAL-OWN: the handler uses none of the 1 globals"]
fn a_global_is_not_the_modules() {
    run_code(|code| get_global(code, size_of::<GlobalInst>()));
}

#[test]
#[should_panic = "GLOBAL-OWN: the handler uses none of the 1 globals"]
fn the_globals_are_not_the_instances() {
    run_damaged!(
        |vm| vm.ctx.own_globals = vm.ctx.own_globals.wrapping_sub(1),
        GetGlobal<u64, Own>,
        |code| get_global(code, 0)
    );
}

#[test]
#[should_panic = "MEMORY-CURRENT: the handlers have 131072 bytes"]
fn the_memory_has_another_length() {
    run_damaged!(|vm| vm.len *= 2, Load<I32Load, Memory0<InCode>>, |code| load(code, 4));
}

#[test]
#[should_panic = "MEMORY-CURRENT: the handlers have 0 bytes"]
fn a_stale_length_would_give_a_false_trap() {
    run_damaged!(|vm| vm.len = 0, Load<I32Load, Memory0<InCode>>, |code| load(code, 4));
}

#[test]
#[should_panic = "END-COVERS-SIZE: an access of 4 bytes ends at address 0"]
fn an_offset_lacks_the_size_of_the_access() {
    run_code(|code| load(code, 0));
}

#[test]
fn a_shared_memory_may_be_longer_than_the_handlers_know() {
    assert_eq!(run_damaged!(|vm| vm.len = 0, LoadShared, |code| load_shared(code, 4), SHARED), 0);
    assert_eq!(run_damaged!(|vm| vm.len = 4, LoadShared, |code| load_shared(code, 4), SHARED), 0);
}

#[test]
#[should_panic = "MEMORY-CURRENT: the handlers have 131072 bytes"]
fn a_shared_memory_is_shorter_than_the_handlers_believe() {
    run_damaged!(|vm| vm.len *= 2, LoadShared, |code| load_shared(code, 4), SHARED);
}

#[test]
#[should_panic = "MEMORY-CURRENT: the handlers have 65536 bytes at 0x1,"]
fn a_shared_memory_lies_elsewhere() {
    run_damaged!(
        |vm| vm.memory = NonNull::dangling(),
        LoadShared,
        |code| load_shared(code, 4),
        SHARED
    );
}

#[test]
#[should_panic = "MEMORY-CURRENT: the step and memory 0 differ in whether that is shared"]
fn a_shared_memory_would_be_borrowed_as_a_slice() {
    run_code_on(SHARED, |code| load(code, 4));
}

#[test]
#[should_panic = "MEMORY-CURRENT: the step and memory 0 differ in whether that is shared"]
fn a_step_for_shared_memories_meets_another_kind() {
    run_code(|code| load_shared(code, 4));
}

#[test]
#[should_panic = "END-COVERS-SIZE: an access of 4 bytes ends at address 0"]
fn an_offset_in_a_shared_memory_lacks_the_size_of_the_access() {
    run_code_on(SHARED, |code| load_shared(code, 0));
}

#[test]
#[should_panic = "SLOT-IN-FRAME: slots 0..3 are used, but function 0 has 2"]
fn a_frame_lacks_the_three_slots_of_an_atomic() {
    run_code(|code| {
        inst!(code, Atomic,
            role::ATOMIC_OP => AtomicOp::I32AtomicLoad, role::OFFSET => 0,
            role::MEMORY => MemIdx(0), role::FROM_SLOTS => 0);
    });
}

#[test]
#[should_panic = "CALLEE-IN-MODULE: function 1 is called, but the module has only 1"]
fn a_callee_is_not_the_modules() {
    run_code(|code| inst!(code, TailCall<Direct>, role::CALLEE => FuncIdx(1)));
}

#[test]
#[should_panic = "FRAMES-IN-RANGE: `top` is"]
fn the_top_frame_is_the_hosts() {
    run_damaged!(|vm| vm.ctx.top = vm.ctx.top.wrapping_sub(1));
}

#[test]
#[should_panic = "FRAMES-IN-RANGE: `top` is"]
fn the_last_frame_lies_beyond_the_array() {
    run_damaged!(|vm| vm.ctx.last = vm.ctx.last.wrapping_add(1000));
}

#[test]
#[should_panic = "STACKS-PINNED"]
fn a_stack_is_not_where_the_context_has_it() {
    run_damaged!(|vm| vm.ctx.checker.slots.end += size_of::<u64>());
}

#[test]
#[should_panic = "SSE-PRESENT: the processor cannot run the vector handler"]
fn the_processor_lacks_the_vector_instructions() {
    run_damaged!(|vm| vm.ctx.checker.has_simd = false, Subtract, |code: &mut Code| {
        subtract(code);
        ret(code);
        code.tags.steps.last_mut().unwrap().needs_simd = true;
    });
}
