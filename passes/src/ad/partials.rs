//! The derivative of each scalar op, stated once. Forward mode multiplies tangents by these partials, and reverse
//! mode, its transpose, cotangents. A partial is ordinary code, so it can be differentiated again.
//!
//! Each formula keeps its relative accuracy over the whole range, and so does its own derivative.

use super::Program;
use super::digamma::digamma;
use super::power::{Power, SMALL_EXPONENT};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Guard;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use std::f64::consts::FRAC_2_SQRT_PI;

/// The derivative of a downstream dialect's op from `f64` operands to one `f64`, for both modes.
#[derive(Clone, Copy, Debug)]
pub struct DerivativeRule {
    /// The op.
    pub kind: Kind,
    /// Builds the partial derivative of the result by the operand at `position`.
    pub partial: fn(Builder, operands: &[Value], result: Value, position: usize) -> Value,
}

impl DerivativeRule {
    /// The one of `rules` that is for `op`.
    pub(super) fn find(rules: &[Self], op: Op) -> Option<Self> {
        let is_scalar = || {
            let mut values = op.operands().into_iter().chain(op.results());
            op.result_count() == 1 && !op.has_regions() && values.all(|value| value.ty().is_f64())
        };
        rules.iter().copied().find(|rule| rule.kind == op.kind() && is_scalar())
    }
}

/// A partial derivative.
#[derive(Clone, Copy)]
pub(super) enum Partial {
    Zero,
    One,
    Factor(Value),
}

use Partial::Factor;

impl Partial {
    /// That of `op` by one operand, where `primal` gives the values.
    pub(super) fn of(b: Builder, op: Op, position: usize, primal: &Mapping, program: &Program) -> Self {
        if let Some(rule) = DerivativeRule::find(&program.added_rules, op) {
            return Factor((rule.partial)(
                b,
                &primal.get_all(&op.operands()),
                primal.get(op.value()),
                position,
            ));
        }
        let operand = |position: usize| primal.get(op.operand(position));
        let (x, y) = (operand(0), operand(op.operand_count() - 1));
        let (value, is_nested) = (primal.get(op.value()), program.is_nested);
        let at = Point { b, op, x, y, value, by_x: position == 0, is_nested };
        rule(op.kind()).expect("activity analysis admits only ops with rules")(at)
    }

    /// Its product with a tangent or cotangent, unless that is known to be zero. The zero of either factor wins.
    pub(super) fn times(self, b: Builder, tangent: Value) -> Option<Value> {
        match self {
            Self::Zero => None,
            Self::One => Some(tangent),
            Self::Factor(factor) if factor.as_double().is_some_and(f64::is_normal) => {
                Some(b.scale(tangent, factor, Guard::None))
            }
            Self::Factor(factor) => Some(b.scale(tangent, factor, Guard::Both)),
        }
    }
}

/// `value = op x` or `value = op x y`, and the operand by which to differentiate.
#[derive(Clone, Copy)]
pub(super) struct Point {
    b: Builder,
    op: Op,
    x: Value,
    y: Value,
    value: Value,
    by_x: bool,
    /// Whether the partial may itself be differentiated.
    is_nested: bool,
}

pub(super) fn rule(kind: Kind) -> Option<fn(Point) -> Partial> {
    Some(match kind {
        Kind::AddF => |_| Partial::One,
        Kind::SubF => |p| if p.by_x { Partial::One } else { Factor(p.b.double(-1.0)) },
        Kind::NegF => |p| Factor(p.b.double(-1.0)),
        Kind::MulF | Kind::Scale => |p| Factor(p.other()),
        Kind::DivF => quotient,
        Kind::RemF => remainder,
        Kind::PowF => power,
        Kind::MaximumF => |p| Factor(p.share(Predicate::Lt)),
        Kind::MinimumF => |p| Factor(p.share(Predicate::Gt)),
        Kind::AbsF => |p| Factor(p.sign()),
        Kind::Sin => |p| Factor(p.b.unary(Kind::Cos, p.x)),
        Kind::Cos => |p| Factor(p.b.neg(p.b.unary(Kind::Sin, p.x))),
        Kind::Tan => |p| Factor(p.one_plus(p.square(p.value))),
        Kind::Asin => |p| Factor(p.inverse(p.cosine_of_arc())),
        Kind::Acos => |p| Factor(p.b.neg(p.inverse(p.cosine_of_arc()))),
        Kind::Atan => arc_tangent,
        Kind::Atan2 => angle,
        Kind::Sinh => |p| Factor(p.b.unary(Kind::Cosh, p.x)),
        Kind::Cosh => |p| Factor(p.b.unary(Kind::Sinh, p.x)),
        Kind::Tanh => hyperbolic_tangent,
        Kind::Exp => |p| Factor(p.value),
        Kind::Expm1 => |p| Factor(p.b.unary(Kind::Exp, p.x)),
        Kind::Log => |p| Factor(p.inverse(p.x)),
        Kind::Log1p => |p| Factor(p.inverse(p.one_plus(p.x))),
        Kind::Sqrt => |p| Factor(p.b.mul(p.inverse(p.value), p.b.double(0.5))),
        Kind::Erf => {
            |p| Factor(p.b.mul(p.b.double(FRAC_2_SQRT_PI), p.b.unary(Kind::Exp, p.b.neg(p.square(p.x)))))
        }
        Kind::Lgamma => |p| Factor(digamma(p.b, p.x)),
        _ => return None,
    })
}

impl Point {
    fn own(self) -> Value {
        if self.by_x { self.x } else { self.y }
    }

    fn other(self) -> Value {
        if self.by_x { self.y } else { self.x }
    }

    fn square(self, a: Value) -> Value {
        self.b.mul(a, a)
    }

    fn inverse(self, a: Value) -> Value {
        self.b.div(self.b.double(1.0), a)
    }

    fn one_plus(self, a: Value) -> Value {
        self.b.add(self.b.double(1.0), a)
    }

    fn one_minus(self, a: Value) -> Value {
        self.b.sub(self.b.double(1.0), a)
    }

    fn size(self, a: Value) -> Value {
        self.b.unary(Kind::AbsF, a)
    }

    fn is_smaller(self, a: Value, bound: f64) -> Value {
        self.b.compare(Predicate::Lt, self.size(a), self.b.double(bound))
    }

    /// `sqrt (1 - x * x)`. As written it cancels near 1, and the derivative of `(1 - x) * (1 + x)` does near 0.
    fn cosine_of_arc(self) -> Value {
        let (b, x) = (self.b, self.x);
        let factored = b.mul(self.one_minus(x), self.one_plus(x));
        b.unary(Kind::Sqrt, b.select(self.is_smaller(x, 0.5), self.one_minus(self.square(x)), factored))
    }

    /// How much of a minimum or maximum is due to the operand: nothing if it `loses`, and half at a tie.
    fn share(self, loses: Predicate) -> Value {
        let (b, own, other) = (self.b, self.own(), self.other());
        let unless_lost = b.select(b.compare(Predicate::Eq, own, other), b.double(0.5), b.double(1.0));
        b.select(b.compare(loses, own, other), b.double(0.0), unless_lost)
    }

    fn sign(self) -> Value {
        let (b, zero) = (self.b, self.b.double(0.0));
        let unless_positive = b.select(b.compare(Predicate::Lt, self.x, zero), b.double(-1.0), zero);
        b.select(b.compare(Predicate::Gt, self.x, zero), b.double(1.0), unless_positive)
    }
}

/// `1 / y` and `-(x / y) / y`. The paper's `y * y` would overflow.
///
/// One division serves for both, unless `1 / y` would then be differentiated: its slope can overflow where `x` times
/// that does not. Where `x` is only a read, the quotient is made again as a product: often nothing else needs it.
fn quotient(p: Point) -> Partial {
    if p.by_x {
        return Factor(p.inverse(p.y));
    }
    let is_moderate = p.x.as_double().is_some_and(|x| (0.5..=2.0).contains(&x.abs()));
    if p.is_nested && !is_moderate {
        return Factor(p.b.neg(p.b.div(p.value, p.y)));
    }
    let (inverse, is_read) = (p.inverse(p.y), p.op.operand(0).op().is_some_and(|x| x.kind() == Kind::Get));
    let value = if is_read { p.b.mul(p.x, inverse) } else { p.value };
    Factor(p.b.neg(p.b.mul(value, inverse)))
}

/// `1 / (1 + x²)`, which beyond 1 is `t² / (1 + t²)` for `t = 1 / x`.
fn arc_tangent(p: Point) -> Partial {
    let (b, one, is_small) = (p.b, p.b.double(1.0), p.is_smaller(p.x, 1.0));
    let square = p.square(b.select(is_small, p.x, p.inverse(b.select(is_small, one, p.x))));
    Factor(b.div(b.select(is_small, one, square), p.one_plus(square)))
}

/// `1 - y²`. In the tails that cancels, and is `exp (-2 |x|) * (1 + |y|)²`, which needs no division either.
fn hyperbolic_tangent(p: Point) -> Partial {
    let middle = |b| vec![Point { b, ..p }.one_minus(b.mul(p.value, p.value))];
    let tail = |b: Builder| {
        let p = Point { b, ..p };
        let decay = b.unary(Kind::Exp, b.mul(p.size(p.x), b.double(-2.0)));
        vec![b.mul(decay, p.square(p.one_plus(p.size(p.value))))]
    };
    Factor(p.b.if_else(p.is_smaller(p.value, 0.9), middle, tail).value())
}

/// `1`, and minus the whole number of times that `y` went into `x`.
fn remainder(p: Point) -> Partial {
    if p.by_x {
        return Partial::One;
    }
    let times = p.b.div(p.b.sub(p.x, p.value), p.y);
    Factor(p.b.neg(p.b.unary(Kind::Floor, p.b.add(times, p.b.double(0.5)))))
}

fn power(p: Point) -> Partial {
    let Point { b, x, y, value, by_x, .. } = p;
    match y.as_double().filter(|_| by_x) {
        Some(0.0) => Partial::Zero,
        Some(1.0) => Partial::One,
        Some(2.0) => Factor(b.mul(y, x)),
        Some(exponent) if exponent.abs() >= SMALL_EXPONENT => {
            Factor(b.mul(y, b.binary(Kind::PowF, x, b.double(exponent - 1.0))))
        }
        _ if p.is_nested => Factor(Power { x, y, value }.slope_with_rule(b, by_x)),
        _ => Factor(Power { x, y, value }.slope(b, by_x)),
    }
}

/// `y / (x² + y²)` and `-x / (x² + y²)`, in a unit in which the squares neither overflow nor vanish.
fn angle(p: Point) -> Partial {
    let b = p.b;
    let unit = b.simple(Kind::StopGradient, &[b.max(p.size(p.x), p.size(p.y))], p.x.ty());
    let (own, other) = (b.div(p.own(), unit), b.div(p.other(), unit));
    let slope = b.div(b.div(other, b.add(p.square(own), p.square(other))), unit);
    let slope = b.select(b.compare(Predicate::Eq, unit, b.double(f64::INFINITY)), b.double(0.0), slope);
    Factor(if p.by_x { slope } else { b.neg(slope) })
}
