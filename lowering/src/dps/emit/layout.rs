//! An array as a run of a flat buffer, in row-major order.

use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::Address;
use dsmooth_dialects::fsmooth::RAGGED;
use dsmooth_dialects::ir::{Builder, Type, Value};

#[derive(Clone, Debug)]
pub(super) struct Array {
    pub(super) start: Address,
    /// Those inside an empty axis may be anything. With none, the array is one scalar.
    pub(super) extents: Vec<Value>,
}

impl Array {
    pub(super) fn whole(b: Builder, buffer: Value, extents: Vec<Value>) -> Self {
        Self { start: Address { buffer, offset: b.at(b.location().unnamed()).int(0) }, extents }
    }

    /// The caller's storage for a leaf of the entry's result.
    pub(super) fn destination(b: Builder, leaf: usize, ty: Type, extents: Vec<Value>) -> Self {
        let shape = lengths(b.at(b.location().unnamed()), &extents);
        Self::whole(b, b.destination(leaf, ty.innermost(), &shape), extents)
    }

    /// Its buffer, then its extents.
    pub(super) fn parts(&self, b: Builder) -> Vec<Value> {
        [&[b.view(self.start)], &self.extents[..]].concat()
    }

    /// How many scalars it holds.
    pub(super) fn count(&self, b: Builder) -> Value {
        product(b, &self.extents).unwrap_or_else(|| b.int(1))
    }

    pub(super) fn length(&self, b: Builder, axis: usize) -> Value {
        lengths(b, &self.extents[..=axis])[axis]
    }

    pub(super) fn row(&self, b: Builder, index: Value) -> Self {
        let extents = self.extents[1..].to_vec();
        let skipped = product(b, &extents).map_or(index, |stride| b.mul(index, stride));
        Self { start: advance(b, self.start, skipped), extents }
    }

    /// Copies it to storage of the same shape, unless it is already there.
    pub(super) fn copy_to(&self, b: Builder, target: &Self) {
        if self.start != target.start {
            b.copy_run(self.start, target.start, self.count(b));
        }
    }

    /// Fails unless it has the shape of `expected`.
    pub(super) fn check_fits(&self, b: Builder, expected: &Self) {
        for (found, expected) in lengths(b, &self.extents).into_iter().zip(lengths(b, &expected.extents)) {
            b.check(b.compare(Predicate::Eq, found, expected), RAGGED, &[found, expected]);
        }
    }
}

pub(super) fn advance(b: Builder, start: Address, by: Value) -> Address {
    let offset = if start.offset.as_int() == Some(0) { by } else { b.add(start.offset, by) };
    Address { offset, ..start }
}

fn product(b: Builder, factors: &[Value]) -> Option<Value> {
    factors.iter().copied().reduce(|product, factor| b.mul(product, factor))
}

/// `inner`, but zero unless `outer` is positive.
pub(super) fn inside(b: Builder, outer: Value, inner: Value) -> Value {
    if outer.as_int().is_some_and(|outer| outer > 0) {
        return inner;
    }
    let zero = b.int(0);
    b.select(b.compare(Predicate::Gt, outer, zero), inner, zero)
}

/// The lengths that a program sees: every axis inside an empty one is empty.
pub(super) fn lengths(b: Builder, extents: &[Value]) -> Vec<Value> {
    let mut lengths: Vec<Value> = Vec::new();
    for &extent in extents {
        lengths.push(lengths.last().map_or(extent, |&outer| inside(b, outer, extent)));
    }
    lengths
}
