//! Truth values, taken apart into comparisons.

use super::affine::{Affine, is_small};
use dsmooth_dialects::arith::{Compare, Predicate};
use dsmooth_dialects::ir::{Attribute, Builder, Kind, Value};

/// Conjunctions longer than this are not looked into further.
const MOST_LITERALS: usize = 16;

/// On `index < count`: the comparison stands for a loop of `count` iterations, so the count is small if it matters.
const ITERATIONS: &str = "fsmooth.iterations";

/// `low + gap <= high`
#[derive(Clone, Copy)]
pub(crate) struct Inequality {
    pub(crate) low: Value,
    pub(crate) high: Value,
    gap: i64,
}

impl Inequality {
    /// What it says is not negative, if `side` can express both sides.
    pub(crate) fn excess(self, side: impl Fn(Value) -> Option<Affine>) -> Option<Affine> {
        Some(side(self.high)?.minus(&side(self.low)?).offset(-self.gap))
    }
}

/// The claim that a truth value is true, or that it is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Literal {
    pub(crate) value: Value,
    pub(crate) holds: bool,
}

/// What a literal is made of.
pub(crate) enum Connective {
    And(Literal, Literal),
    Or(Literal, Literal),
    /// A comparison of integers: never `Above` or `NotAbove`, which are turned round.
    Compare(Predicate, Value, Value),
    Constant(bool),
    Opaque,
}

impl Literal {
    pub(crate) fn new(value: Value, holds: bool) -> Self {
        match value.operands_of(Kind::XOrI) {
            Some([negated, flip]) if flip.as_bool() == Some(true) => Self::new(negated, !holds),
            _ => Self { value, holds },
        }
    }

    pub(crate) fn negated(self) -> Self {
        Self { holds: !self.holds, ..self }
    }

    pub(crate) fn connective(self) -> Connective {
        let Some(op) = self.value.op() else { return Connective::Opaque };
        let part = |position| Self::new(op.operand(position), self.holds);
        match (op.kind(), self.holds) {
            (Kind::AndI, true) | (Kind::OrI, false) => Connective::And(part(0), part(1)),
            (Kind::OrI, true) | (Kind::AndI, false) => Connective::Or(part(0), part(1)),
            (Kind::Constant, _) => Connective::Constant(self.value.as_bool() == Some(self.holds)),
            (Kind::CmpI, _) if op.operand(0).ty().is_i64() => {
                let (left, right) = (op.operand(0), op.operand(1));
                match op.cast().and_then(Compare::predicate).map(|p| if self.holds { p } else { p.negated() })
                {
                    Some(Predicate::Above) => Connective::Compare(Predicate::Below, right, left),
                    Some(Predicate::NotAbove) => Connective::Compare(Predicate::NotBelow, right, left),
                    Some(predicate) => Connective::Compare(predicate, left, right),
                    None => Connective::Opaque,
                }
            }
            _ => Connective::Opaque,
        }
    }

    /// Literals that all hold exactly when this does.
    pub(crate) fn conjuncts(self) -> Vec<Self> {
        let (mut done, mut open) = (Vec::new(), vec![self]);
        while let Some(literal) = open.pop() {
            match literal.connective() {
                Connective::And(a, b) if done.len() + open.len() < MOST_LITERALS => open.extend([b, a]),
                _ => done.push(literal),
            }
        }
        done
    }

    /// What it says is zero, if it is an equation.
    pub(crate) fn equation(self) -> Option<Affine> {
        match self.connective() {
            Connective::Compare(Predicate::Eq, left, right) => {
                Some(Affine::of(left).minus(&Affine::of(right)))
            }
            _ => None,
        }
    }

    /// What it says, if it is a signed inequality.
    pub(crate) fn inequality(self) -> Option<Inequality> {
        let Connective::Compare(predicate, left, right) = self.connective() else { return None };
        match predicate {
            Predicate::Lt => Some(Inequality { low: left, high: right, gap: 1 }),
            Predicate::Le => Some(Inequality { low: left, high: right, gap: 0 }),
            Predicate::Gt => Some(Inequality { low: right, high: left, gap: 1 }),
            Predicate::Ge => Some(Inequality { low: right, high: left, gap: 0 }),
            _ => None,
        }
    }

    /// The count of the loop that it stands for, if [`within`] made it.
    pub(crate) fn iteration_count(self) -> Option<Value> {
        let comparison = self.value.op().filter(|op| op.attribute(ITERATIONS).is_some())?;
        Some(comparison.operand(1))
    }

    /// A value that is true exactly when the literal holds, where `value` stands for the literal's.
    pub(crate) fn emit(self, b: Builder, value: Value) -> Value {
        if self.holds { value } else { b.not(value) }
    }
}

/// `0 <= index && index < count`, in place of a loop of `count` iterations.
pub(crate) fn within(b: Builder, index: Value, count: Value) -> Value {
    let has_begun = b.compare(Predicate::Ge, index, b.int(0));
    let has_not_ended = b.compare(Predicate::Lt, index, count);
    if let Some(comparison) = has_not_ended.op().filter(|op| op.kind() == Kind::CmpI)
        && !is_small(count, &|_| false)
    {
        comparison.set_attribute(ITERATIONS, Attribute::unit());
    }
    b.and(has_begun, has_not_ended)
}

/// `count > 0`
pub(crate) fn positive(b: Builder, count: Value) -> Value {
    b.compare(Predicate::Gt, count, b.int(0))
}
