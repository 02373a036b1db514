//! The rewrite rules, by family. Each stands under its equation, and declines what it cannot prove.
//!
//! The rules presume explicit checks: they copy reads freely, and never drop or delay a check. All but those that the
//! strategy lists as safe beside effects also presume a pure function.

pub(super) mod accumulation;
pub(super) mod checks;
pub(super) mod conditional;
pub(super) mod fission;
pub(super) mod fusion;
pub(super) mod gather;
pub(super) mod hoist;
pub(super) mod iteration;
pub(crate) mod lambda;
pub(super) mod linear;
pub(super) mod merge;
mod motion;
pub(super) mod mtilde;
pub(super) mod one_hot;
pub(super) mod ring;
pub(super) mod small_arrays;
pub(super) mod sparse;
pub(super) mod stencil;
pub(super) mod tuple;

use crate::analysis::nesting::loops_around;
use crate::analysis::slice::Slice;
use crate::analysis::spine::Interest;
use crate::rounding::stamp_iteration;
use dsmooth_dialects::fsmooth::Loop;
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Type, Value};

/// Declares a rule: `rule!(CONSTANT, "name", [Root, ..], function)`.
macro_rules! rule {
    ($constant:ident, $name:literal, [$($root:ident),+], $apply:expr) => {
        pub(crate) const $constant: dsmooth_dialects::ir::Rule = dsmooth_dialects::ir::Rule {
            name: $name,
            roots: &[$(dsmooth_dialects::ir::Kind::$root),+],
            apply: $apply,
        };
    };
}
use rule;

/// Computes what a loop yields for `results` at one index, without the loop's checks.
fn trip_at(b: Builder, repeated: Loop, results: &[Value], index: Value) -> Vec<Value> {
    let mut mapping = Mapping::of(&[repeated.index()], &[index]);
    Slice::of(*repeated, results).copy_ops(b, repeated.body(), &mut mapping);
    results.iter().map(|&result| mapping.get(yielded_for(result))).collect()
}

/// Copies the body of a loop that is being unrolled or peeled, and gives what it yields. `number` tells the copies apart.
fn copy_iteration(b: Builder, repeated: Loop, states: &[Value], index: Value, number: i64) -> Vec<Value> {
    let body = repeated.body();
    let mut mapping = Mapping::of(&body.arguments(), &[states, &[index]].concat());
    for op in body.ops() {
        stamp_iteration(b.copy(op, &mut mapping), number);
    }
    mapping.get_all(&body.yielded())
}

/// What the body of a loop yields for one of its results.
fn yielded_for(result: Value) -> Value {
    result.op().expect("a result").region(0).terminator().operand(result.position())
}

/// Something of this type, for a place that is never read.
fn placeholder(b: Builder, ty: Type) -> Value {
    ty.element().map_or_else(|| b.zero(ty), |element| b.array(element, &[]))
}

/// `if condition then value else 0`, where `value` runs only if the condition holds.
fn only_if(b: Builder, condition: Value, value: impl FnOnce(Builder) -> Vec<Value>) -> Vec<Value> {
    let then = b.region(&[], |b, _| value(b));
    let otherwise =
        b.region(&[], |b, _| then.yielded().into_iter().map(|it| placeholder(b, it.ty())).collect());
    b.structured(Kind::If, &[condition], &[then, otherwise]).results()
}

/// Looks for the gates that `is_sought` picks, in the nest of loops that `op` belongs to. No seed is made outside it.
fn gates_in_nest(op: Op, is_sought: impl Fn(Value) -> bool) -> impl Fn(Value) -> Interest {
    let nest = loops_around(op).last().map_or(op, |outermost| *outermost);
    move |value| match () {
        () if !value.is_inside(nest) => Interest::None,
        () if is_sought(value) => Interest::Leaf,
        () => Interest::Inside,
    }
}

/// `left + right`, free to be regrouped.
pub(super) fn add_terms(b: Builder, left: Value, right: Value) -> Value {
    if left.ty().is_f64() { b.add_tangents(left, right) } else { b.add(left, right) }
}

/// Whether every value that `op` gives or carries is a scalar or an array of them.
fn is_tuple_free(op: Op) -> bool {
    op.results().into_iter().all(|result| result.ty().innermost().scalar().is_some())
}
