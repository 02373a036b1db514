//! Conditions solved for the index of a loop.

use super::affine::{Affine, is_small, same_integer};
use super::condition::{Inequality, Literal};
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Builder, Kind, Value};
use std::ops::Range;

/// Larger constant strides could make a condition hold again after wrapping.
const MOST_STRIDE: u64 = 1 << 16;

/// `stride * index + offset`, where the stride and the offset are the same on every iteration.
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
        if !atom.is_inside(over.op()) {
            return Some(Self { stride: Affine::default(), offset: Affine::atom(atom) });
        }
        let [a, b] = atom.operands_of(Kind::MulI)?;
        let (varying, fixed) = if b.is_inside(over.op()) { (b, a) } else { (a, b) };
        if fixed.is_inside(over.op()) {
            return None;
        }
        let (line, factor) = (Self::of(&Affine::of(varying), over)?, Affine::of(fixed));
        let (stride, offset) = (line.stride.as_constant()?, line.offset.as_constant()?);
        Some(Self { stride: factor.times(stride), offset: factor.times(offset) })
    }

    fn constant_stride(&self) -> Option<i64> {
        self.stride.as_constant().filter(|stride| (1..=MOST_STRIDE).contains(&stride.unsigned_abs()))
    }
}

/// The form of `value`, if that cannot wrap on any iteration: its atoms are [`small`], or far from overflow.
fn exact_form(value: Value, over: Loop) -> Option<Affine> {
    let form = Affine::of(value);
    let is_exact_line = |line: Line| line.constant_stride().is_some() && line.offset.is_exact(small);
    let is_exact = form.is_exact(small) || Line::of(&form, over).is_some_and(is_exact_line);
    if is_exact { Some(form) } else { None }
}

/// The only index at which a condition can hold. It need not hold there, nor need the loop reach it.
///
/// | condition on the index `i` | candidate |
/// |---|---|
/// | `s * i = c`, for a constant `s`, and `c` from outside the loop | `c / s`, rounded if need be |
/// | `(i + c) % n = k`, where `n` is the loop's count | `k - c` modulo `n` |
/// | `j * n + i = k` | `k` modulo `n` |
/// | `0 <= k - s * i < w`, where `w <= s` | `k / s` |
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

    /// `(i + c) % n = k` and `j * n + i = k`, where `n` is the count: both fix `i` modulo `n`, unless they wrap.
    fn residue(zero: &Affine, over: Loop) -> Option<Self> {
        let mut reduced = Affine::constant(zero.constant);
        for &(atom, coefficient) in zero.terms() {
            reduced = reduced.plus(1, &modulo_count(atom, coefficient, over)?);
        }
        let line = Line::of(&reduced, over).filter(|line| line.offset.is_exact(small))?;
        let sign = line.constant_stride().filter(|stride| stride.abs() == 1)?;
        Some(Self::Residue(line.offset.times(-sign)))
    }

    /// `0 <= k - s * i < w`, where the width `w` is at most the stride `s`.
    fn window(literals: &[Literal], over: Loop) -> Option<Self> {
        let edges: Vec<_> = literals.iter().filter_map(|&literal| Edge::of(literal, over)).collect();
        let mut pairs = edges.iter().flat_map(|falling| edges.iter().map(move |rising| (falling, rising)));
        let (falling, rising) = pairs.find(|(falling, rising)| is_window(falling, rising, over))?;
        Some(Self::Quotient(falling.line.offset.clone(), rising.line.stride.clone()))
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

/// Something that equals `coefficient * atom` modulo the loop's count, unless that term might wrap.
fn modulo_count(atom: Value, coefficient: i64, over: Loop) -> Option<Affine> {
    let is_count = |value| same_integer(value, over.count());
    let term = Affine::atom(atom).times(coefficient);
    let has_small_coefficient = term.is_exact(|_| true);
    if let Some([dividend, modulus]) = atom.operands_of(Kind::RemSI)
        && is_count(modulus)
    {
        if !has_small_coefficient {
            return None;
        }
        return Some(exact_form(dividend, over)?.times(coefficient));
    }
    if let Some(factors) = atom.operands_of::<2>(Kind::MulI)
        && factors.into_iter().any(is_count)
    {
        let has_small_factors = factors.into_iter().all(|factor| is_count(factor) || small(factor));
        if !has_small_coefficient || !has_small_factors {
            return None;
        }
        return Some(Affine::constant(0));
    }
    match over.count().as_int() {
        Some(count @ 2..) if coefficient % count == 0 => {
            let is_few_counts = (coefficient / count).unsigned_abs() <= MOST_STRIDE;
            if !is_few_counts || !small(atom) {
                return None;
            }
            Some(Affine::constant(0))
        }
        _ => Some(term),
    }
}

/// An inequality that may be one end of a window. Unless it wraps, it says that its line is not negative.
struct Edge {
    literal: Literal,
    sides: Inequality,
    line: Line,
}

impl Edge {
    fn of(literal: Literal, over: Loop) -> Option<Self> {
        let sides = literal.inequality()?;
        let line = Line::of(&sides.excess(|side| Some(Affine::of(side)))?, over)?;
        Some(Self { literal, sides, line })
    }
}

/// Whether the two hold together on at most one iteration.
fn is_window(falling: &Edge, rising: &Edge, over: Loop) -> bool {
    let stride = &rising.line.stride;
    let are_opposite = falling.line.stride == stride.times(-1);
    let slack = stride.minus(&falling.line.offset).minus(&rising.line.offset);
    let is_narrow = slack.as_constant().is_some_and(|slack| (1..=MAX_LENGTH).contains(&slack));
    // A huge stride would wrap round into the window again.
    let is_near = |count| stride.minus(&Affine::of(count)).is_exact(small);
    let is_short_step = match stride.as_constant() {
        Some(_) => rising.line.constant_stride().is_some_and(|stride| stride > 0),
        None => {
            let mut counts = [falling, rising].into_iter().filter_map(|edge| edge.literal.iteration_count());
            stride.is_exact(small) || counts.any(is_near)
        }
    };
    // What lies between two ends stays between them when all three wrap. Two unrelated comparisons need not.
    let (first, second) = (falling.sides, rising.sides);
    let share_a_side = same_integer(first.high, second.low) || same_integer(first.low, second.high);
    let sides = [first.low, first.high, second.low, second.high];
    let are_exact = sides.into_iter().all(|side| exact_form(side, over).is_some());
    are_opposite && is_narrow && is_short_step && (share_a_side || are_exact)
}

/// An inequality on the index, which holds on exactly the iterations up to, or from, some index.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bound {
    /// The inequality says `stride * index + offset >= 0`.
    stride: i64,
    offset: Affine,
}

impl Bound {
    pub(crate) fn of(literal: Literal, over: Loop) -> Option<Self> {
        // A side that may be huge must not vary. It is one atom, which `emit_offset` clamps.
        let side = |value: Value| match exact_form(value, over) {
            None if !value.is_inside(over.op()) => Some(Affine::atom(value)),
            form => form,
        };
        let line = Line::of(&literal.inequality()?.excess(side)?, over)?;
        let huge = line.offset.atoms().filter(|&atom| !small(atom)).count();
        if huge > 1 {
            return None;
        }
        Some(Self { stride: line.constant_stride()?, offset: line.offset })
    }

    fn emit_offset(&self, b: Builder) -> Value {
        // Beyond every exact form, and still too small for a sum with one to wrap.
        let limit = MAX_LENGTH << 18;
        let clamped = |atom| if small(atom) { atom } else { b.max(b.min(atom, b.int(limit)), b.int(-limit)) };
        self.offset.map_atoms(clamped).emit(b)
    }
}

fn small(value: Value) -> bool {
    is_small(value, &|_| false)
}

/// The indices at which a loop of `count` iterations meets all the bounds.
pub(crate) fn iterations_within(b: Builder, bounds: &[Bound], count: Value) -> Range<Value> {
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
    first..end
}
