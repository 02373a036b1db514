//! Moving work out of a loop.
//!
//! A read is safe only where the checks and the conditions before it have held. So hoisted work keeps the
//! conditions on its way, and runs only if each loop that it leaves makes an iteration.
//!
//! ```text
//! for k < m:                       t = build (if m > 0 then n else 0) (fun i -> if c then work i else 0)
//!   for i < n:                →    for k < m:
//!     if c then .. work i ..         for i < n:
//!                                      if c then .. t[i] ..
//! ```

use super::only_if;
use crate::analysis::condition::{Literal, positive};
use crate::analysis::cost::{self, COSTLY};
use crate::analysis::dependence::Dependence;
use crate::analysis::reads::Subscripts;
use crate::analysis::slice::Slice;
use crate::analysis::solve::{Bound, iterations_within};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{If, Loop};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Rewritten, Value};
use std::ops::Range;

/// One of the ops between a loop and work inside it.
enum Step {
    /// A loop whose index the work uses, and over which it is tabulated.
    Table(Loop),
    /// A loop whose index it does not use.
    Iteration(Loop),
    /// A branch, taken when the `fixed` literals hold and the outer index is within the bounds.
    Branch { block: Block, fixed: Vec<Literal>, bounds: Vec<Bound> },
}

impl Step {
    fn conditions(&self) -> &[Literal] {
        if let Self::Branch { fixed, .. } = self { fixed } else { &[] }
    }

    fn bounds(&self) -> &[Bound] {
        if let Self::Branch { bounds, .. } = self { bounds } else { &[] }
    }
}

/// A plan to take `work` out of the loop `around`, on whose iterations it does not depend.
pub(super) struct Motion {
    pub(super) around: Loop,
    pub(super) work: Op,
    /// Outermost first.
    path: Vec<Step>,
}

impl Motion {
    /// For invariant work directly in the loop's body.
    pub(super) fn from_body(around: Loop, work: Op) -> Self {
        Self { around, work, path: Vec::new() }
    }

    /// For invariant work at any depth, if it can be known outside the loop whether the work runs.
    pub(super) fn plan(around: Loop, work: Op, varying: &Dependence) -> Option<Self> {
        let slice = Slice::of(around.op(), &work.results());
        let step = |inside: &Op| {
            let parent = inside.parent()?;
            if let Some(inner) = parent.cast::<Loop>().filter(|it| !varying.includes(it.count())) {
                return Some(if slice.needs(inner.index()) {
                    Step::Table(inner)
                } else {
                    Step::Iteration(inner)
                });
            }
            let branches: If = parent.cast()?;
            let taken = Literal::new(branches.condition(), inside.block() == branches.then()).conjuncts();
            let (changing, fixed): (Vec<_>, _) = taken.into_iter().partition(|it| varying.includes(it.value));
            let bounds = changing.into_iter().map(|it| Bound::of(it, around)).collect::<Option<_>>()?;
            Some(Step::Branch { block: inside.block(), fixed, bounds })
        };
        let between: Vec<_> = work.ancestors().take_while(|it| it.parent() != Some(*around)).collect();
        let motion = Self { around, work, path: between.iter().rev().map(step).collect::<Option<_>>()? };
        if motion.path.is_empty() {
            return Some(motion);
        }
        // Only a check that comes before the work, or is around it, can be what makes it safe.
        let top = work.ancestor_in(around.body())?;
        let mut earlier = around.body().ops().into_iter().take_while(|&it| !top.is_before(it));
        if earlier.any(Op::may_fail) {
            return None;
        }
        // The conditions on the way may need more than the work does.
        let whole = motion.slice();
        let is_unknown_outside = |step: &Step| match step {
            Step::Table(inner) => whole.needs_any(&inner.states()),
            Step::Iteration(inner) => whole.needs_any(&inner.body().arguments()),
            Step::Branch { .. } => false,
        };
        if motion.path.iter().any(is_unknown_outside) {
            return None;
        }
        Some(motion)
    }

    /// The loops over which the work is tabulated, in the order in which the arrays that it reads are laid out.
    pub(super) fn tables(&self) -> Vec<Loop> {
        let table = |step: &Step| if let Step::Table(inner) = step { Some(*inner) } else { None };
        let mut tables: Vec<_> = self.path.iter().filter_map(table).collect();
        if tables.len() > 1 {
            let reads = Subscripts::among(self.slice().ops());
            if let Some(read) = reads.iter().find(|read| tables.iter().all(|&it| read.axis_of(it).is_some()))
            {
                tables.sort_by_key(|&it| read.axis_of(it));
            }
        }
        tables
    }

    pub(super) fn is_unconditional(&self) -> bool {
        self.path.iter().all(|step| matches!(step, Step::Table(_)))
    }

    /// The invariant literals that hold where the work runs.
    pub(super) fn conditions(&self) -> impl Iterator<Item = &Literal> {
        self.path.iter().flat_map(Step::conditions)
    }

    /// What the work needs, with the counts and the conditions on its way.
    pub(super) fn slice(&self) -> Slice {
        let conditions = self.path.iter().flat_map(|step| match step {
            Step::Table(inner) | Step::Iteration(inner) => vec![inner.count()],
            Step::Branch { fixed, .. } => fixed.iter().map(|literal| literal.value).collect(),
        });
        let slice = Slice::of(self.around.op(), &conditions.chain(self.work.results()).collect::<Vec<_>>());
        if self.work.may_fail() { slice.with_checks_among(&self.work.walk()) } else { slice }
    }

    pub(super) fn apply(&self) -> Rewritten {
        let b = Builder::before(self.around.op()).at(self.work.location().unnamed());
        let bounds: Vec<_> = self.path.iter().flat_map(Step::bounds).cloned().collect();
        let Range { start, end } = iterations_within(b, &bounds, self.around.count());
        let runs = b.compare(Predicate::Gt, end, start);
        self.run_earlier_checks(b, runs);

        let (slice, tables, mapping) = (self.slice(), self.tables(), &mut Mapping::default());
        let hoisted = match self.as_shortened_loop(b, runs, &slice) {
            Some(results) => results,
            None if tables.is_empty() => {
                only_if(b, runs, |b| self.descend(b, self.around.body(), &self.path, &slice, mapping))
            }
            None => {
                let known = self.conditions().filter(|it| !it.value.is_inside(self.around.op()));
                let is_needed = known.fold(runs, |all, it| b.and(all, it.emit(b, it.value)));
                self.tabulate(b, is_needed, &tables, &slice, mapping)
            }
        };
        if let Some(name) = self.work.location().name() {
            hoisted[0].set_name(&name);
        }
        let inside = Builder::before(self.work);
        let read = |table| tables.iter().fold(table, |table, it| inside.get(table, it.index()).unchecked());
        self.work.replace(&hoisted.into_iter().map(read).collect::<Vec<_>>())
    }

    /// Runs, for the first iteration, the checks that come before the work.
    fn run_earlier_checks(&self, b: Builder, runs: Value) {
        let body = self.around.body();
        let earlier = body.ops().into_iter().take_while(|it| !it.encloses(self.work));
        let failing: Vec<_> = earlier.filter(|it| it.may_fail()).flat_map(Op::walk).collect();
        if !failing.is_empty() {
            let mut mapping =
                Mapping::of(&body.arguments(), &[self.around.initial(), vec![b.int(0)]].concat());
            let slice = Slice::of(self.around.op(), &[]).with_checks_among(&failing);
            only_if(b, runs, |b| {
                let before = slice.ops_in(body).into_iter().filter(|it| it.is_before(self.work));
                before.for_each(|it| slice.copy(b, it, &mut mapping));
                Vec::new()
            });
        }
    }

    /// Work that is itself a loop gets a count of zero in place of an `if`, which keeps it in plain sight of the
    /// other rules.
    fn as_shortened_loop(&self, b: Builder, runs: Value, slice: &Slice) -> Option<Vec<Value>> {
        let work: Loop = self.work.cast()?;
        if work.kind() == Kind::Ifold || work.checks_itself() {
            return None;
        }
        if !self.path.is_empty() || work.count().is_inside(self.around.op()) {
            return None;
        }
        // What the loop needs moves into it, and so is repeated.
        let before: Vec<_> =
            slice.ops_in(self.around.body()).into_iter().filter(|&it| it != work.op()).collect();
        if cost::total(before.iter().flat_map(|it| it.walk())) >= COSTLY {
            return None;
        }
        let body = b.region_like(&[work.index()], |b, index| {
            let mut mapping = Mapping::of(&[work.index()], index);
            before.iter().for_each(|&it| slice.copy(b, it, &mut mapping));
            slice.copy_ops(b, work.body(), &mut mapping);
            mapping.get_all(&work.body().yielded())
        });
        let hoisted = b.structured(work.kind(), &[b.select(runs, work.count(), b.int(0))], &[body]);
        hoisted.set_unchecked();
        if work.is_as_written() {
            hoisted.set_as_written();
        }
        Some(hoisted.results())
    }

    /// A nest of `build`s around the work and all its conditions, so that every row has one length.
    fn tabulate(
        &self,
        b: Builder,
        runs: Value,
        tables: &[Loop],
        slice: &Slice,
        mapping: &mut Mapping,
    ) -> Vec<Value> {
        let Some((outer, inner)) = tables.split_first() else {
            return self.descend(b, self.around.body(), &self.path, slice, mapping);
        };
        let body = b.region_like(&[outer.index()], |b, index| {
            mapping.set(outer.index(), index[0]);
            self.tabulate(b, b.bool(true), inner, slice, mapping)
        });
        let count = b.select(runs, b.max(outer.count(), b.int(0)), b.int(0));
        let table = b.structured(Kind::Build, &[count], &[body]);
        table.set_unchecked();
        table.results()
    }

    /// Copies the work, under the conditions of `path`, which starts in `block`.
    fn descend(
        &self,
        b: Builder,
        block: Block,
        path: &[Step],
        slice: &Slice,
        mapping: &mut Mapping,
    ) -> Vec<Value> {
        let needed = slice.ops_in(block).into_iter().filter(|it| *it == self.work || !it.encloses(self.work));
        needed.for_each(|it| slice.copy(b, it, mapping));
        let Some((step, rest)) = path.split_first() else { return mapping.get_all(&self.work.results()) };
        let (condition, inside) = match step {
            Step::Table(inner) => return self.descend(b, inner.body(), rest, slice, mapping),
            Step::Iteration(inner) => (positive(b, mapping.get(inner.count())), inner.body()),
            Step::Branch { block, fixed, .. } => (
                fixed.iter().fold(b.bool(true), |all, it| b.and(all, it.emit(b, mapping.get(it.value)))),
                *block,
            ),
        };
        only_if(b, condition, |b| self.descend(b, inside, rest, slice, mapping))
    }
}
