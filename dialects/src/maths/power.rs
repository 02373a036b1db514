//! The partial derivatives of `x ** y`. Each is zero where one of its factors is.
//!
//! Differentiating these formulas would overflow or underflow where the second derivatives do not. So where that may
//! follow, each comes with a rule that states them.

use super::Partial::{self, Factor};
use super::Point;
use crate::arith::Predicate;
use crate::fsmooth::Guard;
use crate::ir::{Builder, Kind, NewOp, Value};

/// Below this size of `y`, the power `x ** (y - 1)` can overflow by far where `y` times it does not.
const SMALL_EXPONENT: f64 = 0.5;

/// `y * x ** (y - 1)` and `x ** y * log x`. A constant `y` settles the first at compile time.
pub(super) fn partial(p: Point) -> Partial {
    let Point { b, x, y, value, by_x, .. } = p;
    match y.as_double().filter(|_| by_x) {
        Some(0.0) => Partial::Zero,
        Some(1.0) => Partial::One,
        Some(2.0) => Factor(b.mul(y, x)),
        Some(exponent) if exponent.abs() >= SMALL_EXPONENT => {
            Factor(b.mul(y, b.binary(Kind::PowF, x, p.number(exponent - 1.0))))
        }
        _ if p.is_nested => Factor(Power { x, y, value }.slope_with_rule(b, by_x)),
        _ => Factor(Power { x, y, value }.slope(b, by_x)),
    }
}

/// `value = x ** y`
#[derive(Clone, Copy)]
struct Power {
    x: Value,
    y: Value,
    value: Value,
}

impl Power {
    /// The partial derivative by `x`, or else by `y`.
    fn slope(self, b: Builder, by_x: bool) -> Value {
        if by_x { self.by_base(b) } else { times(b, self.value, self.log(b)) }
    }

    /// The same, with a rule.
    fn slope_with_rule(self, b: Builder, by_x: bool) -> Value {
        let ty = self.x.ty();
        let of = |given: &[Value]| Self { x: given[0], y: given[1], value: given[2] };
        let body = b.region(&[ty; 3], |b, given| vec![of(given).slope(b, by_x)]);
        let rule = b.region(&[ty; 7], |b, given| {
            let (power, slope, dx, dy) = (of(given), given[3], given[4], given[5]);
            let [along_x, along_y] = match by_x {
                true => [power.twice_by_base(b, slope), power.by_both(b)],
                false => [power.by_both(b), times(b, slope, power.log(b))],
            };
            vec![b.add_tangents(times(b, dx, along_x), times(b, dy, along_y))]
        });
        let (operands, results) = (&[self.x, self.y, self.value], &[ty]);
        b.create(Kind::Custom, NewOp { operands, results, attributes: &[], regions: &[body, rule] }).value()
    }

    /// `y * x ** (y - 1)`, or for a small `y`, `y * x ** y / x`.
    fn by_base(self, b: Builder) -> Value {
        let divided = |b: Builder| vec![b.div(b.mul(self.y, self.value), self.x)];
        b.if_else(self.divides(b), divided, |b| vec![times(b, self.y, self.lowered(b, 1.0))]).value()
    }

    /// `y * (y - 1) * x ** (y - 2)`, or for a small `y`, `(y - 1) * slope / x`.
    fn twice_by_base(self, b: Builder, slope: Value) -> Value {
        let less_one = b.sub(self.y, self.number(b, 1.0));
        let divided = |b: Builder| vec![b.div(b.mul(less_one, slope), self.x)];
        let lowered = |b: Builder| vec![times(b, self.y, times(b, less_one, self.lowered(b, 2.0)))];
        b.if_else(self.divides(b), divided, lowered).value()
    }

    /// `x ** (y - 1) * (1 + y * log x)`
    fn by_both(self, b: Builder) -> Value {
        times(b, self.lowered(b, 1.0), b.add(self.number(b, 1.0), times(b, self.y, self.log(b))))
    }

    fn number(self, b: Builder, number: f64) -> Value {
        b.float(self.x.ty(), number)
    }

    fn lowered(self, b: Builder, by: f64) -> Value {
        b.binary(Kind::PowF, self.x, b.sub(self.y, self.number(b, by)))
    }

    /// `log x`, but 0 for `0 ** 0`, which is taken for flat.
    fn log(self, b: Builder) -> Value {
        let is_zero = |value| b.compare(Predicate::Eq, value, self.number(b, 0.0));
        b.unary(Kind::Log, b.select(b.and(is_zero(self.x), is_zero(self.y)), self.number(b, 1.0), self.x))
    }

    /// Whether `y` is small, and `x` is positive and finite.
    fn divides(self, b: Builder) -> Value {
        let is_less = |left, right| b.compare(Predicate::Lt, left, right);
        let is_small = is_less(b.unary(Kind::AbsF, self.y), self.number(b, SMALL_EXPONENT));
        b.and(
            is_small,
            b.and(is_less(self.number(b, 0.0), self.x), is_less(self.x, self.number(b, f64::INFINITY))),
        )
    }
}

fn times(b: Builder, left: Value, right: Value) -> Value {
    b.scale(left, right, Guard::Both)
}
