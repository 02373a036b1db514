//! Conditions solved for the index of a loop.

use super::affine::{Affine, is_small, same_integer};
use super::condition::Literal;
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Builder, Kind, Value};

/// Larger constant strides could make a condition hold again after wrapping.
const MOST_STRIDE: u64 = 1 << 16;

/// `stride * index + offset`, where the stride and the offset are the same on every trip.
#[derive(Clone, Debug, Default, PartialEq)]
struct Line {
    stride: Affine,
    offset: Affine,
}

impl Line {
    fn of(form: &Affine, over: Loop) -> Option<Self> {
        let mut line = Self { stride: Affine::default(), offset: Affine::constant(form.constant) };
        for &(atom, coefficient) in form.terms() {
            let part = Self::of_atom(atom, over)?;
            line.stride = line.stride.plus(coefficient, &part.stride);
            line.offset = line.offset.plus(coefficient, &part.offset);
        }
        Some(line)
    }

    fn of_atom(atom: Value, over: Loop) -> Option<Self> {
        if atom == over.index() {
            return Some(Self { stride: Affine::constant(1), offset: Affine::default() });
        }
        if !atom.is_inside(*over) {
            return Some(Self { stride: Affine::default(), offset: Affine::atom(atom) });
        }
        let [a, b] = atom.operands_of(Kind::MulI)?;
        let (varying, fixed) = if b.is_inside(*over) { (b, a) } else { (a, b) };
        let (line, factor) = (Self::of(&Affine::of(varying), over)?, Affine::of(fixed));
        let (stride, offset) = (line.stride.as_constant()?, line.offset.as_constant()?);
        (!fixed.is_inside(*over)).then(|| Self { stride: factor.times(stride), offset: factor.times(offset) })
    }

    fn constant_stride(&self) -> Option<i64> {
        self.stride.as_constant().filter(|stride| (1..=MOST_STRIDE).contains(&stride.unsigned_abs()))
    }
}

/// The only index at which a condition can hold. It need not hold there, nor need the loop reach it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Candidate {
    /// The first over the second, which is positive if the condition ever holds.
    Quotient(Affine, Affine),
    /// This, modulo the loop's count.
    Residue(Affine),
}

impl Candidate {
    /// The candidate for the conjunction of `literals`.
    pub(crate) fn of(literals: &[Literal], over: Loop) -> Option<Self> {
        let equations: Vec<_> = literals.iter().filter_map(|literal| literal.equation()).collect();
        (equations.iter().find_map(|zero| Self::root(zero, over)))
            .or_else(|| equations.iter().find_map(|zero| Self::residue(zero, over)))
            .or_else(|| Self::window(literals, over))
    }

    /// `s * i + c = 0`
    fn root(zero: &Affine, over: Loop) -> Option<Self> {
        let line = Line::of(zero, over)?;
        let stride = line.constant_stride()?;
        Some(Self::Quotient(line.offset.times(-stride.signum()), Affine::constant(stride.abs())))
    }

    /// `(i + c) % n = k` and `j * n + i = k`, where `n` is the count: both fix `i` modulo `n`.
    fn residue(zero: &Affine, over: Loop) -> Option<Self> {
        let is_count = |value| same_integer(value, over.count());
        let mut reduced = Affine::constant(zero.constant);
        for &(atom, coefficient) in zero.terms() {
            let congruent = match (atom.operands_of(Kind::RemSI), atom.operands_of::<2>(Kind::MulI)) {
                (Some([dividend, modulus]), _) if is_count(modulus) => Affine::of(dividend),
                (_, Some(factors)) if factors.into_iter().any(is_count) => Affine::default(),
                _ if over.count().as_int().is_some_and(|count| count > 1 && coefficient % count == 0) => {
                    continue;
                }
                _ => Affine::atom(atom),
            };
            reduced = reduced.plus(coefficient, &congruent);
        }
        let line = Line::of(&reduced, over)
            .filter(|line| line.offset.is_exact(|atom| is_small(atom, &|_| false)))?;
        line.constant_stride()
            .filter(|stride| stride.abs() == 1)
            .map(|sign| Self::Residue(line.offset.times(-sign)))
    }

    /// `0 <= k - s * i < w`, where the width `w` is at most the stride `s`.
    fn window(literals: &[Literal], over: Loop) -> Option<Self> {
        let line = |literal: &Literal| Line::of(&literal.inequality(|side| Some(Affine::of(side)))?, over);
        let lines: Vec<_> = literals.iter().filter_map(line).collect();
        lines.iter().flat_map(|falling| lines.iter().map(move |rising| (falling, rising))).find_map(
            |(falling, rising)| {
                let stride = &rising.stride;
                let slack = stride.minus(&falling.offset).minus(&rising.offset).as_constant()?;
                let rises = stride.as_constant().is_none()
                    || rising.constant_stride().is_some_and(|stride| stride > 0);
                (rises && slack >= 1 && falling.stride == stride.times(-1))
                    .then(|| Self::Quotient(falling.offset.clone(), stride.clone()))
            },
        )
    }

    /// Whether it is a quotient, which is the same for several dividends.
    pub(crate) fn divides(&self) -> bool {
        matches!(self, Self::Quotient(_, divisor) if divisor.as_constant() != Some(1))
    }

    pub(crate) fn emit(&self, b: Builder, count: Value) -> Value {
        let at_least_one = |value| b.max(value, b.int(1));
        match self {
            Self::Quotient(dividend, _) if !self.divides() => dividend.emit(b),
            Self::Quotient(dividend, divisor) => {
                b.div(dividend.emit(b), at_least_one(divisor.emit(b))).unchecked()
            }
            Self::Residue(residue) => {
                let (residue, modulus) = (residue.emit(b), at_least_one(count));
                b.rem(b.add(b.rem(residue, modulus).unchecked(), modulus), modulus).unchecked()
            }
        }
    }
}

/// An inequality on the index, which holds on exactly the trips up to, or from, some index.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bound {
    /// The inequality says `stride * index + offset >= 0`.
    stride: i64,
    offset: Affine,
}

impl Bound {
    pub(crate) fn of(literal: Literal, over: Loop) -> Option<Self> {
        // A side that may be huge is one atom, which `emit` clamps.
        let side =
            |value| Some(Affine::of(value)).filter(|form| form.is_exact(small)).or(Some(Affine::atom(value)));
        let line = Line::of(&literal.inequality(side)?, over)?;
        let huge = line.offset.atoms().filter(|&atom| !small(atom)).count();
        Some(Self { stride: line.constant_stride().filter(|_| huge <= 1)?, offset: line.offset })
    }

    fn emit_offset(&self, b: Builder) -> Value {
        let limit = MAX_LENGTH << 17;
        let clamped = |atom| if small(atom) { atom } else { b.max(b.min(atom, b.int(limit)), b.int(-limit)) };
        self.offset.map_atoms(clamped).emit(b)
    }
}

fn small(value: Value) -> bool {
    is_small(value, &|_| false)
}

/// The first index, and the one past the last, at which a loop of `count` trips meets all the bounds.
pub(crate) fn trips_within(b: Builder, bounds: &[Bound], count: Value) -> (Value, Value) {
    let (mut first, mut end) = (b.int(0), count);
    for bound in bounds {
        let (offset, stride) = (bound.emit_offset(b), bound.stride.abs());
        // Truncation is wrong only below zero, where the start is clamped and the range is empty.
        let ceiling = |value| b.div(b.add(value, b.int(stride - 1)), b.int(stride)).unchecked();
        if bound.stride > 0 {
            first = b.max(first, ceiling(b.neg(offset)));
        } else {
            end = b.min(end, ceiling(b.add(offset, b.int(1))));
        }
    }
    (first, end)
}
