//! Loops whose iterations are independent: `build`, `sum` and `argmax`.

use super::layout::{Array, advance};
use super::{Emitter, Exit, Parts, Target};
use crate::dps::overwritten::is_overwritten;
use crate::shared::fills::is_fill;
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::dps::{PARALLEL, REDUCTION};
use dsmooth_dialects::fsmooth::{Build, COMPARED, Loop, Sum};
use dsmooth_dialects::ir::{Builder, Kind, Value};
use dsmooth_passes::FloatMode;

impl Emitter<'_> {
    /// Rows whose shape is known in advance are made where they belong. The storage for others is allocated once the
    /// first has been made, and travels round the loop.
    pub(super) fn build(&mut self, b: Builder, build: Build) {
        let (sized, late): (Vec<_>, Vec<_>) =
            build.results().into_iter().partition(|&result| self.plan.is_sized_in_advance(result));
        for &result in &sized {
            let storage = match self.plan.mapped_over(result) {
                Some(source) => self.arrays[&source].clone(),
                None => self.sized_storage(b, result),
            };
            self.arrays.insert(result, storage);
        }
        if late.is_empty() && is_fill(build) {
            if is_overwritten(build) {
                return self.options.record_one("unfilled", build.location());
            }
            return self.fill(b, build);
        }
        let empty = |result: &Value| self.workspace(b, *result, vec![b.int(0); result.ty().rank()]).parts(b);
        let initial: Vec<_> = late.iter().flat_map(empty).collect();
        let iterations =
            b.for_loop(b.up_to(self.scalars.get(build.count())), &initial, |b, index, carried| {
                self.bind_scalar(build.index(), index);
                let mut carried = Parts::new(carried);
                late.iter().for_each(|&result| self.bind(b, result, &mut carried));
                self.scoped(b, |this, b| {
                    this.make_rows(b, build, &sized);
                    let is_first = (!late.is_empty()).then(|| b.compare(Predicate::Eq, index, b.int(0)));
                    let rows = is_first.into_iter().flat_map(|first| late.iter().map(move |&it| (it, first)));
                    let values =
                        rows.flat_map(|(result, first)| this.append_row(b, build, result, first)).collect();
                    Exit { values, retain: is_first }
                })
            });
        if late.is_empty() {
            iterations.mark(PARALLEL);
        }
        let mut carried = Parts::new(iterations.results());
        late.iter().for_each(|&result| self.bind(b, result, &mut carried));
    }

    /// One run of stores, whatever the rank.
    fn fill(&mut self, b: Builder, build: Build) {
        let rows = std::iter::successors(Some(build), |it| it.body().yielded()[0].def());
        let element = rows.last().unwrap_or(build).body().yielded()[0];
        let element = match element.op().filter(|_| element.is_inside(**build)) {
            Some(constant) => b.copy(constant, &mut self.scalars).value(),
            None => self.scalars.get(element),
        };
        let array = &self.arrays[&build.value()];
        let each = b.for_loop(b.up_to(array.count(b)), &[], |b, at, _| {
            b.store(element, advance(b, array.start, at));
            Vec::new()
        });
        each.mark(PARALLEL);
    }

    fn make_rows(&mut self, b: Builder, build: Build, results: &[Value]) {
        let (index, yielded) = (self.scalars.get(build.index()), build.body().yielded());
        let row_of = |result: &Value| (yielded[result.position()], self.arrays[result].row(b, index));
        let rows: Vec<_> = results.iter().map(row_of).collect();
        for (row, place) in rows.iter().filter(|(row, _)| row.ty().is_array()) {
            self.aim(build.body(), *row, Target::Storage(place.clone()));
        }
        self.block(b, build.body());
        rows.iter().for_each(|(row, place)| self.put(b, *row, place));
    }

    /// Copies the row just made into `result`, and gives the parts of that.
    fn append_row(&mut self, b: Builder, build: Build, result: Value, is_first: Value) -> Vec<Value> {
        let row = self.arrays[&build.body().terminator().operand(result.position())].clone();
        let extents = [&[self.scalars.get(build.count())], &row.extents[..]].concat();
        let allocate = b.scf_region(&[], |b, _| self.workspace(b, result, extents).parts(b));
        let keep = b.scf_region(&[], |b, _| self.arrays[&result].parts(b));
        let storage: Array =
            Parts::new(b.branch(is_first, [allocate, keep]).results()).array(b, result.ty().rank());
        let place = storage.row(b, self.scalars.get(build.index()));
        row.check_fits(b, &place);
        row.copy_to(b, &place);
        storage.parts(b)
    }

    pub(super) fn sum(&mut self, b: Builder, sum: Sum) {
        let is_strict = self.options.float_mode == FloatMode::Strict;
        let may_reorder = !is_strict && !sum.is_as_written();
        let zeros: Vec<_> = sum.result_types().into_iter().map(|ty| b.zero(ty)).collect();
        let iterations = b.for_loop(b.up_to(self.scalars.get(sum.count())), &zeros, |b, index, totals| {
            let add = |(&total, term): (&Value, Value)| match may_reorder && term.ty().is_float() {
                true => b.add_tangents(total, term),
                false => b.add(total, term),
            };
            totals.iter().zip(self.terms(b, *sum, index)).map(add).collect()
        });
        // Under `--strict-fp`, what is done to a reduction keeps the order of its terms.
        if is_strict || !sum.is_as_written() {
            iterations.mark(REDUCTION);
        }
        if sum.attribute(COMPARED).is_some() {
            iterations.mark(COMPARED);
        }
        iterations.set_location(sum.location());
        self.scalars.set_all(&sum.results(), &iterations.results());
    }

    /// It stays one op, so that a back end can vectorise it as a whole.
    pub(super) fn argmax(&mut self, b: Builder, argmax: Loop) {
        let count = self.scalars.get(argmax.count());
        let lowered =
            b.at(argmax.location()).indexed(Kind::Argmax, count, |b, index| self.terms(b, argmax, index));
        self.scalars.set(argmax.value(), lowered.value());
    }

    /// One iteration of a loop that yields only scalars.
    fn terms(&mut self, b: Builder, source: Loop, index: Value) -> Vec<Value> {
        self.bind_scalar(source.index(), index);
        self.scoped(b, |this, b| {
            this.block(b, source.body());
            this.scalars.get_all(&source.body().yielded()).into()
        })
    }
}
