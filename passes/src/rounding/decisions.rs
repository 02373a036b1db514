//! The ops at which the last bit of a double can change more than a last bit.

use crate::analysis::spine::Choice;
use dsmooth_dialects::fsmooth::{Get, Loop};
use dsmooth_dialects::func::Call;
use dsmooth_dialects::ir::{Kind, Module, Op, Use, Value};
use dsmooth_dialects::maths::Derivative;
use rustc_hash::FxHashSet;

/// The doubles that `op` itself decides on.
pub(super) fn decided_by(op: Op) -> Vec<Value> {
    match op.kind() {
        Kind::CmpF | Kind::RemF => op.operands(),
        _ if has_steps(op) => op.operands(),
        Kind::Argmax => op.region(0).yielded().into_iter().filter(|key| key.ty().is_float()).collect(),
        _ => Vec::new(),
    }
}

/// Whether `op` is flat between jumps, as `int` and `floor` are.
pub(super) fn has_steps(op: Op) -> bool {
    let derivative = op.kind().maths_function().map(|function| function.derivative);
    op.kind() == Kind::FPToSI || matches!(derivative, Some(Derivative::Steps))
}

/// Whether `op` is a decision or may become one. Either side of a near tie will do for a maximum, but its slopes by the
/// two sides must take the same.
pub(super) fn may_come_to_decide(op: Op) -> bool {
    match op.kind() {
        Kind::MaximumF | Kind::MinimumF | Kind::AbsF | Kind::Call => true,
        // Once its array is fused into it, a search for the greatest element looks like any other.
        Kind::Argmax if is_continuous(op) => false,
        _ => !decided_by(op).is_empty(),
    }
}

/// Every decision. A call of a function that makes one counts as one too, as it can be copied alone.
pub(super) fn decisions(module: Module) -> Vec<Op> {
    let (mut found, mut calls, mut deciding) = (Vec::new(), Vec::new(), FxHashSet::default());
    for function in module.functions() {
        for op in function.walk() {
            if let Some(call) = op.cast::<Call>() {
                calls.push((call, function.name()));
            } else if !decided_by(op).is_empty() {
                deciding.insert(function.name());
                found.push(op);
            }
        }
    }
    loop {
        let reached: Vec<_> = calls.extract_if(.., |(call, _)| deciding.contains(&call.callee())).collect();
        if reached.is_empty() {
            return found;
        }
        for (call, caller) in reached {
            deciding.insert(caller);
            found.push(*call);
        }
    }
}

/// What these decisions decide on. For a call, that is what the decisions in its function do.
pub(super) fn decided_values(module: Module, decisions: impl Iterator<Item = Op>) -> Vec<Value> {
    let (mut pending, mut values): (Vec<_>, _) = (decisions.collect(), Vec::new());
    let mut unvisited = module.functions_by_name();
    while let Some(op) = pending.pop() {
        values.extend(decided_by(op));
        if let Some(callee) = op.cast::<Call>().and_then(|call| unvisited.remove(&call.callee())) {
            pending.extend(callee.walk().into_iter().filter(|&inner| !is_continuous(inner)));
        }
    }
    values
}

/// Whether a decision only takes the greater or the lesser of what it compares. At a near tie either will do.
pub(super) fn is_continuous(decision: Op) -> bool {
    let uses = || decision.value().uses().into_iter();
    match decision.kind() {
        Kind::CmpF => uses().all(|used| chooses_an_operand(decision, used)),
        Kind::Argmax => searched_array(decision).is_some_and(|array| uses().all(|used| reads(used, array))),
        _ => false,
    }
}

/// `if a < b then a else b`, in any order.
fn chooses_an_operand(comparison: Op, used: Use) -> bool {
    if used.position != 0 || used.user.result_count() != 1 {
        return false;
    }
    let Some(Choice { then, otherwise, .. }) = Choice::of(used.user.value()) else { return false };
    let same = |a: Value, b: Value| a == b || a.as_double().is_some_and(|a| Some(a) == b.as_double());
    let (left, right) = (comparison.operand(0), comparison.operand(1));
    same(then, left) && same(otherwise, right) || same(then, right) && same(otherwise, left)
}

/// The `a` of `argmax n (fun i -> a[i])` or of `argmax n (fun i -> -a[i])`.
fn searched_array(search: Op) -> Option<Value> {
    let search: Loop = search.cast()?;
    let key = search.body().yielded()[0];
    let element = key.operands_of(Kind::NegF).map_or(key, |[negated]| negated);
    let read = element.def::<Get>().filter(|read| read.index() == search.index())?;
    Some(read.array())
}

/// Whether an index is used to read `array`, or only to check that it may be.
fn reads(used: Use, array: Value) -> bool {
    let is_checked = |test: Op| test.value().uses().iter().all(|it| it.user.kind() == Kind::Check);
    match used.user.kind() {
        Kind::Get => used.user.operand(0) == array,
        Kind::CmpI => is_checked(used.user),
        kind => kind == Kind::Check,
    }
}
