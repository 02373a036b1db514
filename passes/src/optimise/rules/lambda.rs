//! The lambda calculus. The paper's three rules on `let` are the IR's own: a `let` is an SSA value.

use super::rule;
use crate::analysis::effects::is_pure_call;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten};

/// A function of at most this many ops is copied to each place that applies it.
const SMALL: usize = 12;

rule!(BETA, "beta", [Apply], beta);
/// `(fun x -> e) a → let x = a in e`, where nothing else uses the function, or it is small and applies no other.
fn beta(op: Op) -> Option<Rewritten> {
    let lambda = op.operand(0).op().filter(|it| it.kind() == Kind::Lambda)?;
    let (b, body, arguments) = (Builder::before(op), lambda.region(0), &op.operands()[1..]);
    if lambda.value().is_used_once() {
        op.replace(&b.move_block(body, arguments));
        return Some(lambda.erase());
    }
    let inside = body.nested_ops();
    if inside.len() > SMALL || inside.iter().any(|it| it.kind() == Kind::Apply) {
        return None;
    }
    Some(op.replace(&b.copy_block(body, arguments, &mut Mapping::default())))
}

// In a pure function every call is pure. Elsewhere each must be proved so.
rule!(UNUSED_CALL, "unused-call", [Call], |op| unused_call(op, |_| true));
rule!(UNUSED_PURE_CALL, "unused-call", [Call], |op| unused_call(op, is_pure_call));
/// `let _ = f x in e → e`, where the call is pure and cannot fail.
fn unused_call(op: Op, is_pure: fn(Op) -> bool) -> Option<Rewritten> {
    if op.is_used() || op.checks_itself() || !is_pure(op) {
        return None;
    }
    Some(op.erase())
}

rule!(REPEATED_CALL, "repeated-call", [Call], |op| repeated_call(op, |_| true));
rule!(REPEATED_PURE_CALL, "repeated-call", [Call], |op| repeated_call(op, is_pure_call));
/// `(f x, f x) → let y = f x in (y, y)`, where the call is pure.
fn repeated_call(op: Op, is_pure: fn(Op) -> bool) -> Option<Rewritten> {
    let operands = op.operands();
    let is_same = |it: &Op| it.attribute("callee") == op.attribute("callee") && it.operands() == operands;
    let users = operands.iter().find(|it| it.op().is_none_or(|it| it.kind() != Kind::Constant))?.uses();
    let mut calls =
        users.into_iter().map(|used| used.user).filter(|it| it.kind() == Kind::Call).filter(is_same);
    let earlier = calls.find(|it| op.ancestor_in(it.block()).is_some_and(|later| it.is_before(later)))?;
    if !is_pure(op) {
        return None;
    }
    Some(op.replace(&earlier.results()))
}
