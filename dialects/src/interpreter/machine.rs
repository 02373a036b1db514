//! Runs a resolved program: frames, calls and the ops with regions.

use super::dual::Tag;
use super::program::{Detail, Instruction, Operand, Outcome, Program, Region};
use super::value::{Parts, Value};
use super::{Interpreter, Limits};
use super::{arrays, room, scalars};
use crate::ir::Kind;
use crate::{Diagnostic, with_stack};
use std::mem::{replace, take};
use std::rc::Rc;

pub(super) struct Machine<'a> {
    program: &'a Program,
    limits: Limits,
    should_stop: &'a dyn Fn() -> bool,
    /// The slots of the function that is running.
    frame: Vec<Value>,
    /// How many results as large as the next region's will be kept together, as the rows of arrays. That
    /// region resets it to 1.
    copies: usize,
    pub(super) last_tag: Tag,
    /// The perturbations, of those in use, that are a `vjp`'s.
    pub(super) transposed: Vec<Tag>,
    pub(super) operations: u64,
}

impl<'a> Machine<'a> {
    pub(super) fn new(program: &'a Program, limits: Limits, should_stop: &'a dyn Fn() -> bool) -> Self {
        Self {
            program,
            limits,
            should_stop,
            frame: Vec::new(),
            copies: 1,
            last_tag: 0,
            transposed: Vec::new(),
            operations: 0,
        }
    }

    pub(super) fn call(&mut self, function: usize, arguments: Vec<Value>) -> Outcome<Vec<Value>> {
        let function = &self.program.functions[function];
        let callers = replace(&mut self.frame, vec![Value::Empty; function.slot_count]);
        let results = with_stack(|| self.run(&function.body, arguments));
        self.frame = callers;
        results
    }

    pub(super) fn run(
        &mut self,
        region: &Region,
        arguments: impl IntoIterator<Item = Value>,
    ) -> Outcome<Vec<Value>> {
        let copies = replace(&mut self.copies, 1);
        region.arguments.iter().zip(arguments).for_each(|(&slot, value)| self.frame[slot] = value);
        self.operations += 1 + region.instructions.len() as u64;
        if self.operations > self.limits.operations {
            return Err(Diagnostic::error(None, Interpreter::TOO_LONG).into());
        }
        if (self.should_stop)() {
            return Err(Diagnostic::interrupted().into());
        }
        for instruction in &region.instructions {
            if let Some(value) = self.compute(instruction)? {
                self.frame[instruction.results[0]] = value;
            } else {
                let operands = self.read_all(&instruction.operands);
                if copies > 1 && room::passes_on(region, instruction) {
                    self.copies = copies;
                }
                let values = with_stack(|| self.control(instruction, operands))?;
                instruction.released.iter().for_each(|&slot| self.frame[slot] = Value::Empty);
                instruction.results.iter().zip(values).for_each(|(&slot, value)| self.frame[slot] = value);
            }
        }
        let results = self.read_all(&region.yielded);
        if copies > 1 {
            room::admit(room::count(&results).saturating_mul(copies - 1), self.limits.bytes)?;
        }
        Ok(results)
    }

    fn read(&mut self, operand: Operand) -> Value {
        let slot = &mut self.frame[operand.slot];
        if operand.is_last { take(slot) } else { slot.clone() }
    }

    fn read_all(&mut self, operands: &[Operand]) -> Vec<Value> {
        operands.iter().map(|&operand| self.read(operand)).collect()
    }

    /// The result of an op that only computes one value from its operands; `None` for any other op.
    fn compute(&mut self, instruction: &Instruction) -> Outcome<Option<Value>> {
        Ok(Some(match (instruction.kind, &instruction.detail, &instruction.operands[..]) {
            (Kind::Apply | Kind::Check, ..) | (_, Detail::Call(_), _) => return Ok(None),
            _ if !instruction.regions.is_empty() => return Ok(None),
            (_, &Detail::Double(real), _) => Value::Double(real.into()),
            (_, &Detail::Integer(integer), _) => Value::Integer(integer),
            (_, &Detail::Lambda(function), captured) => {
                Value::Closure(function, Rc::new(Parts::new(self.read_all(captured))))
            }
            (Kind::Tuple, _, parts) => Value::tuple(self.read_all(parts)),
            (_, &Detail::Project { position }, &[tuple]) => self.read(tuple).parts()[position].clone(),
            (_, &Detail::Length { axis }, &[array]) => {
                Value::Integer(arrays::length(&self.read(array), axis) as i64)
            }
            (Kind::Get, _, &[array, index]) => {
                arrays::get(instruction, &self.read(array), &self.read(index))?
            }
            (Kind::Array, _, listed) => {
                let mut elements = Vec::new();
                listed.iter().try_for_each(|&it| arrays::push(instruction, &mut elements, self.read(it)))?;
                room::admit_listed(&elements, self.limits.bytes).map_err(|it| instruction.blamed_for(it))?;
                Value::array(elements)
            }
            (Kind::Update | Kind::Accumulate, _, &[array, value, ref indices @ ..]) => {
                arrays::write(instruction, self.read(array), self.read(value), &self.read_all(indices))?
            }
            (Kind::Select, _, &[condition, then, otherwise]) => {
                let (condition, then, otherwise) =
                    (self.read(condition), self.read(then), self.read(otherwise));
                if condition.is_true() { then } else { otherwise }
            }
            (Kind::StopGradient, _, &[operand]) => {
                let stopped = self.read(operand);
                stopped.doubles().iter().try_for_each(|it| it.enter_nonlinear(instruction))?;
                stopped.map_doubles(|it| it.real().into())
            }
            (_, _, &[operand]) => scalars::unary(instruction, &self.read(operand))?,
            (_, _, &[left, right]) => scalars::binary(instruction, &self.read(left), &self.read(right))?,
            (kind, ..) => unreachable!("{} has no meaning here", kind.name()),
        }))
    }

    /// The results of an op that runs other code, or that may stop the program.
    fn control(&mut self, instruction: &Instruction, mut operands: Vec<Value>) -> Outcome<Vec<Value>> {
        match (instruction.kind, &instruction.detail, &instruction.regions[..]) {
            (_, &Detail::Call(function), _) => {
                self.call(function, operands).map_err(|it| instruction.blamed_for(it))
            }
            (Kind::Apply, ..) => {
                let Value::Closure(function, _) = operands[0] else {
                    unreachable!("only closures are applied")
                };
                let captured = operands.remove(0).parts().to_vec();
                operands.splice(0..0, captured);
                self.call(function, operands).map_err(|failure| instruction.blamed_for(failure))
            }
            (Kind::Check, ..) if operands[0].is_true() => Ok(Vec::new()),
            (_, Detail::Check { message }, _) => {
                let numbers: Vec<_> = operands[1..].iter().map(Value::integer).collect();
                Err(Diagnostic::failed_check(instruction.position.clone(), message, &numbers).into())
            }
            (Kind::If, _, [then, otherwise]) => {
                self.run(if operands[0].is_true() { then } else { otherwise }, [])
            }
            (Kind::Build, ..) => {
                self.build(instruction, operands[0].integer()).map_err(|it| instruction.blamed_for(it))
            }
            (_, Detail::Sum(are_doubles), [body]) => self.sum(body, operands[0].integer(), are_doubles),
            (Kind::Argmax, _, [body]) => {
                Ok(vec![Value::Integer(self.argmax(instruction, body, operands[0].integer())?)])
            }
            (Kind::Ifold, _, [body]) => (0..operands.remove(0).integer())
                .try_fold(operands, |states, index| {
                    self.run(body, states.into_iter().chain([Value::Integer(index)]))
                }),
            (Kind::While, _, [test, body]) => {
                while self.run(test, operands.clone())?[0].is_true() {
                    test.arguments.iter().for_each(|&slot| self.frame[slot] = Value::Empty);
                    operands = self.run(body, operands)?;
                }
                Ok(operands)
            }
            (Kind::Custom, ..) => Ok(self.custom(instruction, &Value::tuple(operands))?.parts().to_vec()),
            _ => self
                .expect_derivative(instruction, &operands)
                .and_then(|()| self.differentiate(instruction, operands))
                .map_err(|it| instruction.blamed_for(it)),
        }
    }

    /// A gradient is as large as its input. A Jacobian holds the result once for each scalar of the input.
    fn expect_derivative(&mut self, request: &Instruction, inputs: &[Value]) -> Outcome<()> {
        let copies = replace(&mut self.copies, 1);
        match request.kind {
            Kind::Gradient => room::admit(room::count(inputs).saturating_mul(copies), self.limits.bytes)?,
            Kind::Jacobian | Kind::Deriv => self.copies = room::scalars(inputs).saturating_mul(copies),
            _ => {}
        }
        Ok(())
    }

    fn build(&mut self, instruction: &Instruction, count: i64) -> Outcome<Vec<Value>> {
        let negative = |_| instruction.failed_check(format!("negative size {count}"));
        let length = usize::try_from(count).map_err(negative)?;
        let mut arrays = vec![Vec::new(); instruction.results.len()];
        let copies = replace(&mut self.copies, 1).saturating_mul(length);
        room::admit(copies.saturating_mul(arrays.len()), self.limits.bytes)?;
        if arrays.iter_mut().any(|elements| elements.try_reserve_exact(length).is_err()) {
            return Err(instruction.failure(format!("an array of {count} elements does not fit in memory")));
        }
        self.copies = copies.max(1);
        for index in 0..count {
            for (elements, element) in
                arrays.iter_mut().zip(self.run(&instruction.regions[0], [Value::Integer(index)])?)
            {
                arrays::push(instruction, elements, element)?;
            }
        }
        Ok(arrays.into_iter().map(Value::array).collect())
    }

    fn sum(&mut self, body: &Region, count: i64, are_doubles: &[bool]) -> Outcome<Vec<Value>> {
        let zero = |&is_double: &bool| if is_double { Value::Double(0.0.into()) } else { Value::Integer(0) };
        let mut totals: Vec<_> = are_doubles.iter().map(zero).collect();
        for index in 0..count {
            for (total, term) in totals.iter_mut().zip(self.run(body, [Value::Integer(index)])?) {
                *total = scalars::add(total, &term);
            }
        }
        Ok(totals)
    }

    fn argmax(&mut self, instruction: &Instruction, body: &Region, count: i64) -> Outcome<i64> {
        let mut best = (0, Value::Empty);
        for index in 0..count {
            let value = self.run(body, [Value::Integer(index)])?.remove(0);
            if let Value::Double(number) = &value {
                number.enter_nonlinear(instruction)?;
            }
            if index == 0 || scalars::exceeds(&value, &best.1) {
                best = (index, value);
            }
        }
        Ok(best.0)
    }
}
