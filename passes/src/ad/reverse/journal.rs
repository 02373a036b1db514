//! Undoing the updates of an array that a loop changes in place.
//!
//! A copy of such a state for each iteration would make a linear loop quadratic. Instead each write logs what it
//! overwrites, with the indices: scalars, or whole rows if no write is to less than a row. The values that the array
//! takes in turn are its *versions*, and the *clock* of a version is the number of entries logged before it. Undoing
//! the entries between two clocks turns the later version into the earlier, in place. Loops nested in the one that
//! owns the journal share it.
//!
//! ```text
//! a[j] = x     is recorded as    parts[clock] = a[j]; indices[clock] = j; clock += 1; a[j] = x
//!              and undone by     clock -= 1; a[indices[clock]] = parts[clock]
//! ```

use super::Reverse;
use super::loop_states::LoopStates;
use crate::ad::activity::recurrence;
use crate::ad::arrays::{element, for_each, shape_of, tabulate};
use crate::ad::primal::{Run, pick, widen};
use crate::analysis::cost;
use dsmooth_dialects::fsmooth::Write;
use dsmooth_dialects::ir::{Block, Builder, Kind, Mapping, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// The versions of the state at `position` of a loop, if its next state is a chain of updates to it.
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
    let step = recurrence(repeated).step();
    versions.extend([step.argument(position), repeated.result(position)]);
    if trace(step, position, versions)? != step.argument(position) {
        return None;
    }
    Some(())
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
                recurrence(op).initial()[version.position()]
            }
            Kind::If => {
                let [then, otherwise] = [0, 1].map(|at| trace(op.region(at), version.position(), versions));
                if then != otherwise {
                    return None;
                }
                then?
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
        Kind::Ifold | Kind::While => recurrence(op).initial()[version.position()],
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
            let (&part, indices) = entry.split_first().expect("the first column has the parts");
            vec![b.update(array[0], indices, part).unchecked()]
        });
        undo.value()
    }
}

/// How far a journal has got at one version.
#[derive(Clone)]
pub(super) struct Log {
    pub(super) clock: Value,
    /// Those of the [`Journal`] while it is being written. Otherwise there are none, and writes are only counted.
    pub(super) columns: Vec<Value>,
}

impl Log {
    pub(super) fn at(clock: Value) -> Self {
        Self { clock, columns: Vec::new() }
    }

    /// The log after an entry for each part of `array[indices]` that `depth` indices select.
    fn after_write(&self, b: Builder, array: Value, indices: &[Value], depth: usize) -> Self {
        let add_entry = |b: Builder, values: &[Value], inner: &[Value]| {
            let Self { clock, columns } = self.with_values(values);
            let at = [indices, inner].concat();
            let next = b.add(clock, b.int(1));
            // The part is read only if there is a column for it.
            let entry = std::iter::once_with(|| element(b, array, &at)).chain(at.iter().copied());
            let columns =
                columns.into_iter().zip(entry).map(|(column, it)| b.update(column, &[clock], it).unchecked());
            Self { clock: next, columns: columns.collect() }.values()
        };
        let inner_shape = &shape_of(b, array)[indices.len()..depth];
        self.with_values(&for_each(b, inner_shape, &self.values(), &add_entry))
    }
}

impl LoopStates for Log {
    fn slots(&mut self) -> Vec<&mut Value> {
        [&mut self.clock].into_iter().chain(&mut self.columns).collect()
    }
}

/// The log of each version.
#[derive(Default)]
pub(super) struct Logs(FxHashMap<Value, Log>);

/// The depth of the journal that a value is a version in, if it is one.
type DepthOf<'a> = &'a dyn Fn(Value) -> Option<usize>;

impl Logs {
    pub(super) fn get(&self, version: Value) -> Log {
        self.0[&version].clone()
    }

    pub(super) fn set(&mut self, version: Value, log: Log) {
        self.0.insert(version, log);
    }

    pub(super) fn clock(&self, version: Value) -> Value {
        self.0[&version].clock
    }

    fn get_all(&self, versions: &[Value]) -> Vec<Log> {
        versions.iter().map(|&version| self.get(version)).collect()
    }

    fn set_all(&mut self, versions: &[Value], logs: Vec<Log>) {
        self.0.extend(versions.iter().copied().zip(logs));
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
            self.set(op.value(), self.get(write.array()).after_write(b, array, &indices, depth));
            return run.copy(b, op, primal);
        }
        // A branch gives the logs as more results. A loop also takes them, as more states.
        let is_loop = op.kind() != Kind::If;
        let made = pick(&op.results(), &positions);
        let before: Vec<_> = made.iter().map(|&version| self.get(version_before(version))).collect();
        let mut operands = primal.get_all(&op.operands());
        if is_loop {
            operands.extend(before.values());
        }
        let copy = widen(b, op, &operands, |b, block, arguments, logs| {
            primal.set_all(&block.arguments(), arguments);
            if is_loop {
                self.set_all(&pick(&block.arguments(), &positions), before.with_values(logs));
            }
            block.ops().into_iter().for_each(|op| self.copy(b, op, run, primal, depth_of));
            let mut yielded = primal.get_all(&block.yielded());
            let is_test = is_loop && block != recurrence(op).step();
            if !is_test {
                yielded.extend(self.get_all(&pick(&block.yielded(), &positions)).values());
            }
            yielded
        });
        let results = copy.results();
        let (values, logs) = results.split_at(op.result_count());
        primal.set_all(&op.results(), values);
        self.set_all(&made, before.with_values(logs));
    }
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
