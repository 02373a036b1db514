//! Keeps exact ties exact, where two different values of the program should be equal.

use super::sources::Sources;
use dsmooth_dialects::fsmooth::COMPARED;
use dsmooth_dialects::ir::{Attribute, Kind, Module, Op, Value};

/// Marks the sums whose values are compared with each other, and the maths functions that must be the C library's.
pub fn keep_ties(module: Module) {
    let (ops, sources) = (module.walk(), Sources::new(module));
    let nearest = |decided: fn(Op) -> Vec<Value>, passes: fn(Op) -> bool| {
        let values = ops.iter().copied().flat_map(decided).collect();
        let reached = sources.trace(values, usize::MAX, |value| value.op().is_some_and(passes));
        reached.into_iter().filter_map(Value::op)
    };

    // The `argmax` of the products of equal rows with a vector is the first.
    for op in nearest(ranked, |op| op.kind() != Kind::Sum) {
        if op.kind() == Kind::Sum {
            op.set_attribute(COMPARED, Attribute::unit());
        }
    }

    // Constants are folded with the C library, which is also exact where it can be. So `floor (log x / log 2.0)` is
    // 3 at 8, and `log x >= log 2.0` holds at 2.
    let rounded = nearest(rounded_to_whole, |op| hands_on(op) || op.kind().dialect() == "arith");
    for op in rounded.chain(nearest(compared_with_constant, hands_on)) {
        if op.kind().dialect() == "math" {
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
            if is_test_for_nan || has_constant(op) { Vec::new() } else { op.operands() }
        }
        _ => Vec::new(),
    }
}

fn rounded_to_whole(op: Op) -> Vec<Value> {
    if matches!(op.kind(), Kind::FPToSI | Kind::Floor) { op.operands() } else { Vec::new() }
}

/// Zero is left out, as vector forms agree with the C library on signs.
fn compared_with_constant(op: Op) -> Vec<Value> {
    let is_nonzero = |operand: &Value| operand.as_double().is_some_and(|constant| constant != 0.0);
    if op.kind() == Kind::CmpF && op.operands().iter().any(is_nonzero) { op.operands() } else { Vec::new() }
}

fn has_constant(op: Op) -> bool {
    op.operands().into_iter().any(|operand| operand.as_double().is_some())
}

/// Whether the doubles that `op` gives are some that it takes, unchanged.
fn hands_on(op: Op) -> bool {
    matches!(op.kind(), Kind::Get | Kind::Build | Kind::Array | Kind::If | Kind::Select)
}
