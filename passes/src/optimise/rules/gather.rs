//! Reverse mode scatters the cotangents of a matrix product. Gathered, they are matrix products again, whose loops
//! lowering can reorder and tile.

use super::accumulation::additions;
use super::rule;
use crate::analysis::condition::positive;
use crate::analysis::cost::{self, FREE, LOOP};
use crate::analysis::reads::Subscripts;
use crate::analysis::shape::Extent;
use crate::analysis::slice::Slice;
use dsmooth_dialects::fsmooth::{Ifold, Write};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};
use rustc_hash::FxHashSet;

/// Three `ifold`s, each directly in the one before, whose counts do not vary.
struct Nest {
    /// By level: the outermost is 0.
    loops: [Ifold; 3],
}

/// An addition at two of the three indices, to a state that the nest only adds to.
struct Scatter {
    /// The position of the state in the outermost loop.
    state: usize,
    write: Write,
    /// The levels of the loops whose indices select the element, and of the loop that is summed over.
    kept: [usize; 2],
    summed: usize,
}

/// A double, or an array of them, that one of the outer two loops computes for the innermost.
struct Coefficient {
    value: Value,
    /// That of its loop: 0 or 1.
    level: usize,
}

rule!(GATHER, "gather", [Ifold], gather);
/// `for i, j, k: a[k][j] += e → let g = build k j (sum i e) in for k, j: a[k][j] += g[k][j]`, where `e` depends on no
/// state, and the innermost loop walks down a column or the nest is a plain matrix product. And so for any two of the
/// three indices.
///
/// What the outer two loops compute for `e` is tabulated first:
///
/// ```text
/// for i:                                t = build i (build j (c i j))
///   for j:                              for i, j, k: (what else the nest does, reading t)
///     let c = c i j                →    g = build k (build j (sum i (t[i][j] * x[i][k])))
///     for k: a[k][j] += c * x[i][k]     for k, j: a[k][j] += g[k][j]
/// ```
fn gather(op: Op) -> Option<Rewritten> {
    let inner: Ifold = op.cast()?;
    let middle: Ifold = op.parent()?.cast()?;
    let outer: Ifold = middle.parent()?.cast()?;
    let nest = Nest { loops: [outer, middle, inner] };
    let is_regular = nest.loops.iter().all(|it| !it.count().is_inside(outer.op())) && !outer.may_fail();
    if !is_regular {
        return None;
    }
    let candidate = |(at, write)| {
        let scatter = nest.scatter(at, write)?;
        let coefficients = nest.coefficients(scatter.write.written());
        if !nest.is_worthwhile(&scatter, &coefficients) {
            return None;
        }
        Some((scatter, coefficients))
    };
    let writes_to = |at| additions(inner, at).into_iter().flatten().map(move |write| (at, write));
    let (scatter, coefficients) = (0..op.result_count()).flat_map(writes_to).find_map(candidate)?;

    let b = Builder::before(outer.op());
    let iterations = nest.loops.map(|it| b.max(it.count(), b.int(0)));
    for coefficient in coefficients {
        nest.tabulate(b, &iterations, coefficient);
    }
    // The indices are in range only if the innermost body runs at all.
    let runs = nest.loops.iter().map(|it| positive(b, it.count())).reduce(|all, one| b.and(all, one))?;
    let counts = nest.loops.map(|it| b.select(runs, it.count(), b.int(0)));
    let levels = [scatter.kept[0], scatter.kept[1], scatter.summed];
    let sums = nest.compute(b, &counts, &levels, scatter.write.written(), &mut Mapping::default());

    let [rows, columns] = scatter.kept;
    let b = Builder::after(outer.op());
    let result = outer.result(scatter.state);
    let uses = result.uses();
    let added = b.ifold(counts[rows], &[result], |b, array, row| {
        let add = |b: Builder, array: &[Value], column| {
            let at = Mapping::of(&[nest.loops[rows].index(), nest.loops[columns].index()], &[row, column]);
            let sum = b.get(b.get(sums, row).unchecked(), column).unchecked();
            vec![b.accumulate(array[0], &at.get_all(&scatter.write.indices()), sum).unchecked()]
        };
        b.ifold(counts[columns], array, add).results()
    });
    uses.into_iter().for_each(|used| used.user.set_operand(used.position, added.value()));
    Some(scatter.write.replace(&[scatter.write.array()]))
}

/// The state of `around` that goes through state `at` of `inner`, and through nothing else.
fn passed_state(around: Ifold, inner: Ifold, at: usize) -> Option<usize> {
    let (state, next) = (inner.initial()[at], inner.result(at));
    let position = around.states().into_iter().position(|it| it == state)?;
    if around.body().terminator().operand(position) != next {
        return None;
    }
    if !state.is_used_once() || !next.is_used_once() {
        return None;
    }
    Some(position)
}

impl Nest {
    fn scatter(&self, position: usize, write: Write) -> Option<Scatter> {
        let [outer, middle, inner] = self.loops;
        let state = passed_state(outer, middle, passed_state(middle, inner, position)?)?;
        let varying = write.indices().into_iter().filter(|index| index.is_inside(outer.op()));
        let levels = varying.map(|index| self.loops.iter().position(|it| it.index() == index));
        let kept: [usize; 2] = levels.collect::<Option<Vec<_>>>()?.try_into().ok()?;
        if kept[0] == kept[1] || write.written().ty().is_array() {
            return None;
        }
        let slice = Slice::of(outer.op(), &[write.written()]);
        if self.loops.iter().any(|it| slice.needs_any(&it.states())) {
            return None;
        }
        let summed = (0..3).find(|level| !kept.contains(level))?;
        Some(Scatter { state, write, kept, summed })
    }

    fn coefficients(&self, term: Value) -> Vec<Coefficient> {
        let (mut found, mut pending, mut seen) = (Vec::new(), vec![term], FxHashSet::default());
        let slice = Slice::of(self.loops[0].op(), &[term]);
        // A branch or a loop also has inputs that only its other results need, and those may read a state.
        while let Some(value) = pending.pop() {
            let Some(op) = value.op() else { continue };
            if !slice.needs(value) || !seen.insert(value) {
                continue;
            }
            match self.loops[..2].iter().position(|it| it.body() == op.block()) {
                Some(level) if value.ty().innermost().is_float() && op.kind() != Kind::Get => {
                    found.push(Coefficient { value, level })
                }
                _ => pending.extend(op.inputs()),
            }
        }
        found
    }

    /// Whether gathering `scatter` removes a stride or gives a product, and computes no loop more often than once more.
    fn is_worthwhile(&self, scatter: &Scatter, coefficients: &[Coefficient]) -> bool {
        let (outer, index) = (self.loops[0].op(), self.loops[2].index());
        let slice = Slice::of(outer, &[scatter.write.written()]);
        let selects_row = |op: &Op| cost::is_view(*op) && op.operand(1) == index;
        let is_strided = slice.ops().iter().any(selects_row) || scatter.kept[0] == 2;
        if !is_strided && !self.is_product(&slice) {
            return false;
        }
        let fits_table = |&Coefficient { value, level }: &Coefficient| {
            (0..value.ty().rank()).all(|axis| level == 0 && Extent::of(value, axis).is_outside(outer))
        };
        let costs: Vec<_> = coefficients.iter().map(|it| Slice::of(outer, &[it.value]).cost()).collect();
        let tables_with_loops = costs.iter().filter(|cost| cost.has_loop()).count();
        let dearest_table = costs.into_iter().max().unwrap_or(FREE);
        coefficients.iter().all(fits_table) && tables_with_loops <= 1 && slice.cost() < dearest_table + LOOP
    }

    /// Whether the nest does nothing beside its innermost loop, and that needs no table larger than a matrix it reads.
    fn is_product(&self, term: &Slice) -> bool {
        let [outer, middle, inner] = self.loops;
        let is_matrix = |read: &Subscripts| read.axis_of(*outer).is_some() && read.axis_of(*middle).is_some();
        outer.result_count() == inner.result_count() && Subscripts::among(term.ops()).iter().any(is_matrix)
    }

    /// Has the nest read a coefficient from a table.
    fn tabulate(&self, b: Builder, counts: &[Value], Coefficient { value, level }: Coefficient) {
        let table = self.compute(b, counts, &[0, 1][..=level], value, &mut Mapping::default());
        let source = Builder::before(value.op().expect("a coefficient is computed"));
        value.replace_uses(
            self.loops[..=level].iter().fold(table, |row, it| source.get(row, it.index()).unchecked()),
        );
    }

    /// `value` for each iteration of the loops at `levels`: a `build` for the first two, and a `sum` for a third.
    fn compute(
        &self,
        b: Builder,
        counts: &[Value],
        levels: &[usize],
        value: Value,
        mapping: &mut Mapping,
    ) -> Value {
        let entered =
            |mapping: &Mapping| self.loops.iter().take_while(|it| mapping.contains(it.index())).count();
        let open =
            levels.iter().enumerate().find(|&(_, &level)| !mapping.contains(self.loops[level].index()));
        let Some((depth, &level)) = open else { return mapping.get(value) };
        let body = b.region_like(&[self.loops[level].index()], |b, index| {
            let before = entered(mapping);
            mapping.set(self.loops[level].index(), index[0]);
            let slice = Slice::of(self.loops[0].op(), &[value]);
            self.loops[before..entered(mapping)].iter().for_each(|it| slice.copy_ops(b, it.body(), mapping));
            vec![self.compute(b, counts, levels, value, mapping)]
        });
        let kind = if depth < 2 { Kind::Build } else { Kind::Sum };
        b.structured(kind, &[counts[level]], &[body]).value().unchecked()
    }
}
