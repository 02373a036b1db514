//! Loop fission.

use super::{loops_around, rule};
use crate::analysis::dependence::Dependence;
use crate::analysis::slice::Slice;
use dsmooth_dialects::ir::{Builder, Mapping, Op, Rewritten, Value};

/// Computes `first`, with the checks, in one copy of `op`, and its other results in another.
pub(super) fn split(op: Op, first: &[Value]) -> Rewritten {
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

rule!(FISSION, "fission", [Ifold, Build, Sum], fission);
/// `ifold (fun (a, b) i -> (f a i, g b i)) (y, z) n → (ifold f y n, ifold g z n)`, wherever the two are independent.
fn fission(op: Op) -> Option<Rewritten> {
    let results = op.results();
    let with = |slice: &Slice| results.iter().copied().partition::<Vec<_>, _>(|&result| slice.needs(result));
    results.iter().find_map(|&result| {
        let (first, second) = with(&Slice::of(op, &[result]).with_checks());
        (!second.is_empty() && with(&Slice::of(op, &second)).0 == second).then(|| split(op, &first))
    })
}

rule!(SPLIT_INVARIANT, "split-invariant", [Ifold, Build, Sum, If], split_invariant);
/// The same, where some results vary with an enclosing loop and the others do not, and so can be hoisted. This
/// parts a function's values from its tangents.
fn split_invariant(op: Op) -> Option<Rewritten> {
    let results = (op.result_count() > 1).then(|| op.results())?;
    loops_around(op).find_map(|around| {
        let varying = Dependence::on_trip(*around);
        let fixed: Vec<_> = results.iter().copied().filter(|&result| !varying.includes(result)).collect();
        let is_mixed = fixed.len() < results.len() && fixed.iter().any(|result| result.is_used());
        let first = is_mixed.then(|| Slice::of(op, &fixed).with_checks())?;
        results
            .iter()
            .all(|&result| !first.needs(result) || fixed.contains(&result))
            .then(|| split(op, &fixed))
    })
}
