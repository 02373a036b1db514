//! The tangents that a custom rule takes, and what it makes of them.
//!
//! They are marked, because a rule's products with them are those of a derivative, in which zero wins, and because
//! a rule has a transpose only if it is linear in them.

use super::dual::{Marks, Number, Unary};
use super::program::{Instruction, Outcome};
use crate::arith::Predicate;
use crate::diff::Custom;
use crate::ir::Kind;

impl Number {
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
