//! Computes a reduction over rows, and the arrays that only it reads, a strip of rows at a time.
//!
//! ```text
//! let a = build n f in sum n (fun i -> g a[i])
//!     →  for each strip: let a = build height (fun r -> f (first + r)) in total += sum height (fun r -> g a[r])
//! ```
//!
//! Fusion would leave loops that cannot be tiled. In a strip each keeps its nest, yet the temporaries, and the rows
//! of a matrix that several loops read, stay in the cache. It is legal where the arrays cannot fail, and each row is
//! read only by the iteration of its number. It regroups sums. It is no rule, as it only makes the source harder to
//! read.

use crate::Options;
use crate::analysis::cost::{self, COSTLY};
use crate::analysis::dependence::Dependence;
use crate::analysis::shape::{Extent, is_rectangular};
use crate::analysis::spine::{Choice, is_zero};
use dsmooth_dialects::arith::Predicate;
use dsmooth_dialects::fsmooth::{Build, Get, Loop, Sum};
use dsmooth_dialects::ir::{Attribute, Block, Builder, Kind, Module, Op, Type, Use, Value};

/// On the loop over the rows of one strip, so that it is not cut again.
const ONE_STRIP: &str = "fsmooth.strip";

/// How many doubles the rows of a strip should come to: a quarter of a usual second-level cache.
const STRIP: i64 = 1 << 14;
/// A strip's height is a multiple of this, and so of the height of every register tile.
const ROWS: i64 = 8;
/// Rows, or a number of them, up to this size are not worth the trouble.
const FEW: i64 = 16;
/// How many ops back the arrays are looked for.
const REACH: usize = 200;

/// Rewrites each reduction that gains by it. Those inside two loops or more are taken to be small.
pub fn work_in_strips(module: Module) {
    work_in_strips_with(module, &Options::default());
}

/// The same, with the thresholds and the rewrite log of `options`.
pub fn work_in_strips_with(module: Module, options: &Options) {
    module.functions().into_iter().for_each(|function| visit(function.body(), 1, options));
}

fn visit(block: Block, depth: usize, options: &Options) {
    let mut ops = block.ops();
    while let Some(op) = ops.pop() {
        if let Some(chain) = Chain::ending_with(op, &ops).filter(Chain::is_worthwhile) {
            ops.retain(|&op| chain.producers.iter().all(|it| it.op() != op));
            options.record_one("strips", op.location());
            chain.rewrite(options);
        } else if let Some(depth) = depth.checked_sub(usize::from(cost::repeats(op))) {
            op.blocks().for_each(|inner| visit(inner, depth, options));
        }
    }
}

/// A reduction, with the `build`s whose rows lead only to it.
struct Chain {
    reduction: Op,
    /// The `build`s around `rows`, outermost first, if the reduction is an array of sums.
    nest: Vec<Build>,
    /// The reduction's loop over the rows.
    rows: Loop,
    /// The last first.
    producers: Vec<Build>,
}

impl Chain {
    fn ending_with(reduction: Op, before: &[Op]) -> Option<Self> {
        let (nest, rows) = match reduction.kind() {
            Kind::Sum => (Vec::new(), reduction.cast()?),
            Kind::Ifold => (Vec::new(), reduction.cast().filter(|&it| only_adds_to_arrays(it))?),
            _ => array_of_sums(reduction.cast()?)?,
        };
        if rows.is_as_written() || rows.attribute(ONE_STRIP).is_some() {
            return None;
        }
        let mut chain = Self { reduction, nest, rows, producers: Vec::new() };
        if chain.arrays_read_by_rows(rows).iter().all(|array| array.def::<Build>().is_none()) {
            return None;
        }
        for build in before.iter().rev().take(REACH).filter_map(|op| op.cast::<Build>()) {
            let mut uses = build.results().into_iter().flat_map(Value::uses);
            let leads_only_to_chain = build.is_used() && uses.all(|used| chain.reads_own_row(used.user));
            if leads_only_to_chain && can_be_delayed(build) {
                chain.producers.push(build);
            }
        }
        Some(chain)
    }

    fn loops(&self) -> impl Iterator<Item = Loop> {
        self.producers.iter().map(|it| it.as_loop()).chain([self.rows])
    }

    fn reads_own_row(&self, op: Op) -> bool {
        op.cast::<Get>().is_some_and(|get| self.loops().any(|it| it.index() == get.index()))
    }

    fn is_produced(&self, array: Value) -> bool {
        array.def().is_some_and(|build| self.producers.contains(&build))
    }

    fn arrays_read_by_rows(&self, over: Loop) -> Vec<Value> {
        let gets = over.index().uses().into_iter().filter_map(|used| used.user.cast::<Get>());
        let is_outside = |array: &Value| !array.is_inside(over.op()) && !array.is_inside(self.reduction);
        distinct(gets.map(|get| get.array()).filter(is_outside))
    }

    /// The matrices whose rows the loops read, each as many times as there are loops that do.
    fn matrices(&self) -> Vec<Value> {
        let is_long = |extent| !matches!(extent, Extent::Constant(..=FEW));
        let is_wide = |array: &Value| (1..array.ty().rank()).any(|axis| is_long(Extent::of(*array, axis)));
        self.loops().flat_map(|it| self.arrays_read_by_rows(it)).filter(is_wide).collect()
    }

    fn is_worthwhile(&self) -> bool {
        let matrices = self.matrices();
        let is_passed_on =
            |(at, matrix): (usize, &Value)| self.is_produced(*matrix) || matrices[..at].contains(matrix);
        let has_many_rows = self.rows.count().as_int().is_none_or(|count| count > FEW);
        has_many_rows && matrices.iter().enumerate().any(is_passed_on)
    }

    /// Enough rows to fill the cache, or to outweigh the matrices that every strip must go through whole.
    fn height(&self, b: Builder, initial: &[Value]) -> Value {
        let by_rows = distinct(self.matrices().into_iter());
        let inputs = self.producers.iter().flat_map(|it| it.inputs()).chain(self.reduction.inputs());
        let is_whole =
            |array: &Value| array.ty().rank() > 1 && !by_rows.contains(array) && !self.is_produced(*array);
        let whole = distinct(inputs.chain(initial.iter().copied()).filter(is_whole));
        let size = |arrays: &[Value], first_axis| {
            let extents =
                |array: Value| (first_axis..array.ty().rank()).map(move |axis| Extent::of(array, axis));
            let elements = |&array: &Value| extents(array).fold(b.int(1), |all, it| b.mul(all, it.emit(b)));
            arrays.iter().map(elements).fold(b.int(0), |total, count| b.add(total, count))
        };
        let (wanted, row) = (b.max(size(&whole, 0), b.int(STRIP)), b.max(size(&by_rows, 1), b.int(1)));
        b.mul(parts(b, parts(b, wanted, row), b.int(ROWS)), b.int(ROWS))
    }

    /// Moves the loops, with their counts and indices changed, into a loop over the strips:
    ///
    /// ```text
    /// totals = the reduction's zeros, or its initial states
    /// for strip < ceil (n / height):
    ///     first = strip * height; here = min height (n - first)
    ///     a = build here (fun r -> f (first + r))          for each producer
    ///     totals += sum here (fun r -> g a[r])
    /// ```
    fn rewrite(&self, options: &Options) {
        let (b, count) = (Builder::before(self.reduction), self.rows.count());
        let initial = match self.reduction.kind() {
            Kind::Ifold => self.rows.initial(),
            Kind::Sum => self.reduction.result_types().into_iter().map(|ty| b.zero(ty)).collect(),
            _ => vec![zeros(b, &self.nest, self.reduction.value().ty().innermost())],
        };
        let height = if options.lower_thresholds { b.int(ROWS) } else { self.height(b, &initial) };
        let strips = parts(b, count, height);
        let users: Vec<Vec<Use>> = self.reduction.results().into_iter().map(Value::uses).collect();
        let b = Builder::after(self.reduction);
        let over_strips = b.ifold(strips, &initial, |b, totals, strip| {
            let first = b.mul(strip, height);
            let here = b.min(height, b.sub(count, first));
            for producer in self.producers.iter().rev() {
                let rows_left = b.sub(producer.count(), first);
                let count = b.max(b.min(here, rows_left), b.int(0));
                self.shift(producer.as_loop(), first, count);
                b.adopt(producer.op());
            }
            self.shift(self.rows, first, here);
            self.rows.set_attribute(ONE_STRIP, Attribute::unit());
            b.adopt(self.reduction);
            self.add_to(b, totals)
        });
        for (total, uses) in over_strips.results().into_iter().zip(users) {
            uses.into_iter().for_each(|used| used.user.set_operand(used.position, total));
        }
    }

    /// Makes a loop run `count` iterations from `first`. The produced arrays now start there too.
    fn shift(&self, over: Loop, first: Value, count: Value) {
        let uses = over.index().uses();
        let start = over.body().first().expect("a block has a terminator");
        let shifted = Builder::before(start).add(first, over.index());
        let is_relative = |used: &Use| used.user.cast::<Get>().is_some_and(|it| self.is_produced(it.array()));
        for used in uses.iter().filter(|used| !is_relative(used)) {
            used.user.set_operand(used.position, shifted);
        }
        over.set_operand(0, count);
    }

    /// The totals after a strip, which the reduction has just gone through.
    fn add_to(&self, b: Builder, totals: &[Value]) -> Vec<Value> {
        let results = self.reduction.results();
        if self.reduction.kind() == Kind::Sum {
            let add = |(&total, part)| super::rules::add_terms(b, total, part);
            return totals.iter().zip(results).map(add).collect();
        }
        match self.nest.last().map(|innermost| innermost.body().terminator()) {
            None => self.reduction.set_operands(&[&[self.rows.count()], totals].concat()),
            Some(end) => {
                let b = Builder::before(end);
                let total =
                    self.nest.iter().fold(totals[0], |array, it| b.get(array, it.index()).unchecked());
                end.set_operand(0, b.add_tangents(total, end.operand(0)));
            }
        }
        results
    }
}

fn only_adds_to_arrays(ifold: Loop) -> bool {
    let arrays = ifold.states().into_iter().filter(|it| it.ty().is_array()).collect();
    let versions = Dependence::on(arrays, *ifold);
    let is_version = |value: Value| value.ty().is_array() && versions.includes(value);
    let passes_on = |op: Op| matches!(op.kind(), Kind::Accumulate | Kind::Ifold | Kind::Yield);
    let reads_version = |op: Op| !passes_on(op) && op.operands().into_iter().any(is_version);
    let is_new_array = |next: Value| next.ty().is_array() && !is_version(next);
    !ifold.body().nested_ops().into_iter().any(reads_version)
        && !ifold.body().yielded().into_iter().any(is_new_array)
}

/// The `build`s of `build p (build q (if c then sum n e else 0))`, and its sum, where the nest does little else.
fn array_of_sums(outermost: Build) -> Option<(Vec<Build>, Loop)> {
    let only_result =
        |op: Op, value: Value| value.op().filter(|it| it.result_count() == 1 && op.encloses(it.op()));
    let (mut nest, mut element) = (Vec::<Build>::new(), *outermost.results().first()?);
    while let Some(build) = only_result(outermost.op(), element).and_then(Op::cast::<Build>) {
        // A row that has been hoisted out of the loop that repeats it cannot see that loop's index.
        let is_own_row = |outer: &Build| build.block() == outer.body() && element.is_used_once();
        if !nest.last().is_none_or(is_own_row) {
            return None;
        }
        nest.push(build);
        element = build.body().yielded()[0];
    }
    while let Some(choice) = Choice::of(element)
        && is_zero(choice.otherwise)
        && element.is_used_once()
    {
        element = choice.then;
    }
    let sum: Sum = only_result(outermost.op(), element)?.cast()?;
    if !element.is_used_once() || !element.ty().is_float() {
        return None;
    }
    let mut counts = nest.iter().map(|it| it.count()).chain([sum.count()]);
    if counts.any(|count| count.is_inside(outermost.op())) {
        return None;
    }
    let is_part = |op: Op| sum.encloses(op) || nest.iter().any(|it| it.op() == op);
    let other_work = cost::total(outermost.walk().into_iter().filter(|&op| !is_part(op)));
    if other_work >= COSTLY || outermost.may_fail() {
        return None;
    }
    Some((nest, sum.as_loop()))
}

/// Whether `build` can run later, and in part, with no failure lost and no update in place turned into a copy.
fn can_be_delayed(build: Build) -> bool {
    let may_write = |used: Use| {
        matches!(used.user.kind(), Kind::Update | Kind::Accumulate | Kind::Ifold | Kind::While | Kind::Call)
    };
    let arrays = build.inputs().into_iter().filter(|it| it.ty().is_array());
    let mut roots =
        arrays.flat_map(|it| std::iter::successors(Some(it), |row| Some(row.def::<Get>()?.array())));
    !build.may_fail()
        && build.results().into_iter().all(is_rectangular)
        && !roots.any(|array| array.uses().into_iter().any(may_write))
}

fn zeros(b: Builder, nest: &[Build], element: Type) -> Value {
    let Some((outer, inner)) = nest.split_first() else { return b.zero(element) };
    b.build(outer.count(), |b, _| zeros(b, inner, element)).unchecked()
}

/// How many parts of a positive `size` it takes to hold `count`.
fn parts(b: Builder, count: Value, size: Value) -> Value {
    let last = b.div(b.sub(count, b.int(1)), size).unchecked();
    b.select(b.compare(Predicate::Gt, count, b.int(0)), b.add(last, b.int(1)), b.int(0))
}

fn distinct(values: impl Iterator<Item = Value>) -> Vec<Value> {
    let mut seen = rustc_hash::FxHashSet::default();
    values.filter(|&value| seen.insert(value)).collect()
}
