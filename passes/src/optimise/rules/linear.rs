//! Linear rules on sums of tangents. Each parts what varies with an enclosing loop from its coefficient, which
//! does not, so that hoisting computes the coefficient once. Together they reorder a chain of Jacobians as reverse
//! mode would.

use super::{add_terms, fission, loops_around, only_if, plain_sum, rule, sum_of_terms, yielded_for};
use crate::analysis::condition::positive;
use crate::analysis::cost::COSTLY;
use crate::analysis::dependence::Dependence;
use crate::analysis::slice::Slice;
use crate::analysis::spine::{Interest, PinnedSum, Spine, Terms};
use dsmooth_dialects::fsmooth::{Guard, Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};

/// The most coefficients that one sum is split into.
const MOST_ATOMS: usize = 8;

/// The spine of a sum's term down to the factors that vary with `around`.
fn varying_factors(result: Value, around: Loop) -> Option<Spine> {
    if !result.ty().is_float() {
        return None;
    }
    let sum = result.op()?;
    let varying = Dependence::on_iteration(around.op());
    let is_atomic = |op: Op| match op.kind() {
        Kind::Scale => op.operands().into_iter().all(|side| varying.includes(side)),
        Kind::AddF => false,
        _ => op.operand_count() == 0 || varying.includes(op.operand(0)),
    };
    let interest = |value: Value| {
        if !varying.includes(value) {
            Interest::None
        } else if !value.is_inside(sum) || value.op().is_none_or(is_atomic) {
            Interest::Atom
        } else {
            Interest::InsideOrAtom
        }
    };
    let spine = Spine::trace(yielded_for(result), interest)?;
    let is_worthwhile = spine.link_count() > 0 && spine.atoms.len() <= MOST_ATOMS;
    let has_fixed_count = !varying.includes(sum.operand(0));
    if !is_worthwhile || !has_fixed_count || !spine.may_regroup(sum) {
        return None;
    }
    Some(spine)
}

/// Replaces a sum with one product for each of `pulled`, plus the sum of its other terms.
fn pull_out(
    sum: Sum,
    spine: &Spine,
    pulled: &[Value],
    product: impl Fn(Builder, Value) -> Value,
) -> Option<Rewritten> {
    if pulled.is_empty() {
        return None;
    }
    let b = Builder::before(sum.op());
    let others: Vec<_> = spine.atoms.iter().copied().filter(|atom| !pulled.contains(atom)).collect();
    let rest = Terms { atoms: &others, rest: true, ..Terms::default() };
    let rest = sum_of_terms(b, sum, spine, &rest, Mapping::default());
    Some(sum.replace(&[pulled.iter().fold(rest, |total, &atom| add_terms(b, total, product(b, atom)))]))
}

rule!(ISOLATE_LINEAR, "isolate-linear", [Sum], isolate_linear);
/// `sum n (fun i -> (a, b)) → (sum n (fun i -> a), sum n (fun i -> b))`, where `b` has a factor to pull out.
fn isolate_linear(op: Op) -> Option<Rewritten> {
    let has_factor = |&result: &Value| {
        loops_around(op)
            .filter_map(|it| varying_factors(result, it))
            .any(|it| it.atoms.iter().any(|atom| !atom.is_inside(op)))
    };
    if plain_sum(op).is_some() {
        return None;
    }
    let linear = op.results().into_iter().find(has_factor)?;
    Some(fission::isolate(op, linear))
}

rule!(FACTOR_SUM, "factor-sum", [Sum], factor_sum);
/// `sum n (fun i -> t * p i) → t * sum n p`, where `t` varies with an enclosing loop and `p` does not.
fn factor_sum(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)?;
    loops_around(op).filter_map(|around| varying_factors(op.value(), around)).find_map(|spine| {
        let own = Dependence::on_iteration(op);
        let is_fixed =
            |atom: &Value| !atom.is_inside(op) || !own.includes(*atom) && atom.block() == sum.body();
        let fixed: Vec<_> = spine.atoms.iter().copied().filter(is_fixed).collect();
        pull_out(sum, &spine, &fixed, |b, atom| {
            let compute = |b| vec![compute_before(b, sum, atom, &[], Mapping::default())];
            let t = if atom.is_inside(op) { only_if(b, positive(b, sum.count()), compute)[0] } else { atom };
            let terms = Terms { atoms: &[atom], as_one: true, ..Terms::default() };
            b.scale(t, sum_of_terms(b, sum, &spine, &terms, Mapping::default()), Guard::Both)
        })
    })
}

/// Computes a value of the sum's body, or of an inner sum's, that does not depend on the sum's index.
fn compute_before(b: Builder, sum: Sum, value: Value, inner: &[Sum], mut mapping: Mapping) -> Value {
    let slice = Slice::of(sum.op(), &[value]);
    [sum].iter().chain(inner).for_each(|it| slice.copy_ops(b, it.body(), &mut mapping));
    mapping.get(value)
}

rule!(INTERCHANGE_SUMS, "interchange-sums", [Sum], interchange_sums);
/// `sum n (fun i -> p i * sum m (fun j -> t j * q i j)) → sum m (fun j -> t j * sum n (fun i -> p i * q i j))`,
/// where `t` varies with an enclosing loop and `p` and `q` do not, and the inner sum cannot be hoisted as it is.
fn interchange_sums(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)?;
    loops_around(op).filter_map(|around| varying_factors(op.value(), around)).find_map(|spine| {
        let own = Dependence::on_iteration(op);
        let inner_of = |atom: Value| {
            let inner = atom.block().parent().and_then(plain_sum).filter(|it| it.block() == sum.body())?;
            let varies_as_sum = |around: Loop| {
                let varying = Dependence::on_iteration(around.op());
                varying.includes(inner.value()) || !varying.includes(op.value())
            };
            if own.includes(atom) || inner.count().is_inside(op) {
                return None;
            }
            let can_be_hoisted = !loops_around(op).all(varies_as_sum);
            if can_be_hoisted {
                return None;
            }
            Some(inner)
        };
        let movable: Vec<_> = spine.atoms.iter().copied().filter(|&atom| inner_of(atom).is_some()).collect();
        let inners: Vec<_> = movable.iter().filter_map(|&atom| Some((atom, inner_of(atom)?))).collect();
        pull_out(sum, &spine, &movable, |b, atom| {
            let (_, inner) = *inners.iter().find(|(known, _)| *known == atom).expect("a movable atom");
            let body = b.region_like(&[inner.index()], |b, j| {
                let t = compute_before(b, sum, atom, &[inner], Mapping::of(&[inner.index()], j));
                let pinned = Some(PinnedSum { sum: inner, index: j[0] });
                let terms = Terms { atoms: &[atom], rest: false, as_one: true, pinned };
                vec![spine.product(b, t, sum_of_terms(b, sum, &spine, &terms, Mapping::default()))]
            });
            let count = b.select(positive(b, sum.count()), inner.count(), b.int(0));
            b.structured(Kind::Sum, &[count], &[body]).value()
        })
    })
}

rule!(COLLECT_COEFFICIENT, "collect-coefficient", [Sum], collect_coefficient);
/// `(t * p) * q + t * r → t * (p * q + r)` in a sum's term, where the cheap `t` is all that varies with an enclosing
/// loop, and the coefficient is worth storing.
fn collect_coefficient(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)?;
    let spines = loops_around(op).filter_map(|around| varying_factors(op.value(), around));
    let is_single =
        |spine: &Spine| matches!(spine.atoms[..], [t] if t.block() == sum.body()) && !spine.has_rest();
    // The choice of `t` must not depend on how the product is grouped, or this would undo itself.
    let priced = spines.filter(is_single).map(|spine| (Slice::of(op, &spine.atoms).cost(), spine));
    let (_, spine) = priced.filter(|&(cost, _)| cost < COSTLY).min_by_key(|&(cost, _)| cost)?;
    let t = spine.atoms[0];
    let is_collected = spine.link_count() <= 1;
    if is_collected || Slice::of(op, &op.results()).cost() < COSTLY {
        return None;
    }

    let b = Builder::before(op);
    let body = b.region_like(&[sum.index()], |b, index| {
        let mut mapping = Mapping::of(&[sum.index()], index);
        let coefficient =
            spine.emit(b, op, &Terms { atoms: &[t], as_one: true, ..Terms::default() }, &mut mapping);
        vec![spine.product(b, mapping.get(t), coefficient)]
    });
    Some(op.replace(&b.structured(Kind::Sum, &[sum.count()], &[body]).results()))
}
