//! The derivatives that are too long for a row of the table.

use super::Partial::{self, Factor};
use super::Point;
use crate::arith::Predicate;
use crate::ir::{Builder, Kind, Value};

/// `exp (-x²)`
pub(super) fn bell(p: Point) -> Value {
    p.b.unary(Kind::Exp, p.b.neg(p.square(p.x)))
}

/// `1 - x * x`. As written it cancels near 1, and the derivative of `(1 - x) * (1 + x)` does near 0.
pub(super) fn one_minus_square(p: Point) -> Value {
    let Point { b, x, .. } = p;
    let factored = b.mul(p.one_minus(x), p.one_plus(x));
    b.select(p.is_smaller(x, 0.5), p.one_minus(p.square(x)), factored)
}

/// `sqrt (1 - x * x)`
pub(super) fn cosine_of_arc(p: Point) -> Value {
    p.b.unary(Kind::Sqrt, one_minus_square(p))
}

/// `1 / sqrt (1 + x²)`, which beyond 1 is `|t| / sqrt (1 + t²)` for `t = 1 / x`.
pub(super) fn area_sine(p: Point) -> Partial {
    let (b, one, is_small) = (p.b, p.number(1.0), p.is_smaller(p.x, 1.0));
    let t = b.select(is_small, p.x, p.inverse(b.select(is_small, one, p.x)));
    Factor(b.div(b.select(is_small, one, p.abs(t)), b.unary(Kind::Sqrt, p.one_plus(p.square(t)))))
}

/// `1 / sqrt (x² - 1)`, by factors that neither cancel nor overflow.
pub(super) fn area_cosine(p: Point) -> Partial {
    let inverse_root = |a| p.inverse(p.b.unary(Kind::Sqrt, a));
    Factor(p.b.mul(inverse_root(p.b.sub(p.x, p.number(1.0))), inverse_root(p.one_plus(p.x))))
}

/// 1, -1, or at zero 0.
pub(super) fn sign(p: Point) -> Partial {
    let (b, zero) = (p.b, p.number(0.0));
    let unless_positive = b.select(b.compare(Predicate::Lt, p.x, zero), p.number(-1.0), zero);
    Factor(b.select(b.compare(Predicate::Gt, p.x, zero), p.number(1.0), unless_positive))
}

/// `1 / (1 + x²)`, which beyond 1 is `t² / (1 + t²)` for `t = 1 / x`.
pub(super) fn arc_tangent(p: Point) -> Partial {
    let (b, one, is_small) = (p.b, p.number(1.0), p.is_smaller(p.x, 1.0));
    let square = p.square(b.select(is_small, p.x, p.inverse(b.select(is_small, one, p.x))));
    Factor(b.div(b.select(is_small, one, square), p.one_plus(square)))
}

/// `y / (x² + y²)` and `-x / (x² + y²)`, in a unit in which the squares neither overflow nor vanish.
pub(super) fn angle(p: Point) -> Partial {
    let b = p.b;
    let unit = b.unary(Kind::StopGradient, b.max(p.abs(p.x), p.abs(p.y)));
    let (own, other) = (b.div(p.own(), unit), b.div(p.other(), unit));
    let slope = b.div(b.div(other, b.add(p.square(own), p.square(other))), unit);
    let slope = b.select(b.compare(Predicate::Eq, unit, p.number(f64::INFINITY)), p.number(0.0), slope);
    Factor(if p.by_x { slope } else { b.neg(slope) })
}

/// `1 - y²`. In the tails that cancels, and is `exp (-2 |x|) * (1 + |y|)²`, which needs no division either.
pub(super) fn hyperbolic_tangent(p: Point) -> Partial {
    let middle = |b| vec![Point { b, ..p }.one_minus(b.mul(p.value, p.value))];
    let tail = |b: Builder| {
        let p = Point { b, ..p };
        let decay = b.unary(Kind::Exp, b.mul(p.abs(p.x), p.number(-2.0)));
        vec![b.mul(decay, p.square(p.one_plus(p.abs(p.value))))]
    };
    Factor(p.b.if_else(p.is_smaller(p.value, 0.9), middle, tail).value())
}
