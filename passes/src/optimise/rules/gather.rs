//! Reverse mode scatters the cotangents of a matrix product. Gathered, they are matrix products again, whose loops
//! lowering can reorder and tile.

use super::accumulation::additions;
use super::rule;
use crate::analysis::condition::positive;
use crate::analysis::cost::{self, LOOP};
use crate::analysis::reads::Subscripts;
use crate::analysis::shape::Extent;
use crate::analysis::slice::Slice;
use dsmooth_dialects::fsmooth::{Ifold, Write};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};
use rustc_hash::FxHashSet;

/// Three `ifold`s, each directly in the one before, whose counts do not vary.
struct Nest([Ifold; 3]);

/// An addition at two of the three indices, to a state that the nest only adds to.
struct Scatter {
    /// The position of the state in the outermost loop.
    state: usize,
    write: Write,
    /// The levels of the loops whose indices select the element, and of the loop that is summed over.
    kept: [usize; 2],
    summed: usize,
}

rule!(GATHER, "gather", [Ifold], gather);
/// `for i, j, k: a[k][j] += e → let g = build k j (sum i e) in for k, j: a[k][j] += g[k][j]`, where `e` depends on no
/// state, and the innermost loop walks down a column or the nest is a plain matrix product. And so for any two of the
/// three indices.
///
/// What the outer two loops compute for `e` is tabulated first.
fn gather(op: Op) -> Option<Rewritten> {
    let inner: Ifold = op.cast()?;
    let middle: Ifold = op.parent()?.cast()?;
    let outer: Ifold = middle.parent()?.cast()?;
    let nest = Nest([outer, middle, inner]);
    let is_regular = nest.0.iter().all(|it| !it.count().is_inside(**outer)) && !outer.may_fail();
    let candidate = |(at, write)| {
        let scatter = nest.scatter(at, write)?;
        let coefficients = nest.coefficients(scatter.write.written());
        nest.is_worthwhile(&scatter, &coefficients).then_some((scatter, coefficients))
    };
    let writes_to = |at| additions(inner, at).into_iter().flatten().map(move |write| (at, write));
    let (scatter, coefficients) =
        is_regular.then(|| (0..op.result_count()).flat_map(writes_to).find_map(candidate))??;

    let b = Builder::before(**outer);
    let trips = nest.0.map(|it| b.max(it.count(), b.int(0)));
    coefficients.into_iter().for_each(|(value, level)| nest.tabulate(b, &trips, value, level));
    // The indices are in range only if the innermost body runs at all.
    let runs = nest.0.iter().map(|it| positive(b, it.count())).reduce(|all, one| b.and(all, one))?;
    let counts = nest.0.map(|it| b.select(runs, it.count(), b.int(0)));
    let levels = [scatter.kept[0], scatter.kept[1], scatter.summed];
    let sums = nest.compute(b, &counts, &levels, scatter.write.written(), &mut Mapping::default());

    let [rows, columns] = scatter.kept;
    let b = Builder::after(**outer);
    let result = outer.result(scatter.state);
    let uses = result.uses();
    let added = b.ifold(counts[rows], &[result], |b, array, row| {
        let add = |b: Builder, array: &[Value], column| {
            let at = Mapping::of(&[nest.0[rows].index(), nest.0[columns].index()], &[row, column]);
            let sum = b.get(b.get(sums, row).unchecked(), column).unchecked();
            vec![b.accumulate(array[0], &at.get_all(&scatter.write.indices()), sum).unchecked()]
        };
        b.ifold(counts[columns], array, add).results()
    });
    uses.into_iter().for_each(|used| used.user.set_operand(used.position, added.value()));
    Some(scatter.write.replace(&[scatter.write.array()]))
}

impl Nest {
    fn scatter(&self, position: usize, write: Write) -> Option<Scatter> {
        let [outer, middle, inner] = self.0;
        let is_alone = |value: Value| value.is_used_once();
        let passed_by = |around: Ifold, it: Ifold, at: usize| {
            let state = it.initial()[at];
            let is_state = state.op().is_none() && state.block() == around.body();
            let is_next = is_state && around.body().terminator().operand(state.position()) == it.result(at);
            (is_next && is_alone(state) && is_alone(it.result(at))).then(|| state.position())
        };
        let state = passed_by(outer, middle, passed_by(middle, inner, position)?)?;
        let varying = write.indices().into_iter().filter(|index| index.is_inside(**outer));
        let levels = varying.map(|index| self.0.iter().position(|it| it.index() == index));
        let kept: [usize; 2] = levels.collect::<Option<Vec<_>>>()?.try_into().ok()?;
        let slice = Slice::of(**outer, &[write.written()]);
        let reads_state = self.0.iter().flat_map(|it| it.states()).any(|state| slice.needs(state));
        (kept[0] != kept[1] && !write.written().ty().is_array() && !reads_state).then(|| Scatter {
            state,
            write,
            kept,
            summed: 3 - kept[0] - kept[1],
        })
    }

    /// The doubles, and arrays of them, that the outer two loops compute for `term`, each with its loop's level.
    fn coefficients(&self, term: Value) -> Vec<(Value, usize)> {
        let (mut found, mut pending, mut seen) = (Vec::new(), vec![term], FxHashSet::default());
        let slice = Slice::of(**self.0[0], &[term]);
        // A branch or a loop also has inputs that only its other results need, and those may read a state.
        while let Some(value) = pending.pop() {
            let Some(op) = value.op().filter(|_| slice.needs(value) && seen.insert(value)) else {
                continue;
            };
            match self.0[..2].iter().position(|it| it.body() == op.block()) {
                Some(level) if value.ty().innermost().is_f64() && op.kind() != Kind::Get => {
                    found.push((value, level))
                }
                _ => pending.extend(op.inputs()),
            }
        }
        found
    }

    /// Whether gathering `scatter` removes a stride or gives a product, and computes no loop more often than once more.
    fn is_worthwhile(&self, scatter: &Scatter, coefficients: &[(Value, usize)]) -> bool {
        let (outer, index) = (**self.0[0], self.0[2].index());
        let slice = Slice::of(outer, &[scatter.write.written()]);
        let selects_row = |op: &Op| cost::is_view(*op) && op.operand(1) == index;
        let is_strided = slice.ops().iter().any(selects_row) || scatter.kept[0] == 2;
        let costs: Vec<_> =
            coefficients.iter().map(|&(value, _)| Slice::of(outer, &[value]).cost()).collect();
        let fits_table = |&(value, level): &(Value, usize)| {
            (0..value.ty().rank()).all(|axis| level == 0 && Extent::of(value, axis).is_outside(outer))
        };
        (is_strided || self.is_product(&slice))
            && coefficients.iter().all(fits_table)
            && costs.iter().filter(|&&cost| cost >= LOOP).count() <= 1
            && slice.cost() < costs.iter().max().unwrap_or(&0) + LOOP
    }

    /// Whether the nest does nothing beside its innermost loop, and that needs no table larger than a matrix it reads.
    fn is_product(&self, term: &Slice) -> bool {
        let [outer, middle, inner] = self.0;
        let is_matrix = |read: &Subscripts| read.axis_of(*outer).is_some() && read.axis_of(*middle).is_some();
        outer.result_count() == inner.result_count() && Subscripts::among(term.ops()).iter().any(is_matrix)
    }

    /// Has the nest read `value` from a table.
    fn tabulate(&self, b: Builder, counts: &[Value], value: Value, level: usize) {
        let table = self.compute(b, counts, &[0, 1][..=level], value, &mut Mapping::default());
        let source = Builder::before(value.op().expect("a coefficient is computed"));
        value.replace_uses(
            self.0[..=level].iter().fold(table, |row, it| source.get(row, it.index()).unchecked()),
        );
    }

    /// `value` for each trip of the loops at `levels`: a `build` for the first two, and a `sum` for a third.
    fn compute(
        &self,
        b: Builder,
        counts: &[Value],
        levels: &[usize],
        value: Value,
        mapping: &mut Mapping,
    ) -> Value {
        let entered = |mapping: &Mapping| self.0.iter().take_while(|it| mapping.contains(it.index())).count();
        let open = levels.iter().enumerate().find(|&(_, &level)| !mapping.contains(self.0[level].index()));
        let Some((depth, &level)) = open else { return mapping.get(value) };
        let body = b.region_like(&[self.0[level].index()], |b, index| {
            let before = entered(mapping);
            mapping.set(self.0[level].index(), index[0]);
            let slice = Slice::of(**self.0[0], &[value]);
            self.0[before..entered(mapping)].iter().for_each(|it| slice.copy_ops(b, it.body(), mapping));
            vec![self.compute(b, counts, levels, value, mapping)]
        });
        let kind = if depth < 2 { Kind::Build } else { Kind::Sum };
        b.structured(kind, &[counts[level]], &[body]).value().unchecked()
    }
}
