//! The read-only views through which an observer sees the reference engine.
//!
//! Around each instruction, the engine takes a [`Snapshot`]: the store, the frames of the calls in
//! progress, and the one stack that holds all their values. A [`MachineView`] wraps the snapshot.
//! It cuts the stack into a [`FrameView`] for each call, at the `base` of each [`Frame`], and a
//! frame's part holds its locals (parameters and variables) and then its operands (the values that
//! instructions push and pop). A [`ValueView`] is one of those values.
//!
//! ```text
//! stack   [ locals  operands | locals  operands ]
//!           the caller         the running call
//! ```
//!
//! The views borrow from the engine and copy nothing, so they cannot outlive the observer's method.

use core::fmt;

use interp_parser::{Callee, ExternIdx, Instruction, LocalIdx, Operator};

use super::InstanceView;
use crate::api::Val;
use crate::diagnostics::FrameInfo;
use crate::engine::reference::{Code, Frame, Instr, Snapshot, code_of};
use crate::limits::fuel;
use crate::module::Module;
use crate::store::{ModuleInst, ObjectKind, RawStore};
use crate::values::{InstanceAddr, Operand, Ref, Referent, Value, ValueStack};

/// The state of the engine at one instruction, as an [`Observer`](super::Observer) sees it.
#[derive(Clone, Copy)]
pub struct MachineView<'a>(pub(crate) Snapshot<'a>);

impl<'a> MachineView<'a> {
    /// The number of guest calls below the running one. It is 0 in a function that the host called.
    pub fn depth(&self) -> usize {
        let depth = self.0.callers.len();
        #[cfg(feature = "components")]
        let depth = depth + self.0.outer.map_or(0, |outer| outer.depth());
        depth
    }

    /// The running call.
    pub fn frame(&self) -> FrameView<'a> {
        FrameView {
            store: self.0.store,
            frame: self.0.running,
            next_pc: self.0.next_pc,
            values: &self.0.stack.0[self.0.running.base..],
        }
    }

    /// The running call, then its caller, and so on up to the function that the host called.
    pub fn frames(&self) -> impl Iterator<Item = FrameView<'a>> + use<'a> {
        let Snapshot { store, stack, callers, running, next_pc, .. } = self.0;
        let frames = frame_views(store, stack, callers, Some((running, next_pc)));
        #[cfg(feature = "components")]
        let frames = {
            let outer = self.0.outer;
            let fibers = (0..).map_while(move |outwards| outer?.nth_fiber(outwards));
            frames
                .chain(fibers.flat_map(|(callers, stack)| frame_views(store, stack, callers, None)))
        };
        frames
    }

    /// The fuel that is left, or `None` if the engine does not consume fuel. Fuel is paid ahead for
    /// straight-line code, so the instructions up to the next branch are paid for already.
    pub fn fuel(&self) -> Option<u64> {
        self.0.store.fuel.left()
    }

    /// The id of the running thread, or `None` if the guest has not been granted threads. The main
    /// thread has the id 0. An observer sees the other threads only if they
    /// [take turns](crate::Config::take_turns).
    pub fn thread(&self) -> Option<u32> {
        self.0.store.thread
    }

    /// The bytes of the running instance's memory with this index. Returns `None` if there is none,
    /// or if it is shared and so cannot be borrowed. [`Self::read_memory`] works for both kinds.
    pub fn memory(&self, index: u32) -> Option<&'a [u8]> {
        self.frame().instance().memory_inst(index)?.unshared_bytes()
    }

    /// The size in bytes of the running instance's memory with this index, if there is one.
    pub fn memory_size(&self, index: u32) -> Option<usize> {
        self.frame().instance().memory_size(index)
    }

    /// Copies the bytes at `address` of the running instance's memory with this index into
    /// `buffer`. Returns `None` if there is no such memory, or if they do not all lie within it.
    pub fn read_memory(&self, index: u32, address: usize, buffer: &mut [u8]) -> Option<()> {
        self.frame().instance().read_memory(index, address, buffer)
    }

    /// The running instance's globals, each with its name if it has one.
    pub fn globals(&self) -> impl Iterator<Item = (Option<&'a str>, ValueView<'a>)> + use<'a> {
        self.frame().instance().globals()
    }

    /// All instances of modules in the store, in the order of their [ids](InstanceView::id).
    pub fn instances(&self) -> impl ExactSizeIterator<Item = InstanceView<'a>> + use<'a> {
        let store = self.0.store;
        (0..store.instances.len() as u32).map(move |id| InstanceView::new(store, InstanceAddr(id)))
    }

    /// Returns the module name and the item name of the import that the instruction is about to
    /// call. Returns `None` if the instruction is not a call of a function that the running module
    /// imports.
    ///
    /// Use this in [`Observer::before`](super::Observer::before), while the operand that chooses an
    /// indirect callee is still on the stack.
    pub fn called_import(&self) -> Option<(&'a str, &'a str)> {
        let frame = self.frame();
        let top = self.0.stack.0.last().copied();
        let Instruction::Core(Operator::Call(callee) | Operator::ReturnCall(callee)) =
            frame.instr().op
        else {
            return None;
        };
        let inst = frame.inst();
        let callee = match (callee, top) {
            (Callee::Direct(func), _) => inst.funcs[func.index()],
            (Callee::Indirect(_, table), Some(index @ (Value::I32(_) | Value::I64(_)))) => {
                let table = &self.0.store.tables[inst.tables[table.index()]];
                let [index_bits, _] = index.to_slots();
                // A bad index is about to trap, and so calls no import.
                table.func(index_bits).ok()?
            }
            (Callee::Ref(_), Some(Value::Ref(func)))
                if let Referent::Func(func) = func.referent() =>
            {
                func
            }
            _ => return None,
        };
        let import = inst.module.0.syntax.imports.iter().find(|import| {
            matches!(import.item, ExternIdx::Func(func) if inst.funcs[func.index()] == callee)
        })?;
        Some((&import.module, &import.name))
    }
}

/// Returns the frames of one fiber, innermost first. `running` is the frame that does not wait in a
/// call, with the instruction that it goes on with.
fn frame_views<'a>(
    store: &'a RawStore,
    stack: &'a ValueStack,
    callers: &'a [Frame],
    running: Option<(Frame, usize)>,
) -> impl Iterator<Item = FrameView<'a>> {
    let callers = callers.iter().rev().map(|&caller| (caller, caller.pc));
    // Each frame takes its values from the top of what the frames before it have left.
    let mut rest = &stack.0[..];
    running.into_iter().chain(callers).map(move |(frame, next_pc)| {
        let (below, values) = rest.split_at(frame.base);
        rest = below;
        FrameView { store, frame, next_pc, values }
    })
}

/// One call in progress. Its *instruction* is the one that it is running, which for a caller is the
/// call that it waits in.
#[derive(Clone, Copy)]
pub struct FrameView<'a> {
    store: &'a RawStore,
    frame: Frame,
    /// The instruction that the frame goes on with, and for which `values` are ready.
    next_pc: usize,
    /// The locals, then the operands.
    values: &'a [Value],
}

impl<'a> FrameView<'a> {
    fn inst(&self) -> &'a ModuleInst {
        &self.store.instances[self.frame.instance]
    }

    fn code(&self) -> &'a Code {
        code_of(&self.module().0, self.frame.func)
    }

    /// The frame's `pc` is one past its current instruction.
    fn instr(&self) -> &'a Instr {
        &self.code().instrs[self.frame.pc - 1]
    }

    /// Decodes the instruction again, because the engine has rewritten the targets of branches in
    /// its copy.
    fn as_written(&self) -> Instruction {
        let bytes = &self.module().binary()[self.module_offset()..];
        let (op, _) = Instruction::decode(bytes).expect("the module was validated");
        op
    }

    fn locals_and_operands(&self) -> (&'a [Value], &'a [Value]) {
        self.values.split_at(self.code().locals)
    }

    /// The function's module.
    pub fn module(&self) -> &'a Module {
        &self.inst().module
    }

    /// The instance of that module whose globals and memories the function uses.
    pub fn instance(&self) -> InstanceView<'a> {
        InstanceView::new(self.store, self.frame.instance)
    }

    /// The function's index in that module.
    pub fn func_index(&self) -> u32 {
        self.frame.func.0
    }

    /// Describes the frame as a [`Backtrace`](crate::Backtrace) would.
    pub fn info(&self) -> FrameInfo {
        FrameInfo {
            module: self.module().clone(),
            func: self.frame.func,
            offset: self.module_offset(),
        }
    }

    /// Where the instruction starts in [`Module::binary`].
    pub fn module_offset(&self) -> usize {
        self.instr().offset
    }

    /// Whether the instruction is the function's first. No branch leads back to that one, so this
    /// is true only on entry to the function.
    pub fn is_at_start(&self) -> bool {
        self.frame.pc == 1
    }

    /// The instruction's name, such as `"i32.add"`.
    pub fn instruction_name(&self) -> &'static str {
        match &self.instr().op {
            // The engine stores the `end` of a catch clause as a `delegate`.
            Instruction::LegacyException(_) => self.as_written().name(),
            op => op.name(),
        }
    }

    /// The instruction in the text format, with the constants that are part of it, as in
    /// `i32.const 1`.
    pub fn instruction(&self) -> impl fmt::Display + use<> {
        self.as_written()
    }

    /// The instruction's fixed price in fuel, without any extra that depends on its operands.
    pub fn price(&self) -> u32 {
        fuel::price(fuel::priced_as(&self.instr().op))
    }

    /// The parameters and locals, each with its name if it has one.
    pub fn locals(&self) -> impl Iterator<Item = (Option<&'a str>, ValueView<'a>)> + use<'a> {
        let store = self.store;
        let names = self.module().names();
        let func = self.frame.func;
        let (values, _) = self.locals_and_operands();
        let locals = (0..).map(LocalIdx).zip(values);
        locals.map(move |(local, &value)| (names.local(func, local), ValueView { store, value }))
    }

    /// The function's operands, from the bottom of its stack to the top.
    pub fn operands(
        &self,
    ) -> impl DoubleEndedIterator<Item = ValueView<'a>> + ExactSizeIterator + use<'a> {
        let store = self.store;
        let (_, operands) = self.locals_and_operands();
        // Each running clause of a legacy `try` keeps its exception among the operands. That is the
        // engine's own business, so the view steps over it.
        let hidden = self.code().hidden_operands(self.next_pc);
        (0..operands.len() - hidden.len()).map(move |index| {
            let hidden_below = hidden.partition_point(|&below| below <= index);
            ValueView { store, value: operands[index + hidden_below] }
        })
    }
}

/// The value of a local, an operand or a global.
///
/// A number displays as usual. A reference displays as `null`, as `i31:5` if it holds the 31-bit
/// integer 5, or as its kind and its address in the store, as in `struct@3`.
#[derive(Clone, Copy)]
pub struct ValueView<'a> {
    pub(super) store: &'a RawStore,
    pub(super) value: Value,
}

impl ValueView<'_> {
    /// Returns the value if it is a number or a vector, and `None` if it is a reference.
    pub fn number(&self) -> Option<Val> {
        Val::from_number(self.value)
    }

    /// The kind of value: `"i32"`, `"i64"`, `"f32"`, `"f64"`, `"v128"` or `"ref"`.
    pub fn kind(&self) -> &'static str {
        match self.value {
            Value::I32(_) => "i32",
            Value::I64(_) => "i64",
            Value::F32(_) => "f32",
            Value::F64(_) => "f64",
            Value::V128(_) => "v128",
            Value::Ref(_) => "ref",
        }
    }
}

impl fmt::Display for ValueView<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number() {
            // `Debug` prints 1.0 with its point, so that it does not read as an integer.
            Some(Val::F32(float)) => write!(f, "{float:?}"),
            Some(Val::F64(float)) => write!(f, "{float:?}"),
            Some(number) => number.fmt(f),
            None => match Ref::from_value(self.value).referent() {
                Referent::Null => f.write_str("null"),
                Referent::I31(value) => write!(f, "i31:{value}"),
                Referent::Func(func) => write!(f, "func@{}", func.0),
                Referent::Object(object) => {
                    let kind = match self.store.heap.kind(object) {
                        ObjectKind::Struct(_) => "struct",
                        ObjectKind::Array(_) => "array",
                        ObjectKind::Exception(_) => "exn",
                        ObjectKind::Host => "extern",
                    };
                    write!(f, "{kind}@{}", object.0)
                }
            },
        }
    }
}
