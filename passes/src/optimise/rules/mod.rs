//! The rewrite rules, by family. Each stands under its equation, and declines what it cannot prove.
//!
//! The rules presume explicit checks: they copy reads freely, and never drop or delay a check. All but those that the
//! strategy lists as safe beside effects also presume a pure function.

pub(super) mod accumulation;
mod build_read;
pub(super) mod checks;
pub(super) mod conditional;
pub(super) mod fission;
pub(super) mod fusion;
mod gates;
pub(super) mod gather;
pub(super) mod hoist;
pub(super) mod iteration;
pub(crate) mod lambda;
pub(super) mod linear;
pub(super) mod merge;
mod motion;
pub(super) mod mtilde;
pub(super) mod one_hot;
pub(super) mod products;
pub(super) mod rank_one;
pub(super) mod ring;
pub(super) mod small_arrays;
pub(super) mod solves;
pub(super) mod sparse;
pub(super) mod stencil;
pub(super) mod tuple;

use crate::analysis::nesting::loops_around;
use crate::analysis::slice::Slice;
use crate::analysis::spine::{Spine, Terms};
use crate::rounding::stamp_iteration;
use dsmooth_dialects::fsmooth::{Loop, Sum};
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
fn iteration_at(b: Builder, repeated: Loop, results: &[Value], index: Value) -> Vec<Value> {
    let mut mapping = Mapping::of(&[repeated.index()], &[index]);
    Slice::of(repeated.op(), results).copy_ops(b, repeated.body(), &mut mapping);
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

/// A sum with one result and no checks, which is what the rules on sums work on.
fn plain_sum(op: Op) -> Option<Sum> {
    let sum: Sum = op.cast()?;
    if sum.result_count() != 1 || sum.may_fail() {
        return None;
    }
    Some(sum)
}

/// A loop like `sum`, over some terms of its spine.
fn sum_of_terms(b: Builder, sum: Sum, spine: &Spine, terms: &Terms<'_>, mut mapping: Mapping) -> Value {
    let body = b.region_like(&[sum.index()], |b, index| {
        mapping.set(sum.index(), index[0]);
        vec![spine.emit(b, sum.op(), terms, &mut mapping)]
    });
    b.structured(Kind::Sum, &[sum.count()], &[body]).value()
}

/// A copy of `op` for where `condition` is known to hold. Gives its results.
fn copy_assuming(b: Builder, op: Op, condition: Value) -> Vec<Value> {
    b.copy(op, &mut Mapping::of(&[condition], &[b.bool(true)])).results()
}

/// `left + right`, free to be regrouped.
pub(super) fn add_terms(b: Builder, left: Value, right: Value) -> Value {
    if left.ty().is_float() { b.add_tangents(left, right) } else { b.add(left, right) }
}

/// Whether every value that `op` gives or carries is a scalar or an array of them.
fn is_tuple_free(op: Op) -> bool {
    op.results().into_iter().all(|result| result.ty().innermost().scalar().is_some())
}
