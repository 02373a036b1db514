//! Integers as sums of multiples of other integers.

use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Builder, Kind, Value};

/// How many ops of one expression are looked through. The rest count as atoms.
const DEPTH: usize = 24;
/// The largest magnitude of a small integer. An exact form adds up at most 2^12 of them, and so cannot wrap.
const SMALL: i64 = 32 * MAX_LENGTH;
/// The largest magnitude of an integer that is small because it was compared with others.
const BOUNDED: i64 = 4 * MAX_LENGTH;

/// `constant + Σ coefficient * atom`. Like the program's own arithmetic, it wraps.
#[derive(Clone, Debug, Default)]
pub struct Affine {
    /// In order of first appearance, so that emitted code does not depend on addresses. No coefficient is 0.
    terms: Vec<(Value, i64)>,
    pub(crate) constant: i64,
}

impl PartialEq for Affine {
    fn eq(&self, other: &Self) -> bool {
        self.minus(other).as_constant() == Some(0)
    }
}

impl Affine {
    /// A constant.
    pub fn constant(constant: i64) -> Self {
        Self { terms: Vec::new(), constant }
    }

    /// A value that is not looked into.
    pub fn atom(value: Value) -> Self {
        Self { terms: vec![(value, 1)], constant: 0 }
    }

    /// The form of `value`.
    pub fn of(value: Value) -> Self {
        Self::with_op_count(value).0
    }

    /// The form of `value`, and how many ops it accounts for.
    pub(crate) fn with_op_count(value: Value) -> (Self, usize) {
        let (mut form, mut ops) = (Self::default(), 0);
        form.absorb(value, 1, &mut ops);
        (form, ops)
    }

    fn absorb(&mut self, value: Value, factor: i64, ops: &mut usize) {
        let Some(op) = value.op() else { return self.add_term(value, factor) };
        let parts = match op.kind() {
            Kind::Constant if let Some(constant) = value.as_int() => {
                self.constant = self.constant.wrapping_add(constant.wrapping_mul(factor));
                return;
            }
            _ if *ops >= DEPTH => return self.add_term(value, factor),
            Kind::AddI => [Some((op.operand(0), 1)), Some((op.operand(1), 1))],
            Kind::SubI => [Some((op.operand(0), 1)), Some((op.operand(1), -1))],
            Kind::MulI if let Some(by) = op.operand(1).as_int() => [Some((op.operand(0), by)), None],
            Kind::MulI if let Some(by) = op.operand(0).as_int() => [Some((op.operand(1), by)), None],
            _ => return self.add_term(value, factor),
        };
        *ops += 1;
        for (part, by) in parts.into_iter().flatten() {
            self.absorb(part, factor.wrapping_mul(by), ops);
        }
    }

    fn add_term(&mut self, atom: Value, coefficient: i64) {
        match self.terms.iter_mut().find(|(known, _)| *known == atom) {
            Some((_, sum)) => *sum = sum.wrapping_add(coefficient),
            None => self.terms.push((atom, coefficient)),
        }
        self.terms.retain(|&(_, coefficient)| coefficient != 0);
    }

    pub(crate) fn terms(&self) -> &[(Value, i64)] {
        &self.terms
    }

    /// The values in it.
    pub fn atoms(&self) -> impl Iterator<Item = Value> {
        self.terms.iter().map(|&(atom, _)| atom)
    }

    /// How many times it holds `atom`.
    pub fn coefficient(&self, atom: Value) -> i64 {
        self.terms.iter().find(|(known, _)| *known == atom).map_or(0, |&(_, coefficient)| coefficient)
    }

    /// Its value, if it has no atoms.
    pub fn as_constant(&self) -> Option<i64> {
        if self.terms.is_empty() { Some(self.constant) } else { None }
    }

    /// `self + factor * other`
    pub fn plus(&self, factor: i64, other: &Self) -> Self {
        let mut sum = self.offset(other.constant.wrapping_mul(factor));
        for &(atom, coefficient) in &other.terms {
            sum.add_term(atom, coefficient.wrapping_mul(factor));
        }
        sum
    }

    /// `self - other`
    pub fn minus(&self, other: &Self) -> Self {
        self.plus(-1, other)
    }

    pub(crate) fn times(&self, factor: i64) -> Self {
        Self::default().plus(factor, self)
    }

    /// `self + by`
    pub fn offset(&self, by: i64) -> Self {
        Self { terms: self.terms.clone(), constant: self.constant.wrapping_add(by) }
    }

    /// The same form over other atoms.
    pub(crate) fn map_atoms(&self, replace: impl Fn(Value) -> Value) -> Self {
        let mut mapped = Self::constant(self.constant);
        self.terms.iter().for_each(|&(atom, coefficient)| mapped.add_term(replace(atom), coefficient));
        mapped
    }

    /// Whether it is far from wrapping, given atoms that `is_small` vouches for.
    pub fn is_exact(&self, is_small: impl Fn(Value) -> bool) -> bool {
        let weight = self.terms.iter().fold(0, |sum: u64, term| sum.saturating_add(term.1.unsigned_abs()));
        weight <= 1 << 12 && self.constant.unsigned_abs() <= 1 << 56 && self.atoms().all(is_small)
    }

    /// How many ops [`Self::emit`] makes, constants aside.
    pub(crate) fn op_count(&self) -> usize {
        let products = self.terms.iter().filter(|(_, coefficient)| coefficient.unsigned_abs() != 1).count();
        let starts_with_term = self.terms.iter().any(|&(_, coefficient)| coefficient > 0);
        products + self.terms.len() - usize::from(starts_with_term && self.constant == 0)
    }

    /// Computes it: the added terms, then the subtracted ones, then the constant.
    pub fn emit(&self, b: Builder) -> Value {
        let multiple = |atom, by: i64| if by == 1 { atom } else { b.mul(atom, b.int(by)) };
        let added = self.terms.iter().filter(|term| term.1 > 0).map(|&(atom, by)| multiple(atom, by));
        let (start, constant) = match added.reduce(|sum, term| b.add(sum, term)) {
            Some(sum) => (sum, self.constant),
            None => (b.int(self.constant), 0),
        };
        let subtracted = self.terms.iter().filter(|term| term.1 < 0);
        let sum = subtracted.fold(start, |sum, &(atom, by)| b.sub(sum, multiple(atom, by.wrapping_neg())));
        match constant {
            0 => sum,
            1.. => b.add(sum, b.int(constant)),
            _ => b.sub(sum, b.int(constant.wrapping_neg())),
        }
    }
}

/// Whether two integers are equal by their arithmetic alone.
pub(crate) fn same_integer(first: Value, second: Value) -> bool {
    first == second || Affine::of(first) == Affine::of(second)
}

/// Whether `value` is within a few times [`MAX_LENGTH`] of zero, by how it is made from lengths, constants and the
/// values that `is_bounded` says lie between two that [`can_bound`].
///
/// A loop's index is: no loop lives to make that many iterations.
pub(crate) fn is_small(value: Value, is_bounded: &impl Fn(Value) -> bool) -> bool {
    magnitude(value, is_bounded, 8).is_some_and(|magnitude| magnitude <= SMALL)
}

/// Whether what lies between `value` and another such is small, with room to spare for arithmetic on it.
pub(super) fn can_bound(value: Value) -> bool {
    magnitude(value, &|_| false, 8).is_some_and(|magnitude| magnitude <= BOUNDED)
}

fn magnitude(value: Value, is_bounded: &impl Fn(Value) -> bool, depth: usize) -> Option<i64> {
    if Loop::indexed_by(value).is_some() {
        return Some(MAX_LENGTH);
    }
    if is_bounded(value) {
        return Some(BOUNDED);
    }
    let op = value.op()?;
    let of = |position| magnitude(op.operand(position), is_bounded, depth.checked_sub(1)?);
    match op.kind() {
        Kind::Constant => value.as_int()?.checked_abs(),
        Kind::Length | Kind::Argmax => Some(MAX_LENGTH),
        Kind::AddI | Kind::SubI => of(0)?.checked_add(of(1)?),
        Kind::MulI => of(0)?.checked_mul(of(1)?),
        Kind::DivSI | Kind::AbsI => of(0),
        Kind::RemSI => of(1).or_else(|| of(0)),
        Kind::MinSI | Kind::MaxSI => Some(of(0)?.max(of(1)?)),
        Kind::Select => Some(of(1)?.max(of(2)?)),
        _ => None,
    }
}
