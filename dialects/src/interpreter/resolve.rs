//! Turns the IR into a [`Program`].

use super::moves;
use super::program::{Detail, Function, Instruction, Operand, Program, Region, Slot};
use crate::arith::Compare;
use crate::fsmooth::{Check, Length, Project, Scale};
use crate::ir::{self, Kind, Module, Op};
use crate::{Diagnostic, func, mtilde, with_stack};
use rustc_hash::FxHashMap;

impl Program {
    pub(super) fn resolve(module: Module, entry: func::Function) -> Result<Self, Diagnostic> {
        let mut resolver = Resolver {
            by_name: module.functions_by_name(),
            indices: FxHashMap::default(),
            functions: Vec::new(),
        };
        resolver.named(&entry.name(), *entry)?;
        Ok(Self { functions: resolver.functions })
    }
}

type Slots = FxHashMap<ir::Value, Slot>;

struct Resolver {
    by_name: FxHashMap<String, func::Function>,
    /// `None` while the function is being resolved.
    indices: FxHashMap<String, Option<usize>>,
    functions: Vec<Function>,
}

impl Resolver {
    fn named(&mut self, name: &str, user: Op) -> Result<usize, Diagnostic> {
        if let Some(index) = self.indices.get(name) {
            return index.ok_or_else(|| user.error(format!("`{name}` is recursive")));
        }
        let body = self.by_name.get(name).and_then(|function| function.blocks().next());
        let body = body.ok_or_else(|| user.error(format!("`{name}` has no definition")))?;
        self.indices.insert(name.to_owned(), None);
        let index = self.function(&[], body)?;
        self.indices.insert(name.to_owned(), Some(index));
        Ok(index)
    }

    fn function(&mut self, captured: &[ir::Value], block: ir::Block) -> Result<usize, Diagnostic> {
        let mut slots = Slots::default();
        let captured = define(captured, &mut slots);
        let mut body = self.region(block, &mut slots)?;
        body.arguments.splice(0..0, captured);
        moves::mark_last_uses(&mut body);
        self.functions.push(Function { body, slot_count: slots.len() });
        Ok(self.functions.len() - 1)
    }

    fn region(&mut self, block: ir::Block, slots: &mut Slots) -> Result<Region, Diagnostic> {
        let arguments = define(&block.arguments(), slots);
        let resolve = |op| with_stack(|| self.instruction(op, slots));
        let instructions = block.ops().into_iter().map(resolve).collect::<Result<_, _>>()?;
        Ok(Region { arguments, instructions, yielded: operands(&block.yielded(), slots) })
    }

    fn instruction(&mut self, op: Op, slots: &mut Slots) -> Result<Instruction, Diagnostic> {
        let (inputs, regions) = match op.kind() {
            Kind::Lambda => (op.inputs(), Vec::new()),
            _ => (op.operands(), op.blocks().map(|it| self.region(it, slots)).collect::<Result<_, _>>()?),
        };
        Ok(Instruction {
            kind: op.kind(),
            detail: self.detail(op, &inputs)?,
            operands: operands(&inputs, slots),
            regions,
            results: define(&op.results(), slots),
            released: Vec::new(),
            unchecked: op.kind().can_be_unchecked() && !op.checks_itself(),
            position: op.location().position(),
        })
    }

    fn detail(&mut self, op: Op, inputs: &[ir::Value]) -> Result<Detail, Diagnostic> {
        let unsupported = || op.error(format!("the interpreter cannot run this `{}`", op.kind().name()));
        Ok(match op.kind() {
            Kind::Constant => {
                let integer = op.value().as_int().or(op.value().as_bool().map(i64::from));
                op.value()
                    .as_double()
                    .map(Detail::Double)
                    .or(integer.map(Detail::Integer))
                    .ok_or_else(unsupported)?
            }
            Kind::Sum => Detail::Sum(op.result_types().into_iter().map(ir::Type::is_float).collect()),
            Kind::Lambda => Detail::Lambda(self.function(inputs, op.region(0))?),
            kind if kind.dialect() == "mtilde" => Detail::Call(self.named(&mtilde::definition_name(op), op)?),
            kind if kind.is_unknown() => return Err(unsupported()),
            Kind::Module | Kind::Func => return Err(unsupported()),
            _ if let Some(call) = op.cast::<func::Call>() => Detail::Call(self.named(&call.callee(), op)?),
            _ if let Some(it) = op.cast::<Compare>() => {
                Detail::Compare(it.predicate().ok_or_else(unsupported)?)
            }
            _ if let Some(scale) = op.cast::<Scale>() => Detail::Scale(scale.guard()),
            _ if let Some(length) = op.cast::<Length>() => Detail::Length { axis: length.axis() },
            _ if let Some(project) = op.cast::<Project>() => Detail::Project { position: project.position() },
            _ if let Some(check) = op.cast::<Check>() => Detail::Check { message: check.message() },
            _ => Detail::None,
        })
    }
}

fn define(values: &[ir::Value], slots: &mut Slots) -> Vec<Slot> {
    let first = slots.len();
    slots.extend(values.iter().copied().zip(first..));
    (first..slots.len()).collect()
}

fn operands(values: &[ir::Value], slots: &Slots) -> Vec<Operand> {
    values.iter().map(|value| Operand { slot: slots[value], is_last: false }).collect()
}
