//! Loop fission.

use super::{loops_around, rule};
use crate::analysis::dependence::Dependence;
use crate::analysis::slice::Slice;
use dsmooth_dialects::ir::{Builder, Mapping, Op, Rewritten, Value};

/// Computes `first`, with the checks, in one copy of `op`, and its other results in another.
fn split(op: Op, first: &[Value]) -> Rewritten {
    let second: Vec<_> = op.results().into_iter().filter(|result| !first.contains(result)).collect();
    for (results, slice) in
        [(first, Slice::of(op, first).with_checks()), (&second[..], Slice::of(op, &second))]
    {
        let mut mapping = Mapping::default();
        slice.copy(Builder::before(op), op, &mut mapping);
        results.iter().for_each(|&result| result.replace_uses(mapping.get(result)));
    }
    op.erase()
}

/// Computes `result` in a copy of `op` of its own, which has no checks.
pub(super) fn isolate(op: Op, result: Value) -> Rewritten {
    let others: Vec<_> = op.results().into_iter().filter(|&it| it != result).collect();
    split(op, &others)
}

rule!(FISSION, "fission", [Ifold, Build, Sum], fission);
/// `ifold (fun (a, b) i -> (f a i, g b i)) (y, z) n → (ifold f y n, ifold g z n)`, wherever the two are independent.
fn fission(op: Op) -> Option<Rewritten> {
    let results = op.results();
    for &result in &results {
        let slice = Slice::of(op, &[result]).with_checks();
        let (first, second): (Vec<_>, Vec<_>) = results.iter().partition(|&&it| slice.needs(it));
        if !second.is_empty() && !Slice::of(op, &second).needs_any(&first) {
            return Some(split(op, &first));
        }
    }
    None
}

rule!(SPLIT_INVARIANT, "split-invariant", [Ifold, Build, Sum, If], split_invariant);
/// The same, where some results vary with an enclosing loop and the others do not, and so can be hoisted. This
/// parts a function's values from its tangents.
fn split_invariant(op: Op) -> Option<Rewritten> {
    if op.result_count() < 2 {
        return None;
    }
    for around in loops_around(op) {
        let dependence = Dependence::on_iteration(around.op());
        let (varying, fixed): (Vec<_>, Vec<_>) =
            op.results().into_iter().partition(|&it| dependence.includes(it));
        let is_mixed = !varying.is_empty() && fixed.iter().any(|result| result.is_used());
        if is_mixed && !Slice::of(op, &fixed).with_checks().needs_any(&varying) {
            return Some(split(op, &fixed));
        }
    }
    None
}
