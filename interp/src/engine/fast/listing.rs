//! Prints a function's threaded code as text, for `Module::threaded_code` and `interp inspect`.
//!
//! The fast engine translates WebAssembly into an IR (intermediate representation), and encodes
//! that as *threaded code*: for each instruction, the address of a *handler* function that runs it,
//! and then its operands as bare numbers. `fast/mod.rs` has a glossary.
//!
//! Threaded code cannot be decoded again. So [`list`] translates and encodes the function anew, and
//! a [`Printer`] listens to the encoder. It prints each instruction of the IR, and then adds what
//! the encoder decided: which operands come from an accumulator, and which instructions share a
//! handler.
//!
//! ```text
//! IR                      position   runs   text
//! s2 = i32.mul s0, s1     0          1      s2 = i32.mul s0, s1
//! s2 = i32.add s2, 3      20         2      s2 = i32.add acc, 3
//! return s2               36         1      return acc
//! ```
//!
//! Here `s2` is a slot of the call's frame, and `acc` is an *accumulator*, a register that holds
//! the latest result. The handler of the addition is a *superinstruction*: it runs the `return` as
//! well.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt::Display;

use interp_parser::{FuncIdx, Instruction, NumericOp, Operator, ValType};

use super::code::Word;
use super::encode::{Listener, encode};
use super::ir::{
    Condition, Expr, Global, Inst, Label, Location, Slot, Src, Target, VectorOperation,
};
use super::translate::translate;
use crate::module::ModuleInner;
use crate::store::Layout;
use crate::values::V128;

/// One line in a listing of the fast engine's code: an instruction or a label.
///
/// [`Module::threaded_code`](crate::Module::threaded_code) returns a function's lines.
///
/// ```
/// use interp::{Engine, Module};
///
/// let text = "(func (param i32) (result i32) (i32.add (local.get 0) (i32.const 5)))";
/// let module = Module::new(&Engine::default(), text)?;
/// let lines = module.threaded_code(0).expect("the module defines function 0");
/// // The `local.get` and the constant have become operands of the addition.
/// assert_eq!(lines[0].text, "s1 = i32.add s0, 5");
/// assert_eq!(lines[0].position, 0);
/// assert_eq!(module.binary()[lines[0].module_offset], 0x6a); // The opcode of `i32.add`.
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Threaded {
    /// The offset in the binary module of the WebAssembly instruction that this line came from.
    pub module_offset: usize,
    /// Where the line's instruction starts in the function's threaded code, in bytes. A label takes
    /// no room, so it has the position of the next instruction.
    pub position: usize,
    /// How many instructions the handler at this position runs, this one included. It is more than
    /// 1 where several instructions are fused into one handler, and 0 for a label.
    pub runs: usize,
    /// The instruction, in a form for people to read. `s3` is a slot of the function's frame, and
    /// `acc` is an accumulator: a register that holds the latest result.
    pub text: String,
}

/// Lists the threaded code of `func`, which must be a function that the module defines.
pub(crate) fn list(module: &ModuleInner, func: FuncIdx) -> Vec<Threaded> {
    // The translator needs the layouts of struct and array types. They normally come from a store,
    // but a listing has none.
    let layouts = RefCell::new(BTreeMap::new());
    let function = translate(module, func, &|ty, index| {
        let lay_out = || Layout::of(&module.syntax.types[ty].composite);
        layouts.borrow_mut().entry(ty).or_insert_with(lay_out).fields[index]
    });
    let used = RefCell::new(alloc::vec![false; function.labels as usize]);
    for catch_target in function.catch_table.targets() {
        used.borrow_mut()[catch_target.target as usize] = true;
    }
    let mut printer = Printer { vectors: function.vectors.clone(), used, ..Printer::default() };
    // The code itself is dropped. Only the lines that the printer collects are wanted.
    encode(function, Some(&mut printer));
    let Printer { mut lines, labels, used, .. } = printer;
    // Most blocks are never branched to, so their labels are left out.
    for (line, label) in labels {
        if !used.borrow()[label as usize] {
            lines[line].text.clear();
        }
    }
    // This also removes the lines of `Inst::State`, which produces no code and has no text.
    lines.retain(|line| !line.text.is_empty());
    lines
}

/// Collects the lines of a listing while the encoder runs.
#[derive(Default)]
struct Printer {
    /// The function's vector constants.
    vectors: Vec<V128>,
    lines: Vec<Threaded>,
    /// Each label, with the index of its line.
    labels: Vec<(usize, Label)>,
    /// For each label, whether a jump or a catch clause leads to it.
    used: RefCell<Vec<bool>>,
    /// For each instruction that produces code, its position and how many instructions it runs
    /// without the help of a superinstruction. That is 1, or 2 for a jump that also runs the next
    /// instruction.
    steps: Vec<(usize, usize)>,
    /// Whether the latest instruction is a conditional jump.
    is_branch: bool,
}

/// Marks a slot that an instruction reads, as in `s2?`. Once the instruction is encoded, `end`
/// replaces the slot with `acc` if it came from an accumulator, and removes the other marks.
const READ: char = '?';

impl Listener for Printer {
    fn begin(&mut self, position: usize, offset: u32, inst: &Inst) {
        self.is_branch = matches!(inst, Inst::JumpIf(..));
        if let Inst::Label(label) = *inst {
            self.labels.push((self.lines.len(), label));
        }
        self.lines.push(Threaded {
            module_offset: offset as usize,
            position: position * size_of::<Word>(),
            runs: 0,
            text: self.inst(inst),
        });
    }

    fn end(&mut self, acc_reads: &[Option<Slot>], with_fuel: bool) {
        let Some(line) = self.lines.last_mut() else { return };
        for slot in acc_reads.iter().flatten() {
            line.text = line.text.replace(&format!("s{slot}{READ}"), "acc");
        }
        // Fuel is the budget that limits how long a call runs, and its charges are printed as
        // `pay`. A jump `with_fuel` also runs the charge at its destination.
        line.text = line.text.replace(READ, "") + if with_fuel { ", and pay there" } else { "" };
        // A conditional jump that is fused with fuel, and is not taken, runs the charge after it
        // too.
        line.runs = 1 + usize::from(with_fuel && self.is_branch);
        self.steps.push((line.position, line.runs));
    }

    fn fuse(&mut self, position: usize, count: usize) {
        let position = position * size_of::<Word>();
        let first = self.steps.partition_point(|&(start, _)| start < position);
        // A step that runs the fuel charge after it covers two entries, so `runs` is also the
        // distance to the entry of the superinstruction's next step.
        let mut runs = 0;
        for _ in 0..count {
            let (_, step_runs) = self.steps[first + runs];
            runs += step_runs;
        }
        // Labels may share the position, but the instruction's line comes after theirs.
        let after = self.lines.partition_point(|line| line.position <= position);
        self.lines[after - 1].runs = runs;
    }
}

impl Printer {
    fn inst(&self, inst: &Inst) -> String {
        use ValType::{I32, I64};
        match *inst {
            Inst::Assign(slot, expr) => format!("s{slot} = {}", self.expr(expr)),
            Inst::Store(op, at, value) => {
                // A store's operands are the address and the value.
                let (params, _) = op.signature();
                format!("{} {}, {}", op.name(), self.location(at), self.src(value, params[1]))
            }
            Inst::SharedStore(op, at, value) => {
                format!("shared {}", self.inst(&Inst::Store(op, at.operands(), value)))
            }
            Inst::Atomic(op, arg, base) => format!("{} from s{base}", Instruction::Atomic(op, arg)),
            Inst::TurnPoint => "turn point".into(),
            Inst::SetGlobal(ty, to, value) => format!("{} = {}", global(to), self.src(value, ty)),
            Inst::Wide(op, base) => format!("{} from s{base}", op.name()),
            Inst::MemoryCopy(operands) => self.apply("memory.copy", &operands, &[I32; 3]),
            Inst::MemoryFill(operands) => self.apply("memory.fill", &operands, &[I32; 3]),
            Inst::Zero { from, count } => format!("zero {count} from s{from}"),
            Inst::MoveMany { to, from, count } => format!("move {count} from s{from} to s{to}"),
            Inst::Fuel(cost) => format!("pay {cost}"),
            Inst::TrapIfZero(operand, trap) => {
                format!("unless {}, trap: {trap}", self.src(operand, I32))
            }
            Inst::Label(label) => format!("L{label}:"),
            Inst::State(_) => String::new(),
            Inst::Jump(label) => format!("jump {}", self.label(label)),
            Inst::JumpIf(Condition { op, lhs, rhs, when }, label) => {
                let test = self.numeric(op, &[lhs, rhs]);
                format!("jump {} {} {test}", self.label(label), if when { "if" } else { "unless" })
            }
            Inst::JumpTable(index, ref labels) => {
                let labels: Vec<_> = labels.iter().map(|&label| self.label(label)).collect();
                format!("jump by {} to {}", self.src(index, I32), labels.join(" "))
            }
            Inst::Call(target, base) => format!("call {}, frame at s{base}", self.target(target)),
            Inst::TailCall(target) => format!("tail call {}", self.target(target)),
            Inst::Return(value) => format!("return {}", self.src(value, I64)),
            Inst::Unreachable => Operator::Unreachable.to_string(),
            Inst::SlowPath(ref slow_op) => {
                format!("slow {}, from s{}", slow_op.op, slow_op.base)
            }
        }
    }

    fn expr(&self, expr: Expr) -> String {
        use ValType::I32;
        match expr {
            Expr::Copy(ty, value) => self.src(value, ty),
            Expr::Unary(op, operand) => self.numeric(op, &[operand]),
            Expr::Binary(op, lhs, rhs) => self.numeric(op, &[lhs, rhs]),
            Expr::Vector(op, operands) => {
                let name = match op {
                    VectorOperation::Plain(op) => op.name(),
                    VectorOperation::Extract(op) => op.name(),
                    VectorOperation::Replace(op) => op.name(),
                    VectorOperation::Shuffle => "i8x16.shuffle",
                };
                let (params, _) = op.signature();
                self.apply(name, &operands[..op.arity()], &params)
            }
            Expr::Load(op, at) => format!("{} {}", op.name(), self.location(at)),
            Expr::SharedLoad(op, at) => {
                format!("shared {}", self.expr(Expr::Load(op, at.operands())))
            }
            Expr::Select { ty, condition, first, second } => {
                self.apply("select", &[first, second, condition], &[ty, ty, I32])
            }
            Expr::Global(_, from) => global(from),
            Expr::HasType(reference, ty) => {
                self.apply(format!("ref.test {ty}"), &[reference], &[I32])
            }
            Expr::ArrayLen(array) => self.apply("array.len", &[array], &[I32]),
        }
    }

    /// Prints the place that a load or a store accesses.
    fn location(&self, location: Location) -> String {
        let src = |src| self.src(src, ValType::I32);
        let plus =
            |offset: u64| if offset == 0 { String::new() } else { format!(" offset={offset}") };
        match location {
            Location::Memory0 { base, index: None, offset } => {
                format!("[{}]{}", src(base), plus(offset.into()))
            }
            Location::Memory0 { base, index: Some(index), offset } => {
                format!("[{} + {}]{}", src(base), src(index), plus(offset.into()))
            }
            Location::AnyMemory { memory, address, offset, .. } => {
                format!("memory {} [{}]{}", memory.0, src(address), plus(offset))
            }
            Location::Field { object, offset } => format!("byte {offset} of {}", src(object)),
            Location::Element { array, index } => {
                format!("element {} of {}", src(index), src(array))
            }
        }
    }

    /// Prints the function that a call goes to.
    fn target(&self, target: Target) -> String {
        match target {
            Target::Direct(func) => format!("func {}", func.0),
            Target::Indirect { index, address, table, ty } => {
                format!("table {} [{}] of type {}", table.0, self.src(index, address.into()), ty.0)
            }
            Target::Ref(func) => self.src(func, ValType::I32),
        }
    }

    /// Prints a jump's target, and notes that the label is used.
    fn label(&self, label: Label) -> String {
        self.used.borrow_mut()[label as usize] = true;
        format!("L{label}")
    }

    fn numeric(&self, op: NumericOp, operands: &[Src]) -> String {
        let (params, _) = op.signature();
        self.apply(op.name(), operands, params)
    }

    /// Prints an operation with its operands.
    fn apply(&self, name: impl Display, operands: &[Src], types: &[ValType]) -> String {
        let operands: Vec<_> =
            operands.iter().zip(types).map(|(&src, &ty)| self.src(src, ty)).collect();
        format!("{name} {}", operands.join(", "))
    }

    /// Prints an operand. Its type says how to read the bits of a constant.
    fn src(&self, src: Src, ty: ValType) -> String {
        match (src, ty) {
            (Src::Slot(slot), _) => format!("s{slot}{READ}"),
            (Src::Imm(bits), ValType::I64) => bits.cast_signed().to_string(),
            (Src::Imm(bits), ValType::F32) => format!("{:?}", f32::from_bits(bits as u32)),
            (Src::Imm(bits), ValType::F64) => format!("{:?}", f64::from_bits(bits)),
            (Src::Imm(index), ValType::V128) => {
                format!("{:#034x}", u128::from_le_bytes(self.vectors[index as usize].0))
            }
            (Src::Imm(bits), _) => (bits as i32).to_string(),
        }
    }
}

fn global(global: Global) -> String {
    match global {
        Global::Imported(idx) => format!("imported global {}", idx.0),
        Global::Own(index) => format!("own global {index}"),
    }
}
