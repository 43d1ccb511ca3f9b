//! Threaded code as text.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt::Display;

use interp_parser::{FuncIdx, Operator, ValType};

use super::code::Word;
use super::encode::{Listener, encode};
use super::ir::*;
use super::translate::translate;
use crate::module::ModuleInner;
use crate::store::Layout;
use crate::values::V128;

/// A line of [threaded code](crate::Module::threaded_code).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Threaded {
    /// Where the instruction that it came from starts in the module.
    pub module_offset: usize,
    /// Where it starts in the function's code, in bytes. A label takes none.
    pub position: usize,
    /// How many instructions the handler here runs, this one included. For a label, none.
    pub runs: usize,
    /// For people to read. `s3` is a slot of the frame, and `acc` an accumulator.
    pub text: String,
}

pub(crate) fn list(module: &ModuleInner, func: FuncIdx) -> Vec<Threaded> {
    // There is no store to take the layouts from.
    let layouts = RefCell::new(BTreeMap::new());
    let function = translate(module, func, &|ty, index| {
        let lay_out = || Layout::of(&module.syntax.types[ty].composite);
        layouts.borrow_mut().entry(ty).or_insert_with(lay_out).fields[index]
    });
    let used = RefCell::new(alloc::vec![false; function.labels as usize]);
    function
        .catch_table
        .targets()
        .for_each(|catch_target| used.borrow_mut()[catch_target.target as usize] = true);
    let mut printer = Printer { vectors: function.vectors.clone(), used, ..Printer::default() };
    encode(function, Some(&mut printer));
    let Printer { mut lines, labels, used, .. } = printer;
    // Most blocks are never branched to.
    for (line, _) in labels.into_iter().filter(|&(_, label)| !used.borrow()[label as usize]) {
        lines[line].text.clear();
    }
    lines.retain(|line| !line.text.is_empty());
    lines
}

#[derive(Default)]
struct Printer {
    vectors: Vec<V128>,
    lines: Vec<Threaded>,
    /// Which line each label is, and whether anything leads to it.
    labels: Vec<(usize, Label)>,
    used: RefCell<Vec<bool>>,
    /// The position of each instruction, and how many its own step runs.
    steps: Vec<(usize, usize)>,
    /// Of the last instruction.
    is_branch: bool,
}

/// Stands after a slot that is read, until it is known whether an accumulator holds it.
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
        line.text = line.text.replace(READ, "") + if with_fuel { ", and pay there" } else { "" };
        // A branch that pays and is not taken runs the `pay` after it too.
        line.runs = 1 + usize::from(with_fuel && self.is_branch);
        self.steps.push((line.position, line.runs));
    }

    fn fuse(&mut self, position: usize, count: usize) {
        let position = position * size_of::<Word>();
        let first = self.steps.partition_point(|&(start, _)| start < position);
        let runs = (0..count).fold(0, |runs, _| runs + self.steps[first + runs].1);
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
                format!(
                    "{} {}, {}",
                    op.name(),
                    self.location(at),
                    self.src(value, op.signature().0[1])
                )
            }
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
                let test = self.apply(op.name(), &[lhs, rhs], op.signature().0);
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
                format!("delegate {}, from s{}", slow_op.op, slow_op.base)
            }
        }
    }

    fn expr(&self, expr: Expr) -> String {
        use ValType::I32;
        match expr {
            Expr::Copy(ty, value) => self.src(value, ty),
            Expr::Unary(op, operand) => self.apply(op.name(), &[operand], op.signature().0),
            Expr::Binary(op, lhs, rhs) => self.apply(op.name(), &[lhs, rhs], op.signature().0),
            Expr::Vector(op, operands) => {
                let name = match op {
                    VectorOperation::Plain(op) => op.name(),
                    VectorOperation::Extract(op) => op.name(),
                    VectorOperation::Replace(op) => op.name(),
                    VectorOperation::Shuffle => "i8x16.shuffle",
                };
                self.apply(name, &operands[..op.arity()], &op.signature().0)
            }
            Expr::Load(op, at) => format!("{} {}", op.name(), self.location(at)),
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

    fn target(&self, target: Target) -> String {
        match target {
            Target::Direct(func) => format!("func {}", func.0),
            Target::Indirect { index, address, table, ty } => {
                format!("table {} [{}] of type {}", table.0, self.src(index, address.into()), ty.0)
            }
            Target::Ref(func) => self.src(func, ValType::I32),
        }
    }

    fn label(&self, label: Label) -> String {
        self.used.borrow_mut()[label as usize] = true;
        format!("L{label}")
    }

    fn apply(&self, name: impl Display, operands: &[Src], types: &[ValType]) -> String {
        let operands: Vec<_> =
            operands.iter().zip(types).map(|(&src, &ty)| self.src(src, ty)).collect();
        format!("{name} {}", operands.join(", "))
    }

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
