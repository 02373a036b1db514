//! The derivative of each scalar op, stated once. Forward mode multiplies tangents by these partials, and reverse
//! mode, its transpose, cotangents. A partial is ordinary code, so it can be differentiated again.

use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Guard;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use std::f64::consts::{FRAC_2_SQRT_PI, PI};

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
    pub(super) fn of(
        b: Builder,
        op: Op,
        position: usize,
        primal: &Mapping,
        added: &[DerivativeRule],
    ) -> Self {
        if let Some(rule) = DerivativeRule::find(added, op) {
            return Factor((rule.partial)(
                b,
                &primal.get_all(&op.operands()),
                primal.get(op.value()),
                position,
            ));
        }
        let operand = |position: usize| primal.get(op.operand(position));
        let (x, y) = (operand(0), operand(op.operand_count() - 1));
        let at = Point { b, op, x, y, value: primal.get(op.value()), by_x: position == 0 };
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
        Kind::Atan => |p| Factor(p.inverse(p.one_plus(p.square(p.x)))),
        Kind::Atan2 => angle,
        Kind::Sinh => |p| Factor(p.b.unary(Kind::Cosh, p.x)),
        Kind::Cosh => |p| Factor(p.b.unary(Kind::Sinh, p.x)),
        Kind::Tanh => |p| Factor(p.one_minus(p.square(p.value))),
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

    /// `sqrt (1 - x * x)`, without the cancellation near 1.
    fn cosine_of_arc(self) -> Value {
        self.b.unary(Kind::Sqrt, self.b.mul(self.one_minus(self.x), self.one_plus(self.x)))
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
/// Where `x` is only a read, the quotient is made again as a product: often nothing else needs that division.
fn quotient(p: Point) -> Partial {
    let inverse = p.inverse(p.y);
    let is_read = p.op.operand(0).op().is_some_and(|x| x.kind() == Kind::Get);
    let value = || if is_read { p.b.mul(p.x, inverse) } else { p.value };
    Factor(if p.by_x { inverse } else { p.b.neg(p.b.mul(value(), inverse)) })
}

/// `1`, and minus the whole number of times that `y` went into `x`.
fn remainder(p: Point) -> Partial {
    if p.by_x {
        return Partial::One;
    }
    let times = p.b.div(p.b.sub(p.x, p.value), p.y);
    Factor(p.b.neg(p.b.unary(Kind::Floor, p.b.add(times, p.b.double(0.5)))))
}

/// `y * x ** (y - 1)` and `x ** y * log x`, each zero where one of its factors is. `0 ** y` is taken for flat at 0.
fn power(p: Point) -> Partial {
    let Point { b, x, y, .. } = p;
    if !p.by_x {
        let is_zero = |value| b.compare(Predicate::Eq, value, b.double(0.0));
        let base = b.select(b.and(is_zero(x), is_zero(y)), b.double(1.0), x);
        return Factor(b.scale(p.value, b.unary(Kind::Log, base), Guard::Both));
    }
    match y.as_double() {
        Some(0.0) => Partial::Zero,
        Some(1.0) => Partial::One,
        Some(2.0) => Factor(b.mul(y, x)),
        Some(exponent) => Factor(b.mul(y, b.binary(Kind::PowF, x, b.double(exponent - 1.0)))),
        None => Factor(b.scale(y, b.binary(Kind::PowF, x, b.sub(y, b.double(1.0))), Guard::Both)),
    }
}

/// `y / (x² + y²)` and `-x / (x² + y²)`, in a unit in which the squares neither overflow nor vanish.
fn angle(p: Point) -> Partial {
    let b = p.b;
    let size = b.max(b.unary(Kind::AbsF, p.x), b.unary(Kind::AbsF, p.y));
    let (own, other) = (b.div(p.own(), size), b.div(p.other(), size));
    let slope = b.div(b.div(other, b.add(p.square(own), p.square(other))), size);
    Factor(if p.by_x { slope } else { b.neg(slope) })
}

/// `ψ x`, by reflection to a positive argument, recurrence to a large one, and the asymptotic series there.
fn digamma(b: Builder, x: Value) -> Value {
    const SHIFT: u8 = 10;
    /// `B(2k) / 2k`, for k from 7 down to 1.
    const SERIES: [f64; 7] =
        [1.0 / 12.0, -691.0 / 32760.0, 1.0 / 132.0, -1.0 / 240.0, 1.0 / 252.0, -1.0 / 120.0, 1.0 / 12.0];
    let is_negative = b.compare(Predicate::Lt, x, b.double(0.0));
    let positive = b.select(is_negative, b.sub(b.double(1.0), x), x);
    let shifted = |by: u8| b.add(positive, b.double(by.into()));
    let inverse = |of: Value| b.div(b.double(1.0), of);
    let small = inverse(shifted(SHIFT));
    let square = b.mul(small, small);
    let series = SERIES.iter().fold(b.double(0.0), |sum, &term| b.mul(b.add(sum, b.double(term)), square));
    let large = b.sub(b.unary(Kind::Log, shifted(SHIFT)), b.add(b.mul(b.double(0.5), small), series));
    let psi = (0..SHIFT).rev().fold(large, |psi, by| b.sub(psi, inverse(shifted(by))));
    let reflect = |b: Builder| {
        let turn = b.mul(b.double(PI), b.sub(x, b.unary(Kind::Floor, x)));
        let cotangent = b.div(b.unary(Kind::Cos, turn), b.unary(Kind::Sin, turn));
        vec![b.sub(psi, b.mul(b.double(PI), cotangent))]
    };
    b.if_else(is_negative, reflect, |_| vec![psi]).value()
}
