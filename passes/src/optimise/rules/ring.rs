//! The ring laws. They hold for integers and tangents, and for the user's doubles only under `fastmath<fast>`.

use super::{loops_around, rule};
use crate::analysis::affine::Affine;
use crate::analysis::condition::{Connective, Literal};
use crate::analysis::slice::Slice;
use crate::analysis::spine::is_zero;
use dsmooth_dialects::arith::{FastMath, Predicate};
use dsmooth_dialects::fsmooth::{Guard, Scale};
use dsmooth_dialects::ir::{Builder, Kind, Op, Rewritten, Value};

/// The two operands of a commutative op, each way round.
fn either_way(op: Op) -> [(Value, Value); 2] {
    [(op.operand(0), op.operand(1)), (op.operand(1), op.operand(0))]
}

rule!(ADD_ZERO, "add-zero", [AddF], add_zero);
/// `e + 0 → e`
fn add_zero(op: Op) -> Option<Rewritten> {
    op.fast_math()?;
    let (e, _) = either_way(op).into_iter().find(|&(_, zero)| is_zero(zero))?;
    Some(op.replace(&[e]))
}

rule!(SCALE_ONE, "scale-one", [Scale], scale_one);
/// `e * 1 → e`
fn scale_one(op: Op) -> Option<Rewritten> {
    let (e, _) = either_way(op).into_iter().find(|(_, one)| one.as_double() == Some(1.0))?;
    Some(op.replace(&[e]))
}

rule!(SCALE_ZERO, "scale-zero", [Scale], scale_zero);
/// `e * 0 → 0`
fn scale_zero(op: Op) -> Option<Rewritten> {
    let zero = op.operands().into_iter().find(|&side| is_zero(side))?;
    Some(op.replace(&[zero]))
}

rule!(SCALE_CONSTANTS, "scale-constants", [Scale], scale_constants);
/// `a * b → ab` and `(e * a) * b → e * ab`, for finite constants. `a * e` is written `e * a`, and needs no guard.
fn scale_constants(op: Op) -> Option<Rewritten> {
    let finite = |value: Value| value.as_double().filter(|constant| constant.is_normal());
    let (e, by) = either_way(op).into_iter().find(|&(_, by)| finite(by).is_some())?;
    let (b, factor) = (Builder::before(op), finite(by)?);
    let inner = e.def::<Scale>().and_then(|inner| Some((inner.left(), finite(inner.right())? * factor)));
    let product = match (finite(e), inner) {
        (Some(constant), _) => b.float(e.ty(), constant * factor),
        (_, Some((e, both))) if both.is_normal() => b.scale(e, b.float(e.ty(), both), Guard::None),
        _ if by != op.operand(1) || op.cast::<Scale>()?.guard() != Guard::None => b.scale(e, by, Guard::None),
        _ => return None,
    };
    Some(op.replace(&[product]))
}

rule!(ADD_OPPOSITE, "add-opposite", [AddF], add_opposite);
/// `e + -e → 0`
fn add_opposite(op: Op) -> Option<Rewritten> {
    op.fast_math()?;
    let negates = |negated: Value, e| {
        negated.def::<Scale>().is_some_and(|it| it.left() == e && it.right().as_double() == Some(-1.0))
    };
    either_way(op).into_iter().find(|&(e, negated)| negates(negated, e))?;
    Some(op.replace(&[Builder::before(op).zero(op.value().ty())]))
}

rule!(FACTOR, "factor", [AddF], factor);
/// `e * p + e * q → e * (p + q)`, where nothing else uses the two products.
fn factor(op: Op) -> Option<Rewritten> {
    if op.fast_math().is_none() || op.is_as_written() {
        return None;
    }
    let product = |position| op.operand(position).def::<Scale>().filter(|it| it.value().is_used_once());
    let (first, second) = (product(0)?, product(1)?);
    if first.left() != second.left() {
        return None;
    }
    let b = Builder::before(op);
    let sum = b.add_tangents(first.right(), second.right());
    Some(op.replace(&[b.scale(first.left(), sum, first.guard().max(second.guard()))]))
}

rule!(SCALE_SEED, "scale-seed", [Scale], scale_seed);
/// `(if c then k else 0) * p → if c then p * k else 0`, for a constant `k`. Not where `c` is the same on every
/// iteration of a sum around the product: that factor is better pulled out.
fn scale_seed(op: Op) -> Option<Rewritten> {
    let [c, k, zero] = op.operand(0).operands_of(Kind::Select)?;
    if !k.as_double().is_some_and(f64::is_normal) || !is_zero(zero) {
        return None;
    }
    if let Some(around) = loops_around(op).next()
        && around.kind() == Kind::Sum
        && !Slice::bounded(around.op(), &[c], 16)?.needs(around.index())
    {
        return None;
    }
    let b = Builder::before(op);
    Some(op.replace(&[b.select(c, b.scale(op.operand(1), k, Guard::None), zero)]))
}

rule!(FAST_MATH, "fast-math", [MulF, SubF, NegF], fast_math);
/// `a * b`, `a - b` and `-a` under `fastmath<fast>` become the ops of tangents, to which the laws above apply.
fn fast_math(op: Op) -> Option<Rewritten> {
    if op.fast_math() != Some(FastMath::Fast) {
        return None;
    }
    let b = Builder::before(op);
    let negated = |e: Value| b.scale(e, b.float(e.ty(), -1.0), Guard::None);
    Some(op.replace(&[match op.kind() {
        Kind::MulF => b.scale(op.operand(0), op.operand(1), Guard::None),
        Kind::SubF => b.add_tangents(op.operand(0), negated(op.operand(1))),
        _ => negated(op.operand(0)),
    }]))
}

rule!(SMALL_POWER, "small-power", [PowF], small_power);
/// `x ** 0 → 1`, `x ** 1 → x`, `x ** 2 → x * x`, `x ** -1 → 1 / x`: the powers that round as `pow` does.
fn small_power(op: Op) -> Option<Rewritten> {
    let (b, x) = (Builder::before(op), op.operand(0));
    Some(op.replace(&[match op.operand(1).as_double()? {
        0.0 => b.float(x.ty(), 1.0),
        1.0 => x,
        2.0 => b.mul(x, x),
        -1.0 => b.div(b.float(x.ty(), 1.0), x),
        _ => return None,
    }]))
}

rule!(COLLECT_INTEGERS, "collect-integers", [AddI, SubI, MulI], collect_integers);
/// `(i + 1) - (i - 2) → 3`, and every such collection of like terms that needs fewer ops.
fn collect_integers(op: Op) -> Option<Rewritten> {
    if !op.value().ty().is_i64() {
        return None;
    }
    let (form, ops) = Affine::with_op_count(op.value());
    if form.op_count() >= ops {
        return None;
    }
    Some(op.replace(&[form.emit(Builder::before(op))]))
}

rule!(DECIDE_EQUATION, "decide-equation", [CmpI], decide_equation);
/// `i + 1 = i → false`, where the sides differ by a constant.
fn decide_equation(op: Op) -> Option<Rewritten> {
    let Connective::Compare(predicate, left, right) = Literal::new(op.value(), true).connective() else {
        return None;
    };
    let wanted = match predicate {
        Predicate::Eq => true,
        Predicate::Ne => false,
        _ => return None,
    };
    let equal = Affine::of(left).minus(&Affine::of(right)).as_constant()? == 0;
    Some(op.replace(&[Builder::before(op).bool(equal == wanted)]))
}
