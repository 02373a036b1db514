//! Runs the instructions of a [`Program`], one after another.

use super::Violation;
use super::marks::Mark;
use super::memory::{Memory, Pointer};
use super::program::{Action, Instruction, Program, Region, Slot};
use super::scalars::{Value, elements_of, exceeds, tensor};
use dsmooth_api::data::Tensor;
use dsmooth_dialects::Diagnostic;
use std::collections::BTreeMap;

/// Why a run ended early.
pub(super) enum Stop {
    /// A check of the program failed, with this message.
    Failed(String),
    TooLong,
    Violated(Violation),
}

impl From<Violation> for Stop {
    fn from(violation: Violation) -> Self {
        Self::Violated(violation)
    }
}

struct Destination {
    start: Pointer,
    shape: Vec<usize>,
}

pub(super) struct Machine<'a> {
    program: &'a Program,
    /// The values of the running function.
    frame: Vec<Value>,
    memory: Memory,
    /// By the leaf of the result that each is for.
    destinations: BTreeMap<usize, Destination>,
    /// What the `dps.retain` of the scope that is about to end has asked for.
    retains: bool,
    /// How many ops have run, each iteration and each element allocated counting as one more.
    pub(super) operations: u64,
    limit: u64,
}

impl<'a> Machine<'a> {
    pub(super) fn new(program: &'a Program, limit: u64) -> Self {
        let (memory, destinations) = Default::default();
        Self { program, frame: Vec::new(), memory, destinations, retains: false, operations: 0, limit }
    }

    /// Runs the entry, and gives the leaves of its result.
    pub(super) fn enter(&mut self, arguments: &[Tensor]) -> Result<Vec<Tensor>, Stop> {
        let parameters: Vec<_> = arguments.iter().flat_map(|argument| self.parameters(argument)).collect();
        let mut scalars = self.call(self.program.entry, &parameters)?.into_iter();
        let mut results = Vec::new();
        for (position, leaf) in self.program.leaves.iter().enumerate() {
            let result = match leaf.rank {
                0 => scalars.next().map(|scalar| (Vec::new(), vec![scalar])),
                _ => self.array_result(position),
            };
            let (shape, values) = result.ok_or(Violation::DestinationUnwritten(position))?;
            results.push(tensor(leaf.scalar, shape, &values));
        }
        Ok(results)
    }

    /// A scalar, or a buffer and its extents.
    fn parameters(&mut self, argument: &Tensor) -> Vec<Value> {
        if argument.shape.is_empty() {
            return elements_of(argument);
        }
        let buffer = Value::Buffer(self.memory.argument(elements_of(argument)));
        let shape = shape(argument.shape.iter().map(|&length| length as i64));
        [buffer].into_iter().chain(shape.into_iter().map(|length| Value::Integer(length as i64))).collect()
    }

    fn array_result(&self, leaf: usize) -> Option<(Vec<usize>, Vec<Value>)> {
        let destination = self.destinations.get(&leaf)?;
        Some((destination.shape.clone(), self.memory.contents(destination.start)?))
    }

    fn call(&mut self, function: usize, arguments: &[Value]) -> Result<Vec<Value>, Stop> {
        let function = &self.program.functions[function];
        let caller = std::mem::replace(&mut self.frame, vec![Value::Integer(0); function.slot_count]);
        let results = self.run(&function.body, arguments);
        self.frame = caller;
        results
    }

    fn run(&mut self, region: &Region, arguments: &[Value]) -> Result<Vec<Value>, Stop> {
        self.spend(1 + region.instructions.len())?;
        self.write(&region.arguments, arguments);
        for instruction in &region.instructions {
            self.execute(instruction)?;
        }
        Ok(self.read(&region.yielded))
    }

    fn execute(&mut self, instruction: &Instruction) -> Result<(), Stop> {
        let frame = &self.frame;
        let operand = |position: usize| frame[instruction.operands[position]];
        let address = |position: usize| operand(position).pointer().plus(operand(position + 1).integer());
        let result = match &instruction.action {
            Action::Constant(value) => *value,
            Action::Scalar(operation) => operation.apply(operand)?,
            Action::View => Value::Buffer(address(0)),
            Action::Load(touch) => self.memory.load(address(0), *touch)?,
            Action::Store(touch) => return Ok(self.memory.store(Some(operand(0)), address(1), *touch)?),
            Action::Copy => return Ok(self.memory.copy(address(0), address(2), operand(4).integer())?),
            _ => {
                let results = self.execute_with_lists(instruction, &self.read(&instruction.operands))?;
                self.write(&instruction.results, &results);
                return Ok(());
            }
        };
        self.frame[instruction.results[0]] = result;
        Ok(())
    }

    /// The rarer instructions, whose operands and results are worth a list each.
    fn execute_with_lists(&mut self, it: &Instruction, operands: &[Value]) -> Result<Vec<Value>, Stop> {
        let integers = |first: usize| operands[first..].iter().map(|operand| operand.integer());
        Ok(match (&it.action, &it.regions[..]) {
            (Action::Check { .. }, _) if operands[0].is_true() => Vec::new(),
            (Action::Check { message }, _) => {
                let numbers: Vec<_> = integers(1).collect();
                return Err(Stop::Failed(Diagnostic::failed_check(None, message, &numbers).message));
            }
            (Action::Call { function }, _) => self.call(*function, operands)?,
            (Action::For(mark), [body]) => self.repeat(body, *mark, operands)?,
            (Action::If, [then, ..]) if operands[0].is_true() => self.run(then, &[])?,
            (Action::If, [_, otherwise]) => self.run(otherwise, &[])?,
            (Action::If, _) => Vec::new(),
            (Action::While, [test, body]) => self.repeat_while(test, body, operands)?,
            (Action::Argmax, [body]) => vec![Value::Integer(self.argmax(body, operands[0].integer())?)],
            (Action::Alloc, _) => {
                let length = self.spend_on_elements(&shape(integers(0)))?;
                vec![Value::Buffer(self.memory.workspace(length))]
            }
            (Action::Destination { leaf }, _) => {
                let shape = shape(integers(0));
                let length = self.spend_on_elements(&shape)?;
                let start = self.memory.destination(length);
                self.destinations.insert(*leaf, Destination { start, shape });
                vec![Value::Buffer(start)]
            }
            (Action::Scope, [body]) => {
                let top = self.memory.top();
                let results = self.run(body, &[])?;
                if !std::mem::take(&mut self.retains) {
                    self.memory.release_to(top);
                }
                results
            }
            (Action::Retain, _) => {
                self.retains = operands[0].is_true();
                Vec::new()
            }
            _ => unreachable!("a verified op has the regions of its kind"),
        })
    }

    fn repeat(&mut self, body: &Region, mark: Option<Mark>, operands: &[Value]) -> Result<Vec<Value>, Stop> {
        let [lower, upper, step] = [0, 1, 2].map(|position| operands[position].integer());
        if step <= 0 {
            return Err(Violation::Step(step).into());
        }
        if let Some(mark) = mark {
            self.memory.loops.enter(mark);
        }
        let mut states = operands[3..].to_vec();
        for index in (lower..upper).step_by(step as usize) {
            if mark.is_some() {
                self.memory.loops.start_iteration();
            }
            states.insert(0, Value::Integer(index));
            states = self.run(body, &states)?;
        }
        if mark.is_some() {
            self.memory.loops.leave();
        }
        Ok(states)
    }

    fn repeat_while(&mut self, test: &Region, body: &Region, initial: &[Value]) -> Result<Vec<Value>, Stop> {
        let mut states = initial.to_vec();
        loop {
            let mut passed = self.run(test, &states)?;
            if !passed.remove(0).is_true() {
                return Ok(passed);
            }
            states = self.run(body, &passed)?;
        }
    }

    fn argmax(&mut self, body: &Region, count: i64) -> Result<i64, Stop> {
        let (mut best_index, mut best) = (0, None);
        for index in 0..count {
            let value = self.run(body, &[Value::Integer(index)])?[0];
            if best.is_none_or(|best| exceeds(value, best)) {
                (best_index, best) = (index, Some(value));
            }
        }
        Ok(best_index)
    }

    /// The number of elements in `shape`.
    fn spend_on_elements(&mut self, shape: &[usize]) -> Result<usize, Stop> {
        let length = shape.iter().fold(1, |length: usize, &extent| length.saturating_mul(extent));
        self.spend(length)?;
        Ok(length)
    }

    fn spend(&mut self, operations: usize) -> Result<(), Stop> {
        self.operations = self.operations.saturating_add(operations as u64);
        if self.operations > self.limit { Err(Stop::TooLong) } else { Ok(()) }
    }

    fn read(&self, slots: &[Slot]) -> Vec<Value> {
        slots.iter().map(|&slot| self.frame[slot]).collect()
    }

    fn write(&mut self, slots: &[Slot], values: &[Value]) {
        for (&slot, &value) in slots.iter().zip(values) {
            self.frame[slot] = value;
        }
    }
}

/// The shape that callers see: no length is negative, and those inside an empty axis are zero.
fn shape(extents: impl Iterator<Item = i64>) -> Vec<usize> {
    let mut shape = Vec::new();
    for extent in extents {
        shape.push(if shape.last() == Some(&0) { 0 } else { extent.max(0) as usize });
    }
    shape
}
