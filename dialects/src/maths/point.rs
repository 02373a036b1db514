//! What the formula of a derivative takes and gives.

use crate::arith::Predicate;
use crate::ir::{Builder, Kind, Value};

/// A partial derivative.
#[derive(Clone, Copy, Debug)]
pub enum Partial {
    /// It is zero, so no tangent passes.
    Zero,
    /// It is one, so a tangent passes unchanged.
    One,
    /// Any other.
    Factor(Value),
}

/// `value = op x` or `value = op x y`, and the operand by which to differentiate.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Point {
    /// Where the derivative is built.
    pub b: Builder,
    /// The first operand.
    pub x: Value,
    /// The last operand.
    pub y: Value,
    /// The result.
    pub value: Value,
    /// Whether the derivative is by `x`, and not by `y`.
    pub by_x: bool,
    /// Whether the derivative may itself be differentiated.
    pub is_nested: bool,
}

impl Point {
    /// For the derivative by the operand at `position`, of one or two.
    pub fn new(b: Builder, operands: &[Value], value: Value, position: usize, is_nested: bool) -> Self {
        Self { b, x: operands[0], y: operands[operands.len() - 1], value, by_x: position == 0, is_nested }
    }

    /// The operand by which to differentiate.
    pub fn own(self) -> Value {
        if self.by_x { self.x } else { self.y }
    }

    /// The other operand.
    pub fn other(self) -> Value {
        if self.by_x { self.y } else { self.x }
    }

    /// A constant of the type of the operands.
    pub fn number(self, number: f64) -> Value {
        self.b.float(self.x.ty(), number)
    }

    /// `1 / a`
    pub fn inverse(self, a: Value) -> Value {
        self.b.div(self.number(1.0), a)
    }

    pub(super) fn square(self, a: Value) -> Value {
        self.b.mul(a, a)
    }

    pub(super) fn one_plus(self, a: Value) -> Value {
        self.b.add(self.number(1.0), a)
    }

    pub(super) fn one_minus(self, a: Value) -> Value {
        self.b.sub(self.number(1.0), a)
    }

    pub(super) fn abs(self, a: Value) -> Value {
        self.b.unary(Kind::AbsF, a)
    }

    /// `|a| < bound`
    pub(super) fn is_smaller(self, a: Value, bound: f64) -> Value {
        self.b.compare(Predicate::Lt, self.abs(a), self.number(bound))
    }
}
