//! Undoing the updates of an array that a loop changes in place.
//!
//! A copy of such a state for each trip would make a linear loop quadratic. Instead each write logs what it
//! overwrites, with the indices: scalars, or whole rows if no write is to less than a row. The values that the array takes in turn are its *versions*, and the *clock* of
//! a version is the number of entries logged before it. Undoing the entries between two clocks turns the later
//! version into the earlier, in place. Loops nested in the one that owns the journal share it.

use super::Reverse;
use crate::ad::activity::iteration;
use crate::ad::arrays::{element, for_each, shape_of, tabulate};
use crate::ad::primal::{Run, pick, widen};
use crate::analysis::cost;
use dsmooth_dialects::fsmooth::Write;
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// The versions of the state at `position` of a loop, if each trip only writes to it.
pub(super) fn versions(repeated: Op, position: usize) -> Option<FxHashSet<Value>> {
    let mut versions = FxHashSet::default();
    trace_loop(repeated, position, &mut versions)?;
    Some(versions)
}

/// The most indices that a write to one of `versions` has.
pub(super) fn depth(versions: &FxHashSet<Value>) -> usize {
    versions.iter().filter_map(|it| it.def::<Write>()).map(|write| write.indices().len()).max().unwrap_or(1)
}

fn trace_loop(repeated: Op, position: usize, versions: &mut FxHashSet<Value>) -> Option<()> {
    let step = iteration(repeated).step();
    versions.extend([step.argument(position), repeated.result(position)]);
    (trace(step, position, versions)? == step.argument(position)).then_some(())
}

/// Follows what `block` yields at `position` back through its writes, to a value that it is given.
fn trace(block: Block, position: usize, versions: &mut FxHashSet<Value>) -> Option<Value> {
    let mut version = block.terminator().operand(position);
    while let Some(op) = version.op().filter(|op| op.block() == block) {
        versions.insert(version);
        version = match op.kind() {
            Kind::Update | Kind::Accumulate => op.operand(0),
            Kind::Ifold | Kind::While => {
                trace_loop(op, version.position(), versions)?;
                iteration(op).initial()[version.position()]
            }
            Kind::If => {
                let [then, otherwise] = [0, 1].map(|at| trace(op.region(at), version.position(), versions));
                then.filter(|_| then == otherwise)?
            }
            _ => return None,
        };
    }
    Some(version)
}

/// The version from which the op that defines `version` starts.
fn version_before(version: Value) -> Value {
    let op = version.op().expect("only a result has a version before it");
    match op.kind() {
        Kind::Ifold | Kind::While => iteration(op).initial()[version.position()],
        Kind::If => {
            trace(op.region(0), version.position(), &mut FxHashSet::default()).expect("traced before")
        }
        _ => op.operand(0),
    }
}

/// A finished log.
pub(super) struct Journal {
    /// The outermost loop whose writes it holds.
    pub(super) owner: Op,
    /// The overwritten parts, then their indices along each axis.
    pub(super) columns: Vec<Value>,
}

impl Journal {
    /// Empty columns with room for this many parts of `array`, each selected by `depth` indices.
    pub(super) fn blank(b: Builder, array: Value, depth: usize, room: Value) -> Vec<Value> {
        let shape = [&[room], &shape_of(b, array)[depth..]].concat();
        let parts = tabulate(b, &shape, |b, _| b.zero(array.ty().innermost()));
        std::iter::once(parts).chain((0..depth).map(|_| tabulate(b, &[room], |b, _| b.int(0)))).collect()
    }

    /// Whether it is that of a loop around `op`. One of a loop inside `op` is left from an earlier way back.
    pub(super) fn is_around(&self, op: Op) -> bool {
        self.owner != op && self.owner.encloses(op)
    }

    /// How many indices select one of its parts.
    pub(super) fn depth(&self) -> usize {
        self.columns.len() - 1
    }

    /// From the version at the clock `now`, the one at the earlier clock `then`.
    pub(super) fn undo(&self, b: Builder, array: Value, now: Value, then: Value) -> Value {
        let last = b.sub(now, b.int(1));
        let undo = b.ifold(b.sub(now, then), &[array], |b, array, undone| {
            let at = b.sub(last, undone);
            let entry: Vec<_> = self.columns.iter().map(|&column| element(b, column, &[at])).collect();
            vec![b.update(array[0], &entry[1..], entry[0]).unchecked()]
        });
        undo.value()
    }
}

/// For each version: its clock, and then the journal's columns if that is being written.
#[derive(Default)]
pub(super) struct Logs(FxHashMap<Value, Vec<Value>>);

/// The depth of the journal that a value is a version in, if it is one.
type DepthOf<'a> = &'a dyn Fn(Value) -> Option<usize>;

impl Logs {
    pub(super) fn get(&self, version: Value) -> Vec<Value> {
        self.0[&version].clone()
    }

    pub(super) fn set(&mut self, version: Value, log: &[Value]) {
        self.0.insert(version, log.to_vec());
    }

    pub(super) fn clock(&self, version: Value) -> Value {
        self.0[&version][0]
    }

    fn get_all(&self, versions: &[Value]) -> Vec<Value> {
        versions.iter().flat_map(|&version| self.get(version)).collect()
    }

    /// Shares out `logs` among `versions`, each of which gets as much as its model has.
    fn set_all(&mut self, versions: &[Value], models: &[Value], mut logs: &[Value]) {
        for (&version, model) in versions.iter().zip(models) {
            let log = logs.split_off(..self.0[model].len()).expect("a log for each version");
            self.set(version, log);
        }
    }

    /// Copies `op`, and logs the writes by which it makes versions.
    pub(super) fn copy(&mut self, b: Builder, op: Op, run: Run, primal: &mut Mapping, depth_of: DepthOf<'_>) {
        let positions: Vec<_> =
            (0..op.result_count()).filter(|&at| depth_of(op.result(at)).is_some()).collect();
        let Some(depth) = positions.first().and_then(|&at| depth_of(op.result(at))) else {
            return run.copy(b, op, primal);
        };
        if let Some(write) = op.cast::<Write>() {
            let (array, indices) = (primal.get(write.array()), primal.get_all(&write.indices()));
            self.set(op.value(), &log_write(b, array, &indices, depth, &self.get(write.array())));
            return run.copy(b, op, primal);
        }
        let (made, is_loop) = (pick(&op.results(), &positions), op.kind() != Kind::If);
        let before: Vec<_> = made.iter().map(|&version| version_before(version)).collect();
        let initial = if is_loop { self.get_all(&before) } else { Vec::new() };
        let copy =
            widen(b, op, &[primal.get_all(&op.operands()), initial].concat(), |b, block, arguments, logs| {
                primal.set_all(&block.arguments(), arguments);
                if is_loop {
                    self.set_all(&pick(&block.arguments(), &positions), &before, logs);
                }
                block.ops().into_iter().for_each(|op| self.copy(b, op, run, primal, depth_of));
                let is_test = is_loop && block != iteration(op).step();
                let logs =
                    if is_test { Vec::new() } else { self.get_all(&pick(&block.yielded(), &positions)) };
                [primal.get_all(&block.yielded()), logs].concat()
            });
        let results = copy.results();
        primal.set_all(&op.results(), &results[..op.result_count()]);
        self.set_all(&made, &before, &results[op.result_count()..]);
    }
}

/// Logs each part of `array[indices]` that `depth` indices select.
fn log_write(b: Builder, array: Value, indices: &[Value], depth: usize, log: &[Value]) -> Vec<Value> {
    for_each(b, &shape_of(b, array)[indices.len()..depth], log, &|b, log, inner| {
        let (clock, at) = (log[0], [indices, inner].concat());
        let entry = std::iter::once_with(|| element(b, array, &at)).chain(at.iter().copied());
        let columns =
            log[1..].iter().zip(entry).map(|(&column, it)| b.update(column, &[clock], it).unchecked());
        std::iter::once(b.add(clock, b.int(1))).chain(columns).collect()
    })
}

impl Reverse<'_> {
    /// The versions that `op` starts from and makes, of the arrays that an enclosing loop updates in place.
    pub(super) fn versions_before(&self, op: Op) -> Vec<(Value, Value)> {
        let is_version = |result: &Value| self.journals.get(result).is_some_and(|it| it.is_around(op));
        op.results().into_iter().filter(is_version).map(|after| (version_before(after), after)).collect()
    }

    /// Puts the arrays that `op` has written to back as they were before it.
    pub(super) fn undo_writes(&mut self, b: Builder, op: Op) {
        for (before, after) in self.versions_before(op) {
            let (now, then) = (self.logs.clock(after), self.logs.clock(before));
            let array = self.journals[&after].undo(b, self.primal.get(after), now, then);
            self.restore(b, op, &[before], &[array]);
        }
    }

    /// Makes `arrays` stand for `versions` in the code before `point`. Their rows are selected anew, so that nothing
    /// keeps the arrays that stood for them until now from being written in place.
    pub(super) fn restore(&mut self, b: Builder, point: Op, versions: &[Value], arrays: &[Value]) {
        for (&version, &array) in versions.iter().zip(arrays) {
            self.primal.set(version, array);
            let users = version.uses().into_iter().map(|used| used.user);
            for view in users.filter(|&user| cost::is_view(user) && user.value().is_visible_at(point)) {
                let row = element(b, array, &[self.primal.get(view.operand(1))]);
                self.restore(b, point, &[view.value()], &[row]);
            }
        }
    }
}
