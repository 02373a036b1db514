//! The shape of each array, in terms of values as early as can be found: sizes before values.
//!
//! A shape is an extent for each axis. Those inside an empty axis may be anything, which lets the rows of a
//! `build` have one shape whether or not there are any.

use super::sizes::{Size, Term};
use super::{Plan, arrays};
use dsmooth_dialects::arith::Compare;
use dsmooth_dialects::fsmooth::{Length, Recurrence};
use dsmooth_dialects::func::{Call, Function};
use dsmooth_dialects::ir::{Block, Kind, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Shapes {
    /// An array's extents, or the one size that an integer or a truth value is.
    of: FxHashMap<Value, Vec<Size>>,
    /// The loop results whose states are not known to keep their shapes.
    varying: FxHashSet<Value>,
}

impl Plan {
    pub(in crate::dps) fn shape(&self, array: Value) -> &[Size] {
        &self.shapes.of[&array]
    }

    /// Whether the shape of `result` can be computed before the op that makes it runs.
    pub(in crate::dps) fn is_sized_in_advance(&self, result: Value) -> bool {
        result.op().is_some_and(|op| self.is_ready_before(self.shape(result), op))
    }

    /// Whether every iteration keeps the shape of the state that ends as `result`.
    pub(in crate::dps) fn keeps_shape(&self, result: Value) -> bool {
        !self.shapes.varying.contains(&result)
    }

    pub(super) fn is_ready_before(&self, shape: &[Size], op: Op) -> bool {
        shape.iter().all(|&size| self.sizes.ready(size) < self.timeline.start(op))
    }

    pub(super) fn find_shapes(&mut self, function: Function) {
        function.body().arguments().into_iter().for_each(|parameter| self.set_shape(parameter, None));
        self.find_shapes_in(function.body());
    }

    fn find_shapes_in(&mut self, block: Block) {
        for op in block.ops() {
            match op.cast::<Recurrence>() {
                Some(recurrence) => self.find_state_shapes(recurrence),
                None => {
                    for region in op.blocks() {
                        region.arguments().into_iter().for_each(|index| self.set_shape(index, None));
                        self.find_shapes_in(region);
                    }
                }
            }
            for result in op.results().into_iter().filter(|result| !result.ty().is_float()) {
                let found = match result.ty().is_array() {
                    true => self.derive_shape(op, result),
                    false => self.derive_scalar(op, result).map(|size| vec![size]),
                };
                self.set_shape(result, found);
            }
        }
    }

    /// Where nothing better was found, a value's sizes are its own.
    fn set_shape(&mut self, value: Value, found: Option<Vec<Size>>) {
        let found = found.filter(|sizes| sizes.iter().all(|&size| self.sizes.is_small(size)));
        let sizes = found.unwrap_or_else(|| {
            let birth = self.timeline.birth(value);
            match value.ty().rank() {
                0 => vec![self.sizes.intern(Term::Scalar(value), birth)],
                rank => {
                    let extent = |axis| match value.fixed_length(axis) {
                        Some(length) => self.sizes.of(Term::Constant(length)),
                        None => self.sizes.intern(Term::Extent(value, axis), birth),
                    };
                    (0..rank).map(extent).collect()
                }
            }
        });
        self.shapes.of.insert(value, sizes);
    }

    fn size(&self, scalar: Value) -> Size {
        self.shape(scalar)[0]
    }

    /// By induction: assumes that states keep their initial shapes, and tries again without those that do not.
    /// What is disproved stays so, which keeps the work on nested loops from multiplying.
    fn find_state_shapes(&mut self, recurrence: Recurrence) {
        loop {
            for block in recurrence.blocks() {
                for (position, argument) in block.arguments().into_iter().enumerate() {
                    let assumed = argument.ty().is_array().then(|| self.kept_shape(recurrence, position));
                    self.set_shape(argument, assumed.flatten());
                }
                self.find_shapes_in(block);
            }
            let changes = |&(position, next): &(usize, Value)| {
                self.kept_shape(recurrence, position).is_some_and(|assumed| assumed != self.shape(next))
            };
            let changed: Vec<_> = arrays(recurrence.step().yielded()).filter(changes).collect();
            if changed.is_empty() {
                return;
            }
            self.shapes.varying.extend(changed.into_iter().map(|(position, _)| recurrence.result(position)));
        }
    }

    fn kept_shape(&self, recurrence: Recurrence, position: usize) -> Option<Vec<Size>> {
        self.keeps_shape(recurrence.result(position))
            .then(|| self.shape(recurrence.initial()[position]).to_vec())
    }

    fn derive_scalar(&mut self, op: Op, result: Value) -> Option<Size> {
        let operand = |position| self.size(op.operand(position));
        let term = match op.kind() {
            Kind::Constant => Term::Constant(result.as_int()?),
            Kind::Length => {
                let length = op.cast::<Length>()?;
                let outwards = self.shapes.of[&length.array()][..=length.axis()].iter().copied().rev();
                return outwards.reduce(|inner, outer| self.sizes.of(Term::Inside(outer, inner)));
            }
            Kind::AddI | Kind::SubI | Kind::MulI | Kind::MinSI | Kind::MaxSI | Kind::AndI | Kind::OrI => {
                Term::Binary(op.kind(), operand(0), operand(1))
            }
            Kind::XOrI | Kind::ShLI | Kind::ShRSI if result.ty().is_i64() => {
                Term::Binary(op.kind(), operand(0), operand(1))
            }
            Kind::DivSI | Kind::RemSI if self.sizes.as_constant(operand(1))? > 0 => {
                Term::Binary(op.kind(), operand(0), operand(1))
            }
            Kind::CmpI => Term::Compare(op.cast::<Compare>()?.predicate()?, operand(0), operand(1)),
            Kind::Select => Term::Select(operand(0), operand(1), operand(2)),
            Kind::If => return Some(self.derive_choice(op, result)?[0]),
            _ => return None,
        };
        Some(self.sizes.of(term))
    }

    fn derive_shape(&mut self, op: Op, result: Value) -> Option<Vec<Size>> {
        match op.kind() {
            Kind::Get => Some(self.shape(op.operand(0))[1..].to_vec()),
            Kind::Update | Kind::Accumulate => Some(self.shape(op.operand(0)).to_vec()),
            Kind::Build => {
                let row = op.region(0).terminator().operand(result.position());
                Some(self.stack(self.size(op.operand(0)), row))
                    .filter(|shape| self.is_ready_before(shape, op))
            }
            Kind::Array => {
                let count = self.sizes.of(Term::Constant(op.operand_count() as i64));
                match op.operands().first() {
                    Some(&row) => Some(self.stack(count, row)),
                    None => Some(vec![count; result.ty().rank()]),
                }
            }
            Kind::If => self.derive_choice(op, result),
            Kind::Call => self.derive_returned(op.cast()?, result),
            _ => self.kept_shape(op.cast::<Recurrence>()?, result.position()),
        }
    }

    /// The shape of `count` elements like `row`.
    fn stack(&mut self, count: Size, row: Value) -> Vec<Size> {
        let inner = if row.ty().is_array() { self.shape(row).to_vec() } else { Vec::new() };
        let inner = inner.into_iter().map(|extent| self.sizes.given_positive(count, extent));
        [count].into_iter().chain(inner).collect()
    }

    fn derive_choice(&mut self, op: Op, result: Value) -> Option<Vec<Size>> {
        let condition = self.size(op.operand(0));
        let yielded = |branch| self.shape(op.region(branch).terminator().operand(result.position())).to_vec();
        let pairs = yielded(0).into_iter().zip(yielded(1));
        let sizes: Vec<_> = pairs.map(|(a, b)| self.sizes.of(Term::Select(condition, a, b))).collect();
        self.is_ready_before(&sizes, op).then_some(sizes)
    }

    fn derive_returned(&mut self, call: Call, result: Value) -> Option<Vec<Size>> {
        let in_callee = self.convention(&call.callee()).shapes[result.position()].clone()?;
        let argument = |leaf| match leaf {
            Term::Extent(parameter, axis) => self.shapes.of[&call.operand(parameter.position())][axis],
            Term::Scalar(parameter) => self.shapes.of[&call.operand(parameter.position())][0],
            _ => unreachable!("only scalars and extents are leaves"),
        };
        Some(in_callee.into_iter().map(|size| self.sizes.substitute(size, &argument)).collect())
    }
}
