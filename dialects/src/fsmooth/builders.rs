//! Constructors. One that takes a closure fills a region with it, and yields what the closure returns.

use super::Guard;
use crate::ir::{Attribute, Block, Builder, Kind, NewOp, Op, Type, Value, types_of};

impl Builder {
    /// Ends a region.
    pub fn yield_values(self, values: &[Value]) -> Op {
        self.effect(Kind::Yield, values)
    }

    /// A block that yields what `fill` returns, to become a region of some op.
    pub fn region(self, arguments: &[Type], fill: impl FnOnce(Self, &[Value]) -> Vec<Value>) -> Block {
        self.region_ending_in(Kind::Yield, arguments, fill)
    }

    /// The same, with arguments that have the types and the names of `models`.
    pub fn region_like(self, models: &[Value], fill: impl FnOnce(Self, &[Value]) -> Vec<Value>) -> Block {
        self.region(&crate::ir::types_of(models), |b, arguments| {
            arguments
                .iter()
                .zip(models)
                .for_each(|(argument, model)| argument.set_location(model.location()));
            fill(b, arguments)
        })
    }

    /// A `build`, `sum`, `argmax`, `ifold`, `while`, `if`, `lambda` or `diff.custom` around finished regions.
    pub fn structured(self, kind: Kind, operands: &[Value], regions: &[Block]) -> Op {
        let body = *regions.last().expect("a structured op has a region");
        let yielded = types_of(&body.yielded());
        let results = match kind {
            Kind::Build => yielded.into_iter().map(Type::array).collect(),
            Kind::Argmax => vec![Type::i64()],
            Kind::Lambda => vec![Type::function(&types_of(&body.arguments()), &yielded)],
            _ => yielded,
        };
        self.create(kind, NewOp { operands, results: &results, attributes: &[], regions })
    }

    /// A `build`, `sum` or `argmax` over `count` indices.
    pub fn indexed(self, kind: Kind, count: Value, body: impl FnOnce(Self, Value) -> Vec<Value>) -> Op {
        self.structured(kind, &[count], &[self.region(&[Type::i64()], |b, index| body(b, index[0]))])
    }

    /// `build count element`
    pub fn build(self, count: Value, element: impl FnOnce(Self, Value) -> Value) -> Value {
        self.indexed(Kind::Build, count, |b, index| vec![element(b, index)]).value()
    }

    /// `sum count term`
    pub fn sum(self, count: Value, term: impl FnOnce(Self, Value) -> Value) -> Value {
        self.indexed(Kind::Sum, count, |b, index| vec![term(b, index)]).value()
    }

    /// `ifold step initial count`, where `step` takes the states and the index.
    pub fn ifold(
        self,
        count: Value,
        initial: &[Value],
        step: impl FnOnce(Self, &[Value], Value) -> Vec<Value>,
    ) -> Op {
        let arguments = [types_of(initial), vec![Type::i64()]].concat();
        let body = self.region(&arguments, |b, given| step(b, &given[..initial.len()], given[initial.len()]));
        self.structured(Kind::Ifold, &[&[count], initial].concat(), &[body])
    }

    /// `whileLoop test step initial`
    pub fn while_loop(
        self,
        initial: &[Value],
        test: impl FnOnce(Self, &[Value]) -> Value,
        step: impl FnOnce(Self, &[Value]) -> Vec<Value>,
    ) -> Op {
        let test = self.region(&types_of(initial), |b, states| vec![test(b, states)]);
        self.structured(Kind::While, initial, &[test, self.region(&types_of(initial), step)])
    }

    /// `if condition then .. else ..`
    pub fn if_else(
        self,
        condition: Value,
        then: impl FnOnce(Self) -> Vec<Value>,
        otherwise: impl FnOnce(Self) -> Vec<Value>,
    ) -> Op {
        let branches = [self.region(&[], |b, _| then(b)), self.region(&[], |b, _| otherwise(b))];
        self.structured(Kind::If, &[condition], &branches)
    }

    /// `fun parameters -> body`
    pub fn lambda(self, parameters: &[Type], body: impl FnOnce(Self, &[Value]) -> Vec<Value>) -> Value {
        self.structured(Kind::Lambda, &[], &[self.region(parameters, body)]).value()
    }

    /// `function arguments`
    pub fn apply(self, function: Value, arguments: &[Value]) -> Op {
        let (_, results) = function.ty().inputs_and_results().expect("only a function can be applied");
        let operands = &[&[function], arguments].concat();
        self.create(Kind::Apply, NewOp { operands, results: &results, ..NewOp::default() })
    }

    /// `array[index]`, which checks its index.
    pub fn get(self, array: Value, index: Value) -> Value {
        self.simple(Kind::Get, &[array, index], array.ty().element().expect("only an array can be indexed"))
    }

    /// The length of `array` along `axis`, 0 being the outermost.
    pub fn length(self, array: Value, axis: usize) -> Value {
        let attributes = &[("axis", Attribute::integer(Type::i64(), axis as i64))];
        self.create(
            Kind::Length,
            NewOp { operands: &[array], results: &[Type::i64()], attributes, regions: &[] },
        )
        .value()
    }

    /// `[| elements |]`
    pub fn array(self, element: Type, elements: &[Value]) -> Value {
        self.simple(Kind::Array, elements, element.array())
    }

    /// `array` with `value` stored at `indices`.
    pub fn update(self, array: Value, indices: &[Value], value: Value) -> Value {
        self.simple(Kind::Update, &[&[array, value], indices].concat(), array.ty())
    }

    /// `array` with `value` added at `indices`.
    pub fn accumulate(self, array: Value, indices: &[Value], value: Value) -> Value {
        self.simple(Kind::Accumulate, &[&[array, value], indices].concat(), array.ty())
    }

    /// `(parts)`
    pub fn tuple(self, parts: &[Value]) -> Value {
        self.simple(Kind::Tuple, parts, Type::tuple(&types_of(parts)))
    }

    /// One part of a tuple.
    pub fn project(self, tuple: Value, position: usize) -> Value {
        let results = &[tuple.ty().parts().expect("only a tuple has parts")[position]];
        let attributes = &[("position", Attribute::integer(Type::i64(), position as i64))];
        self.create(Kind::Project, NewOp { operands: &[tuple], results, attributes, regions: &[] }).value()
    }

    /// Stops the program unless `condition` holds. Each `{}` in `message` stands for the next of `numbers`.
    pub fn check(self, condition: Value, message: &str, numbers: &[Value]) -> Op {
        let operands = &[&[condition], numbers].concat();
        let attributes = &[("message", Attribute::string(message))];
        self.create(Kind::Check, NewOp { operands, attributes, ..NewOp::default() })
    }

    /// `tangent * partial`
    pub fn scale(self, tangent: Value, partial: Value, guard: Guard) -> Value {
        let (operands, attributes) = (&[tangent, partial], &[("guard", guard.attribute())]);
        self.create(Kind::Scale, NewOp { operands, results: &[operands[0].ty()], attributes, regions: &[] })
            .value()
    }
}
