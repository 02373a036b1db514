//! Keeps exact ties exact, where two different values of the program should be equal.

use super::decisions::has_steps;
use super::sources::{Sources, is_total};
use dsmooth_dialects::fsmooth::COMPARED;
use dsmooth_dialects::ir::{Attribute, Kind, Module, Op, Value};
use dsmooth_dialects::maths::MathsFunction;

/// How many ops deep an expression on constants is recognised.
const DEPTH: usize = 4;

/// Marks the sums whose values are compared with each other, and the maths functions that must be the C library's.
pub fn keep_ties(module: Module) {
    let (ops, sources) = (module.walk(), Sources::new(module));
    // The `argmax` of the products of equal rows with a vector is the first.
    let ranked = ops.iter().copied().flat_map(ranked).collect();
    for op in sources.nearest(ranked, |op| op.kind() != Kind::Sum) {
        if op.kind() == Kind::Sum {
            op.set_attribute(COMPARED, Attribute::unit());
        } else if may_be_unrolled_sum(op) {
            op.set_as_written();
        }
    }
    agree_with_constants(module);
}

/// Whether it is an addition that may be regrouped, and is neither a loop's total nor one of tangents. LLVM would round
/// it in one way in vector lanes, and in another in the remainder.
fn may_be_unrolled_sum(op: Op) -> bool {
    let is_tangent = |term: &Value| term.op().is_some_and(|it| it.kind() == Kind::Scale);
    op.kind() == Kind::AddF
        && op.fast_math().is_some()
        && !op.operands().iter().any(is_tangent)
        && !is_total(op)
}

/// Constants are folded with the C library, which is also exact where it can be. A maths function takes that library's
/// form too where a tie is likely. So `floor (log x / log 2.0)` is 3 at 8, and `log x - log 2.0` is 0 at 2.
pub(super) fn agree_with_constants(module: Module) {
    let (ops, sources) = (module.walk(), Sources::new(module));
    let rounded = ops.iter().copied().flat_map(rounded_to_whole).collect();
    let rounded = sources.nearest(rounded, |op| hands_on(op) || op.kind().dialect() == "arith");
    let compared = sources.nearest(ops.iter().copied().flat_map(set_against_constant).collect(), hands_on);
    for op in rounded.into_iter().chain(compared) {
        if is_approximated(op) {
            op.set_as_written();
        }
    }
}

/// The values that `op` compares with others that are not constants.
fn ranked(op: Op) -> Vec<Value> {
    match op.kind() {
        Kind::Argmax => op.region(0).yielded(),
        Kind::CmpF | Kind::MaximumF | Kind::MinimumF => {
            let is_test_for_nan = op.operand(0) == op.operand(1);
            let has_constant = op.operands().into_iter().any(|operand| is_constant(operand, DEPTH));
            if is_test_for_nan || has_constant { Vec::new() } else { op.operands() }
        }
        _ => Vec::new(),
    }
}

fn rounded_to_whole(op: Op) -> Vec<Value> {
    if has_steps(op) { op.operands() } else { Vec::new() }
}

/// The operands of a comparison with a constant, or of a subtraction of a maths function of one. Zero is left out, as
/// vector forms agree with the C library on signs.
fn set_against_constant(op: Op) -> Vec<Value> {
    let is_folded = |operand: Value| is_constant(operand, DEPTH);
    let may_tie: fn(Value) -> bool = match op.kind() {
        Kind::CmpF => |constant| constant.as_double() != Some(0.0),
        Kind::SubF => |constant| constant.op().is_some_and(is_approximated),
        _ => return Vec::new(),
    };
    let has_one = op.operands().into_iter().any(|operand| is_folded(operand) && may_tie(operand));
    if has_one { op.operands() } else { Vec::new() }
}

/// Whether `value` is a constant, or will be once it is folded.
fn is_constant(value: Value, depth: usize) -> bool {
    let Some(op) = value.op().filter(|op| matches!(op.kind().dialect(), "arith" | "math")) else {
        return false;
    };
    depth > 0 && op.operands().into_iter().all(|operand| is_constant(operand, depth - 1))
}

/// Whether it is a maths function whose implementations differ.
fn is_approximated(op: Op) -> bool {
    op.kind().maths_function().is_some_and(MathsFunction::is_approximated)
}

/// Whether the doubles that `op` gives are some that it takes, unchanged.
fn hands_on(op: Op) -> bool {
    matches!(op.kind(), Kind::Get | Kind::Build | Kind::Array | Kind::If | Kind::Select)
}
