//! Sums whose terms are zero at most indices. Solving for the others turns n forward passes into one.
//!
//! Forward mode runs a function once for each input `k`, with the tangent `if i = k then 1 else 0` for input `i`.
//! Such a choice between a value and zero is a *gate*. For the gradient of `sum n (fun i -> x[i] * y[i])`:
//!
//! ```text
//! build n (fun k -> sum n (fun i -> (if i = k then 1 else 0) * y[i]))            as differentiated
//! build n (fun k -> if 0 <= k && k < n then (if k = k then 1 else 0) * y[k] else 0)   after one-hot-sum
//! build n (fun k -> y[k])                                                        after range reasoning
//! ```
//!
//! `one-hot-sum` and `narrow-sum` shorten a sum. The other rules here bring a sum into the form that they need.

use super::gates::{Gates, is_one_hot, picks_index};
use super::motion::Motion;
use super::{fission, hoist, iteration_at, loops_around, only_if, plain_sum, rule};
use crate::analysis::condition::{Literal, within};
use crate::analysis::solve::{Bound, Candidate, iterations_within};
use crate::analysis::spine::gate;
use dsmooth_dialects::fsmooth::Sum;
use dsmooth_dialects::ir::{Builder, Kind, NewOp, Op, Rewritten, Value};
use std::ops::Range;

/// The gates in one result of `sum` that are open at one index at most, such as `i = k`.
fn one_hot_gates(sum: Sum, result: Value) -> Option<Gates<Candidate>> {
    Gates::of(result, |literals| Candidate::of(literals, *sum))
}

/// The gates in `sum` that are open only in a range of indices, such as `a <= i && i < b`.
fn range_gates(sum: Sum) -> Option<Gates<Vec<Bound>>> {
    Gates::of(sum.value(), |literals| {
        let bounds: Vec<_> = literals.iter().filter_map(|&literal| Bound::of(literal, *sum)).collect();
        if bounds.is_empty() { None } else { Some(bounds) }
    })
}

rule!(ONE_HOT_SUM, "one-hot-sum", [Sum], one_hot_sum);
/// `sum n (fun i -> if i = j then e i else 0) → if 0 <= j && j < n then e j else 0`, where
///
/// - the sum has one result, and cannot fail: the checks of its reads have been proved or moved out by other rules;
/// - each of its terms is behind a gate, which may stand under additions with `fastmath` flags, `fsmooth.scale`,
///   choices and inner sums. The user's own product hides a gate, as `0 * x` may be NaN;
/// - each gate can be open at only one index `j`, which does not depend on the loop. [`Candidate`] lists the tests;
/// - `j` is the same for all the gates.
///
/// What it emits is the whole body at `i = j`. The gates stay in it, as they need not be open even there.
fn one_hot_sum(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)?;
    let gates = one_hot_gates(sum, sum.value())?;
    let candidate = gates.common_solution()?;

    let b = Builder::before(op);
    let j = candidate.emit(b, sum.count());
    let is_reached = within(b, j, sum.count());
    let term = only_if(b, is_reached, |b| iteration_at(b, *sum, &op.results(), j));
    Some(op.replace(&term))
}

rule!(NARROW_SUM, "narrow-sum", [Sum], narrow_sum);
/// `sum n (fun i -> if a <= i && i < b then e i else 0) → sum (min n b - a') (fun i -> e (a' + i))`, with `a' = max a 0`,
/// where each term is behind a gate with these bounds, and no gate is one-hot.
fn narrow_sum(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)?;
    if one_hot_gates(sum, sum.value()).is_some() {
        return None;
    }
    let gates = range_gates(sum)?;
    let bounds = gates.common_solution()?;

    // The bounds hold on every iteration of the shorter loop.
    let b = Builder::before(op);
    let literals = gates.spine.atoms.iter().filter_map(|&atom| gate(atom)).flatten();
    let met: Vec<Literal> = literals.filter(|&literal| Bound::of(literal, *sum).is_some()).collect();
    for literal in met {
        literal.value.replace_uses(b.bool(literal.holds));
    }
    let Range { start, end } = iterations_within(b, bounds, sum.count());
    let body = b
        .region_like(&[sum.index()], |b, index| iteration_at(b, *sum, &op.results(), b.add(index[0], start)));
    let count = b.sub(b.max(end, start), start);
    let narrowed =
        NewOp { operands: &[count], results: &op.result_types(), attributes: &[], regions: &[body] };
    Some(op.replace(&b.create_like(op, narrowed).results()))
}

rule!(SPLIT_SUM, "split-sum", [Sum], split_sum);
/// `sum n (fun i -> a + b) → sum n (fun i -> a) + sum n (fun i -> b)`, on tangents, where `a` is one-hot or bounded
/// in a way that `b` is not.
fn split_sum(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)?;
    if let Some(gates) = one_hot_gates(sum, sum.value()) {
        return gates.split(sum);
    }
    let gates = range_gates(sum)?;
    // A term with no gate needs the whole loop, so shorter loops beside it would gain nothing.
    if gates.spine.has_rest() {
        return None;
    }
    gates.split(sum)
}

rule!(ISOLATE_SUM, "isolate-sum", [Sum], isolate_sum);
/// `sum n (fun i -> (a, b)) → (sum n (fun i -> a), sum n (fun i -> b))`, where `b` has a one-hot term. The checks go with `a`.
fn isolate_sum(op: Op) -> Option<Rewritten> {
    let sum: Sum = op.cast()?;
    if plain_sum(op).is_some() {
        return None;
    }
    let one_hot = op.results().into_iter().find(|&result| one_hot_gates(sum, result).is_some())?;
    Some(fission::isolate(op, one_hot))
}

rule!(TABULATE_SHARED, "tabulate-shared", [Sum], tabulate_shared);
/// `tabulate`, for the work in a sum that is about to be solved for an index that many seeds share, as the
/// rows of a Jacobian do. Once solved, that work would depend on the seed.
/// A table that would itself be one-hot is not made: `fuse-one-hot` undoes it.
fn tabulate_shared(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)?;
    let seeds = loops_around(op).find(|it| it.kind() == Kind::Build)?;
    let seeds_share_iterations = match one_hot_gates(sum, sum.value()) {
        Some(gates) => gates.solutions().any(Candidate::divides),
        None => range_gates(sum).is_some(),
    };
    if !seeds_share_iterations {
        return None;
    }
    hoist::tabulate(seeds, op, makes_dense_table)
}

fn makes_dense_table(motion: &Motion) -> bool {
    let work = motion.work;
    !motion.conditions().any(picks_index) && !work.results().into_iter().any(|it| is_one_hot(work, it))
}
