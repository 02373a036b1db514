//! The tangents that a custom rule takes, and what it makes of them.
//!
//! They are marked, because a rule's products with them are those of a derivative, in which zero wins, and because
//! a rule has a transpose only if it is linear in them.

use super::dual::{Binary, Number, Unary};
use super::machine::Outcome;
use super::program::Instruction;
use crate::arith::Predicate;
use crate::diff::Custom;
use crate::fsmooth::Guard;
use crate::ir::Kind;
use std::rc::Rc;

#[derive(Debug)]
pub(super) struct Tangent {
    pub(super) number: Number,
    marks: Marks,
}

#[derive(Clone, Copy, Debug, Default)]
struct Marks {
    /// Whether a `vjp` asked for it, so that the rule must be linear.
    is_transposed: bool,
    /// Whether it has derivatives of its own, so that a zero is only one in passing.
    varies: bool,
    /// Whether it is a size, as `abs dx` is, which may only be compared with zero.
    is_size: bool,
}

impl Number {
    /// The same number, as a tangent that a rule takes.
    pub(super) fn as_tangent(&self, is_transposed: bool) -> Self {
        self.marked(Marks { is_transposed, varies: self.tag() != 0, is_size: false })
    }

    fn marked(&self, marks: Marks) -> Self {
        Self::Tangent(Rc::new(Tangent { number: self.plain().clone(), marks }))
    }

    fn marks(&self) -> Option<Marks> {
        if let Self::Tangent(tangent) = self { Some(tangent.marks) } else { None }
    }

    pub(super) fn is_tangent(&self) -> bool {
        self.marks().is_some()
    }

    /// The same number, with no mark.
    pub(super) fn plain(&self) -> &Self {
        if let Self::Tangent(tangent) = self { &tangent.number } else { self }
    }

    /// Fails if `instruction`, which is not linear, takes a tangent that is to be transposed.
    pub(super) fn enter_nonlinear(&self, instruction: &Instruction) -> Outcome<()> {
        match self.marks() {
            Some(marks) if marks.is_transposed => Err(instruction.failure(Custom::NOT_LINEAR.into())),
            _ => Ok(()),
        }
    }

    /// Fails if the rule of `custom` may not give this.
    pub(super) fn leave_rule(&self, custom: &Instruction) -> Outcome<()> {
        if self.marks().is_some_and(|marks| marks.is_size) { self.enter_nonlinear(custom) } else { Ok(()) }
    }
}

pub(super) fn unary(instruction: &Instruction, x: &Number) -> Outcome<Number> {
    let value = x.plain().unary(Unary::Op(instruction.kind));
    let Some(marks) = x.marks() else { return Ok(value) };
    match instruction.kind {
        Kind::NegF => Ok(value.marked(marks)),
        Kind::AbsF | Kind::Sqrt => Ok(value.marked(Marks { is_size: true, ..marks })),
        _ => x.enter_nonlinear(instruction).map(|()| value),
    }
}

/// Whether `function` is linear in the tangents among `x` and `y`, or gives their size.
pub(super) fn is_allowed(function: Binary, x: &Number, y: &Number) -> bool {
    match function {
        Binary::Add | Binary::Sub | Binary::Mul | Binary::Scale(_) => true,
        Binary::Div => !y.is_tangent(),
        Binary::Pow => x.is_tangent() && !y.is_tangent(),
        _ => false,
    }
}

/// `function x y`, where one of them is a tangent.
pub(super) fn binary(function: Binary, x: &Number, y: &Number) -> Number {
    let (left, right) = (x.plain(), y.plain());
    let (value, is_size) = match function {
        _ if !is_allowed(function, x, y) => return left.binary(function, right),
        Binary::Mul | Binary::Scale(_) => (left.scale(right, Guard::Both), x.is_tangent() && y.is_tangent()),
        Binary::Div => (left.scale(&(&Number::from(1.0) / right), Guard::Both), false),
        Binary::Pow => (left.binary(function, right), right.real() != 1.0),
        _ => (left.binary(function, right), false),
    };
    let (x, y) = (x.marks().unwrap_or_default(), y.marks().unwrap_or_default());
    value.marked(Marks {
        is_transposed: x.is_transposed || y.is_transposed,
        varies: x.varies || y.varies,
        is_size: is_size || x.is_size || y.is_size,
    })
}

/// What a comparison sees of `x`, when it compares that with `other`.
pub(super) fn compared(
    instruction: &Instruction,
    predicate: Predicate,
    x: &Number,
    other: &Number,
) -> Outcome<f64> {
    let Some(marks) = x.marks() else { return Ok(x.real()) };
    let is_zero_test = !other.is_tangent()
        && other.real() == 0.0
        && (marks.is_size || matches!(predicate, Predicate::Eq | Predicate::Ne));
    if !is_zero_test {
        return x.enter_nonlinear(instruction).map(|()| x.real());
    }
    Ok(if marks.varies && x.real() == 0.0 { f64::MIN_POSITIVE } else { x.real() })
}
