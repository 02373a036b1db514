//! Loops and branches after lowering: views and builders for upstream's `scf`.
//!
//! An `scf.if` has its condition as operand and two regions. An `scf.while` has its initial states as operands; its
//! first region ends in `scf.condition` with the test and then the states, and its second yields the next states.

use crate::ir::{Attribute, Block, Builder, Kind, NewOp, Op, Type, Value, types_of};
use crate::view;

/// The indices `lower`, `lower + step`, ... that are less than `upper`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    /// The first.
    pub lower: Value,
    /// The bound.
    pub upper: Value,
    /// The distance between them, which is positive.
    pub step: Value,
}

view! {
    /// An `scf.for`.
    For: Kind::For
}

impl For {
    /// Its indices.
    pub fn range(self) -> Range {
        Range { lower: self.operand(0), upper: self.operand(1), step: self.operand(2) }
    }

    /// The states before the first iteration.
    pub fn initial(self) -> Vec<Value> {
        self.operands().split_off(3)
    }

    /// Its body, whose arguments are the index and then the states.
    pub fn body(self) -> Block {
        self.region(0)
    }

    /// The index, inside the body.
    pub fn index(self) -> Value {
        self.body().argument(0)
    }

    /// The states, inside the body.
    pub fn states(self) -> Vec<Value> {
        self.body().arguments().split_off(1)
    }

    /// Whether it has this mark, such as [`crate::dps::PARALLEL`].
    pub fn is(self, mark: &str) -> bool {
        self.attribute(mark).is_some()
    }

    /// Gives it a mark.
    pub fn mark(self, mark: &str) {
        self.set_attribute(mark, Attribute::unit());
    }
}

impl Builder {
    /// The indices from zero up to `count`.
    pub fn up_to(self, count: Value) -> Range {
        Range { lower: self.int(0), upper: count, step: self.int(1) }
    }

    /// A block that ends in an `scf.yield` of what `fill` returns.
    pub fn scf_region(self, arguments: &[Type], fill: impl FnOnce(Self, &[Value]) -> Vec<Value>) -> Block {
        self.region_ending_in(Kind::ScfYield, arguments, fill)
    }

    /// An `scf.for`, whose `step` takes the index and the states.
    pub fn for_loop(
        self,
        range: Range,
        initial: &[Value],
        step: impl FnOnce(Self, Value, &[Value]) -> Vec<Value>,
    ) -> For {
        let results = &types_of(initial);
        let arguments = [&[Type::i64()], &results[..]].concat();
        let body = self.scf_region(&arguments, |b, given| step(b, given[0], &given[1..]));
        let operands = &[&[range.lower, range.upper, range.step], initial].concat();
        For(self.create(Kind::For, NewOp { operands, results, attributes: &[], regions: &[body] }))
    }

    /// An `scf.if` around two finished regions.
    pub fn branch(self, condition: Value, regions: [Block; 2]) -> Op {
        let results = &types_of(&regions[0].yielded());
        self.create(
            Kind::ScfIf,
            NewOp { operands: &[condition], results, attributes: &[], regions: &regions },
        )
    }

    /// An `scf.while` that runs `body`, a finished region, for as long as `test` holds of the states.
    pub fn repeat(self, initial: &[Value], body: Block, test: impl FnOnce(Self, &[Value]) -> Value) -> Op {
        let results = &types_of(initial);
        let before = self
            .region_ending_in(Kind::Condition, results, |b, states| [&[test(b, states)], states].concat());
        self.create(
            Kind::ScfWhile,
            NewOp { operands: initial, results, attributes: &[], regions: &[before, body] },
        )
    }
}
