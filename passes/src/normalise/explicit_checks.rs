//! Splits each op that checks itself into an `fsmooth.check` and the unchecked op.
//!
//! After that the op is pure, and may be copied, fused or dropped without hiding or repeating a failure.

use crate::analysis::shape::{Extent, fits};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::data::MAX_LENGTH;
use dsmooth_dialects::fsmooth::{INDEX_OUT_OF_RANGE, Loop, RAGGED};
use dsmooth_dialects::ir::{Builder, Kind, Module, Op, Value};

pub(super) fn has_implicit_check(op: Op) -> bool {
    op.checks_itself() && op.kind() != Kind::Call
}

/// Splits each op that checks itself into a check and an unchecked op.
pub fn run(module: Module) {
    for op in module.walk().into_iter().filter(|&op| has_implicit_check(op)) {
        let (b, operands) = (Builder::before(op), op.operands());
        match op.kind() {
            Kind::Get => check_indices(b, operands[0], &operands[1..]),
            Kind::Update | Kind::Accumulate => {
                check_indices(b, operands[0], &operands[2..]);
                check_part(b, operands[1], operands[0]);
            }
            Kind::Build => check_size(b, operands[0]),
            _ => check_divisor(b, operands[0], operands[1]),
        }
        op.set_unchecked();
    }
}

fn check_indices(b: Builder, array: Value, indices: &[Value]) {
    for (axis, &index) in indices.iter().enumerate() {
        if !is_in_range(index, &Extent::of(array, axis)) {
            let length = b.length(array, axis);
            b.check(b.compare(Predicate::Below, index, length), INDEX_OUT_OF_RANGE, &[index, length]);
        }
    }
}

fn is_in_range(index: Value, extent: &Extent) -> bool {
    match (index.as_int(), extent) {
        (Some(index), Extent::Constant(length)) => (0..*length).contains(&index),
        _ => Loop::indexed_by(index).is_some_and(|it| match Extent::count(it.count()) {
            Extent::Of(array, axis) => Extent::of(array, axis) == *extent,
            count => count == *extent,
        }),
    }
}

/// A loop's state is taken to keep its shape through writes, so the failure of a row that does not fit must stay
/// even where only that shape is needed, as it is by reverse mode.
fn check_part(b: Builder, part: Value, whole: Value) {
    if fits(part, whole) {
        return;
    }
    let depth = whole.ty().rank() - part.ty().rank();
    for axis in 0..part.ty().rank() {
        let (found, expected) = (b.length(part, axis), b.length(whole, depth + axis));
        b.check(b.compare(Predicate::Eq, found, expected), RAGGED, &[found, expected]);
    }
}

fn check_size(b: Builder, size: Value) {
    let is_length = size.op().is_some_and(|op| op.kind() == Kind::Length);
    if !is_length && !size.as_int().is_some_and(|size| (0..=MAX_LENGTH).contains(&size)) {
        b.check(b.compare(Predicate::Ge, size, b.int(0)), "negative size {}", &[size]);
        let fits = b.compare(Predicate::Le, size, b.int(MAX_LENGTH));
        b.check(fits, "an array of {} elements does not fit in memory", &[size]);
    }
}

fn check_divisor(b: Builder, dividend: Value, divisor: Value) {
    if divisor.as_int().is_none_or(|divisor| divisor == 0) {
        let is_safe = b.compare(Predicate::Ne, divisor, b.zero(divisor.ty()));
        b.check(is_safe, "integer division of {} by zero", &[dividend]);
    }
}
