//! Addresses that move by a fixed stride with each index of a nest. The strides need not be constants.

use super::nest::{AXES, Axis, Nest};
use super::slice::Slice;
use dsmooth_dialects::dps::{Access, Address};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Value};
use dsmooth_dialects::scf::For;

/// An expression of more ops than this is not looked into.
const MAX_OPS: usize = 64;

pub(super) struct Strided {
    /// It is from outside the nest.
    pub(super) buffer: Value,
    /// Their sum is the offset: one for the access, and one for each view that it is through.
    offsets: Vec<Slice>,
    terms: Vec<Term>,
}

/// A part of the offset: the index of `axis`, times a sign and some values that no iteration changes.
struct Term {
    axis: Axis,
    sign: i64,
    factors: Vec<Slice>,
}

impl Strided {
    pub(super) fn of(access: Access, nest: &Nest) -> Option<Self> {
        let (mut address, mut offsets, mut terms) = (access.address(), Vec::new(), Vec::new());
        loop {
            offsets.push(Slice::of_arithmetic(address.offset, nest.outer())?);
            terms.extend(terms_of(address.offset, nest, &mut { MAX_OPS })?);
            if !address.buffer.is_inside(*nest.outer()) {
                return Some(Self { buffer: address.buffer, offsets, terms });
            }
            address = address.buffer.def::<Access>()?.address();
        }
    }

    fn terms(&self, axis: Axis) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(move |term| term.axis == axis)
    }

    pub(super) fn moves_with(&self, axis: Axis) -> bool {
        self.terms(axis).next().is_some()
    }

    pub(super) fn has_unit_stride(&self, axis: Axis) -> bool {
        matches!(self.terms(axis).collect::<Vec<_>>()[..], [Term { sign: 1, factors, .. }] if factors.is_empty())
    }

    pub(super) fn strides(&self, b: Builder) -> [Value; 3] {
        let product = |term: &Term| {
            let factors = term.factors.iter().map(|factor| factor.emit(b, Mapping::default()));
            factors.fold(b.int(term.sign), |product, factor| b.mul(product, factor))
        };
        AXES.map(|axis| self.terms(axis).fold(b.int(0), |sum, term| b.add(sum, product(term))))
    }

    /// The address at these indices.
    pub(super) fn at(&self, b: Builder, nest: &Nest, indices: [Value; 3]) -> Address {
        let offsets = self.offsets.iter().map(|offset| offset.emit(b, nest.at(indices)));
        Address { buffer: self.buffer, offset: offsets.fold(b.int(0), |sum, offset| b.add(sum, offset)) }
    }
}

/// The parts of `value` that move with an index, if it is linear in those.
fn terms_of(value: Value, nest: &Nest, budget: &mut usize) -> Option<Vec<Term>> {
    *budget = budget.checked_sub(1)?;
    if let Some(axis) = nest.loops.map(For::index).iter().position(|&index| index == value) {
        return Some(vec![Term { axis, sign: 1, factors: Vec::new() }]);
    }
    let invariant = |value| Slice::of_invariant(value, nest.outer());
    if invariant(value).is_some() {
        return Some(Vec::new());
    }
    let op = value.op().filter(|op| matches!(op.kind(), Kind::AddI | Kind::SubI | Kind::MulI))?;
    let (left, right) = (op.operand(0), op.operand(1));
    if op.kind() == Kind::MulI {
        let (moving, factor) = if invariant(left).is_some() { (right, left) } else { (left, right) };
        let mut terms = terms_of(moving, nest, budget)?;
        for term in &mut terms {
            term.factors.push(invariant(factor)?);
        }
        return Some(terms);
    }
    let (mut terms, mut others) = (terms_of(left, nest, budget)?, terms_of(right, nest, budget)?);
    if op.kind() == Kind::SubI {
        others.iter_mut().for_each(|term| term.sign = -term.sign);
    }
    terms.append(&mut others);
    Some(terms)
}
