//! The derivative of each scalar op: of arithmetic here, and of a maths function from its row in the table. Forward
//! mode multiplies tangents by these partials, and reverse mode, its transpose, cotangents. A partial is ordinary
//! code, so it can be differentiated again.
//!
//! Each formula keeps its relative accuracy over the whole range, and so does its own derivative.

use super::Program;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::Guard;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Value};
use dsmooth_dialects::maths::Partial::{self, Factor};
use dsmooth_dialects::maths::{Derivative, Point};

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
            op.result_count() == 1 && !op.has_regions() && values.all(|value| value.ty().is_float())
        };
        rules.iter().copied().find(|rule| rule.kind == op.kind() && is_scalar())
    }
}

/// The partial derivative of `op` by the operand at `position`, where `primal` gives the values.
pub(super) fn partial(b: Builder, op: Op, position: usize, primal: &Mapping, program: &Program) -> Partial {
    let (operands, value) = (primal.get_all(&op.operands()), primal.get(op.value()));
    if let Some(rule) = DerivativeRule::find(&program.added_rules, op) {
        return Factor((rule.partial)(b, &operands, value, position));
    }
    let p = Point::new(b, &operands, value, position, program.is_nested);
    match op.kind().maths_function().map(|function| function.derivative) {
        Some(Derivative::Formula(formula)) => formula(p),
        Some(Derivative::Steps) => Partial::Zero,
        None => of_arithmetic(op.kind()).expect("activity analysis admits only ops with rules")(p, op),
    }
}

/// The product of a partial with a tangent or cotangent, unless that is known to be zero. The zero of either wins.
pub(super) fn times(b: Builder, partial: Partial, tangent: Value) -> Option<Value> {
    match partial {
        Partial::Zero => None,
        Partial::One => Some(tangent),
        Factor(factor) if factor.as_double().is_some_and(f64::is_normal) => {
            Some(b.scale(tangent, factor, Guard::None))
        }
        Factor(factor) => Some(b.scale(tangent, factor, Guard::Both)),
    }
}

/// The formula for an op of arithmetic.
pub(super) fn of_arithmetic(kind: Kind) -> Option<fn(Point, Op) -> Partial> {
    Some(match kind {
        Kind::AddF => |_, _| Partial::One,
        Kind::SubF => |p, _| if p.by_x { Partial::One } else { Factor(p.number(-1.0)) },
        Kind::NegF => |p, _| Factor(p.number(-1.0)),
        Kind::MulF | Kind::Scale => |p, _| Factor(p.other()),
        Kind::DivF => quotient,
        Kind::RemF => |p, _| remainder(p),
        Kind::MaximumF => |p, _| share(p, Predicate::Lt),
        Kind::MinimumF => |p, _| share(p, Predicate::Gt),
        _ => return None,
    })
}

/// How much of a minimum or maximum is due to the operand: nothing if it `loses`, and half at a tie.
fn share(p: Point, loses: Predicate) -> Partial {
    let (b, own, other) = (p.b, p.own(), p.other());
    let unless_lost = b.select(b.compare(Predicate::Eq, own, other), p.number(0.5), p.number(1.0));
    Factor(b.select(b.compare(loses, own, other), p.number(0.0), unless_lost))
}

/// `1 / y` and `-(x / y) / y`. The paper's `y * y` would overflow.
///
/// One division serves for both, unless `1 / y` would then be differentiated: its slope can overflow where `x` times
/// that does not. Where `x` is only a read, the quotient is made again as a product: often nothing else needs it.
fn quotient(p: Point, op: Op) -> Partial {
    if p.by_x {
        return Factor(p.inverse(p.y));
    }
    let is_moderate = p.x.as_double().is_some_and(|x| (0.5..=2.0).contains(&x.abs()));
    if p.is_nested && !is_moderate {
        return Factor(p.b.neg(p.b.div(p.value, p.y)));
    }
    let (inverse, is_read) = (p.inverse(p.y), op.operand(0).op().is_some_and(|x| x.kind() == Kind::Get));
    let value = if is_read { p.b.mul(p.x, inverse) } else { p.value };
    Factor(p.b.neg(p.b.mul(value, inverse)))
}

/// `1`, and minus the whole number of times that `y` went into `x`.
fn remainder(p: Point) -> Partial {
    if p.by_x {
        return Partial::One;
    }
    let times = p.b.div(p.b.sub(p.x, p.value), p.y);
    Factor(p.b.neg(p.b.unary(Kind::Floor, p.b.add(times, p.number(0.5)))))
}
