//! Sums whose terms are zero at most indices. Solving for the others turns n forward passes into one.

use super::{add_terms, fission, loops_around, only_if, rule, trip_at, yielded_for};
use crate::analysis::affine::Affine;
use crate::analysis::condition::{Literal, positive, within};
use crate::analysis::cost::{self, COSTLY, LOOP};
use crate::analysis::dependence::Dependence;
use crate::analysis::slice::{Formula, Slice, region_like};
use crate::analysis::solve::{Bound, Candidate, trips_within};
use crate::analysis::spine::{Interest, Spine, Terms, gate, is_zero};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, NewOp, Op, Rewritten, Value};

/// The most ops that splitting one sum may make.
const GROWTH: usize = 6000;

/// The gates in a sum's term that `key` can solve, grouped by their solutions.
struct Gates<K> {
    spine: Spine,
    groups: Vec<(K, Vec<Value>)>,
}

impl<K: PartialEq> Gates<K> {
    fn of(result: Value, key: impl Fn(&[Literal]) -> Option<K>) -> Option<Self> {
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

    /// The one solution, if every term has it.
    fn only(mut self) -> Option<K> {
        (self.groups.len() == 1 && !self.spine.has_rest()).then(|| self.groups.remove(0).0)
    }

    fn split(self, sum: Sum) -> Option<Rewritten> {
        let parts = self.groups.len() + usize::from(self.spine.has_rest());
        let b = (parts > 1 && parts * sum.walk().len() <= GROWTH).then(|| Builder::before(**sum))?;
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
    let body = region_like(b, &[sum.index()], |b, index| {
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
    let is_one_hot = |&result: &Value| Gates::of(result, |literals| Candidate::of(literals, *sum)).is_some();
    let one_hot = op.results().into_iter().find(is_one_hot)?;
    Some(fission::split(op, &op.results().into_iter().filter(|&it| it != one_hot).collect::<Vec<_>>()))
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
        region_like(b, &[sum.index()], |b, index| trip_at(b, *sum, &op.results(), b.add(index[0], first)));
    Some(op.replace(&b.structured(Kind::Sum, &[b.sub(b.max(end, first), first)], &[body]).results()))
}

rule!(SCATTER, "scatter", [Sum], scatter);
/// `build m (fun k -> sum n (fun i -> if g i = k then e i k else 0))`
/// `→ ifold (fun a i -> accumulate a (g i) (e i (g i))) (zeros m) n`, for the `g i` that are below `m`.
///
/// This is the one-hot test on a gathered index, which cannot be solved for `i`.
fn scatter(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op).filter(|_| op.value().ty().is_f64())?;
    let seeds = loops_around(op)
        .next()
        .filter(|it| it.kind() == Kind::Build && op.block() == it.body() && !it.may_fail())?;
    let (k, varying) = (seeds.index(), Dependence::on_trip(*seeds));
    let gathered = |literal: &Literal| {
        let zero = literal.equation()?;
        let g = zero.times(-zero.coefficient(k)).plus(1, &Affine::atom(k));
        let is_known =
            |atom: Value| !varying.includes(atom) && (!atom.is_inside(op) || atom.block() == sum.body());
        (zero.coefficient(k).abs() == 1
            && g.atoms().all(is_known)
            && g.atoms().any(|atom| atom.is_inside(op)))
        .then_some(g)
    };
    let gates = Gates::of(op.value(), |literals| literals.iter().find_map(gathered))?;
    if gates.groups.len() > 1 || gates.spine.has_rest() {
        return gates.split(sum);
    }
    let (g, term) = (gates.only()?, yielded_for(op.value()));
    let whole = Slice::of(*seeds, &[term]);
    let before = whole.ops_in(seeds.body()).into_iter().map(cost::weight).sum::<usize>();
    let b = (!sum.count().is_inside(*seeds) && before < LOOP).then(|| Builder::before(*seeds))?;
    let zeros = b.build(seeds.count(), |b, _| b.double(0.0)).unchecked();
    let trips = b.select(positive(b, seeds.count()), sum.count(), b.int(0));
    let copy = |b, slice: &Slice, mapping: &mut Mapping| {
        [seeds.body(), sum.body()].map(|block| slice.copy_ops(b, block, mapping))
    };
    let scattered = b.ifold(trips, &[zeros], |b, array, i| {
        let mut mapping = Mapping::of(&[sum.index()], &[i]);
        copy(b, &Slice::of(*seeds, &g.atoms().collect::<Vec<_>>()), &mut mapping);
        let at = g.map_atoms(|atom| mapping.get(atom)).emit(b);
        mapping.set(k, at);
        let add = |b: Builder| {
            copy(b, &whole, &mut mapping);
            vec![b.accumulate(array[0], &[at], mapping.get(term)).unchecked()]
        };
        b.if_else(within(b, at, seeds.count()), add, |_| array.to_vec()).results()
    });
    Some(op.replace(&[Builder::before(op).get(scattered.value(), k).unchecked()]))
}

rule!(GATE_TRIPS, "gate-trips", [Build, Sum], gate_trips);
/// `build n (fun i -> e) → build n (fun i -> if c then e else 0)`, where `e` is costly, and zero unless `c`: the
/// disjunction of its one-hot tests. A sparse Jacobian then computes only its nonzeros.
fn gate_trips(op: Op) -> Option<Rewritten> {
    let repeated: Loop =
        op.cast().filter(|_| op.result_count() > 0 && op.result_types().iter().all(|ty| ty.rank() <= 1))?;
    let equation = |value| {
        let mut equations = gate(value)?.into_iter().filter_map(Literal::equation);
        equations
            .find(|zero| Formula::of(op, &zero.atoms().collect::<Vec<_>>(), Some(repeated.index())).is_some())
    };
    let mut windows: Vec<(Affine, i64)> = Vec::new();
    for term in repeated.body().yielded().into_iter().filter(|&term| !is_zero(term)) {
        let spine =
            Spine::trace(term, |it| if equation(it).is_some() { Interest::Leaf } else { Interest::Inside })?;
        let is_gated = term.op().is_some_and(|it| it.kind() == Kind::If) && gate(term).is_some();
        (!spine.has_rest() && !is_gated && term.ty().is_f64()).then_some(())?;
        spine.leaves.iter().try_for_each(|&leaf| equation(leaf).map(|zero| widen(&mut windows, zero)))?;
    }
    if windows.is_empty()
        || windows.len() > 8
        || op.may_fail()
        || Slice::of(op, &op.results()).cost() < 3 * COSTLY
    {
        return None;
    }
    let atoms: Vec<_> = windows.iter().flat_map(|(start, _)| start.atoms()).collect();
    let formula = Formula::of(op, &atoms, Some(repeated.index()))?;
    let b = Builder::before(op);
    let body = region_like(b, &[repeated.index()], |b, index| {
        let mapping = formula.emit(b, Mapping::of(&[repeated.index()], index));
        let inside = |(start, width): &(Affine, i64)| {
            let mapped = start.map_atoms(|atom| mapping.get(atom));
            b.compare(Predicate::Below, mapped.emit(b), b.int(*width))
        };
        let any = windows.iter().map(inside).fold(b.bool(false), |any, inside| b.or(any, inside));
        only_if(b, any, |b| trip_at(b, repeated, &op.results(), index[0]))
    });
    let new =
        NewOp { operands: &op.operands(), results: &op.result_types(), attributes: &[], regions: &[body] };
    Some(op.replace(&b.create_like(op, new).results()))
}

/// Makes some window `0 <= start < width` hold wherever `zero` is zero, by growing a near one if there is one.
fn widen(windows: &mut Vec<(Affine, i64)>, zero: Affine) {
    for (start, width) in windows.iter_mut() {
        let shift = [1, -1].into_iter().find_map(|sign| start.plus(-sign, &zero).as_constant());
        if let Some(shift @ -32..32) = shift {
            let grown = (-shift).max(0);
            (*start, *width) = (start.offset(grown), (*width).max(shift + 1) + grown);
            return;
        }
    }
    windows.push((zero, 1));
}
