//! Loop-invariant code motion.
//!
//! A read is safe only where the checks and the conditions before it have held. So hoisted work keeps the
//! conditions on its way, and runs only if each loop that it leaves makes a trip.

use super::{only_if, rule};
use crate::analysis::affine::Affine;
use crate::analysis::condition::{Literal, positive};
use crate::analysis::cost::{self, COSTLY, LOOP};
use crate::analysis::dependence::Dependence;
use crate::analysis::shape::is_rectangular;
use crate::analysis::slice::{Slice, region_like};
use crate::analysis::solve::{Bound, trips_within};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Get, Loop};
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Rewritten, Rule, Value};

pub(crate) const HOIST_SCALAR: Rule = Rule { name: "hoist-scalar", roots: Kind::ALL, apply: hoist_scalar };
/// `loop (let x = e in b) → let x = e in loop b`, where `e` is one scalar op that cannot fail, on invariant operands.
fn hoist_scalar(op: Op) -> Option<Rewritten> {
    let operands = cost::is_speculatable(op).then(|| op.operands())?;
    let is_invariant_in =
        |around: &Op| around.kind() != Kind::Func && operands.iter().all(|it| !it.is_inside(*around));
    let is_loop = |it: &Op| it.cast::<Loop>().is_some() || it.kind() == Kind::While;
    // Integers also leave a lone branch, where the rules on shapes and bounds can see them.
    let is_worthwhile = |it: &Op| is_loop(it) || it.kind() == Kind::If && op.kind() == Kind::Length;
    let outermost = op.ancestors().skip(1).take_while(is_invariant_in).filter(is_worthwhile).last()?;
    op.move_before(outermost);
    Some(Rewritten)
}

rule!(HOIST_INDEX, "hoist-index", [Get, DivSI, RemSI], hoist_index);
/// `loop n (let k = a[j] in b) → let k = if n > 0 then a[j] else 0 in loop n b`, for an integer `k`, which checks and
/// one-hot tests can then use outside the loop.
fn hoist_index(op: Op) -> Option<Rewritten> {
    let around: Loop =
        op.parent()?.cast().filter(|_| op.value().ty().is_i64() && !cost::is_speculatable(op))?;
    let slice = Slice::bounded(*around, &op.results(), 8)?;
    let is_invariant = around.body().arguments().into_iter().all(|it| !slice.needs(it));
    let mut before = std::iter::successors(around.body().first(), |it| it.next()).take_while(|&it| it != op);
    (is_invariant && !before.any(Op::may_fail)).then(|| Hoist { around, work: op, path: Vec::new() }.apply())
}

rule!(HOIST_WORK, "hoist-work", [Build, Sum, Argmax, Ifold], |op| hoist(op, false));
rule!(TABULATE, "tabulate", [Build, Sum, Argmax, Ifold], |op| hoist(op, true));
/// `loop k (.. e ..) → let x = e in loop k (.. x ..)`, where `e` is costly and does not depend on `k`.
///
/// With `tabulate`, `e` may depend on loops between: `loop k (loop i (e i)) → let x = build n e in loop k (loop i x[i])`.
fn hoist(op: Op, tabulate: bool) -> Option<Rewritten> {
    let around: Loop = op.cast()?;
    let varying = Dependence::on_trip(op);
    let mut found = Vec::new();
    invariant_work(around.body(), &varying, &mut found);
    let plan = |work: Op| {
        let slice = Slice::of(op, &work.results());
        let is_worthwhile = slice.cost() >= COSTLY && !is_guarded_read(work);
        let path = is_worthwhile.then(|| path_to(around, work, &slice, &varying))??;
        let hoist = Hoist { around, work, path };
        let tables = hoist.tables();
        (tables.is_empty() || tabulate && hoist.fits_in_memory(&tables, &slice)).then_some(hoist)
    };
    let mut candidates =
        found.into_iter().filter(|work| work.result_count() > 0 && super::is_tuple_free(*work));
    candidates.find_map(plan).map(|hoist| hoist.apply())
}

/// What hoisting itself leaves of a read, which costs nothing to keep.
fn is_guarded_read(op: Op) -> bool {
    cost::is_view(op) || op.kind() == Kind::Get && op.value().ty().is_i64()
}

/// The invariant ops whose results something varying uses, and the loops and calls among the others.
fn invariant_work(block: Block, varying: &Dependence, found: &mut Vec<Op>) {
    let varies = |op: Op| op.results().into_iter().any(|it| varying.includes(it)) || op.result_count() == 0;
    for op in block.ops() {
        if varies(op) {
            op.blocks()
                .filter(|_| op.kind() != Kind::While)
                .for_each(|inner| invariant_work(inner, varying, found));
            continue;
        }
        let users = op.results().into_iter().flat_map(Value::uses).map(|used| used.user);
        let is_last =
            users.into_iter().any(|user| varies(user) || user.block() != block || cost::is_view(user));
        let is_own_nest = cost::weight(op) >= LOOP;
        if (is_last || is_own_nest) && op.inputs().into_iter().all(|it| !varying.includes(it)) {
            found.push(op);
        }
    }
}

/// One of the ops between a loop and work inside it.
enum Step {
    /// A loop whose index the work uses.
    Table(Loop),
    /// A loop whose index it does not.
    Trip(Loop),
    /// A branch, taken when the invariant literals hold and the outer index is within the bounds.
    Branch(Block, Vec<Literal>, Vec<Bound>),
}

fn path_to(around: Loop, work: Op, slice: &Slice, varying: &Dependence) -> Option<Vec<Step>> {
    let between: Vec<_> = work.ancestors().take_while(|&it| it != *around).collect();
    let step = |inside: &Op| {
        let parent = inside.parent()?;
        if let Some(inner) = parent.cast::<Loop>() {
            let is_fixed =
                !varying.includes(inner.count()) && inner.states().into_iter().all(|it| !slice.needs(it));
            return is_fixed
                .then(|| if slice.needs(inner.index()) { Step::Table(inner) } else { Step::Trip(inner) });
        }
        let taken = (parent.kind() == Kind::If)
            .then(|| Literal::new(parent.operand(0), inside.block() == parent.region(0)))?;
        let (changing, fixed): (Vec<_>, _) =
            taken.conjuncts().into_iter().partition(|it| varying.includes(it.value));
        Some(Step::Branch(
            inside.block(),
            fixed,
            changing.into_iter().map(|it| Bound::of(it, around)).collect::<Option<_>>()?,
        ))
    };
    let path: Vec<_> = between[..between.len() - 1].iter().rev().map(step).collect::<Option<_>>()?;
    let hoist = Hoist { around, work, path };
    // The conditions on the way may need more than the work does.
    let whole = hoist.slice();
    let is_known = |step: &Step| match step {
        Step::Table(inner) => inner.states().into_iter().all(|it| !whole.needs(it)),
        Step::Trip(inner) => inner.body().arguments().into_iter().all(|it| !whole.needs(it)),
        Step::Branch(..) => true,
    };
    let is_safe = hoist.path.is_empty() || !around.may_fail();
    (is_safe && hoist.path.iter().all(is_known)).then_some(hoist.path)
}

struct Hoist {
    around: Loop,
    work: Op,
    /// Outermost first.
    path: Vec<Step>,
}

impl Hoist {
    fn tables(&self) -> Vec<Loop> {
        self.path
            .iter()
            .filter_map(|step| if let Step::Table(inner) = step { Some(*inner) } else { None })
            .collect()
    }

    fn slice(&self) -> Slice {
        let conditions = self.path.iter().flat_map(|step| match step {
            Step::Table(inner) | Step::Trip(inner) => vec![inner.count()],
            Step::Branch(_, fixed, _) => fixed.iter().map(|literal| literal.value).collect(),
        });
        Slice::of(*self.around, &conditions.chain(self.work.results()).collect::<Vec<_>>())
    }

    /// Whether a table is no larger than an array that the loop reads, or holds whole loops that every seed repeats.
    fn fits_in_memory(&self, tables: &[Loop], slice: &Slice) -> bool {
        let reads: Vec<_> = self.around.walk().into_iter().filter_map(Op::cast).map(indices).collect();
        let is_read_by =
            |tables: &[Loop]| reads.iter().any(|read| tables.iter().all(|it| position(read, *it).is_some()));
        let is_seeded = self.around.kind() == Kind::Build
            && slice.cost() >= LOOP
            && slice.ops().iter().any(|it| it.kind() == Kind::Scale);
        let is_rectangle = tables.iter().all(|it| !it.count().is_inside(*tables[0]));
        let is_scalar = self.work.result_types().iter().all(|ty| !ty.is_array());
        let has_few_trips = self.around.count().as_int().is_some_and(|trips| trips <= 4);
        let is_bounded =
            is_read_by(tables) || is_seeded && tables.len() == 2 && tables.chunks(1).all(is_read_by);
        let has_one_shape = is_scalar || self.work.kind() == Kind::Build && self.is_rectangular_row(tables);
        let is_table = |step: &Step| matches!(step, Step::Table(_));
        // A condition between two tables would leave some rows empty.
        let is_dense = self.path.iter().skip_while(|it| !is_table(it)).take(tables.len()).all(is_table);
        is_rectangle && is_dense && has_one_shape && is_bounded && !has_few_trips
    }

    fn is_rectangular_row(&self, tables: &[Loop]) -> bool {
        let is_branch_free = self.path.iter().all(|step| matches!(step, Step::Table(_)));
        let is_vector = |it: Value| it.ty().rank() == 1 && is_rectangular(it);
        is_branch_free
            && tables.len() == 1
            && !self.work.operand(0).is_inside(*tables[0])
            && self.work.results().into_iter().all(is_vector)
    }

    fn apply(&self) -> Rewritten {
        let (around, work) = (self.around, self.work);
        let b = Builder::before(*around).at(work.location().unnamed());
        let bounds: Vec<_> = self
            .path
            .iter()
            .flat_map(|it| if let Step::Branch(.., bounds) = it { &bounds[..] } else { &[] })
            .cloned()
            .collect();
        let (first, end) = trips_within(b, &bounds, around.count());
        let runs = b.compare(Predicate::Gt, end, first);
        self.run_earlier_checks(b, runs);

        let slice = if work.may_fail() { self.slice().with_checks_among(&work.walk()) } else { self.slice() };
        let mut tables = self.tables();
        let mut hoisted = self.emit(b, runs, &slice);
        if let [outer, inner] = tables[..]
            && slice
                .ops()
                .iter()
                .filter_map(|it| it.cast())
                .map(indices)
                .any(|read| position(&read, inner).zip(position(&read, outer)).is_some_and(|(a, b)| a < b))
        {
            // Laid out as the arrays that it reads are. Fusion then computes it in that order.
            let transposed = |table| {
                let row = |b: Builder, j| {
                    b.build(b.length(table, 0), |b, i| b.get(b.get(table, i).unchecked(), j).unchecked())
                        .unchecked()
                };
                b.build(b.length(table, 1), row).unchecked()
            };
            hoisted = hoisted.into_iter().map(transposed).collect();
            tables.reverse();
        }
        let inside = Builder::before(work);
        let read = |table| tables.iter().fold(table, |table, it| inside.get(table, it.index()).unchecked());
        let values: Vec<_> = hoisted.iter().copied().map(read).collect();
        work.location().name().into_iter().for_each(|name| hoisted[0].set_name(&name));
        work.replace(&values)
    }

    /// Runs, for the first trip, the checks that come before the work.
    fn run_earlier_checks(&self, b: Builder, runs: Value) {
        let body = self.around.body();
        let earlier: Vec<_> = body
            .ops()
            .into_iter()
            .take_while(|it| !it.encloses(self.work))
            .filter(|it| it.may_fail())
            .flat_map(Op::walk)
            .collect();
        if !earlier.is_empty() {
            let mut mapping =
                Mapping::of(&body.arguments(), &[self.around.initial(), vec![b.int(0)]].concat());
            let slice = Slice::of(*self.around, &[]).with_checks_among(&earlier);
            only_if(b, runs, |b| {
                let before = slice.ops_in(body).into_iter().filter(|it| it.is_before(self.work));
                before.for_each(|it| slice.copy(b, it, &mut mapping));
                Vec::new()
            });
        }
    }

    /// Computes the work where `runs` holds. A loop is guarded by its count, which keeps it in plain sight.
    fn emit(&self, b: Builder, runs: Value, slice: &Slice) -> Vec<Value> {
        let mut mapping = Mapping::default();
        let outermost = match self.path.first() {
            Some(Step::Table(inner)) => Some(*inner),
            None => self.work.cast::<Loop>().filter(|it| it.kind() != Kind::Ifold),
            _ => None,
        };
        let before: Vec<_> =
            slice.ops_in(self.around.body()).into_iter().filter(|&it| it != self.work).collect();
        let is_light = before.iter().map(|&it| cost::weight(it)).sum::<usize>() < COSTLY
            && before.iter().all(|it| !it.may_fail());
        let Some(outermost) =
            outermost.filter(|it| !it.count().is_inside(*self.around) && is_light && !it.checks_itself())
        else {
            return only_if(b, runs, |b| {
                self.descend(b, self.around.body(), &self.path, slice, &mut mapping)
            });
        };
        let body = region_like(b, &[outermost.index()], |b, index| {
            mapping.set(outermost.index(), index[0]);
            before.iter().for_each(|&it| slice.copy(b, it, &mut mapping));
            if self.path.is_empty() {
                slice.copy_ops(b, outermost.body(), &mut mapping);
                return mapping.get_all(&outermost.body().yielded());
            }
            self.descend(b, outermost.body(), &self.path[1..], slice, &mut mapping)
        });
        let kind = if self.path.is_empty() { outermost.kind() } else { Kind::Build };
        let count =
            if kind == outermost.kind() { outermost.count() } else { b.max(outermost.count(), b.int(0)) };
        let hoisted = b.structured(kind, &[b.select(runs, count, b.int(0))], &[body]);
        hoisted.set_unchecked();
        hoisted.results()
    }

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
            Step::Table(inner) => {
                let count = b.max(mapping.get(inner.count()), b.int(0));
                let body = region_like(b, &[inner.index()], |b, index| {
                    mapping.set(inner.index(), index[0]);
                    self.descend(b, inner.body(), rest, slice, mapping)
                });
                let table = b.structured(Kind::Build, &[count], &[body]);
                table.set_unchecked();
                return table.results();
            }
            Step::Trip(inner) => (positive(b, mapping.get(inner.count())), inner.body()),
            Step::Branch(block, fixed, _) => (
                fixed.iter().fold(b.bool(true), |all, it| b.and(all, it.emit(b, mapping.get(it.value)))),
                *block,
            ),
        };
        only_if(b, condition, |b| self.descend(b, inside, rest, slice, mapping))
    }
}

/// The indices of `a[i][j]..`, outermost first.
fn indices(get: Get) -> Vec<Affine> {
    let mut all: Vec<_> =
        std::iter::successors(Some(get), |it| it.array().def()).map(|it| Affine::of(it.index())).collect();
    all.reverse();
    all
}

/// Which of the indices moves with the loop.
fn position(indices: &[Affine], over: Loop) -> Option<usize> {
    indices.iter().position(|index| index.coefficient(over.index()) != 0)
}
