//! One-hot tests that cannot be solved for the loop's index, but still say that most work is zero.

use super::gates::{Gates, gates_in_nest};
use super::{iteration_at, loops_around, only_if, plain_sum, rule, yielded_for};
use crate::analysis::affine::Affine;
use crate::analysis::condition::{Literal, positive, within};
use crate::analysis::cost::{self, COSTLY};
use crate::analysis::dependence::Dependence;
use crate::analysis::formula::Formula;
use crate::analysis::slice::Slice;
use crate::analysis::spine::{Spine, gate, is_negative_zero, is_zero};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, NewOp, Op, Rewritten, Type, Value};

/// The most windows that an iteration is tested against.
const MOST_WINDOWS: usize = 4;
/// How far from a window's start an equation may be, to become part of it.
const NEAR: i64 = 32;

rule!(SCATTER, "scatter", [Sum], scatter);
/// `build m (fun k -> sum n (fun i -> if g i = k then e i k else 0))`
/// `→ ifold (fun a i -> accumulate a (g i) (e i (g i))) (zeros m) n`, for the `g i` that are below `m`.
///
/// This is the one-hot test on a gathered index. More `build`s may stand between the first and the sum.
fn scatter(op: Op) -> Option<Rewritten> {
    let sum = plain_sum(op)?;
    if !sum.value().ty().is_float() {
        return None;
    }
    let builds = op.ancestors().skip(1).take_while(|it| it.kind() == Kind::Build).count();
    (1..=builds).find_map(|depth| scatter_over(sum, depth))
}

/// The rule, for the index of the `build` that is `depth` loops out from the sum.
fn scatter_over(sum: Sum, depth: usize) -> Option<Rewritten> {
    let mut nest: Vec<_> = loops_around(sum.op()).take(depth).collect();
    nest.reverse();
    let (seeds, k) = (nest[0], nest[0].index());
    let varying = Dependence::on(nest.iter().map(|it| it.index()).collect(), seeds.op());
    let is_in_sum = |atom: Value| atom.is_inside(sum.op());
    let is_known = |atom: Value| !varying.includes(atom) && (!is_in_sum(atom) || atom.block() == sum.body());
    // The `g` of a literal that says `g = k`.
    let gathered = |literal: &Literal| {
        let zero = literal.equation()?;
        if zero.coefficient(k).abs() != 1 {
            return None;
        }
        let g = zero.times(-zero.coefficient(k)).plus(1, &Affine::atom(k));
        if !g.atoms().all(is_known) || !g.atoms().any(is_in_sum) {
            return None;
        }
        Some(g)
    };
    let gates = Gates::of(sum.value(), |literals| literals.iter().find_map(gathered))?;
    let has_fixed_counts = nest.iter().chain([&*sum]).all(|it| !it.count().is_inside(seeds.op()));
    if !has_fixed_counts || seeds.may_fail() {
        return None;
    }
    // What the `build`s compute for the term moves inside the loop over `i`.
    let slice = Slice::of(seeds.op(), &[yielded_for(sum.value())]);
    let outside_sum = nest.iter().flat_map(|it| slice.ops_in(it.body())).flat_map(Op::walk);
    if cost::total(outside_sum).has_loop() {
        return None;
    }
    match gates.common_solution() {
        Some(g) => Some(Scatter { sum, nest, slice }.apply(g)),
        None => gates.split(sum),
    }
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
        let b = Builder::before(seeds.op()).at(sum.location());
        let runs = self.nest.iter().fold(b.bool(true), |all, it| b.and(all, positive(b, it.count())));
        let iterations = b.select(runs, sum.count(), b.int(0));
        let scattered = b.ifold(iterations, &[zeros(b, &self.nest, sum.value().ty())], |b, array, i| {
            let mut mapping = Mapping::of(&[sum.index()], &[i]);
            self.copy(b, &Slice::of(seeds.op(), &gathered.atoms().collect::<Vec<_>>()), &mut mapping);
            let at = gathered.map_atoms(|atom| mapping.get(atom)).emit(b);
            let add = |b| vec![self.add_terms(b, array[0], &[at], &mut mapping)];
            b.if_else(within(b, at, seeds.count()), add, |_| array.to_vec()).results()
        });
        let inside = Builder::before(sum.op());
        let element =
            self.nest.iter().fold(scattered.value(), |array, it| inside.get(array, it.index()).unchecked());
        sum.replace(&[element])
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

fn zeros(b: Builder, nest: &[Loop], element: Type) -> Value {
    let Some((outer, inner)) = nest.split_first() else { return b.zero(element) };
    b.build(b.max(outer.count(), b.int(0)), |b, _| zeros(b, inner, element)).unchecked()
}

rule!(GATE_TRIPS, "gate-trips", [Build, Sum], gate_trips);
/// `build n (fun i -> e) → build n (fun i -> if c then e else 0)`, where `e` is costly, and zero unless `c`: the
/// disjunction of its one-hot tests. A sparse Jacobian then computes only its nonzeros.
fn gate_trips(op: Op) -> Option<Rewritten> {
    let repeated: Loop = op.cast()?;
    if op.result_types().iter().any(|ty| ty.rank() > 1) {
        return None;
    }
    let windows = nonzero_windows(repeated)?;
    if windows.is_empty() || windows.len() > MOST_WINDOWS || op.may_fail() {
        return None;
    }
    if Slice::of(op, &op.results()).cost() < COSTLY + COSTLY + COSTLY {
        return None;
    }
    let atoms: Vec<_> = windows.iter().flat_map(|window| window.place.atoms()).collect();
    let formula = Formula::of(op, &atoms, Some(repeated.index()))?;

    let b = Builder::before(op);
    let body = b.region_like(&[repeated.index()], |b, index| {
        let mapping = formula.emit(b, Mapping::of(&[repeated.index()], index));
        let any = windows.iter().fold(b.bool(false), |any, window| b.or(any, window.emit(b, &mapping)));
        only_if(b, any, |b| iteration_at(b, repeated, &op.results(), index[0]))
    });
    let new =
        NewOp { operands: &op.operands(), results: &op.result_types(), attributes: &[], regions: &[body] };
    Some(op.replace(&b.create_like(op, new).results()))
}

/// The test `0 <= place < width`, which stands for several equations that differ by small constants.
struct Window {
    place: Affine,
    width: i64,
}

impl Window {
    fn emit(&self, b: Builder, mapping: &Mapping) -> Value {
        let place = self.place.map_atoms(|atom| mapping.get(atom)).emit(b);
        match self.width {
            1 => b.compare(Predicate::Eq, place, b.int(0)),
            width => b.compare(Predicate::Below, place, b.int(width)),
        }
    }
}

/// Windows outside all of which an iteration yields only zeros.
fn nonzero_windows(repeated: Loop) -> Option<Vec<Window>> {
    let op = repeated.op();
    let is_computable =
        |zero: &Affine| Formula::of(op, &zero.atoms().collect::<Vec<_>>(), Some(repeated.index())).is_some();
    let equation = |value| gate(value)?.into_iter().filter_map(Literal::equation).find(is_computable);
    // A skipped iteration gives +0. Only a sum may change the sign of its zeros.
    let keeps_signs = op.kind() == Kind::Build;
    let is_skippable = |term| is_zero(term) && !(keeps_signs && is_negative_zero(term));
    let mut windows = Vec::new();
    for term in repeated.body().yielded().into_iter().filter(|&term| !is_skippable(term)) {
        let spine = Spine::trace(term, gates_in_nest(op, |it| equation(it).is_some()))?;
        let is_gated_already = term.op().is_some_and(|it| it.kind() == Kind::If) && gate(term).is_some();
        let loses_sign = keeps_signs && spine.chooses_negative_zero();
        if spine.has_rest() || is_gated_already || loses_sign || !term.ty().is_float() {
            return None;
        }
        for &atom in &spine.atoms {
            widen(&mut windows, equation(atom)?);
        }
    }
    Some(windows)
}

/// Makes some window hold wherever `zero` is zero, by growing a near one if there is one.
fn widen(windows: &mut Vec<Window>, zero: Affine) {
    for window in windows.iter_mut() {
        if let Some(shift) =
            [1, -1].into_iter().find_map(|sign| window.place.plus(-sign, &zero).as_constant())
            && (-NEAR..NEAR).contains(&shift)
        {
            let grown_below = (-shift).max(0);
            window.place = window.place.offset(grown_below);
            window.width = window.width.max(shift + 1) + grown_below;
            return;
        }
    }
    windows.push(Window { place: zero, width: 1 });
}
