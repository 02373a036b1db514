//! One-hot tests that cannot be solved for the loop's index, but still say that most work is zero.

use super::one_hot::{Gates, plain_sum};
use super::{gates_in_nest, loops_around, only_if, rule, trip_at, yielded_for};
use crate::analysis::affine::Affine;
use crate::analysis::condition::{Literal, positive, within};
use crate::analysis::cost::{self, COSTLY, LOOP};
use crate::analysis::dependence::Dependence;
use crate::analysis::formula::Formula;
use crate::analysis::slice::Slice;
use crate::analysis::spine::{Spine, gate, is_negative_zero, is_zero};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, NewOp, Op, Rewritten, Value};

rule!(SCATTER, "scatter", [Sum], scatter);
/// `build m (fun k -> sum n (fun i -> if g i = k then e i k else 0))`
/// `→ ifold (fun a i -> accumulate a (g i) (e i (g i))) (zeros m) n`, for the `g i` that are below `m`.
///
/// This is the one-hot test on a gathered index. More `build`s may stand between the first and the sum.
fn scatter(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op).filter(|_| op.value().ty().is_f64())?;
    let builds = op.ancestors().skip(1).take_while(|it| it.kind() == Kind::Build).count();
    (1..=builds).find_map(|depth| {
        let mut nest: Vec<_> = loops_around(op).take(depth).collect();
        nest.reverse();
        let (seeds, k) = (nest[0], nest[0].index());
        let varying = Dependence::on(nest.iter().map(|it| it.index()).collect(), *seeds);
        let gathered = |literal: &Literal| {
            let zero = literal.equation().filter(|zero| zero.coefficient(k).abs() == 1)?;
            let g = zero.times(-zero.coefficient(k)).plus(1, &Affine::atom(k));
            let is_known =
                |atom: Value| !varying.includes(atom) && (!atom.is_inside(op) || atom.block() == sum.body());
            (g.atoms().all(is_known) && g.atoms().any(|atom| atom.is_inside(op))).then_some(g)
        };
        let gates = Gates::of(op.value(), |literals| literals.iter().find_map(gathered))?;
        let slice = Slice::of(*seeds, &[yielded_for(op.value())]);
        let outside_sum = nest.iter().flat_map(|it| slice.ops_in(it.body())).flat_map(Op::walk);
        let is_box = nest.iter().chain([&*sum]).all(|it| !it.count().is_inside(*seeds));
        if !is_box || seeds.may_fail() || outside_sum.map(cost::weight).sum::<usize>() >= LOOP {
            return None;
        }
        if gates.is_uniform() {
            Some(Scatter { sum, nest, slice }.apply(&gates.only()?))
        } else {
            gates.split(sum)
        }
    })
}

struct Scatter {
    sum: Sum,
    /// The `build`s around the sum, from the one whose index is gathered inward.
    nest: Vec<Loop>,
    /// What the sum's term needs.
    slice: Slice,
}

impl Scatter {
    fn apply(&self, gathered: &Affine) -> Rewritten {
        let (sum, seeds) = (self.sum, self.nest[0]);
        let b = Builder::before(*seeds).at(sum.location());
        let runs = self.nest.iter().fold(b.bool(true), |all, it| b.and(all, positive(b, it.count())));
        let trips = b.select(runs, sum.count(), b.int(0));
        let scattered = b.ifold(trips, &[zeros(b, &self.nest)], |b, array, i| {
            let mut mapping = Mapping::of(&[sum.index()], &[i]);
            self.copy(b, &Slice::of(*seeds, &gathered.atoms().collect::<Vec<_>>()), &mut mapping);
            let at = gathered.map_atoms(|atom| mapping.get(atom)).emit(b);
            let add = |b| vec![self.add_terms(b, array[0], &[at], &mut mapping)];
            b.if_else(within(b, at, seeds.count()), add, |_| array.to_vec()).results()
        });
        let inside = Builder::before(**sum);
        sum.replace(&[self
            .nest
            .iter()
            .fold(scattered.value(), |array, it| inside.get(array, it.index()).unchecked())])
    }

    fn add_terms(&self, b: Builder, array: Value, indices: &[Value], mapping: &mut Mapping) -> Value {
        mapping.set(self.nest[indices.len() - 1].index(), indices[indices.len() - 1]);
        let Some(inner) = self.nest.get(indices.len()) else {
            self.copy(b, &self.slice, mapping);
            return b.accumulate(array, indices, mapping.get(yielded_for(self.sum.value()))).unchecked();
        };
        let add =
            |b, array: &[Value], j| vec![self.add_terms(b, array[0], &[indices, &[j]].concat(), mapping)];
        b.ifold(inner.count(), &[array], add).value()
    }

    fn copy(&self, b: Builder, slice: &Slice, mapping: &mut Mapping) {
        self.nest.iter().chain([&*self.sum]).for_each(|it| slice.copy_ops(b, it.body(), mapping));
    }
}

fn zeros(b: Builder, nest: &[Loop]) -> Value {
    let Some((outer, inner)) = nest.split_first() else { return b.double(0.0) };
    b.build(b.max(outer.count(), b.int(0)), |b, _| zeros(b, inner)).unchecked()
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
    // A skipped trip gives +0. Only a sum may change the sign of its zeros.
    let keeps_signs = op.kind() == Kind::Build;
    let is_skippable = |term| is_zero(term) && !(keeps_signs && is_negative_zero(term));
    for term in repeated.body().yielded().into_iter().filter(|&term| !is_skippable(term)) {
        let spine = Spine::trace(term, gates_in_nest(op, |it| equation(it).is_some()))?;
        let is_gated = term.op().is_some_and(|it| it.kind() == Kind::If) && gate(term).is_some();
        let loses_sign = keeps_signs && spine.chooses_negative_zero();
        if spine.has_rest() || is_gated || loses_sign || !term.ty().is_f64() {
            return None;
        }
        spine.leaves.iter().try_for_each(|&leaf| equation(leaf).map(|zero| widen(&mut windows, zero)))?;
    }
    if windows.is_empty()
        || windows.len() > 4
        || op.may_fail()
        || Slice::of(op, &op.results()).cost() < 3 * COSTLY
    {
        return None;
    }
    let atoms: Vec<_> = windows.iter().flat_map(|(start, _)| start.atoms()).collect();
    let formula = Formula::of(op, &atoms, Some(repeated.index()))?;
    let b = Builder::before(op);
    let body = b.region_like(&[repeated.index()], |b, index| {
        let mapping = formula.emit(b, Mapping::of(&[repeated.index()], index));
        let inside = |(start, width): &(Affine, i64)| {
            let mapped = start.map_atoms(|atom| mapping.get(atom));
            match width {
                1 => b.compare(Predicate::Eq, mapped.emit(b), b.int(0)),
                _ => b.compare(Predicate::Below, mapped.emit(b), b.int(*width)),
            }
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
