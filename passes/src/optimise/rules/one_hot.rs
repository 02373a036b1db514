//! Sums whose terms are zero at most indices. Solving for the others turns n forward passes into one.

use super::fusion::{is_one_hot, picks_index};
use super::motion::Motion;
use super::{add_terms, fission, hoist, loops_around, only_if, rule, trip_at, yielded_for};
use crate::analysis::condition::{Literal, within};
use crate::analysis::solve::{Bound, Candidate, trips_within};
use crate::analysis::spine::{Interest, Spine, Terms, gate};
use dsmooth_dialects::fsmooth::{Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, NewOp, Op, Rewritten, Value};

/// The most ops that splitting one sum may make.
const GROWTH: usize = 6000;

/// The gates in a sum's term that `key` can solve, grouped by their solutions.
pub(super) struct Gates<K> {
    spine: Spine,
    groups: Vec<(K, Vec<Value>)>,
}

impl<K: PartialEq> Gates<K> {
    pub(super) fn of(result: Value, key: impl Fn(&[Literal]) -> Option<K>) -> Option<Self> {
        let (sum, key) = (result.op()?, |value| key(&gate(value)?));
        let spine = Spine::trace(yielded_for(result), |value| match () {
            () if !value.is_inside(sum) => Interest::None,
            () if key(value).is_some() => Interest::Leaf,
            () => Interest::Inside,
        })?;
        let mut groups: Vec<(K, Vec<Value>)> = Vec::new();
        for &leaf in &spine.leaves {
            let key = key(leaf)?;
            match groups.iter_mut().find(|(known, _)| *known == key) {
                Some((_, leaves)) => leaves.push(leaf),
                None => groups.push((key, vec![leaf])),
            }
        }
        Some(Self { spine, groups })
    }

    pub(super) fn is_uniform(&self) -> bool {
        self.groups.len() == 1 && !self.spine.has_rest()
    }

    /// The one solution, if every term has it.
    pub(super) fn only(mut self) -> Option<K> {
        self.is_uniform().then(|| self.groups.remove(0).0)
    }

    pub(super) fn split(self, sum: Sum) -> Option<Rewritten> {
        let parts = self.groups.len() + usize::from(self.spine.has_rest());
        let is_worthwhile = parts > 1 && parts * sum.walk().len() <= GROWTH;
        if !is_worthwhile || !self.spine.may_regroup(**sum) {
            return None;
        }
        let b = Builder::before(**sum);
        let gated = self.groups.iter().map(|(_, leaves)| Terms { leaves, ..Terms::default() });
        let rest = self.spine.has_rest().then(|| Terms { rest: true, ..Terms::default() });
        let sums =
            gated.chain(rest).map(|terms| sum_of_terms(b, sum, &self.spine, &terms, Mapping::default()));
        Some(sum.replace(&[sums.reduce(|x, y| add_terms(b, x, y))?]))
    }
}

/// A loop like `sum`, over some terms of its spine.
pub(super) fn sum_of_terms(
    b: Builder,
    sum: Sum,
    spine: &Spine,
    terms: &Terms<'_>,
    mut mapping: Mapping,
) -> Value {
    let body = b.region_like(&[sum.index()], |b, index| {
        mapping.set(sum.index(), index[0]);
        vec![spine.emit(b, **sum, terms, &mut mapping)]
    });
    b.structured(Kind::Sum, &[sum.count()], &[body]).value()
}

/// A sum with one result and no checks, which is what the rules on sums work on.
pub(super) fn plain_sum(op: Op) -> Option<Sum> {
    op.cast().filter(|_| op.result_count() == 1 && !op.may_fail())
}

fn bounds(literals: &[Literal], over: Loop) -> Option<Vec<Bound>> {
    let bounds: Vec<_> = literals.iter().filter_map(|&literal| Bound::of(literal, over)).collect();
    (!bounds.is_empty()).then_some(bounds)
}

rule!(ISOLATE_SUM, "isolate-sum", [Sum], isolate_sum);
/// `sum n (fun i -> (a, b)) → (sum n (fun i -> a), sum n (fun i -> b))`, where `b` has a one-hot term. The checks go with `a`.
fn isolate_sum(op: Op) -> Option<Rewritten> {
    let sum: Sum = op.cast().filter(|_| plain_sum(op).is_none())?;
    let is_solvable = |&result: &Value| Gates::of(result, |literals| Candidate::of(literals, *sum)).is_some();
    let one_hot = op.results().into_iter().find(is_solvable)?;
    Some(fission::split(op, &op.results().into_iter().filter(|&it| it != one_hot).collect::<Vec<_>>()))
}

rule!(TABULATE_SHARED, "tabulate-shared", [Sum], tabulate_shared);
/// `tabulate`, for the work in a sum that is about to be solved for an index that many seeds share. Once solved,
/// that work would depend on the seed. A table that would itself be one-hot is not made: `fuse-one-hot` undoes it.
fn tabulate_shared(op: Op) -> Option<Rewritten> {
    let (sum, seeds) = (plain_sum(op)?, loops_around(op).find(|it| it.kind() == Kind::Build)?);
    let is_shared = match Gates::of(op.value(), |literals| Candidate::of(literals, *sum)) {
        Some(gates) => gates.groups.iter().any(|(candidate, _)| candidate.divides()),
        None => Gates::of(op.value(), |literals| bounds(literals, *sum)).is_some(),
    };
    let is_dense = |motion: &Motion| {
        !motion.conditions().any(picks_index)
            && !motion.work.results().into_iter().any(|it| is_one_hot(motion.work, it))
    };
    is_shared.then(|| hoist::tabulate(seeds, op, is_dense))?
}

rule!(SPLIT_SUM, "split-sum", [Sum], split_sum);
/// `sum n (fun i -> a + b) → sum n (fun i -> a) + sum n (fun i -> b)`, on tangents, where `a` is one-hot or bounded
/// in a way that `b` is not.
fn split_sum(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)?;
    match Gates::of(op.value(), |literals| Candidate::of(literals, *sum)) {
        Some(gates) => gates.split(sum),
        None => Gates::of(op.value(), |literals| bounds(literals, *sum))
            .filter(|it| !it.spine.has_rest())?
            .split(sum),
    }
}

rule!(ONE_HOT_SUM, "one-hot-sum", [Sum], one_hot_sum);
/// `sum n (fun i -> if i = j then e i else 0) → if 0 <= j && j < n then e j else 0`, where `j` does not depend on
/// the loop. The test may be any that holds for at most one `i`, anywhere on the term's spine.
fn one_hot_sum(op: Op) -> Option<Rewritten> {
    let (sum, b) = (plain_sum(op)?, Builder::before(op));
    let j = Gates::of(op.value(), |literals| Candidate::of(literals, *sum))?.only()?.emit(b, sum.count());
    Some(op.replace(&only_if(b, within(b, j, sum.count()), |b| trip_at(b, *sum, &op.results(), j))))
}

rule!(NARROW_SUM, "narrow-sum", [Sum], narrow_sum);
/// `sum n (fun i -> if a <= i && i < b then e i else 0) → sum (min n b - a') (fun i -> e (a' + i))`, with `a' = max a 0`.
fn narrow_sum(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)
        .filter(|&sum| Gates::of(op.value(), |literals| Candidate::of(literals, *sum)).is_none())?;
    let gates = Gates::of(op.value(), |literals| bounds(literals, *sum))?;
    let literals: Vec<_> = gates.spine.leaves.iter().filter_map(|&leaf| gate(leaf)).flatten().collect();
    let (b, bounds) = (Builder::before(op), gates.only()?);
    let met: Vec<_> = literals.into_iter().filter(|&literal| Bound::of(literal, *sum).is_some()).collect();
    met.into_iter().for_each(|literal| literal.value.replace_uses(b.bool(literal.holds)));
    let (first, end) = trips_within(b, &bounds, sum.count());
    let body =
        b.region_like(&[sum.index()], |b, index| trip_at(b, *sum, &op.results(), b.add(index[0], first)));
    let operands = &[b.sub(b.max(end, first), first)];
    let narrowed = NewOp { operands, results: &op.result_types(), attributes: &[], regions: &[body] };
    Some(op.replace(&b.create_like(op, narrowed).results()))
}
