//! Reverse mode scatters the cotangents of a matrix product. Gathered, they are matrix products again, whose loops
//! lowering can reorder and tile.

use super::rule;
use crate::analysis::condition::positive;
use crate::analysis::slice::{Slice, region_like};
use dsmooth_dialects::fsmooth::{Ifold, Write};
use dsmooth_dialects::ir::{Builder, Kind, Mapping, Op, Rewritten, Value};

/// Three `ifold`s, each directly in the one before, whose counts do not vary.
struct Nest([Ifold; 3]);

/// A state that the nest only adds to, at two of its three indices.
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
/// state, and so for any two of the three indices. What the outer two loops compute for `e` is tabulated first.
fn gather(op: Op) -> Option<Rewritten> {
    let inner: Ifold = op.cast()?;
    let middle: Ifold = op.parent()?.cast()?;
    let outer: Ifold = middle.parent()?.cast()?;
    let nest = Nest([outer, middle, inner]);
    let is_regular = nest.0.iter().all(|it| !it.count().is_inside(**outer)) && !outer.may_fail();
    let scatter = is_regular.then(|| (0..op.result_count()).find_map(|at| nest.scatter(at)))??;

    let b = Builder::before(**outer);
    let runs = nest.0.iter().map(|it| positive(b, it.count())).reduce(|all, one| b.and(all, one))?;
    let counts = nest.0.map(|it| b.select(runs, it.count(), b.int(0)));
    nest.tabulate_coefficients(b, &counts, scatter.write.written());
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
    fn scatter(&self, position: usize) -> Option<Scatter> {
        let [outer, middle, inner] = self.0;
        let write: Write = inner.body().terminator().operand(position).def()?;
        let is_alone = |value: Value| value.is_used_once();
        let adds = write.kind() == Kind::Accumulate && !write.written().ty().is_array();
        (adds && write.array() == inner.body().argument(position) && is_alone(write.array())).then_some(())?;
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
        (kept[0] != kept[1] && is_alone(write.value()) && !reads_state).then(|| Scatter {
            state,
            write,
            kept,
            summed: 3 - kept[0] - kept[1],
        })
    }

    /// Has the nest read from tables those doubles of its outer two loops that the innermost needs for `term`.
    fn tabulate_coefficients(&self, b: Builder, counts: &[Value], term: Value) {
        let slice = Slice::of(**self.0[0], &[term]);
        let innermost = slice.ops().iter().filter(|&&op| self.0[2].encloses(op));
        let mut needed: Vec<_> = innermost.flat_map(|op| op.operands()).chain([term]).collect();
        while let Some(value) = needed.pop() {
            needed.retain(|&other| other != value);
            let level = self.0[..2].iter().position(|it| it.body() == value.block());
            let source = value.op().filter(|op| value.ty().is_f64() && op.kind() != Kind::Get);
            if let (Some(level), Some(source)) = (level, source) {
                let table = self.compute(b, counts, &[0, 1][..=level], value, &mut Mapping::default());
                let read = |row, it: &Ifold| Builder::before(source).get(row, it.index()).unchecked();
                value.replace_uses(self.0[..=level].iter().fold(table, read));
            }
        }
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
        let open = levels.iter().enumerate().find(|&(_, &level)| !mapping.contains(self.0[level].index()));
        let Some((depth, &level)) = open else {
            let slice = Slice::of(**self.0[0], &[value]);
            self.0.iter().for_each(|it| slice.copy_ops(b, it.body(), mapping));
            return mapping.get(value);
        };
        let body = region_like(b, &[self.0[level].index()], |b, index| {
            mapping.set(self.0[level].index(), index[0]);
            vec![self.compute(b, counts, levels, value, mapping)]
        });
        b.structured(if depth < 2 { Kind::Build } else { Kind::Sum }, &[counts[level]], &[body])
            .value()
            .unchecked()
    }
}
